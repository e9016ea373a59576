"""Feeds a recording through the portal's one door, on a clock that runs as fast as the work does.

The clock stands still while what has arrived is worked through. So a slow machine gives a slower
replay, and the same alerts.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from portal.core import clock
from portal.core.jobs import JOB_TYPES, STAGE_ALERTS, wake
from portal.core.models import Job, Queue
from portal.demo.arrivals import Arrival
from portal.demo.recording import Recording
from portal.ingest.models import DataFile
from portal.ingest.receiving import receive
from portal.stations.models import Network
from processing.geometry.timescale import to_datetime
from processing.indices.table import WINDOW_S

SLUG = "replay"

_PAST_THE_MARK_S = 30  # a stream's piece of the window that has just ended is in by then
_LOOK_EVERY_S = 0.1


def new_network(simulated: bool) -> Network:
    """In place of the last replay's."""
    Network.objects.filter(slug=SLUG).delete()
    return Network.objects.create(slug=SLUG, name="Replay", simulated=simulated)


def play(
    network: Network,
    recording: Recording,
    arrivals: Sequence[Arrival],
    settle: Callable[[], None],
    step_s: float = WINDOW_S,
) -> Iterator[datetime]:
    """Yields the time after each step, until the last data has gone stale.

    `settle` returns once the jobs that are due have been done, by workers or by itself.
    """
    waiting, last_gps_s = deque(sorted(arrivals)), 0.0
    now_gps_s = min(each.start_gps_s for each in arrivals) + _PAST_THE_MARK_S
    clock.set_replay_time(to_datetime(now_gps_s))
    for name, content in recording.support:
        receive(network, name, content, origin=DataFile.Origin.IMPORT)
    settle()
    while (is_dead := now_gps_s > last_gps_s + clock.longest_fresh_s()) is False or waiting:
        # Days may lie between a folder's files, in which there is nothing to see.
        steps = max((waiting[0].time_gps_s - now_gps_s) // step_s, 1) if is_dead else 1
        now_gps_s += steps * step_s
        clock.set_replay_time(to_datetime(now_gps_s))
        with transaction.atomic():
            while waiting and waiting[0].time_gps_s <= now_gps_s:
                _deliver(network, recording, waiting.popleft())
                last_gps_s = now_gps_s
        settle()
        # Their own turns come by the wall's clock, which is too seldom here.
        for kind in JOB_TYPES.values():
            if kind.every_s and ".follow_" in kind.name:
                kind.request()
        settle()
        yield to_datetime(now_gps_s)


def _deliver(network: Network, recording: Recording, arrival: Arrival) -> None:
    origin, queue = DataFile.Origin.IMPORT, Queue.DEFAULT
    if arrival.is_stream:
        origin, queue = DataFile.Origin.STREAM, Queue.LIVE
    for name, content in recording.files(arrival):
        receive(network, name, content, origin=origin, queue=queue, station=arrival.station)


def wait_for_workers() -> None:
    """Until maps and warnings are up to date. History, TEC and skill may lag, as they do live."""
    urgent = Q(queue=Queue.LIVE) | Q(queue=Queue.DEFAULT, stage__lte=STAGE_ALERTS)
    jobs = Job.objects.filter(urgent, set_aside=False, error="")
    repeating = [name for name, kind in JOB_TYPES.items() if kind.every_s is not None]
    wake(Queue.DEFAULT)
    # A large network's map is put off for some seconds, and must still be waited for.
    put_off = Q(stage__lte=STAGE_ALERTS) & ~Q(name__in=repeating)
    while jobs.filter(put_off | Q(due_at__lte=timezone.now())).exists():
        time.sleep(_LOOK_EVERY_S)
