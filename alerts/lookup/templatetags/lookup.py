from datetime import datetime, tzinfo
from typing import Any

from django import template
from django.utils.formats import date_format, number_format

from alerts.lookup.wording import hours_and_minutes
from processing.levels import Level

register = template.Library()
register.filter(hours_and_minutes)


@register.filter
def entry(mapping: dict[str, Any] | None, key: str) -> Any:
    return mapping.get(key) if mapping else None


@register.filter
def worst_first(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(rows, key=lambda row: -Level[row["level"].upper()])


@register.filter
def figure(value: float | None) -> str:
    """Two significant digits, or a whole number from 10 up."""
    if value is None:
        return "–"
    return number_format(f"{value:.0f}" if abs(value) >= 9.95 else f"{round(value, 4):.2g}")


@register.filter
def metres(value_m: float) -> str:
    """A position error in the unit that suits it: `3.1 cm`, `1.6 m`."""
    if value_m >= 0.995:
        return f"{figure(value_m)}\N{NO-BREAK SPACE}m"
    return f"{figure(value_m * 100)}\N{NO-BREAK SPACE}cm"


@register.simple_tag
def local(time: datetime | None, zone: tzinfo, layout: str) -> str:
    """As the `date` filter, on a place's clock."""
    return date_format(time.astimezone(zone), layout) if time else ""
