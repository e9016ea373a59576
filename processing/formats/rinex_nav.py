"""RINEX 2, 3 and 4 navigation files, read a column at a time."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Bools, Floats, Ints, Strings
from processing.constants import SYSTEM_NAMES
from processing.errors import InputError
from processing.formats.orbit_text import Lines, label_s, numbers, skipped
from processing.geometry.broadcast import stray_rows
from processing.geometry.ephemerides import (
    CIVIL_MESSAGES,
    LEGACY_MESSAGES,
    RECORD_VALUES,
    Kepler,
    Navigation,
    holds_orbit,
)
from processing.geometry.timescale import to_gps_s

_VERSION = re.compile(
    rb"(?:\xef\xbb\xbf)?(?:[ \r]*\n)* *(\d(?:\.\d*)?) +([NGHEJLCI])([^\n]*)RINEX VERSION / TYPE"
)
_HEADER_END = re.compile(rb"END OF HEADER[^\r\n]*")
_SIMULATED = re.compile(rb"^SIMULATED.{51}COMMENT", re.MULTILINE)
_RINEX2_SYSTEMS = {"N": "G", "G": "R", "H": "S", "L": "E"}
_COEFFICIENTS = re.compile(
    rb"^(?:  (.{48}) {10}ION (ALPHA|BETA)|GPS([AB]) (.{48}).{7}IONOSPHERIC CORR)", re.MULTILINE
)
_ION_RECORD = re.compile(
    rb"^> ION G.. (?:LNAV|CNVX)\s*\n {3}(.{20})(.{57})\s*\n {4}(.{76})\s*\n {4}(.{19})",
    re.MULTILINE,
)
_FIELD = 19
_MOST_LINES = (RECORD_VALUES + 1) // 4
_UNREADABLE = "with an unreadable satellite, date or number"


@dataclass(frozen=True)
class _Header:
    version: float
    system: str  # of RINEX 2 records, which give only a number
    simulated: bool
    end: int  # the offset of the first byte after it


def sniff(head: bytes) -> bool:
    return _VERSION.match(head[:2000]) is not None


def parse(data: bytes, name: str) -> Navigation:
    """Every ephemeris in the file. One that cannot be read is left out, with a warning."""
    header = _header(data, name)
    lines = Lines(data, name, start=header.end)
    first, count, message = _records(lines, header.version)
    # RINEX 2 has no room for the constellation's letter, except where QZSS pushed one in.
    indent = np.where((header.version < 3) & (lines.text[first, 0] < ord("A")), 3, 4)
    satellite = _satellites(lines.text[first], indent, header.system)
    system = satellite.astype("U1")
    time_gps_s = clock_times_gps_s(satellite, _labels_s(lines.text[first], indent))

    computed = np.isin(system, list(SYSTEM_NAMES))
    computed &= np.isin(message, ("", *LEGACY_MESSAGES, *CIVIL_MESSAGES))
    values, garbled = _values(lines, first, np.where(computed, count, 0), indent)
    message = np.where(message == "", implied_messages(satellite, values), message)

    unreadable = garbled | np.isnan(time_gps_s) | (satellite == "")
    short = computed & ~unreadable & (count < np.where(system == "R", 4, 8))
    if len(first) and lines.ends_inside_field(indent[-1], _FIELD):
        short[-1], unreadable[-1] = True, False
    keep = ~(unreadable | short)
    impossible = keep & computed & ~holds_orbit(satellite, values)
    warnings = (
        *skipped(lines.number(first[unreadable]), "record", _UNREADABLE),
        *skipped(lines.number(first[short]), "record", "cut short"),
        *skipped(lines.number(first[impossible]), "record", "with no possible orbit"),
    )
    if not keep.any():
        if warnings:
            raise InputError(f"{name}: {warnings[0]}; no navigation record is left")
        warnings = ("the navigation file holds no ephemerides",)
    navigation = Navigation(
        source=name,
        format=f"RINEX {header.version:.2f}",
        simulated=header.simulated,
        satellite=satellite[keep],
        message=message[keep],
        time_gps_s=time_gps_s[keep],
        values=values[keep],
        klobuchar=_klobuchar(data, header.end),
    )
    strays = lines.number(first[keep][stray_rows(navigation)])
    warnings += skipped(strays, "record", "with another satellite's orbit")
    return replace(navigation, warnings=warnings)


def _header(data: bytes, name: str) -> _Header:
    opening = _VERSION.match(data[:2000])
    if opening is None:
        raise InputError(f"{name}: not a RINEX navigation file")
    end = _HEADER_END.search(data)
    if end is None:
        raise InputError(f"{name}: the navigation file is cut off before END OF HEADER")
    kind, named = opening[2].decode(), opening[3][19:20].decode("latin-1")
    system = named if kind == "N" and named in tuple("RECJ") else _RINEX2_SYSTEMS.get(kind, kind)
    simulated = _SIMULATED.search(data, 0, end.start()) is not None
    return _Header(float(opening[1]), system, simulated, end.end())


def _klobuchar(data: bytes, header_end: int) -> tuple[tuple[float, ...], ...]:
    """GPS's ionosphere coefficients, from the header or RINEX 4's records; only sound ones."""
    halves = {
        (old_name or name)[:1]: old_text or text
        for old_text, old_name, name, text in _COEFFICIENTS.findall(data, 0, header_end)
    }
    sets = [(np.nan, halves[b"A"] + halves[b"B"], 12)] if len(halves) == 2 else []
    if b"> ION G" in data:
        sets += [(label_s(m[0]), b"".join(m[1:]), _FIELD) for m in _ION_RECORD.findall(data)]
    found = []
    for sent_gps_s, text, width in sets:
        fields = text.upper().replace(b"D", b"E")
        try:
            terms = [float(fields[at : at + width]) for at in range(0, 8 * width, width)]
        except ValueError:
            continue
        # The message cannot hold more, and writers that have no model put zeros.
        if all(abs(a) < 1e-5 for a in terms[:4]) and 0 < sum(map(abs, terms[4:])) < 1e8:
            found.append((float(sent_gps_s), *terms))
    return tuple(found)


def _records(lines: Lines, version: float) -> tuple[Ints, Ints, Strings]:
    """Each ephemeris's first line, its count of lines, and its message where the file says."""
    opens = (lines.text[:, :3] != ord(" ")).any(axis=1)
    if version >= 3:
        # RINEX 4 also lists clock offsets, earth orientation and ionosphere models, indented.
        opens &= lines.text[:, 0] != ord(" ")
    starts = np.flatnonzero(opens)
    counts = np.diff(starts, append=lines.filled)
    ephemeris = (lines.text[starts, 0] != ord(">")) & (lines.field(starts, 60, 67) != b"COMMENT")
    first = starts[ephemeris]
    message = np.full(len(first), "", dtype="U4")
    labelled = lines.field(first - 1, 0, 5) == b"> EPH"
    labels = lines.field(first[labelled] - 1, 10, 14)
    message[labelled] = np.char.strip(np.char.decode(labels, "latin-1"))
    return first, counts[ephemeris], message


def _satellites(text: NDArray[np.uint8], indent: Ints, system: str) -> Strings:
    """Names such as `G05`; empty where the columns hold none."""
    unlettered = np.column_stack([np.full(len(text), ord(system)), text[:, :2]])
    codes = np.where(indent[:, None] == 3, unlettered, text[:, :3]).astype(np.int32)
    codes[codes[:, 1] == ord(" "), 1] = ord("0")
    sound = ((codes >= np.array([65, 48, 48])) & (codes <= np.array([90, 57, 57]))).all(axis=1)
    return np.where(sound, codes.view("U3").ravel(), "")


def _labels_s(text: NDArray[np.uint8], indent: Ints) -> Floats:
    dates = np.where(indent[:, None] == 3, text[:, 2:22], text[:, 3:23]).view("S20").ravel()
    distinct, index = np.unique(dates, return_inverse=True)
    return np.array([label_s(date) for date in distinct.tolist()], dtype=float)[index]


def _values(lines: Lines, first: Ints, count: Ints, indent: Ints) -> tuple[Floats, Bools]:
    """Each record's numbers by their columns, so that a blank shifts nothing; and any garbled."""
    values = np.full((len(first), _MOST_LINES, 4), np.nan)
    garbled = np.zeros(len(first), dtype=bool)
    present = np.arange(_MOST_LINES) < count[:, None]
    for start in np.unique(indent):
        record, line = np.nonzero(present & (indent == start)[:, None])
        fields = lines.text[first[record] + line, start : start + 4 * _FIELD].reshape(-1, 4, _FIELD)
        fields[line == 0, 0] = ord(" ")  # the date is read apart
        values[record, line], bad = numbers(fields)
        garbled[record[bad.any(axis=1)]] = True
    return values.reshape(-1, 4 * _MOST_LINES)[:, 1:], garbled


def implied_messages(satellite: Strings, values: Floats) -> Strings:
    """The messages that records come from where, as before RINEX 4, the file does not say."""
    system = satellite.astype("U1")
    rules = {
        "FDMA": system == "R",
        "SBAS": system == "S",
        "FNAV": (system == "E") & (values[:, Kepler.SOURCES] // 2 % 2 == 1),
        "INAV": system == "E",
        "D2": (system == "C") & ((satellite <= "C05") | (satellite >= "C59")),
        "D1": system == "C",
    }
    return np.select(list(rules.values()), list(rules), "LNAV")


def clock_times_gps_s(satellite: Strings, labels_s: Floats) -> Floats:
    """GPS times of records' dates, which each constellation gives on its own scale."""
    system = satellite.astype("U1")
    own_gps_s = [to_gps_s(labels_s, "UTC"), to_gps_s(labels_s, "BDT")]
    return np.select([system == "R", system == "C"], own_gps_s, labels_s)
