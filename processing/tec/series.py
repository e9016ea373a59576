"""Slip-free arcs of dual-frequency measurements, and the slant TEC along them."""

from dataclasses import replace
from functools import cache

import numpy as np

from processing import glonass
from processing.arrays import Bools, Floats, Ints, Strings, before, run_starts
from processing.combine import thin
from processing.constants import SPEED_OF_LIGHT_M_S
from processing.errors import InputError, MissingPositionError
from processing.geometry.orbits import Orbits
from processing.observations import Observations
from processing.slant import SlantSeries
from processing.tec import flags, range_check, series_coverage, signals, slips
from processing.tec.series_monitor import cut_monitor, merge_monitor
from processing.tec.series_rows import Carrier, SystemRows, following_epochs, system_rows
from processing.tec.series_table import DualFrequency, tecu_per_m

__all__ = [
    "LOOKAHEAD_S",
    "LOOKBACK_S",
    "DualFrequency",
    "cut_monitor",
    "dual_frequency",
    "merge_monitor",
    "slant_series",
    "tecu_per_m",
]

# RTECI for [t0, t1) needs only the data of [t0 - LOOKBACK_S, t1 + LOOKAHEAD_S). The slip tests,
# the choice of signals and the sampling rate each look back from where the one before ends.
LOOKBACK_S = 1800
LOOKAHEAD_S = slips.FUTURE_S + 2 * flags.REACH_S


def slant_series(
    obs: Observations,
    orbits: Orbits,
    *,
    systems: str = signals.ALL_SYSTEMS,
    interval_s: float = 30,
) -> SlantSeries:
    """Relative slant TEC in slip-free arcs. Raises as `dual_frequency` does."""
    return dual_frequency(obs, orbits, systems=systems, interval_s=interval_s).to_slant()


def dual_frequency(
    obs: Observations,
    orbits: Orbits,
    *,
    systems: str = signals.ALL_SYSTEMS,
    interval_s: float = 30,
) -> DualFrequency:
    """The best two signals of each satellite, thinned to `interval_s` and cut into arcs.

    Raises `MissingPositionError`, `MissingOrbitsError` if no sample has an orbit, and `InputError`
    for single-frequency data. Samples lost for want of an orbit are named in `warnings`.
    """
    systems = signals.check_systems(systems)
    name = obs.source or obs.site.code
    signals.require_dual_frequency(obs, systems)
    if obs.site.xyz_m is None:
        raise MissingPositionError(f"{name}: the file does not give the station's position")
    series_coverage.require_same_world(obs, orbits)

    obs = glonass.with_channels(thin(obs, interval_s), orbits.glonass_channels)
    time_gps_s = np.round(obs.time_gps_s) if interval_s >= 1 else obs.time_gps_s
    following = following_epochs(time_gps_s, interval_s)
    channels = {**orbits.glonass_channels, **obs.glonass_channels}
    parts: dict[str, SystemRows] = {}
    no_channel: list[int] = []
    for system in sorted(obs.systems.keys() & set(systems)):
        records = obs.systems[system]
        channel = np.zeros(len(records.prn))
        if system == "R":
            channel = glonass.channel_by_slot(channels)[records.prn]
        if rows := system_rows(system, records, time_gps_s, following, channel):
            no_channel += sorted(set(records.prn[np.isnan(channel)].tolist()))
            parts[system] = rows
    if not parts:
        raise InputError(f"{name}: no dual-frequency sample is left at steps of {interval_s:g} s")

    steps_s = np.diff(time_gps_s)[following[1:]]
    slow = len(steps_s) > 0 and steps_s.min() > 1.5 * interval_s
    table = _arcs(parts, obs, time_gps_s, interval_s * (2.0 if slow else 1))
    return range_check.checked(_with_directions(table, orbits, no_channel), orbits)


def _arcs(
    systems: dict[str, SystemRows], obs: Observations, time_gps_s: Floats, interval_s: float
) -> DualFrequency:
    """The rows that have both phases. `arc` is 1 where an arc starts, for now."""
    parts = systems.values()
    first = Carrier.concatenate([each.first for each in parts])
    second = Carrier.concatenate([each.second for each in parts])
    epoch = np.concatenate([each.epoch for each in parts], dtype=np.intp)
    satellite = np.concatenate([_names(system, each.prn) for system, each in systems.items()])
    tec_tecu = (first.phase_m - second.phase_m) * tecu_per_m(
        first.frequency_hz, second.frequency_hz
    )
    both = np.isfinite(tec_tecu)
    tracked = np.concatenate([each.follows for each in parts]) & both & before(both, False)
    tracks = slips.Tracks.of(
        satellite, time_gps_s[epoch], tracked & first.same_signal & second.same_signal
    )
    wide_lane_steps = slips.wide_lane_steps(
        tracks,
        (first.phase_m, second.phase_m),
        (first.code_m, second.code_m),
        (first.frequency_hz, second.frequency_hz),
    )
    lost_lock = tracked & (first.lost_lock | second.lost_lock)
    # A phase whose half-cycle ambiguity was just settled may have moved by half a cycle.
    settled = tracked & run_starts(first.ambiguous, second.ambiguous)
    flagged = lost_lock | settled
    believed = _believed(tracks, (first, second), lost_lock, tec_tecu, wide_lane_steps)
    tracks = replace(tracks, linked=tracks.linked & ~believed)
    wide_lane_steps[believed] = np.nan
    found, code_blunder = slips.find_slips(tracks, tec_tecu, wide_lane_steps)
    continues = tracks.linked & ~found
    unknown = np.full(len(both), np.nan)
    table = DualFrequency(
        site=obs.site,
        interval_s=interval_s,
        time_gps_s=time_gps_s[epoch],
        tag_offset_s=(obs.time_gps_s - time_gps_s)[epoch],
        satellite=satellite,
        arc=(~continues | flagged).astype(np.int8),
        slip=tracked & (flagged | believed | found),
        lost_lock=lost_lock,
        bridged=flagged & continues,
        phase1_m=first.phase_m,
        phase2_m=second.phase_m,
        code1_m=np.where(code_blunder, np.nan, first.code_m),
        code2_m=np.where(code_blunder, np.nan, second.code_m),
        frequency1_hz=first.frequency_hz,
        frequency2_hz=second.frequency_hz,
        phase1_name=first.phase_name,
        phase2_name=second.phase_name,
        code1_name=first.code_name,
        code2_name=second.code_name,
        azimuth_deg=unknown,
        elevation_deg=unknown,
        source=obs.source,
        warnings=obs.warnings,
        simulated=obs.simulated,
    )
    return table if both.all() else table.select(np.flatnonzero(both))


def _names(system: str, prn: Ints) -> Strings:
    return _names_up_to(system, max(int(prn.max()), 99)).take(prn)


@cache
def _names_up_to(system: str, last_prn: int) -> Strings:
    return np.array([f"{system}{prn:02d}" for prn in range(last_prn + 1)])


def _believed(
    tracks: slips.Tracks,
    carriers: tuple[Carrier, Carrier],
    lost_lock: Bools,
    tec_tecu: Floats,
    wide_steps: Floats,
) -> Bools:
    """The flagged steps that are taken for slips."""
    halves = [tracks.linked & (c.ambiguous | before(c.ambiguous, False)) for c in carriers]
    lost_lock = lost_lock & tracks.linked
    doubted = lost_lock | halves[0] | halves[1]
    if not doubted.any():
        return doubted
    held = flags.frequent(tracks, doubted)
    if (held & lost_lock).any():
        held &= ~lost_lock | flags.held_lock(tracks, lost_lock, tec_tecu, wide_steps)
    if (count := np.sum(halves, axis=0)).any():
        frequencies_hz = [carrier.frequency_hz for carrier in carriers]
        cycles_m = np.sum(np.where(halves, SPEED_OF_LIGHT_M_S / np.array(frequencies_hz), 0), 0)
        half_tecu = np.nan_to_num(cycles_m * tecu_per_m(*frequencies_hz)) / 2 / count.clip(1)
        whole = flags.held_half_cycle(tracks, half_tecu, count > 1, tec_tecu, wide_steps)
        held &= (count == 0) | whole
    return doubted & ~held


def _with_directions(table: DualFrequency, orbits: Orbits, no_channel: list[int]) -> DualFrequency:
    """Numbers the arcs, and leaves out the samples that no orbit covers."""
    assert table.site.xyz_m is not None
    azimuth_deg, elevation_deg = orbits.look_angles(
        table.site.xyz_m, table.satellite, table.time_gps_s
    )
    covered = np.isfinite(elevation_deg)
    assert table.bridged is not None
    table = replace(
        table,
        bridged=table.bridged & before(covered, False),
        arc=np.cumsum((table.arc > 0) | ~before(covered, False)) - 1,
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
    )
    table = replace(table, warnings=table.warnings + series_coverage.review(table, no_channel))
    return table if covered.all() else table.select(np.flatnonzero(covered))
