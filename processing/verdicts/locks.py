"""Where a receiver slipped or lost a satellite that it should have held."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints, Strings, Table, after, run_starts
from processing.indices.rates import Groups
from processing.indices.table import window_starts_gps_s
from processing.levels import DEFAULT_SETTINGS
from processing.observations import Observations
from processing.tec.series import DualFrequency
from processing.verdicts.kind import StationInput

LOST_FOR_S = 900  # a satellite that is away for longer is taken to be hidden or switched off

_LOST_ABOVE_DEG = 20.0  # trees and roofs hide lower ones at many stations
_HALF_CYCLE_BIT = 2
_FASTEST_DEG_S = 0.009  # at which a satellite sinks


@dataclass(frozen=True, eq=False, kw_only=True)
class Locks(Table):
    """A row per window and satellite that was, or should have been, tracked; in time order."""

    time_gps_s: Floats
    satellite: Strings
    azimuth_deg: Floats
    elevation_deg: Floats
    slips: Floats
    lost_samples: Floats

    @property
    def broken(self) -> Bools:
        return self.slips + self.lost_samples > 0


def locks(station: StationInput) -> Locks:
    """A sample is lost if the station recorded others of its constellation at that time."""
    if "locks" not in station.shared:
        station.shared["locks"] = _locks(station)
    return station.shared["locks"]


def _locks(station: StationInput) -> Locks:
    series = station.series
    if station.table is not None and station.observations is not None:
        slip = station.table.slip & ~_half_cycles(station.table, station.observations)
    else:
        follows = np.diff(series.time_gps_s, prepend=np.nan) <= 1.5 * series.interval_s
        slip = follows & run_starts(series.arc) & ~run_starts(series.satellite)
    seen = np.flatnonzero(series.elevation_deg >= DEFAULT_SETTINGS.mask_deg)
    last, lost_gps_s, lost_deg = _lost(station)
    row = np.append(seen, last)
    start_gps_s = window_starts_gps_s(np.append(series.time_gps_s[seen], lost_gps_s))
    track = np.cumsum(run_starts(series.satellite))[row]
    order = np.lexsort((track, start_gps_s))
    groups = Groups(run_starts(start_gps_s[order], track[order]))
    middle = order[groups.first + groups.count // 2]
    is_lost = order >= len(seen)
    return Locks(
        time_gps_s=start_gps_s[middle],
        satellite=series.satellite[row[middle]],
        azimuth_deg=np.append(series.azimuth_deg[seen], lost_deg[0])[middle],
        elevation_deg=np.append(series.elevation_deg[seen], lost_deg[1])[middle],
        slips=groups.sum(slip[row[order]] & ~is_lost),
        lost_samples=groups.sum(is_lost),
    )


def _half_cycles(table: DualFrequency, obs: Observations) -> Bools:
    """Slips, with lock held, of a phase whose half cycle the receiver says it has not settled.

    Those come from how it decodes the signal, and say nothing of the sky.
    """
    unsettled = np.zeros(len(table), bool)
    for letter, records in obs.systems.items():
        flagged = np.zeros(len(records.prn), bool)
        for flags in records.lli.values():
            flagged |= flags & _HALF_CYCLE_BIT > 0
        for prn in set(records.prn[flagged].tolist()):
            times_gps_s = obs.time_gps_s[records.epoch[flagged & (records.prn == prn)]]
            rows = np.flatnonzero(table.slip & (table.satellite == f"{letter}{prn:02d}"))
            step_s = np.array([[-table.interval_s - 1], [1]])
            near = np.searchsorted(times_gps_s, table.time_gps_s[rows] + step_s)
            unsettled[rows] = near[1] > near[0]
    return unsettled if table.lost_lock is None else unsettled & ~table.lost_lock


def _lost(station: StationInput) -> tuple[Ints, Floats, Floats]:
    """For each lost sample: the satellite's last row before it, its time, and its direction."""
    series, step_s = station.series, station.series.interval_s
    is_last = after(run_starts(series.satellite), True)
    until_gps_s = np.where(is_last, np.inf, after(series.time_gps_s, np.inf))
    ends = (until_gps_s - series.time_gps_s > 1.5 * step_s) & (
        series.elevation_deg >= _LOST_ABOVE_DEG
    )
    after_s = np.arange(1, LOST_FOR_S // step_s + 1) * step_s
    missing = series.time_gps_s[ends, None] + after_s < until_gps_s[ends, None] - step_s / 2
    # What is missing after the last epoch is no loss.
    missing &= series.time_gps_s[ends, None] + after_s <= _end_gps_s(station) + step_s / 2
    which, step = np.nonzero(missing)
    last = np.flatnonzero(ends)[which]
    time_gps_s, satellite = series.time_gps_s[last] + after_s[step], series.satellite[last]

    if station.orbits and series.site.xyz_m and len(last):
        sight_deg = np.array(station.orbits.look_angles(series.site.xyz_m, satellite, time_gps_s))
        lowest_deg = sight_deg[1]
    else:
        sight_deg = np.array([series.azimuth_deg[last], series.elevation_deg[last]])
        lowest_deg = sight_deg[1] - _FASTEST_DEG_S * after_s[step]
    lost = lowest_deg >= _LOST_ABOVE_DEG
    system = satellite.astype("U1")
    for letter in set(system.tolist()):
        rows, epochs_gps_s = system == letter, _epochs_gps_s(station, letter)
        near = np.searchsorted(epochs_gps_s, time_gps_s[rows] + [[-step_s / 2], [step_s / 2]])
        lost[rows] &= near[1] > near[0]
    return last[lost], time_gps_s[lost], sight_deg[:, lost]


def _end_gps_s(station: StationInput) -> float:
    return (station.observations or station.series).time_gps_s.max(initial=0.0)


def _epochs_gps_s(station: StationInput, system: str) -> Floats:
    if obs := station.observations:
        epoch = obs.systems[system].epoch
        return obs.time_gps_s[epoch[run_starts(epoch)]]
    return np.unique(station.series.time_gps_s[station.series.satellite.astype("U1") == system])
