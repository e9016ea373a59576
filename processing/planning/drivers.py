"""What drives the ionosphere, as it was known at each moment: Kp, the solar wind and OVATION."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Bools, Floats
from processing.formats.geomagnetic import BIN_S, FORECAST, GeomagneticIndices
from processing.geometry.timescale import HOUR_S
from processing.planning.climate import USUAL_KP

INPUTS = ("solar_wind", "ovation")  # optional: a model uses one only once it has helped

_BIN_S = BIN_S["kp"]
_KP_MEMORY_S = 15 * HOUR_S
_BINS_BACK = 4


@dataclass(frozen=True)
class Drivers:
    """Times are GPS seconds. A plan that is issued at a whole hour hears nothing later."""

    kp: Mapping[float, float] = field(default_factory=dict)  # measured, by its bin's start
    # By the hour at which it was at hand, and the start of the bin that it is for.
    kp_forecast: Mapping[tuple[float, float], float] = field(default_factory=dict)
    # For each of INPUTS, by the hour at which it was at hand: ln(its value / its usual value).
    inputs: Mapping[str, Mapping[float, float]] = field(default_factory=dict)

    @classmethod
    def from_indices(cls, files: Iterable[GeomagneticIndices]) -> "Drivers":
        """Measured Kp alone, since a file does not say when its forecasts were made."""
        kp: dict[float, float] = {}
        for file in files:
            rows = (file.index == "kp") & (file.status != FORECAST)
            kp.update(zip(file.time_gps_s[rows].tolist(), file.value[rows].tolist(), strict=True))
        return cls(kp)

    def expected_kp(self, issued_gps_s: ArrayLike, time_gps_s: ArrayLike) -> Floats:
        """The forecast that was at hand; else the last finished bin's Kp, fading to the usual."""
        pairs, back = np.unique(
            np.asarray(issued_gps_s) + 1j * np.asarray(time_gps_s), return_inverse=True
        )
        return np.array([self._expected_kp(p.real, p.imag) for p in pairs.tolist()])[back]

    def _expected_kp(self, issued_gps_s: float, time_gps_s: float) -> float:
        forecast = self.kp_forecast.get((issued_gps_s, time_gps_s // _BIN_S * _BIN_S))
        if forecast is not None:
            return forecast
        if (start_gps_s := self._last_bin(issued_gps_s)) is None:
            return USUAL_KP
        kept = np.exp(-max(time_gps_s - start_gps_s - _BIN_S, 0) / _KP_MEMORY_S)
        return float(USUAL_KP + kept * (self.kp[start_gps_s] - USUAL_KP))

    def _last_bin(self, issued_gps_s: float) -> float | None:
        starts = ((issued_gps_s // _BIN_S - back) * _BIN_S for back in range(1, _BINS_BACK + 1))
        return next((start for start in starts if start in self.kp), None)

    def has_kp(self, issued_gps_s: Floats) -> Bools:
        """Whether any was measured in the half day before."""
        hours, back = np.unique(issued_gps_s, return_inverse=True)
        return np.array([self._last_bin(hour) is not None for hour in hours.tolist()], bool)[back]

    def input_at(self, name: str, issued_gps_s: Floats) -> Floats:
        """Zero, which is the usual value, where there was none."""
        hours, back = np.unique(issued_gps_s, return_inverse=True)
        known = self.inputs.get(name, {})
        return np.array([known.get(hour, 0.0) for hour in hours.tolist()])[back]
