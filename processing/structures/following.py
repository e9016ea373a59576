"""Everything that moves over a network, from its stations' readings and its walls."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from processing.geometry.pierce import great_circle_km
from processing.structures.bubbles import HISTORY_MINUTES, find_bubbles
from processing.structures.movers import Mover
from processing.structures.waves import find_waves
from processing.verdicts.kinds import ripple
from processing.verdicts.readings import Readings

HISTORY_S = 60.0 * HISTORY_MINUTES
EVERY_S = 900.0

_BUBBLE_GROUP_KM = 500.0
_WAVE_GROUP_KM = 100.0
_WAVE_SPACING_KM = 300.0  # groups closer than this would look through the same sky
_MOST_STATIONS = 7
_WALL_SPEED_ERROR = 0.25


def follow(readings: Readings, times_gps_s: Iterable[float]) -> list[Mover]:
    """The bubbles and waves at each time, from the windows that had ended by then.

    Times are multiples of five minutes.
    """
    ripples, found = readings.select(readings.kind == ripple.KIND.name), []
    for time_gps_s in times_gps_s:
        rows = ripples.between(time_gps_s - HISTORY_S, time_gps_s)
        lately = rows.between(time_gps_s - EVERY_S, time_gps_s)
        for origin, codes in _groups(lately, _BUBBLE_GROUP_KM, _BUBBLE_GROUP_KM):
            found += find_bubbles(rows.select(np.isin(rows.source, codes)), origin, time_gps_s)
        for origin, codes in _groups(lately, _WAVE_GROUP_KM, _WAVE_SPACING_KM, fewest=3):
            found += find_waves(rows.select(np.isin(rows.source, codes)), origin, time_gps_s)
    return found


def wall_mover(wall: Any, time_gps_s: float) -> Mover:
    """From a `baselines.walls.Wall`, or a stored one, and the time of its first crossing."""
    return Mover(
        "wall",
        wall.lat_deg,
        wall.lon_deg,
        time_gps_s,
        wall.azimuth_deg,
        wall.speed_m_s,
        _WALL_SPEED_ERROR * wall.speed_m_s,
        wall.width_km,
        wall.slant_slope_mm_km,
    )


def _groups(
    rows: Readings, radius_km: float, spacing_km: float, fewest: int = 1
) -> Iterator[tuple[tuple[float, float], np.ndarray]]:
    """A station's place and the codes of its nearest, the best surrounded first."""
    codes, first = np.unique(rows.source, return_index=True)
    lat_deg, lon_deg = rows.lat_deg[first], rows.lon_deg[first]
    apart_km = great_circle_km(lat_deg[:, None], lon_deg[:, None], lat_deg, lon_deg)
    neighbours = (apart_km <= radius_km).sum(axis=1)
    free = neighbours >= fewest
    for each in np.argsort(-neighbours, kind="stable"):
        if free[each]:
            free &= apart_km[each] > spacing_km
            nearest = np.argsort(apart_km[each])[: min(neighbours[each], _MOST_STATIONS)]
            yield (float(lat_deg[each]), float(lon_deg[each])), codes[nearest]
