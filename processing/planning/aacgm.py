"""Altitude-adjusted corrected geomagnetic coordinates on the ground (AACGM-v2, Shepherd 2014).

Published auroral ovals are given in these. They are interpolated in a grid of unit vectors, which
has no seam and no pole. `benchmarks.make_aacgm` makes it. The maps keep El-Gizawy's dipole.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.geometry.magnetic import magnetic_local_time_h
from processing.geometry.timescale import DAY_S

GRID_FILE = Path(__file__).with_name("aacgm.npz")
YEARS = (1999, 2009, 2019, 2029)  # outside them, the nearest two are carried on for ten years
LATS_DEG = np.linspace(-90, 90, 73)
LONS_DEG = np.linspace(-180, 180, 73)
UNIT = 1e-4


@cache
def _grid() -> Floats:
    with np.load(GRID_FILE) as stored:
        return stored["steps"].cumsum(axis=2) * UNIT


@cache
def _equator() -> Floats:
    with np.load(GRID_FILE) as stored:
        return stored["equator"].astype(float)


def _year(time_gps_s: ArrayLike) -> Floats:
    return np.clip(1980 + np.asarray(time_gps_s) / DAY_S / 365.25, YEARS[0] - 10, YEARS[-1] + 10)


def magnetic_equator(lon_deg: ArrayLike, time_gps_s: ArrayLike) -> tuple[Floats, Floats]:
    """Its latitude at a longitude, and the field's declination there, in degrees east of north."""
    steps = (_year(time_gps_s) - YEARS[0]) / (YEARS[1] - YEARS[0])
    epoch = np.clip(steps, 0, len(YEARS) - 2).astype(int)
    node, east = np.divmod((np.asarray(lon_deg) + 180) % 360 / (LONS_DEG[1] - LONS_DEG[0]), 1)
    west = np.minimum(node.astype(int), len(LONS_DEG) - 2)

    def between(values: Floats) -> Floats:
        first, second = (
            values[at, west] * (1 - east) + values[at, west + 1] * east for at in (epoch, epoch + 1)
        )
        return first + (steps - epoch) * (second - first)

    return between(_equator()[:, 0]), between(_equator()[:, 1])


def to_aacgm(
    lat_deg: ArrayLike, lon_deg: ArrayLike, time_gps_s: ArrayLike
) -> tuple[Floats, Floats]:
    """Corrected latitude and longitude in degrees. The arguments broadcast, and must be finite."""
    given = _year(time_gps_s), np.asarray(lat_deg), (np.asarray(lon_deg) + 180) % 360 - 180
    cells, shares = [], []
    axes = map(np.asarray, (YEARS, LATS_DEG, LONS_DEG))
    for value, axis in zip(np.broadcast_arrays(*given), axes, strict=True):
        steps = (value - axis[0]) / (axis[1] - axis[0])
        cells.append(np.clip(steps, 0, len(axis) - 2).astype(int))
        shares.append((1 - (steps - cells[-1]), steps - cells[-1]))
    xyz = sum(
        _grid()[cells[0] + a, cells[1] + b, cells[2] + c]
        * np.asarray(shares[0][a] * shares[1][b] * shares[2][c])[..., None]
        for a, b, c in np.ndindex(2, 2, 2)
    )
    x, y, z = np.moveaxis(np.asarray(xyz), -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def aacgm_local_time_h(aacgm_lon_deg: ArrayLike, time_gps_s: ArrayLike) -> Floats:
    """Magnetic local time. Far out, where noon is defined, corrected longitude is the dipole's."""
    return magnetic_local_time_h(aacgm_lon_deg, time_gps_s)
