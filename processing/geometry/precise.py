"""Positions and clocks between, and a little beyond, the epochs of SP3 files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.constants import SPEED_OF_LIGHT_M_S
from processing.geometry.dynamics import integrate
from processing.geometry.ephemerides import PreciseOrbits
from processing.grades import is_provisional

_NODES = 10  # of the interpolating polynomial
_FEWEST_NODES = 6
_OVERHANG_S = 900.0  # a daily file ends up to this long before midnight


@dataclass(frozen=True, eq=False)
class Track:
    """One satellite's run of epochs in one file, with never more than one missing in a row."""

    time_gps_s: Floats
    xyz_m: Floats
    clock_s: Floats
    predicted: Bools

    def outside_s(self, time_gps_s: Floats) -> Floats:
        """How far each time lies before the first epoch or after the last."""
        return np.abs(time_gps_s - self._nearest_gps_s(time_gps_s))

    @cached_property
    def overhang_s(self) -> float:
        """How far beyond its ends the polynomial is still good to metres."""
        return min(_OVERHANG_S, float(np.diff(self.time_gps_s).min()))

    def state(self, time_gps_s: Floats) -> Floats:
        """Rows of x, y, z in metres and the clock in seconds, with its relativistic term."""
        return _carried_on(self._anchored(time_gps_s))

    def _anchored(self, time_gps_s: Floats) -> Floats:
        """Rows of position, clock, velocity, and the seconds that are still to be travelled."""
        # Further out a polynomial runs wild, so the equations of motion take over from the end.
        nearest_gps_s = self._nearest_gps_s(time_gps_s)
        far = np.abs(time_gps_s - nearest_gps_s) > self.overhang_s
        anchor_gps_s = np.where(far, nearest_gps_s, time_gps_s)
        xyz_m, velocity_m_s = self._interpolate(anchor_gps_s)
        clock_s = np.interp(time_gps_s, self.time_gps_s, self.clock_s)
        clock_s -= 2 * (xyz_m * velocity_m_s).sum(axis=1) / SPEED_OF_LIGHT_M_S**2
        return np.column_stack([xyz_m, clock_s, velocity_m_s, time_gps_s - anchor_gps_s])

    def _nearest_gps_s(self, time_gps_s: Floats) -> Floats:
        return np.minimum(np.maximum(time_gps_s, self.time_gps_s[0]), self.time_gps_s[-1])

    @cached_property
    def _differences(self) -> Floats:
        """Newton's divided differences; shape (order, first epoch, 3)."""
        differences = [self.xyz_m]
        for order in range(1, min(_NODES, len(self.time_gps_s))):
            spans_s = self.time_gps_s[order:] - self.time_gps_s[:-order]
            differences.append((differences[-1][1:] - differences[-1][:-1]) / spans_s[:, None])
        return np.array([each[: len(differences[-1])] for each in differences])

    def _interpolate(self, time_gps_s: Floats) -> tuple[Floats, Floats]:
        """Position and velocity from Newton's form of the polynomial through the nearest epochs."""
        count = len(self._differences)
        first = np.searchsorted(self.time_gps_s, time_gps_s) - count // 2
        first = np.minimum(np.maximum(first, 0), len(self.time_gps_s) - count)
        since_s = (time_gps_s - self.time_gps_s[first + np.arange(count)[:, None]])[..., None]
        differences = self._differences.take(first, axis=1)
        xyz_m, velocity_m_s = np.zeros((2, len(first), 3))
        for order in reversed(range(count)):
            velocity_m_s = velocity_m_s * since_s[order] + xyz_m
            xyz_m = xyz_m * since_s[order] + differences[order]
        return xyz_m, velocity_m_s


def tracks_by_satellite(files: Sequence[PreciseOrbits]) -> dict[str, list[Track]]:
    """Every track, the best first: measured before predicted, final before rapid, the newest."""
    tracks: dict[str, list[Track]] = {}
    rapid: dict[Track, bool] = {}
    for orbits in files:
        for satellite, track in _tracks(orbits):
            tracks.setdefault(satellite, []).append(track)
            rapid[track] = is_provisional(orbits.source)
    for own in tracks.values():
        own.sort(key=lambda t: (t.predicted.mean(), rapid[t], -t.time_gps_s[0], t.xyz_m.tobytes()))
    return tracks


def _tracks(orbits: PreciseOrbits) -> Iterator[tuple[str, Track]]:
    if len(orbits.time_gps_s) < _FEWEST_NODES:
        return
    interval_s = np.median(np.diff(orbits.time_gps_s))
    for row, satellite in enumerate(orbits.satellite.tolist()):
        known = np.flatnonzero(np.isfinite(orbits.xyz_m[row, :, 0]))
        gaps = np.flatnonzero(np.diff(orbits.time_gps_s[known]) > 2.5 * interval_s)
        for run in np.split(known, gaps + 1):
            if len(run) >= _FEWEST_NODES:
                columns = orbits.xyz_m[row, run], orbits.clock_s[row, run]
                yield satellite, Track(orbits.time_gps_s[run], *columns, orbits.predicted[row, run])


def precise_state(tracks: Sequence[Track], time_gps_s: Floats, reach_s: float | None) -> Floats:
    """As `Track.state`, from the nearest track within reach (None: its overhang), else NaN."""
    return precise_states({0: tracks}, np.zeros(len(time_gps_s), int), time_gps_s, reach_s)


def precise_states(
    tracks_by_prn: Mapping[int, Sequence[Track]],
    prn: Ints,
    time_gps_s: Floats,
    reach_s: float | None,
) -> Floats:
    """The same for several satellites, which are carried beyond their tracks together."""
    anchored = np.full((len(time_gps_s), 8), np.nan)
    for number, tracks in tracks_by_prn.items():
        if not len(own := np.flatnonzero(prn == number)):
            continue
        outside_s = np.array([track.outside_s(time_gps_s[own]) for track in tracks])
        best = outside_s.argmin(axis=0)
        for index, track in enumerate(tracks):
            limit_s = track.overhang_s if reach_s is None else reach_s
            if len(rows := own[(best == index) & (outside_s[index] <= limit_s)]):
                anchored[rows] = track._anchored(time_gps_s[rows])
    return _carried_on(anchored)


def _carried_on(anchored: Floats) -> Floats:
    """Positions and clocks at the wanted times, from the rows of `Track._anchored`."""
    xyz_m, velocity_m_s, span_s = anchored[:, :3], anchored[:, 4:7], np.nan_to_num(anchored[:, 7])
    xyz_m = integrate(xyz_m, velocity_m_s, np.zeros_like(xyz_m), span_s)
    return np.column_stack([xyz_m, anchored[:, 3]])
