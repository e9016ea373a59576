"""The four uses: what stress means for each, and the level and position error that it brings."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.levels import Levels

DEFAULT_AGE_S = 10.0
RANGE_SIGMAS = 1.6  # the stated range is meant to hold about nine errors in ten


@dataclass(frozen=True)
class Use:
    """`errors_m` gives the median 3-D error at each of `stresses`, which rise, and `spreads` the
    deviation of its logarithm at a station. Between them both are interpolated; past the last,
    the error grows as the stress to the power `growth`."""

    moderate: float
    high: float
    stresses: tuple[float, ...]
    errors_m: tuple[float, ...]
    spreads: tuple[float, ...]
    growth: float
    alike_km: float  # over this distance the stress changes by a factor of about 1.6
    drift_km_s: float  # turns the evidence's age into a distance
    base_km: float = 0.0  # assumed where neither the user nor a baseline gives one
    # The stress where the RTECI map is moderate and high; per km for the uses with a base.
    rough_sky: tuple[float, float] = (0.0, 0.0)

    def levels(self, stress: Floats) -> Levels:
        return (stress >= self.moderate).astype(np.int8) + (stress >= self.high)

    def error_m(self, stress: Floats, away_km: Floats) -> tuple[Floats, Floats, Floats]:
        """The expected error and its range, which widens with the evidence's distance and age."""
        beyond = np.maximum(stress / self.stresses[-1], 1.0) ** self.growth
        error_m = np.interp(stress, self.stresses, self.errors_m) * beyond
        spread = np.interp(stress, self.stresses, self.spreads)
        factor = np.exp(RANGE_SIGMAS * np.sqrt(spread**2 + 0.25 * away_km / self.alike_km))
        return error_m, error_m / factor, error_m * factor


USES = {
    # The mean size of the double-difference L1 delay, in metres. Fixing falters at a tenth of a
    # cycle, when the worst pair nears a third; at a fifth, the worst pair passes half a cycle.
    "rtk": Use(
        moderate=0.017,
        high=0.038,
        stresses=(0.0, 0.013, 0.02, 0.038, 0.06),
        errors_m=(0.015, 0.025, 0.07, 0.25, 0.4),
        spreads=(0.7, 0.65, 0.85, 0.65, 0.6),
        growth=0.5,
        alike_km=300,
        drift_km_s=0.1,
        base_km=20,
        rough_sky=(0.0015, 0.004),
    ),
    # The share of the satellites whose ambiguity is reset in five minutes, lately.
    "ppp": Use(
        moderate=0.17,
        high=0.45,
        stresses=(0.0, 0.17, 0.45, 0.8),
        errors_m=(0.16, 0.35, 1.0, 1.8),
        spreads=(0.55, 0.7, 0.75, 0.75),
        growth=0.0,
        alike_km=500,
        drift_km_s=0.1,
        rough_sky=(0.2, 0.45),
    ),
    # The ionosphere's part of the 3-D error, in metres.
    "dgps": Use(
        moderate=2.0,
        high=4.0,
        stresses=(0.0, 0.5, 1.0, 2.0, 4.0),
        errors_m=(0.7, 0.85, 1.2, 2.1, 4.0),
        spreads=(0.28, 0.33, 0.4, 0.55, 0.7),
        growth=1.0,
        alike_km=500,
        drift_km_s=0.1,
        base_km=100,
        rough_sky=(0.002, 0.006),
    ),
    # Likewise.
    "single": Use(
        moderate=7.5,
        high=15.0,
        stresses=(0.0, 2.0, 5.0, 10.0),
        errors_m=(1.3, 2.1, 4.6, 9.5),
        spreads=(0.45, 0.45, 0.42, 0.3),
        growth=1.0,
        alike_km=1000,
        drift_km_s=0.2,
    ),
}
