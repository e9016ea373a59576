"""WGS 84 coordinates and the direction from a place to a satellite."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats

SEMI_MAJOR_AXIS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY2 = _FLATTENING * (2 - _FLATTENING)


def wrap_longitude_deg(lon_deg: ArrayLike) -> Floats:
    """Longitudes, or their differences, in [-180, 180)."""
    return (np.asarray(lon_deg, dtype=float) + 180.0) % 360.0 - 180.0


def geodetic_to_ecef(lat_deg: ArrayLike, lon_deg: ArrayLike, height_m: ArrayLike = 0.0) -> Floats:
    """Earth-fixed positions in metres, shape (..., 3)."""
    lat, lon, height = np.radians(lat_deg), np.radians(lon_deg), np.asarray(height_m)
    sin_lat = np.sin(lat)
    normal_m = SEMI_MAJOR_AXIS_M / np.sqrt(1 - _ECCENTRICITY2 * (sin_lat * sin_lat))
    from_axis_m = (normal_m + height) * np.cos(lat)
    x_m = from_axis_m * np.cos(lon)
    xyz_m = np.empty((*x_m.shape, 3), x_m.dtype)
    xyz_m[..., 0], xyz_m[..., 1] = x_m, from_axis_m * np.sin(lon)
    xyz_m[..., 2] = (normal_m * (1 - _ECCENTRICITY2) + height) * sin_lat
    return xyz_m


def ecef_to_geodetic(xyz_m: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude in degrees and height in metres of positions shaped (..., 3)."""
    xyz_m = np.asarray(xyz_m, dtype=float)
    x_m, y_m, z_m = xyz_m[..., 0], xyz_m[..., 1], xyz_m[..., 2]
    from_axis_m = np.hypot(x_m, y_m)
    lat = np.arctan2(z_m, from_axis_m * (1 - _ECCENTRICITY2))
    for _ in range(4):  # each pass gains a factor of 150, so four reach micrometres
        normal_m = SEMI_MAJOR_AXIS_M / np.sqrt(1 - _ECCENTRICITY2 * np.sin(lat) ** 2)
        lat = np.arctan2(z_m + _ECCENTRICITY2 * normal_m * np.sin(lat), from_axis_m)
    height_m = from_axis_m * np.cos(lat) + z_m * np.sin(lat) - SEMI_MAJOR_AXIS_M**2 / normal_m
    return np.degrees(lat), np.degrees(np.arctan2(y_m, x_m)), height_m


@lru_cache(maxsize=64)
def geodetic_of(x_m: float, y_m: float, z_m: float) -> tuple[float, float, float]:
    """`ecef_to_geodetic` of one place, which the work on a station asks for again and again."""
    lat_deg, lon_deg, height_m = ecef_to_geodetic((x_m, y_m, z_m))
    return float(lat_deg), float(lon_deg), float(height_m)


def enu_rotation(xyz_m: ArrayLike) -> Floats:
    """The 3 x 3 matrix whose rows are east, north and up at one earth-fixed position."""
    angles = np.radians(geodetic_of(*np.asarray(xyz_m, dtype=float).tolist())[:2])
    (sin_lat, sin_lon), (cos_lat, cos_lon) = np.sin(angles).tolist(), np.cos(angles).tolist()
    return np.array(
        [
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    )


def look_angles(observer_xyz_m: ArrayLike, target_xyz_m: ArrayLike) -> tuple[Floats, Floats]:
    """Azimuth (0 to 360, from north) and elevation in degrees of targets shaped (..., 3)."""
    sight_m = np.asarray(target_xyz_m) - np.asarray(observer_xyz_m)
    local_m = sight_m @ enu_rotation(observer_xyz_m).T
    return sight_angles(local_m[..., 0], local_m[..., 1], local_m[..., 2])


def sight_angles(east: Floats, north: Floats, up: Floats) -> tuple[Floats, Floats]:
    """Azimuth (0 to 360, from north) and elevation in degrees of vectors of any length."""
    # A remainder and `hypot` would each cost as much as all the rest.
    azimuth_deg = np.degrees(np.arctan2(east, north))
    elevation_deg = np.degrees(np.arctan2(up, np.sqrt(east * east + north * north)))
    return azimuth_deg + 360.0 * (azimuth_deg < 0), elevation_deg
