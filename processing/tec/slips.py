"""Cycle slips that no flag announces.

Two tests cover each other's blind spots. The wide lane is free of the ionosphere, so it works in
a storm, but it is noisy and cannot see equal slips on both carriers. The TEC is precise, but a
jump in it means a slip only if it stands alone among calm neighbours.

Every decision uses a bounded stretch of one satellite's samples and keeps no running state, so
the result does not depend on where files begin or end.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints, Strings, after, before, run_starts
from processing.constants import SPEED_OF_LIGHT_M_S

HISTORY_S = 480  # how far back each of the two tests looks
FUTURE_S = 240

_PAST = np.arange(-16, 0)
_NEXT = np.array([1])
_BESIDE = np.r_[-7:0, 1:8]
_NEAREST = np.array([-3, -2, -1, 1, 2, 3])

_OUTLIER_SIGMAS = 4.0
_SIGMA_FLOOR_CYCLES = 0.15
_SIGMA_UNKNOWN_CYCLES = 0.5  # until a pass has shown its own noise
_MEAN_SAMPLES = 10
_ENOUGH_SAMPLES = 5
_MILLISECOND_M = SPEED_OF_LIGHT_M_S / 1000
# The upper quartile of |x[i] - x[i-1]|, in standard deviations of Gaussian white x.
_QUARTILE_SIGMAS = 1.15 * np.sqrt(2)

# Five times the fastest slant rates seen in storms and plasma bubbles.
_IMPOSSIBLE_TECU_S = 100 / 60
# A jump is a slip if it is this many times the usual step nearby and the steps right beside it;
# the ionosphere moves those too. Among very calm steps, a large one beside it is a second slip.
_LONE_RATIO = 7.0
_ADJACENT_RATIO = 4.0
_CALM_RATIO = 14.0
_SMOOTH_TECU = 0.3
# The smallest slips are 4 or 5 cycles against 3 or 4 (0.24 TECU) and one on each (0.5 TECU).
SMALLEST_SLIP_TECU = 0.2


def satellite_clock_s(satellite: Strings | Ints, time_gps_s: Floats) -> Floats:
    """Time that rises through a whole table, with satellites too far apart to be neighbours."""
    return time_gps_s + 1e10 * run_starts(satellite).cumsum()


@dataclass(frozen=True)
class Tracks:
    """Rows sorted by satellite then time, and which of them continue the row before."""

    clock_s: Floats
    linked: Bools

    @classmethod
    def of(cls, satellite: Strings | Ints, time_gps_s: Floats, linked: Bools) -> "Tracks":
        return cls(satellite_clock_s(satellite, time_gps_s), linked)

    def steps(self, values: Floats) -> Floats:
        """The change from the row before; NaN where a row is not linked to it."""
        return np.where(self.linked, values - before(values, np.nan), np.nan)

    def around(
        self, values: Floats, rows: Ints, offsets: Ints, reach_s: float = HISTORY_S
    ) -> Floats:
        """Values near the given rows, shape (rows, offsets); NaN beyond the allowed stretch."""
        # With the offsets first, since NumPy is slow along a short last axis.
        near, own_s = offsets[:, None] + rows, self.clock_s[rows]
        near_s = self.clock_s.take(near, mode="clip")
        beyond = (near_s < own_s - reach_s) | (near_s > own_s + min(reach_s, FUTURE_S))
        beyond |= (near < 0) | (near >= len(values))
        found = values.take(near, mode="clip")
        found[beyond] = np.nan
        return np.ascontiguousarray(found.T)


def wide_lane_steps(
    tracks: Tracks,
    phase_m: tuple[Floats, Floats],
    code_m: tuple[Floats, Floats],
    frequency_hz: tuple[Floats, Floats],
) -> Floats:
    """How wide-lane phase minus narrow-lane code changed from the row before, in cycles."""
    f1_hz, f2_hz = frequency_hz
    wide_m = (f1_hz * phase_m[0] - f2_hz * phase_m[1]) / (f1_hz - f2_hz)
    narrow_m = (f1_hz * code_m[0] + f2_hz * code_m[1]) / (f1_hz + f2_hz)
    step_m = tracks.steps(wide_m - narrow_m)
    # Many receivers reset their clock by whole milliseconds in the codes or the phases alone.
    step_m -= np.round(step_m / _MILLISECOND_M) * _MILLISECOND_M
    return step_m * (f1_hz - f2_hz) / SPEED_OF_LIGHT_M_S


def find_slips(
    tracks: Tracks, tec_tecu: Floats, wide_lane_step_cycles: Floats
) -> tuple[Bools, Bools]:
    """Rows that follow a slip, and rows whose codes are wrong while their phases are sound.

    Where a code is missing the wide lane is NaN, and the TEC test works alone.
    """
    tec_step = tracks.steps(tec_tecu)
    outlier, alone = _wide_lane_outliers(tracks, wide_lane_step_cycles)
    code_blunder = alone & (np.abs(tec_step - after(tec_step, np.nan)) < _SMOOTH_TECU)
    # A lone outlier is cut off on both sides, unless its phases show that the code is to blame.
    slip = (outlier | before(alone, False)) & ~(code_blunder | before(code_blunder, False))
    return slip | tec_jumps(tracks, tec_tecu, SMALLEST_SLIP_TECU, outlier), code_blunder


def tec_jumps(
    tracks: Tracks,
    tec_tecu: Floats,
    floor_tecu: float,
    suspect: Bools | None = None,
    caution: float = 1.0,
) -> Bools:
    """Rows at which TEC jumps impossibly far, or jumps once and then carries on as before.

    Steps into `suspect` rows are tested, but say nothing about their neighbours. `caution`
    multiplies how far a jump must stand out.
    """
    step = tracks.steps(tec_tecu)
    jump = np.abs(step) > _IMPOSSIBLE_TECU_S * (tracks.clock_s - before(tracks.clock_s, 0.0))
    trusted = np.where(jump if suspect is None else jump | suspect, np.nan, step)
    steady = np.abs(trusted - before(trusted, np.nan)) < floor_tecu / 2
    [rows] = (tracks.linked & ~(steady & after(steady, False))).nonzero()

    usual = row_quantile(tracks.around(trusted, rows, _NEAREST), 0.5)
    excess = np.abs(step[rows] - usual)
    large = excess > floor_tecu
    rows, usual, excess = rows[large], usual[large, None], excess[large] / caution

    beside = np.abs(tracks.around(trusted, rows, _BESIDE) - usual)
    earlier, later = beside[:, : len(_BESIDE) // 2], beside[:, len(_BESIDE) // 2 :]
    # Medians overlook other slips nearby. The rougher side counts, so a storm's onset is kept.
    roughness = np.fmax(row_quantile(earlier, 0.5), row_quantile(later, 0.5))
    adjacent = np.fmax(earlier[:, -1], later[:, 0])
    blends_in = (excess < _LONE_RATIO * roughness) | (excess < _ADJACENT_RATIO * adjacent)
    jump[rows[~(blends_in & (excess < _CALM_RATIO * roughness))]] = True
    return jump


def _wide_lane_outliers(tracks: Tracks, step: Floats) -> tuple[Bools, Bools]:
    """Rows at which the wide lane leaves its running mean, and those after which it returns."""
    size = np.abs(step)
    [rows] = (size > _OUTLIER_SIGMAS * _SIGMA_FLOOR_CYCLES).nonzero()
    past = tracks.around(step, rows, _PAST)
    # Noise is measured on the steps, where an earlier slip spoils one value and not all.
    sigma = np.maximum(row_quantile(np.abs(past), 0.75) / _QUARTILE_SIGMAS, _SIGMA_FLOOR_CYCLES)
    known = np.isfinite(past).sum(axis=1) >= _ENOUGH_SAMPLES
    limit = _OUTLIER_SIGMAS * np.where(known, sigma, _SIGMA_UNKNOWN_CYCLES)
    large = size[rows] > limit * 0.75
    rows, past, limit = rows[large], past[large], limit[large]

    # The running mean reaches back to the last gap or jump; NaN in the sum ends it there.
    recent = past[:, :-_MEAN_SAMPLES:-1]
    below = np.cumsum(np.where(np.abs(recent) > limit[:, None] * 1.2, np.nan, recent), axis=1)
    samples = 1 + np.isfinite(below).sum(axis=1)
    offset = step[rows] + np.nansum(below, axis=1) / samples
    outside = np.abs(offset) > limit * np.sqrt(1 + 1 / samples)
    next_offset = offset + tracks.around(step, rows, _NEXT)[:, 0]
    returns = np.abs(next_offset) < np.minimum(limit, np.abs(offset) / 2)

    outlier, alone = np.zeros((2, len(step)), dtype=bool)
    outlier[rows[outside]] = True
    alone[rows[outside & returns]] = True
    return outlier, alone


def row_quantile(values: Floats, share: float) -> Floats:
    """The quantile of each row, ignoring NaN; far faster than numpy's for short rows."""
    ordered = np.sort(values, axis=1)
    place = share * np.maximum(np.isfinite(ordered) @ np.ones(values.shape[1]) - 1, 0)
    first = np.arange(len(values)) * values.shape[1]
    low, high = first + place.astype(int), first + np.ceil(place).astype(int)
    return (ordered.take(low) + ordered.take(high)) / 2
