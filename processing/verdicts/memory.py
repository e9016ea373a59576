"""Receivers' filters remember: a position stays poor for a while after the sky has calmed."""

import numpy as np

from processing.arrays import Floats, run_starts
from processing.verdicts.readings import Readings

MEMORY_S = 10_800.0  # a verdict depends on the readings this long before its source's newest


def remembered(rows: Readings, values: Floats, fade_s: float) -> Floats:
    """The mean of each row and its source's earlier ones, weighted by exp(-age / fade_s).

    Rows are sorted by source then time. Windows that are missing or NaN count for nothing, rather
    than as calm, and so do those more than `MEMORY_S` back.
    """
    clock_s = rows.time_gps_s + 1e10 * np.cumsum(run_starts(rows.source))
    known = np.isfinite(values)
    values = np.where(known, values, 0.0)
    row = np.arange(len(values))
    most_back = (row - clock_s.searchsorted(clock_s - MEMORY_S, side="right")).max(initial=0)
    earlier = row - np.arange(most_back + 1)[:, None]
    age_s = clock_s - clock_s.take(earlier, mode="clip")
    counts = (earlier >= 0) & (age_s < MEMORY_S) & known.take(earlier, mode="clip")
    weight = np.exp(-np.minimum(age_s, MEMORY_S) / fade_s) * counts
    # Summed down the first axis, so in the same order however many rows there are.
    total, weights = (weight * values.take(earlier, mode="clip")).sum(axis=0), weight.sum(axis=0)
    return np.where(known, total / np.maximum(weights, 1e-300), np.nan)
