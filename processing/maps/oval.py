"""The usual rise of RTECI into the auroral zone, placed where the recent data puts it.

It gives the field its slope at the rim of the data, and moves it with magnetic local time. The
level is always set by the data. Symbols in backquotes are those of "Oval" in docs/methods/maps.md.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats

_EDGES_DEG = np.arange(48.0, 80.0, 0.5)
_USUAL_EDGE_DEG, _USUAL_SCATTER_DEG = 66.0, 4.0
# Windows are far from independent: a whole network's hour counts as this many values.
_INDEPENDENT_VALUES = 20.0
_BINS_PER_DEG = 4


@dataclass(frozen=True)
class Oval:
    """Log RTECI as a smooth step in magnetic latitude, alike in both hemispheres."""

    quiet_tecu_s: float  # `q`: the value well equatorward of the step
    rise: float  # `r`: the step's height in log RTECI
    width_deg: float  # `w`
    midnight_shift_deg: float  # `a`: towards the equator at magnetic midnight, and the pole at noon

    def shifted_deg(self, mag_lat_deg: Floats, magnetic_local_time_h: Floats) -> Floats:
        """`λ`: the latitude at dawn or dusk that lies as deep in the oval as each point does."""
        night = np.cos(magnetic_local_time_h * np.pi / 12)
        return np.abs(mag_lat_deg) + self.midnight_shift_deg * night

    def log_rteci(self, inside_edge_deg: NDArray[np.floating]) -> Floats:
        """`m_0` at `λ - λ_0`, the way from the middle of the step towards the pole."""
        step = (1 + np.tanh(inside_edge_deg / self.width_deg)) / 2
        return np.log(self.quiet_tecu_s) + self.rise * step

    def edge_deg(
        self, shifted_deg: NDArray[np.floating], log_rteci: Floats, weights: Floats
    ) -> float:
        """`λ_0`, the middle of the step: its posterior mean, and the usual place without data.

        The arguments are each window's `λ`, `y` and weight, all of shape (windows,).
        """
        near = shifted_deg > _EDGES_DEG[0] - self.width_deg
        bins = np.rint(shifted_deg[near] * _BINS_PER_DEG).astype(np.intp)
        mass = np.bincount(bins, weights[near])
        total = np.bincount(bins, (weights * log_rteci)[near])
        model = self.log_rteci(np.arange(len(mass)) / _BINS_PER_DEG - _EDGES_DEG[:, None])
        # The mean squared error of each edge, but for a term that they all share.
        error = (model**2 @ mass - 2 * model @ total) / (mass.sum() + _INDEPENDENT_VALUES)
        log_prior = -(((_EDGES_DEG - _USUAL_EDGE_DEG) / _USUAL_SCATTER_DEG) ** 2) / 2
        log_posterior = log_prior - _INDEPENDENT_VALUES * error / 2
        posterior = np.exp(log_posterior - log_posterior.max())
        return float(_EDGES_DEG @ posterior / posterior.sum())
