"""Each station's data counts for as long as its own habit allows."""

from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import pytest

from portal.core import clock
from portal.products import tasks
from portal.products.freshness import allowance_s, station_freshness
from portal.products.situation import freshness_at, product_at, situation_at
from processing.geometry.timescale import from_datetime
from processing.levels import Level
from tests.support.loading import load, make_network, run_jobs
from tests.support.storms import HOUR, START, small_storm

MINUTE = timedelta(minutes=1)
PLACES = {site.code: site.geodetic[:2] for site in small_storm().sites}


@pytest.mark.parametrize(
    ("waits_min", "stale_after_min", "expected_min"),
    [
        ([], 80, 80),
        ([5] * 12, 80, 25),
        ([15] * 12, 80, 60),
        ([60], 80, 105),
        ([80, 100, 85, 95], 80, 120),
        ([5] * 11 + [110], 80, 25),  # one outage
        ([5] * 10 + [60, 60], 80, 105),  # its stream has gone, and its files go on
        ([100] * 12, 30, 30),
        ([], 300, 300),
        ([180] * 12, 300, 225),
    ],
)
def test_how_old_data_may_grow(settings, waits_min, stale_after_min, expected_min):
    settings.STALE_AFTER_S = 60 * stale_after_min
    assert allowance_s([60 * wait for wait in waits_min]) == 60 * expected_min


@pytest.fixture
def live(db, monkeypatch):
    live = SimpleNamespace(now=START, network=make_network(simulated=True))
    monkeypatch.setattr(clock, "now", lambda: live.now)
    whole = from_datetime(START), from_datetime(START + 5 * HOUR)
    orbits = [f for f in small_storm(["ALGO"]).files(*whole) if "_MO" not in f[0]]
    load(live.network, *orbits, run=False)

    def deliver(at, code, start, length=HOUR):
        live.now = at
        one = replace(small_storm(), sites=small_storm([code]).sites)
        files = one.files(from_datetime(start), from_datetime(start + length))
        load(live.network, *(f for f in files if "_MO" in f[0]), run=False)
        run_jobs("ingest.", "products.update", "products.build_rolling")

    def known(method="nowcast"):
        found = situation_at(live.network, None, method)
        return {
            code
            for code, place in PLACES.items()
            if found and found.model.at(*place, from_datetime(live.now)).level != Level.UNKNOWN
        }

    live.deliver, live.known = deliver, known
    return live


def test_a_stream_beside_a_late_hourly_station_until_each_stops(live):
    live.deliver(START + 95 * MINUTE, "CHUR", START)
    live.deliver(START + 155 * MINUTE, "ALGO", START + 150 * MINUTE, 5 * MINUTE)
    for method in ("nowcast", "forecast", "boundaries"):
        assert "CHUR" in live.known(method)
    assert live.known() == {"ALGO", "CHUR"}
    product = product_at(live.network, live.now)
    ends = [freshness_at(product, *PLACES[code])[0].data_end for code in ("CHUR", "ALGO")]
    assert ends == [START + HOUR, START + 155 * MINUTE]

    live.deliver(START + 160 * MINUTE, "ALGO", START + 155 * MINUTE, 5 * MINUTE)
    live.now = START + 181 * MINUTE
    assert live.known() == {"ALGO"}  # though no worker has run
    tasks.follow_clock()
    run_jobs("products.build")
    assert product_at(live.network, live.now).stations == 1
    assert live.known("forecast") == {"ALGO"}

    live.now = START + 186 * MINUTE
    assert product_at(live.network, live.now) is None  # nor does the clock hour's step in


def test_a_first_file_that_is_very_late_lasts_as_long_as_any_can(live):
    live.deliver(START + 150 * MINUTE, "CHUR", START)
    assert station_freshness(live.network)["CHUR"].until == START + 3 * HOUR


@pytest.mark.parametrize("ahead", [HOUR / 2, 2 * HOUR])
def test_a_station_with_a_wrong_clock_moves_nothing(live, ahead):
    live.deliver(START + 61 * MINUTE, "CHUR", START)
    live.deliver(START + 62 * MINUTE, "ALGO", START + ahead)
    run_jobs("products.")
    live.deliver(START + 125 * MINUTE, "CHUR", START + HOUR)
    live.now += 65 * MINUTE
    tasks.build_rolling(live.network.pk, True)
    assert "CHUR" in live.known()
    assert product_at(live.network, live.now).data_end == START + 2 * HOUR
    assert set(station_freshness(live.network)) == {"CHUR"}
