from datetime import timedelta

import pytest

from portal.core import clock
from portal.demo import storm
from portal.products.situation import situation_at
from tests.support.loading import run_jobs
from tests.support.storms import HOUR, START, small_storm


@pytest.mark.django_db
def test_the_storm_stays_current_and_forgets_its_past(monkeypatch):
    monkeypatch.setattr(storm, "storm", lambda _sites: small_storm())
    monkeypatch.setattr(storm, "advance_bubbles", lambda _end: None)
    monkeypatch.setattr(storm, "_HISTORY", 3 * HOUR)
    network = storm.storm_network()
    for end in (START, START + timedelta(minutes=5), START + timedelta(minutes=5)):
        monkeypatch.setattr(clock, "now", lambda end=end: end + timedelta(seconds=10))
        storm.advance(network, end)
        run_jobs("ingest.", "products.")
        assert situation_at(network, None, "nowcast").data_age_s == 10
    hours = network.stations.get(code="CHUR").hours.order_by("hour")
    assert [hour.windows for hour in hours] == [12, 12, 12, 1]
    assert set(network.files.values_list("status", flat=True)) == {"done"}

    network.files.update(received_at=START)
    monkeypatch.setattr(clock, "now", lambda: START + 72 * HOUR)
    storm.advance(network, START + 72 * HOUR)
    run_jobs("ingest.", "products.")
    assert network.products.earliest("start").start == START + 69 * HOUR
