"""Minute by minute, the TEC of each unsettled line of sight: what moving things are followed by."""

from functools import reduce

import numpy as np

from processing.arrays import Floats, run_starts
from processing.geometry.magnetic import to_magnetic
from processing.geometry.pierce import pierce_point
from processing.indices.rates import station_lat_lon, vertical_rates
from processing.indices.table import WINDOW_S
from processing.verdicts.kind import Claims, Kind, StationInput
from processing.verdicts.readings import Readings

SHELL_HEIGHT_KM = 350.0
MINUTES = int(WINDOW_S // 60)

_MASK_DEG = 20.0
_UNSETTLED_TECU_MIN = 0.05  # the rate's deviation; a calm sky and a sound receiver give 0.02
_JUDGED_MINUTES = 15
_AURORAL_FROM_DEG = 60.0  # of magnetic latitude; nothing keeps its shape there for long


def measure(station: StationInput) -> Readings:
    """A row per satellite and window: five rates of vertical TEC in TECU/min, NaN in a gap."""
    series = station.series
    if not len(rates := vertical_rates(series, SHELL_HEIGHT_KM, _MASK_DEG)):
        return Readings.join([])
    place_deg = station_lat_lon(series)
    if abs(to_magnetic(*place_deg, rates.time_gps_s[0])[0]) > _AURORAL_FROM_DEG:
        return Readings.join([])
    starts = run_starts(names := series.satellite.take(rates.row))
    names, satellite = names[starts], starts.cumsum() - 1
    minute = np.floor((rates.time_gps_s - rates.elapsed_s / 2) / 60).astype(int)
    first = minute.min() // MINUTES * MINUTES - (_JUDGED_MINUTES - MINUTES)
    width = (minute.max() // MINUTES + 1) * MINUTES - first
    cell, size = satellite * width + minute - first, len(names) * width
    count = np.bincount(cell, minlength=size).reshape(-1, width)
    rate = np.bincount(cell, rates.rate_tecu_s * 60, size).reshape(-1, width) / np.maximum(count, 1)

    known, total, squares = _over_judged_minutes(np.array([count > 0, rate, rate**2]))
    known = np.maximum(known, 1)
    row, window = np.nonzero(squares / known - (total / known) ** 2 > _UNSETTLED_TECU_MIN**2)
    minutes = window[:, None] * MINUTES + np.arange(_JUDGED_MINUTES - MINUTES, _JUDGED_MINUTES)
    has_middle = count[row, minutes[:, MINUTES // 2]] > 0
    row, minutes = row[has_middle], minutes[has_middle]
    # The last step of the middle minute ends half a minute after the window's middle.
    sample = rates.row[np.searchsorted(cell, row * width + minutes[:, MINUTES // 2], "right") - 1]
    sight_deg = series.azimuth_deg[sample], series.elevation_deg[sample]
    return Readings.of(
        KIND.name,
        series.site.code,
        *place_deg,
        (first + minutes[:, 0]) * 60.0,
        list(np.where(count > 0, rate, np.nan)[row[:, None], minutes].T),
        satellite=names[row],
        ipp_deg=pierce_point(*place_deg, *sight_deg, SHELL_HEIGHT_KM),
    )


def _over_judged_minutes(by_minute: Floats) -> Floats:
    """Sums along the last axis: one for each window, with the minutes before it."""
    by_window: Floats = reduce(np.add, (by_minute[..., each::MINUTES] for each in range(MINUTES)))
    spanned = _JUDGED_MINUTES // MINUTES
    count = by_window.shape[-1] - spanned + 1
    return reduce(np.add, (by_window[..., each : each + count] for each in range(spanned)))


def claim(rows: Readings, systems: str) -> list[Claims]:
    """They reach the verdicts through `mover`."""
    return []


KIND = Kind("ripple", tuple(f"rate_{each}_tecu_min" for each in range(MINUTES)), claim, measure)
