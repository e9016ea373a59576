"""Reduces a name to what its different spellings have in common."""

import re
from collections.abc import Iterable

from anyascii import anyascii

# Tromsø is typed Tromso or Tromsoe, Århus Aarhus, and Saint John St John.
_SAME = {"sainte": "st", "saint": "st", "sankt": "st", "aa": "a", "ae": "a", "oe": "o", "ue": "u"}
_UNSPOKEN = re.compile(r"[^a-z0-9]")


def fold(text: str, keep: Iterable[str] = ()) -> str:
    """Lower-case ASCII letters and digits alone, besides the characters to `keep`."""
    plain = {ord(char): _UNSPOKEN.sub("", anyascii(char).lower()) for char in set(text) - set(keep)}
    text = text.translate(plain)
    for long, short in _SAME.items():
        text = text.replace(long, short)
    return text
