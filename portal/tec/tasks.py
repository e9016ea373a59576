"""Station-days feed a network's maps and triangles. None of it ever enters the live queue."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models.signals import pre_delete
from django.dispatch import receiver
from django.utils import timezone

from portal.core import clock
from portal.core.jobs import STAGE_EXTRAS, job, queue_for, requesting_transaction
from portal.core.locks import lock_until_commit
from portal.core.models import Queue
from portal.core.rows import execute
from portal.ingest import recent
from portal.ingest.models import Dataset
from portal.ingest.signals import dataset_changed
from portal.products.measuring import Measurement
from portal.products.signals import station_measured, station_updated
from portal.stations.fetching import station_with_network
from portal.stations.models import Network, Station
from portal.stations.signals import station_changed
from portal.tec import days, mapping, support, triangles
from portal.tec.models import MapDay, StationDay, Triangle, midnight
from processing.tec.grid import VtecMaps

# Each run calibrates the whole day again, so a larger network's streams gather for longer.
_PAUSE_PER_STATION_S = 4
_SHORTEST_PAUSE_S = 600
_LONGEST_PAUSE_S = 1800
_MAP_PAUSE_S = 240
_SWTEC_DELAY_S = 1800
_MOST_IONEX_DAYS = 400

_LAST_RUN_SQL = """
    SELECT computed_at, key,
        (SELECT count(*) FROM stations_station WHERE network_id = own.network_id)
    FROM tec_stationday JOIN stations_station own ON own.id = station_id
    WHERE station_id = %s AND day = %s AND computed_at > %s
"""
_MAPPED_SQL = (
    "SELECT computed_at FROM tec_mapday WHERE network_id = %s AND source = %s AND day = %s"
)
_TRIANGLES_SQL = """
    SELECT id FROM tec_triangle WHERE NOT removed
      AND (inner_id = %(id)s OR corner1_id = %(id)s OR corner2_id = %(id)s OR corner3_id = %(id)s)
"""
_OTHER_DAY_SQL = "SELECT 1 FROM tec_stationday WHERE station_id = %s AND day <> %s LIMIT 1"

_day = date.fromisoformat


@job("tec.pace_day", stage=STAGE_EXTRAS)
def pace_day(station_id: int, day: str) -> None:
    """For fresh data: computes the day, but not too soon after its last run."""
    delay_s, recently = 0.0, timezone.now() - timedelta(seconds=_LONGEST_PAUSE_S)
    for computed_at, key, stations in execute(_LAST_RUN_SQL, [station_id, _day(day), recently]):
        pause_s = min(_PAUSE_PER_STATION_S * stations, _LONGEST_PAUSE_S)
        # A day that still lacks data or orbits is tried again sooner.
        delay_s = _wait_s(computed_at, max(pause_s, _SHORTEST_PAUSE_S if key else 0))
    if delay_s:
        update_day.request(station_id, day, queue=_queue(_day(day)), delay_s=delay_s)
    else:
        update_day(station_id, day)


@job("tec.update_day", stage=STAGE_EXTRAS)
def update_day(station_id: int, day: str) -> None:
    with requesting_transaction():
        lock_until_commit("tec station", station_id)
        if (station := station_with_network(station_id)) is None:
            return
        old, new = days.update_day(station, _day(day))
        if old is new:
            return
        if (old and old.samples_key) != (new and new.samples_key):
            _request_maps(station.network_id, _day(day))
        if _lent(old) != _lent(new):
            _request_borrowers(station, _day(day))
        if not (old and new) and not execute(_OTHER_DAY_SQL, [station_id, _day(day)]):
            propose.request(station.network_id, queue=_queue(_day(day)))
        _request_swtec(station, _day(day), growing=bool(old))


@job("tec.update_maps", stage=STAGE_EXTRAS + 1)
def update_maps(network_id: int, source: str, day: str) -> None:
    with transaction.atomic():
        lock_until_commit("tec maps", network_id)
        if (network := Network.objects.filter(pk=network_id).first()) is None:
            return
        old, new = mapping.update_maps(network, source, _day(day))
        if new and (old is None or old.grid != new.grid):
            update_usual.request(new.pk, queue=_queue(new.day))
        if (old and old.key) != (new and new.key):
            last = _day(day) + mapping.REFERENCE_SPAN
            later = network.tec_maps.filter(source=source, day__gt=day, day__lte=last)
            update_usual.request_each(later.values_list("pk"))


@job("tec.update_usual", queue=Queue.BULK, stage=STAGE_EXTRAS + 2)
def update_usual(map_day_id: int) -> None:
    rows = MapDay.objects.filter(pk=map_day_id)
    with transaction.atomic():
        if network_id := rows.values_list("network", flat=True).first():
            lock_until_commit("tec maps", network_id)
            if row := rows.first():
                mapping.update_usual(row)


@job("tec.propose", stage=STAGE_EXTRAS + 1)
def propose(network_id: int) -> None:
    with transaction.atomic():
        lock_until_commit("triangles", network_id)
        if network := Network.objects.filter(pk=network_id).first():
            for triangle in triangles.update_proposals(network):
                request_history(triangle)


@job("tec.update_swtec", stage=STAGE_EXTRAS + 2)
def update_swtec(triangle_id: int, day: str) -> None:
    with transaction.atomic():
        in_use = Triangle.objects.in_use().select_for_update(of=["self"])
        if triangle := in_use.filter(pk=triangle_id).first():
            triangles.update_swtec(triangle, _day(day))


@job("tec.apply_support", queue=Queue.BULK, stage=STAGE_EXTRAS - 1)
def apply_support(network_id: int | None, first: str, last: str) -> None:
    """After a bias or IONEX file came or went: the days that now have other files to go by."""
    for network in _served(network_id):
        rows = StationDay.objects.filter(station__network=network, day__range=(first, last))
        for day in rows.dates("day", "day"):
            outdated = rows.filter(day=day).exclude(
                support=support.support_for(network, day).digest
            )
            calls = [(pk, day.isoformat()) for pk in outdated.values_list("station", flat=True)]
            update_day.request_each(calls, queue=_queue(day))


@job("tec.apply_ionex", stage=STAGE_EXTRAS - 1)
def apply_ionex(network_id: int | None, first: str, last: str) -> None:
    """After an IONEX file came or went: the layers of its days."""
    span = list(_days(midnight(_day(first)), midnight(_day(last))))[:_MOST_IONEX_DAYS]
    for network in _served(network_id):
        for day in span:
            update_maps.request(network.pk, MapDay.Source.IONEX.value, str(day), queue=_queue(day))


def _served(network_id: int | None) -> Iterable[Network]:
    """One network, or every real one for a shared file."""
    networks = Network.objects.all()
    return networks.filter(pk=network_id) if network_id else networks.filter(simulated=False)


def request_history(triangle: Triangle) -> None:
    """Every day of a new or changed triangle."""
    known = StationDay.objects.filter(station=triangle.inner_id).values_list("day", flat=True)
    update_swtec.request_each([(triangle.pk, day.isoformat()) for day in known], queue=Queue.BULK)


def _is_live(day: date) -> bool:
    return queue_for(midnight(day) + clock.DAY) == Queue.LIVE


def _queue(day: date) -> Queue:
    return Queue.DEFAULT if _is_live(day) else Queue.BULK


def _wait_s(last: datetime | None, pause_s: float) -> float:
    return max(pause_s - (timezone.now() - last).total_seconds(), 0) if last else 0


def _days(first: datetime, last: datetime) -> Iterable[date]:
    return (first.date() + timedelta(days=n) for n in range((last.date() - first.date()).days + 1))


def _lent(row: StationDay | None) -> tuple[object, ...]:
    """What later days may take from this one."""
    if not (row and row.complete):
        return ()
    return row.bias_codes, row.receiver, row.receiver_bias_ns, row.receiver_bias_sigma_ns


def _request_borrowers(station: Station, day: date) -> None:
    later = station.tec_days.filter(day__gt=day, day__lte=day + days.BIAS_SERVES_FOR)
    borrowing = later.filter(complete=False).exclude(bias_source=StationDay.BiasSource.IONEX)
    for row in borrowing.exclude(problem=days.MONITOR_PROBLEM):
        update_day.request(station.pk, row.day.isoformat(), queue=_queue(row.day))


def _request_maps(network_id: int, day: date) -> None:
    source = MapDay.Source.NETWORK.value
    mapped = execute(_MAPPED_SQL, [network_id, source, day]) if _is_live(day) else []
    delay_s = _wait_s(mapped[0][0], _MAP_PAUSE_S) if mapped else 0
    update_maps.request(network_id, source, day.isoformat(), queue=_queue(day), delay_s=delay_s)


def _request_swtec(station: Station, day: date, growing: bool) -> None:
    ids = [pk for (pk,) in execute(_TRIANGLES_SQL, {"id": station.pk})]
    delay_s = _SWTEC_DELAY_S if growing and _is_live(day) else 0
    update_swtec.request_each([(pk, day.isoformat()) for pk in ids], Queue.BULK, delay_s)


@receiver(station_measured)
def _keep_arcs(
    station: Station, start: datetime, end: datetime, measurement: Measurement, **_: Any
) -> None:
    """They are at hand now. TEC and RoTEC would each have to find them again."""
    table = next((each.table for each in measurement.results if each.table is not None), None)
    recent.keep_arcs(station, table, start, end)


@receiver(station_updated)
def _follow_station(
    station: Station, start: datetime, end: datetime, queue: Queue, **_: Any
) -> None:
    # A day's last hours also level the first passes of the next.
    for day in _days(start, end + days.LEAD_IN - timedelta(seconds=1)):
        if queue == Queue.LIVE:
            pace_day.request(station.pk, day.isoformat())
        else:  # back-fill needs no pause: its stage waits for the other files
            update_day.request(station.pk, day.isoformat(), queue=Queue.BULK)


@receiver(dataset_changed)
def _follow_support(dataset: Dataset, **_: Any) -> None:
    if dataset.kind not in support.KINDS:
        return
    scope = None if dataset.file.shared else dataset.file.network_id
    first, last = dataset.start.date(), (dataset.end + support.REACH).date()
    apply_support.request(scope, str(first), str(last))
    if dataset.kind == VtecMaps.kind:
        apply_ionex.request(scope, str(first), str(dataset.end.date()))


@receiver(station_changed)
def _follow_change(station: Station, **_: Any) -> None:
    _request_network(station)


@receiver(pre_delete, sender=Station)
def _forget_station(instance: Station, **_: Any) -> None:
    _request_network(instance)


def _request_network(station: Station) -> None:
    """What a station's exclusion or removal changes, though its own TEC stays the same."""
    mapped = station.tec_days.exclude(samples_key="").values_list("day", flat=True)
    calls = [(station.network_id, MapDay.Source.NETWORK.value, str(day)) for day in mapped]
    update_maps.request_each(calls, queue=Queue.BULK)
    propose.request(station.network_id, queue=Queue.BULK)
