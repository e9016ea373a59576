"""Stored ripples as a table of lines of sight by minutes."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Strings, Table
from processing.structures.movers import east_north_km
from processing.verdicts.kinds.ripple import MINUTES
from processing.verdicts.readings import Readings

_SIGHTED_MINUTE = 2.5  # counted from the middle of a window's first minute


@dataclass(frozen=True, eq=False, kw_only=True)
class Paths(Table):
    """A row per station and satellite. The last minute ends at the time asked for."""

    station: Strings
    satellite: Strings
    rate_tecu_min: Floats  # (paths, minutes); NaN where the path was calm or not observed
    place_km: Floats  # (paths, minutes, 2): the pierce point, east and north of the origin


def paths_of(rows: Readings, origin: tuple[float, float], end_gps_s: float, minutes: int) -> Paths:
    """Those with two windows or more, which give the pierce point's own motion."""
    start_gps_s = end_gps_s - 60 * minutes
    rows = rows.between(start_gps_s, end_gps_s)
    rows = rows.select(np.argsort(rows.time_gps_s, kind="stable"))
    keys = np.char.add(rows.source, rows.satellite)
    _, heads, path = np.unique(keys, return_index=True, return_inverse=True)
    first = ((rows.time_gps_s - start_gps_s) // 60).astype(int)
    rate = np.full((len(heads), minutes), np.nan)
    rate[path[:, None], first[:, None] + np.arange(MINUTES)] = rows.values[:, :MINUTES]
    sighted_km = east_north_km(rows.ipp_lat_deg, rows.ipp_lon_deg, *origin).T
    place_km, windows = np.zeros((*rate.shape, 2)), np.bincount(path)
    for each in np.flatnonzero(windows >= 2):
        own = path == each
        powers = np.vander(first[own] + _SIGHTED_MINUTE, min(windows[each], 4))
        curve = np.linalg.lstsq(powers, sighted_km[own])[0]
        place_km[each] = np.vander(np.arange(minutes), len(curve)) @ curve
    table = Paths(
        station=rows.source[heads],
        satellite=rows.satellite[heads],
        rate_tecu_min=rate,
        place_km=place_km,
    )
    return table.select(windows >= 2)


def without_trend(values: Floats, degree: int) -> Floats:
    """Each row less its own polynomial. NaN stays, and a row too short for it becomes NaN."""
    powers = np.vander(np.linspace(-1, 1, values.shape[1]), degree + 1)
    left = np.full(values.shape, np.nan)
    for row, known in enumerate(np.isfinite(values)):
        if known.sum() > 2 * (degree + 1):
            left[row] = values[row] - powers @ np.linalg.lstsq(powers[known], values[row, known])[0]
    return left
