"""Figures on how a portal is doing. Each is cheap, since monitors ask every few seconds."""

import math
from datetime import timedelta

from django.db.models import Count, Min, OuterRef, Subquery
from django.db.models.functions import Coalesce, Greatest
from django.utils import timezone

from portal.core import clock
from portal.core.models import Job, Queue
from portal.core.runner import STORAGE_OUTAGE
from portal.ingest.models import DataFile
from portal.operations.tasks import heartbeat
from portal.products.models import Product
from portal.stations.models import Network

# A live job takes seconds, and one that has waited this long is delaying warnings.
_LONGEST_WAIT_S = 300


def longest_waits_s() -> dict[str, float]:
    """By queue: how long ago its oldest unfinished job fell due."""
    now = timezone.now()
    due = Job.objects.filter(set_aside=False, due_at__lte=now)
    oldest = dict(due.values_list("queue").annotate(Min("due_at")))
    return {queue.label: (now - oldest.get(queue, now)).total_seconds() for queue in Queue}


def workers_keep_up() -> bool:
    """Whether live and routine work is being done. The first worker makes the heartbeat's row."""
    overdue = timezone.now() - timedelta(seconds=_LONGEST_WAIT_S)
    beating = Job.objects.filter(name=heartbeat.name, due_at__gt=overdue).exists()
    return beating and longest_waits_s()[Queue.LIVE.label] < _LONGEST_WAIT_S


def storage_outage() -> str | None:
    """What jobs are waiting for, if the storage is full or out of reach."""
    waiting = Job.objects.filter(set_aside=False, error__startswith=STORAGE_OUTAGE)
    return waiting.values_list("error", flat=True).first()


def data_ages_s() -> dict[Network, float]:
    """The age of the newest data in each network's maps; infinite where there is none."""
    now = clock.now()
    products = Product.objects.filter(network=OuterRef("pk"), start__lte=now)
    newest = products.order_by("-start").values("data_end")[:1]
    rolling = products.filter(rolling=True).values("data_end")
    # A fresh rolling product leaves out the stations whose clocks are ahead.
    fresh = Subquery(rolling.filter(fresh_until__gte=now))
    latest = Greatest(Subquery(newest), Subquery(rolling))
    networks = Network.objects.annotate(data_end=Coalesce(fresh, latest))
    ends = {network: getattr(network, "data_end", None) for network in networks}
    return {
        network: max((now - end).total_seconds(), 0) if end else math.inf
        for network, end in ends.items()
    }


def unfinished_file_counts() -> dict[str, int]:
    """By status: the received files that are not, or not yet, in the products."""
    status = DataFile.Status
    wanted = [status.QUEUED, status.PROCESSING, status.WAITING, status.FAILED]
    # Naming the networks lets their index serve, so the finished files are not read.
    networks = list(Network.objects.values_list("pk", flat=True))
    files = DataFile.objects.filter(network__in=networks, status__in=wanted).order_by()
    counts = dict(files.values_list("status").annotate(Count("status")))
    return {each.value: counts.get(each, 0) for each in wanted}
