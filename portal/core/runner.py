"""Claiming and running the jobs in the job table.

A worker holds a job by a PostgreSQL advisory lock, which goes with its connection: the job of a
killed worker is free again at once, with no lease to run out.
"""

import errno
import json
import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta

import psycopg
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Count, F, Q, QuerySet
from django.db.models.expressions import RawSQL
from django.db.models.functions import Greatest
from django.utils import timezone

from portal.core import rows
from portal.core.jobs import JOB_TYPES, JobType
from portal.core.models import Job, Queue
from portal.core.storage import StorageUnavailableError

logger = logging.getLogger(__name__)

MAX_TRIES = 5
# How the error of a job that met an outage begins.
OUTAGE = "Waits for the "
DATABASE_OUTAGE, STORAGE_OUTAGE = f"{OUTAGE}database: ", f"{OUTAGE}storage: "
_RETRY_S = 5
_LONGEST_OUTAGE_RETRY_S = 60
_LOCK_SPACE = 1 << 56  # keeps job ids clear of other advisory locks
_CRASHED = "the worker stopped while running it"

_HELD_SQL = """
    SELECT (classid::bigint << 32 | objid::bigint) - %s FROM pg_locks
    WHERE locktype = 'advisory' AND objsubid = 1 AND granted
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""

# A lost note of a start or an end only has a job run again, so it need not wait for the disk.
_WITHOUT_WAITING = "set_config('synchronous_commit', 'off', true)"
_IS_DUE = """
    NOT set_aside AND queue <= %(queue)s AND due_at <= %(now)s
    AND name = ANY((SELECT string_to_array(%(names)s, ' '))::text[])
"""
# The offset keeps the conditions from the planner, which would sort every due job for each turn.
_IN_ORDER = """(
    SELECT * FROM core_job WHERE NOT set_aside AND queue <= %(queue)s
    ORDER BY queue, stage, id OFFSET 0
) AS in_order"""
_DUE_SQL = f"SELECT id FROM {_IN_ORDER} WHERE {_IS_DUE}"
# The update sees the row as it is under the lock: another worker may have finished it meanwhile.
# A try is counted before the work, since a crash leaves no chance to count it after. One that is
# counted and has no error is therefore either running or was cut short.
_TAKE_SQL = f"""
    WITH held AS MATERIALIZED (
        SELECT id FROM {_IN_ORDER}
        WHERE CASE WHEN {_IS_DUE} THEN pg_try_advisory_lock({_LOCK_SPACE} + id) END LIMIT 1
    ),
    started AS (
        UPDATE core_job SET tries = tries + 1, again_at = NULL, put_off = false,
            error = CASE WHEN tries < {MAX_TRIES} THEN '' ELSE error END
        WHERE id = (SELECT id FROM held) AND {_IS_DUE}
        RETURNING name, arguments, queue, requests, tries - 1, error
    )
    SELECT {_WITHOUT_WAITING}, held.id, started.* FROM held LEFT JOIN started ON true
"""
_TAKEN = "id", "name", "arguments", "queue", "requests", "tries", "error"
# Whoever takes the lock before this is committed waits for the row, and then finds it gone.
_FINISH_SQL = f"""
    WITH gone AS (DELETE FROM core_job WHERE id = %s AND requests = %s RETURNING id)
    SELECT pg_advisory_unlock({_LOCK_SPACE} + id), {_WITHOUT_WAITING} FROM gone
"""
# A request that came during the run keeps its own delay, and has not waited since the first one.
_AGAIN_SQL = """
    UPDATE core_job SET tries = 0, error = '', due_at = greatest(due_at, again_at, %s) WHERE id = %s
"""
_UNLOCK_SQL = f"SELECT pg_advisory_unlock({_LOCK_SPACE} + %s)"

# Jobs that met an outage, with its cause and their wait, until the database can be told.
_interrupted: dict[int, tuple[str, float]] = {}


def due_jobs(
    queue: Queue = Queue.BULK, periodic: bool = True, prefixes: Sequence[str] = ("",)
) -> QuerySet[Job]:
    """What may run now in a queue and the more urgent ones, in the order that it runs."""
    due = rows.execute(_DUE_SQL, _due_now(queue, periodic, prefixes))
    return Job.objects.filter(id__in=[pk for (pk,) in due]).order_by("queue", "stage", "id")


def is_any_due(queue: Queue) -> bool:
    return bool(rows.execute(f"{_DUE_SQL} LIMIT 1", _due_now(queue, True, ("",))))


def _due_now(queue: Queue, periodic: bool, prefixes: Sequence[str]) -> dict[str, object]:
    starts = tuple(prefixes)
    names = [
        name
        for name, kind in JOB_TYPES.items()
        if name.startswith(starts) and (periodic or kind.every_s is None)
    ]
    return {"queue": int(queue), "now": timezone.now(), "names": " ".join(names)}


def unfinished_jobs() -> QuerySet[Job]:
    """Requested work that is waiting, running or due for another try."""
    periodic = [name for name, kind in JOB_TYPES.items() if kind.every_s is not None]
    return Job.objects.filter(set_aside=False).exclude(name__in=periodic)


def running_jobs() -> QuerySet[Job]:
    """Those that a worker holds at this moment."""
    return Job.objects.filter(id__in=RawSQL(_HELD_SQL, [_LOCK_SPACE]))


def job_counts(*, set_aside: bool) -> dict[str, int]:
    """By queue: the jobs that are due or running, or else those that failed too often."""
    wanted = Q(set_aside=True) if set_aside else Q(set_aside=False, due_at__lte=timezone.now())
    counts = dict(Job.objects.filter(wanted).values_list("queue").annotate(Count("id")))
    return {queue.label: counts.get(queue, 0) for queue in Queue}


def schedule_periodic_jobs() -> None:
    """Makes sure that each repeating job has its row."""
    jobs = [
        Job(name=kind.name, arguments="[]", queue=kind.queue, stage=kind.stage)
        for kind in JOB_TYPES.values()
        if kind.every_s is not None
    ]
    Job.objects.bulk_create(jobs, ignore_conflicts=True)


def run_next(
    queue: Queue = Queue.BULK, periodic: bool = True, prefixes: Sequence[str] = ("",)
) -> bool:
    """Runs the most urgent job that no other worker holds. False if there is none."""
    _note_outages()
    due = _due_now(queue, periodic, prefixes)
    while taken := rows.execute(_TAKE_SQL, due):
        row, is_gone = Job(**dict(zip(_TAKEN, taken[0][1:], strict=True))), False
        try:
            if row.name:
                is_gone = _run(row, JOB_TYPES[row.name])
                return True
        finally:
            if not is_gone:
                rows.execute(_UNLOCK_SQL, [row.id])
    return False


def _run(row: Job, kind: JobType) -> bool:
    """Says whether its row and its lock are gone."""
    if row.tries >= MAX_TRIES:
        _give_up(row, kind, row.error or _CRASHED)
        return False
    started_s, cpu_before_s = time.monotonic(), time.process_time()
    try:
        kind(*json.loads(row.arguments))
    except Exception as error:
        _note_failure(row, kind, error)
        return False
    taken_s, cpu_s = time.monotonic() - started_s, time.process_time() - cpu_before_s
    logger.info("Job %s (%s) took %.3f s, CPU %.3f s", row, row.get_queue_display(), taken_s, cpu_s)
    if kind.every_s is None and rows.execute(_FINISH_SQL, [row.id, row.requests]):
        return True
    now = timezone.now()
    if kind.every_s is not None:
        unchanged = Job.objects.filter(id=row.id, requests=row.requests)
        unchanged.update(due_at=now + timedelta(seconds=kind.every_s))
    rows.execute(_AGAIN_SQL, [now, row.id])
    return False


def _note_failure(row: Job, kind: JobType, error: Exception) -> None:
    if cause := _outage(error):
        logger.warning("Job %s will be tried again: %s", row, cause)
        _interrupted[row.id] = cause, min(kind.every_s or _RETRY_S, _LONGEST_OUTAGE_RETRY_S)
        with suppress(OperationalError, InterfaceError):
            _note_outages()
        return
    logger.error("Job %s failed", row, exc_info=error)
    cause = f"{type(error).__name__}: {error}".replace("\0", "").encode(errors="replace").decode()
    if row.tries + 1 >= MAX_TRIES:
        _give_up(row, kind, cause)
    else:
        _postpone(row.id, kind.every_s or _RETRY_S * 2**row.tries, error=cause)


def _note_outages() -> None:
    """A full disk or a lost server is not the job's fault, so its try is given back."""
    for job_id, (cause, wait_s) in list(_interrupted.items()):
        _postpone(job_id, wait_s, error=cause, tries=Greatest(F("tries") - 1, 0))
        del _interrupted[job_id]


def _postpone(job_id: int, wait_s: float, **fields: object) -> None:
    due_at = timezone.now() + timedelta(seconds=wait_s)
    Job.objects.filter(id=job_id).update(due_at=due_at, **fields)


def _outage(error: Exception) -> str | None:
    """The cause, if the database or the storage is at fault and the same work may succeed later."""
    line = str(error).strip().partition("\n")[0]
    # Django wraps the driver's errors, except during COPY.
    driver = error.__cause__ if isinstance(error, OperationalError) else error
    # Class 54, "program limit exceeded", comes from the statement and will come again.
    lasting = (getattr(driver, "sqlstate", None) or "").startswith("54")
    if isinstance(error, OperationalError | InterfaceError | psycopg.OperationalError):
        return None if lasting else DATABASE_OUTAGE + line
    full = isinstance(error, OSError) and error.errno in {errno.ENOSPC, errno.EDQUOT}
    return STORAGE_OUTAGE + line if full or isinstance(error, StorageUnavailableError) else None


def _give_up(row: Job, kind: JobType, cause: str) -> None:
    """Sets a job aside. A repeating one only misses its turn."""
    if kind.every_s is not None:
        _postpone(row.id, kind.every_s, error=cause, tries=0)
        return
    logger.error("Job %s is set aside after %d tries: %s", row, MAX_TRIES, cause)
    with transaction.atomic():
        try:
            if kind.on_set_aside:
                with transaction.atomic():
                    kind.on_set_aside(cause, *json.loads(row.arguments))
        except Exception as error:
            if _outage(error):
                raise
            logger.exception("Job %s could not tell that it is set aside", row)
        Job.objects.filter(id=row.id).update(set_aside=True, error=cause, tries=MAX_TRIES)
