"""RTECI thresholds from a network's own quiet days."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.levels import DEFAULT_SETTINGS

QUIET_DAYS = 5
FEWEST_DAYS = 10  # for the quiet ones to be a choice
FEWEST_VALUES = 500  # in a day, for its 99th percentile to mean something

# Within a factor of two of the published threshold, which position errors bear out.
LOWEST_TECU_S = DEFAULT_SETTINGS.moderate_tecu_s / 2
HIGHEST_TECU_S = DEFAULT_SETTINGS.moderate_tecu_s * 2

_MARGIN = 2.0
_HIGH_PER_MODERATE = DEFAULT_SETTINGS.high_tecu_s / DEFAULT_SETTINGS.moderate_tecu_s


@dataclass(frozen=True)
class Thresholds:
    """Both are None if even the quiet days are disturbed: such thresholds would hide storms."""

    ceiling_tecu_s: float  # the 99th percentile of a typical quiet day
    moderate_tecu_s: float | None = None
    high_tecu_s: float | None = None


def derive_thresholds(quiet_days: Sequence[Floats]) -> Thresholds:
    """From each day's RTECI on the 30 s scale: moderate = 2 median(99th percentile of a day)."""
    ceiling = float(np.median([np.nanquantile(day, 0.99) for day in quiet_days]))
    if not _MARGIN * ceiling <= HIGHEST_TECU_S:
        return Thresholds(round(ceiling, 5))
    moderate = round(max(_MARGIN * ceiling, LOWEST_TECU_S), 4)
    return Thresholds(round(ceiling, 5), moderate, round(_HIGH_PER_MODERATE * moderate, 4))
