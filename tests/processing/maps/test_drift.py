"""The forecast of a band that moves."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.geometry.magnetic import to_geographic
from processing.indices.table import RteciTable
from processing.levels import Level
from processing.maps.drift import fit_drift
from processing.maps.forecast import fit_forecast
from processing.maps.parameters import FORECAST
from tests.support.fields import END, HIGH, MODERATE, QUIET, ask, patch, rows


def band(off_deg):
    return QUIET + HIGH * np.exp(-((off_deg / 4) ** 2))


def samples(seed=0, count=1500):
    """Latitudes, ages and the scatter of single windows."""
    chance = np.random.default_rng(seed)
    ages_s = 300.0 * chance.integers(0, 24, count)
    return chance.uniform(50, 80, count), ages_s, chance.normal(0, 0.25, count)


def moving_band(equatorward_deg_h, side=1):
    lat_deg, age_s, scatter = samples(count=4000)
    time_gps_s = END - 300 - age_s
    lon_deg = np.random.default_rng(1).uniform(-20, 20, len(lat_deg))
    values = band(lat_deg - 66 - equatorward_deg_h * age_s / 3600) * np.exp(scatter)
    return rows(*to_geographic(side * lat_deg, lon_deg, time_gps_s), time_gps_s, values)


@settings(max_examples=15)
@given(speed_deg_h=st.floats(-3, 3), seed=st.integers(0, 99))
def test_a_bands_speed_is_found_and_rather_understated(speed_deg_h, seed):
    lat_deg, age_s, scatter = samples(seed)
    values = np.log(band(lat_deg - 66 + speed_deg_h * age_s / 3600)) + scatter
    found_deg_h = fit_drift(lat_deg, values, age_s).speed_deg_s * 3600
    assert found_deg_h == pytest.approx(0.85 * speed_deg_h, abs=0.15 * abs(speed_deg_h) + 0.15)


def test_a_patchy_sky_or_a_few_windows_show_no_speed():
    lat_deg, age_s, scatter = samples()
    assert abs(fit_drift(lat_deg, 4 * scatter, age_s).speed_deg_s * 3600) < 0.15
    moving = np.log(band(lat_deg - 66 + 3 * age_s / 3600))
    assert abs(fit_drift(lat_deg[:5], moving[:5], age_s[:5]).speed_deg_s * 3600) < 0.15


def test_low_latitudes_neither_set_the_drift_nor_follow_it():
    lat_deg, age_s, _ = samples()
    values = np.log(band(lat_deg - 66 + 3 * age_s / 3600))
    assert fit_drift(lat_deg - 50, values, age_s).speed_deg_s == 0
    low, auroral = fit_drift(lat_deg, values, age_s).change(np.array([15.0, 72.0]), 3600.0, 1.0)
    assert low == 0
    assert auroral > 1


@pytest.mark.parametrize("side", [1, -1], ids=["north", "south"])
def test_a_place_ahead_of_an_advancing_band_is_warned_before_it_arrives(side):
    table = moving_band(3, side)
    asked_deg = np.arange(50, 66, 0.1)

    def edge_deg(parameters):
        levels = ask(fit_forecast(table, END, parameters), side * asked_deg, 0, END + 1800).level
        return asked_deg[levels >= Level.MODERATE][0]

    true_deg = asked_deg[band(asked_deg - 64.4) > 0.005][0]
    standing_deg = edge_deg(replace(FORECAST, drift_share=0.0))
    assert true_deg - 0.5 < edge_deg(FORECAST) < standing_deg - 0.7


def test_a_band_leaving_one_region_does_not_calm_another():
    elsewhere = patch(MODERATE, (56, 64), (120, 140), count=150, span=(END - 7200, END))
    table = RteciTable.concatenate([moving_band(-3), elsewhere])
    drifting, standing = (
        ask(fit_forecast(table, END, each), np.arange(57, 64), 130, END + 3600)
        for each in (FORECAST, replace(FORECAST, drift_share=0.0))
    )
    assert (drifting.level == Level.MODERATE).all()
    assert drifting.rteci_tecu_s == pytest.approx(standing.rteci_tecu_s, rel=0.1)
