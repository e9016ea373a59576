"""Keeps a large network's products from being built again for every file that comes in."""

import json
from datetime import datetime, timedelta

from django.db.models import F
from django.utils import timezone

from portal.core import clock, rows, runner
from portal.core.jobs import STAGE_FILES, STAGE_STATIONS, Argument, JobType, queue_for
from portal.core.models import Job, Queue
from portal.ingest.models import Dataset
from portal.stations.models import Network

# A smaller network's product is built in a moment, so it never waits.
FEWEST_STATIONS = 30

# For 500 stations around the world, about three times what a build takes.
_PAUSE_PER_STATION_S = 0.015
_LONGEST_PAUSE_S = 30
# For history, and while fresh files are still being worked through: so many times as long.
_PATIENCE, _LONGEST_PATIENCE_S = 8, 120
_LOOK_AGAIN_S = 0.5

_BUILT_SQL = """
    SELECT (SELECT max(built_at) FROM products_product WHERE network_id = %(network)s AND {which}),
        EXISTS (SELECT FROM products_draft WHERE network_id = %(network)s AND {draft})
"""
_ROLLING_SQL = _BUILT_SQL.format(which="rolling", draft="hour IS NULL")
_HOUR_SQL = _BUILT_SQL.format(which="NOT rolling AND start = %(hour)s", draft="hour = %(hour)s")


def is_large(network: Network) -> bool:
    return _pause_s(network.pk) > 0


def rolling_wait_s(network_id: int) -> float:
    """How much longer the live map should stay as it is. Its first build never waits."""
    [(built_at, is_under_way)] = rows.execute(_ROLLING_SQL, {"network": network_id})
    if is_under_way:
        return _LOOK_AGAIN_S
    if not (pause_s := _pause_s(network_id)):
        return 0
    return _left_s(_patient_s(pause_s) if _more_is_coming() else pause_s, built_at)


def hour_wait_s(network_id: int, hour: datetime) -> float:
    """The same for a clock hour's. The live map stands in for a fresh one, so that can wait."""
    [(built_at, is_under_way)] = rows.execute(_HOUR_SQL, {"network": network_id, "hour": hour})
    if is_under_way:
        return _LOOK_AGAIN_S
    if not (pause_s := _pause_s(network_id)):
        return 0
    if queue_for(hour + clock.HOUR) != Queue.LIVE:
        return _left_s(_patient_s(pause_s), built_at)
    if not _more_is_coming():
        return _left_s(pause_s, built_at)
    return _left_s(_patient_s(pause_s), built_at) if built_at else _LOOK_AGAIN_S


def _pause_s(network_id: int) -> float:
    counting = "SELECT count(*) FROM stations_station WHERE network_id = %s"
    if (stations := rows.execute(counting, [network_id])[0][0]) < FEWEST_STATIONS:
        return 0
    return min(stations * _PAUSE_PER_STATION_S, _LONGEST_PAUSE_S)


def _patient_s(pause_s: float) -> float:
    return min(pause_s * _PATIENCE, _LONGEST_PATIENCE_S)


def _left_s(pause_s: float, built_at: datetime | None) -> float:
    if not built_at:
        return 0
    # A build that seems to lie ahead is from a machine whose clock is wrong.
    return max(pause_s - abs((timezone.now() - built_at).total_seconds()), 0)


def _more_is_coming() -> bool:
    """An unread upload's time is not known, so it is taken for that of the one read last."""
    coming = runner.unfinished_jobs().filter(
        queue__lt=Queue.BULK, due_at__lte=timezone.now(), stage__range=(STAGE_FILES, STAGE_STATIONS)
    )
    end = coming.exists() and Dataset.objects.values_list("end", flat=True).last()
    return bool(end and queue_for(end) == Queue.LIVE)


def put_off(kind: JobType, *arguments: Argument, delay_s: float) -> bool:
    """For a running job: has it run again later, and says whether it will.

    A delayed request would not do, since requests merge to the earliest time.
    """
    if not delay_s:
        return False
    due_at = timezone.now() + timedelta(seconds=min(delay_s, _LOOK_AGAIN_S))
    running = Job.objects.filter(name=kind.name, arguments=json.dumps(arguments))
    return bool(running.update(requests=F("requests") + 1, due_at=due_at, put_off=True))
