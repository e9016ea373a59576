"""What the field misses along a line of sight, by simple kriging of its residuals.

The field puts all activity on one thin shell. Auroral irregularities fill hundreds of kilometres
of height and lie along the magnetic field, so rays through one pierce point differ, while parallel
rays from stations some way apart err alike. Symbols in backquotes are those of "Equations" in
docs/methods/maps.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.arrays import Floats, Ints, run_starts
from processing.constants import EARTH_RADIUS_KM
from processing.geometry.magnetic import magnetic_vectors
from processing.indices.table import WINDOW_S, RteciTable
from processing.maps.estimate import middles_gps_s, station_numbers
from processing.maps.kernels import Singles
from processing.maps.memo import Memo, remembered

# The constants come from the auroral zone, so the correction fades out between these latitudes.
_AURORAL_DEG = (50.0, 45.0)
_TRACK_S, _TRACKS = 1800.0, 2  # each station's last hour, in halves
# Tracks in one cell of this size tell the same. Merging them bounds a dense network's cost.
_CELL = np.array([150, 250, 250, 200, 200, 200, 3])
# A ray is kriged from at most so many tracks: those nearest the middle of its group of tracks.
_MOST_TRACKS, _MOST_IN_GROUP = 600, 150
# This share of the moderate threshold is added on both sides, so receiver noise has little say.
_NOISE_SHARE = 0.2
_CHUNK = 256  # rays at once, which keeps their weights in the processor's cache
_THOUSANDTHS = 1000.0
_UNITS = np.repeat([EARTH_RADIUS_KM, _THOUSANDTHS], 3)  # of `_coordinates`
_PLACE, _WINDOW, _RESIDUAL, _COUNT = slice(0, 6), 6, 7, 8


@dataclass(frozen=True)
class RayKernel:
    """How alike two rays' residuals are: Gaussian in place and direction, exponential in time."""

    north_km: float
    east_km: float
    angle_deg: float
    time_s: float
    damping: float  # the variance of one window's own noise, against that which rays share
    least_damping: float  # what is left of it in the mean of any number of windows
    gain: float = 1.0  # the field has already drawn its own windows part of the way


@dataclass(frozen=True, eq=False)
class Rays:
    """The residual of each track, which is half an hour of one satellite at one station.

    A row of `tracks` holds the six `_coordinates`, the windows from `end_gps_s` back to its middle,
    the residual in thousandths, and its count of windows. Weights are solved for when first asked.
    """

    tracks: NDArray[np.int16]
    end_gps_s: float
    shell_height_km: float
    kernel: RayKernel

    @classmethod
    def of(
        cls,
        table: RteciTable,
        quoted_tecu_s: Floats,
        end_gps_s: float,
        kernel: RayKernel,
        memo: Memo | None = None,
    ) -> Self | None:
        """From the windows and what the field quotes for each. None without an auroral ray."""
        if not (found := remembered(memo, _measured_tracks, table, end_gps_s)):
            return None
        rows, starts, tracks = found[0], found[1], found[2].copy()
        noise_tecu_s = _NOISE_SHARE * table.settings.moderate_tecu_s
        quoted = np.add.reduceat(quoted_tecu_s[rows] + noise_tecu_s, starts) / tracks[:, _COUNT]
        tracks[:, _RESIDUAL] = _THOUSANDTHS * np.log((tracks[:, _RESIDUAL] + noise_tecu_s) / quoted)
        if len(tracks) > _MOST_TRACKS:
            cells = (tracks[:, :_RESIDUAL] // _CELL).astype(int)
            cells -= cells.min(axis=0)
            tracks = _merged(tracks, np.ravel_multi_index(cells.T, cells.max(axis=0) + 1))
        whole = np.rint(tracks).clip(-(2**15), 2**15 - 1).astype(np.int16)
        return cls(whole, end_gps_s, table.settings.shell_height_km, kernel)

    @staticmethod
    def may_change(mag_lat_deg: Floats) -> bool:
        """False only if `change` is nil for them all. The margin is for the pole's drift."""
        return bool(np.count_nonzero(np.abs(mag_lat_deg) > _AURORAL_DEG[1] - 0.1))

    def change(
        self,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        time_gps_s: ArrayLike,
        azimuth_deg: ArrayLike,
        elevation_deg: ArrayLike,
    ) -> Floats:
        """`κ`, to be added to log RTECI; nil for a ray with no direction. The arguments broadcast.

        Asking the same rays at several times costs little more than at one.
        """
        sight = np.broadcast_arrays(lat_deg, lon_deg, azimuth_deg, elevation_deg)
        place, share = _coordinates([*map(np.ravel, sight)], self.end_gps_s, self.shell_height_km)
        asked = ((share > 0) & np.isfinite(np.add.reduce(place, axis=1))).nonzero()[0]
        points, by_age = self._scaled(place[asked]), np.zeros((len(share), len(self._ages)))
        points = _as_left(points)
        group = (points @ self._middles_as_right).argmax(axis=1)
        for number in np.bincount(group).nonzero()[0].tolist():
            tracks, weights = self._solved(number)
            [members] = (group == number).nonzero()
            for start in range(0, len(members), _CHUNK):
                rows = members[start : start + _CHUNK]
                by_age[asked[rows]] = _alike(points[rows], tracks) @ weights
        by_age = (by_age * np.fmax(share, 0)[:, None]).reshape(*sight[0].shape, len(self._ages))
        age = (self.end_gps_s - np.asarray(time_gps_s)) / WINDOW_S
        return (by_age * self._lasting(age)).sum(axis=-1)

    def _lasting(self, age: Floats) -> Floats:
        """The weight in time of each of `_ages`, along a new last axis."""
        return np.exp(-np.abs(age[..., None] - self._ages) * WINDOW_S / self.kernel.time_s)

    def _scaled(self, place: NDArray[np.number]) -> Singles:
        kernel, angle = self.kernel, _THOUSANDTHS * np.radians(self.kernel.angle_deg)
        widths = kernel.north_km, kernel.east_km, kernel.east_km, angle, angle, angle
        return ((place - self._centre) / widths).astype(np.float32)

    @cached_property
    def _centre(self) -> Floats:
        return self.tracks[:, _PLACE].mean(axis=0)

    @cached_property
    def _ages(self) -> Ints:
        return np.unique(self.tracks[:, _WINDOW])

    @cached_property
    def _points(self) -> Singles:
        return self._scaled(self.tracks[:, _PLACE])

    @cached_property
    def _middles(self) -> Singles:
        if len(self._points) <= _MOST_TRACKS:
            return self._points[:1]
        return np.array([group.mean(axis=0) for group in _halved(self._points)])

    @cached_property
    def _middles_as_right(self) -> Singles:
        return _as_right(self._middles)

    @cached_property
    def _solutions(self) -> dict[int, tuple[Singles, Singles]]:
        return {}

    def _solved(self, group: int) -> tuple[Singles, Singles]:
        """The group's tracks, `_as_right`, and their weights, each in the column of its age."""
        if group not in self._solutions:
            from scipy.linalg.lapack import sposv

            away = ((self._points - self._middles[group]) ** 2).sum(axis=1)
            rows = away.argsort(kind="stable")[:_MOST_TRACKS]
            points, tracks, kernel = self._points[rows], self.tracks[rows], self.kernel
            is_of_age = (tracks[:, _WINDOW, None] == self._ages).astype(np.float32)
            shared = _alike(_as_left(points), right := _as_right(points))
            shared *= self._lasting(tracks[:, _WINDOW]).astype(np.float32) @ is_of_age.T
            shared.flat[:: len(rows) + 1] += kernel.damping / tracks[:, _COUNT]
            shared.flat[:: len(rows) + 1] += kernel.least_damping
            residuals = kernel.gain * tracks[:, _RESIDUAL] / _THOUSANDTHS
            weights = sposv(shared.T, residuals, lower=True, overwrite_a=True)[1]
            self._solutions[group] = right, weights[:, None] * is_of_age
        return self._solutions[group]


def _measured_tracks(table: RteciTable, end_gps_s: float) -> tuple[Ints, Ints, Floats] | None:
    """The table's rows in order of track, where each track starts among them, and the tracks.

    In place of its residual a track holds its mean RTECI in TECU/s.
    """
    codes, station = station_numbers(table)
    runs, newest_gps_s = np.flatnonzero(run_starts(station)), np.zeros(len(codes))
    np.maximum.at(newest_gps_s, station[runs], np.maximum.reduceat(table.time_gps_s, runs))
    # Counted from each station's own end, so that another's file does not cut its tracks anew.
    part = ((newest_gps_s[station] - table.time_gps_s) / _TRACK_S).astype(int)
    is_placed = np.isfinite(table.azimuth_deg + table.elevation_deg + table.ipp_lat_deg)
    is_auroral = np.abs(table.mag_lat_deg) > _AURORAL_DEG[1]
    rows = np.flatnonzero((part < _TRACKS) & is_placed & is_auroral)
    if not len(rows):
        return None
    satellite = table.satellite[rows].astype("U3").view(np.uint32).reshape(-1, 3)
    keys = (station * _TRACKS + part)[rows] << 24 | satellite @ (1 << 16, 1 << 8, 1)
    order = keys.argsort(kind="stable")
    rows, starts = rows[order], np.flatnonzero(run_starts(keys[order]))
    sight = table.ipp_lat_deg, table.ipp_lon_deg, table.azimuth_deg, table.elevation_deg
    height_km = table.settings.shell_height_km
    place = _coordinates([each[rows] for each in sight], end_gps_s, height_km)[0]
    age = (end_gps_s - middles_gps_s(table)[rows]) / WINDOW_S
    windows = np.array([*place.T, age, table.rteci_30s_tecu_s[rows], np.ones(len(rows))])
    tracks = np.add.reduceat(windows, starts, axis=1).T
    tracks[:, :_COUNT] /= tracks[:, _COUNT, None]
    return rows, starts, tracks


def _coordinates(
    sight: Sequence[Floats], time_gps_s: float, shell_height_km: float
) -> tuple[Floats, Floats]:
    """Shape (n, 6), and each ray's share of the correction.

    They are the pierce point's way north and its place in the plane of its magnetic parallel, in
    km, and the Earth-fixed direction in thousandths. The angles are those at the station.
    """
    lat_deg, lon_deg, azimuth_deg, elevation_deg = sight
    lat, azimuth, elevation = np.radians([lat_deg, azimuth_deg, elevation_deg])
    up, level = np.sin(elevation), np.cos(elevation)
    zenith = np.arcsin(level * EARTH_RADIUS_KM / (EARTH_RADIUS_KM + shell_height_km))
    arc = np.pi / 2 - elevation - zenith
    # The station's latitude, by undoing `pierce_point`. Within some 9° of a pole two stations fit
    # and the lower is taken, for data and questions alike.
    north, east = np.cos(azimuth), np.sin(azimuth)
    cos_arc, sin_arc = np.cos(arc), np.sin(arc)
    sine = np.sin(lat) / np.sqrt(cos_arc**2 + (sin_arc * north) ** 2)
    foot = _arcsin(sine) - np.arctan2(sin_arc * north, cos_arc)
    cos_foot, sin_foot = np.cos(foot), np.sin(foot)
    turn = np.arctan2(sin_arc * east, cos_arc * cos_foot - sin_arc * north * sin_foot)
    outward = up * cos_foot - level * north * sin_foot
    meridian, eastward = np.radians(lon_deg) - turn, level * east
    cos_lon, sin_lon = np.cos(meridian), np.sin(meridian)
    direction = (
        outward * cos_lon - eastward * sin_lon,
        outward * sin_lon + eastward * cos_lon,
        up * sin_foot + level * north * cos_foot,
    )

    x, y, z = magnetic_vectors(lat_deg, lon_deg, time_gps_s)
    mag_lat = _arcsin(z)
    place, mag_lat_deg = np.array([mag_lat, x, y, *direction]).T, np.degrees(mag_lat)
    share = np.interp(np.abs(mag_lat_deg), _AURORAL_DEG[::-1], (0, 1))
    return place * _UNITS, share


def _arcsin(sine: Floats) -> Floats:
    return np.arcsin(np.minimum(np.maximum(sine, -1), 1))


def _merged(tracks: Floats, keys: Ints) -> Floats:
    """The mean of the rows of each key, weighted by their counts, which are summed."""
    order = keys.argsort(kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    counts = np.add.reduceat(tracks[order, _COUNT], starts)
    means = np.add.reduceat((tracks * tracks[:, _COUNT, None])[order], starts) / counts[:, None]
    means[:, _COUNT] = counts
    return means


def _halved(points: Singles) -> list[Singles]:
    """Compact groups, by cutting across the widest axis until they are small enough."""
    if len(points) <= _MOST_IN_GROUP:
        return [points]
    ordered = points[points[:, points.var(axis=0).argmax()].argsort(kind="stable")]
    return [group for half in np.array_split(ordered, 2) for group in _halved(half)]


def _as_left(points: Singles) -> Singles:
    """`_as_left(a) @ _as_right(b)` is minus half the squared distance of each pair."""
    left = np.ones((len(points), points.shape[1] + 2), points.dtype)
    left[:, :-2], left[:, -2] = points, np.add.reduce(points * points, axis=1) / -2
    return left


def _as_right(points: Singles) -> Singles:
    return _as_left(points).T[[*range(points.shape[1]), -1, -2]]


def _alike(left: Singles, right: Singles) -> Singles:
    closeness = left @ right
    # The floor avoids subnormal numbers, which are slow.
    return np.exp(np.maximum(closeness, -20, out=closeness), out=closeness)
