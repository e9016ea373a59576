"""Fractions of a cycle between two receivers."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import processing
from processing.baselines.analysis import analyse_baseline
from processing.baselines.solution import solve_baseline
from processing.simulation import Background, Simulation, dense_sites
from tests.support.walls import NOON_GPS_S

SPAN = NOON_GPS_S, NOON_GPS_S + 7200


@cache
def world():
    simulation = Simulation(dense_sites(2), (Background(),), systems="GEC")
    sides = [simulation.observations(site, *SPAN) for site in simulation.sites]
    orbits = simulation.orbits(*SPAN)
    return *sides, orbits, solve_baseline(*sides, orbits)


@pytest.mark.parametrize(
    ("system", "carrier", "cycles"), [("G", 1, 0.25), ("G", 1, -0.25), ("E", 0, 0.5), ("C", 1, 0.5)]
)
def test_a_shift_on_half_the_satellites_is_named_and_taken_out(system, carrier, cycles):
    reference, rover, orbits, control = world()
    records = rover.systems[system]
    name = [code for code in records.values if code[0] == "L"][carrier]
    group = np.isin(records.prn, np.unique(records.prn)[::2])
    values = records.values | {name: records.values[name] + cycles * group}
    rover = replace(rover, systems=rover.systems | {system: replace(records, values=values)})
    solution = solve_baseline(reference, rover, orbits)
    assert control.warnings == ()
    assert f"phase shift of a {'half' if cycles == 0.5 else 'quarter'}" in solution.warnings[0]
    assert solution.tie.max() <= 1.1 * control.tie.max()
    first = np.unique(solution.tie, return_index=True)[1][solution.tie]
    error_m = solution.differences.geometry_free_m - control.differences.geometry_free_m
    assert error_m == pytest.approx(error_m[first], abs=0.001)


def test_real_receivers_with_l2c_shifted_give_the_controls_figures(real_data):
    orbits = processing.load_orbits(real_data / "netherlands-2021-01-01/cbw10010.21n.gz")
    names = "delf-control", "zegv-control", "zegv-quarter-cycle", "zegv-half-cycle"
    delf, *rovers = (processing.read(real_data / f"faults/{name}.21o.gz") for name in names)
    control, *shifted = (analyse_baseline(delf, rover, orbits) for rover in rovers)
    assert (control.fixed_share, control.warnings) == (1, ())
    for analysis, size in zip(shifted, ("quarter", "half"), strict=True):
        assert analysis.summary() == pytest.approx(control.summary(), rel=0.01)
        assert f"a {size} cycle" in analysis.warnings[0]
