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
    rough_sky: tuple[float, float] = (0.0, 0.0)  # the stress of a moderate and a high RTECI map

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
    # The mean size of the double-difference L1 delay between base and rover, in metres.
    "rtk": Use(0.03, 0.06, (0, 0.03, 0.1), (0.02, 0.06, 0.6), (0.6, 0.9, 0.7), 1, 300, 0.1, 20),
    # The share of the filter's ambiguities that were lately reset.
    "ppp": Use(0.2, 0.5, (0, 0.2, 1), (0.15, 0.3, 2.0), (0.6, 0.7, 0.8), 0.5, 500, 0.1),
    # The ionosphere's share of the 3-D error, in metres; likewise for single frequency.
    "dgps": Use(1.0, 3.0, (0, 1, 3), (0.8, 1.3, 3.1), (0.4, 0.4, 0.5), 1, 500, 0.1, 100),
    "single": Use(8, 15, (0, 2, 5, 10), (1.8, 2.6, 5.3, 10), (0.4, 0.4, 0.3, 0.2), 1, 1000, 0.2),
}
