"""A calibration is found where there is one, and only there."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing import storage
from processing.levels import DEFAULT_SETTINGS, Level, RteciSettings
from processing.maps.calibration import Calibration, LevelCalibration
from processing.maps.gridded import GriddedModel
from processing.maps.nowcast import fit_nowcast
from processing.maps.parameters import NOWCAST, Parameters
from processing.maps.refit import refit
from tests.support.fields import END, START, ask, patch, rows
from tests.support.outcomes import outcomes

NONE = Calibration()


def test_a_known_bias_is_found():
    found = refit(outcomes([0.25] * 5), DEFAULT_SETTINGS, NONE)
    for part in (found.active, found.high):
        assert part.shift == pytest.approx(0.25, abs=0.08)
        assert part.odds == pytest.approx((0.25 / 0.3, 1, 1), abs=0.15)


@pytest.mark.parametrize(
    "biases",
    [[0] * 5, [0.25] * 3, [0.5, -0.5, 0.5, -0.3]],
    ids=["none", "too few days", "one that does not last"],
)
def test_nothing_is_adopted_that_days_left_out_do_not_bear_out(biases):
    assert refit(outcomes(biases), DEFAULT_SETTINGS, NONE) == NONE


def test_a_level_that_was_hardly_met_is_left_alone():
    found = refit(outcomes([0.25] * 5), RteciSettings(350, 15, 0.005, 0.2), NONE)
    assert found.high == NONE.high
    assert found.active != NONE.active


slope = st.floats(0.2, 2)
part = st.builds(LevelCalibration, st.floats(-0.3, 0.3), st.tuples(st.floats(-2, 2), slope, slope))


@settings(max_examples=30)
@given(part, part, st.floats(0.0051, 0.1))
def test_a_worse_sky_never_gets_a_better_answer(active, high, high_tecu_s):
    calibration, raw = Calibration(active, high), np.linspace(0, 1, 500)
    values = calibration.log_rteci(10 * raw - 10, RteciSettings(350, 15, 0.005, high_tecu_s))
    p_active, p_high = calibration.chances(raw, raw**2)
    assert (np.diff([values, p_active, p_high]) >= 0).all()
    assert ((p_high >= 0) & (p_high <= p_active) & (p_active <= 1)).all()


def test_a_model_keeps_its_calibration_and_an_older_one_has_none():
    own = Calibration(LevelCalibration(0.3, (1.0, 1.0, 1.0)))
    parameters = Parameters.from_fields(asdict(replace(NOWCAST, calibration=own)))
    data = fit_nowcast(patch(0.004, (60, 70), (0, 30)), START, END, parameters).to_bytes()
    header, arrays = storage.load("probability field", data)
    del header["calibration"]
    older = storage.dump("probability field", header, **arrays)
    new, old = (ask(GriddedModel.from_bytes(each), 65, 15, END) for each in (data, older))
    assert (new.level, old.level) == (Level.MODERATE, Level.QUIET)
    assert new.p_active > old.p_active


def test_no_calibration_lowers_a_measured_high():
    lower = replace(NOWCAST, calibration=Calibration(high=LevelCalibration(-0.3)))
    model = fit_nowcast(rows([50], 5, END - 300, 0.0151), START, END, lower)
    assert model.at(50, 5, END - 100).level == Level.HIGH
