"""Records with a known truth, for the planner's tests."""

from datetime import UTC, datetime

import numpy as np

from processing.geometry.frames import ecef_to_geodetic
from processing.geometry.pierce import pierce_point
from processing.geometry.timescale import from_datetime
from processing.planning.record import record_of
from processing.simulation import THESIS_SITES, Oval
from tests.support.fields import rows

START = datetime(2024, 3, 16, tzinfo=UTC)
START_S = from_datetime(START)
PLACES = {site.code: tuple(map(float, ecef_to_geodetic(site.xyz_m)[:2])) for site in THESIS_SITES}
DUBO = PLACES["DUBO"]  # the edge of the demonstration's oval comes and goes over it

_AZIMUTHS_DEG = np.arange(0, 360, 45.0)
_ELEVATIONS_DEG = np.tile([30.0, 60.0], 4)


def oval_table(hours, places=PLACES, field=None, start_gps_s=START_S):
    """Eight fixed lines of sight from each place through the demonstration's oval."""
    time_gps_s, tables = start_gps_s + 300.0 * np.arange(12 * hours)[:, None], []
    chance = np.random.default_rng(1)
    for code, place in places.items():
        lat, lon = pierce_point(*place, _AZIMUTHS_DEG, _ELEVATIONS_DEG, 350)
        rteci = np.hypot((field or Oval().rteci_tecu_s)(lat, lon, time_gps_s), 0.0007)
        rteci = rteci * chance.lognormal(0, 0.25, rteci.shape)
        named = {"satellite": [f"G0{n}" for n in range(1, 9)], "elevation_deg": _ELEVATIONS_DEG}
        tables.append(rows(lat, lon, time_gps_s, rteci, code, interval_s=30, **named))
    return type(tables[0]).concatenate(tables)


def oval_record(hours, places=PLACES, field=None):
    return record_of(oval_table(hours, places, field), places)


def oval_strength(place, start_gps_s, hours=1):
    """The simulated oval's own mean RTECI overhead."""
    return Oval().rteci_tecu_s(*place, start_gps_s + 300.0 * np.arange(12 * hours)).mean()
