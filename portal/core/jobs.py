"""Declaring and requesting background work.

A request is a row written in the caller's transaction, so it is neither lost with the broker nor
run before its data is committed. Requests for the same job and arguments merge into one. Every job
must be safe to run twice.
"""

import json
import logging
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, partial

from django.db import transaction
from django.utils import timezone
from kombu import Connection
from kombu.exceptions import KombuError
from redis import RedisError

from portal.celery import app
from portal.core import clock, rows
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

_WAKE_PAUSE_S = 2  # a message costs as much as a small job, and beat sends its own
_last_wake_s = dict.fromkeys(Queue, 0.0)
_waking = threading.Lock()

# By job and arguments: the queue, the stage and the delay in seconds.
_Requests = dict[tuple[str, str], tuple[Queue, int, float]]
_gathered: ContextVar[_Requests | None] = ContextVar("gathered requests", default=None)

_REQUEST_SQL = """
    INSERT INTO core_job AS job
        (name, arguments, queue, stage, due_at, requests, tries, set_aside, error)
    SELECT asked->>0, asked->>1, (asked->>2)::int, (asked->>3)::int,
        %s + (asked->>4)::float * interval '1 second', 1, 0, false, ''
    FROM json_array_elements(%s::json) AS asked
    ON CONFLICT (name, arguments) DO UPDATE SET
        requests = job.requests + 1,
        queue = least(job.queue, excluded.queue),
        due_at = CASE WHEN job.put_off THEN job.due_at ELSE least(job.due_at, excluded.due_at) END,
        again_at = least(job.again_at, excluded.due_at),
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
        queue = self.queue if queue is None else queue
        with _gathering() as requests:
            for arguments in calls:
                key = self.name, json.dumps(list(arguments))
                other_queue, _, other_delay_s = requests.get(key, (queue, 0, delay_s))
                requests[key] = min(queue, other_queue), self.stage, min(delay_s, other_delay_s)


@contextmanager
def requesting_transaction() -> Iterator[None]:
    """A transaction whose requests are written together, as its last statement.

    Stations ask for the same jobs of their network, and each request locks that row until the
    commit. Asking last keeps workers from waiting for each other.
    """
    with transaction.atomic(), _gathering():
        yield


@contextmanager
def _gathering() -> Iterator[_Requests]:
    if (requests := _gathered.get()) is not None:
        yield requests
        return
    requests = {}
    token = _gathered.set(requests)
    try:
        yield requests
    finally:
        _gathered.reset(token)
    if requests:
        _write(requests)


def _write(requests: _Requests) -> None:
    # Sorted, so that two transactions lock the rows they share in the same order.
    asked = [[*key, *requests[key]] for key in sorted(requests)]
    rows.execute(_REQUEST_SQL, [timezone.now(), json.dumps(asked)])
    for queue in {queue for queue, _, delay_s in requests.values() if not delay_s}:
        if time.monotonic() - _last_wake_s[queue] > _WAKE_PAUSE_S:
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
        with _waking:
            broker = _broker(os.getpid())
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
        _broker.cache_clear()
        logger.info("No worker was woken, so the job waits for beat: %s", error)


@lru_cache
def _broker(_pid: int) -> Connection:
    """One for each process, since connecting costs ten times what a message does."""
    return app.connection_for_write()
