"""Checks on what users type into a watch."""

import unicodedata
from functools import cache
from zoneinfo import available_timezones

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from processing.constants import SYSTEM_NAMES

_NOT_TEXT = {"Cc", "Cs", "Zl", "Zp"}


@cache
def time_zones() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"} | {"UTC"})


def one_line(text: str) -> str:
    """The text with a space for each character that a mail header or XML cannot hold."""
    return "".join(
        " " if unicodedata.category(c) in _NOT_TEXT or c in "\ufffe\uffff" else c for c in text
    )


def validate_line(text: str) -> None:
    if one_line(text) != text:
        raise ValidationError(_("Write it on one line, without control characters."))


def validate_systems(letters: str) -> None:
    if not set(letters) <= set(SYSTEM_NAMES):
        known = ", ".join(f"{letter} ({name})" for letter, name in SYSTEM_NAMES.items())
        raise ValidationError(_("Use the letters %(known)s.") % {"known": known})


def validate_time_zone(name: str) -> None:
    if name not in time_zones():
        raise ValidationError(_("This is not the name of a time zone, such as Europe/Oslo."))
