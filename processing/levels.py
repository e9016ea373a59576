"""Disturbance levels, the settings that define them, and what each level brings."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.constants import L1_DELAY_M_PER_TECU
from processing.errors import InputError

Levels = NDArray[np.int8]

_THRESHOLDS_INTERVAL_S = 30.0
_INTERVAL_POWER = 0.38


class Level(IntEnum):
    """Known levels are ordered by severity. Test for UNKNOWN first: it is no kind of quiet."""

    UNKNOWN = -1
    QUIET = 0
    MODERATE = 1
    HIGH = 2

    @cached_property
    def label(self) -> str:
        return self.name.lower()


def level_labels(levels: Levels) -> NDArray[np.str_]:
    """The names of an array of levels."""
    return np.array([level.label for level in Level])[levels - Level.UNKNOWN]


def on_30_s_scale(rteci_tecu_s: ArrayLike, interval_s: ArrayLike) -> NDArray[np.float64]:
    """What samples 30 s apart, for which the thresholds are meant, would have given.

    Longer steps average the faster changes away: RTECI(30 s) = RTECI(dt) (dt / 30 s)^0.38, which
    is 1.30 times as much at 60 s. `benchmarks.sampling` measures it. An unknown interval is 30 s.
    """
    ratio = np.asarray(interval_s, dtype=float) / _THRESHOLDS_INTERVAL_S
    if np.count_nonzero(ratio != 1):  # the power is dear, and nearly all data is at 30 s
        ratio = np.where(ratio > 0, ratio, 1.0) ** _INTERVAL_POWER
    return np.asarray(rteci_tecu_s) * ratio


@dataclass(frozen=True)
class RteciSettings:
    """The choices behind an RTECI result. The defaults are El-Gizawy's (2003)."""

    shell_height_km: float = 350.0
    mask_deg: float = 15.0
    moderate_tecu_s: float = 0.005
    high_tecu_s: float = 0.015

    def __post_init__(self) -> None:
        if not 100 <= self.shell_height_km <= 2000:
            raise InputError(f"shell height {self.shell_height_km} km is outside 100 to 2000 km")
        if not 0 <= self.mask_deg < 90:
            raise InputError(f"elevation mask {self.mask_deg}° is outside 0 to 90°")
        if not 0 < self.moderate_tecu_s < self.high_tecu_s < np.inf:
            raise InputError("the thresholds must be positive, with moderate below high")

    def classify(self, rteci_tecu_s: ArrayLike) -> Levels:
        """The level of each value on the 30 s scale; NaN is unknown."""
        values = np.asarray(rteci_tecu_s, dtype=float)
        levels = (values > self.moderate_tecu_s).astype(np.int8) + (values > self.high_tecu_s)
        return np.where(np.isnan(values), np.int8(Level.UNKNOWN.value), levels)


DEFAULT_SETTINGS = RteciSettings()


@dataclass(frozen=True)
class Expectation:
    """How TEC along a line of sight behaves at one level."""

    correlation_time_s: float
    correlation_distance_km: float
    amplitude_tecu: float

    @property
    def range_error_m(self) -> float:
        """The amplitude as a delay on GPS L1."""
        return self.amplitude_tecu * L1_DELAY_M_PER_TECU


# Measured over Canada in 2000 (El-Gizawy 2003); a network can derive its own.
THESIS_EXPECTATIONS = {
    Level.QUIET: Expectation(696, 75, 3.03),
    Level.MODERATE: Expectation(461, 47, 4.26),
    Level.HIGH: Expectation(409, 36, 11.01),
}
