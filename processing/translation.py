"""Marks the library's sentences that reach public pages. They are English until a program says
how to translate them, as the portal does."""

from collections.abc import Callable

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
