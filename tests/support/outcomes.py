"""Outcomes of a method whose error is known."""

import numpy as np

from processing.maps.gridded import exceedance
from processing.maps.refit import Outcomes

_CASES, _WINDOWS, _SPREAD = 600, 10, 0.3
# Gives the highest HSS on 100 such days. The mean, at 0.15, is too high, since cases are skewed.
_BEST_LIFT = 0.1


def outcomes(biases):
    """A day for each bias: by how much log RTECI lay above what the method took it for."""
    chance = np.random.default_rng(0)
    case = np.arange(len(biases) * _CASES).repeat(_WINDOWS)
    median = chance.normal(np.log(0.007), 0.8, case.max() + 1)[case]
    scatter = chance.logistic(0, _SPREAD, len(case))
    return Outcomes(
        hour_gps_s=case // _CASES * 86400.0,
        case=case % _CASES,
        observed_tecu_s=np.exp(median + np.take(biases, case // _CASES) + scatter),
        rteci_tecu_s=np.exp(median + _BEST_LIFT),
        p_active=exceedance(median, _SPREAD, 0.005),
        p_high=exceedance(median, _SPREAD, 0.015),
    )
