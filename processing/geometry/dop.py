"""Dilution of precision: how much the spread of the satellites magnifies range errors."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats

_UNKNOWNS = 4  # east, north, up, and one clock for all constellations
_WORST_VARIANCE = 1e9


@dataclass(frozen=True)
class Dop:
    gdop: float
    pdop: float
    hdop: float
    vdop: float


def dilution(azimuth_deg: Floats, elevation_deg: Floats) -> Dop | None:
    """The DOP of equally weighted satellites; None if they fix no position."""
    if len(azimuth_deg) < _UNKNOWNS:
        return None
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    sight = np.array([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])
    # With the clock taken out, 3 x 3 equations are left. NumPy's inverse is slow to call.
    mean = np.add.reduce(sight, axis=1) / len(level)
    sight -= mean[:, None]
    (ee, en, eu), (_, nn, nu), (_, _, uu) = (sight @ sight.T).tolist()
    minors = nn * uu - nu * nu, ee * uu - eu * eu, ee * nn - en * en
    across = eu * nu - en * uu, en * nu - eu * nn, en * eu - ee * nu
    determinant = ee * minors[0] + en * across[0] + eu * across[1]
    if min(minors) <= 0 or determinant * _WORST_VARIANCE <= max(sum(minors), 1e-9):
        return None
    east, north, up = (minor / determinant for minor in minors)
    e, n, u = mean.tolist()
    mixed = 2 * (e * n * across[0] + e * u * across[1] + n * u * across[2]) / determinant
    clock = 1 / len(level) + e * e * east + n * n * north + u * u * up + mixed
    horizontal = east + north
    return Dop((horizontal + up + clock) ** 0.5, (horizontal + up) ** 0.5, horizontal**0.5, up**0.5)
