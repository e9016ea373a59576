"""What has been fetched, and so what is still wanted."""

from collections import defaultdict
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from portal.core.models import Queue
from portal.harvest.archives.base import Download
from portal.harvest.archives.paths import DAY, QUARTER, floor_time, period_starts
from portal.harvest.models import Fetch, Source
from portal.ingest.models import DataFile
from portal.ingest.receiving import read_again, receive
from portal.stations.models import Network
from processing.grades import is_provisional

RECHECK = timedelta(minutes=14)  # so that a round every 15 minutes does not just miss it
# A growing file that has not grown for so long no longer keeps the next source from being tried.
_STUCK = timedelta(hours=2)


class Ledger:
    """The fetches of one network and product that touch a span."""

    def __init__(self, network: Network, product: str, start: datetime, end: datetime) -> None:
        self._sources = {s.pk: s for s in network.sources.all() if s.product == product}
        self._by_station: dict[str, list[Fetch]] = defaultdict(list)
        self._by_period: dict[tuple[int, str, datetime | None], dict[str, Fetch]] = defaultdict(
            dict
        )
        rows = Fetch.objects.filter(
            source__in=self._sources, start__gte=floor_time(start, DAY), start__lt=end
        )
        for fetch in rows.annotate(status=F("file__status")):
            self.add(fetch)

    def add(self, fetch: Fetch) -> None:
        self._by_station[fetch.station].append(fetch)
        self._by_period[fetch.source_id, fetch.station, fetch.start][fetch.path] = fetch

    def of(self, source: Source, station: str, start: datetime) -> dict[str, Fetch]:
        """By path, what one source has brought for one of its periods."""
        return dict(self._by_period.get((source.pk, station, start), {}))

    def gaps(
        self,
        station: str,
        start: datetime,
        end: datetime,
        for_growing: bool = True,
        for_final: bool = False,
    ) -> list[datetime]:
        """The quarter hours that no sound file covers.

        A growing file leaves a gap for a finished one, and a rapid file one `for_final`.
        """
        covering = [
            (fetch.start, fetch.end)
            for fetch in self._by_station.get(station, [])
            if fetch.start and fetch.end and fetch.start < end and fetch.end > start
            if self._is_sound(fetch, for_growing) and not (for_final and is_provisional(fetch.path))
        ]
        quarters = period_starts(start, end, QUARTER)
        return [t for t in quarters if not any(first <= t < last for first, last in covering)]

    def _is_sound(self, fetch: Fetch, for_growing: bool) -> bool:
        if getattr(fetch, "status", None) == DataFile.Status.FAILED or fetch.end is None:
            return False
        if self._sources[fetch.source_id].growing:
            return for_growing and fetch.changed_at > min(timezone.now(), fetch.end) - _STUCK
        return True


def is_due_for_recheck(fetch: Fetch, growing: bool) -> bool:
    """A growing file is looked at often. Any other ever more rarely, in case it is republished."""
    is_growing = growing and fetch.end is not None and fetch.checked_at < fetch.end + _STUCK
    unchanged_for = timedelta(0) if is_growing else fetch.checked_at - fetch.changed_at
    return timezone.now() >= fetch.checked_at + max(RECHECK, 3 * unchanged_for)


def keep(
    source: Source, fetch: Fetch, download: Download, queue: Queue, *, replaces: bool = True
) -> bool:
    """Hands a download to the pipeline and notes it, both or neither. True if it is new."""
    same_file = Fetch.objects.filter(file=fetch.file_id).exclude(pk=fetch.pk)
    # An earlier version is withdrawn only once no other path still has it.
    withdraws = replaces and fetch.file_id is not None and not same_file.exists()
    with transaction.atomic():
        file, is_new = receive(
            source.network,
            download.name or source.name,
            download.data,
            origin=DataFile.Origin.HARVEST,
            queue=queue,
            shared=source.is_shared,
            station=fetch.station,
            time_hint=fetch.start if source.is_observations else None,
            supersedes=fetch.file if withdraws else None,
        )
        now = timezone.now()
        values = {
            "station": fetch.station,
            "end": fetch.end,
            "stamp": "".join(filter(str.isprintable, download.stamp)),
            "file": file,
            "checked_at": now,
            "changed_at": fetch.changed_at if file.pk == fetch.file_id else now,
        }
        stored, _ = Fetch.objects.update_or_create(
            values, source=source, start=fetch.start, path=fetch.path
        )
        if source.is_graded and fetch.start and not is_provisional(fetch.path):
            _replace_rapid_files(stored, file, queue)
    vars(fetch).update(vars(stored), status=file.status)
    if is_new:
        source.note(last_file_at=now)
    return is_new


def _replace_rapid_files(final: Fetch, file: DataFile, queue: Queue) -> None:
    """They are withdrawn once the final file has been read, and stay if it cannot be."""
    source = final.source
    # A rapid file from elsewhere may hold constellations that the presets' final one lacks.
    alike = [
        other
        for other in source.network.sources.all()
        if other.product == source.product and (other == source or (other.preset and source.preset))
    ]
    same_span = Fetch.objects.filter(source__in=alike, start=final.start, end=final.end)
    rapid = [fetch.file_id for fetch in same_span if is_provisional(fetch.path)]
    replaced = DataFile.objects.filter(pk__in=rapid).exclude(pk=file.pk)
    if replaced.exclude(status=DataFile.Status.SUPERSEDED).update(superseded_by=file):
        read_again(file, queue)
