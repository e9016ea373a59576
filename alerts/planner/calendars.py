"""The plan as an iCalendar feed (RFC 5545): an event for the best hours of each working day."""

import hashlib
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.conf import settings
from django.utils.translation import gettext as _

from alerts.lookup.uses import USE_NAMES
from alerts.planner import wording
from portal.places.search import name_of

Row = dict[str, Any]

_LINE_BYTES = 75
_IDENTITY = ("lat_deg", "lon_deg", "use", "systems", "work_from", "work_until", "work_hours")


def calendar(plan: Row, url: str) -> bytes:
    place = name_of(plan["lat_deg"], plan["lon_deg"])
    names = {"place": place, "use": USE_NAMES.get(plan["use"], "GNSS")}
    mark = _("SIMULATED: %(title)s") if plan["simulated"] else "%(title)s"
    mark = _("REPLAY: %(title)s") % {"title": mark} if settings.REPLAY_CLOCK else mark
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//Ionowatch//Planner//EN"]
    title = _text(mark % {"title": _("Best hours for %(use)s (%(place)s)") % names})
    lines += [f"NAME:{title}", f"X-WR-CALNAME:{title}"]
    lines += ["REFRESH-INTERVAL;VALUE=DURATION:PT1H", "X-PUBLISHED-TTL:PT1H"]
    identity = hashlib.sha256(repr([url, *map(plan.get, _IDENTITY)]).encode()).hexdigest()[:20]
    for day in plan["days"]:
        if best := day["best"]:
            when = [f"DTSTART:{_time(best['start'])}", f"DTEND:{_time(best['end'])}"]
            names["trouble"] = wording.BANDS[best["trouble"]]
            title = _("Best hours for %(use)s: %(trouble)s (%(place)s)") % names
        else:  # an empty day would pass for a calm one
            when = [f"DTSTART;VALUE=DATE:{day['date']:%Y%m%d}"]
            title = _("No plan for %(use)s (%(place)s)") % names
        notes = [plan["summary"]] if plan["reason"] else [day["summary"], plan["basis"]["summary"]]
        notes += [wording.clock_note(plan["time_zone"]), url]
        lines += [
            "BEGIN:VEVENT",
            f"UID:{day['date']:%Y%m%d}-{identity}@{settings.MAIL_DOMAIN}",
            f"DTSTAMP:{_time(plan['time'])}",
            # Calendars take a changed event only if this has grown.
            f"SEQUENCE:{int(plan['time'].timestamp()) // 300}",
            *when,
            f"SUMMARY:{_text(mark % {'title': title})}",
            f"DESCRIPTION:{_text(chr(10).join(notes))}",
            f"GEO:{plan['lat_deg']:.5f};{plan['lon_deg']:.5f}",
            f"URL:{url}",
            "TRANSP:TRANSPARENT",
            "END:VEVENT",
        ]
    return b"".join(part + b"\r\n" for line in (*lines, "END:VCALENDAR") for part in _folded(line))


def _time(time: datetime) -> str:
    return f"{time:%Y%m%dT%H%M%S}Z"


def _text(text: str) -> str:
    escaped = re.sub(r"([\\;,])", r"\\\1", text).replace("\n", "\\n")
    return re.sub(r"[\x00-\x1f\x7f]", " ", escaped)


def _folded(line: str) -> Iterator[bytes]:
    """Never within a character."""
    part = b""
    for letter in map(str.encode, line):
        if len(part) + len(letter) > _LINE_BYTES:
            yield part
            part = b" "
        part += letter
    yield part
