"""RTCM 3's ephemerides, decoded by pyrtcm and laid out as in RINEX."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from pyrtcm import RTCMMessage, RTCMMessageError, RTCMTypeError

from processing.formats import rtcm
from processing.formats.rinex_nav import implied_messages
from processing.geometry.ephemerides import (
    RECORD_VALUES,
    Glonass,
    Kepler,
    Navigation,
    holds_orbit,
)
from processing.geometry.timescale import (
    BEIDOU_BEHIND_GPS_S,
    DAY_S,
    HOUR_S,
    WEEK_S,
    gps_to_utc_s,
    utc_to_gps_s,
)

# Per message: the constellation, the first week in GPS's count, and the data fields of the
# satellite, the week, the clock's time, and the columns from CLOCK_BIAS to I_DOT.
_GALILEO = ("E", 1024, (252, 289, 293, 296, 295, 294, 290, *range(297, 312), 292))
_KEPLERIAN = {
    1019: ("G", 0, (9, 76, 81, 84, 83, 82, 71, *range(86, 101), 79)),
    1042: ("C", 1356, (488, 489, 493, 496, 495, 494, 492, *range(498, 513), 491)),
    1044: ("J", 0, (429, 452, 430, 433, 432, 431, *range(434, 451))),
    1045: _GALILEO,
    1046: _GALILEO,
}
NUMBERS = frozenset({1020, *_KEPLERIAN})
_IN_SEMICIRCLES = [
    *(Kepler.DELTA_N, Kepler.M0, Kepler.OMEGA0, Kepler.I0),
    *(Kepler.PERIGEE, Kepler.OMEGA_DOT, Kepler.I_DOT),
]
_URA_M = (2, 2.8, 4, 5.7, 8, 11.3, *(2.0**power for power in range(4, 14)))

_Record = tuple[str, float, list[float]]  # the satellite, the clock's time, and the values


class _Fields:
    """A message's data fields by their numbers, scaled."""

    def __init__(self, frame: bytes) -> None:
        self._message = RTCMMessage(frame[3:-3])

    def __getitem__(self, number: int) -> Any:
        return getattr(self._message, f"DF{number:03d}")


def navigation(heard: Mapping[bytes, float], name: str, unused: Counter[str]) -> Navigation | None:
    """`heard` gives each message's time in the log, which completes its date."""
    records: dict[tuple[int, str, float], _Record] = {}
    for frame, near_gps_s in heard.items():
        number = rtcm.message_type(frame)
        try:
            fields = _Fields(frame)
        except (RTCMMessageError, RTCMTypeError):
            unused[f"{number} that cannot be decoded"] += 1
            continue
        record = (_glonass if number == 1020 else _keplerian)(number, fields, near_gps_s)
        # Receivers send blanks for the satellites that they have not heard.
        if holds_orbit(np.array([record[0]]), np.array([record[2]]))[0]:
            records.setdefault((number, *record[:2]), record)
    if not records:
        return None
    satellite, time_gps_s, values = map(np.array, zip(*records.values(), strict=True))
    return Navigation(
        source=name,
        satellite=satellite,
        message=implied_messages(satellite, values),
        time_gps_s=time_gps_s,
        values=values,
    )


def _keplerian(number: int, fields: _Fields, near_gps_s: float) -> _Record:
    system, first_week, listed = _KEPLERIAN[number]
    prn, week, clock_s, *values = (fields[each] for each in listed)
    for column in _IN_SEMICIRCLES:
        values[column] *= np.pi
    week += first_week
    week += 1024 * round((near_gps_s / WEEK_S - week) / 1024)
    time_gps_s = week * WEEK_S + clock_s + BEIDOU_BEHIND_GPS_S * (system == "C")
    # Around the week's end, receivers differ on whether the week is the orbit's or the present one.
    if abs(abs(time_gps_s - near_gps_s) - WEEK_S) < DAY_S / 2:
        time_gps_s += WEEK_S * round((near_gps_s - time_gps_s) / WEEK_S)
    week = time_gps_s // WEEK_S - first_week * (system == "C")
    # Then: codes or sources, week, a flag, accuracy, health, and two group delays or the issue.
    if system == "G":
        rest = [
            fields[78],
            week,
            fields[103],
            _URA_M[fields[77]],
            *(fields[n] for n in (102, 101, 85)),
        ]
    elif system == "J":
        rest = [fields[451], week, 0, _URA_M[fields[453]], *(fields[n] for n in (454, 455, 456))]
    elif system == "C":
        delays_s = fields[513] * 1e-9, fields[514] * 1e-9
        rest = [0, week, 0, _URA_M[fields[490]], fields[515], *delays_s]
    elif number == 1045:
        health = fields[314] << 4 | fields[315] << 3
        rest = [0b100000010, week, 0, _sisa_m(fields[291]), health, fields[312], 0]
    else:
        health = fields[316] << 7 | fields[317] << 6 | fields[287] << 1 | fields[288]
        rest = [0b1000000101, week, 0, _sisa_m(fields[286]), health, fields[312], fields[313]]
    return f"{system}{prn:02d}", float(time_gps_s), _padded([*values, *rest])


def _sisa_m(index: float) -> float:
    """Galileo's accuracy index; -1 where none is predicted."""
    return float(np.interp(index, [0, 50, 75, 100, 125], [0, 0.5, 1, 2, 6], right=-1))


def _glonass(_: int, fields: _Fields, near_gps_s: float) -> _Record:
    """Its time is a quarter of an hour of Moscow's day."""
    time_utc_s = fields[110] * 900 - 3 * HOUR_S
    time_utc_s += DAY_S * round((float(gps_to_utc_s(near_gps_s)) - time_utc_s) / DAY_S)
    values = _padded([-fields[124] * 2.0**-30, fields[121] * 2.0**-40, time_utc_s % WEEK_S])
    for column, first in ((Glonass.X, 111), (Glonass.Y, 114), (Glonass.Z, 117)):
        values[column : column + 3] = fields[first + 1], fields[first], fields[first + 2]
    values[Glonass.HEALTH], values[Glonass.AGE] = fields[108], fields[126]
    values[Glonass.CHANNEL] = fields[40] - 7
    return f"R{fields[38]:02d}", float(utc_to_gps_s(time_utc_s)), values


def _padded(values: list[float]) -> list[float]:
    return values + [np.nan] * (RECORD_VALUES - len(values))
