"""Keeps a large network's products from being built again for every file that comes in."""

import json
from datetime import datetime, timedelta

from django.db.models import F, QuerySet
from django.utils import timezone

from portal.core import clock, rows, runner
from portal.core.jobs import STAGE_FILES, STAGE_STATIONS, Argument, JobType, queue_for
from portal.core.models import Job, Queue
from portal.ingest.models import Dataset
from portal.products import drafts
from portal.products.models import Product
from portal.stations.models import Network

# A smaller network's product is built in a moment, so it never waits.
FEWEST_STATIONS = 30

# For 500 stations around the world, about three times what a build takes.
_PAUSE_PER_STATION_S = 0.015
_LONGEST_PAUSE_S = 30
_PATIENCE = 4  # times as long, for history, and while fresh files are still being worked through
_LOOK_AGAIN_S = 1


def is_large(network: Network) -> bool:
    beyond = f"SELECT 1 FROM stations_station WHERE network_id = %s OFFSET {FEWEST_STATIONS - 1}"
    return bool(rows.execute(f"{beyond} LIMIT 1", [network.pk]))


def rolling_wait_s(network: Network) -> float:
    """How much longer the live map should stay as it is. Its first build never waits."""
    if drafts.under_way(network, None).exists():
        return _LOOK_AGAIN_S
    if not (pause_s := _pause_s(network)):
        return 0
    pause_s *= _PATIENCE if _more_is_coming() else 1
    return _left_s(pause_s, network.products.filter(rolling=True))


def hour_wait_s(network: Network, hour: datetime) -> float:
    """The same for a clock hour's. The live map stands in for a fresh one, so that can wait."""
    if drafts.under_way(network, hour).exists():
        return _LOOK_AGAIN_S
    if not (pause_s := _pause_s(network)):
        return 0
    product = network.products.filter(rolling=False, start=hour)
    if queue_for(hour + clock.HOUR) != Queue.LIVE:
        return _left_s(pause_s * _PATIENCE, product)
    if not _more_is_coming():
        return _left_s(pause_s, product)
    return _left_s(pause_s * _PATIENCE, product) if product.exists() else _LOOK_AGAIN_S


def _pause_s(network: Network) -> float:
    if (stations := network.stations.count()) < FEWEST_STATIONS:
        return 0
    return min(stations * _PAUSE_PER_STATION_S, _LONGEST_PAUSE_S)


def _left_s(pause_s: float, product: QuerySet[Product]) -> float:
    if not (built_at := product.values_list("built_at", flat=True).first()):
        return 0
    # A build that seems to lie ahead is from a machine whose clock is wrong.
    return max(pause_s - abs((timezone.now() - built_at).total_seconds()), 0)


def _more_is_coming() -> bool:
    """An unread upload's time is not known, so it is taken for that of the one read last."""
    feeding = runner.unfinished_jobs().filter(stage__range=(STAGE_FILES, STAGE_STATIONS))
    if not feeding.filter(queue__lt=Queue.BULK, due_at__lte=timezone.now()).exists():
        return False
    end = Dataset.objects.values_list("end", flat=True).order_by("pk").last()
    return end is not None and queue_for(end) == Queue.LIVE


def put_off(kind: JobType, *arguments: Argument, delay_s: float) -> bool:
    """For a running job: has it run again later, and says whether it will.

    A delayed request would not do, since requests merge to the earliest time.
    """
    if not delay_s:
        return False
    due_at = timezone.now() + timedelta(seconds=min(delay_s, _LOOK_AGAIN_S))
    row = Job.objects.filter(name=kind.name, arguments=json.dumps(arguments))
    return bool(row.update(requests=F("requests") + 1, due_at=due_at))
