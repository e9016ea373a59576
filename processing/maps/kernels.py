"""Kernel sums of scattered values over magnetic latitude, magnetic longitude and time.

Values are binned on the lattice and smoothed one direction at a time, so the cost follows the
area covered and hardly depends on the number of stations.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, Ints
from processing.constants import EARTH_RADIUS_KM
from processing.indices.table import RteciTable
from processing.maps.estimate import middles_gps_s
from processing.maps.lattice import (
    COLUMNS,
    LON_STEP_DEG,
    ROW_LAT_DEG,
    Lattice,
    nearest_node,
)

Singles = NDArray[np.float32]

_CUT_OFF = 3.0  # widths beyond which a kernel is exactly zero
_KM_PER_DEG = np.radians(EARTH_RADIUS_KM)
# Only the auroral zone is drawn out along magnetic parallels. Equatorial bubbles are not, so
# between these magnetic latitudes a kernel that is long from east to west becomes round.
_ROUND_TO_STRETCHED_DEG = (25.0, 45.0)


@dataclass(frozen=True)
class Kernel:
    """A weight that is 1 at its centre: Gaussian in space, and exponential in time."""

    north_km: float
    east_km: float
    time_s: float

    # In time too the weight ends. Even this far out it avoids subnormal numbers, which are slow.
    oldest_widths: ClassVar[float] = 20.0

    def across_rows(self, to_rows: Ints, from_rows: Ints) -> Singles:
        apart_deg = ROW_LAT_DEG[to_rows, None] - ROW_LAT_DEG[from_rows]
        return _bell(apart_deg * _KM_PER_DEG / self.north_km)

    def along_rows(self, rows: Ints) -> Singles:
        """The weight in each row at each difference of columns; shape (rows, COLUMNS)."""
        lat_deg = np.abs(ROW_LAT_DEG[rows, None])
        half_angle = np.radians(np.arange(COLUMNS) * LON_STEP_DEG) / 2
        chord_km = 2 * EARTH_RADIUS_KM * np.cos(np.radians(lat_deg)) * np.sin(half_angle)
        widths_km = min(self.north_km, self.east_km), self.east_km
        return _bell(chord_km / np.interp(lat_deg, _ROUND_TO_STRETCHED_DEG, widths_km))

    def across_times(self, to_gps_s: Floats, from_gps_s: Floats) -> Singles:
        widths = np.abs(to_gps_s[:, None] - from_gps_s) / self.time_s
        return np.where(widths < self.oldest_widths, np.exp(-widths), 0).astype(np.float32)


def _bell(widths: Floats) -> Singles:
    floor = np.exp(-(_CUT_OFF**2) / 2)
    return (np.maximum(np.exp(-(widths**2) / 2) - floor, 0) / (1 - floor)).astype(np.float32)


def lattice_around(table: RteciTable, reach: Kernel, times_gps_s: Floats) -> Lattice:
    """The rows and columns in which `reach` can feel any of the table's points."""
    row, column = map(np.unique, nearest_node(table.mag_lat_deg, table.mag_lon_deg))
    rows = np.flatnonzero(reach.across_rows(np.arange(len(ROW_LAT_DEG)), row).any(axis=1))
    felt = reach.along_rows(rows).sum(axis=0)
    columns = np.flatnonzero(felt[(np.arange(COLUMNS)[:, None] - column) % COLUMNS].any(axis=1))
    return Lattice(rows, columns, times_gps_s)


class Binned:
    """A table's rows placed at their nearest nodes, ready to be smoothed onto a lattice."""

    def __init__(self, table: RteciTable, lattice: Lattice) -> None:
        row, column = nearest_node(table.mag_lat_deg, table.mag_lon_deg)
        self._rows, row = np.unique(row, return_inverse=True)
        self._columns, column = np.unique(column, return_inverse=True)
        self._times_gps_s, window = np.unique(middles_gps_s(table), return_inverse=True)
        self._shape = len(self._rows), len(self._times_gps_s), len(self._columns)
        self._cells = np.ravel_multi_index((row, window, column), self._shape)
        self._row, self._column = row, column
        self._counts = self._by_cell(None)
        self._apart = (self._columns[:, None] - lattice.columns) % COLUMNS
        self._lattice = lattice

    def mass(self, kernel: Kernel) -> Singles:
        """The summed weight of the rows at each node; shape (rows, times, columns)."""
        return self._smooth(kernel, self._counts[None])[0]

    def mass_and_sums(self, kernel: Kernel, *quantities: Floats) -> Singles:
        """`mass`, stacked on the weighted sum of each quantity, which has one value per row."""
        return self._smooth(kernel, np.array([self._counts, *map(self._by_cell, quantities)]))

    def mass_by_group(self, kernel: Kernel, group: Ints, groups: int, weights: Singles) -> Singles:
        """Each group's weighted rows, summed in space alone; shape (rows, groups, columns)."""
        shape = len(self._rows), groups, len(self._columns)
        cells = np.ravel_multi_index((self._row, group, self._column), shape)
        sums = np.bincount(cells, weights, math.prod(shape)).astype(np.float32)
        return self._smooth_in_space(kernel, sums.reshape(1, *shape))[0]

    def _by_cell(self, values: Floats | None) -> Singles:
        sums = np.bincount(self._cells, values, math.prod(self._shape))
        return sums.reshape(self._shape).astype(np.float32)

    def _smooth(self, kernel: Kernel, sums: Singles) -> Singles:
        in_time = kernel.across_times(self._lattice.times_gps_s, self._times_gps_s)
        return self._smooth_in_space(kernel, in_time @ sums)

    def _smooth_in_space(self, kernel: Kernel, sums: Singles) -> Singles:
        lattice, rows = self._lattice, len(self._lattice.rows)
        count, from_rows, times, from_columns = sums.shape
        sums = sums.reshape(count, from_rows, times * from_columns)
        sums = kernel.across_rows(lattice.rows, self._rows) @ sums
        along = np.take(kernel.along_rows(lattice.rows), self._apart, axis=1)
        return sums.reshape(count, rows, times, from_columns) @ along
