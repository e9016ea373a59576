"""Template tags that every page has without loading them."""

from datetime import UTC, datetime, tzinfo

from django import template
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.core import clock
from processing.translation import icao_name

register = template.Library()
register.filter(icao_name)

_LEVEL_NAMES = {
    "quiet": gettext_lazy("quiet"),
    "moderate": gettext_lazy("moderate"),
    "high": gettext_lazy("high"),
    "unknown": gettext_lazy("unknown"),
}


@register.filter
def level_name(level: str) -> str:
    return str(_LEVEL_NAMES.get(level, level))


@register.filter
def named(text: object) -> str:
    """A code or a stored phrase in the reader's language, if it is marked where it is made."""
    return _(str(text)) if text else ""


@register.filter
def share(value: float | None) -> str:
    return format_html("{}&nbsp;%", round(100 * value)) if isinstance(value, int | float) else "–"


@register.filter
def centimetres(metres: float | None) -> str:
    if not isinstance(metres, int | float) or metres != metres:
        return "–"
    if metres < 0.005:
        return mark_safe(_("under 1&nbsp;cm"))
    return format_html("{}&nbsp;cm", round(100 * metres))


@register.simple_tag
def level_badge(level: str, text: str = "") -> SafeString:
    """A level by name, with its colour and its shape."""
    return format_html('<span class="level level-{}">{}</span>', level, text or level_name(level))


@register.filter
def duration(seconds: float | None) -> str:
    """A length of time as a person would say it: `40 s`, `12 min`, `3 h`, `5 days`."""
    if seconds is None:
        return "–"
    units = [(730 * 86400, 365.25 * 86400, _("years")), (2 * 86400, 86400, _("days"))]
    units += [(2 * 3600, 3600, "h"), (90, 60, "min")]
    for from_s, unit_s, unit in units:
        if seconds >= from_s:
            return f"{seconds / unit_s:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


@register.filter
def iso(time: datetime) -> str:
    """A time for an address."""
    return clock.iso(time)


@register.filter
def clock_time(time: datetime, zone: tzinfo, utc_day: str = "") -> str:
    """The time of day at a place, with UTC beside it: `22:05 CET (21:05 UTC)`."""
    local, utc = (
        time.astimezone(zone),
        f"{utc_day}{time.astimezone(UTC):%H:%M}\N{NO-BREAK SPACE}UTC",
    )
    if not local.utcoffset():
        return utc
    name = local.tzname() or ""
    return f"{local:%H:%M} {name if name.isalpha() else f'UTC{name}'} ({utc})"


@register.filter
def moment(time: datetime | None, zone: tzinfo | None = None) -> str:
    """A time in a place's zone. With none it is in UTC, and the browser adds the reader's own."""
    if not time:
        return "–"
    if zone:
        day, utc_day = (f"{time.astimezone(each):%Y-%m-%d} " for each in (zone, UTC))
        element = '<time datetime="{}" data-local>{}{}</time>'
        return format_html(
            element, iso(time), day, clock_time(time, zone, utc_day * (utc_day != day))
        )
    return format_html(
        '<time datetime="{}">{} UTC</time>', time.isoformat(), time.strftime("%Y-%m-%d %H:%M")
    )


@register.simple_tag(takes_context=True)
def nav_link(context: template.Context, route: str, text: str, *arguments: object) -> SafeString:
    """A link that keeps the chosen network, and is marked on its page and the pages below it."""
    request, path = context["request"], reverse(route, args=arguments)
    is_current = request.path == path or (path != "/" and request.path.startswith(path))
    network = request.GET.get("network")
    query = f"?{urlencode({'network': network})}" if network and not arguments else ""
    mark = mark_safe(' aria-current="page"') if is_current else ""
    return format_html('<a href="{}{}"{}>{}</a>', path, query, mark, text)
