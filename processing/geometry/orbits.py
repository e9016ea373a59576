"""Where satellites are, from any mix of navigation and SP3 files."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Bools, Floats, Ints, Strings
from processing.constants import SYSTEM_NAMES
from processing.content import Content
from processing.errors import InputError
from processing.geometry import frames
from processing.geometry.broadcast import Broadcast
from processing.geometry.ephemerides import Navigation, PreciseOrbits
from processing.geometry.precise import precise_states, tracks_by_satellite
from processing.geometry.timescale import DAY_S, HOUR_S

# How far from its epochs a file still gives directions. Positions are then a kilometre or two
# out, which moves a pierce point by tens of metres.
REACH_S = 4 * HOUR_S

_GRID_S = 300
_NODES_PER_DAY = DAY_S // _GRID_S
_PRNS = 100
_GRIDS_KEPT = 5  # each holds one day
_SPANS_KEPT = 64
# By a letter's code, its constellation's place in a grid. The last place has no orbits.
_PLACES = np.full(129, len(SYSTEM_NAMES))
_PLACES[[*map(ord, SYSTEM_NAMES)]] = range(len(SYSTEM_NAMES))


class Orbits:
    """Joins orbit files. No result depends on their order, or on how times are cut into calls.

    A position comes from SP3 where one spans the time, else from the nearest broadcast record.
    A `satellite` argument is one name such as `G05`, or an array with a name for each time.
    """

    def __init__(self, contents: Iterable[Content] = ()) -> None:
        contents = list(contents)
        self._navigation = [item for item in contents if isinstance(item, Navigation)]
        precise = [item for item in contents if isinstance(item, PreciseOrbits)]
        self._tracks = tracks_by_satellite(precise)
        self._broadcasts: dict[str, Broadcast] = {}
        self._group_delays_s: dict[str, dict[str, float]] = {}
        self._grids: dict[int, tuple[Floats, Bools]] = {}
        self._covered: dict[tuple[float, float, str], bool] = {}
        self.contents: tuple[Content, ...] = (*self._navigation, *precise)
        self.simulated = any(item.simulated for item in self.contents)
        self.warnings = tuple(warning for item in self.contents for warning in item.warnings)

    def satellites(self) -> list[str]:
        """Every satellite that has an orbit at some time, sorted."""
        return list(self._satellites)

    @cached_property
    def _satellites(self) -> list[str]:
        return [
            f"{system}{prn:02d}" for system in sorted(SYSTEM_NAMES) for prn in self._prns(system)
        ]

    def positions_m(
        self, satellite: str | Strings, time_gps_s: ArrayLike, *, rough: bool = False
    ) -> Floats:
        """Positions (n, 3), each in the earth-fixed frame of its own time; NaN where not covered.

        They are good to metres. `rough` reaches `REACH_S` from the data, good to kilometres.
        """
        return self._states(satellite, time_gps_s, rough)[:, :3]

    def clock_s(self, satellite: str | Strings, time_gps_s: ArrayLike) -> Floats:
        """How far each satellite's clock is ahead, with relativity and without group delay."""
        return self._states(satellite, time_gps_s, rough=False)[:, 3]

    def rough_states(self, satellite: str | Strings, time_gps_s: ArrayLike) -> Floats:
        """Rows of x, y, z in metres and the clock in seconds; as quick and far as directions."""
        return self._gridded_m(satellite, time_gps_s, 4)

    def accurate(self, satellite: str | Strings, time_gps_s: ArrayLike) -> Bools:
        """Where `positions_m` has a position, told without computing it."""
        letter, prn, times = _rows(satellite, time_gps_s)
        valid = np.zeros(len(times), dtype=bool)
        for system in SYSTEM_NAMES:
            rows = letter == ord(system)
            if rows.any() and (broadcast := self._broadcast(system)):
                valid[rows] = broadcast.nearest(prn[rows], times[rows], None) >= 0
        for name, tracks in self._tracks.items():
            rows = (letter == ord(name[0])) & (prn == int(name[1:]))
            for track in tracks if rows.any() else ():
                valid[rows] |= track.outside_s(times[rows]) <= track.overhang_s
        return valid

    def healthy(self, satellite: str | Strings, time_gps_s: ArrayLike) -> Bools:
        """False where the nearest broadcast record warns against the satellite."""
        letter, prn, times = _rows(satellite, time_gps_s)
        healthy = np.ones(len(times), dtype=bool)
        for system in SYSTEM_NAMES:
            rows = letter == ord(system)
            if rows.any() and (broadcast := self._broadcast(system)):
                healthy[rows] = ~broadcast.flagged(prn[rows], times[rows], REACH_S)
        return healthy

    def group_delays_s(self, satellite: str) -> dict[str, float]:
        """Broadcast group delays by name, as sent; empty if there are none.

        GPS and QZSS have `TGD`, Galileo `BGD_E5a` and `BGD_E5b`, BeiDou `TGD1` and `TGD2`.
        """
        if satellite not in self._group_delays_s:
            broadcast = self._broadcast(satellite[0])
            found = broadcast.group_delays_s(int(satellite[1:])) if broadcast else {}
            self._group_delays_s[satellite] = found
        return dict(self._group_delays_s[satellite])

    @cached_property
    def glonass_channels(self) -> dict[int, int]:
        """Frequency channel by slot. SP3 files have none."""
        broadcast = self._broadcast("R")
        return broadcast.channels() if broadcast else {}

    def covers(self, start_gps_s: float, end_gps_s: float, systems: str = "GRECJ") -> bool:
        """Whether some satellite of these constellations has a direction at every time."""
        asked, covered = (start_gps_s, end_gps_s, systems), self._covered
        if asked not in covered:  # a network's stations all ask the same
            covered = dict([*covered.items(), (asked, self._covers(*asked))][-_SPANS_KEPT:])
            self._covered = covered
        return covered[asked]

    def _covers(self, start_gps_s: float, end_gps_s: float, systems: str) -> bool:
        times = np.append(np.arange(start_gps_s, end_gps_s, _GRID_S), end_gps_s)
        for system in sorted(SYSTEM_NAMES.keys() & set(systems)):
            names = np.array([name for name in self._satellites if name[0] == system], "U3")
            if len(times) and len(names):
                x_m = self._gridded_m(names, times[:, None], 1).reshape(len(times), len(names))
                times = times[np.isnan(x_m).all(axis=1)]
        return not len(times)

    def look_angles(
        self, xyz_m: ArrayLike, satellite: str | Strings, time_gps_s: ArrayLike
    ) -> tuple[Floats, Floats]:
        """Azimuth and elevation in degrees from one place; NaN where no orbit is within reach."""
        return frames.look_angles(xyz_m, self._gridded_m(satellite, time_gps_s))

    def _gridded_m(self, satellite: str | Strings, time_gps_s: ArrayLike, axes: int = 3) -> Floats:
        """Rough positions (and clocks), by cubics through a fixed grid that all stations share."""
        letter, prn, times = _rows(satellite, time_gps_s)
        place, days = _PLACES.take(letter, mode="clip"), np.floor(times / DAY_S)
        is_named = place < len(SYSTEM_NAMES)
        if len(days) and is_named.all() and np.isfinite(day := days.min()) and day == days.max():
            return self._on_day_m(int(day), place, prn, times, axes)
        xyz_m = np.full((len(times), axes), np.nan)
        left = np.flatnonzero(is_named & np.isfinite(days))
        while len(left):
            today = days[left] == (day := days[left[0]])
            rows, left = left[today], left[~today]
            xyz_m[rows] = self._on_day_m(int(day), place[rows], prn[rows], times[rows], axes)
        return xyz_m

    def _on_day_m(self, day: int, place: Ints, prn: Ints, times: Floats, axes: int) -> Floats:
        steps = (times - day * DAY_S) / _GRID_S
        grid_m = self._grid_m(day, place, int(steps.min()), int(steps.max()) + 4)
        return _cubic(grid_m[:axes], place * _PRNS + prn, steps)

    def _grid_m(self, day: int, places: Ints, first: int, end: int) -> Floats:
        """Shaped (4, satellite, node); nodes run from one before the day to two after its last.

        Those from `first` up to `end` are filled in, for the constellations in these places. Most
        callers need an hour, and a moment of the day before, to which the orbits would have to be
        carried on at great cost.
        """
        if (grid := self._grids.get(day)) is None:
            is_missing = np.ones((len(SYSTEM_NAMES), _NODES_PER_DAY + 3), bool)
            grid = np.empty((4, len(SYSTEM_NAMES) * _PRNS, _NODES_PER_DAY + 3)), is_missing
            self._grids = dict([*self._grids.items(), (day, grid)][-_GRIDS_KEPT:])
        grid_m, is_missing = grid
        for place in np.flatnonzero(is_missing[:, first:end].any(axis=1)).tolist():
            if not (places == place).any():
                continue
            system, nodes = (
                [*SYSTEM_NAMES][place],
                first + is_missing[place, first:end].nonzero()[0],
            )
            times = day * DAY_S + (nodes - 1.0) * _GRID_S
            prns = np.array(self._prns(system), dtype=int)
            state = self._state(system, prns.repeat(len(nodes)), np.tile(times, len(prns)), True)
            filled_m = np.full((4, _PRNS, len(nodes)), np.nan)
            filled_m[:, prns] = state.T.reshape(4, len(prns), len(nodes))
            grid_m[:, place * _PRNS : (place + 1) * _PRNS, nodes] = filled_m
            is_missing[place, nodes] = False
        return grid_m

    def _broadcast(self, system: str) -> Broadcast | None:
        if self._navigation and system in SYSTEM_NAMES and system not in self._broadcasts:
            self._broadcasts[system] = Broadcast(system, self._navigation)
        return self._broadcasts.get(system)

    def _prns(self, system: str) -> list[int]:
        broadcast = self._broadcast(system)
        precise = {int(name[1:]) for name in self._tracks if name[0] == system}
        return sorted(precise.union(broadcast.prn.tolist() if broadcast else ()))

    def _states(self, satellite: str | Strings, time_gps_s: ArrayLike, rough: bool) -> Floats:
        letter, prn, times = _rows(satellite, time_gps_s)
        state = np.full((len(times), 4), np.nan)
        for system in SYSTEM_NAMES:
            rows = (letter == ord(system)) & np.isfinite(times)
            if rows.any():
                state[rows] = self._state(system, prn[rows], times[rows], rough)
        return state

    def _state(self, system: str, prn: Ints, times: Floats, rough: bool) -> Floats:
        """Rows of x, y, z and clock, each from the best source that has it."""
        state = np.full((len(times), 4), np.nan)
        broadcast = self._broadcast(system)

        tracks = {int(name[1:]): own for name, own in self._tracks.items() if name[0] == system}

        def from_precise(reach_s: float | None) -> None:
            if tracks and (rows := np.isnan(state[:, 0])).any():
                state[rows] = precise_states(tracks, prn[rows], times[rows], reach_s)

        def from_broadcast(reach_s: float | None) -> None:
            rows = np.isnan(state[:, 0]) | np.isnan(state[:, 3])  # SP3 may lack only the clock
            if broadcast and rows.any():
                found = broadcast.state(prn[rows], times[rows], reach_s)
                state[rows] = np.where(np.isnan(state[rows]), found, state[rows])

        from_precise(0.0)
        from_broadcast(None)
        from_precise(None)
        if rough:
            from_broadcast(REACH_S)
            from_precise(REACH_S)
        return state


def _rows(satellite: str | Strings, time_gps_s: ArrayLike) -> tuple[Ints, Ints, Floats]:
    """The constellation letter's code, the PRN and the time of each row."""
    names, times = np.asarray(satellite, dtype="U3"), np.asarray(time_gps_s, dtype=float)
    if names.shape != times.shape:
        names, times = np.broadcast_arrays(names, times)
    letter, tens, units = names.ravel().view(np.int32).reshape(-1, 3).T
    prn = (tens - ord("0")) * 10 + units - ord("0")
    return np.where((prn >= 0) & (prn < _PRNS), letter, 0), prn.astype(np.int64), times.ravel()


def _cubic(grid_m: Floats, satellite: Ints, steps: Floats) -> Floats:
    node = steps.astype(int)
    x = steps - node
    outer, inner = x * (x - 1) / 6, (x + 1) * (x - 2) / 2
    weights = (outer * (2 - x), inner * (x - 1), -inner * x, outer * (x + 1))
    first = satellite * grid_m.shape[2] + node
    flat_m = grid_m.reshape(len(grid_m), -1)
    xyz_m = weights[0] * flat_m.take(first, axis=1)
    for later in (1, 2, 3):
        xyz_m += weights[later] * flat_m.take(first + later, axis=1)
    return xyz_m.T


def load_orbits(paths: str | Path | Iterable[str | Path]) -> Orbits:
    """Reads navigation and SP3 files, and receiver logs that carry orbits."""
    from processing.formats.reading import read_all

    contents: list[Content] = []
    for path in [paths] if isinstance(paths, str | Path) else paths:
        found = [item for item in read_all(path) if isinstance(item, Navigation | PreciseOrbits)]
        if not found:
            raise InputError(f"{path}: holds no orbits; give a RINEX navigation or SP3 file")
        contents += found
    return Orbits(contents)
