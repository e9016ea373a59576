"""Kp and Dst for `ionowatch climatology`, from files and with no database."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.formats.geomagnetic import BIN_S, FORECAST, GeomagneticIndices
from processing.formats.reading import read_all

Bins = dict[tuple[str, float], float]  # values by index and the start of their bin


def read_indices(path: Path) -> list[GeomagneticIndices]:
    if not (found := [item for item in read_all(path) if isinstance(item, GeomagneticIndices)]):
        raise InputError(f"{path}: holds neither Kp nor Dst")
    return found


def measured_bins(tables: Iterable[GeomagneticIndices]) -> Bins:
    """A later table's value replaces an earlier one's."""
    bins: Bins = {}
    for table in tables:
        rows = table.select(table.status != FORECAST)
        keys = zip(rows.index.tolist(), rows.time_gps_s.tolist(), strict=True)
        bins.update(zip(keys, rows.value.tolist(), strict=True))
    return bins


def value_at(bins: Bins, index: str, time_gps_s: Floats) -> Floats:
    starts_gps_s = time_gps_s // BIN_S[index] * BIN_S[index]
    return np.array([bins.get((index, start), np.nan) for start in starts_gps_s.tolist()])
