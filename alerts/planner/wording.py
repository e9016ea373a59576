"""The plan in words."""

from datetime import date
from math import isnan
from typing import Any
from zoneinfo import ZoneInfo

from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from processing.planning.plan import LIKELY, POSSIBLE

Row = dict[str, Any]

BANDS = {
    "unlikely": gettext_lazy("trouble unlikely"),
    "possible": gettext_lazy("trouble possible"),
    "likely": gettext_lazy("trouble likely"),
    "unknown": gettext_lazy("unknown"),
}
REASONS = {
    "no_data": gettext_lazy(
        "No station near this place has a finished hour of recent data, so there is no plan. "
        "Do not assume that it will be quiet."
    ),
    "stale": gettext_lazy(
        "The data near this place is more than a day old, so there is no plan. "
        "Do not assume that it will be quiet."
    ),
    "not_covered": gettext_lazy(
        "The stations are too far from this place, so there is no plan. "
        "Do not assume that it will be quiet."
    ),
    "no_evidence": gettext_lazy(
        "Nothing that is measured here bears on this kind of work, so there is no plan. "
        "Do not assume that it will be quiet."
    ),
    "no_skill": gettext_lazy(
        "For this kind of work the plan has not proved better than a simple guess, so none is "
        "shown. Do not assume that it will be quiet."
    ),
}


def band(chance: float) -> str:
    if isnan(chance):
        return "unknown"
    return "likely" if chance >= LIKELY else "possible" if chance >= POSSIBLE else "unlikely"


def summary(reason: str | None, days: list[Row]) -> str:
    return str(REASONS[reason]) if reason else days[0]["summary"]


def day(shift: date, best: Row | None, zone: ZoneInfo) -> str:
    values: Row = {"day": date_format(shift, "l j F")}
    if best is None:
        return _("%(day)s: no plan. Do not assume that it will be quiet.") % values
    values |= {name: f"{best[name].astimezone(zone):%H:%M}" for name in ("start", "end")}
    values["percent"] = round(100 * best["p_trouble"])
    if best["trouble"] == "likely":
        text = _(
            "%(day)s: trouble is likely even in the best hours, %(start)s to %(end)s "
            "(up to %(percent)d %% an hour)."
        )
    else:
        text = _(
            "%(day)s: best from %(start)s to %(end)s, when the chance of trouble is at most "
            "%(percent)d %% an hour."
        )
    return text % values


def basis(found: Row) -> str:
    if found["kind"] == "archive":
        text = _("Learned from %(hours)d hours of this network’s own archive.")
        return text % {"hours": found["archive_hours"]}
    return _(
        "From the starting model that comes with the portal, and the last hours at the stations. "
        "It has not yet learned from this network’s own archive."
    )


def clock_note(zone: str) -> str:
    return _("Times are by the clock at the place (%(zone)s).") % {"zone": zone}
