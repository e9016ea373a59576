"""The windows that stations measured as high, which no smoothing may take away."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.arrays import Bools, Floats, Ints, run_starts
from processing.constants import EARTH_RADIUS_KM
from processing.indices.table import WINDOW_S, RteciTable
from processing.maps.estimate import station_numbers

if TYPE_CHECKING:
    from scipy.spatial import KDTree

# Between pierce points. One moves some 30 km in half a window, which leaves about the correlation
# distance of a disturbed sky for the way between a user and the station.
REACH_KM = 75.0
# The reach shrinks to nothing for a ray that crosses the measured one at this angle. Most of its
# path lies elsewhere, and it is then more often not high.
_WIDEST_ANGLE_DEG = 45.0
# More than half of the high rays are still high one and two windows later.
_HELD_WINDOWS = 2

_STEP_DEG, _LOG_STEP = 0.01, 0.001
_CELL_DEG = 2
_NARROW_CELLS_DEG = 66  # nearer the poles, a cell may be narrower than the reach
# So many pairs of point and peak cost less than a tree, at once or for each window asked.
_MOST_PAIRS = 100_000


@dataclass(frozen=True, eq=False)
class Peaks:
    """Rows of window number, latitude, longitude and log(RTECI / high threshold), in steps.

    Azimuth and elevation in degrees follow. Without them a peak holds in every direction.
    """

    rows: NDArray[np.int32]  # shape (peaks, 6) or (peaks, 4)

    @classmethod
    def of(
        cls, table: RteciTable, start_gps_s: float, lags_s: Mapping[str, float] | None = None
    ) -> Self:
        """The high windows that reach `start_gps_s` or beyond.

        A station's newest window also stands for the ten minutes after it, which is when a live
        user asks. A station that lags on a live map has its past shifted by `lags_s`, as the
        field there has, so that another station's file does not end the hold after a burst.
        """
        values, window = table.rteci_30s_tecu_s, np.floor(table.time_gps_s / WINDOW_S)
        placed = np.isfinite(table.ipp_lat_deg + table.ipp_lon_deg)
        high = np.flatnonzero((values > table.settings.high_tecu_s) & placed)
        if not len(high):
            return cls(np.empty((0, 4), np.int32))
        codes, station = station_numbers(table)
        runs, newest = np.flatnonzero(run_starts(station)), np.full(len(codes), -np.inf)
        np.maximum.at(newest, station[runs], np.maximum.reduceat(window, runs))
        held = high[window[high] == newest[station[high]]]
        row = np.concatenate([high, np.tile(held, _HELD_WINDOWS)])
        later = np.repeat(np.arange(_HELD_WINDOWS + 1), [len(high)] + [len(held)] * _HELD_WINDOWS)
        lag = np.array([(lags_s or {}).get(code, 0) // WINDOW_S for code in codes])[station]
        lagging = high[lag[high] > 0]
        row, later = np.concatenate([row, lagging]), np.concatenate([later, lag[lagging]])
        columns = (
            window[row] + later,
            np.rint(table.ipp_lat_deg[row] / _STEP_DEG),
            np.rint(table.ipp_lon_deg[row] / _STEP_DEG),
            np.ceil(np.log(values[row] / table.settings.high_tecu_s) / _LOG_STEP),
        )
        angles_deg = np.rint([table.azimuth_deg[row], table.elevation_deg[row]])
        directions = angles_deg if np.isfinite(angles_deg).all() else ()
        rows = np.column_stack([*columns, *directions]).astype(np.int32)
        rows = rows[rows[:, 0] >= start_gps_s // WINDOW_S]
        rows = rows[np.lexsort(_packed(rows))]  # so that the order of the table is no matter
        return cls(rows[run_starts(*rows.T)])

    @cached_property
    def _points_km(self) -> Floats:
        window = self.rows[:, 0] - self.rows[0, 0]
        return _points_km(window, *(self.rows[:, 1:3].T * _STEP_DEG), *self.rows[:, 4:].T)

    @cached_property
    def _trees(self) -> dict[int, "KDTree"]:
        return {}

    @cached_property
    def _reached(self) -> Bools:
        """By `_cells`: those with a peak, and their neighbours."""
        reached = np.zeros((180 // _CELL_DEG + 1, 360 // _CELL_DEG), bool)
        reached[_cells(*(self.rows[:, 1:3].T * _STEP_DEG))] = True
        for axis in (0, 1):
            reached = reached | np.roll(reached, 1, axis) | np.roll(reached, -1, axis)
        is_polar = np.abs(np.arange(len(reached)) * _CELL_DEG - 90) >= _NARROW_CELLS_DEG
        reached[is_polar] = reached[is_polar].any(axis=1, keepdims=True)
        return reached

    def may_reach(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> Bools:
        """A quick test, which is false only where no peak is in reach at any time."""
        return self._reached[_cells(lat_deg, lon_deg)]

    def _nearest(self, points_km: Floats) -> tuple[Floats, Ints]:
        """The distance in km from each point to its nearest peak, if in reach, and that peak."""
        axes = points_km.shape[1]
        peaks_km = self._points_km[:, :axes]
        pairs = max(len(points_km), 10) * len(peaks_km)
        if pairs <= _MOST_PAIRS:
            peak = _nearest_of(points_km, peaks_km)
        elif pairs <= _MOST_PAIRS * len(windows_km := np.unique(points_km[:, 3])):
            peak = np.zeros(len(points_km), np.intp)
            for window_km in windows_km.tolist():
                first, end = peaks_km[:, 3].searchsorted([window_km - 1, window_km + 1]).tolist()
                if end > first:
                    own = points_km[:, 3] == window_km
                    peak[own] = first + _nearest_of(points_km[own], peaks_km[first:end])
        else:
            if axes not in self._trees:
                from scipy.spatial import KDTree

                self._trees[axes] = KDTree(peaks_km)
            return self._trees[axes].query(points_km, distance_upper_bound=REACH_KM)
        return np.linalg.norm(points_km - peaks_km[peak], axis=1), peak

    def excess(
        self, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats, *angles_deg: Floats
    ) -> Floats:
        """The least log(RTECI / high threshold) at each point; -inf out of every peak's reach.

        It falls from the nearest peak's own value to just above zero at `REACH_KM`. Without
        `angles_deg`, which are azimuth and elevation, it is that of the worst direction.
        """
        if self.rows.shape[1] == 4 or not np.isfinite(angles_deg).all():
            angles_deg = ()
        found = np.full(lat_deg.shape, -np.inf)
        window = time_gps_s // WINDOW_S
        asked = self.may_reach(lat_deg, lon_deg) & np.isfinite(lat_deg + lon_deg + window)
        if asked.any():
            sights = (each[asked] for each in (lat_deg, lon_deg, *angles_deg))
            points_km = _points_km(window[asked] - self.rows[0, 0], *sights)
            apart_km, peak = self._nearest(points_km)
            near = apart_km < REACH_KM
            values = np.full(len(near), -np.inf)
            steps = self.rows[peak[near], 3] * (1 - (apart_km[near] / REACH_KM) ** 2)
            values[near] = np.maximum(steps, 1) * _LOG_STEP
            found[asked] = values
        return found


def _packed(rows: NDArray[np.int32]) -> Ints:
    """Two keys for `lexsort` that order the rows as all their columns would."""
    columns = rows.T.astype(np.int64)
    place = (columns[0] * 2**16 + columns[1]) * 2**17 + columns[2]
    rest = reduce(lambda key, column: key * 2**11 + column, columns[3:])
    return np.array([rest, place])


def _nearest_of(points_km: Floats, peaks_km: Floats) -> Ints:
    # |a - b|², less the |a|² that all of a point's pairs share.
    squares = points_km @ (-2 * peaks_km.T)
    squares += (peaks_km**2).sum(axis=1)
    return squares.argmin(axis=1)


def _cells(lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Ints, Ints]:
    """The row and column of each place, on a coarse grid. NaN gets the first."""
    row = np.fmin(np.fmax(np.add(lat_deg, 90) / _CELL_DEG, 0), 180 // _CELL_DEG).astype(int)
    return row, np.fmax(np.mod(lon_deg, 360) / _CELL_DEG, 0).astype(int) % (360 // _CELL_DEG)


def _points_km(
    window: NDArray[np.number], lat_deg: Floats, lon_deg: Floats, *angles_deg: NDArray[np.number]
) -> Floats:
    """Earth-fixed, with a fourth axis that puts different windows out of each other's reach.

    With azimuth and elevation, three more do so for rays that cross too steeply.
    """
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    outward = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    axes = [*(EARTH_RADIUS_KM * axis for axis in outward), window * 2 * REACH_KM]
    if angles_deg:
        azimuth, elevation = np.radians(angles_deg)
        level = np.cos(elevation)
        sight = np.array([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])
        axes += [*(sight * REACH_KM / (2 * np.sin(np.radians(_WIDEST_ANGLE_DEG) / 2)))]
    return np.column_stack(axes)
