"""Bubbles and waves against the simulator's known answer and real nights, and their arrivals."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing import load_series
from processing.geometry.timescale import DAY_S, from_datetime64
from processing.indices.rotec import compute_rotec
from processing.levels import Level
from processing.simulation import Background, Bubble, Simulation, Wall, Wave, dense_sites
from processing.structures.following import follow
from processing.structures.movers import LIFE_S, Mover, arrival, arrivals, current
from processing.structures.thresholds import derive_thresholds
from processing.tec.series import dual_frequency
from processing.verdicts.evidence import Evidence
from processing.verdicts.judging import judge
from processing.verdicts.kind import StationInput
from processing.verdicts.kinds import mover, ripple, wall
from processing.verdicts.readings import Readings

NIGHT_GPS_S = float(from_datetime64("2024-03-10T01:00"))
BELEM, BRUSSELS = (-2.0, -48.0), (50.5, 4.5)
BUBBLE = Mover("bubble", *BELEM, NIGHT_GPS_S, 90.0, 100.0, 20.0, 100.0, 15.0)


def ripples(place, effect, stations=1, systems="G", span_s=(-3600, 0)):
    sky = Simulation(dense_sites(stations, *place), (Background(30), effect), systems=systems)
    span = np.add(NIGHT_GPS_S, span_s)
    tables = [dual_frequency(sky.observations(s, *span), sky.orbits(*span)) for s in sky.sites]
    return Readings.join([ripple.measure(StationInput(each.to_slant())) for each in tables])


@pytest.mark.parametrize("speed_m_s", [80, 150])
def test_one_station_measures_a_bubble_that_has_crossed_its_sky(speed_m_s):
    bubble = Bubble(*BELEM, NIGHT_GPS_S, speed_m_s=speed_m_s)
    rows = ripples(BELEM, bubble, systems="GREC", span_s=(-5400, 1800))
    (found,) = follow(rows, [NIGHT_GPS_S + 1800])
    assert (found.shape, found.measured) == ("bubble", True)
    assert found.heading_deg == pytest.approx(90, abs=10)
    assert found.speed_m_s == pytest.approx(speed_m_s, rel=0.1)
    assert found.strength == pytest.approx(bubble.depth_tecu, rel=0.25)
    east_km = (found.lon_deg - BELEM[1]) * 117
    assert east_km == pytest.approx(speed_m_s * 1.8, abs=50)

    by_day = replace(rows, time_gps_s=rows.time_gps_s + DAY_S / 2)
    assert not follow(by_day, [NIGHT_GPS_S + 1800 + DAY_S / 2])


@pytest.mark.parametrize("known", [(0.5, 150, 900, 180), (0.5, 120, 1500, 300), (1, 400, 1500, 45)])
def test_three_stations_give_a_waves_heading_and_speed(known):
    wave = Wave(*BRUSSELS, *known)
    (found,) = follow(ripples(BRUSSELS, wave, 3), [NIGHT_GPS_S])
    assert found.shape == "wave"
    assert found.heading_deg == pytest.approx(wave.azimuth_deg, abs=6)
    assert found.speed_m_s == pytest.approx(1000 * wave.wavelength_km / wave.period_s, rel=0.1)


def test_a_gentle_wall_is_no_wave():
    gentle = Wall(*BRUSSELS, NIGHT_GPS_S - 1500, 30, 100, 100)
    assert not follow(ripples(BRUSSELS, gentle, 3), [NIGHT_GPS_S - 900, NIGHT_GPS_S])


def real_movers(folder, observations, orbits, hours):
    series = load_series(folder / observations, folder / orbits)
    times_gps_s = series.time_gps_s[0] // DAY_S * DAY_S + 3600 * np.array(hours)
    return follow(ripple.measure(StationInput(series)), times_gps_s), series


def test_belems_bubbles_drift_to_magnetic_east(real_data):
    """The declination there is about -20°, which the method is not told."""
    names = "BELE00BRA_R_20240100000_01D_30S_MO.crx.gz", "brdc0100.24n.gz"
    found, _ = real_movers(real_data / "equator-2024-01-10", *names, [2, 8, 12, 16, 20])
    assert {(m.shape, m.time_gps_s % DAY_S, m.measured) for m in found} == {("bubble", 7200, True)}
    assert 50 <= found[0].speed_m_s <= 200
    assert found[0].heading_deg == pytest.approx(70, abs=10)


def test_kourou_has_bubbles_until_its_sky_calms(real_data):
    folder = real_data / "kourou-2016-01-05"
    found, _ = real_movers(folder, "koug0050.16o.gz", "igs18782.sp3.gz", [1, 3, 6, 7])
    assert {each.time_gps_s % DAY_S for each in found} == {3600, 3 * 3600}


def test_the_storm_of_2003_is_neither_bubbles_nor_waves(real_data):
    names = "garl3030.03o.gz", "brdc3030.03n.gz"
    found, series = real_movers(real_data / "storm-2003-10", *names, range(1, 25))
    assert not found
    events = compute_rotec(series).windows.events()
    in_storm = events.cause[events.time_gps_s % DAY_S >= 19 * 3600]
    assert len(in_storm) > 100
    assert "travelling_disturbance" not in in_storm


def test_an_arrival_by_hand():
    found = arrival(BUBBLE, *BUBBLE.point(410))  # 360 km from its front
    after_s = np.array([found.earliest_gps_s, found.time_gps_s, found.latest_gps_s]) - NIGHT_GPS_S
    assert after_s == pytest.approx([310 / 0.12, 3600, 410 / 0.08], rel=1e-3)
    for behind_aside_or_far in ((-100, 0), (200, 700), (900, 0)):
        assert arrival(BUBBLE, *BUBBLE.point(*behind_aside_or_far)) is None
    assert not arrivals([BUBBLE], *BUBBLE.point(100), NIGHT_GPS_S + 3600)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.floats(-85, 85), st.floats(-180, 180), st.floats(0, 360), st.floats(60, 700))
def test_anywhere_the_expected_time_lies_in_its_range(lat_deg, lon_deg, heading_deg, ahead_km):
    moved = replace(BUBBLE, lat_deg=lat_deg, lon_deg=lon_deg, heading_deg=heading_deg)
    found = arrival(moved, *moved.point(ahead_km, 300))
    assert found.earliest_gps_s < found.time_gps_s < found.latest_gps_s
    assert found.time_gps_s - NIGHT_GPS_S == pytest.approx((ahead_km - 50) * 10, abs=1)


def test_a_newer_sighting_replaces_an_older_but_not_before_its_time():
    newer = replace(BUBBLE, time_gps_s=NIGHT_GPS_S + 900, lon_deg=-47)
    assert current([BUBBLE, newer], NIGHT_GPS_S + 899) == [BUBBLE]
    assert current([BUBBLE, newer], NIGHT_GPS_S + 900) == [newer]
    assert current([BUBBLE], NIGHT_GPS_S + LIFE_S + 1) == []


def test_a_mover_warns_where_and_when_it_is_due_and_calms_nothing():
    expected, place = mover.readings("net", [BUBBLE]), BUBBLE.point(600)
    times_gps_s = NIGHT_GPS_S + np.array([0, 1800, 6000, LIFE_S + 60])
    levels = judge(Evidence(expected), *place, times_gps_s)["rtk"].level
    assert levels.tolist() == [Level.UNKNOWN, Level.UNKNOWN, Level.MODERATE, Level.UNKNOWN]
    steep = wall.readings("net", *place, times_gps_s[2] - 300, 300)
    both = judge(Evidence(Readings.join([expected, steep])), *place, times_gps_s[2])
    assert both["rtk"].level == Level.HIGH


def test_thresholds_follow_the_quiet_days_within_bounds():
    day = np.linspace(0, 0.002, 1001)
    found = derive_thresholds([day, day, day, day, 20 * day])
    assert (found.moderate_tecu_s, found.high_tecu_s) == (0.004, 0.012)
    assert derive_thresholds([day / 10] * 5).moderate_tecu_s == 0.0025
    assert derive_thresholds([day * 3] * 5).moderate_tecu_s is None
