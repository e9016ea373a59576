"""Makes `processing/planning/aacgm.npz` from the package aacgmv2, which the product does not need.

    .venv/bin/python -m benchmarks.make_aacgm

AACGM-v2 (Shepherd 2014) is undefined on the ground near the magnetic equator, where field lines
never reach the dipole's equatorial plane. Such nodes are filled along their meridian.
"""

from datetime import datetime

import aacgmv2
import numpy as np

from processing.planning.aacgm import GRID_FILE, LATS_DEG, LONS_DEG, UNIT, YEARS


def vectors(year: int) -> np.ndarray:
    """Shaped (latitude, longitude, 3): each node's direction in corrected coordinates."""
    lats, lons = np.meshgrid(LATS_DEG, LONS_DEG, indexing="ij")
    found = aacgmv2.convert_latlon_arr(lats.ravel(), lons.ravel(), 0, datetime(year, 1, 1))
    lat, lon = (np.radians(each).reshape(lats.shape) for each in found[:2])
    xyz = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    for column in xyz.reshape(len(LATS_DEG), -1).T:
        known = np.isfinite(column)
        column[:] = np.interp(LATS_DEG, LATS_DEG[known], column[known])
    return xyz


def equator(year: int) -> np.ndarray:
    """Shaped (2, longitude): the latitude of the field lines' tops, and their bearing, in degrees.

    Both come from the two feet of the lines that reach about 850 km.
    """
    mag_lons = np.arange(-180.0, 180.0, 2.0)
    (north_lat, north_lon, _), (south_lat, south_lon, _) = (
        aacgmv2.convert_latlon_arr(np.full(180, lat), mag_lons, 0, datetime(year, 1, 1), "A2G")
        for lat in (20.0, -20.0)
    )
    east = (north_lon - south_lon + 180) % 360 - 180
    lat, lon = (north_lat + south_lat) / 2, south_lon + east / 2
    bearing = np.degrees(np.arctan2(east * np.cos(np.radians(lat)), north_lat - south_lat))
    known = np.isfinite(lat)
    return np.array([np.interp(LONS_DEG, lon[known], v[known], period=360) for v in (lat, bearing)])


if __name__ == "__main__":
    grid = np.rint(np.array([vectors(year) for year in YEARS]) / UNIT).astype(np.int16)
    np.savez_compressed(
        GRID_FILE,
        steps=np.diff(grid, axis=2, prepend=np.int16(0)),
        equator=np.array([equator(year) for year in YEARS], np.float32),
    )
    print(f"{GRID_FILE.name}: {GRID_FILE.stat().st_size} bytes")
