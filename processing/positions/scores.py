"""Counts how verdicts fared against the truth."""

from dataclasses import asdict, astuple, dataclass
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.indices.table import WINDOW_S
from processing.levels import Level, Levels
from processing.positions.truth import QUARTER_S, Truth

WINDOWS_PER_QUARTER = QUARTER_S // WINDOW_S


@dataclass(frozen=True)
class Score:
    """Counts of quarter-hours. Scores add up, and `Score(**counts)` restores one."""

    bad: int = 0
    bad_quiet: int = 0
    bad_unknown: int = 0
    good: int = 0
    good_warned: int = 0
    good_unknown: int = 0
    ranged: int = 0  # with a real error and a stated range
    in_range: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def shares(self) -> dict[str, float | None]:
        """The first two count only the quarters that were answered, so silence earns nothing."""
        fractions = {
            "bad_told_quiet": (self.bad_quiet, self.bad - self.bad_unknown),
            "good_warned": (self.good_warned, self.good - self.good_unknown),
            "unknown": (self.bad_unknown + self.good_unknown, self.bad + self.good),
            "range_holds": (self.in_range, self.ranged),
        }
        return {name: round(n / of, 4) if of else None for name, (n, of) in fractions.items()}

    def to_dict(self) -> dict[str, Any]:
        return {"counts": asdict(self), **self.shares()}


def window_starts_gps_s(truth: Truth) -> Floats:
    """Shaped (rows, 3): the five-minute windows of each quarter."""
    return truth.time_gps_s[:, None] + np.arange(WINDOWS_PER_QUARTER) * WINDOW_S


def score(truth: Truth, level: Levels, low_m: Floats, high_m: Floats) -> Score:
    """The verdicts and their ranges of error are shaped as `window_starts_gps_s`.

    A quarter has the worst known level of its windows, and the mean of their ranges' ends.
    """
    level = np.reshape(level, (len(truth), WINDOWS_PER_QUARTER))
    ends_m = np.reshape([low_m, high_m], (2, *level.shape))
    stated = np.isfinite(ends_m).all(axis=0) & (level != Level.UNKNOWN)
    low_m, high_m = np.where(stated, ends_m, 0).sum(axis=2) / np.maximum(stated.sum(axis=1), 1)
    worst = level.max(axis=1)
    bad, good, unknown = truth.bad, truth.good, worst == Level.UNKNOWN
    ranged = (bad | good) & stated.any(axis=1) & np.isfinite(truth.error_m)
    counted = {
        "bad": bad,
        "bad_quiet": bad & (worst == Level.QUIET),
        "bad_unknown": bad & unknown,
        "good": good,
        "good_warned": good & (worst > Level.QUIET),
        "good_unknown": good & unknown,
        "ranged": ranged,
        "in_range": ranged & (truth.error_m >= low_m) & (truth.error_m <= high_m),
    }
    return Score(**{name: int(rows.sum()) for name, rows in counted.items()})
