"""The positions that a receiver, or RTKLIB, gave epoch by epoch."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from processing.arrays import Floats, Ints, Table


class Quality(IntEnum):
    """The kind of solution, numbered as in RTKLIB's column Q."""

    FIXED = 1
    FLOAT = 2
    SBAS = 3
    DGPS = 4
    SINGLE = 5
    PPP = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class Track(Table):
    """A row per epoch, at strictly rising GPS times. Coordinates are earth-fixed."""

    time_gps_s: Floats
    x_m: Floats
    y_m: Floats
    z_m: Floats
    quality: Ints
    satellites: Ints
    source: str = ""
    base_xyz_m: tuple[float, float, float] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def xyz_m(self) -> Floats:
        """Shaped (epochs, 3)."""
        return np.column_stack([self.x_m, self.y_m, self.z_m])

    def centre_m(self) -> Floats:
        """Where a receiver that stood still was: the median, of the fixed epochs if any are."""
        fixed = self.quality == Quality.FIXED
        return np.median(self.xyz_m[fixed] if fixed.any() else self.xyz_m, axis=0)

    def errors_m(self, true_xyz_m: Floats) -> Floats:
        """Each epoch's distance from the true position, in three dimensions."""
        return np.linalg.norm(self.xyz_m - true_xyz_m, axis=1)

    def likely_use(self) -> str:
        """The most exacting kind of work that a twentieth of the epochs show."""
        for use, qualities in (
            ("rtk", [Quality.FIXED, Quality.FLOAT]),
            ("ppp", [Quality.PPP]),
            ("dgps", [Quality.DGPS, Quality.SBAS]),
        ):
            if np.isin(self.quality, qualities).mean() >= 0.05:
                return use
        return "single"
