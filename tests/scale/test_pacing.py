"""A large network's products are not built again for each file, and still get every file."""

from datetime import timedelta

import pytest
from django.db.models import F
from django.utils import timezone

from portal.core import runner
from portal.core.models import Queue
from portal.ingest.models import Dataset
from portal.ingest.tasks import read_file
from portal.products import pacing
from portal.products.signals import product_built
from portal.products.tasks import build_rolling
from portal.stations.models import Station
from tests.support.loading import make_network, run_jobs
from tests.support.storms import HOUR, START, load_spine, storm_files

CODES = ("CHUR", "ALGO", "YELL")


@pytest.fixture
def rolling_builds(db, monkeypatch):
    """The number of stations in each build of the live map."""
    monkeypatch.setattr("portal.core.clock.now", lambda: START + HOUR + timedelta(minutes=5))
    builds = []

    def note(product, **_):
        if product.rolling:
            builds.append(product.stations)

    product_built.connect(note)
    yield builds
    product_built.disconnect(note)


def _load_one_by_one(other_stations):
    network = make_network(simulated=True)
    Station.objects.bulk_create(
        Station(network=network, code=f"X{n}") for n in range(other_stations)
    )
    orbits, observed = storm_files(hours=1, codes=CODES)
    for file in (*orbits, *observed):
        load_spine(network, file)
    return network


def test_a_small_network_shows_each_file_at_once(rolling_builds):
    _load_one_by_one(other_stations=0)
    assert rolling_builds == [1, 2, 3]


def test_a_large_network_gathers_its_files_and_loses_none(rolling_builds):
    network = _load_one_by_one(other_stations=30 * pacing.FEWEST_STATIONS)
    assert rolling_builds == [1]
    assert network.products.get(rolling=False, start=START).stations == 1
    assert runner.unfinished_jobs().get(name="products.build_rolling").tries == 0

    network.products.update(built_at=F("built_at") - timedelta(minutes=2))
    run_jobs("products.", delayed=True)
    assert rolling_builds == [1, 3]
    assert network.products.get(rolling=False, start=START).stations == 3


def test_further_files_do_not_make_a_waiting_map_look_again(rolling_builds):
    network = _load_one_by_one(other_stations=1000)
    waiting = runner.unfinished_jobs().filter(name="products.build_rolling")
    waiting.update(due_at=(later := timezone.now() + timedelta(seconds=20)))
    build_rolling.request(network.pk, True)
    assert waiting.get().due_at == later


@pytest.mark.parametrize(
    ("queued", "read_last", "age_s", "waits"),
    [
        (None, "fresh", 40, False),
        (Queue.DEFAULT, "fresh", 40, True),
        (Queue.DEFAULT, "fresh", 125, False),
        (Queue.DEFAULT, "history", 40, False),
        (Queue.BULK, "fresh", 40, False),
    ],
)
def test_the_live_map_waits_longer_for_fresh_files_alone(
    rolling_builds, queued, read_last, age_s, waits
):
    network = _load_one_by_one(other_stations=1000)
    network.products.update(built_at=timezone.now() - timedelta(seconds=age_s))
    if read_last == "history":
        Dataset.objects.update(end=START - 48 * HOUR)
    if queued is not None:
        read_file.request(0, queue=queued)
    runner.unfinished_jobs().update(due_at=timezone.now())
    run_jobs("products.build_rolling")
    assert rolling_builds == ([1] if waits else [1, 3])


def test_a_fresh_clock_hour_is_first_built_when_its_files_are_through(rolling_builds):
    network = _load_one_by_one(other_stations=1000)
    hourly = network.products.filter(rolling=False, start=START)
    hourly.delete()
    read_file.request(0)
    for prefix, stations in (("products.", []), ("ingest.", []), ("products.", [3])):
        runner.unfinished_jobs().update(due_at=timezone.now())
        run_jobs(prefix)
        assert [product.stations for product in hourly.all()] == stations
