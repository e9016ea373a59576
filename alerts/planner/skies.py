"""Where the satellites will be in the plan's three days."""

from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from portal.core import clock
from portal.ingest.datasets import orbits_for
from portal.products.points import load_table
from portal.stations.models import Network
from processing.geometry.frames import geodetic_to_ecef
from processing.geometry.sky import Sky
from processing.geometry.timescale import HOUR_S, from_datetime
from processing.indices.table import RteciTable
from processing.planning.plan import HOURS

_FROM_ORBITS = timedelta(hours=12)
_FROM_ANGLES = timedelta(hours=24)
_WHOLE_SKY_H = 18  # in less, a station has not seen every satellite
_WITNESSES = 3


@lru_cache(maxsize=8)
def sky_ahead(network: Network, hour: datetime, data_end: datetime) -> Sky:
    """From the newest orbits; for constellations without any, from a day of stations' angles."""
    start_gps_s = from_datetime(hour)
    span_gps_s = start_gps_s, start_gps_s + HOURS * HOUR_S
    start = data_end - _FROM_ORBITS
    orbits = orbits_for(network, start, data_end)
    sky = Sky.from_orbits(orbits, from_datetime(start), from_datetime(data_end))
    sky = sky.carried_to(*span_gps_s)

    stations = network.stations.filter(
        excluded=False, position__isnull=False, hours__hour=data_end - clock.HOUR
    ).order_by("-hours__points", "code")[:_WITNESSES]
    tables = [load_table(network, data_end - _FROM_ANGLES, data_end, station=s) for s in stations]
    table = RteciTable.concatenate(tables or [RteciTable.from_columns()])
    if len(np.unique(table.time_gps_s // HOUR_S)) < _WHOLE_SKY_H:
        return sky
    xyz_m = {s.code: geodetic_to_ecef(s.position.y, s.position.x) for s in stations if s.position}
    past = Sky.from_points(table, xyz_m, from_datetime(start), from_datetime(data_end))
    return sky.filled_from(past.carried_to(*span_gps_s))
