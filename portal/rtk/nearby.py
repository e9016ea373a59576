"""RoTEC events around a place. They hurt RTK at mid-latitudes while RTECI still reads quiet."""

import math
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from django.conf import settings
from django.db.models.signals import post_delete, post_save

from portal.core import clock
from portal.core.memo import Memo
from portal.core.rows import execute, execute_binary
from portal.stations.models import Network, Station
from processing.arrays import Floats
from processing.constants import EARTH_RADIUS_KM
from processing.indices.rotec_causes import CAUSES
from processing.verdicts.evidence import unit_vectors

NEARBY_KM = 300.0  # a station this near looks through much the same sky

_MOST_EVENTS = 10
_LEAST_COSINE = np.cos(NEARBY_KM / EARTH_RADIUS_KM)
_EVENTS_PER_PAUSE_S = 2000  # a large network's events, which change all the time, are read seldom
_STATIONS_SQL = """
    SELECT id, code, ST_Y(position), ST_X(position) FROM stations_station
    WHERE network_id = %s AND position IS NOT NULL AND NOT excluded ORDER BY code
"""
_OF_SPAN = "FROM rtk_rotecevent WHERE network_id = %s AND start >= %s AND start < %s"
# An event is replaced and never changed, so the ids of a span tell whether it is still the same.
_STAMP_SQL = f"SELECT count(*), sum(id) {_OF_SPAN}"
_EVENTS_SQL = f"""
    SELECT station_id, sigma_tecu_min, start, satellite, intensity, cause, max_rotec_tecu_min
    {_OF_SPAN} ORDER BY id
"""


class _Stations(NamedTuple):
    ids: list[int]
    codes: list[str]
    directions: Floats  # (n, 3)


class _Event(NamedTuple):
    station_id: int
    sigma_tecu_min: float
    start: datetime
    satellite: str
    intensity: int
    cause: str
    max_rotec_tecu_min: float


_Span = tuple[int, datetime, datetime]  # with the network's id

_stamps: Memo[tuple[Any, ...]] = Memo(lambda stamp: max(1, stamp[0] / _EVENTS_PER_PAUSE_S))
_stations: Memo[_Stations] = Memo()
post_save.connect(_stations.clear, Station)
post_delete.connect(_stations.clear, Station)


def nearby_events(
    network: Network, lat_deg: float, lon_deg: float, time: datetime | None = None
) -> list[dict[str, Any]]:
    """The strongest event on each satellite at the stations nearby, as far back as data is fresh.

    The strongest come first. An empty list is no promise of calm: there may be no station near.
    """
    stations = _stations.committed(network.pk, lambda: _stations_of(network))
    cosines = stations.directions @ unit_vectors(np.array([lat_deg]), np.array([lon_deg]))[0]
    near = {stations.ids[row]: row for row in (cosines >= _LEAST_COSINE).nonzero()[0].tolist()}
    if not near:
        return []
    time = time or clock.now()
    fresh, hour = timedelta(seconds=settings.STALE_AFTER_S), clock.hour_of(time)
    span = network.pk, hour - fresh, hour + clock.HOUR
    stored = _events(span, _stamps.committed(span, lambda: execute(_STAMP_SQL, span)[0]))
    events = [
        each for pk in near for each in stored.get(pk, ()) if time - fresh <= each.start <= time
    ]
    strongest: dict[str, _Event] = {}
    for each in sorted(events, key=lambda event: (-event.sigma_tecu_min, event.satellite)):
        strongest.setdefault(each.satellite, each)
    return [
        {
            "station": stations.codes[near[pk]],
            "distance_km": round(EARTH_RADIUS_KM * math.acos(min(cosines[near[pk]], 1.0)), 1),
            "time": start,
            "satellite": satellite,
            "intensity": intensity,
            "cause": cause,
            "max_rotec_tecu_min": round(most, 3),
            "cause_name": CAUSES[cause],
        }
        for pk, _, start, satellite, intensity, cause, most in [*strongest.values()][:_MOST_EVENTS]
    ]


@lru_cache(maxsize=6)
def _events(span: _Span, _stamp: object) -> dict[int, list[_Event]]:
    """By station. They are shared by all lookups of an hour: do not change them."""
    events: dict[int, list[_Event]] = {}
    for event in map(_Event._make, execute_binary(_EVENTS_SQL, span)):
        events.setdefault(event.station_id, []).append(event)
    return events


def _stations_of(network: Network) -> _Stations:
    rows = execute(_STATIONS_SQL, [network.pk])
    places_deg = np.reshape([row[2:] for row in rows], (-1, 2))
    return _Stations(
        [row[0] for row in rows], [row[1] for row in rows], unit_vectors(*places_deg.T)
    )
