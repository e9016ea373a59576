from datetime import timedelta
from typing import Any

from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils import timezone

from portal.core.jobs import STAGE_EXTRAS, STAGE_FILES, JobType, job
from portal.core.models import Queue
from portal.harvest import checking, days, telling, usefulness
from portal.harvest.folders import scan_folder
from portal.harvest.models import Day, Fetch, Source
from portal.harvest.sweep import Outcome, Sweep
from portal.ingest.models import Dataset
from portal.ingest.signals import dataset_changed
from portal.stations.models import Network
from processing.content import Content

_ROUND_S = 20
_NEWEST_EVERY_S = 90
_NEWEST_REACH = timedelta(hours=2)
_BUDGET_S = 60  # a job then gives way to others, and comes back
_DAYS_PER_ROUND = 200
_LEDGER_LIFE = timedelta(days=60)

# Downloads never use the live queue: a server that hangs would hold up streams and alerts.


@job("harvest.round", stage=STAGE_FILES, every_s=_ROUND_S)
def start_round() -> None:
    """Requests a look at each watched folder, and at each day that is due."""
    sources = list(Source.objects.filter(enabled=True))
    harvest_folder.request_each([source.pk] for source in sources if source.is_watched_folder)
    kinds = {
        (source.network_id, not source.is_observations) for source in sources if source.template
    }
    now = timezone.now()
    for network_id, support in kinds:
        days.keep_up(network_id, support)
        due = Day.objects.filter(network=network_id, support=support, due_at__lte=now)
        for day in due.order_by("visited", "-date")[:_DAYS_PER_ROUND]:
            queue = Queue.DEFAULT if day.date == now.date() else Queue.BULK
            (harvest_support if support else harvest_day).request(day.pk, queue=queue)


@job("harvest.newest_round", stage=STAGE_FILES, every_s=_NEWEST_EVERY_S)
def start_newest_round() -> None:
    sources = Source.objects.filter(enabled=True, product=Source.Product.OBSERVATIONS)
    network_ids = sources.exclude(template="").values_list("network", flat=True)
    harvest_newest.request_each([network_id] for network_id in network_ids)


@job("harvest.newest", stage=STAGE_FILES)
def harvest_newest(network_id: int) -> None:
    """The observations that can still change a warning."""
    if network := Network.objects.filter(pk=network_id).first():
        now = timezone.now()
        sweep = Sweep(
            network=network,
            start=now - _NEWEST_REACH,
            end=now,
            support=False,
            urgent=True,
            budget_s=_BUDGET_S,
        )
        _carry_on(sweep.run(), harvest_newest, network_id)


@job("harvest.support", queue=Queue.BULK, stage=STAGE_FILES)
def harvest_support(day_id: int) -> None:
    _visit(harvest_support, day_id)


# Its stage lets what has been fetched be processed before more history is.
@job("harvest.day", queue=Queue.BULK, stage=STAGE_EXTRAS)
def harvest_day(day_id: int) -> None:
    _visit(harvest_day, day_id)


@job("harvest.folder", stage=STAGE_FILES)
def harvest_folder(source_id: int) -> None:
    source = Source.objects.filter(pk=source_id, enabled=True).first()
    if source and source.is_watched_folder:
        _carry_on(scan_folder(source, _BUDGET_S), harvest_folder, source_id)


@job("harvest.check", stage=STAGE_FILES)
def run_check(source_id: int) -> None:
    if source := Source.objects.filter(pk=source_id).first():
        checking.check_source(source)


def request_check(source: Source) -> None:
    source.note(check_state=checking.PENDING, check_result="")
    run_check.request(source.pk)


@job("harvest.report_unusable", every_s=60)
def report_unusable() -> None:
    usefulness.judge_sources()
    telling.report_unusable()


@job("harvest.forget", queue=Queue.BULK, every_s=86_400)
def forget_deleted_files() -> None:
    """The ledger follows the files' retention, once no round would fetch them again."""
    before = timezone.now() - _LEDGER_LIFE
    Fetch.objects.filter(file=None, start__lt=before, changed_at__lt=before).delete()


def _visit(kind: JobType, day_id: int) -> None:
    # A round may have asked again while the last visit ran.
    if day := Day.objects.filter(pk=day_id, due_at__lte=timezone.now()).first():
        _carry_on(days.visit(day, _BUDGET_S), kind, day_id)


def _carry_on(outcome: Outcome, kind: JobType, argument: int) -> None:
    """With nothing gained it waits for the next round instead, so as not to spin."""
    if outcome.unfinished and outcome.new_files:
        kind.request(argument)


@receiver(post_save, sender=Source)
def follow_source(instance: Source, **_: Any) -> None:
    if instance.enabled:
        days.look_again(instance.network_id)


@receiver(dataset_changed)
def want_support_files(dataset: Dataset, content: Content | None, **_: Any) -> None:
    """Observations of any day, however they came, bring that day's navigation after them."""
    if content is not None and dataset.kind == "observations" and not content.simulated:
        first = dataset.start.date()
        dates = days.dates_between(first, min(dataset.end.date(), first + timedelta(days=31)))
        days.want_days(dataset.file.network_id, dates, support=True)
