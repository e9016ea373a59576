"""What each stretch of a day says about the offsets of its arcs, given a model of the sky.

A bias is the same at every elevation while the ionosphere's share grows with the slant, and that
is what tells them apart.
"""

import hashlib
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints, run_starts
from processing.constants import EARTH_RADIUS_KM
from processing.geometry.frames import geodetic_to_ecef, look_angles
from processing.geometry.magnetic import dipole_pole
from processing.geometry.pierce import pierce_point, slant_to_vertical
from processing.geometry.timescale import HOUR_S
from processing.tec.grid import VtecMaps
from processing.tec.levelling import LevelledTec

_SAMPLE_S = 600
BLOCK_S = 2 * HOUR_S
_LEASTBLOCK_SAMPLES = 12

# VTEC is taken as a random field with these scales, on top of a plane that may drift.
_EAST_KM = 3000.0
_NORTH_KM = 1500.0
_TIME_S = 2.0 * HOUR_S
_SMALL_SCALE_SHARE = 0.03
_FREE_VARIANCE = 1e3
_PLANE_VARIANCE = 1.0

_TECU_DECIMALS = 4  # a twentieth of what a RINEX phase resolves

# Equations from earlier calls, by their block's start. They serve while its samples are the same.
BlockMemory = dict[float, bytes]


@dataclass(frozen=True)
class Block:
    """Normal equations for the offsets of some arcs, up to an unknown variance."""

    arcs: Ints
    normal: Floats
    right: Floats
    squares: float
    samples: int

    def variance(self, offsets_tecu: Floats) -> float:
        """The variance that is left once every arc's offset is taken off."""
        own = offsets_tecu[self.arcs]
        return float(self.squares - 2 * own @ self.right + own @ self.normal @ own) / self.samples


def station_blocks(
    tec: LevelledTec, height_km: float, memory: BlockMemory | None = None
) -> list[Block]:
    """From the station's own data, with a smooth unknown VTEC around it eliminated."""
    memory = {} if memory is None else memory
    sample = _sample(tec)
    vertical = slant_to_vertical(sample.elevation_deg, height_km)
    places = _scaled_places(sample, height_km)
    blocks = []
    for rows in _block_rows(sample.time_gps_s):
        starts = run_starts(sample.arc[rows])
        # A pass is levelled anew as it grows, which leaves its shape within a block as it was.
        levels_tecu = sample.biased_tecu[rows[starts]]
        shape_tecu = sample.biased_tecu[rows] - levels_tecu[np.cumsum(starts) - 1]
        inputs = places[rows], vertical[rows], starts, shape_tecu.round(_TECU_DECIMALS) + 0.0
        digest = hashlib.sha256(b"".join(each.tobytes() for each in inputs)).digest()
        start_gps_s = float(sample.time_gps_s[rows[0]] // BLOCK_S * BLOCK_S)
        if not memory.get(start_gps_s, b"").startswith(digest):
            memory[start_gps_s] = digest + _products(*inputs).astype("<f8").tobytes()
        size = len(levels_tecu) + 1
        products = np.frombuffer(memory[start_gps_s][len(digest) :], "<f8").reshape(size, size)
        values = np.append(levels_tecu, 1.0)
        blocks.append(
            Block(
                arcs=sample.arc[rows[starts]],
                normal=products[:-1, :-1],
                right=products[:-1] @ values,
                squares=float(values @ products @ values),
                samples=len(rows),
            )
        )
    return blocks


def _products(places: Floats, vertical: Floats, starts: Bools, shape_tecu: Floats) -> Floats:
    """Weighted products of a column for each arc's offset and, last, one for the samples."""
    arc = np.cumsum(starts) - 1
    columns = np.column_stack([np.eye(arc[-1] + 1)[arc], shape_tecu]) * vertical[:, None]
    field = _field_covariance(places) + _SMALL_SCALE_SHARE**2 * np.eye(len(places))
    return columns.T @ np.linalg.solve(field, columns)


def map_blocks(tec: LevelledTec, maps: VtecMaps) -> list[Block]:
    """From the difference to a map; empty where the map does not cover the data."""
    sample = _sample(tec)
    vertical = maps.to_vertical(sample.elevation_deg)
    lat_deg, lon_deg = pierce_point(
        *_place(tec), sample.azimuth_deg, sample.elevation_deg, maps.shell_height_km
    )
    excess_tecu = sample.biased_tecu - maps.vtec_at(lat_deg, lon_deg, sample.time_gps_s) / vertical
    covered = np.isfinite(excess_tecu)
    sample, vertical, excess_tecu = sample.select(covered), vertical[covered], excess_tecu[covered]
    return [
        _block(sample.arc[rows], excess_tecu[rows], np.diag(vertical[rows] ** 2))
        for rows in _block_rows(sample.time_gps_s)
    ]


def _sample(tec: LevelledTec) -> LevelledTec:
    return tec.select(np.flatnonzero(run_starts(tec.arc, np.floor(tec.time_gps_s / _SAMPLE_S))))


def _place(tec: LevelledTec) -> tuple[float, float]:
    assert tec.site.geodetic is not None
    return tec.site.geodetic[:2]


def _block_rows(time_gps_s: Floats) -> list[Ints]:
    number = time_gps_s // BLOCK_S
    blocks = (np.flatnonzero(number == value) for value in np.unique(number))
    return [rows for rows in blocks if len(rows) >= _LEASTBLOCK_SAMPLES]


def _scaled_places(sample: LevelledTec, height_km: float) -> Floats:
    """Pierce points as magnetic east, magnetic north and time, each in its own scale; (n, 3)."""
    if not len(sample):
        return np.empty((0, 3))
    pole_m = geodetic_to_ecef(*dipole_pole(sample.time_gps_s[0]))
    north_deg, _ = look_angles(np.array(sample.site.xyz_m), pole_m)
    at_shell = np.arccos(slant_to_vertical(sample.elevation_deg, height_km))
    reach_km = EARTH_RADIUS_KM * (np.radians(90 - sample.elevation_deg) - at_shell)
    bearing = np.radians(sample.azimuth_deg - north_deg)
    east_km, north_km = reach_km * np.sin(bearing), reach_km * np.cos(bearing)
    return np.column_stack([east_km / _EAST_KM, north_km / _NORTH_KM, sample.time_gps_s / _TIME_S])


def _field_covariance(places: Floats) -> Floats:
    """A Matérn field of order 3/2 and unit variance, with a free level and a plane."""
    places = places - places.mean(axis=0)
    products = places @ places.T
    squares = np.diag(products)
    distance = np.sqrt(3 * np.maximum(squares[:, None] + squares - 2 * products, 0))
    return (1 + distance) * np.exp(-distance) + _PLANE_VARIANCE * products + _FREE_VARIANCE


def _block(arc: Ints, values_tecu: Floats, weights: Floats) -> Block:
    starts = np.flatnonzero(run_starts(arc))
    weighted = weights @ values_tecu
    return Block(
        arcs=arc[starts],
        normal=np.add.reduceat(np.add.reduceat(weights, starts), starts, axis=1),
        right=np.add.reduceat(weighted, starts),
        squares=float(values_tecu @ weighted),
        samples=len(arc),
    )
