"""The one Celery task: a worker's turn at the job table."""

import fcntl
import logging
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from django.db import InterfaceError, OperationalError, connection

from portal.celery import app
from portal.core import runner
from portal.core.jobs import wake
from portal.core.models import Queue

logger = logging.getLogger(__name__)

# A turn ends so that Celery can stop, or replace, the process between jobs.
_TURN_S = 10
# Without these, the job of a worker whose machine has vanished would stay held for two hours.
_KEEPALIVE_SQL = """
    SET tcp_keepalives_idle = 60; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 6
"""
# A plan that was made for an empty table would be kept until the table is next analysed.
_REPLAN_SQL = "DISCARD PLANS"

_schedule_once = cache(runner.schedule_periodic_jobs)


class _Places:
    """How many of a worker's processes may be doing bulk work at once.

    Each place is a lock on one byte of a file that they inherit, so a crash frees it.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._file = tempfile.TemporaryFile()  # noqa: SIM115

    @contextmanager
    def take(self) -> Iterator[bool]:
        try:
            yield any(self._lock(place) for place in range(self._count))
        finally:
            fcntl.lockf(self._file, fcntl.LOCK_UN)

    def _lock(self, place: int) -> bool:
        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, place)
        except (BlockingIOError, PermissionError):
            return False
        return True


_bulk_places: _Places | None = None


def limit_bulk_work(processes: int) -> None:
    """Call it before the worker forks. Its other processes then stay free for urgent work."""
    global _bulk_places
    _bulk_places = _Places(processes)


@app.task
def run_jobs(queue_name: str) -> None:
    """Works through the job table, taking jobs of more urgent queues first."""
    queue = Queue[queue_name.upper()]
    try:
        if queue == Queue.BULK and _bulk_places:
            with _bulk_places.take() as has_place:
                more = _take_turn(queue if has_place else Queue.DEFAULT)
        else:
            more = _take_turn(queue)
    except (OperationalError, InterfaceError) as error:
        logger.warning("Work waits for the database: %s", str(error).partition("\n")[0])
        connection.close()
        return
    if more:
        wake(queue)


def _take_turn(queue: Queue) -> bool:
    """Returns whether it ended with work left."""
    with connection.cursor() as cursor:
        cursor.execute(f"{_KEEPALIVE_SQL}; {_REPLAN_SQL}")
    _schedule_once()
    if not runner.run_next(queue):
        return False
    if runner.is_any_due(queue):
        wake(queue)  # brings in an idle worker
    turn_ends_s = time.monotonic() + _TURN_S
    while runner.run_next(queue):
        if time.monotonic() > turn_ends_s:
            return True
    return False
