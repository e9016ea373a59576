"""Completes what a page was asked with what its visitor typed, or asked before.

The place and the kind of work are kept in a cookie, so the server stores nothing about a visitor.
"""

from datetime import UTC, datetime

from django.conf import settings
from django.http import HttpRequest, HttpResponse, QueryDict
from django.utils.translation import gettext as _

from portal.core.parameters import parse_time
from portal.core.templatetags.ionowatch import iso
from portal.places.search import Found, search, time_zone_at
from portal.stations.selection import candidate_networks
from processing.coordinates import parse_place
from processing.errors import InputError

COOKIE = "ionowatch_place"
PLACE = ("lat", "lon")
WORK = ("use", "base_km", "correction_age_s")

_KEPT_S = 365 * 86400
_TIMES = ("time", "start", "end")


def complete(request: HttpRequest) -> list[Found]:
    """Rewrites `request.GET` into the parameters of the API. Returns a search's other matches."""
    query = request.GET = request.GET.copy()  # type: ignore[assignment]
    text = query.get("q", "").strip()
    query.pop("q", None)
    if not _is_refresh(request):
        kept = _kept(request)
        # An address that names its use says all, so that it means the same to whoever opens it.
        for names, is_given in ((PLACE, text or has_place(query)), (WORK, query.get("use"))):
            for name in () if is_given else names:
                if name in kept and name not in query:
                    query[name] = kept.get(name, "")
    others: list[Found] = []
    if text:
        for name in PLACE:
            query.pop(name, None)
        if not (found := search(text, candidate_networks(request), 5)):
            message = _("No place is called “%(text)s”. Try a larger town nearby, or coordinates.")
            raise InputError(message % {"text": text})
        query["lat"], query["lon"], others = str(found[0].lat_deg), str(found[0].lon_deg), found[1:]
    if query.get("clock") == "local" and has_place(query):
        _from_local_times(query)
    query.pop("clock", None)
    return others


def has_place(query: QueryDict) -> bool:
    return any(name in query for name in PLACE)


def remember(request: HttpRequest, response: HttpResponse, choices: dict[str, str]) -> None:
    """Keeps those of the choices that say where the visitor works, and with what."""
    if _is_refresh(request):
        return
    kept = QueryDict(mutable=True)
    kept.update({name: choices[name] for name in (*PLACE, *WORK) if name in choices})
    if kept:
        is_secure = settings.SESSION_COOKIE_SECURE
        response.set_signed_cookie(
            COOKIE,
            kept.urlencode(),
            max_age=_KEPT_S,
            secure=is_secure,
            httponly=True,
            samesite="Lax",
        )


def _kept(request: HttpRequest) -> QueryDict:
    """A cookie that this portal did not write is passed over, or it would spoil every visit."""
    return QueryDict(request.get_signed_cookie(COOKIE, "") or "")


def _is_refresh(request: HttpRequest) -> bool:
    """An open page asks again for just what it shows, whatever another tab has chosen since."""
    return "X-Refresh" in request.headers


def _from_local_times(query: QueryDict) -> None:
    zone = time_zone_at(*parse_place(query.get("lat", ""), query.get("lon", "")))
    for name in _TIMES:
        if text := query.get(name, "").strip():
            time = parse_time(text)
            try:
                has_offset = datetime.fromisoformat(text).tzinfo is not None
            except ValueError:  # a form of offset that only `parse_time` reads
                has_offset = True
            query[name] = iso(time if has_offset else time.replace(tzinfo=zone).astimezone(UTC))
