"""Declaring and requesting background work.

A request is a row written in the caller's transaction, so it is neither lost with the broker nor
run before its data is committed. Requests for the same job and arguments merge into one. Every job
must be safe to run twice.
"""

import json
import logging
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial

from django.db import connection, transaction
from django.utils import timezone
from kombu.exceptions import KombuError
from redis import RedisError

from portal.celery import app
from portal.core import clock
from portal.core.models import Queue

logger = logging.getLogger(__name__)

Argument = str | int | float | bool | None

# Within a queue, each stage waits for the one that feeds it, so a burst of files is mapped once.
STAGE_MESSAGES = 5
STAGE_FILES = 10
STAGE_STATIONS = 20
STAGE_PRODUCTS = 30
STAGE_ALERTS = 40
STAGE_EXTRAS = 50

_WAKE_PAUSE_S = 0.25
_last_wake_s = dict.fromkeys(Queue, 0.0)

_REQUEST_SQL = """
    INSERT INTO core_job AS job
        (name, arguments, queue, stage, due_at, requests, tries, set_aside, error)
    SELECT %s, arguments, %s, %s, %s, 1, 0, false, '' FROM unnest(%s::text[]) AS arguments
    ON CONFLICT (name, arguments) DO UPDATE SET
        requests = job.requests + 1,
        queue = least(job.queue, excluded.queue),
        due_at = least(job.due_at, excluded.due_at),
        tries = CASE WHEN job.set_aside THEN 0 ELSE job.tries END,
        set_aside = false
"""


@dataclass(frozen=True)
class JobType:
    """A function that workers run. Calling it runs it here and now."""

    name: str
    function: Callable[..., None]
    queue: Queue
    stage: int
    every_s: float | None
    on_set_aside: Callable[..., None] | None

    def __call__(self, *arguments: Argument) -> None:
        self.function(*arguments)

    def request(self, *arguments: Argument, queue: Queue | None = None, delay_s: float = 0) -> None:
        """Asks for one run with these arguments, after the current transaction commits."""
        self.request_each([arguments], queue=queue, delay_s=delay_s)

    def request_each(
        self, calls: Iterable[Sequence[Argument]], queue: Queue | None = None, delay_s: float = 0
    ) -> None:
        """Asks for one run per list of arguments, in a single statement."""
        # Sorted, so that two transactions lock the rows they share in the same order.
        encoded = sorted({json.dumps(list(arguments)) for arguments in calls})
        if not encoded:
            return
        queue = self.queue if queue is None else queue
        due_at = timezone.now() + timedelta(seconds=delay_s)
        with connection.cursor() as cursor:
            cursor.execute(_REQUEST_SQL, [self.name, int(queue), self.stage, due_at, encoded])
        if not delay_s and time.monotonic() - _last_wake_s[queue] > _WAKE_PAUSE_S:
            _last_wake_s[queue] = time.monotonic()
            transaction.on_commit(partial(wake, queue))


JOB_TYPES: dict[str, JobType] = {}


def job(
    name: str,
    *,
    queue: Queue = Queue.DEFAULT,
    stage: int = STAGE_EXTRAS,
    every_s: float | None = None,
    on_set_aside: Callable[..., None] | None = None,
) -> Callable[[Callable[..., None]], JobType]:
    """Declares a job in an app's `tasks` module. Its name is stored, so it must never change.

    With `every_s` it takes no arguments and repeats that long after each run. `on_set_aside` is
    called with the last error and the job's arguments once it has failed too often.
    """

    def register(function: Callable[..., None]) -> JobType:
        JOB_TYPES[name] = JobType(name, function, queue, stage, every_s, on_set_aside)
        return JOB_TYPES[name]

    return register


def queue_for(data_time: datetime) -> Queue:
    """Live for data that can still change a warning; bulk for history."""
    age_s = (clock.now() - data_time).total_seconds()
    return Queue.LIVE if age_s <= clock.longest_fresh_s() else Queue.BULK


def wake(queue: Queue) -> None:
    """Tells a worker to look at the job table now, rather than at beat's next call."""
    try:
        with app.connection_for_write() as broker:
            broker.ensure_connection(max_retries=0)
            app.send_task(
                "portal.core.tasks.run_jobs",
                [queue.label],
                queue=queue.label,
                expires=60,
                retry=False,
                connection=broker,
            )
    except (KombuError, RedisError, OSError) as error:
        logger.info("No worker was woken, so the job waits for beat: %s", error)
