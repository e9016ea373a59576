"""Tries a source as the harvester would, stores no file, and says what is wrong."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from django.utils import timezone

from portal.harvest import hosts
from portal.harvest.archives import paths
from portal.harvest.archives.archive import Archive
from portal.harvest.archives.base import AbsentError, Download, LoginError
from portal.harvest.models import Source
from processing.errors import InputError
from processing.formats.reading import read_all
from processing.geometry.timescale import from_datetime

PENDING, OK, EMPTY, FAILED, SKIPPED = "pending", "ok", "empty", "failed", "skipped"

_HOURS_BACK = (0, 1, 2, 6, 24, 48, 96, 240, 1080)  # monthly files come weeks late
_MAX_STATIONS = 30
_MAX_NAMED = 8


def check_source(source: Source, time: datetime | None = None) -> tuple[str, str]:
    """A state and one line, which are also noted on the source. `time` picks the file to try."""
    state, result = _verdict(source, time)
    result = "".join(filter(str.isprintable, result))[:1000]
    source.note(checked_at=timezone.now(), check_state=state, check_result=result)
    return state, result


def has_fault(sources: Sequence[Source], states: Sequence[str]) -> bool:
    """One has failed, or none of a network's sources of some product had a file."""
    by_product: dict[tuple[int, str], set[str]] = defaultdict(set)
    for source, state in zip(sources, states, strict=True):
        by_product[source.network_id, source.product].add(state)
    return any(FAILED in own or (EMPTY in own and OK not in own) for own in by_product.values())


def _verdict(source: Source, time: datetime | None) -> tuple[str, str]:
    if source.lacks_login:
        advice = "set IONOWATCH_EARTHDATA_USERNAME and _PASSWORD, or " if source.preset else ""
        return SKIPPED, f"it needs a login: {advice}give the source one"
    try:
        with hosts.host_turn(source.host, urgent=True) as has_turn:
            if not has_turn:
                return SKIPPED, f"the harvester is using all its connections to {source.host}"
            with Archive(source.location()) as archive:
                if source.is_watched_folder:
                    return OK, f"the folder can be read; files in it: {len(archive.everything())}"
                return OK, _try_files(source, archive, time)
    except AbsentError as error:
        # Some presets hold only older years, or other stations, and are sound all the same.
        return (
            (EMPTY, str(error))
            if source.preset
            else (FAILED, f"{error}; check the path and stations")
        )
    except LoginError as error:
        return FAILED, f"{error}; check the user name and password"
    except InputError as error:
        return FAILED, str(error)


def _starts(source: Source, time: datetime | None) -> Iterator[datetime]:
    period, now = paths.period_of(source.template), timezone.now()
    newest = now if source.growing else now - period
    times = [time] if time else [newest - timedelta(hours=hours) for hours in _HOURS_BACK]
    for start in dict.fromkeys(paths.floor_time(each, period) for each in times):
        if time or source.series.is_published(start, now):
            yield start


def _try_files(source: Source, archive: Archive, time: datetime | None) -> str:
    stations = dict(list(source.station_names().items())[:_MAX_STATIONS])
    if not stations:
        raise InputError("there is no station to look for: add some to the network or the source")
    starts, name = list(_starts(source, time)), next(iter(stations.values()))
    for start in starts:
        patterns = {code: paths.expand(source.template, start, n) for code, n in stations.items()}
        found = {code: listed[0] for code, p in patterns.items() if (listed := archive.matches(p))}
        if download := _first_download(archive, list(found.values())):
            contents = read_all(download.data, download.name, time_hint_gps_s=from_datetime(start))
            result = f"read {download.name or 'its reply'} ({contents[0].format})"
            if absent := sorted(set(stations) - set(found)):
                more = f" and {len(absent) - _MAX_NAMED} more" if len(absent) > _MAX_NAMED else ""
                result += f"; no file then for {', '.join(absent[:_MAX_NAMED])}{more}"
            return result
    example = paths.expand(source.template, starts[0], name) if starts else source.template
    raise AbsentError(f"it answers, but has no file such as {example}")


def _first_download(archive: Archive, found: list[str]) -> Download | None:
    for path in found:
        try:
            return archive.get(path)
        except AbsentError:
            continue
    return None
