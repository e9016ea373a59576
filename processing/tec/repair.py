"""Repairs cycle slips, so that a pass can be levelled as one long arc."""

import numpy as np

from processing.arrays import Floats, Ints, run_starts
from processing.constants import SPEED_OF_LIGHT_M_S
from processing.tec.arcs import Arcs, ArcSeries
from processing.tec.series import DualFrequency, tecu_per_m

_LONGEST_GAP_S = 180
_SIDE_SAMPLES = 6
_LEAST_RATES = 4
_LEAST_RATE_SIGMA_TECU = 0.02
# One cycle on both carriers is 0.5 TECU on GPS; a jump known less well cannot be counted in cycles.
_MOST_JUMP_SIGMA_TECU = 0.2


def repair_slips(series: DualFrequency | ArcSeries) -> tuple[Floats, Ints]:
    """Phase TEC in TECU with slips taken out, and each row's arc after joining, counted from 0.

    Where the ionosphere is too rough to size a jump, the two arcs stay apart.
    """
    series = ArcSeries.of(series)
    tec_tecu, arc = series.phase_tec_tecu, series.arc
    rows = _breaks_in_passes(series, np.flatnonzero(run_starts(arc))[1:])
    before = _side(arc, rows - 1, -1)
    after = _side(arc, rows, 1)

    tec_jump, sigma = _tec_jump(series.time_gps_s, tec_tecu, rows, before, after)
    wide_after, wide_before = (_take(series.wide_lane_cycles, side) for side in (after, before))
    wide_jump = np.round(_mean(wide_after) - _mean(wide_before))
    slip_tecu = _nearest_slip_tecu(series.arcs.select(arc[rows]), tec_jump, wide_jump)
    sure = (sigma < _MOST_JUMP_SIGMA_TECU) & (np.abs(slip_tecu - tec_jump) < 0.1 + 3 * sigma)

    steps_tecu, starts = np.zeros(len(series.arcs)), np.ones(len(series.arcs), dtype=bool)
    steps_tecu[arc[rows[sure]]] = slip_tecu[sure]
    starts[arc[rows[sure]]] = False
    return tec_tecu - np.cumsum(steps_tecu)[arc], (np.cumsum(starts) - 1)[arc]


def _breaks_in_passes(series: ArcSeries, rows: Ints) -> Ints:
    """Those of the arcs' first rows that soon follow an arc on the same signals."""
    same = series.time_gps_s[rows] - series.time_gps_s[rows - 1] <= _LONGEST_GAP_S
    for name in ("satellite", "phase1_name", "phase2_name", "code1_name", "code2_name"):
        column = getattr(series.arcs, name)
        same &= column[series.arc[rows]] == column[series.arc[rows - 1]]
    return rows[same]


def _side(arc: Ints, rows: Ints, direction: int) -> Ints:
    """Rows leading away from each given row, shape (rows, samples); -1 beyond its arc."""
    near = rows[:, None] + direction * np.arange(_SIDE_SAMPLES)
    inside = np.clip(near, 0, len(arc) - 1)
    return np.where((near == inside) & (arc[inside] == arc[rows, None]), near, -1)


def _take(values: Floats, side: Ints) -> Floats:
    return np.where(side >= 0, values[side], np.nan)


def _mean(values: Floats) -> Floats:
    """The mean of each row without its NaN; NaN if nothing is left."""
    counts = np.isfinite(values).sum(axis=1)
    return np.nansum(values, axis=1) / np.where(counts > 0, counts, np.nan)


def _tec_jump(
    time_gps_s: Floats, tec_tecu: Floats, rows: Ints, before: Ints, after: Ints
) -> tuple[Floats, Floats]:
    """The step into each row beyond the rate on its two sides, and how well that is known."""
    rates = np.hstack(
        [np.diff(_take(tec_tecu, s)) / np.diff(_take(time_gps_s, s)) for s in (before, after)]
    )
    rate = _mean(rates)
    gap_s = time_gps_s[rows] - time_gps_s[rows - 1]
    spread = np.sqrt(_mean((rates - rate[:, None]) ** 2))
    sigma = np.hypot(spread * gap_s, _LEAST_RATE_SIGMA_TECU)
    enough = np.isfinite(rates).sum(axis=1) >= _LEAST_RATES
    return tec_tecu[rows] - tec_tecu[rows - 1] - rate * gap_s, np.where(enough, sigma, np.inf)


def _nearest_slip_tecu(arcs: Arcs, tec_jump: Floats, wide_cycles: Floats) -> Floats:
    """The TEC of the whole cycles that differ by `wide_cycles` and come closest to the jump."""
    f1_hz, f2_hz = arcs.frequency1_hz, arcs.frequency2_hz
    cycle1, cycle2 = (tecu_per_m(f1_hz, f2_hz) * SPEED_OF_LIGHT_M_S / f for f in (f1_hz, f2_hz))
    cycles1 = np.round((tec_jump - cycle2 * wide_cycles) / (cycle1 - cycle2))
    return cycle1 * cycles1 - cycle2 * (cycles1 - wide_cycles)
