"""Which of a receiver's warnings about its phases the measurements prove harmless.

A flag says that a phase may have slipped. Believing a rare one costs one rate in ten. In a storm
some receivers flag nearly every epoch, and believing them all would leave only the calm
satellites to speak for the sky. So where flags are frequent, each flagged step is put to the test.

Like the slip tests, every decision uses only the few minutes around a step.
"""

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.tec.slips import Tracks, row_quantile

REACH_S = 180  # the verdict on a step rests on the samples this far from it

_AROUND = np.arange(-6, 7)
_BESIDE = _AROUND[_AROUND != 0]
_FREQUENT_S = 85  # three flagged steps of 30 s nearby, or two of 60 s
# One cycle on one carrier moves the wide lane by one cycle, and TEC by 1.5 TECU or more.
_STEADY_CYCLES = 0.6
_SMALL_TECU = 1.0
_ROUGH_RATIO = 10.0
_FEWEST_BESIDE = 3
# Half a cycle on one carrier moves the wide lane by 0.43 to 0.68 cycles for each TECU.
_COUPLED_CYCLES_PER_TECU = 0.2
_ALIGNED = 0.5  # the length of the mean of unit vectors: 1 if they agree, about 0.3 if at random


def frequent(tracks: Tracks, flagged: Bools) -> Bools:
    """The flagged steps that have enough others nearby to put a window at risk."""
    rows = np.flatnonzero(flagged)
    flagged_s = np.where(flagged, tracks.steps(tracks.clock_s), 0.0)
    found = np.zeros_like(flagged)
    found[rows] = np.nansum(_near(tracks, flagged_s, rows, _AROUND), axis=1) >= _FREQUENT_S
    return found


def held_lock(tracks: Tracks, flagged: Bools, tec_tecu: Floats, wide_step_cycles: Floats) -> Bools:
    """The flagged steps over which no carrier slipped by whole cycles.

    `tracks` links the flagged steps too. A slip shows in both TEC and the wide lane, a storm in
    TEC alone, and code noise in the wide lane alone. With no wide lane (NaN), only steps that
    keep to the trend pass. Where most flags nearby are slips, the rest are believed too.
    """
    rows = np.flatnonzero(flagged)
    step_tecu = tracks.steps(tec_tecu)
    steady = np.abs(wide_step_cycles) < _STEADY_CYCLES
    telling = ~flagged | steady | np.isnan(wide_step_cycles)
    beside = _near(tracks, np.where(telling, step_tecu, np.nan), rows, _BESIDE)
    trend_tecu = row_quantile(beside, 0.5)
    departure_tecu = np.abs(step_tecu[rows] - trend_tecu)
    # Code noise can hide one cycle, so a large step must also have rough neighbours.
    roughness_tecu = row_quantile(np.abs(beside - trend_tecu[:, None]), 0.5)
    rough = np.isfinite(beside).sum(axis=1) >= _FEWEST_BESIDE
    rough &= departure_tecu < _ROUGH_RATIO * roughness_tecu
    passed = (departure_tecu < _SMALL_TECU) | (steady[rows] & rough)

    votes = np.zeros(len(flagged))
    votes[rows] = np.where(passed, 1, -1)
    held = np.zeros_like(flagged)
    held[rows] = passed & (np.nansum(_near(tracks, votes, rows, _AROUND), axis=1) > 0)
    return held


def held_half_cycle(
    tracks: Tracks, half_tecu: Floats, on_both: Bools, tec_tecu: Floats, wide_step_cycles: Floats
) -> Bools:
    """The steps under a half-cycle flag over which no carrier moved by half a cycle.

    `half_tecu` is what half a cycle of the flagged carrier is worth, and zero with no flag. A step
    passes if it is nearer to the trend than to any such jump. Larger ones pass only in a true
    storm: where the steps nearby are not multiples of `half_tecu`, and leave the wide lane alone.
    """
    rows = np.flatnonzero(half_tecu)
    half = half_tecu[rows]
    step_tecu = tracks.steps(tec_tecu)
    near_tecu = _near(tracks, step_tecu, rows, _AROUND)
    # A phase that jumps to and fro cancels in the mean; the limits keep whole slips out of it.
    middle_tecu, most_tecu = row_quantile(near_tecu, 0.5)[:, None], 3 * half[:, None]
    near_tecu = np.clip(near_tecu, middle_tecu - most_tecu, middle_tecu + most_tecu)
    count = np.maximum(np.isfinite(near_tecu).sum(axis=1), 1)
    trend_tecu = np.nansum(near_tecu, axis=1) / count
    # Half a cycle on both carriers at once is too small to see: there, no step nearby may jump.
    worst_tecu = np.nan_to_num(np.abs(near_tecu - trend_tecu[:, None])).max(axis=1)
    on_trend = (
        np.where(on_both[rows], worst_tecu, np.abs(step_tecu[rows] - trend_tecu)) < 0.4 * half
    )

    turns = np.exp(2j * np.pi * np.nan_to_num(near_tecu) / half[:, None]) * np.isfinite(near_tecu)
    aligned = np.abs(turns.sum(axis=1)) > _ALIGNED * count
    near_cycles = _near(tracks, wide_step_cycles, rows, _AROUND)
    apart_tecu = np.where(np.isnan(near_cycles), np.nan, near_tecu - trend_tecu[:, None])
    coupling, power = (np.nansum(apart_tecu * each, axis=1) for each in (near_cycles, apart_tecu))
    stormy = ~aligned & (coupling < _COUPLED_CYCLES_PER_TECU * power)
    stormy &= ~on_both[rows] | (worst_tecu > 2.5 * half)  # more than the two can make together

    held = np.zeros(len(half_tecu), dtype=bool)
    held[rows] = on_trend | stormy
    return held


def _near(tracks: Tracks, values: Floats, rows: Ints, offsets: Ints) -> Floats:
    return tracks.around(values, rows, offsets, reach_s=REACH_S)
