"""GPS time, held everywhere as float seconds since 1980-01-06, and its calendar labels.

A label is the date and time that a GPS clock shows, as RINEX files print it. Only the functions
with `utc` in their name, and `to_gps_s`, apply leap seconds.
"""

from bisect import bisect_right
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.errors import InputError

GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)
HOUR_S = 3600
DAY_S = 86_400
WEEK_S = 604_800
BEIDOU_BEHIND_GPS_S = 14

# How far each scale that has no leap seconds lies behind GPS time, by its name in RINEX and SP3.
_BEHIND_GPS_S = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": BEIDOU_BEHIND_GPS_S, "TAI": -19}
TIME_SYSTEMS = (*_BEHIND_GPS_S, "UTC", "GLO")  # files mean UTC by GLO

_GPS_EPOCH_NS = np.datetime64("1980-01-06", "ns")
# The months on whose first day GPS time moved one more second ahead of UTC (IERS Bulletin C).
_LEAP_MONTHS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 "
    "1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)


def from_datetime(label: datetime) -> float:
    """GPS seconds of a label. A zone offset is removed; a naive label is taken as it is."""
    aware = label if label.tzinfo else label.replace(tzinfo=UTC)
    return (aware - GPS_EPOCH).total_seconds()


def hour_named(time: str | datetime | np.datetime64) -> float:
    """The start, in GPS seconds, of the clock hour that holds a label."""
    try:
        if isinstance(time, np.datetime64):
            time = str(time.astype("datetime64[s]"))
        label = time if isinstance(time, datetime) else datetime.fromisoformat(time.strip().upper())
    except ValueError:
        raise InputError(f"{time!r} is not an ISO 8601 time such as 2023-02-15T21:00") from None
    return from_datetime(label) // HOUR_S * HOUR_S


def to_datetime(time_gps_s: float) -> datetime:
    """The label of a GPS time, tagged as UTC so that it can be stored and compared."""
    return GPS_EPOCH + timedelta(seconds=float(time_gps_s))


def from_datetime64(labels: ArrayLike) -> NDArray[np.float64]:
    """GPS seconds of numpy or ISO 8601 labels."""
    elapsed_ns = (np.asarray(labels, dtype="datetime64[ns]") - _GPS_EPOCH_NS).astype(np.int64)
    # Whole seconds stay exact only if they are split off before the division.
    whole_s, rest_ns = np.divmod(elapsed_ns, 10**9)
    return whole_s + rest_ns / 1e9


def to_datetime64(time_gps_s: ArrayLike) -> NDArray[np.datetime64]:
    """The labels of GPS times, to the microsecond."""
    elapsed_us = np.round(np.asarray(time_gps_s, dtype=float) * 1e6).astype("timedelta64[us]")
    return _GPS_EPOCH_NS + elapsed_us


def to_iso(time_gps_s: float) -> str:
    """A label to the nearest second, such as `2020-10-29T03:05:00`."""
    return to_datetime(round(float(time_gps_s))).strftime("%Y-%m-%dT%H:%M:%S")


_LEAPS_UTC_S = from_datetime64(_LEAP_MONTHS.split())
_LEAPS_UTC = [*map(to_datetime, _LEAPS_UTC_S)]


def utc_to_gps_s(time_utc_s: ArrayLike) -> NDArray[np.float64]:
    """GPS seconds of UTC labels that were counted as if they were GPS labels."""
    seconds = np.asarray(time_utc_s, dtype=float)
    return seconds + _LEAPS_UTC_S.searchsorted(seconds, side="right")


def gps_label(utc: datetime) -> datetime:
    """`utc_to_gps_s` for one time, as a label."""
    label = utc.astimezone(UTC)
    return label + timedelta(seconds=bisect_right(_LEAPS_UTC, label))


def gps_to_utc_s(time_gps_s: ArrayLike) -> NDArray[np.float64]:
    """The inverse of `utc_to_gps_s`."""
    seconds = np.asarray(time_gps_s, dtype=float)
    leaps_gps_s = _LEAPS_UTC_S + np.arange(1, len(_LEAPS_UTC_S) + 1)
    return seconds - np.searchsorted(leaps_gps_s, seconds, side="right")


def to_gps_s(time_s: ArrayLike, time_system: str) -> NDArray[np.float64]:
    """GPS seconds of labels on one of the `TIME_SYSTEMS`."""
    if time_system in ("UTC", "GLO"):
        return utc_to_gps_s(time_s)
    return np.asarray(time_s, dtype=float) + _BEHIND_GPS_S[time_system]
