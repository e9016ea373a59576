"""Marks the library's sentences that reach public pages. They are English until a program says
how to translate them, as the portal does."""

from collections.abc import Callable, Iterable

_translate: Callable[[str], str] = str


def translate_with(function: Callable[[str], str]) -> None:
    """From now on, sentences pass through `function`, such as the standard library's `gettext`."""
    global _translate
    _translate = function


def gettext(sentence: str) -> str:
    return _translate(sentence)


def gettext_noop(sentence: str) -> str:
    """Marks a sentence that is kept in English, and passed to `gettext` where it is shown."""
    return sentence


# Codes that tables and replies hold as they are, and that pages and plots show as words.
_CODES = (
    *(gettext_noop("quiet"), gettext_noop("moderate"), gettext_noop("high")),
    gettext_noop("unknown"),
    # Translators: bands of the I95 index of ionospheric activity.
    *(gettext_noop("normal"), gettext_noop("raised"), gettext_noop("strong")),
    gettext_noop("severe"),
    # Translators: where a baseline's quiet variation comes from.
    *(gettext_noop("learnt"), gettext_noop("given"), gettext_noop("assumed")),
    # Translators: methods of mapping. A nowcast is an estimate of the present.
    *(gettext_noop("nowcast"), gettext_noop("boundaries"), gettext_noop("forecast")),
    *(gettext_noop("length"), gettext_noop("orientation")),
    *(gettext_noop("north"), gettext_noop("east"), gettext_noop("up")),
    *(gettext_noop("winter"), gettext_noop("spring")),
    *(gettext_noop("summer"), gettext_noop("autumn")),
    *(gettext_noop("latitude"), gettext_noop("longitude")),
)


def icao_name(level: str) -> str:
    """Such as `ICAO severe`."""
    return gettext("ICAO %(level)s") % {"level": gettext(level)}


def from_to(ends: Iterable[str]) -> str:
    """A span by its two ends, or its only one."""
    first, *last = ends
    return gettext("%(first)s to %(last)s") % {"first": first, "last": last[-1]} if last else first
