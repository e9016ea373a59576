"""Checks the orbits and the station's position against the station's own ranges.

Both only give directions, so when one is wrong nothing else shows it: the TEC is sound, and is put
on the wrong part of the map. One epoch in five minutes is tested, so the outcome is as local in
time as RTECI is.
"""

from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Bools, Floats, Ints, run_starts
from processing.constants import SPEED_OF_LIGHT_M_S, SYSTEM_NAMES
from processing.errors import InputError
from processing.geometry import code_fixes
from processing.geometry.frames import ecef_to_geodetic
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import to_iso
from processing.tec.series_table import DualFrequency

_EVERY_S = 300
_AT_HOME_M = 60.0  # what the atmosphere, the codes and the rough model leave together
_LEAST_MOVE_M = 200.0
_MISPLACED_M = 5000.0
_FARTHEST_M = 25_000.0  # far less than the map resolves
_BELOW_HORIZON_DEG = -5.0


@dataclass(frozen=True)
class _Probes:
    """The table's rows at the tested epochs, each with its cell among (epochs, satellites)."""

    table: DualFrequency
    time_gps_s: Floats
    first_row: Ints  # of each satellite
    row: Ints
    cell: tuple[Ints, Ints]

    @classmethod
    def of(cls, table: DualFrequency) -> "_Probes":
        arcs = np.flatnonzero(run_starts(table.arc))
        first_row = arcs[run_starts(table.satellite[arcs])]
        epochs_gps_s = np.unique(table.time_gps_s)
        tested = run_starts(epochs_gps_s // _EVERY_S)
        tested[np.searchsorted(epochs_gps_s, table.time_gps_s[first_row])] = tested[-1] = True
        time_gps_s = epochs_gps_s[tested]
        epoch = np.searchsorted(time_gps_s, table.time_gps_s)
        row = np.flatnonzero(time_gps_s[epoch] == table.time_gps_s)
        column = np.searchsorted(first_row, row, side="right") - 1
        return cls(table, time_gps_s, first_row, row, (epoch[row], column))

    def spread(self, values: NDArray[Any]) -> Floats:
        dense = np.full((len(self.time_gps_s), len(self.first_row), *values.shape[1:]), np.nan)
        dense[self.cell] = values
        return dense

    def ranges(self, orbits: Orbits) -> tuple[Floats, Floats]:
        """Ionosphere-free ranges less the satellites' clocks, and the satellites' positions."""
        table, row = self.table, self.row
        sent_gps_s = table.time_gps_s[row] + table.tag_offset_s[row] - code_fixes.TRAVEL_S
        state = orbits.rough_states(table.satellite[row], sent_gps_s)
        gamma = (table.frequency1_hz[row] / table.frequency2_hz[row]) ** 2
        code_m = table.code1_m[row]
        code_m = code_m + np.nan_to_num(code_m - table.code2_m[row]) / (gamma - 1)
        return self.spread(code_m + state[:, 3] * SPEED_OF_LIGHT_M_S), self.spread(state[:, :3])

    def stale(self, orbits: Orbits, epochs: Bools) -> Bools:
        """In these epochs, the orbits that are carried past their data, and good to kilometres."""
        row = self.row[wanted := epochs[self.cell[0]]]
        stale = np.zeros(len(self.row))
        stale[wanted] = ~orbits.accurate(self.table.satellite[row], self.table.time_gps_s[row])
        return self.spread(stale)[epochs] > 0

    def beside(self, marked: Bools) -> Bools:
        """The table's rows whose satellite is marked within five minutes of them.

        A wrong orbit passes through the right distance now and then, so one epoch is no proof.
        """
        time_gps_s = self.table.time_gps_s
        first, last = np.searchsorted(
            self.time_gps_s, np.add.outer([-_EVERY_S, _EVERY_S], time_gps_s)
        )
        column = np.searchsorted(self.first_row, np.arange(len(time_gps_s)), side="right") - 1
        so_far = np.insert(np.cumsum(marked, axis=0), 0, 0, axis=0)
        return so_far[last, column] > so_far[first, column]


def checked(table: DualFrequency, orbits: Orbits) -> DualFrequency:
    """Without the samples that would land in the wrong place, and with a warning for each cause.

    Raises `InputError` if none is left.
    """
    if not len(table) or not isinstance(orbits, Orbits):  # a stand-in may give directions alone
        return table
    probes, stated_m = _Probes.of(table), np.array(table.site.xyz_m)
    range_m, satellite_m = probes.ranges(orbits)
    place_m = np.tile(stated_m, (len(range_m), 1))
    system = table.satellite[probes.first_row].astype("U1")
    clocks = system[:, None] == np.unique(system)
    misfit_m = code_fixes.less_clock(code_fixes.misfits_m(range_m, satellite_m, place_m))
    off_m = np.hstack([code_fixes.less_clock(misfit_m[:, own]) for own in clocks.T])
    count = np.isfinite(off_m).sum(axis=1)
    doubtful = (np.abs(off_m) > _AT_HOME_M).sum(axis=1) > count / 5
    if not doubtful.any() and not (np.abs(misfit_m) > code_fixes.TOLERANCE_M).any():
        return table

    sigma_m = np.where(count > 5, _AT_HOME_M, np.inf)
    accurate_m = np.where(probes.stale(orbits, doubtful), np.nan, range_m[doubtful])
    found_m, sigma_m[doubtful] = code_fixes.fixes(
        accurate_m, satellite_m[doubtful], clocks, stated_m
    )
    place_m[doubtful] = np.where(np.isnan(found_m), stated_m, found_m)
    misfit_m = code_fixes.misfits_m(range_m, satellite_m, place_m)
    wrong, orbit_warnings = _wrong_orbits(probes, misfit_m, orbits)
    away, place_warnings = _wrong_places(probes, place_m, sigma_m)
    warnings = (*place_warnings, *orbit_warnings)
    kept = ~(wrong | away)
    if not kept.any():
        raise InputError(f"{table.source or table.site.code}: {'; '.join(warnings)}")
    arc = np.cumsum(run_starts(table.arc, kept) & kept) - 1
    bridged = None if table.bridged is None else table.bridged & np.roll(kept, 1)
    return replace(table, arc=arc, bridged=bridged, warnings=table.warnings + warnings).select(kept)


def _wrong_orbits(probes: _Probes, misfit_m: Floats, orbits: Orbits) -> tuple[Bools, list[str]]:
    """The rows whose orbit the ranges contradict."""
    table, measured = probes.table, np.isfinite(misfit_m)
    agree = code_fixes.agreeing(misfit_m)
    hidden = probes.spread(table.elevation_deg[probes.row]) < _BELOW_HORIZON_DEG
    # Where nothing agrees but all that was tracked is in view, the directions are roughly right,
    # and the fault may as well be in the codes or the time tags.
    undecided = measured.any(axis=1) & ~agree.any(axis=1) & ~hidden.any(axis=1)
    warnings = []
    if undecided.any():
        warnings.append(
            f"from {to_iso(probes.time_gps_s[undecided][0])}, the station's ranges disagree with "
            f"the orbits{_files(orbits, table.satellite[probes.first_row].tolist())}: pierce "
            "points may be misplaced; check the orbits, the position and the time system"
        )
    wrong = measured & ~agree & ~np.expand_dims(undecided, 1)
    if wrong.any():
        names = table.satellite[probes.first_row]
        refused = names[wrong.any(axis=0)].tolist()
        whole = {name[0] for name in refused} - {n[0] for n in names[agree.any(axis=0)].tolist()}
        systems = "".join(f" (all of {SYSTEM_NAMES[system]})" for system in sorted(whole))
        centre_m = np.where(agree.any(axis=1, keepdims=True) & ~agree, np.nan, misfit_m)
        clock_m = np.nanmedian(centre_m[wrong.any(axis=1)], axis=1, keepdims=True)
        off_km = np.median(np.abs(misfit_m[wrong.any(axis=1)] - clock_m)[wrong[wrong.any(axis=1)]])
        warnings.append(
            f"skipped {' '.join(refused)}{systems} where the orbits{_files(orbits, refused)} "
            f"disagree with the station's own ranges, typically by {off_km / 1000:,.0f} km"
        )
    return probes.beside(wrong), warnings


def _files(orbits: Orbits, satellites: list[str]) -> str:
    holding = [item for item in orbits.contents if set(item.satellites()) & set(satellites)]
    names = sorted({PurePath(item.source).name for item in holding})
    return f" in {' or '.join(names)}" if 0 < len(names) <= 3 and all(names) else ""


def _wrong_places(probes: _Probes, place_m: Floats, sigma_m: Floats) -> tuple[Bools, list[str]]:
    """The rows that a moving receiver measured far from the station."""
    nowhere = np.zeros(len(probes.table), dtype=bool)
    sure = np.flatnonzero(np.isfinite(sigma_m))
    if not len(sure):
        return nowhere, []
    away_m = np.linalg.norm(place_m - np.array(probes.table.site.xyz_m), axis=1)

    def moved_m(earlier: Ints | int) -> Floats:
        apart_m = np.linalg.norm(place_m[sure] - place_m[earlier], axis=1)
        least_m = np.maximum(_LEAST_MOVE_M, 3 * np.hypot(sigma_m[sure], sigma_m[earlier]))
        return np.where(apart_m > least_m, apart_m, 0.0)

    if not (track_m := moved_m(int(sure[sigma_m[sure] <= 2 * sigma_m[sure].min()][0])).max()):
        if (apart_m := np.median(away_m[sure])) < _MISPLACED_M:
            return nowhere, []
        lat_deg, lon_deg, _ = ecef_to_geodetic(np.median(place_m[sure], axis=0))
        return nowhere, [
            f"the ranges put the receiver at {lat_deg:.2f}, {lon_deg:.2f}, {apart_m / 1000:,.0f} "
            "km from the station's position: its pierce points are as far out; correct the position"
        ]
    track_m = max(track_m, moved_m(int(sure[0])).max())
    warning = f"the receiver moves: its ranges put it at places {_km(track_m)} km apart"
    far = away_m > _FARTHEST_M
    # An epoch without a fix is taken to be where the last one was.
    far = far[np.maximum.accumulate(np.where(np.isnan(sigma_m), sure[0], np.arange(len(far))))]
    if far.any():
        warning += f"; skipped what it measured over {_km(_FARTHEST_M)} km from the station"
    return probes.beside(far[:, None].repeat(len(probes.first_row), axis=1)), [warning]


def _km(distance_m: float) -> str:
    return f"{distance_m / 1000:,.{0 if distance_m >= 10_000 else 1}f}"
