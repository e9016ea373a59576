"""Kernel sums `Σ w_i x_i` of values at RTECI windows, over magnetic coordinates and time.

The weight `w` is that of "Weights" in docs/methods/maps.md. Each window counts at its nearest node
of the lattice. The weight is a product of three factors, so the sum is taken one direction at a
time, and its cost follows the area covered more than the number of stations.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processing.arrays import Floats, Ints, run_slices
from processing.constants import EARTH_RADIUS_KM
from processing.indices.table import RteciTable
from processing.maps.estimate import middles_gps_s
from processing.maps.lattice import (
    COLUMNS,
    LAT_STEP_DEG,
    LON_STEP_DEG,
    ROW_LAT_DEG,
    ROWS,
    Lattice,
    nearest_node,
)

Singles = NDArray[np.float32]
Quantity = NDArray[np.floating]  # one value for each window

_CUT_OFF = 3.0  # widths beyond which a kernel is exactly zero
_KM_PER_DEG = np.radians(EARTH_RADIUS_KM)
# Only the auroral zone is drawn out along magnetic parallels. Equatorial bubbles are not, so
# between these magnetic latitudes a kernel that is long from east to west becomes round.
_ROUND_TO_STRETCHED_DEG = (25.0, 45.0)
_MASSES_KEPT = 10  # enough for a nowcast and a forecast, which have some kernels in common
_TILE_ROWS, _TILE_COLUMNS = 16, 60  # 8° by 120°


@dataclass(frozen=True)
class Kernel:
    """A weight that is 1 at its centre: Gaussian in space, and exponential in time."""

    north_km: float  # N: the Gaussian's standard deviation along a magnetic meridian
    east_km: float  # E: that along a magnetic parallel, in the auroral zone
    time_s: float  # T: the time in which the weight falls to 1/e

    # In time too the weight ends. Even this far out it avoids subnormal numbers, which are slow.
    oldest_widths: ClassVar[float] = 20.0

    def across_rows(self, to_rows: Ints, from_rows: Ints) -> Singles:
        """`G(Δnorth / N)` between worldwide rows; shape (to_rows, from_rows)."""
        return _weights(self.north_km, self.east_km).north[to_rows[:, None], from_rows]

    def along_rows(self, rows: Ints) -> Singles:
        """`G(Δeast / E)` in each row at each difference of columns; shape (rows, COLUMNS)."""
        return _weights(self.north_km, self.east_km).east[rows, 0]

    def across_times(self, to_gps_s: Floats, from_gps_s: Floats) -> Singles:
        """`exp(-|Δt| / T)`; shape (to_gps_s, from_gps_s)."""
        widths = np.abs(to_gps_s[:, None] - from_gps_s) / self.time_s
        return (np.exp(-widths) * (widths < self.oldest_widths)).astype(np.float32)


class _Weights(NamedTuple):
    """A kernel's weights in space, by worldwide row and column."""

    north: Singles  # [r, s] is that of row s in row r
    east: Singles  # [r, d, j] is that of a column d + j to the east, in row r; d may be negative
    rows_felt: int  # on either side
    columns_felt: list[int]  # on either side, in each row


@lru_cache(maxsize=32)
def _weights(north_km: float, east_km: float) -> _Weights:
    north = _bell(np.abs(np.arange(1 - ROWS, ROWS)) * LAT_STEP_DEG * _KM_PER_DEG / north_km)
    lat_deg = np.abs(ROW_LAT_DEG[:, None])
    half_angle = np.radians(np.arange(COLUMNS) * LON_STEP_DEG) / 2
    chord_km = 2 * EARTH_RADIUS_KM * np.cos(np.radians(lat_deg)) * np.sin(half_angle)
    widths_km = min(north_km, east_km), east_km
    east = _bell(chord_km / np.interp(lat_deg, _ROUND_TO_STRETCHED_DEG, widths_km))
    return _Weights(
        north=sliding_window_view(north, ROWS)[::-1],
        east=sliding_window_view(np.hstack([east, east[:, :-1]]), COLUMNS, axis=1),
        rows_felt=int(np.count_nonzero(north)) // 2,
        columns_felt=(np.count_nonzero(east, axis=1) // 2).tolist(),
    )


def _bell(widths: Floats) -> Singles:
    """`G`: a Gaussian, lowered and rescaled to end at the cut-off."""
    floor = np.exp(-(_CUT_OFF**2) / 2)
    gaussian = np.exp(-(np.minimum(widths, 2 * _CUT_OFF) ** 2) / 2)
    return (np.maximum(gaussian - floor, 0) / (1 - floor)).astype(np.float32)


def lattice_around(table: RteciTable, reach: Kernel, times_gps_s: Floats) -> Lattice:
    """The rows and columns in which `reach` can feel any of the table's points."""
    row, column = (
        _distinct(each)[0] for each in nearest_node(table.mag_lat_deg, table.mag_lon_deg)
    )
    rows = np.flatnonzero(reach.across_rows(np.arange(ROWS), row).any(axis=1))
    felt = reach.along_rows(rows).sum(axis=0)
    columns = np.flatnonzero(felt[(np.arange(COLUMNS)[:, None] - column) % COLUMNS].any(axis=1))
    return Lattice(rows, columns, times_gps_s)


def _distinct(numbers: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with `return_inverse`, for small whole numbers and without sorting."""
    occurs = np.zeros(numbers.max(initial=0) + 1, bool)
    occurs[numbers] = True
    [distinct] = occurs.nonzero()
    slots = np.empty(len(occurs), np.intp)
    slots[distinct] = np.arange(len(distinct))
    return distinct, slots[numbers]


class _Tile(NamedTuple):
    """Nodes that are summed together: few enough to feel only data near them, and fit the cache."""

    slots: tuple[slice, slice]  # of its rows and columns in their lattice
    rows: Ints  # worldwide; shape (rows, 1)
    columns: Ints  # worldwide; shape (columns,), or (rows, columns) if each row has its own
    limits: tuple[int, int, int, int]  # the first and last row, and the first and last column

    @classmethod
    def of(cls, slots: tuple[slice, slice], rows: Ints, columns: Ints) -> Self:
        limits = int(rows[0]), int(rows[-1]), int(columns.min()), int(columns.max())
        return cls(slots, rows[:, None], columns, limits)


def _tile_slots(lattice: Lattice) -> Iterator[tuple[slice, slice]]:
    def runs(numbers: Ints, span: int) -> list[slice]:
        """Of equal spans, since a sliver costs nearly as much as a whole tile."""
        extent = int(numbers[-1] - numbers[0]) + 1 if len(numbers) else 1
        return run_slices((numbers - numbers[:1]) * max(round(extent / span), 1) // extent)

    return product(runs(lattice.rows, _TILE_ROWS), runs(lattice.columns, _TILE_COLUMNS))


class Binned:
    """A table's windows placed at their nearest nodes, to be summed there or on `lattice`.

    The mass is the sum of the weights alone, and so counts windows. A place is a row and column
    that has a window at any time, and a cell is a place at a time at which it has one.
    """

    def __init__(self, table: RteciTable, lattice: Lattice) -> None:
        self._aim(lattice)
        self._masses: dict[tuple[type, float, float, float], Singles] = {}  # at the windows
        world_row, world_column = nearest_node(table.mag_lat_deg, table.mag_lon_deg)
        (rows, row), (columns, column) = _distinct(world_row), _distinct(world_column)
        middles = middles_gps_s(table)
        times_gps_s = np.unique(middles)
        time = times_gps_s.searchsorted(middles)
        self.occupied = Lattice(rows, columns, times_gps_s)  # the least that holds every window
        self.slots = row, time, column  # of each window, in `occupied`

        places, self._place = _distinct(row * COLUMNS + world_column)
        self._places = len(places)
        cells, self._cell = _distinct(self._place * len(times_gps_s) + time)
        self._cell_place = cells // max(len(times_gps_s), 1)
        self._cell_time = cells - self._cell_place * len(times_gps_s)
        self._counts = np.bincount(self._cell).astype(np.float32)

        # The place at each occupied row and worldwide column. Where there is none it is a spare
        # one, the last, which holds zeros.
        place_at = np.full((len(rows), COLUMNS), self._places)
        place_at.flat[places] = np.arange(self._places)
        self._place_at = np.hstack([place_at, place_at])  # twice, so that a slice can cross 180°
        is_place = place_at < self._places
        self._rows: list[int] = rows.tolist()
        self._westmost: list[int] = is_place.argmax(axis=1).tolist()
        self._eastmost: list[int] = (COLUMNS - 1 - is_place[:, ::-1].argmax(axis=1)).tolist()
        self._window_tiles, node_of_place, self._nodes = [], np.empty(len(places) + 1, int), 0
        for tile, own in self._tiles_of_places():
            self._window_tiles.append((tile, slice(self._nodes, self._nodes + own.size)))
            node_of_place[own.ravel()] = np.arange(self._nodes, self._nodes + own.size)
            self._nodes += own.size
        self._node = node_of_place[self._place]  # of each window, counted through the tiles

    def on(self, lattice: Lattice) -> Self:
        """The same windows, to be summed on another lattice."""
        other = copy(self)
        other._aim(lattice)
        return other

    def _aim(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._lattice_tiles = [
            _Tile.of(slots, lattice.rows[slots[0]], lattice.columns[slots[1]])
            for slots in _tile_slots(lattice)
        ]

    def _tiles_of_places(self) -> Iterator[tuple[_Tile, Ints]]:
        """Tiles with only the columns that each row needs, and the place at each of their nodes."""
        for slots in _tile_slots(self.occupied):
            columns = self.occupied.columns[slots[1]]
            places = self._place_at[slots[0], columns]
            if most := (places < self._places).sum(axis=1).max():
                needed = places.argsort(axis=1)[:, :most]  # the spare place sorts last
                tile = _Tile.of(slots, self.occupied.rows[slots[0]], columns[needed])
                yield tile, np.sort(places, axis=1)[:, :most]

    def mass(self, kernel: Kernel, times_gps_s: Floats | None = None) -> Singles:
        """`Σ w` on the lattice, at its own times or those given; shape (rows, times, columns)."""
        times_gps_s = self._lattice.times_gps_s if times_gps_s is None else times_gps_s
        return self._on_lattice(kernel, self._in_time(kernel, [self._counts], times_gps_s))[0]

    def mass_and_sums(self, kernel: Kernel, *quantities: Quantity) -> Singles:
        """`Σ w` and each `Σ w x` on the lattice; shape (1 + quantities, rows, times, columns)."""
        cells = [self._counts, *map(self._by_cell, quantities)]
        return self._on_lattice(kernel, self._in_time(kernel, cells, self._lattice.times_gps_s))

    def at_windows(self, kernel: Kernel, *quantities: Quantity) -> Singles:
        """`mass_and_sums` at each window's own node and time; shape (1 + quantities, windows)."""
        shape = type(kernel), kernel.north_km, kernel.east_km, kernel.time_s
        cells = list(map(self._by_cell, quantities))
        if shape in self._masses:
            return np.array([self._masses[shape], *self._at_windows(kernel, cells)])
        found = self._at_windows(kernel, [self._counts, *cells])
        if len(self._masses) < _MASSES_KEPT:
            self._masses[shape] = found[0]
        return np.array(found)

    def _at_windows(self, kernel: Kernel, cells: list[Singles]) -> list[Singles]:
        if not cells:
            return []
        sums = self._in_time(kernel, cells, self.occupied.times_gps_s)
        _, count, times = sums.shape
        result = np.empty((self._nodes, count * times), np.float32)
        for tile, nodes in self._window_tiles:
            self._in_space(kernel, sums, tile, result[nodes])
        first = self._node * (count * times) + self.slots[1]
        return [result.ravel()[slot * times :].take(first) for slot in range(count)]

    def mass_by_group(self, kernel: Kernel, group: Ints, groups: int, weights: Singles) -> Singles:
        """Each group's weighted windows, summed in space alone; shape (rows, groups, columns)."""
        shape = self._places + 1, 1, groups
        sums = np.bincount(self._place * groups + group, weights, math.prod(shape))
        return self._on_lattice(kernel, sums.astype(np.float32).reshape(shape))[0]

    def _by_cell(self, quantity: Quantity) -> Singles:
        return np.bincount(self._cell, quantity).astype(np.float32)

    def _in_time(self, kernel: Kernel, cells: list[Singles], to_gps_s: Floats) -> Singles:
        """From sums by cell to each place's sums over time; shape (places + 1, sums, times)."""
        places, count, times = self._places + 1, len(cells), len(self.occupied.times_gps_s)
        dense = np.zeros(places * count * times, np.float32)
        first = self._cell_place * (count * times) + self._cell_time
        for slot, values in enumerate(cells):
            dense[slot * times :][first] = values
        weights = kernel.across_times(to_gps_s, self.occupied.times_gps_s)
        sums = dense.reshape(places * count, times) @ weights.T.copy()
        return sums.reshape(places, count, len(to_gps_s))

    def _on_lattice(self, kernel: Kernel, sums: Singles) -> Singles:
        (rows, _, columns), (_, count, times) = self._lattice.shape, sums.shape
        result = np.empty((count, rows, times, columns), np.float32)
        by_node = result.transpose(1, 3, 0, 2)
        for tile in self._lattice_tiles:
            nodes = np.empty(by_node[tile.slots].shape, np.float32)
            self._in_space(kernel, sums, tile, nodes)
            by_node[tile.slots] = nodes
        return result

    def _in_space(self, kernel: Kernel, sums: Singles, tile: _Tile, nodes: Singles) -> None:
        """From the shape (places + 1, ...) into one tile's `nodes`, row by row."""
        weights = _weights(kernel.north_km, kernel.east_km)
        near, west, width = self._felt(weights, *tile.limits)
        if width <= 0:
            nodes[:] = 0
            return
        source = sums.take(self._place_at[near, west : west + width], axis=0)
        north = weights.north[tile.rows, self.occupied.rows[near]]
        by_row = (north @ source.reshape(len(source), -1)).reshape(len(north), width, -1)
        east = weights.east[tile.rows, west - tile.columns, :width]
        np.matmul(east, by_row, out=nodes.reshape(*east.shape[:2], -1))

    def _felt(
        self, weights: _Weights, south: int, north: int, west: int, east: int
    ) -> tuple[slice, int, int]:
        """The data that a tile feels: occupied rows, the first column, and how many columns."""
        near = slice(
            bisect_left(self._rows, south - weights.rows_felt),
            bisect_right(self._rows, north + weights.rows_felt),
        )
        if near.start == near.stop:
            return near, 0, 0
        felt = max(weights.columns_felt[south : north + 1])
        west, east = west - felt, east + felt
        westmost, eastmost = min(self._westmost[near]), max(self._eastmost[near])
        if west >= 0 and east < COLUMNS:
            west, east = max(west, westmost), min(east, eastmost)
        elif east - west >= eastmost - westmost:  # across 180°, and no fewer than all with data
            west, east = westmost, eastmost
        return near, west % COLUMNS, east - west + 1
