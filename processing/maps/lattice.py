"""The part of a worldwide lattice in magnetic coordinates that lies near the data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, Ints

LAT_STEP_DEG = 0.5
LON_STEP_DEG = 2.0
ROWS = round(180 / LAT_STEP_DEG) + 1
COLUMNS = round(360 / LON_STEP_DEG)
ROW_LAT_DEG = np.linspace(-90, 90, ROWS)


def nearest_node(mag_lat_deg: Floats, mag_lon_deg: Floats) -> tuple[Ints, Ints]:
    """The worldwide row and column of each point."""
    row = np.rint((mag_lat_deg + 90) / LAT_STEP_DEG).astype(np.intp)
    column = np.rint((mag_lon_deg + 180) / LON_STEP_DEG).astype(np.intp)
    return row, column % COLUMNS


@dataclass(frozen=True, eq=False)
class Lattice:
    """Chosen rows and columns, which need not be adjacent, at a few times.

    Values on it are arrays of shape (rows, times, columns). Leaving rows and columns out, rather
    than cutting a box, serves separate networks and the antimeridian alike.
    """

    rows: Ints  # rising; row r lies at magnetic latitude -90° + r * LAT_STEP_DEG
    columns: Ints  # rising; column c lies at magnetic longitude -180° + c * LON_STEP_DEG
    times_gps_s: Floats  # rising

    @classmethod
    def enclosing(cls, mag_lat_deg: Floats, mag_lon_deg: Floats) -> Self:
        """The rows and columns that `interpolate` reads for these points; it has no times."""
        finite = np.isfinite(mag_lat_deg + mag_lon_deg)
        rows, _ = _bracket((mag_lat_deg[finite] + 90) / LAT_STEP_DEG)
        columns, _ = _bracket((mag_lon_deg[finite] + 180) / LON_STEP_DEG)
        return cls(np.unique(rows[rows < ROWS]), np.unique(columns % COLUMNS), np.empty(0))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.rows), len(self.times_gps_s), len(self.columns)

    @cached_property
    def row_slot(self) -> Ints:
        """The place in `rows` of each worldwide row; -1 for those left out."""
        return _slots(self.rows, ROWS + 1)

    @cached_property
    def column_slot(self) -> Ints:
        return _slots(self.columns, COLUMNS)

    @cached_property
    def _row_start(self) -> Ints:
        """Where each worldwide row begins among the nodes of a `padded` array."""
        rows, times, columns = self.shape
        return self.row_slot % (rows + 1) * (times * (columns + 1))

    @cached_property
    def _column_place(self) -> Ints:
        return self.column_slot % (len(self.columns) + 1)

    def padded(self, values: NDArray[Any]) -> NDArray[np.float32]:
        """`values` with a last row and column of NaN, which is where the slot -1 leads."""
        rows, times, columns, *rest = values.shape
        padded = np.full((rows + 1, times, columns + 1, *rest), np.nan, np.float32)
        padded[:-1, :, :-1] = values
        return padded

    def interpolate(
        self,
        padded: NDArray[np.float32],
        mag_lat_deg: Floats,
        mag_lon_deg: Floats,
        time_gps_s: Floats,
    ) -> Floats:
        """Shape (n, k) from `padded` (rows + 1, times, columns + 1, k) at n finite points.

        Linear in each direction, NaN beside a NaN node, and held before and after the times.
        """
        _, frames, columns, depth = padded.shape
        position = np.empty((3, len(mag_lat_deg)))
        position[0] = (mag_lat_deg + 90) / LAT_STEP_DEG
        position[1] = np.interp(time_gps_s, self.times_gps_s, np.arange(frames))
        position[2] = (mag_lon_deg + 180) / LON_STEP_DEG
        node, weight = _bracket(position)
        # Taken by one flat index, which is several times as fast as by three.
        row = self._row_start.take(node[:, 0])
        frame = np.minimum(node[:, 1], frames - 1) * columns
        column = self._column_place.take(node[:, 2], mode="wrap")
        corners = padded.reshape(-1, depth).take(row[:, None, None] + frame[:, None] + column, 0)
        weights = weight[:, None, None, 0] * weight[:, None, 1] * weight[:, 2]
        values = np.empty((len(mag_lat_deg), depth))
        for k in range(depth):
            values[:, k] = np.add.reduce(corners[..., k] * weights, axis=(0, 1, 2))
        return values


def _slots(chosen: Ints, size: int) -> Ints:
    slots = np.full(size, -1, np.intp)
    slots[chosen] = np.arange(len(chosen))
    return slots


def _bracket(position: Floats) -> tuple[Ints, Floats]:
    """The nodes on either side of each position, and their weights; both of shape (2, ...)."""
    below = position.astype(np.intp)
    share = position - below
    return np.array([below, below + 1]), np.array([1 - share, share])
