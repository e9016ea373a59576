"""What a station measured as high stays high beside it, and nowhere else."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.geometry.pierce import destination
from processing.indices.table import RteciTable
from processing.levels import Level
from processing.maps.gridded import GriddedModel
from processing.maps.nowcast import fit_nowcast
from tests.support.fields import END, QUIET, START, rows

BURST = START + 1500


def burst_in_a_calm_sky(lat_deg, lon_deg, time_gps_s=BURST, rteci_tecu_s=0.016, **columns):
    around = destination(lat_deg, lon_deg, np.arange(0, 360, 30), 1.0)
    calm = rows(*around, np.arange(START, END, 300)[:, None], QUIET)
    burst = rows(lat_deg, lon_deg, time_gps_s, rteci_tecu_s, **columns)
    return fit_nowcast(RteciTable.concatenate([calm, burst]), START, END)


@settings(max_examples=12)
@given(st.floats(-80, 80), st.sampled_from([-180, 0, 77, 179.9]), st.integers(0, 299))
def test_a_burst_is_high_near_its_ray_for_its_window(lat_deg, lon_deg, second):
    model = GriddedModel.from_bytes(burst_in_a_calm_sky(lat_deg, lon_deg).to_bytes())
    near, far = (destination(lat_deg, lon_deg, np.arange(0, 360, 45), arc) for arc in (0.6, 1.5))
    found = model.at(*near, BURST + second, 80)
    assert (found.level == Level.HIGH).all()
    assert (found.p_high > 0.3).all()
    assert (model.at(*far, BURST + second).level == Level.QUIET).all()
    assert (model.at(lat_deg, lon_deg, [BURST - 1, BURST + 300]).level < Level.HIGH).all()


def test_the_ray_itself_gets_what_was_measured_on_the_30_s_scale():
    model = burst_in_a_calm_sky(50, 5, rteci_tecu_s=0.013, interval_s=60)
    assert model.at(50, 5, BURST).rteci_tecu_s == pytest.approx(0.0169, rel=0.01)


def test_the_newest_burst_is_still_high_when_a_live_user_asks():
    model = burst_in_a_calm_sky(50, 5, END - 300)
    assert model.at(50, 5, END + 599).level == Level.HIGH
    assert model.at(50, 5, END + 600).level < Level.HIGH


def test_a_field_stored_without_peaks_still_loads():
    plain = replace(burst_in_a_calm_sky(50, 5), peaks=None)
    loaded = GriddedModel.from_bytes(plain.to_bytes())
    assert loaded.at(50, 5, BURST).rteci_tecu_s == plain.at(50, 5, BURST).rteci_tecu_s
