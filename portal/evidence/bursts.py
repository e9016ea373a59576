"""Bursts of slips and lost locks, which keep the level from quiet whatever the use.

RTECI is measured on the satellites that were held, and in a storm those are the calm ones.
"""

import numpy as np

from processing.maps.felt import WARNING_SHARE
from processing.verdicts.kind import Claims
from processing.verdicts.kinds import rates, tracking
from processing.verdicts.readings import Readings

SKY = "sky"  # stands where claims have their use
KIND = tracking.KIND.name
HOLD_S = 1800  # a few calm minutes are no all-clear

_FEWEST = 2


def claim(rows: Readings) -> Claims:
    """From one station's tracking rows: a stress of one in a burst and in the hold after it."""
    named = tracking.KIND.named(rows)
    is_burst = named["broken"] >= np.maximum(WARNING_SHARE * named["satellites"] - 1e-9, _FEWEST)
    latest = np.maximum.accumulate(np.where(is_burst, np.arange(len(rows)), -1))
    since_s = np.where(latest >= 0, rows.time_gps_s - rows.time_gps_s[latest], np.inf)
    held = since_s <= HOLD_S
    figures = {"broken": named["broken"], "burst": np.where(held, named["broken"][latest], 0.0)}
    return Claims(SKY, "warns", rates.REACH_KM, rows, figures, stress=held.astype(float))
