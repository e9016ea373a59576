"""The auroral band's motion towards the pole or the equator, as the recent data shows it.

Only a band that keeps its shape shows a speed. Under a patchy sky no speed fits better than
another, and the band stays where it is.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from processing.arrays import Floats
from processing.geometry.timescale import HOUR_S

_SPEEDS_DEG_S = np.linspace(-5, 5, 41) / HOUR_S
_USUAL_SPEED_DEG_S = 1.5 / HOUR_S
_MEMORY_S = 1500.0
# Windows are far from independent. A large network's count as this many values, and
# `_HALF_SAY_WINDOWS`, about what one station sees in the memory's span, as half as many.
_INDEPENDENT_VALUES, _HALF_SAY_WINDOWS = 20.0, 50.0
_LEAST_VARIANCE = 0.01  # a deviation of ten samples is uncertain by itself
# Equatorial bubbles do not move with the oval, so its motion fades out between these latitudes.
_AURORAL_DEG = (35.0, 45.0)
_BINS_PER_DEG = 4
_BINS_DEG = np.arange(110 * _BINS_PER_DEG) / _BINS_PER_DEG  # beyond 90°, since they are shifted
_SMOOTH_DEG = 1.0


@dataclass(frozen=True, eq=False)
class Drift:
    """A profile of log RTECI against `Oval.shifted_deg`, and its speed towards the pole."""

    profile: Floats  # at _BINS_DEG, at the newest data's time
    speed_deg_s: float
    variance: float  # of the data about the moving profile

    def misfit(self, shifted_deg: NDArray[np.floating], log_rteci: Floats, age_s: Floats) -> Floats:
        """Each row's squared distance from the moving profile, against the mean one."""
        expected = np.interp(shifted_deg + self.speed_deg_s * age_s, _BINS_DEG, self.profile)
        return (log_rteci - expected) ** 2 / (self.variance + _LEAST_VARIANCE)

    def change(self, shifted_deg: NDArray[np.floating], lead_s: Floats, share: float) -> Floats:
        """What `share` of the motion adds to log RTECI, `lead_s` after the newest data."""
        auroral = np.interp(shifted_deg, _AURORAL_DEG, (0, 1))
        came_from_deg = shifted_deg - auroral * share * self.speed_deg_s * lead_s
        then, now = (np.interp(at, _BINS_DEG, self.profile) for at in (came_from_deg, shifted_deg))
        return then - now


def fit_drift(shifted_deg: NDArray[np.floating], log_rteci: Floats, age_s: Floats) -> Drift:
    """The mean speed given the data; none without data in the auroral zone."""
    near = shifted_deg > _AURORAL_DEG[0]
    if not near.any():
        return Drift(np.zeros(len(_BINS_DEG)), 0.0, 0.0)
    lat_deg, values, age_s = shifted_deg[near], log_rteci[near], age_s[near]
    weights = np.exp(-age_s / _MEMORY_S)

    def profile_and_variance(speed_deg_s: float) -> tuple[Floats, float]:
        bins = np.rint((lat_deg + speed_deg_s * age_s) * _BINS_PER_DEG).astype(np.intp)
        bins = bins.clip(0, len(_BINS_DEG) - 1)
        sums = [np.bincount(bins, each, len(_BINS_DEG)) for each in (weights, weights * values)]
        mass, total = gaussian_filter1d(sums, _SMOOTH_DEG * _BINS_PER_DEG)
        seen = mass > 0
        profile = np.interp(_BINS_DEG, _BINS_DEG[seen], total[seen] / mass[seen])
        return profile, float(np.average((values - profile[bins]) ** 2, weights=weights))

    variances = np.array([profile_and_variance(speed)[1] for speed in _SPEEDS_DEG_S])
    # Squared, since a handful of windows can be lined up at any speed.
    say = _INDEPENDENT_VALUES / (1 + (_HALF_SAY_WINDOWS / weights.sum()) ** 2)
    cost = say * np.log(variances + _LEAST_VARIANCE) + (_SPEEDS_DEG_S / _USUAL_SPEED_DEG_S) ** 2
    speed_deg_s = float(np.average(_SPEEDS_DEG_S, weights=np.exp((cost.min() - cost) / 2)))
    profile, variance = profile_and_variance(speed_deg_s)
    return Drift(profile, speed_deg_s, variance)
