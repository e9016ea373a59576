"""Whether values come of the files that a source brings, and if not, why."""

from datetime import timedelta
from pathlib import PurePosixPath

from django.db.models import F
from django.utils import timezone
from django.utils.translation import gettext

from portal.harvest.archives.paths import DAY, HOUR
from portal.harvest.models import Source
from portal.ingest.models import DataFile, Dataset

# Orbits may follow their observations by a round or two.
_PATIENCE = timedelta(minutes=5)
# A station whose last file came this long before the source's newest no longer speaks for it.
_RECENT = 2 * HOUR
_MOST_FILES = 300
# A piece that is shorter than this may end before its first window does.
_SHORT = timedelta(minutes=10)


def judge_sources() -> None:
    """Marks each source that has lately brought files as unusable, or as usable again."""
    for source in Source.objects.filter(enabled=True, last_file_at__isnull=False):
        assert source.last_file_at is not None
        if source.unusable_cause or timezone.now() - source.last_file_at < DAY:
            cause = _source_fault(source)
            if cause:
                source.note_unusable(cause)
            elif cause is not None and not source.failures:
                source.note_usable()


def _source_fault(source: Source) -> str | None:
    """Each station's newest file decides, and one good one will do: blank. None: too soon to say.

    Files come one by one, so going by the newest alone would let one bad station flip the state.
    """
    assert source.last_file_at is not None
    recent = source.fetches.filter(changed_at__gte=source.last_file_at - _RECENT).exclude(file=None)
    newest_first = recent.order_by(F("start").desc(nulls_last=True), "-changed_at", "-pk")
    causes: dict[str, str] = {}
    for fetch in newest_first.select_related("file")[:_MOST_FILES]:
        station = fetch.station or PurePosixPath(fetch.path).name[:4].upper()
        if fetch.file and station not in causes:
            cause = _file_fault(fetch.file, source.is_observations)
            if cause == "":
                return cause
            if cause:
                causes[station] = cause
    return next(iter(causes.values()), None)


def _file_fault(file: DataFile, needs_windows: bool) -> str | None:
    status = DataFile.Status
    if file.status == status.FAILED:
        return file.error
    if file.status not in (status.WAITING, status.DONE):
        return None
    if not needs_windows:
        return ""
    measured = list(file.datasets.exclude(station=None).select_related("station"))
    if any(map(_gave_windows, measured)):
        return ""
    is_patient = file.status == status.WAITING and timezone.now() - file.received_at < _PATIENCE
    if not measured or is_patient:  # a folder may hold navigation too
        return None
    cause = file.error or " ".join(file.all_warnings[:2])
    unexplained = gettext(
        "No satellite above the mask has a few unbroken minutes of phases on two frequencies."
    )
    return f"{file.name}: {cause or unexplained}"


def _gave_windows(dataset: Dataset) -> bool:
    assert dataset.station is not None
    since = min(dataset.start, dataset.end - _SHORT)
    return dataset.station.hours.filter(
        hour__gt=since - HOUR, hour__lte=dataset.end, data_end__gt=since
    ).exists()
