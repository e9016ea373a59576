"""Centred-dipole magnetic coordinates, with the pole taken from IGRF-14.

Magnetic longitude is in [-180, 180), and zero on the meridian through the south geographic pole.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.geometry.frames import wrap_longitude_deg
from processing.geometry.sun import subsolar_point
from processing.geometry.timescale import DAY_S

# Year and the Gauss coefficients g10, g11 and h11 in nT (IAGA).
_DIPOLE = np.array(
    [
        (1980, -29992.0, -1956.0, 5604.0),
        (1985, -29873.0, -1905.0, 5500.0),
        (1990, -29775.0, -1848.0, 5406.0),
        (1995, -29692.0, -1784.0, 5306.0),
        (2000, -29619.4, -1728.2, 5186.1),
        (2005, -29554.63, -1669.05, 5077.99),
        (2010, -29496.57, -1586.42, 4944.26),
        (2015, -29441.46, -1501.77, 4795.99),
        (2020, -29403.41, -1451.37, 4653.35),
        (2025, -29350.0, -1410.3, 4545.5),
    ]
)
_SECULAR_NT_PER_YEAR = (12.6, 10.0, -21.5)  # carries the last row forward


def dipole_pole(time_gps_s: ArrayLike) -> tuple[Floats, Floats]:
    """Latitude and longitude in degrees of the north geomagnetic pole, fixed within a GPS day."""
    day = np.floor(np.asarray(time_gps_s, dtype=float) / DAY_S)
    year = 1980 + (day + 5.5) / 365.25
    beyond_years = np.maximum(year - _DIPOLE[-1, 0], 0.0)
    g10, g11, h11 = (
        np.interp(year, _DIPOLE[:, 0], column) + rate * beyond_years
        for column, rate in zip(_DIPOLE.T[1:], _SECULAR_NT_PER_YEAR, strict=True)
    )
    return np.degrees(np.arctan2(-g10, np.hypot(g11, h11))), np.degrees(np.arctan2(-h11, -g11))


@lru_cache(maxsize=16)
def _pole_on(day: float) -> tuple[Floats, Floats]:
    return dipole_pole(day * DAY_S)


def _pole_of(time_gps_s: ArrayLike) -> tuple[Floats, Floats]:
    """As `dipole_pole`, but worked out once per distinct day. One day gives a single latitude."""
    days = np.floor(np.asarray(time_gps_s, dtype=float) / DAY_S)
    if not days.ndim:
        return _pole_on(float(days))
    if days.size and not np.count_nonzero(days != (first := days.item(0))):
        lat_deg, lon_deg = _pole_on(first)
        return lat_deg, np.full(days.shape, lon_deg)
    distinct, index = np.unique(days, return_inverse=True)
    lat_deg, lon_deg = dipole_pole(distinct * DAY_S)
    return lat_deg[index], lon_deg[index]


def _tilted(
    lat_deg: ArrayLike, lon_deg: ArrayLike, tilt_deg: Floats
) -> tuple[Floats, Floats, Floats]:
    """Unit vectors about a pole that is moved by `tilt_deg` down the zero meridian."""
    lat, lon, tilt = np.radians(lat_deg), np.radians(lon_deg), np.radians(tilt_deg)
    cos_lat, cos_tilt, sin_tilt = np.cos(lat), np.cos(tilt), np.sin(tilt)
    x, y, z = cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat)
    return x * cos_tilt - z * sin_tilt, y, x * sin_tilt + z * cos_tilt


def _angles_deg(x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
    return np.degrees(np.arctan2(z, np.sqrt(x * x + y * y))), np.degrees(np.arctan2(y, x))


def magnetic_vectors(
    lat_deg: ArrayLike, lon_deg: ArrayLike, time_gps_s: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """x, y and z of unit vectors: z is to the dipole's pole, and x to magnetic longitude 0."""
    pole_lat_deg, pole_lon_deg = _pole_of(time_gps_s)
    return _tilted(lat_deg, np.asarray(lon_deg) - pole_lon_deg, 90 - pole_lat_deg)


def to_magnetic(
    lat_deg: ArrayLike, lon_deg: ArrayLike, time_gps_s: ArrayLike
) -> tuple[Floats, Floats]:
    """Magnetic latitude and longitude in degrees. The arguments broadcast."""
    mag_lat_deg, mag_lon_deg = _angles_deg(*magnetic_vectors(lat_deg, lon_deg, time_gps_s))
    return mag_lat_deg, mag_lon_deg - 360.0 * (mag_lon_deg >= 180)


def to_geographic(
    mag_lat_deg: ArrayLike, mag_lon_deg: ArrayLike, time_gps_s: ArrayLike
) -> tuple[Floats, Floats]:
    """The inverse of `to_magnetic`."""
    pole_lat_deg, pole_lon_deg = np.broadcast_arrays(*_pole_of(time_gps_s))
    lat_deg, lon_deg = _angles_deg(*_tilted(mag_lat_deg, mag_lon_deg, pole_lat_deg - 90))
    return lat_deg, wrap_longitude_deg(lon_deg + pole_lon_deg)


def magnetic_local_time_h(mag_lon_deg: ArrayLike, time_gps_s: ArrayLike) -> Floats:
    """Hours from 0 to 24; it is 12 on the magnetic meridian under the sun."""
    _, noon_lon_deg = to_magnetic(*subsolar_point(time_gps_s), time_gps_s)
    return (12 + (np.asarray(mag_lon_deg) - noon_lon_deg) / 15) % 24
