"""The RTK monitor's stored results as readings: baselines, I95, walls and RoTEC events."""

from datetime import datetime

import numpy as np
from django.db.models import Max
from django.db.models.functions import TruncHour

from portal.core.rows import execute, select
from portal.rtk.models import Baseline, I95Hour, Monitor, QuarterHour, Wall
from portal.rtk.status import quarters_of
from portal.stations.models import Network, Station
from processing.baselines.i95 import MIN_I95_LENGTH_KM
from processing.baselines.nominal import judge
from processing.geometry.pierce import great_circle_km
from processing.geometry.timescale import from_datetime
from processing.verdicts.evidence import unit_vectors
from processing.verdicts.kinds import baseline as baseline_kind
from processing.verdicts.kinds import i95, rotec, wall
from processing.verdicts.readings import Readings

_NOTHING = Readings.join([])
_EVENTS_SQL = """
    SELECT start, window_s, satellite, ipp_lat_deg, ipp_lon_deg, sigma_tecu_min, intensity
    FROM rtk_rotecevent WHERE station_id = %s AND start >= %s AND start < %s
    ORDER BY start, satellite
"""


def baseline_readings(baseline: Baseline, start: datetime, end: datetime) -> Readings:
    """Its quarter-hours, and those with a slant gradient above the network's alert as walls."""
    clauses = "WHERE baseline_id = %s AND start >= %s AND start < %s ORDER BY start"
    rows = select(QuarterHour, clauses, [baseline.pk, start, end])
    if not (rows and (length_km := baseline.length_km)):
        return _NOTHING
    name, middle = str(baseline), _middle(_ends(baseline))
    quarters = quarters_of(rows)
    levels = judge(quarters, baseline.nominal()).level
    ends_gps_s = np.array([from_datetime(row.data_end) for row in rows])
    gradients = np.array([row.assured_gradient_mm_km for row in rows], float)
    steep = gradients > Monitor.of(baseline.network).alert_mm_km
    return Readings.join(
        [
            baseline_kind.readings(name, *middle, length_km, quarters, levels, ends_gps_s),
            wall.readings(name, *middle, quarters.time_gps_s[steep], gradients[steep]),
        ]
    )


def rotec_readings(station: Station, start: datetime, end: datetime) -> Readings:
    rows = execute(_EVENTS_SQL, [station.pk, start, end])
    if not (station.position and rows):
        return _NOTHING
    starts, window_s, satellite, lat_deg, lon_deg, sigma, intensity = zip(*rows, strict=True)
    return rotec.readings(
        station.code,
        station.position.y,
        station.position.x,
        [from_datetime(each) for each in starts],
        window_s,
        satellite,
        (lat_deg, lon_deg),
        sigma,
        intensity,
    )


def i95_readings(network: Network, start: datetime, end: datetime) -> Readings:
    """Each hour's index stands in the middle of the baselines that made it.

    Pooled from baselines that lie further apart than it reaches, it speaks for no one place.
    """
    active = network.baselines.active().select_related("reference", "rover")
    ends = {each.pk: _ends(each) for each in active if each.length_km >= MIN_I95_LENGTH_KM}
    quarters = QuarterHour.objects.filter(baseline__in=ends, start__gte=start, start__lt=end)
    used = list(quarters.values_list(TruncHour("start"), "baseline").annotate(Max("data_end")))
    parts = []
    hours = I95Hour.objects.filter(network=network, start__gte=start, start__lt=end)
    for row in hours.order_by("start"):
        if not (own := sorted((pk, last) for hour, pk, last in used if hour == row.start)):
            continue
        places = np.concatenate([ends[pk] for pk, _ in own])
        middle = _middle(places)
        if great_circle_km(*middle, *places.T).max() <= i95.REACH_KM:
            part = i95.readings(network.slug, *middle, from_datetime(row.start), row.i95_ppm)
            part.end_gps_s[:] = from_datetime(max(last for _, last in own))
            parts.append(part)
    return Readings.join(parts)


def wall_readings(network: Network, start: datetime, end: datetime) -> Readings:
    walls = Wall.objects.filter(network=network, time__gte=start, time__lt=end)
    return Readings.join(
        [
            wall.readings(
                network.slug, w.lat_deg, w.lon_deg, from_datetime(w.time), w.slant_slope_mm_km
            )
            for w in walls.order_by("time", "lat_deg")
        ]
    )


def _ends(baseline: Baseline) -> np.ndarray:
    """Shaped (2, 2): each station's latitude and longitude."""
    stations = baseline.reference, baseline.rover
    return np.array([(each.position.y, each.position.x) for each in stations if each.position])


def _middle(places: np.ndarray) -> tuple[float, float]:
    x, y, z = unit_vectors(*places.T).mean(axis=0)
    return float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x)))
