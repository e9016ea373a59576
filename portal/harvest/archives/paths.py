"""Path templates: where an archive keeps the file of a station and a time."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from django.utils.translation import gettext as _

from processing.errors import InputError
from processing.geometry.timescale import GPS_EPOCH

DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
QUARTER = timedelta(minutes=15)

STATION_FIELDS = ("{site}", "{SITE}", "{ID}")
_FIELD = re.compile(r"\{[^{}]*\}")


def _fields(start: datetime, station: str) -> dict[str, str]:
    week, weekday = divmod((start - GPS_EPOCH).days, 7)
    station = re.sub(r"[^\w-]", "_", station)
    long_name = bool(re.fullmatch(r"\w{4}\d\d[A-Za-z]{3}", station))
    site = station[:4] if long_name else station
    return {
        "{year}": f"{start:%Y}",
        "{yy}": f"{start:%y}",
        "{doy}": f"{start:%j}",
        "{month}": f"{start:%m}",
        "{day}": f"{start:%d}",
        "{hour}": f"{start:%H}",
        "{hour_letter}": chr(ord("a") + start.hour),
        "{minute}": f"{start:%M}",
        "{week}": f"{week:04d}",
        "{weekday}": str(weekday),
        "{site}": site.lower(),
        "{SITE}": site.upper(),
        "{ID}": station.upper() if long_name else site.upper() + "[0-9][0-9][A-Z][A-Z][A-Z]",
    }


def field_examples() -> dict[str, str]:
    """Each field, as it comes out for BAKE00CAN at 13:45 on 29 October 2020."""
    return _fields(datetime(2020, 10, 29, 13, 45, tzinfo=UTC), "BAKE00CAN")


def expand(template: str, start: datetime, station: str = "") -> str:
    """The path for a time and a station's 4- or 9-character name. It may still hold wildcards."""
    fields = _fields(start, station)
    return _FIELD.sub(lambda match: fields[match[0]], template)


def names_station(template: str) -> bool:
    """Whether each station has a path of its own."""
    return any(name in template for name in STATION_FIELDS)


def names_day(template: str) -> bool:
    """Whether each day has a path of its own."""
    return any(name in template for name in ("{doy}", "{day}", "{weekday}"))


def has_wildcards(path: str) -> bool:
    """Whether only a listing can tell the file's name. A `?` starts a URL's query."""
    return "*" in path or "[" in path


def period_of(template: str) -> timedelta:
    """How long each file lasts, going by the finest time that its path tells."""
    if "{minute}" in template:
        return QUARTER
    return HOUR if "{hour}" in template or "{hour_letter}" in template else DAY


def check_template(template: str) -> None:
    """Raises `InputError` unless a template can be expanded and stays below the root."""
    known = _fields(GPS_EPOCH, "")
    for name in _FIELD.findall(template):
        if name not in known:
            raise InputError(
                _("%(name)s is not a field; use %(known)s")
                % {"name": name, "known": ", ".join(known)}
            )
    bare = _FIELD.sub("x", template)
    if "{" in bare or "}" in bare:
        raise InputError(_("a brace is not closed"))
    if bare.startswith("/") or ".." in bare.split("/") or not bare.isprintable():
        raise InputError(_("the path must lie below the source's address"))
    if has_wildcards(bare.rpartition("/")[0]):
        raise InputError(_("wildcards may stand in the file's name only, not in a folder's"))
    if bare.count("*") > 4:
        raise InputError(_("use at most four * in a name"))


def floor_time(time: datetime, period: timedelta) -> datetime:
    """The start of the day, hour or quarter that holds a time."""
    return time - (time - GPS_EPOCH) % period


def period_starts(start: datetime, end: datetime, period: timedelta) -> Iterator[datetime]:
    """The starts of the periods that overlap [start, end)."""
    time = floor_time(start, period)
    while time < end:
        yield time
        time += period
