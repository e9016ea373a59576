"""Reads a user's position log: RTKLIB's `.pos` in any of its layouts, or NMEA sentences."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache, reduce
from operator import xor

import numpy as np

from processing.errors import InputError
from processing.formats.limits import Budget, LimitError, size_text
from processing.formats.stream import Stream
from processing.formats.unpacking import unpack
from processing.geometry.frames import enu_rotation, geodetic_to_ecef
from processing.geometry.timescale import DAY_S, HOUR_S, WEEK_S, from_datetime, utc_to_gps_s
from processing.positions.tracks import Quality, Track

MAX_LOG_BYTES = 64 * 2**20  # three days at 1 Hz

_SENTENCE = re.compile(r"\$(G[A-Z]|BD)(GGA|RMC|ZDA),([^*$]*)(?:\*([0-9A-Fa-f]{2}))?")
_BETWEEN = re.compile(r"[\s,;]+")
# NMEA has no number for PPP. RTKLIB writes 3, and receivers 2 or 5.
_NMEA_QUALITY = {
    "1": Quality.SINGLE,
    "2": Quality.DGPS,
    "3": Quality.PPP,
    "4": Quality.FIXED,
    "5": Quality.FLOAT,
    "9": Quality.SBAS,
}
_AHEAD_OF_UTC_S = {"UTC": 0, "JST": 9 * HOUR_S}
_RADII_M = (6.3e6, 6.45e6)


@dataclass
class _Rows:
    """Rows of time, three coordinates, quality and satellites, and how to understand them."""

    values: list[tuple[float, ...]] = field(default_factory=list)
    frame: str = "geodetic"  # or ecef, or enu from the base
    scale: str = "GPST"
    base_xyz_m: tuple[float, float, float] | None = None
    skipped: int = 0


def read_position_log(content: bytes, name: str) -> Track:
    """The positions in a log, which may be compressed."""
    return parse_position_log(log_text(content, name), name)


def log_text(content: bytes, name: str, most_bytes: int = MAX_LOG_BYTES) -> str:
    """The text of a file, or of all the files in an archive."""
    too_large = LimitError(f"{name}: larger than the limit of {size_text(most_bytes)} for a log")
    if len(content) > most_bytes:
        raise too_large
    text = bytearray()
    for member in unpack(Stream(iter([content]), name, []), Budget(name, len(content))):
        if isinstance(member, InputError):
            raise member
        for chunk in member:
            text += chunk
            if len(text) > most_bytes:
                raise too_large
        text += b"\n"
    if not text.strip():
        raise InputError(f"{name}: the file is empty")
    return text.decode("utf-8-sig", "replace")


def parse_position_log(text: str, name: str) -> Track:
    """As `read_position_log`, from text."""
    rows = _nmea_rows(text, name) if _SENTENCE.search(text) else _pos_rows(text.splitlines())
    values = np.array(rows.values, dtype=float).reshape(-1, 6)
    values = values[np.isfinite(values).all(axis=1) & np.isin(values[:, 4], list(Quality))]
    xyz_m = _earth_fixed_m(values[:, 1:4], rows, name)
    radius_m = np.linalg.norm(xyz_m, axis=1)
    sound = np.flatnonzero((radius_m > _RADII_M[0]) & (radius_m < _RADII_M[1]))
    if not len(sound):
        raise InputError(f"{name}: holds no position; give an RTKLIB .pos file or NMEA with GGA")
    skipped = rows.skipped + len(rows.values) - len(sound)
    time_s, first = np.unique(values[sound, 0], return_index=True)
    kept = sound[first]
    if rows.scale in _AHEAD_OF_UTC_S:
        time_s = utc_to_gps_s(time_s - _AHEAD_OF_UTC_S[rows.scale])
    return Track(
        time_gps_s=time_s,
        x_m=xyz_m[kept, 0],
        y_m=xyz_m[kept, 1],
        z_m=xyz_m[kept, 2],
        quality=values[kept, 4].astype(np.int8),
        satellites=values[kept, 5].clip(0, 255).astype(np.int16),
        source=name,
        base_xyz_m=rows.base_xyz_m,
        warnings=(f"{skipped:,} damaged lines were passed over",) if skipped else (),
    )


def _earth_fixed_m(coordinates: np.ndarray, rows: _Rows, name: str) -> np.ndarray:
    if rows.frame == "enu":
        if rows.base_xyz_m is None:
            raise InputError(f"{name}: gives baselines, but no `ref pos` line for the base")
        return rows.base_xyz_m + coordinates @ enu_rotation(rows.base_xyz_m)
    # A file without its heading tells by the size of its numbers.
    if rows.frame == "ecef" or (len(coordinates) and np.median(abs(coordinates).sum(1)) > 1e6):
        return coordinates
    possible = (abs(coordinates[:, :1]) <= 90) & (abs(coordinates[:, 1:2]) <= 360)
    return np.where(possible, geodetic_to_ecef(*coordinates.T), 0.0)


def _pos_rows(lines: Iterable[str]) -> _Rows:
    rows, sexagesimal = _Rows(), False
    for line in map(str.strip, lines):
        if line.startswith("%"):
            words = _BETWEEN.split(line[1:].strip())
            if words[:2] == ["ref", "pos"]:
                rows.base_xyz_m = _base_xyz_m(_BETWEEN.split(line.partition(":")[2].strip()))
            elif words[0] in ("GPST", *_AHEAD_OF_UTC_S):
                rows.scale, sexagesimal = words[0], "(d'" in line
                rows.frame = (
                    "ecef" if "x-ecef" in line else "enu" if "e-base" in line else "geodetic"
                )
        elif line:
            try:
                rows.values.append(_pos_row(_BETWEEN.split(line), sexagesimal))
            except (ValueError, IndexError, OverflowError):
                rows.skipped += 1
    return rows


def _pos_row(words: list[str], sexagesimal: bool) -> tuple[float, ...]:
    if ":" in words[1]:
        hours, minutes, seconds = map(float, words[1].split(":"))
        time_s = _day_s(words[0]) + hours * HOUR_S + minutes * 60 + seconds
    else:
        time_s = int(words[0]) * WEEK_S + float(words[1])
    if not 0 <= time_s < 10_000 * WEEK_S:
        raise ValueError(time_s)
    if sexagesimal:
        return time_s, _degrees(words[2:5]), _degrees(words[5:8]), *_floats(words[8:], 3)
    return time_s, *_floats(words[2:], 5)


def _floats(words: list[str], count: int) -> list[float]:
    return [float(words[index]) for index in range(count)]


@lru_cache(maxsize=16)
def _day_s(text: str) -> float:
    return from_datetime(datetime.strptime(text.replace("-", "/"), "%Y/%m/%d"))


def _degrees(words: list[str]) -> float:
    degrees, minutes, seconds = _floats(words, 3)
    return (abs(degrees) + minutes / 60 + seconds / 3600) * (-1 if words[0][0] == "-" else 1)


def _base_xyz_m(words: list[str]) -> tuple[float, float, float] | None:
    try:
        if len(words) == 7:
            numbers = [_degrees(words[:3]), _degrees(words[3:6]), float(words[6])]
        else:
            numbers = _floats(words, 3)
    except (ValueError, IndexError):
        return None
    if not np.isfinite(numbers).all() or not any(numbers):
        return None
    x_m, y_m, z_m = numbers if sum(map(abs, numbers)) > 1e6 else geodetic_to_ecef(*numbers).tolist()
    return x_m, y_m, z_m


def _nmea_rows(text: str, name: str) -> _Rows:
    """GGA has the position and the time of day; the date comes from RMC or ZDA."""
    rows = _Rows(scale="UTC")
    undated: list[tuple[float, ...]] = []
    known_s = None  # the newest time whose date is known
    for match in _SENTENCE.finditer(text):
        talker, kind, body, checksum = match.groups()
        fields = body.strip().split(",")
        try:
            if checksum and reduce(xor, f"{talker}{kind},{body}".encode()) != int(checksum, 16):
                raise ValueError(checksum)
            if kind != "GGA":
                known_s = _dated_s(kind, fields) or known_s
            elif fields[5] in _NMEA_QUALITY:
                undated.append(_gga_row(fields))
        except (ValueError, IndexError, OverflowError):
            rows.skipped += 1
        if known_s is not None:
            dated = []
            # Going back from the first date, so that a long wait for it may cross midnight.
            for of_day_s, *rest in reversed(undated):
                known_s = of_day_s + DAY_S * round((known_s - of_day_s) / DAY_S)
                dated.append((known_s, *rest))
            if dated:
                known_s = dated[0][0]
            rows.values += reversed(dated)
            undated.clear()
    if undated:
        raise InputError(f"{name}: GGA sentences have no date; log RMC or ZDA beside them")
    return rows


def _of_day_s(text: str) -> float:
    hours, minutes, seconds = int(text[:2]), int(text[2:4]), float(text[4:])
    if not (0 <= hours < 24 and 0 <= minutes < 60 and 0 <= seconds < 61):
        raise ValueError(text)
    return hours * HOUR_S + minutes * 60 + seconds


def _dated_s(kind: str, fields: list[str]) -> float | None:
    if not fields[0] or not fields[8 if kind == "RMC" else 3]:
        return None
    if kind == "RMC":
        if fields[1] != "A":  # a receiver with no fix may not know the date yet
            return None
        year = int(fields[8][4:])
        day = date(year + (1900 if year >= 80 else 2000), int(fields[8][2:4]), int(fields[8][:2]))
    else:
        day = date(int(fields[3]), int(fields[2]), int(fields[1]))
    return _day_s(day.isoformat()) + _of_day_s(fields[0])


def _gga_row(fields: list[str]) -> tuple[float, ...]:
    def angle_deg(text: str, side: str) -> float:
        degrees, minutes = divmod(float(text), 100)
        return (degrees + minutes / 60) * (-1 if side in ("S", "W") else 1)

    height_m = float(fields[8]) + float(fields[10] or 0)  # above the geoid, and the geoid's own
    place = angle_deg(*fields[1:3]), angle_deg(*fields[3:5]), height_m
    return _of_day_s(fields[0]), *place, _NMEA_QUALITY[fields[5]], int(fields[6] or 0)
