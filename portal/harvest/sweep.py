"""Fetches what a network lacks in a span, trying each of its sources in turn."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from time import monotonic

from django.utils import timezone

from portal.core.jobs import queue_for
from portal.core.models import Queue
from portal.harvest import hosts
from portal.harvest.archives import paths
from portal.harvest.archives.archive import Archive
from portal.harvest.archives.base import AbsentError, BadFileError, LoginError, UnavailableError
from portal.harvest.ledger import Ledger, is_due_for_recheck, keep
from portal.harvest.models import Fetch, Source
from portal.stations.models import Network
from processing.errors import InputError
from processing.grades import is_provisional

# One file that always fails must not hide the ones behind it; two in a row mean an outage.
_OUTAGE_ERRORS = 2
# A file that is still being uploaded looks damaged for a round or two.
_DAMAGED_ROUNDS = 3
_USUAL_JITTER = timedelta(minutes=5)


@dataclass
class Outcome:
    """What a sweep came to."""

    new_files: int = 0
    problems: dict[str, str] = field(default_factory=dict)  # by source, faults that left a gap
    unfinished: bool = False  # it ran out of time, or a host's connections were all in use


@dataclass(frozen=True)
class _Want:
    station: str
    name: str  # the station's, in paths
    start: datetime
    end: datetime


def usable_sources(network: Network, *, support: bool) -> list[Source]:
    """The enabled sources with a path template, in the order in which they are tried."""
    return [
        source
        for source in network.sources.filter(enabled=True)
        if source.template and source.is_observations != support and not source.lacks_login
    ]


def _brings_only_damage(source: Source) -> bool:
    due = timezone.now() - paths.period_of(source.template) - _USUAL_JITTER
    return source.failures >= _DAMAGED_ROUNDS and (source.last_file_at or due) <= due


@dataclass(kw_only=True)
class Sweep:
    """One pass over a span of at most a day or so. It can be cut short and run again."""

    network: Network
    start: datetime
    end: datetime
    support: bool
    urgent: bool = False
    recheck_all: bool = False  # looks for a newer version of every file, however old
    budget_s: float = math.inf  # it stops at the first new file after so long
    on_new_file: Callable[[], object] = lambda: None

    def run(self) -> Outcome:
        self._outcome, self._deadline_s = Outcome(), monotonic() + self.budget_s
        self._is_spent = False
        sources = usable_sources(self.network, support=self.support)
        # Navigation comes first, since observations wait for it.
        for product in Source.Product.values:
            if chosen := [source for source in sources if source.product == product]:
                self._fill(product, chosen)
        return self._outcome

    def _fill(self, product: str, sources: list[Source]) -> None:
        self._ledger = Ledger(self.network, product, self.start, self.end)
        faults: list[tuple[Source, list[_Want]]] = []
        for listed in sources:
            # Read afresh: it may have been edited, or its host may have asked for a rest.
            source = self.network.sources.filter(pk=listed.pk, enabled=True).first()
            if source is None or self._is_spent or not (wants := list(self._wants(source))):
                continue
            if source.is_resting:
                faults.append((source, wants))
                continue
            with hosts.host_turn(source.host, urgent=self.urgent) as has_turn:
                if has_turn:
                    faults.append((source, self._visit(source, wants)))
                else:
                    self._outcome.unfinished = True
        for source, missed in faults:
            if any(self._is_lacking(source, want) for want in missed):
                self._outcome.problems[source.name] = source.last_error or "its host is busy"

    def _wants(self, source: Source) -> Iterator[_Want]:
        period, series, now = paths.period_of(source.template), source.series, timezone.now()
        starts = paths.period_starts(self.start, self.end, period)
        stations = source.station_names()
        for start in reversed([time for time in starts if series.is_published(time, now)]):
            for station, name in stations.items():
                want = _Want(station, name, start, start + period)
                own = self._ledger.of(source, station, start).values()
                if self._is_lacking(source, want) or any(self._is_due(source, f) for f in own):
                    yield want

    def _is_lacking(self, source: Source, want: _Want) -> bool:
        if source.is_observations and not want.station:
            return True  # the files do not say whose they are, so no other stands in for them
        return self._has_gap(source, want, source.is_graded and not source.series.is_rapid)

    def _has_gap(self, source: Source, want: _Want, for_final: bool) -> bool:
        first, last = max(want.start, self.start), min(want.end, self.end)
        return bool(self._ledger.gaps(want.station, first, last, source.growing, for_final))

    def _is_due(self, source: Source, fetch: Fetch) -> bool:
        return self.recheck_all or is_due_for_recheck(fetch, source.growing)

    def _visit(self, source: Source, wants: list[_Want]) -> list[_Want]:
        """Returns the wants that a fault got in the way of."""
        missed: list[_Want] = []
        in_a_row: list[UnavailableError] = []
        last_error, is_damage, unlisted = "", False, set()
        remaining, new_before = iter(wants), self._outcome.new_files
        try:
            location = source.location()
        except LoginError as error:
            source.note_failure(str(error))
            return wants
        with Archive(location) as archive:
            for want in remaining:
                pattern = paths.expand(source.template, want.start, want.name)
                folder, found = pattern.rpartition("/")[0], None
                if folder in unlisted:
                    missed.append(want)
                    continue
                try:
                    found = archive.matches(pattern)
                    self._take(source, archive, want, found)
                    in_a_row = []
                except InputError as error:
                    missed.append(want)
                    last_error, is_damage = str(error), isinstance(error, BadFileError)
                    if found is None and source.listing != Source.Listing.NONE:
                        unlisted.add(folder)
                    if isinstance(error, UnavailableError):
                        in_a_row.append(error)
                        is_refusal = isinstance(error, LoginError) or error.retry_after_s
                        if is_refusal or len(in_a_row) >= _OUTAGE_ERRORS:
                            break
                if self._is_spent:
                    break
        if self._outcome.new_files > new_before or not last_error:
            source.note_success()
        if in_a_row:
            hosts.rest(source, in_a_row[-1])
        elif last_error:
            source.note_failure(last_error)
            if is_damage and _brings_only_damage(source):
                source.note_unusable(last_error)
        return [*missed, *remaining] if in_a_row else missed

    def _take(self, source: Source, archive: Archive, want: _Want, found: list[str]) -> None:
        own = self._ledger.of(source, want.station, want.start)
        chosen = self._chosen(source, want, found)
        due = [fetch.pk for fetch in own.values() if self._is_due(source, fetch)]
        errors = []
        for path in chosen:
            fetch = own.get(path) or Fetch(
                source=source, path=path, station=want.station, start=want.start, end=want.end
            )
            if (fetch.pk is None or fetch.pk in due) and not self._is_spent:
                try:
                    self._download(source, archive, fetch, want)
                except AbsentError:
                    continue
                except UnavailableError:
                    raise
                except InputError as error:
                    errors.append(error)
        if errors:
            raise errors[0]
        if due and not self._is_spent:
            Fetch.objects.filter(pk__in=due).update(checked_at=timezone.now())

    def _chosen(self, source: Source, want: _Want, found: list[str]) -> list[str]:
        own = self._ledger.of(source, want.station, want.start)
        if source.is_observations and not paths.names_station(source.template):
            return found
        if source.growing and source.product == Source.Product.NAVIGATION:
            # Either of `_R_` and `_S_` may stall, or lack a constellation, and no listing tells.
            # Each is fetched when it has changed, and every satellite takes its nearest record.
            return found
        if source.is_graded:
            if final := [path for path in found if not is_provisional(path)]:
                found = final
            elif not self._has_gap(source, want, for_final=True):
                return []
            elif not self._has_gap(source, want, for_final=False):
                found = [path for path in found if path in own]
        # A station's file may be listed in several forms, such as `_R_` and `_S_`. One will do.
        return [path for path in found if path in own][:1] or found[:1]

    def _download(self, source: Source, archive: Archive, fetch: Fetch, want: _Want) -> None:
        # Only on request does a file come back that has been deleted here.
        was_deleted = self.recheck_all and fetch.file_id is None
        download = archive.get(fetch.path, "" if was_deleted else fetch.stamp)
        if download is None:
            return
        queue = queue_for(want.end)
        if queue == Queue.LIVE and self.support and source.product != Source.Product.NAVIGATION:
            queue = Queue.DEFAULT
        is_first = fetch.pk is None
        is_new = keep(source, fetch, download, queue)
        if is_first:
            self._ledger.add(fetch)
        if is_new:
            self._outcome.new_files += 1
            self.on_new_file()
            if monotonic() > self._deadline_s:
                self._is_spent = self._outcome.unfinished = True
