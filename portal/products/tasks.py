"""Datasets make station-hours stale, and station-hours make a network's products stale."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Max, Min, Q, QuerySet
from django.db.models.functions import TruncDay
from django.db.models.signals import pre_delete
from django.dispatch import receiver

from portal.core import clock, rows
from portal.core.jobs import STAGE_PRODUCTS, STAGE_STATIONS, job, queue_for, requesting_transaction
from portal.core.locks import lock_until_commit
from portal.core.models import Queue
from portal.ingest.datasets import ORBIT_KINDS, ORBIT_REACH
from portal.ingest.models import DataFile, Dataset
from portal.ingest.reading import fail
from portal.ingest.signals import dataset_changed
from portal.products import building, freshness, orbit_digests, pacing
from portal.products.inputs import HISTORY
from portal.products.loose_points import pack_loose_points
from portal.products.measuring import LOOKAHEAD, LOOKBACK
from portal.products.models import Product, StationHour
from portal.products.points import delete_points
from portal.products.signals import station_updated
from portal.products.station_hours import update_hours
from portal.stations.fetching import station_with_network
from portal.stations.models import Network, Station
from portal.stations.signals import station_changed
from processing.observations import Observations

# A nearer broadcast record changes directions for no longer than this before it was sent.
_SETTLED_AFTER = timedelta(hours=3)

_time = datetime.fromisoformat


def _give_up(error: str, station_id: int, start: str, end: str, _live: bool) -> None:
    stuck = Dataset.objects.filter(station=station_id, pending=True)
    for dataset in stuck.filter(start__gte=_time(start), end__lt=_time(end)):
        fail(f"Set aside after several tries: {error}", dataset.file_id)


@job("products.update_station", stage=STAGE_STATIONS, on_set_aside=_give_up)
def update_station(station_id: int, start: str, end: str, live: bool) -> None:
    first, last = _time(start), _time(end)
    with requesting_transaction():
        lock_until_commit("station", station_id)
        if not (station := station_with_network(station_id)):
            return
        changed = update_hours(station, first, last, live)
        if live and changed:
            freshness.note_delivery(station)
        _request_products(station.network_id, changed, live)
        queue = Queue.LIVE if live else Queue.BULK
        station_updated.send(Station, station=station, start=first, end=last, queue=queue)


@job("products.build_rolling", queue=Queue.LIVE, stage=STAGE_PRODUCTS)
def build_rolling(network_id: int, live: bool) -> None:
    if pacing.put_off(build_rolling, network_id, live, delay_s=pacing.rolling_wait_s(network_id)):
        return
    if network := rows.by_id(Network, network_id):
        building.build_rolling(network, live)


@job("products.follow_clock", queue=Queue.LIVE, stage=STAGE_STATIONS + 1, every_s=60)
def follow_clock() -> None:
    """Takes overdue stations out of the live map, though no new data has come to do so."""
    now = clock.now()
    changed = Product.objects.filter(rolling=True, changes_at__lt=now, fresh_until__gte=now)
    build_rolling.request_each((pk, True) for pk in changed.values_list("network", flat=True))


@job("products.build_hour", stage=STAGE_PRODUCTS)
def build_hour(network_id: int, hour: str) -> None:
    wait_s = pacing.hour_wait_s(network_id, _time(hour))
    if pacing.put_off(build_hour, network_id, hour, delay_s=wait_s):
        return
    if network := rows.by_id(Network, network_id):
        building.build_hour(network, _time(hour))


@job("products.apply_orbits", stage=STAGE_STATIONS - 1)
def apply_orbits(network_id: int | None, start: str, end: str, only_waiting: bool) -> None:
    """Runs after the orbits are committed, so that no file can slip in between unseen."""
    whose = Q(station__network=network_id) if network_id else Q(station__network__simulated=False)
    affected = _reached(start, end).filter(whose)
    if not only_waiting:
        stations = affected.order_by().values_list("station", flat=True).distinct()
        follow_orbits.request_each((station_id, start, end) for station_id in stations)
        return
    with requesting_transaction():
        for dataset in affected.filter(Q(pending=True) | ~Q(waits_for="")):
            _request_station(dataset.station_id, dataset.start, dataset.end)


@job("products.follow_orbits", queue=Queue.BULK, stage=STAGE_STATIONS - 1)
def follow_orbits(station_id: int, start: str, end: str) -> None:
    """Decides as late as it can, since the station's own next file often does the work first."""
    if station := station_with_network(station_id):
        reached = _reached(start, end).filter(station=station)
        if outdated := [each.pk for each in orbit_digests.outdated(station.network, reached)]:
            _request_days(Dataset.objects.filter(pk__in=outdated))


def _reached(start: str, end: str) -> QuerySet[Dataset]:
    ends = _time(start), _time(end) + clock.DAY
    return Dataset.objects.filter(kind=Observations.kind, end__range=ends, start__lte=_time(end))


@job("products.reprocess", queue=Queue.BULK, stage=STAGE_STATIONS - 1)
def reprocess(network_id: int, station_id: int | None = None) -> None:
    """Computes a network, or one station of it, again from its files. It raises no alert."""
    whose = Q(station=station_id) if station_id else Q(station__network=network_id)
    with transaction.atomic():
        hours = StationHour.objects.filter(whose)
        hours.update(digest="")
        _request_days(Dataset.objects.filter(whose))
        # These have no files left, but their points still answer to thresholds and exclusion.
        sealed = hours.filter(sealed=True).values_list("hour", flat=True).distinct()
        _request_products(network_id, sealed, live=False)


@job("products.pack_points", queue=Queue.BULK, every_s=6 * 3600)
def pack_points() -> None:
    if pack_loose_points():
        pack_points.request()


def _request_days(datasets: QuerySet[Dataset]) -> None:
    days = datasets.order_by().values("station", day=TruncDay("start"))
    spans = days.annotate(first=Min("start"), last=Max("end"))
    for station_id, first, last in spans.values_list("station", "first", "last"):
        _request_station(station_id, first, last, may_be_live=False)


def _request_station(
    station_id: int | None, first: datetime, last: datetime, may_be_live: bool = True
) -> None:
    """For the hours that depend on the samples from `first` to `last`."""
    start, end = clock.hour_of(first - LOOKAHEAD), clock.hour_of(last + LOOKBACK) + clock.HOUR
    queue = queue_for(last) if may_be_live else Queue.BULK
    arguments = station_id, start.isoformat(), end.isoformat(), queue == Queue.LIVE
    update_station.request(*arguments, queue=queue)


def _request_products(network_id: int, changed: Iterable[datetime], live: bool) -> None:
    hours = {later for hour in changed for later in clock.hours_between(hour, hour + HISTORY)}
    fresh = {hour for hour in hours if queue_for(hour + clock.HOUR) == Queue.LIVE}
    if fresh:
        build_rolling.request(network_id, live)
    # Warnings come from the rolling product, so the clock hours need not be in the live queue.
    for chosen, queue in ((fresh, Queue.DEFAULT), (hours - fresh, Queue.BULK)):
        build_hour.request_each([(network_id, hour.isoformat()) for hour in chosen], queue=queue)


@receiver(dataset_changed)
def _follow_dataset(dataset: Dataset, content: object, **_: Any) -> None:
    file = dataset.file
    if dataset.station_id:
        _request_station(dataset.station_id, dataset.start, dataset.end)
    elif dataset.kind in ORBIT_KINDS and (content is not None or not file.superseded_by_id):
        start, end = dataset.start - ORBIT_REACH, dataset.end + ORBIT_REACH
        scope = None if file.shared else file.network_id
        queue = queue_for(end)
        # Orbits that keep coming must not make every station do its whole day again each time.
        keeps_coming = file.origin in {DataFile.Origin.STREAM, DataFile.Origin.SIMULATOR}
        apply_orbits.request(scope, start.isoformat(), end.isoformat(), True, queue=queue)
        if not keeps_coming:
            start = max(start, _settled_until(file) or start)
            apply_orbits.request(scope, start.isoformat(), end.isoformat(), False, queue=Queue.BULK)


def _settled_until(file: DataFile) -> datetime | None:
    """For a growing navigation file: until when its last version had said all there is."""
    earlier = Dataset.objects.filter(file__superseded_by=file, kind__in=ORBIT_KINDS)
    ends = [min(each) for each in earlier.values_list("end", "file__received_at")]
    # A version that was fetched after its day had ended is being corrected, not extended.
    is_growing = ends and file.received_at - max(ends) < clock.DAY
    return max(ends) - _SETTLED_AFTER if is_growing else None


@receiver(station_changed)
def _follow_station(station: Station, **_: Any) -> None:
    reprocess.request(station.network_id, station.pk)


@receiver(pre_delete, sender=Station)
def _forget_station(instance: Station, **_: Any) -> None:
    lock_until_commit("station", instance.pk)
    delete_points(instance)
    _request_products(instance.network_id, instance.hours.values_list("hour", flat=True), False)
