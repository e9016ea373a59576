"""RoTEC events around a place. They hurt RTK at mid-latitudes while RTECI still reads quiet."""

import math
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from django.conf import settings
from django.db.models.signals import post_delete, post_save

from portal.core import clock
from portal.core.memo import Memo
from portal.core.rows import execute
from portal.stations.models import Network, Station
from processing.arrays import Floats
from processing.constants import EARTH_RADIUS_KM
from processing.indices.rotec_causes import CAUSES
from processing.verdicts.evidence import unit_vectors

NEARBY_KM = 300.0  # a station this near looks through much the same sky

_MOST_EVENTS = 10
_LEAST_COSINE = np.cos(NEARBY_KM / EARTH_RADIUS_KM)
# Lookups run these, and building them with the ORM would cost more than running them.
_STATIONS_SQL = """
    SELECT id, code, ST_Y(position), ST_X(position) FROM stations_station
    WHERE network_id = %s AND position IS NOT NULL ORDER BY code
"""
_EVENTS_SQL = """
    SELECT DISTINCT ON (satellite) sigma_tecu_min, station_id, start, satellite, intensity, cause,
        round(max_rotec_tecu_min::numeric, 3)::float
    FROM rtk_rotecevent
    WHERE start BETWEEN %(oldest)s AND %(time)s
        AND station_id = ANY(array(
            SELECT id FROM stations_station WHERE id = ANY(%(ids)s) AND NOT excluded))
    ORDER BY satellite, sigma_tecu_min DESC, array_position(%(ids)s::bigint[], station_id)
"""


class _Stations(NamedTuple):
    ids: list[int]
    codes: list[str]
    directions: Floats  # (n, 3)


_stations: Memo[_Stations] = Memo()
post_save.connect(_stations.clear, Station)
post_delete.connect(_stations.clear, Station)


def nearby_events(
    network: Network, lat_deg: float, lon_deg: float, time: datetime | None = None
) -> list[dict[str, Any]]:
    """The strongest event on each satellite at the stations nearby, as far back as data is fresh.

    The strongest come first. An empty list is no promise of calm: there may be no station near.
    """
    stations = _stations.get(network.pk, lambda: _stations_of(network))
    cosines = stations.directions @ unit_vectors(np.asarray(lat_deg), np.asarray(lon_deg))
    near = {stations.ids[row]: row for row in (cosines >= _LEAST_COSINE).nonzero()[0].tolist()}
    if not near:
        return []
    time = time or clock.now()
    oldest = time - timedelta(seconds=settings.STALE_AFTER_S)
    events = execute(_EVENTS_SQL, {"ids": list(near), "oldest": oldest, "time": time})
    events.sort(key=lambda event: -event[0])
    return [
        {
            "station": stations.codes[near[pk]],
            "distance_km": round(EARTH_RADIUS_KM * math.acos(min(cosines[near[pk]], 1.0)), 1),
            "time": start,
            "satellite": satellite,
            "intensity": intensity,
            "cause": cause,
            "max_rotec_tecu_min": most,
            "cause_name": CAUSES[cause],
        }
        for _sigma, pk, start, satellite, intensity, cause, most in events[:_MOST_EVENTS]
    ]


def _stations_of(network: Network) -> _Stations:
    rows = execute(_STATIONS_SQL, [network.pk])
    places_deg = np.reshape([row[2:] for row in rows], (-1, 2))
    return _Stations(
        [row[0] for row in rows], [row[1] for row in rows], unit_vectors(*places_deg.T)
    )
