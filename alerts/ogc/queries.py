"""The parameters of OGC API Features, and what a request to a collection asks for."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from django.utils.translation import gettext as _
from rest_framework.request import Request

from alerts.lookup.questions import Scope, read_scope
from portal.core.parameters import parse_time
from portal.products.points import Box
from processing.errors import InputError
from processing.geometry.timescale import GPS_EPOCH

Span = tuple[datetime, datetime]  # both ends included; they are equal for an instant

USUAL_LIMIT, LARGEST_LIMIT = 1000, 10_000
# GDAL and QGIS repeat the query of the address that they were given on every request, so each
# route takes all of these.
CHOICES = ("network", "use", "method", "systems", "base_km", "correction_age_s")
PARAMETERS = (*CHOICES, "bbox", "datetime", "time", "limit", "cursor", "f", "format", "lang")

_LAST_TIME = datetime(2199, 12, 31, tzinfo=UTC)


@dataclass(frozen=True)
class Query:
    scope: Scope
    span: Span | None  # None asks for the present
    bbox: Box | None
    limit: int
    cursor: str


def read_query(request: Request) -> Query:
    given = request.GET
    if unknown := sorted(given.keys() - set(PARAMETERS)):
        message = _("%(name)r is not a parameter: choose from %(names)s.")
        raise InputError(message % {"name": unknown[0][:40], "names": ", ".join(PARAMETERS)})
    if given.get("f", "json").lower() not in ("json", "geojson"):
        raise InputError(_("The only format is f=json."))
    when = given.get("datetime", "").strip() or given.get("time", "").strip()
    return Query(
        scope=read_scope(request),
        span=parse_span(when) if when else None,
        bbox=parse_bbox(given["bbox"]) if "bbox" in given else None,
        limit=_limit(given["limit"]) if "limit" in given else USUAL_LIMIT,
        cursor=given.get("cursor", ""),
    )


def parse_span(text: str) -> Span:
    """An instant, or `start/end` where `..` or nothing leaves one end open."""
    first, slash, last = text.partition("/")
    if not slash:
        return _time(text), _time(text)
    is_open = [end.strip() in ("", "..") for end in (first, last)]
    if all(is_open):
        raise InputError(_("An interval in datetime needs a start or an end."))
    span = GPS_EPOCH if is_open[0] else _time(first), _LAST_TIME if is_open[1] else _time(last)
    if span[1] < span[0]:
        raise InputError(_("The interval in datetime ends before it starts."))
    return span


def _time(text: str) -> datetime:
    # Clients write the years 0000 and 9999 for an open end.
    if (year := re.match(r"\s*([0-9]{4})-\d\d-\d\dT", text)) and not 1980 < int(year[1]) < 2199:
        return GPS_EPOCH if int(year[1]) <= 1980 else _LAST_TIME
    return parse_time(text)


def parse_bbox(text: str) -> Box:
    """Four numbers, or six with heights, which are passed over."""
    problem = InputError(_("Give bbox as west,south,east,north within ±180° and ±90°."))
    try:
        numbers = [float(word) for word in text.split(",")]
        west, south, east, north = numbers[:2] + numbers[3:5] if len(numbers) == 6 else numbers
    except ValueError:
        raise problem from None
    if not (-90 <= south <= north <= 90 and abs(west) <= 180 and abs(east) <= 180):
        raise problem
    return west, south, east, north


def _limit(text: str) -> int:
    """One above the largest is no error, says the standard."""
    if not re.fullmatch(r"0*[1-9][0-9]{0,17}", text):
        raise InputError(_("limit must be a whole number above zero."))
    return min(int(text), LARGEST_LIMIT)


def cursor_numbers(cursor: str, count: int) -> list[int]:
    """The whole numbers that a cursor starts with, or zeros for the first page."""
    if not cursor:
        return [0] * count
    words = cursor.split(".")[:count]
    if len(words) < count or not all(re.fullmatch(r"[0-9]{1,10}", word) for word in words):
        raise bad_cursor()
    return [int(word) for word in words]


def bad_cursor() -> InputError:
    return InputError(_("Use the address of the next link as it is."))
