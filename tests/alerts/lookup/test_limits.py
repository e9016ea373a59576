"""Both sides of the limits for holding a warning, and for how long and how far data counts."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from alerts.lookup import holding
from alerts.lookup.places import Assessments, asked_at
from alerts.lookup.reach import nearest_station
from portal.evidence import bursts
from portal.products.freshness import allowance_s, is_early, note_delivery, station_freshness
from portal.products.models import Habit
from processing.geometry.timescale import from_datetime
from processing.maps.felt import felt_levels
from processing.verdicts.readings import Readings
from tests.support.loading import make_network
from tests.support.rows import product, station_hour
from tests.support.sights import Burst, sights_of

NOON = datetime(2023, 2, 15, 12, tzinfo=UTC)
DEG_KM = 111.19493


def at(minutes):
    return NOON + timedelta(minutes=minutes)


def gps_s(minutes):
    return from_datetime(at(minutes))


@pytest.fixture
def time(monkeypatch):
    time = SimpleNamespace(now=NOON)
    monkeypatch.setattr("portal.core.clock.now", lambda: time.now)
    return time


@pytest.mark.parametrize(
    ("satellites", "broken", "is_burst"),
    [(15, 3, True), (16, 3, False), (4, 1, False), (4, 2, True)],
)
def test_a_fifth_of_the_satellites_and_at_least_two_are_a_burst(satellites, broken, is_burst):
    times = gps_s(0) + np.array([-300, 0, 1800, 1801])
    rows = Readings.of("tracking", "A", 0, 0, times, [satellites, [0, broken, 0, 0]])
    claims = bursts.claim(rows)
    assert claims.stress.tolist() == [0, is_burst, is_burst, 0]  # held for 30 minutes
    assert claims.figures["burst"].tolist() == (claims.stress * broken).tolist()
    assert bursts.claim(rows.select(slice(1, None))).stress.tolist() == [is_burst, is_burst, 0]


@pytest.mark.parametrize(
    ("asked_min", "burst_min", "is_held"),
    [
        (44.9, 10, True),
        (45, 10, False),
        (40, 35, True),
        (40, 40, False),  # its own window is no lull
        (29.9, -5, True),  # in the hour before
        (30, -5, False),
        (4.9, -30, True),
        (4.9, -35, False),
        (20, 0, True),
        (110, 20, True),  # the data ends at 50, and time that merely passes clears nothing
        (110, 15, False),
    ],
)
def test_a_warning_is_held_for_six_windows(db, monkeypatch, asked_min, burst_min, is_held):
    network, burst = make_network(), Burst(gps_s(burst_min), place=1)
    _, before = product(network, at(-120)), product(network, at(-60))
    earlier, own = (burst, Burst(0)) if burst_min < 0 else (Burst(0), burst)
    monkeypatch.setattr(holding, "model_of", lambda each, _: earlier if each == before else None)
    sights, times = sights_of("qqqq", "qqqq", "qqqq"), np.full(3, gps_s(asked_min))
    hour = product(network, NOON, at(50))
    for quiet in ([True, True, False], [True, False, True], [False] * 3):
        held = holding.lulls(hour, own, sights, np.array(quiet), times)
        assert held.tolist() == [False, is_held and quiet[1], False]


def nearest(hour, minutes, km=0):
    return nearest_station(hour, *asked_at(np.array(km) / DEG_KM, 0, [gps_s(m) for m in minutes]))


def test_a_station_speaks_from_its_first_hour_until_45_minutes_of_silence(db):
    network = make_network()
    for code, lat_deg, ends in (("GONE", 0, [-60, 0, 5]), ("NEXT", 1, [60])):
        for end in ends:
            station_hour(network, code, at(end), lat_deg)
    found = nearest(product(network, NOON), [-120.01, -120, 50, 50.01, 59.9, 60, 120])
    assert found.source.tolist() == ["", "GONE", "GONE", "NEXT", "NEXT", "NEXT", "NEXT"]
    assert found.distance_km[1:4] == pytest.approx([0, 0, DEG_KM], abs=0.01)
    assert found.end_gps_s[1:4].tolist() == [gps_s(5), gps_s(5), gps_s(60)]
    assert found.covers.tolist() == [False, True, True, True, True, False, False]


def test_each_stations_hours_are_joined_and_its_data_ends_with_the_last(db):
    network = make_network(pk=70)
    for code, lat_deg, ends in (("FAR0", 30, [30]), ("NEAR", 10, [0, 60])):
        for end in ends:
            station_hour(network, code, at(end), lat_deg)
    found = nearest(product(network, NOON), [-30, -30], km=[10 * DEG_KM, -85 * DEG_KM])
    assert found.end_gps_s.tolist() == [gps_s(60)] * 2
    assert found.until_gps_s.tolist() == [gps_s(60 + 80)] * 2
    assert found.network_id.tolist() == [network.pk] * 2
    assert found.distance_km == pytest.approx([0, 95 * DEG_KM], abs=0.01)


def test_a_gap_of_over_45_minutes_is_not_bridged(db):
    network = make_network()
    for end in (-55, 60):
        station_hour(network, "GAPS", at(end))
    assert nearest(product(network, NOON), [-10, -9.9, 0]).known.tolist() == [True, False, True]


def test_the_rolling_map_keeps_a_station_as_long_as_its_habit_allows(db, time):
    network, time.now = make_network(), at(60)
    stream = station_hour(network, "FAST", at(5))
    Habit.objects.create(station=stream, data_end=at(5), noted_at=at(5), waits_s=[300])
    assert nearest(product(network, NOON, rolling=True), [30, 30.01]).known.tolist() == [
        True,
        False,
    ]


@pytest.mark.parametrize(("km", "level"), [(999.6, 0), (1000.4, -1)])
def test_a_map_says_nothing_beyond_1000_km_of_a_station(db, km, level):
    station_hour(network := make_network(), "ONLY", at(60))
    source = SimpleNamespace(
        product=product(network, NOON),
        sights=lambda *_: sights_of("qqqq"),
        levels=lambda sights, _: felt_levels(sights.counts()),
    )
    found = Assessments.unknown(1)
    found.consult(source, np.array([0]), asked_at(km / DEG_KM, 0, gps_s(30)), "G")
    assert found.level.tolist() == [level]


@pytest.mark.parametrize(
    ("waits_s", "allowed_s"),
    [
        ([300], 1500),  # the slack is at least 20 minutes
        ([301], 1800),
        ([600], 2400),  # three waits
        ([601], 2700),
        ([3600], 6300),  # at most 45 minutes
        ([3601], 6600),
        ([300, 300, 3600], 6300),
        ([300, 300, 300, 3600], 1500),  # one outage in four is no habit
        ([300, 300, 600, 3600], 2400),
    ],
)
def test_the_slack_after_a_delivery_was_due(waits_s, allowed_s):
    assert allowance_s(waits_s) == allowed_s


def test_data_may_end_one_window_ahead_of_the_clock(time):
    assert [is_early(end) for end in (None, at(5), at(5.01))] == [False, False, True]


@pytest.mark.parametrize(
    ("end_min", "counts"), [(-120.01, False), (-120, True), (5, True), (5.01, False)]
)
def test_which_data_is_recent(db, time, end_min, counts):
    station_hour(network := make_network(), "ONLY", at(end_min))
    until = [each.until for each in station_freshness(network).values()]
    assert until == [at(end_min + 80)] * counts


@pytest.mark.parametrize(
    ("noted_min", "before_min", "learnt"),
    [(-2, -10, True), (-1.9, -10, False), (-100, -120, True), (-100, -120.1, False)],
)
def test_a_habit_is_its_last_twelve_waits_without_outages(db, time, noted_min, before_min, learnt):
    station, waits_s = station_hour(make_network(), "ONLY", NOON), list(range(12))
    times = {"data_end": at(before_min), "noted_at": at(noted_min)}
    Habit.objects.create(station=station, waits_s=waits_s, **times)
    note_delivery(station)
    assert Habit.objects.get().waits_s == ([*waits_s[1:], -60 * before_min] if learnt else waits_s)
