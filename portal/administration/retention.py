"""Drops files, points and products that are older than their network keeps them."""

from datetime import datetime

from django.apps import apps
from django.db import transaction
from django.db.models import Exists, OuterRef, Q

from portal.core import clock
from portal.ingest.datasets import ORBIT_REACH
from portal.ingest.models import DataFile, Dataset
from portal.products.models import StationHour
from portal.products.points import delete_points_before
from portal.stations.models import Network

# Each kind of result: its model, its way to the network, and its time.
_RESULTS = (
    ("products.Product", "network", "start"),
    ("products.StationHour", "station__network", "hour"),
    ("tec.StationDay", "station__network", "day"),
    ("tec.MapDay", "network", "day"),
    ("tec.SwtecHour", "triangle__network", "time"),
    ("rtk.Solution", "baseline__network", "start"),
    ("rtk.QuarterHour", "baseline__network", "start"),
    ("rtk.StationDay", "station__network", "start"),
    ("rtk.RotecEvent", "network", "start"),
    ("rtk.I95Hour", "network", "start"),
    ("rtk.Wall", "network", "time"),
    ("evidence.SourceHour", "network", "hour"),
)
_AT_ONCE = 500


def apply_retention() -> None:
    for network in Network.objects.all():
        if network.keep_files_days:
            _drop_files(network, _cutoff(network.keep_files_days))
        if network.keep_products_days:
            _drop_results(network, _cutoff(network.keep_products_days))
        if network.keep_points_days:
            _drop_points(network, _cutoff(network.keep_points_days))


def _cutoff(days: int) -> datetime:
    """Whole days, so that no day is left with part of its data."""
    return clock.day_of(clock.now()) - days * clock.DAY


def _drop_files(network: Network, cutoff: datetime) -> None:
    """A file goes once its data and its arrival are both old. What was made from it stays."""
    own = Dataset.objects.filter(file=OuterRef("pk"))
    old = network.files.filter(received_at__lt=cutoff)
    old = old.exclude(status__in=[DataFile.Status.QUEUED, DataFile.Status.PROCESSING])
    old = old.filter(~Exists(own.filter(end__gte=cutoff)))
    measured = Exists(own.exclude(station=None))
    # Station data first, since orbits and biases must stay for as long as any of it needs them.
    for files in (old.filter(measured), old.filter(~measured)):
        for file in files.prefetch_related("datasets").iterator(_AT_ONCE):
            datasets = file.datasets.all()
            if any(each.station_id for each in datasets) or not any(map(_is_needed, datasets)):
                _drop_file(file)


def _is_needed(support: Dataset) -> bool:
    file = support.file
    users = (
        Q(station__network__simulated=False) if file.shared else Q(station__network=file.network_id)
    )
    near = Q(end__gte=support.start - ORBIT_REACH, start__lte=support.end + ORBIT_REACH)
    return Dataset.objects.filter(users & near, kind="observations").exists()


def _drop_file(file: DataFile) -> None:
    with transaction.atomic():
        for dataset in file.datasets.all():
            span = clock.hour_of(dataset.start), dataset.end
            StationHour.objects.filter(station=dataset.station_id, hour__range=span).update(
                sealed=True
            )
        file.delete()


def _drop_results(network: Network, cutoff: datetime) -> None:
    for label, way, time in _RESULTS:
        rows = apps.get_model(label)._default_manager
        old = rows.filter(**{way: network, f"{time}__lt": cutoff})
        while ids := list(old.values_list("pk", flat=True)[:_AT_ONCE]):
            rows.filter(pk__in=ids).delete()


def _drop_points(network: Network, cutoff: datetime) -> None:
    earlier = Q(points_dropped_before=None) | Q(points_dropped_before__lt=cutoff)
    Network.objects.filter(earlier, pk=network.pk).update(points_dropped_before=cutoff)
    delete_points_before(network, cutoff)
