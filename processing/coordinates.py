"""Latitude and longitude as people type and paste them.

A pair in one piece of text is cut at every place where it could be. It is accepted only if one
reading stands out, so an ambiguous pair is refused and never guessed at.
"""

import re
import unicodedata
from dataclasses import dataclass

from processing.errors import InputError
from processing.grids import grid_places
from processing.translation import gettext as _

_LONGEST_TEXT = 400

_LOOKALIKES = {
    "°": "º˚⁰∘*",
    "'": "′’‘ʼ`´",
    '"': "″”“",
    "-": "−–—‐‑",
    " ": "()[]{}\u200b\u200e\ufeff",
}
_PLAIN_MARKS = {ord(char): plain for plain, chars in _LOOKALIKES.items() for char in chars}
_WORDS = {
    r"'\s?'": '"',
    r"(?<=\d)\s?d\s?([\d.,]+)\s?m\s?([\d.,]+)s": r"""°\1'\2" """,  # this s is not south
    r"(?<=\d)\s?(?:degrees?|deg|d)(?![a-z]{2})": "°",
    r"(?<=\d)\s?(?:minutes?|min|m)(?![a-z]{2})": "'",
    r"(?<=\d)\s?(?:seconds?|sec)": '"',
    r"north": "n",
    r"south": "s",
    r"east|ø": "e",
    r"west": "w",
    r"[xy]": "?",  # these two stand for the labels below; surveyors disagree on which is north
    r'"?(?:latitude|lat)"?\s?[:=]?': " y",
    r'"?(?:longitude|long|lon|lng)"?\s?[:=]?': " x",
    r"\s+": " ",
}
# The place in a map's address or a `geo:` link.
_IN_LINK = re.compile(r"(?:^geo:|/@|[?&](?:q|ll|query)=)(-?[\d.]+)(?:,|%2c)(-?[\d.]+)")
_EXPONENT = re.compile(r"[+-]?\d+(?:\.\d*)?e[+-]\d+")  # as programs print small numbers

_NUMBER = r"(?:\d+(?:[.,]\d+|\.)?|\.\d+)"
_ANGLE = re.compile(
    rf"""(?P<label>[xy])?\ ?(?P<before>[nsew])?\ ?(?P<sign>[+-])?\ ?
    (?P<degrees>{_NUMBER})
    (?:(?:\ ?°\ ?|[ :-])(?P<minutes>{_NUMBER})
        (?:(?:\ ?'\ ?|[ :-])(?P<seconds>{_NUMBER})(?:\ ?")?|\ ?')?
    |\ ?°)?
    (?:[ ,]?(?P<after>[nsew]))?""",
    re.VERBOSE | re.ASCII,
)
_BARE_PAIR = re.compile(rf"[+-]?{_NUMBER} {_NUMBER}")  # `60 10` is a place, not 60° 10′
_SEPARATORS = " ,;/|&"
# Where one coordinate may end: at a separator, or beside a letter or a mark.
_CUT = re.compile(rf"""(?=[{_SEPARATORS}nsew])|(?<=[nsew°'"])""")


@dataclass(frozen=True)
class _Angle:
    """One coordinate as it was written."""

    text: str
    parts: tuple[str, ...]  # degrees, then minutes and seconds where given
    sign: str
    letter: str
    letter_first: bool
    label: str

    @property
    def style(self) -> tuple[int, bool, bool]:
        return len(self.parts), bool(self.letter), self.letter_first

    @property
    def axis(self) -> str | None:
        if self.letter:
            return "latitude" if self.letter in "ns" else "longitude"
        return {"y": "latitude", "x": "longitude"}.get(self.label)

    def degrees(self, axis: str) -> float:
        if self.sign == "-" and self.letter:
            raise InputError(
                _("The %(axis)s has both a minus sign and a letter: keep one of them.")
                % {"axis": _(axis)}
            )
        numbers = [float(part.replace(",", ".")) for part in self.parts]
        if any(number >= 60 for number in numbers[1:]):
            raise InputError(
                _("The minutes and seconds of the %(axis)s must be below 60.") % {"axis": _(axis)}
            )
        size_deg = sum(number / 60**place for place, number in enumerate(numbers))
        return -size_deg if self.sign == "-" or self.letter in {"s", "w"} else size_deg


def parse_place(text: str, second_text: str = "") -> tuple[float, float]:
    """Latitude and longitude in degrees, from a pair in one text or from a text for each.

    Latitude comes first, unless letters (N, S, E, W) or labels (lat, lon) say otherwise. One text
    may also be a UTM or MGRS reference.
    """
    given = [part for part in (text, second_text) if part.strip()]
    if not given:
        raise InputError(
            _("Give a latitude and a longitude, such as 69.65, 18.96 or 69°39′N 18°58′E.")
        )
    if any(len(part) > _LONGEST_TEXT for part in given):
        raise InputError(
            _("That is too long for a place. Write it like 69.65, 18.96 or 69°39′N 18°58′E.")
        )
    if len(given) == 1 and (places := grid_places(given[0])):
        if len(places) > 1:
            raise InputError(_("Write north or south after the UTM zone: it could be either."))
        return places[0]
    if len(given) == 1:
        first, second = _pair(given[0])
    else:
        first, second = _single(text, "latitude"), _single(second_text, "longitude")
    if first.axis and first.axis == second.axis:
        raise InputError(_("Both coordinates are marked as a %(axis)s.") % {"axis": _(first.axis)})
    if first.axis == "longitude" or second.axis == "latitude":
        first, second = second, first
    return _checked(first.degrees("latitude"), second.degrees("longitude"))


def format_place(lat_deg: float, lon_deg: float) -> str:
    """Such as `69.6500° N, 18.9600° E`, which `parse_place` reads back."""
    north_south, east_west = "S" if lat_deg < 0 else "N", "W" if lon_deg < 0 else "E"
    return f"{abs(lat_deg):.4f}° {north_south}, {abs(lon_deg):.4f}° {east_west}"


def _checked(lat_deg: float, lon_deg: float) -> tuple[float, float]:
    if abs(lat_deg) > 90:
        could_swap = abs(lat_deg) <= 180 and abs(lon_deg) <= 90
        hint = (
            _("Latitude comes first.") if could_swap else _("Give degrees, not grid coordinates.")
        )
        fault = _("Latitude %(value).10g is outside -90 to 90°.") % {"value": lat_deg}
        raise InputError(f"{fault} {hint}")
    if abs(lon_deg) > 180:
        fault = _("Longitude %(value).10g is outside -180 to 180°.") % {"value": lon_deg}
        hint = _("Did you mean %(value).10g?") % {"value": lon_deg - 360}
        raise InputError(f"{fault} {hint}" if 0 < lon_deg <= 360 else fault)
    return lat_deg + 0.0, lon_deg + 0.0  # no negative zero


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.translate(_PLAIN_MARKS)).lower().strip()
    if link := _IN_LINK.search(text):
        return f"{link[1]}; {link[2]}"
    if _EXPONENT.fullmatch(text):
        return f"{float(text):.12f}"
    if re.fullmatch(r"[\d.-]+", text):
        return text
    for pattern, replacement in _WORDS.items():
        text = re.sub(pattern, replacement, text)
    return text.strip(_SEPARATORS)


def _angle(text: str) -> _Angle | None:
    match = _ANGLE.fullmatch(text)
    if not match or (match["before"] and match["after"]):
        return None
    parts = tuple(filter(None, match.group("degrees", "minutes", "seconds")))
    if not all(part.isdigit() for part in parts[:-1]):
        return None
    letter = match["before"] or match["after"] or ""
    if letter and len(parts) == 1:
        parts = _unpacked(parts[0])
    sign, label = match["sign"] or "", match["label"] or ""
    return _Angle(text, parts, sign, letter, bool(match["before"]), label)


def _unpacked(number: str) -> tuple[str, ...]:
    """NMEA's `6939.5` and aviation's `693930` as degrees, minutes and seconds."""
    for pattern in (r"(\d{2,3})(\d\d(?:[.,]\d+)?)", r"(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)"):
        if match := re.fullmatch(pattern, number):
            return match.groups()
    return (number,)


def _single(text: str, axis: str) -> _Angle:
    if angle := _angle(_plain(text)):
        return angle
    try:
        _pair(text)
    except InputError:
        raise InputError(
            _("%(text)r is not a %(axis)s. Write it like 69.65 or 69°39′00″.")
            % {"text": text.strip(), "axis": _(axis)}
        ) from None
    raise InputError(
        _("The %(axis)s holds both coordinates: leave the other box empty.") % {"axis": _(axis)}
    )


def _pair(typed: str) -> tuple[_Angle, _Angle]:
    text = _plain(typed)
    whole = _angle(text)
    if whole and re.fullmatch(r"[+-]?\d+,\d+", text):
        raise InputError(
            _(
                "%(text)r could be one number with a decimal comma, or two numbers. "
                "Give latitude and longitude with a space between them."
            )
            % {"text": text}
        )
    if whole and not _BARE_PAIR.fullmatch(text):
        raise InputError(
            _("%(text)r is only one coordinate: give latitude and longitude.")
            % {"text": typed.strip()}
        )
    cuts = [cut.start() for cut in _CUT.finditer(text)]
    halves = {(text[:cut].strip(_SEPARATORS), text[cut:].strip(_SEPARATORS)) for cut in cuts}
    angles = [(_angle(left), _angle(right)) for left, right in sorted(halves)]
    readings = [(first, second) for first, second in angles if first and second]
    # People write both halves in the same way.
    readings = [pair for pair in readings if pair[0].style == pair[1].style] or readings
    if not readings:
        raise InputError(
            _("%(text)r is not a place. Write it like 69.65, 18.96 or 69°39′N 18°58′E.")
            % {"text": typed.strip()}
        )
    if len(readings) > 1:
        one, other = (f"'{first.text}; {second.text}'" for first, second in readings[:2])
        raise InputError(
            _(
                "%(text)r could mean %(one)s or %(other)s. "
                "Put a semicolon between latitude and longitude."
            )
            % {"text": typed.strip(), "one": one, "other": other}
        )
    return readings[0]
