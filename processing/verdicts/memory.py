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
    total, weights = values.copy(), known.astype(float)
    for back in range(1, len(values)):
        age_s = clock_s[back:] - clock_s[:-back]
        if not (within := age_s < MEMORY_S).any():
            break
        weight = np.exp(-np.minimum(age_s, MEMORY_S) / fade_s) * (within & known[:-back])
        total[back:] += weight * values[:-back]
        weights[back:] += weight
    return np.where(known, total / np.maximum(weights, 1e-300), np.nan)
