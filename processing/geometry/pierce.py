"""The thin-shell ionosphere: where a line of sight crosses it, and at what slant."""

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.constants import EARTH_RADIUS_KM
from processing.geometry.frames import wrap_longitude_deg


def _sin_zenith_at_shell(elevation_deg: ArrayLike, shell_height_km: float) -> Floats:
    return EARTH_RADIUS_KM / (EARTH_RADIUS_KM + shell_height_km) * np.cos(np.radians(elevation_deg))


def slant_to_vertical(elevation_deg: ArrayLike, shell_height_km: float) -> Floats:
    """The factor, at most 1, that turns slant TEC into vertical TEC."""
    return np.sqrt(1 - _sin_zenith_at_shell(elevation_deg, shell_height_km) ** 2)


def destination(
    lat_deg: ArrayLike, lon_deg: ArrayLike, azimuth_deg: ArrayLike, arc_deg: ArrayLike
) -> tuple[Floats, Floats]:
    """Latitude and longitude reached along a great circle; exact at and across the poles."""
    lat, azimuth, arc = np.radians(lat_deg), np.radians(azimuth_deg), np.radians(arc_deg)
    up, along = np.cos(arc), np.sin(arc)
    north, east = along * np.cos(azimuth), along * np.sin(azimuth)
    cos_lat, sin_lat = np.cos(lat), np.sin(lat)
    outward = up * cos_lat - north * sin_lat  # from the axis, in the start's meridian
    polar = up * sin_lat + north * cos_lat
    end_lat_deg = np.degrees(np.arctan2(polar, np.hypot(outward, east)))
    end_lon_deg = wrap_longitude_deg(np.degrees(np.arctan2(east, outward)) + np.asarray(lon_deg))
    if end_lat_deg.shape != end_lon_deg.shape:
        end_lat_deg = np.broadcast_to(end_lat_deg, end_lon_deg.shape).copy()
    return end_lat_deg, end_lon_deg


def pierce_point(
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
    azimuth_deg: ArrayLike,
    elevation_deg: ArrayLike,
    shell_height_km: float,
) -> tuple[Floats, Floats]:
    """Latitude and longitude, in [-180, 180), at which lines of sight cross the shell."""
    zenith_deg = np.degrees(np.arcsin(_sin_zenith_at_shell(elevation_deg, shell_height_km)))
    return destination(lat_deg, lon_deg, azimuth_deg, 90.0 - np.asarray(elevation_deg) - zenith_deg)


def great_circle_km(
    lat1_deg: ArrayLike,
    lon1_deg: ArrayLike,
    lat2_deg: ArrayLike,
    lon2_deg: ArrayLike,
    radius_km: float = EARTH_RADIUS_KM,
) -> Floats:
    """The distance along a sphere; add the shell's height to the radius to measure on the shell."""
    lat1, lat2 = np.radians(lat1_deg), np.radians(lat2_deg)
    across = np.sin(np.radians(np.subtract(lon2_deg, lon1_deg)) / 2)
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * across**2
    return 2 * radius_km * np.arcsin(np.sqrt(np.clip(haversine, 0.0, 1.0)))
