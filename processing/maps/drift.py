"""The auroral band's motion towards the pole or the equator, as the recent data shows it.

This is "Drift" in docs/methods/maps.md. Each of a range of speeds is tried: the windows are moved
to where that speed would have carried them by now, and averaged into one profile of log RTECI
against latitude. The less they scatter about it, the likelier is the speed. So only a band that
keeps its shape shows a speed; under a patchy sky it stays where it is.

Throughout, `shifted_deg` is the latitude `λ` of `Oval.shifted_deg`, `log_rteci` the data `y`, and
`age_s` the time from a window to the newest one. Each has the shape (windows,).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats
from processing.geometry.timescale import HOUR_S

_TRIED_SPEEDS_DEG_S = np.linspace(-5, 5, 41) / HOUR_S
_USUAL_SPEED_DEG_S = 1.5 / HOUR_S  # the standard deviation of the speed's prior, about zero
_MEMORY_S = 1500.0  # a window this old weighs 1/e
# Windows are far from independent. A large network's count as this many values, and
# `_WINDOWS_FOR_HALF`, about what one station sees in the memory's span, as half as many.
_MOST_INDEPENDENT_VALUES, _WINDOWS_FOR_HALF = 20.0, 50.0
_LEAST_VARIANCE = 0.01  # a deviation of ten samples is uncertain by itself
# Equatorial bubbles do not move with the oval, so its motion fades out between these latitudes.
_AURORAL_DEG = (35.0, 45.0)
_BINS_PER_DEG = 4
_BINS_DEG = np.arange(110 * _BINS_PER_DEG) / _BINS_PER_DEG  # beyond 90°, since they are shifted
_SMOOTHING_DEG, _SMOOTHING_ENDS_DEG = 1.0, 4.0  # of the Gaussian that averages the profile


@dataclass(frozen=True, eq=False)
class Drift:
    """The band's profile `P`, and its speed `v`."""

    profile: Floats  # log RTECI at every quarter of a degree of `λ`, at the newest window's time
    speed_deg_s: float  # positive towards the pole
    variance: float  # of the data about the moving profile

    def misfit(self, shifted_deg: NDArray[np.floating], log_rteci: Floats, age_s: Floats) -> Floats:
        """Each window's squared distance from the moving profile; 1 is the usual one."""
        expected = self._profile_at(shifted_deg + self.speed_deg_s * age_s)
        return (log_rteci - expected) ** 2 / (self.variance + _LEAST_VARIANCE)

    def change(self, shifted_deg: NDArray[np.floating], lead_s: Floats, share: float) -> Floats:
        """`P(λ - share v τ) - P(λ)`: what the motion adds to log RTECI.

        `lead_s` is `τ`, the time since the newest window, and broadcasts with `shifted_deg`.
        """
        auroral = np.interp(shifted_deg, _AURORAL_DEG, (0, 1))
        came_from_deg = shifted_deg - auroral * share * self.speed_deg_s * lead_s
        return self._profile_at(came_from_deg) - self._profile_at(shifted_deg)

    def _profile_at(self, shifted_deg: NDArray[np.floating]) -> Floats:
        """As `np.interp`, which would search for what equal bins give by division."""
        position = np.clip(shifted_deg * _BINS_PER_DEG, 0, len(_BINS_DEG) - 1)
        below = position.astype(np.intp)
        rise = np.append(np.diff(self.profile), 0.0)
        return self.profile[below] + rise[below] * (position - below)


def fit_drift(shifted_deg: NDArray[np.floating], log_rteci: Floats, age_s: Floats) -> Drift:
    """The profile at the speed's posterior mean; no motion without data in the auroral zone."""
    auroral = shifted_deg > _AURORAL_DEG[0]
    if not auroral.any():
        return Drift(np.zeros(len(_BINS_DEG)), 0.0, 0.0)
    windows = shifted_deg[auroral], log_rteci[auroral], age_s[auroral]
    recency = np.exp(-age_s[auroral] / _MEMORY_S)
    squares = float(recency @ log_rteci[auroral] ** 2)
    variances = _variances(*_binned(*windows, recency, _TRIED_SPEEDS_DEG_S), squares)
    # Squared, since a handful of windows can be lined up at any speed.
    independent_values = _MOST_INDEPENDENT_VALUES / (1 + (_WINDOWS_FOR_HALF / recency.sum()) ** 2)
    log_likelihood = -independent_values * np.log(variances + _LEAST_VARIANCE) / 2
    log_posterior = log_likelihood - (_TRIED_SPEEDS_DEG_S / _USUAL_SPEED_DEG_S) ** 2 / 2
    posterior = np.exp(log_posterior - log_posterior.max())
    speed_deg_s = float(_TRIED_SPEEDS_DEG_S @ posterior / posterior.sum())

    mass, total = _binned(*windows, recency, np.array([speed_deg_s]))
    smooth_mass, smooth_total = mass[0] @ _smoothing(), total[0] @ _smoothing()
    seen = smooth_mass > 0
    profile = np.interp(_BINS_DEG, _BINS_DEG[seen], smooth_total[seen] / smooth_mass[seen])
    return Drift(profile, speed_deg_s, float(_variances(mass, total, squares)[0]))


def _binned(
    shifted_deg: NDArray[np.floating],
    log_rteci: Floats,
    age_s: Floats,
    weights: Floats,
    speeds_deg_s: Floats,
) -> tuple[Floats, Floats]:
    """`Σ w` and `Σ w y` in the bin to which each speed carries a window; shapes (speeds, bins)."""
    bins = len(_BINS_DEG)
    mass, total = np.empty((2, len(speeds_deg_s), bins))
    weighted = weights * log_rteci
    # In bins; the half makes the cut to a whole number a rounding.
    start, travel = shifted_deg.astype(float) * _BINS_PER_DEG + 0.5, age_s * _BINS_PER_DEG
    furthest = np.abs(speeds_deg_s).max() * np.abs(travel).max()
    may_leave = start.min() < furthest or start.max() + furthest >= bins
    for slot, speed_deg_s in enumerate(speeds_deg_s.tolist()):
        now = (start + speed_deg_s * travel).astype(np.intp)
        if may_leave:
            now = now.clip(0, bins - 1)
        mass[slot] = np.bincount(now, weights, bins)
        total[slot] = np.bincount(now, weighted, bins)
    return mass, total


def _variances(mass: Floats, total: Floats, squares: float) -> Floats:
    """For each speed, that of the windows about their smoothed profile. `squares` is `Σ w y²`."""
    first, last = np.flatnonzero(mass.any(axis=0))[[0, -1]]
    filled = slice(first, last + 1)
    mass, total, smoothing = mass[:, filled], total[:, filled], _smoothing()[filled, filled]
    profiles = total @ smoothing / np.maximum(mass @ smoothing, 1e-300)
    # Σ w (y - P)², multiplied out so that it needs only the sums in each bin.
    scatter = squares + (profiles * (profiles * mass - 2 * total)).sum(axis=1)
    return np.maximum(scatter, 0) / mass.sum(axis=1)


@cache
def _smoothing() -> Floats:
    """The weight of each bin in each other; shape (bins, bins)."""
    apart_deg = np.abs(_BINS_DEG[:, None] - _BINS_DEG).clip(max=2 * _SMOOTHING_ENDS_DEG)
    return np.exp(-((apart_deg / _SMOOTHING_DEG) ** 2) / 2) * (apart_deg <= _SMOOTHING_ENDS_DEG)
