"""Brings a station's stored RoTEC, and its network's walls, in line with its data."""

from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db import connection

from portal.core.rows import execute, insert, select, update
from portal.ingest import datasets, recent
from portal.rtk import series
from portal.rtk.models import Monitor, StationDay, Wall
from portal.rtk.spans import DAY
from portal.stations.models import Network, Station
from processing.baselines.ramps import Ramp, find_ramps
from processing.baselines.walls import walls_among
from processing.errors import InputError
from processing.geometry.timescale import from_datetime, to_datetime
from processing.indices.climatology import summarise_days
from processing.indices.rotec import Rotec, RotecWindows, compute_rotec
from processing.observations import Observations
from processing.slant import SlantSeries

_WALL_LASTS = timedelta(hours=3)  # from the first satellite that it crosses to the last
_EVENT_COLUMNS = (
    *("satellite", "intensity", "cause", "sigma_tecu_min", "max_rotec_tecu_min"),
    *("elevation_deg", "ipp_lat_deg", "ipp_lon_deg"),
)
_EVENT_NAMES = ", ".join(("start", "window_s", *_EVENT_COLUMNS))
_EVENTS_BETWEEN = "FROM rtk_rotecevent WHERE station_id = %s AND start >= %s AND start < %s"
_EVENTS_SQL = f"SELECT {_EVENT_NAMES} {_EVENTS_BETWEEN}"
_OF_DAY = "WHERE station_id = %s AND start = %s"


@dataclass(frozen=True)
class Changes:
    """What computing a day has changed."""

    wall_days: tuple[datetime, ...] = ()  # those whose walls it may have changed
    events_from: datetime | None = None  # earlier events are as they were; None if all are


def update_day(station: Station, start: datetime, live: bool = False) -> Changes:
    """Computes one day. Hold the station's lock.

    Fresh data changes only the passes that it extends, so with `live` the rest is left alone.
    """
    end = start + DAY.length
    stored = next(iter(select(StationDay, _OF_DAY, [station.pk, start])), None)
    if stored and DAY.is_sealed(station, start):
        return Changes()
    rotec, ramps = _measure(station, start)
    kept = [asdict(ramp) for ramp in ramps if start <= to_datetime(ramp.time_gps_s) < end]
    if rotec:
        fields = _day_fields(rotec) | {"ramps": kept}
        row = StationDay(station=station, start=start, **fields)
        if stored:
            row.pk = stored.pk
            update(row, *fields, "method_version")
        else:
            insert(row)
    elif stored:
        stored.delete()
    events = _event_rows(rotec.windows.events()) if rotec else []
    events_from: datetime | None = start
    if live:
        had_events = stored and stored.event_count
        before = execute(_EVENTS_SQL, [station.pk, start, end]) if had_events else []
        events_from = min((event[0] for event in set(before) ^ set(events)), default=None)
    if events_from:
        execute(f"DELETE {_EVENTS_BETWEEN}", [station.pk, events_from, end])
        _insert_events(station, [event for event in events if event[0] >= events_from])
    earlier = stored.ramps if stored else []
    if live and kept == earlier:
        return Changes(events_from=events_from)
    times = {to_datetime(ramp["time_gps_s"]) for ramp in (*kept, *earlier)}
    days = {day for t in times for day in DAY.holding(t - _WALL_LASTS, t + _WALL_LASTS)}
    return Changes(tuple(sorted(days)), events_from)


def update_walls(network: Network, start: datetime) -> None:
    """The walls that first showed on one day."""
    end = start + DAY.length
    span = start - _WALL_LASTS, end + _WALL_LASTS
    days = StationDay.objects.filter(
        station__network=network,
        station__excluded=False,
        station__position__isnull=False,
        start__range=(start - DAY.length, end),
    )
    seen = [
        (site, Ramp(**ramp))
        for day in days.exclude(ramps=[]).select_related("station").order_by("station", "start")
        for site in [day.station.site()]
        for ramp in day.ramps
        if span[0] <= to_datetime(ramp["time_gps_s"]) < span[1]
    ]
    Wall.objects.filter(network=network, time__gte=start, time__lt=end).delete()
    for wall in walls_among(seen, datasets.orbits_for(network, *span)) if seen else ():
        fields = asdict(wall)
        if start <= (time := to_datetime(round(fields.pop("time_gps_s")))) < end:
            Wall.objects.create(network=network, time=time, **fields)


def _measure(station: Station, start: datetime) -> tuple[Rotec | None, list[Ramp]]:
    """Observations win over a monitor at the same station."""
    span = DAY.with_margins(start)
    rows = datasets.station_datasets(station, *span)
    if not any(row.end >= start and row.start < start + DAY.length for row in rows):
        return None, []
    monitor = Monitor.of(station.network)
    for kind in (Observations.kind, SlantSeries.kind):
        try:
            if kind == Observations.kind:
                arcs = recent.arc_series(station, rows, *span)
                data, ramps = arcs.to_slant(), find_ramps(arcs, monitor.mask_deg)
            elif isinstance(merged := datasets.merged(station, rows, kind, *span), SlantSeries):
                data, ramps = merged, []
            else:
                continue
            rotec = compute_rotec(data, monitor.rotec_settings())
        except InputError:
            continue  # its files already say what they lack
        rotec = rotec.between(from_datetime(start), from_datetime(start + DAY.length))
        if len(rotec.windows):
            return rotec, ramps
    return None, []


def _day_fields(rotec: Rotec) -> dict[str, Any]:
    day = summarise_days(rotec.windows)
    return {
        "data_end": to_datetime(rotec.samples.time_gps_s.max()),
        "key": series.store_rotec(rotec),
        "events": day.events[0].tolist(),
        "observed": day.observed[0].tolist(),
        "max_rotec_tecu_min": day.max_rotec_tecu_min[0],
        "max_time": to_datetime(day.time_gps_s[0]),
        "max_satellite": day.satellite[0],
        "max_cause": day.cause[0],
    }


def _event_rows(events: RotecWindows) -> list[tuple[Any, ...]]:
    starts = map(to_datetime, events.time_gps_s.tolist())
    columns = (getattr(events, name).tolist() for name in _EVENT_COLUMNS)
    lengths_s = [events.settings.window_s] * len(events)
    return list(zip(starts, lengths_s, *columns, strict=True))


def _insert_events(station: Station, rows: list[tuple[Any, ...]]) -> None:
    """A storm gives hundreds, for which model instances would cost more than RoTEC itself."""
    sql = f"COPY rtk_rotecevent (network_id, station_id, {_EVENT_NAMES}) FROM STDIN"
    with connection.cursor() as cursor, cursor.copy(sql) as copy:
        for row in rows:
            copy.write_row((station.network_id, station.pk, *row))
