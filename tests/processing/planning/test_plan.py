import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.errors import InputError
from processing.formats.space_weather import aurora_cover, coupling
from processing.geometry.orbits import Orbits, load_orbits
from processing.geometry.sky import Sky
from processing.geometry.timescale import from_datetime64
from processing.levels import Level
from processing.planning import learning, plan, scoring
from processing.planning.cases import Sightings, active_chances
from processing.planning.drivers import Drivers
from processing.planning.model import prior, shipped
from processing.planning.record import TARGETS, Record, record_of
from processing.simulation.constellation import navigation
from tests.support.planning import (
    DUBO,
    PLACES,
    START,
    START_S,
    oval_record,
    oval_strength,
    oval_table,
)

DAY_S = 86400


@pytest.fixture(scope="module")
def record():
    return oval_record(4 * 24)


def test_the_shipped_prior_beats_both_rivals_at_three_and_six_hours():
    scores = scoring.from_json(shipped()["scores"])
    for target in ("sky", "near_rtk", "ppp"):
        assert all(each.has_skill for each in plan.scores_for(scores, target)[1:3])
    assert not any(each.has_skill for each in scores["single"])


def test_a_network_learns_its_own_days_and_the_best_hours_avoid_the_oval(record):
    hours = START_S + 4 * DAY_S + 3600.0 * np.arange(72)
    strength = np.array([oval_strength(DUBO, hour) for hour in hours])
    learned = learning.learn(record, Drivers())
    assert learned.hours == 96
    chance = plan.chances(learned.model, record, Drivers(), DUBO, "sky", hours)
    for day in range(3):
        working = np.isin(np.arange(72) - 24 * day, range(12, 22))
        run = plan.best_run(chance, np.full(72, 2.0), working, 2)
        assert strength[run].max() < 0.005 < strength[working].max()
        assert strength[run].mean() < 0.6 * strength[working].mean()
    scores = learning.score_day(record, Drivers(), START_S + 3 * DAY_S, ())["sky"]
    assert scores[1].skill("climatology") > 0 < scores[1].skill("persistence")
    assert learning.learn(record.select(record.time_gps_s < START_S + DAY_S), Drivers()).hours == 0


def test_a_day_is_scored_without_the_days_after_it(record):
    day = START_S + 2 * DAY_S
    later = record.time_gps_s >= day + DAY_S
    changed = replace(record, sky=np.where(later, 1 - record.sky, record.sky))
    assert learning.score_day(changed, Drivers(), day, ()) == learning.score_day(
        record, Drivers(), day, ()
    )


@pytest.mark.parametrize("lead_h", [3, 6])
def test_a_satellites_chance_knows_neither_the_future_nor_its_own_station(lead_h):
    table = oval_table(39)
    sights, cut = Sightings.of(table), START_S + 27 * 3600
    kp = {START_S + 10800.0 * n: 2.0 for n in range(13)}

    def chances(changed=False, kp=kp):
        rteci = np.where(changed, 0.05, table.rteci_tecu_s)
        return active_chances(
            replace(table, rteci_tecu_s=rteci), PLACES, sights, Drivers(kp), lead_h
        )

    plain, blind = chances(), sights.time_gps_s <= cut + lead_h * 3600
    stormy_kp = {time: 8.0 if time >= cut else value for time, value in kp.items()}
    for other in (chances(table.time_gps_s >= cut), chances(kp=stormy_kp)):
        assert other[blind] == pytest.approx(plain[blind])
        assert other[~blind].mean() > plain[~blind].mean()
    own = sights.station == "DUBO"
    assert chances(table.station == "DUBO")[own] == pytest.approx(plain[own])
    active = sights.rteci_tecu_s > 0.005
    assert ((chances(kp={}) - active) ** 2).mean() < active.var()


def test_an_hour_with_little_data_is_not_calm():
    table = oval_table(1, {"AMC4": PLACES["AMC4"]})
    assert record_of(table, PLACES).sky.tolist() == [0]
    assert np.isnan(record_of(table.between(START_S, START_S + 1200), PLACES).sky).all()


def test_an_optional_input_is_used_only_if_it_helps():
    chance, hours = np.random.default_rng(0), START_S + 3600.0 * np.arange(24 * 24)
    wind, noise = chance.normal(size=(2, len(hours)))
    felt = sum(np.roll(wind, lag_h) * np.exp(-lag_h / 3) for lag_h in range(9))
    roughness = 0.5 * felt + chance.normal(0, 0.3, len(hours))
    columns = [np.full(len(hours), 69.7), np.full(len(hours), 19.0), hours, roughness]
    record = Record.from_array(np.column_stack(columns + [roughness > 0] * len(TARGETS)))
    inputs = {"solar_wind": dict(zip(hours, wind, strict=True))}
    inputs["ovation"] = dict(zip(hours, noise, strict=True))
    assert learning.helpful_inputs(record, Drivers(inputs=inputs)) == ("solar_wind",)
    few = record.select(hours < START_S + 10 * DAY_S)
    assert learning.helpful_inputs(few, Drivers(inputs=inputs)) == ()


def test_a_storm_forecast_and_a_longer_base_raise_the_chance():
    hours, oslo, none = START_S + 3600.0 * np.arange(72), (59.9, 10.7), Record.from_array([])

    def chances(drivers, base_km):
        return plan.chances(prior(), none, drivers, oslo, "rtk", hours, base_km)

    storm = Drivers(kp_forecast={(START_S, START_S + 45 * 3600): 7.0})
    raised = chances(storm, 5) - chances(Drivers(), 5)
    assert np.flatnonzero(raised).tolist() == [45, 46, 47]
    assert raised[46] > 0.3
    assert (chances(Drivers(), 40) > chances(Drivers(), 5)).all()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.one_of(st.just(np.nan), st.floats(0, 1)), st.booleans()),
        min_size=1,
        max_size=20,
    ),
    st.integers(1, 24),
    st.sampled_from(Level),
)
def test_best_hours_are_known_and_allowed_and_the_first_agrees(hours, length, now):
    chance, allowed = map(np.array, zip(*hours, strict=True))
    run = plan.best_run(chance, np.full(len(chance), np.nan), allowed, length)
    usable = allowed & np.isfinite(chance)
    assert usable[run].all() if run else not usable.any()
    first = plan.agreeing(np.nan_to_num(chance), now)[0]
    assert np.isnan(first) if now == Level.UNKNOWN else (first >= plan.LIKELY) == (now > 0)


def test_poor_geometry_is_avoided():
    run = plan.best_run(np.array([0.01, 0.1]), np.array([6.0, 2.0]), np.ones(2, bool), 1)
    assert run == slice(1, 2)


def _worst_direction_deg(orbits, start_gps_s, later_gps_s):
    sky = Sky.from_orbits(orbits, start_gps_s, start_gps_s + 43200)
    span = later_gps_s, later_gps_s + 3600
    found, true = sky.carried_to(*span), Sky.from_orbits(orbits, *span)
    _, ours, theirs = np.intersect1d(found.satellites, true.satellites, return_indices=True)
    a, b = found.xyz_m[:, ours], true.xyz_m[:, theirs]
    cos = (a * b).sum(-1) / np.linalg.norm(a, axis=-1) / np.linalg.norm(b, axis=-1)
    return np.nanpercentile(np.degrees(np.arccos(np.minimum(cos, 1))), 95)


def test_orbits_are_carried_three_days_on():
    orbits = Orbits([navigation("GRE", START_S, START_S + 4 * DAY_S)])
    assert _worst_direction_deg(orbits, START_S, START_S + 3.5 * DAY_S) < 1


def test_real_orbits_are_carried_on(real_data):
    orbits = load_orbits(real_data / "equator-2024-01-10" / "BRDC00IGS_R_20240100000_01D_MN.rnx.gz")
    day = float(from_datetime64("2024-01-10"))
    assert _worst_direction_deg(orbits, day, day + 23 * 3600) < 3


def _minutes(active=True, **values):
    times = (START - timedelta(minutes=n) for n in range(90))
    return [{"time_tag": f"{t:%Y-%m-%dT%H:%M:%S}", "active": active, **values} for t in times]


def test_the_solar_wind_comes_from_the_active_spacecraft_alone():
    mag = _minutes(by_gsm=0, bz_gsm=-8) + _minutes(False, by_gsm=9, bz_gsm=9)
    mag += [*_minutes(by_gsm=None, bz_gsm=None), *_minutes(by_gsm=-9999, bz_gsm=-9999), 7]
    wind = json.dumps(_minutes(proton_speed=512)).encode()
    assert coupling(json.dumps(mag).encode(), wind, START) == pytest.approx(4096 * 4)
    with pytest.raises(InputError, match="0 usable minutes"):
        coupling(json.dumps(mag).encode(), wind, START + timedelta(hours=2))


@pytest.mark.parametrize("data", [b"", b"<html>", b"[]", b"null", b'{"coordinates": [[1]]}'])
def test_damaged_space_weather_is_refused(data):
    with pytest.raises(InputError, match="ovation"):
        aurora_cover(data, START)
    with pytest.raises(InputError, match="rtsw"):
        coupling(data, data, START)
