from dataclasses import replace

import numpy as np
import pytest

from processing.arrays import run_starts
from processing.combine import cut
from processing.formats.reading import read
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import DAY_S, HOUR_S
from processing.simulation import Simulation
from processing.site import Site
from processing.steps import from_steps, narrow_names, to_steps, wide_names
from processing.tec import bias_equations
from processing.tec.arc_hours import cut_hours, join_hours
from processing.tec.arcs import ArcSeries
from processing.tec.calibration import calibrate
from processing.tec.series import LOOKAHEAD_S, LOOKBACK_S, dual_frequency

START = 16_000.0 * DAY_S
HOURS = [START + hour * HOUR_S for hour in range(5)]


@pytest.fixture(scope="module")
def station():
    simulation = Simulation([Site.at("MIDL", 50, 5)], systems="GR")
    navigation, observations = (read(c) for _, c in simulation.files(START, START + 5 * HOUR_S))
    return observations, Orbits([navigation])


@pytest.fixture(scope="module")
def hours(station):
    """Each is found from its own margins alone."""
    observations, orbits = station
    found = {}
    for hour in HOURS:
        near = cut(observations, hour - LOOKBACK_S, hour + HOUR_S + LOOKAHEAD_S)
        found |= cut_hours(ArcSeries.of(dual_frequency(near, orbits)), [hour])
    return found


def test_hours_found_apart_join_to_the_series_found_at_once(station, hours):
    table = dual_frequency(*station)
    assert hours == cut_hours(ArcSeries.of(table), [START - HOUR_S, *HOURS])
    joined = join_hours(list(hours.values()))
    slant, expected = joined.to_slant(), table.to_slant()
    for name in ("time_gps_s", "satellite"):
        np.testing.assert_array_equal(getattr(slant, name), getattr(expected, name))
    np.testing.assert_array_equal(run_starts(slant.arc), run_starts(expected.arc))
    np.testing.assert_allclose(slant.tec_tecu, expected.tec_tecu, rtol=0, atol=1e-4)
    tec, whole = (calibrate(series, station[1]) for series in (joined, table))
    assert tec.repaired_slips == whole.repaired_slips > 0
    np.testing.assert_allclose(tec.stec_tecu, whole.stec_tecu, atol=0.002)
    assert tec.last_mean_vtec_tecu() == pytest.approx(tec.mean_vtec().vtec_tecu[-1])


def test_no_arc_runs_over_a_missing_hour(hours):
    slant = join_hours([hours[hour] for hour in HOURS[::2]]).to_slant()
    assert np.diff(slant.time_gps_s)[np.diff(slant.arc) == 0].max() == 30


def test_a_bridged_flag_at_the_start_of_an_hour_stays_bridged(station):
    table = dual_frequency(*station)
    flagged = (table.time_gps_s == HOURS[1]) & ~run_starts(table.arc)
    table = replace(table, arc=table.arc + np.cumsum(flagged), bridged=flagged)
    joined = join_hours(list(cut_hours(ArcSeries.of(table), HOURS).values()))
    assert joined.arcs.bridged.sum() == flagged.sum() > 0
    assert joined.to_slant().arc.max() == joined.arc.max() - flagged.sum()


def test_remembered_equations_change_no_result(station, hours, monkeypatch):
    memory, parts, made = {}, list(hours.values()), []
    for count in (1, 3, 4):
        calibrate(join_hours(parts[:count]), station[1], memory=memory)
    fresh = calibrate(join_hours(parts), station[1])
    products = bias_equations._products
    monkeypatch.setattr(bias_equations, "_products", lambda *a: made.append(a) or products(*a))
    again = calibrate(join_hours(parts), station[1], memory=memory)
    np.testing.assert_array_equal(again.stec_tecu, fresh.stec_tecu)
    assert 0 < len(made) < len(memory)


@pytest.mark.parametrize("size", [0, 1, 30, 3e4, 3e9])
def test_steps_keep_values_of_any_size(size):
    values = np.random.default_rng(1).normal(0, size, 100)
    np.testing.assert_allclose(from_steps(to_steps(values, 1000), 1000), values, atol=6e-4)


@pytest.mark.parametrize("names", [[], ["G01", "", "R24"]])
def test_narrow_names(names):
    narrow = narrow_names(np.array(names, dtype=str))
    assert narrow.tolist() == [name.encode() for name in names]
    assert wide_names(narrow).tolist() == names
