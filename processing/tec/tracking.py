"""How well a receiver held its signals: slips, and samples that lost the second frequency."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from processing.arrays import Floats, Ints, Table, run_starts
from processing.combine import thin
from processing.indices.table import window_starts_gps_s
from processing.levels import DEFAULT_SETTINGS
from processing.observations import Observations
from processing.slant import SlantSeries
from processing.tec import signals
from processing.tec.series import LOOKBACK_S, DualFrequency
from processing.tec.slips import satellite_clock_s

if TYPE_CHECKING:
    from processing.geometry.orbits import Orbits


@dataclass(frozen=True, eq=False, kw_only=True)
class TrackingCounts(Table):
    """A row per five-minute window in which the station tracked a satellite above the mask."""

    time_gps_s: Floats  # the window's start
    samples: Ints  # satellite samples with both frequencies
    slips: Ints
    second_lost: Floats  # samples with the first frequency alone; NaN for monitors


def count_tracking(
    obs: Observations,
    orbits: "Orbits",
    table: DualFrequency,
    mask_deg: float = DEFAULT_SETTINGS.mask_deg,
) -> TrackingCounts:
    """Counts for observations and their `dual_frequency` table; as local as RTECI is.

    A second frequency counts as lost only for half an hour after it was last seen, since some
    satellites and receivers never have one.
    """
    assert table.site.xyz_m is not None
    obs = thin(obs, table.interval_s)
    lost_gps_s = [np.empty(0)]
    for system in obs.systems.keys() & table.systems():
        prn, time_gps_s = _without_second(obs, system)
        if not len(prn):
            continue
        satellite = np.array([f"{system}{number:02d}" for number in prn.tolist()], dtype="U3")
        _, elevation_deg = orbits.look_angles(table.site.xyz_m, satellite, time_gps_s)
        lost_gps_s.append(time_gps_s[elevation_deg >= mask_deg])
    above = table.elevation_deg >= mask_deg
    sample_gps_s, slip_gps_s = table.time_gps_s[above], table.time_gps_s[above & table.slip]
    return _counts(sample_gps_s, slip_gps_s, np.concatenate(lost_gps_s))


def count_monitor_tracking(
    series: SlantSeries, mask_deg: float = DEFAULT_SETTINGS.mask_deg
) -> TrackingCounts:
    """Counts for a monitor, whose slips are its losses of lock between consecutive samples."""
    follows = np.diff(series.time_gps_s, prepend=np.nan) == series.interval_s
    slip = follows & run_starts(series.arc) & ~run_starts(series.satellite)
    above = series.elevation_deg >= mask_deg
    return _counts(series.time_gps_s[above], series.time_gps_s[above & slip], None)


def _without_second(obs: Observations, system: str) -> tuple[Ints, Floats]:
    records = obs.systems[system]
    first, second = (signals.has_phase_on(records, bands) for bands in signals.PRIORITY[system])
    if not (first & ~second).any():
        return records.prn[:0], np.empty(0)
    order = np.argsort(records.prn, kind="stable")
    first, second = first[order], second[order]
    prn, time_gps_s = records.prn[order], np.round(obs.time_gps_s)[records.epoch[order]]
    clock_s = satellite_clock_s(prn, time_gps_s)
    last_seen_s = np.maximum.accumulate(np.where(second, clock_s, -np.inf))
    lost = first & ~second & (clock_s - last_seen_s < LOOKBACK_S)
    return prn[lost], time_gps_s[lost]


def _counts(sample_gps_s: Floats, slip_gps_s: Floats, lost_gps_s: Floats | None) -> TrackingCounts:
    tracked_gps_s = sample_gps_s if lost_gps_s is None else np.append(sample_gps_s, lost_gps_s)
    starts_gps_s = window_starts_gps_s(tracked_gps_s)
    starts_gps_s = np.unique(starts_gps_s[run_starts(starts_gps_s)])

    def per_window(time_gps_s: Floats) -> Ints:
        window = starts_gps_s.searchsorted(time_gps_s, side="right") - 1
        return np.bincount(window, minlength=len(starts_gps_s))

    unknown = np.full(len(starts_gps_s), np.nan)
    return TrackingCounts(
        time_gps_s=starts_gps_s,
        samples=per_window(sample_gps_s),
        slips=per_window(slip_gps_s),
        second_lost=unknown if lost_gps_s is None else per_window(lost_gps_s).astype(float),
    )
