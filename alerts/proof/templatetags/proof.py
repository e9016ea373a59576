from typing import Any

from django import template

from alerts.proof.links import unpack_log
from alerts.proof.overlay import overlay
from processing.errors import InputError

register = template.Library()


@register.simple_tag(takes_context=True)
def position_log(context: template.Context, report: dict[str, Any]) -> dict[str, Any] | None:
    """The log that the page's address carries, set against the report."""
    if not (text := context["request"].GET.get("log")):
        return None
    try:
        return overlay(report, unpack_log(text))
    except InputError as error:
        return {"error": error}
