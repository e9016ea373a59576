"""Sudden, one-way changes of the slant delay along one line of sight."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processing.arrays import Bools, Floats, run_starts
from processing.baselines.grouping import mean_by
from processing.constants import L1_DELAY_M_PER_TECU
from processing.tec.arcs import ArcSeries
from processing.tec.series import DualFrequency

_MIN_RATE_M_S = 0.003  # about 1 TECU a minute
_MIN_STEP_M = 1.0
_BACKGROUND_S = 1800
_MAX_GAP_S = 300
# Waves and turbulence swing the delay to and fro. A wall's step is this much more than all the
# other changes around it.
_STANDS_OUT = 1.5
_AROUND_S = 600


@dataclass(frozen=True)
class Ramp:
    """`duration_s` is how long the whole step would take at its steepest rate."""

    satellite: str
    time_gps_s: float  # the middle
    step_m: float  # of the slant delay on GPS L1
    duration_s: float


def find_ramps(series: DualFrequency | ArcSeries, mask_deg: float) -> list[Ramp]:
    """The ramps that were seen from start to end. The codes bridge slips within them."""
    series = ArcSeries.of(series)
    arc = series.arc
    weights = np.sin(np.radians(series.elevation_deg)) ** 2 + 1e-3
    level_tecu = mean_by(arc, series.code_tec_tecu - series.phase_tec_tecu, weights)[arc]
    delay_m = (series.phase_tec_tecu + level_tecu) * L1_DELAY_M_PER_TECU
    usable = np.isfinite(delay_m) & (series.elevation_deg >= mask_deg)
    time_gps_s, delay_m, arc = series.time_gps_s[usable], delay_m[usable], arc[usable]
    satellite = np.cumsum(run_starts(series.arcs.satellite))[arc]
    span_s = np.diff(time_gps_s, prepend=0.0)
    steep = abs(np.diff(delay_m, prepend=0.0)) >= 0.99 * _MIN_RATE_M_S * span_s
    passes = run_starts(satellite) | (span_s > _MAX_GAP_S)
    edges = [*np.flatnonzero(passes).tolist(), len(arc)]
    return [
        ramp
        for start, end in pairwise(edges)
        if steep[start + 1 : end].any()
        for ramp in _along(
            str(series.arcs.satellite[arc[start]]),
            time_gps_s[start:end],
            delay_m[start:end],
            np.diff(arc[start:end]) == 0,
        )
    ]


def _along(satellite: str, time_gps_s: Floats, delay_m: Floats, unbroken: Bools) -> list[Ramp]:
    span_s = np.diff(time_gps_s)
    middle_s = time_gps_s[:-1] + span_s / 2
    rate_m_s = np.diff(delay_m) / span_s
    steep = np.sign(rate_m_s) * (abs(rate_m_s) >= _MIN_RATE_M_S)
    ramps = []
    edges = np.flatnonzero(run_starts(steep))
    starts, stops = edges[1:-1], edges[2:]  # the first and the last run were not seen whole
    large = (steep[starts] != 0) & (abs(delay_m[stops] - delay_m[starts]) >= _MIN_STEP_M / 2)
    for run in map(slice, starts[large].tolist(), stops[large].tolist()):
        calm = (steep == 0) & (abs(middle_s - middle_s[run].mean()) <= _BACKGROUND_S)
        # One code sample can fake a step across a slip; a wall steepens the phase too.
        if not calm.any() or not (unbroken[run].any() or run.stop - run.start >= 2):
            continue
        rows = slice(run.start - 1, run.stop + 1)
        unusual_m_s = rate_m_s - np.median(rate_m_s[calm])
        excess_m_s = np.maximum(steep[run.start] * unusual_m_s[rows], 0.0)
        steps_m = excess_m_s * span_s[rows]
        around = middle_s >= middle_s[run.start] - _AROUND_S
        around &= middle_s <= middle_s[run.stop - 1] + _AROUND_S
        around[rows] = False
        others_m = abs(unusual_m_s * span_s)[around].sum()
        if (step_m := float(steps_m.sum())) >= max(_MIN_STEP_M, _STANDS_OUT * others_m):
            by_phase = excess_m_s * unbroken[rows]
            peak_m_s = max(by_phase.max(), np.average(excess_m_s, weights=steps_m))
            centre_s = float(np.average(middle_s[rows], weights=steps_m))
            ramps.append(
                Ramp(
                    satellite, centre_s, float(steep[run.start]) * step_m, step_m / float(peak_m_s)
                )
            )
    return ramps
