"""A live map whose stations' data ends at different times."""

from dataclasses import replace

import numpy as np
import pytest

from processing.geometry.timescale import HOUR_S
from processing.indices.rteci import compute_rteci
from processing.indices.table import RteciTable
from processing.levels import Level
from processing.maps.forecast import fit_forecast
from processing.maps.nowcast import fit_nowcast
from processing.maps.staggered import Term
from processing.simulation import Background, Oval, Simulation
from processing.site import Site
from processing.tec.series import slant_series

NOON = 1_360_497_600.0  # 2023-02-15
NORTH, SOUTH = (67.3, 14.4), (45.0, 14.4)
STORM = (Background(), Oval(half_width_deg=12, peak_tecu_s=0.05))


def table(code, place, effects, start_gps_s, end_gps_s):
    simulation = Simulation([Site.at(code, *place, 0)], effects, systems="GE")
    span = start_gps_s, end_gps_s
    return compute_rteci(
        slant_series(simulation.observations(code, *span), simulation.orbits(*span))
    )


@pytest.fixture(scope="module")
def stormy():
    return table("NRTH", NORTH, STORM, NOON - 2 * HOUR_S, NOON)


@pytest.fixture(scope="module")
def with_a_stream(stormy):
    """The stormy station's file is 35 minutes late, and a calm one far away streams on."""
    end_gps_s = NOON + 5700
    calm = table("STH0", SOUTH, [Background()], NOON, end_gps_s)
    terms = {"NRTH": Term(NOON, NOON + 7200), "STH0": Term(end_gps_s, end_gps_s + 3000)}
    return RteciTable.concatenate([stormy, calm]), end_gps_s, terms


def test_another_stations_data_neither_blinds_nor_calms_a_region(stormy, with_a_stream):
    both, end_gps_s, terms = with_a_stream
    asked_gps_s = end_gps_s + 600
    for fit, alone in (
        (
            lambda **k: fit_nowcast(both, end_gps_s - HOUR_S, end_gps_s, **k),
            fit_nowcast(stormy, NOON - HOUR_S, NOON),
        ),
        (lambda **k: fit_forecast(both, end_gps_s, **k), fit_forecast(stormy, NOON)),
    ):
        held, expected = fit(terms=terms), alone.at(*NORTH, asked_gps_s)
        assert held.at(*NORTH, asked_gps_s).level == expected.level == Level.HIGH
        assert held.at(*SOUTH, asked_gps_s).level == Level.QUIET
        assert fit().at(*NORTH, asked_gps_s).level == Level.UNKNOWN


def test_each_region_expires_at_its_own_time_without_a_new_fit(with_a_stream):
    both, end_gps_s, terms = with_a_stream
    model = fit_nowcast(both, end_gps_s - HOUR_S, end_gps_s, terms=terms)
    levels = model.at(*np.transpose([NORTH, SOUTH]), NOON + 7200 + np.array([[-1], [1]])).level
    assert levels.tolist() == [[Level.HIGH, Level.QUIET], [Level.UNKNOWN, Level.QUIET]]
    overdue = fit_nowcast(both, end_gps_s - HOUR_S, end_gps_s, terms={"STH0": terms["STH0"]})
    assert overdue.at(*NORTH, end_gps_s).level == Level.UNKNOWN


def test_a_stream_that_sees_a_storm_begin_is_not_outvoted_by_older_calm():
    end_gps_s = NOON + 1200
    calm = table("CALM", NORTH, [Background()], NOON - HOUR_S, NOON)
    crowd = [replace(calm, station=np.full(len(calm), f"C{n:03}")) for n in range(5)]
    terms = {f"C{n:03}": Term(NOON, NOON + 6300) for n in range(5)}
    terms["NRTH"] = Term(end_gps_s, end_gps_s + 1500)
    both = RteciTable.concatenate([*crowd, table("NRTH", NORTH, STORM, NOON, end_gps_s)])
    model = fit_nowcast(both, end_gps_s - HOUR_S, end_gps_s, terms=terms)
    assert model.at(*NORTH, end_gps_s).level > Level.QUIET


def test_stations_that_deliver_together_give_the_clock_hours_map(stormy):
    plain = fit_nowcast(stormy, NOON - HOUR_S, NOON)
    live = fit_nowcast(stormy, NOON - HOUR_S, NOON, terms={"NRTH": Term(NOON, NOON + 6300)})
    lat_deg, lon_deg = np.mgrid[55:80:1.0, -10:40:2.0]
    for time_gps_s in NOON + np.array([-1800, 0, 900, 4000]):
        np.testing.assert_allclose(
            *(model.at(lat_deg, lon_deg, time_gps_s).rteci_tecu_s for model in (live, plain))
        )
