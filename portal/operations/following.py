"""Follows imported files to their maps, doing the work itself where no `serve` is running."""

import time
from collections.abc import Callable, Collection, Iterator

from django.db import InterfaceError, OperationalError, connection
from django.utils import timezone

from portal import environment
from portal.core.jobs import JOB_TYPES
from portal.core.models import Queue
from portal.core.runner import DATABASE_OUTAGE, OUTAGE, run_next, unfinished_jobs
from portal.ingest.models import DataFile
from portal.services import folder, locks
from portal.services.errors import ServiceError
from portal.services.probes import first_line

PATIENCE_S = 600.0
OUTAGE_PATIENCE_S = 60.0
_PAUSE_S = 0.25
# Only computing. Downloads and messages are left to workers, which have the settings for them.
_TO_THE_MAPS = ("ingest.", "products.")
_FURTHER = (*_TO_THE_MAPS, "evidence.", "lookup.", "tec.", "rtk.", "structures.", "skill.")


def follow(ids: Collection[int], say: Callable[[str], None]) -> Iterator[int]:
    """Yields each file once it is computed or has failed, and ends once the maps are made.

    It gives up when nothing has moved for long; the work then stays in the job table.
    """
    left, best = set(ids), (len(ids) + 1, 0, 0)
    moved_s, outage_s = time.monotonic(), None
    while True:
        try:
            worked = not _is_served() and run_next(periodic=False, prefixes=_TO_THE_MAPS)
            busy, standing, outage = _look(left)
        except (OperationalError, InterfaceError) as error:
            connection.close()
            worked, busy, standing = False, left, best
            outage = DATABASE_OUTAGE + first_line(error)
        yield from left - busy
        left, now_s = busy, time.monotonic()
        if not any(standing):
            break
        if standing < best:
            best, moved_s, outage_s = standing, now_s, None
        elif outage and outage_s is None:
            outage_s = now_s
            say(outage)
        elif worked and not outage:
            moved_s = now_s
        if outage and outage_s is not None and now_s - outage_s > OUTAGE_PATIENCE_S:
            raise ServiceError(_stopped(outage.partition(": ")[2]))
        if now_s - moved_s > PATIENCE_S:
            raise ServiceError(_stopped("the workers are busy or stuck (see `ionowatch doctor`)"))
        if not worked:
            time.sleep(_PAUSE_S)


def do_further_work(*also: str, without_waiting: bool = False) -> None:
    """With no workers: the computing that is due, and jobs whose names start as `also` do.

    Jobs that wait for more data are left for `serve`, unless it is to be done without waiting.
    """
    prefixes = (*_FURTHER, *also)
    once = [
        name for name, kind in JOB_TYPES.items() if name.startswith(prefixes) and not kind.every_s
    ]
    waiting = unfinished_jobs().filter(name__in=once, error="")
    while not _is_served():
        if not run_next(periodic=False, prefixes=prefixes):
            now = timezone.now()
            if not (without_waiting and waiting.filter(due_at__gt=now).update(due_at=now)):
                return


def _is_served() -> bool:
    return locks.is_held(folder.portal_lock(environment.data_dir()))


def _look(ids: set[int]) -> tuple[set[int], tuple[int, int, int], str | None]:
    """The unfinished files; counts that fall as the work goes on; and any outage."""
    status = DataFile.Status
    files = DataFile.objects.filter(pk__in=ids, status__in=[status.QUEUED, status.PROCESSING])
    busy = dict(files.values_list("pk", "status"))
    jobs = unfinished_jobs().filter(name__regex=r"^(ingest|products)\.")
    # Live work never ends on a busy portal, and a job that keeps failing is the admin's to see.
    maps = jobs.filter(name__startswith="products.", tries__lte=1).exclude(queue=Queue.LIVE)
    standing = len(busy), list(busy.values()).count(status.QUEUED), maps.count()
    outage = jobs.filter(error__startswith=OUTAGE).values_list("error", flat=True).first()
    return set(busy), standing, outage


def _stopped(cause: str) -> str:
    return f"the files are stored, and a running portal will finish them; stopped waiting: {cause}"
