"""Monitor rows that have S4 or sigma-phi but no TEC.

Some monitors write no TEC at all, and any monitor loses it when scintillation is strongest. Such
rows stay in the series with NaN for TEC, in arcs of their own.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import by_name_then, run_starts
from processing.slant import SlantSeries

NO_TEC = "the monitor gives S4 and sigma-phi but no TEC, and so no RTECI"


def with_tec(series: SlantSeries) -> SlantSeries:
    """The rows that have TEC, with a warning if that leaves none."""
    if (known := np.isfinite(series.tec_tecu)).all():
        return series
    warnings = series.warnings if known.any() else (*series.warnings, NO_TEC)
    series = series.select(known)
    return replace(series, arc=np.cumsum(run_starts(series.arc)) - 1, warnings=warnings)


def with_lacking(series: SlantSeries, parts: Sequence[SlantSeries]) -> SlantSeries:
    """A series that has TEC throughout, with the rows of `parts` that have none put back."""
    lacking = [part.select(np.isnan(part.tec_tecu)) for part in parts]
    lacking = [replace(p, arc=np.full(len(p), -1), lock_s=np.zeros(len(p))) for p in lacking]
    both = SlantSeries.concatenate([series, *lacking])
    both = both.select(by_name_then(both.satellite, both.time_gps_s))
    first = np.flatnonzero(run_starts(both.satellite, both.time_gps_s))
    kept = both.select(first)
    return replace(
        kept,
        arc=np.cumsum(run_starts(kept.satellite, kept.arc)) - 1,
        s4=np.fmax.reduceat(both.s4, first),
        sigma_phi_rad=np.fmax.reduceat(both.sigma_phi_rad, first),
    )
