from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from tests.support.inboxes import web_server


@pytest.fixture
def service(db, settings):
    """A push service on loopback."""
    settings.ALLOW_PRIVATE_ADDRESSES = True
    with web_server() as server:
        server.status = 201
        yield server


@pytest.fixture
def sky(db, monkeypatch):
    """Each `hour()` brings a live file from a station at Bodø, through the real pipeline."""
    from alerts.watches.tasks import follow_clock
    from processing.geometry.timescale import from_datetime
    from processing.simulation import Background, Oval, Simulation
    from processing.site import Site
    from tests.support.loading import load, make_network, run_jobs

    def wait(**span):
        sky.now += timedelta(**span)
        follow_clock()
        run_jobs("watches.", "push.")

    def hour(stormy=True):
        start, sky.now = sky.now, sky.now + timedelta(hours=1)
        effects = (Background(), Oval(half_width_deg=12, peak_tecu_s=0.05))[: 1 + stormy]
        simulation = Simulation((Site.at("NRTH", 67.3, 14.4, 0),), effects, systems="GE")
        files = simulation.files(from_datetime(start), from_datetime(sky.now))
        real = [(name, text.replace(b"SIMULATED", b"TEST ONLY")) for name, text in files]
        load(network, *real, run=False)
        jobs = "ingest.", "products.apply", "products.update", "products.build_rolling"
        run_jobs(*jobs, "watches.evaluate", delayed=True)
        wait(seconds=0)

    network = make_network()
    sky = SimpleNamespace(now=datetime(2023, 2, 15, 12, tzinfo=UTC), hour=hour, wait=wait)
    monkeypatch.setattr("portal.core.clock.now", lambda: sky.now)
    return sky
