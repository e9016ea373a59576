"""Arcs in the TEC of scintillation monitors, within one file and across several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Bools, by_name_then, run_slices, run_starts
from processing.errors import InputError
from processing.slant import SlantSeries
from processing.tec import flags
from processing.tec.lacking import with_lacking
from processing.tec.slips import Tracks, tec_jumps

# Lock times tell of slips. Only a change of signal inside the receiver goes unannounced, and it
# moves TEC further than one cycle on one carrier does.
_SMALLEST_JUMP_TECU = 1.5
_CAUTION = 4.0
_FEWEST_RESTARTS = 30
_RESTARTS_PER_STEP = 10


def merge_monitor(parts: Sequence[SlantSeries]) -> SlantSeries:
    """One station's monitor data as one series, with arcs carried from part to part.

    The parts may come in any order; where they overlap, the earlier in the list wins.
    """
    if len({part.simulated for part in parts}) > 1:
        raise InputError(f"{parts[0].site.code}: simulated and real data cannot be merged")
    if any(np.isnan(part.tec_tecu).any() for part in parts):
        known = [part.select(np.isfinite(part.tec_tecu)) for part in parts]
        arcs = merge_monitor(known) if any(map(len, known)) else _with_lock_times(known[0])
        return with_lacking(arcs, parts)
    parts = [_with_lock_times(part) for part in parts]
    joined = SlantSeries.concatenate(parts)
    step = np.concatenate([_own_steps(part) for part in parts])
    interval_s = np.repeat([part.interval_s for part in parts], [len(part) for part in parts])

    # Of two rows for one sample, the one that knows its step from the sample before is kept.
    order = by_name_then(joined.satellite, joined.time_gps_s, np.isnan(step))
    order = order[run_starts(joined.satellite[order], joined.time_gps_s[order])]
    series, step, interval_s = joined.select(order), step[order], interval_s[order]

    assert series.lock_s is not None
    elapsed_s = np.diff(series.time_gps_s, prepend=-np.inf)
    linked = ~run_starts(series.satellite) & (elapsed_s == interval_s)
    short_lock = linked & (series.lock_s < elapsed_s)
    linked &= ~short_lock
    # TEC that was summed from differences starts anew in each file, so the parts are lined up.
    mismatch = np.nan_to_num(step - np.diff(series.tec_tecu, prepend=np.nan)) * linked
    shift = np.cumsum(mismatch)
    tec_tecu = series.tec_tecu + (shift - shift[~linked][np.cumsum(~linked) - 1])

    # A short lock time is a flag like any other: where it is the rule, the TEC has the last word.
    tracks = Tracks.of(series.satellite, series.time_gps_s, linked | short_lock)
    no_wide_lane = np.full(len(series), np.nan)
    held = flags.frequent(tracks, short_lock)
    held &= flags.held_lock(tracks, short_lock, tec_tecu, no_wide_lane)
    linked |= held
    tracks = replace(tracks, linked=linked)
    starts = ~linked | tec_jumps(tracks, tec_tecu, _SMALLEST_JUMP_TECU, caution=_CAUTION)
    warnings = [text for part in parts for text in part.warnings]
    if not any(text.startswith("no RTECI from") for text in warnings):
        warnings += _never_locked(series, linked, short_lock & ~held)
    return replace(
        series,
        arc=np.cumsum(starts) - 1,
        tec_tecu=tec_tecu,
        site=next((part.site for part in parts if part.site.xyz_m), series.site),
        interval_s=min(part.interval_s for part in parts),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _never_locked(series: SlantSeries, linked: Bools, restarted: Bools) -> list[str]:
    """Names the satellites whose tracking the monitor restarts all the time, whatever the sky."""
    names = [
        str(series.satellite[run.start])
        for run in run_slices(series.satellite)
        if restarted[run].sum() >= max(_FEWEST_RESTARTS, _RESTARTS_PER_STEP * linked[run].sum())
    ]
    if not names:
        return []
    return [
        f"no RTECI from {' '.join(names)}: the monitor never holds their lock for a minute, "
        "and their TEC jumps at each restart; check its firmware and tracking settings"
    ]


def cut_monitor(series: SlantSeries, start_gps_s: float, end_gps_s: float) -> SlantSeries:
    """The samples in [start, end)."""
    return series.select((series.time_gps_s >= start_gps_s) & (series.time_gps_s < end_gps_s))


def _with_lock_times(series: SlantSeries) -> SlantSeries:
    """Without lock times, the start of each arc is all that is known to be a loss of lock."""
    if series.lock_s is not None:
        return series
    return replace(series, lock_s=np.where(run_starts(series.arc), 0.0, np.nan))


def _own_steps(series: SlantSeries) -> np.ndarray:
    assert series.lock_s is not None
    follows = np.diff(series.time_gps_s, prepend=np.nan) == series.interval_s
    follows &= ~run_starts(series.satellite) & ~(series.lock_s < series.interval_s)
    return np.where(follows, np.diff(series.tec_tecu, prepend=np.nan), np.nan)
