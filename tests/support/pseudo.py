"""A language in which every translated letter is Cyrillic, so that any Latin word left is a leak.

Placeholders keep their values, so an English word put into a translated sentence shows as well.
"""

import gettext
import re
import string
from html.parser import HTMLParser

from django.utils.translation import trans_real

CODE = "nb"  # which it stands in for

_CYRILLIC = "".join(chr(start + n) for start in (0x430, 0x410) for n in range(26))
_LETTERS = str.maketrans(string.ascii_letters, _CYRILLIC)
PLACEHOLDER = re.compile(r"%%|%(?:\(\w+\))?[-+#0]?\d*(?:\.\d+)?[sdrfg]|\{[^{}]*\}|<[^<>]+>|&#?\w+;")

# The same in every language: units, symbols, and the names of products and formats.
_NEUTRAL = """
    mm cm km min ms ns ppm rad nT Hz MHz dB kB Kp Dst swTEC RoTEC
    Ionowatch Galileo BeiDou NavIC GeoNames Leaflet Atom GeoJSON GeoTIFF NetCDF BiScEF Apprise
"""
_ADDRESS = r"\w+://\S+|\S+@\S+|(?<!\S)/[\w/.?=&-]+|\b[\w-]+\.(?:rnx|csv|xlsx|gz|zip|pos|invalid)\b"
_SHOUTED = {"SIMULATED", "DATA", "REPLAY"}  # any other word in capitals is taken for a code
_SPOKEN = {"alt", "title", "aria-label", "placeholder", "label", "data-label", "data-confirm"}
_NOT_PROSE = {"script", "style", "code", "pre", "kbd", "textarea"}


def disguise(message):
    message = message.rpartition("\x04")[2]  # without its context
    kept = [*PLACEHOLDER.findall(message), ""]
    parts = (part.translate(_LETTERS) for part in PLACEHOLDER.split(message))
    return "".join(part + after for part, after in zip(parts, kept, strict=True))


class _Catalogue(gettext.NullTranslations):
    def gettext(self, message):
        return disguise(message)

    def ngettext(self, singular, plural, count):
        return disguise(singular if count == 1 else plural)

    def to_language(self):
        return CODE


def install(monkeypatch):
    monkeypatch.setitem(trans_real._translations, CODE, _Catalogue())


def english_in(text, data=()):
    """The Latin words of a text, other than codes, units, addresses and the given user data."""
    text = re.sub(_ADDRESS, " ", text)
    for each in sorted(data, key=len, reverse=True):
        text = re.sub(rf"(?<![a-z]){re.escape(each)}(?![a-z])", " ", text)
    words = set(re.findall(r"\b[A-Za-z]{2,}\b", text)) - set(_NEUTRAL.split())
    return sorted(word for word in words if not word.isupper() or word in _SHOUTED)


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.texts, self.skipped = [], []

    def handle_starttag(self, tag, pairs):
        given = dict(pairs)
        is_exempt = given.get("translate") == "no" or ("lang" in given and tag != "html")
        if self.skipped:
            self.skipped += [tag] * (tag == self.skipped[0])
        elif is_exempt or tag in _NOT_PROSE:
            self.skipped += [tag] * (tag not in {"input", "img"})
        else:
            spoken = _SPOKEN | ({"value"} if given.get("type") == "submit" else set())
            self.texts += [value for name, value in pairs if name in spoken and value]

    def handle_endtag(self, tag):
        if self.skipped and tag == self.skipped[0]:
            self.skipped.pop()

    def handle_data(self, data):
        if not self.skipped:
            self.texts.append(re.sub(r"\{\w+\}", "", data))  # a script fills these in


def texts_of(html):
    """What a reader sees or hears, less code and what has `translate="no"` or its own `lang`."""
    reader = _Reader()
    reader.feed(html)
    return [text for each in reader.texts if (text := " ".join(each.split()))]
