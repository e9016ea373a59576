"""Finds the date of an RTCM 3 log, whose observations give only a time of week."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import PurePath
from statistics import median_low

from processing.formats import rtcm
from processing.geometry.timescale import DAY_S, HOUR_S, WEEK_S, from_datetime, to_iso

_CALENDAR_DATE = re.compile(r"(?<!\d)(20\d\d)[-_]?([01]\d)[-_]?([0-3]\d)(?:\d\d){0,3}(?!\d)")
_IGS_DATE = re.compile(r"_(20\d\d)([0-3]\d\d)\d{4}_")


def first_epoch_gps_s(
    frames: Sequence[bytes], name: str, hint_gps_s: float | None, now_gps_s: float
) -> tuple[float, list[str]]:
    """When the log starts, and a warning if that is a guess or goes against the hint.

    The week comes from the log's ephemerides, else the hint, else the file's name, else the clock.
    """
    named_gps_s = _named_date_gps_s(name)
    told_gps_s = named_gps_s if hint_gps_s is None else hint_gps_s
    if dated := [time_s for frame in frames if (time_s := rtcm.ephemeris_in_era_s(frame))]:
        # Of the dates 19.6 years apart that fit, the nearest to what was told that is not to come.
        told_latest_gps_s = math.inf if told_gps_s is None else told_gps_s + rtcm.ERA_S / 2
        latest_gps_s = min(told_latest_gps_s, max(now_gps_s, told_gps_s or 0) + WEEK_S)
        near_gps_s = latest_gps_s - (latest_gps_s - median_low(dated)) % rtcm.ERA_S
        start_gps_s = _start_gps_s(frames, near_gps_s)
        if hint_gps_s is not None and abs(start_gps_s - hint_gps_s) > WEEK_S / 2:
            return start_gps_s, [f"{_dated(start_gps_s)} by its ephemerides, not by the time given"]
        return start_gps_s, []
    if hint_gps_s is not None:
        return _start_gps_s(frames, hint_gps_s), []
    if named_gps_s is not None:
        start_gps_s = _start_gps_s(frames, named_gps_s)
        return start_gps_s, [f"RTCM 3 gives no week: {_dated(start_gps_s)} by the file's name"]
    start_gps_s = _start_gps_s(frames, now_gps_s + HOUR_S - WEEK_S / 2)
    return start_gps_s, [
        f"RTCM 3 gives no week: {_dated(start_gps_s)}, within the last seven days; "
        "if it is older, put its date in the file's name as YYYYMMDD"
    ]


def with_beidou_time(frames: Iterable[tuple[int, bytes]]) -> Iterator[tuple[int, bytes]]:
    """Mends BeiDou messages that repeat the GPS time before them, as early receivers sent them.

    Each would otherwise be an epoch of its own, 14 s late.
    """
    gps_ms = None
    for offset, frame in frames:
        if rtcm.message_type(frame) // 10 == 107:
            gps_ms = rtcm.bits(frame, 24, 30)
        misdated = rtcm.is_beidou_msm(frame) and rtcm.bits(frame, 24, 30) == gps_ms
        yield offset, rtcm.in_beidou_time(frame) if misdated else frame


def _dated(start_gps_s: float) -> str:
    return f"the log was dated {to_iso(start_gps_s)[:10]}"


def _start_gps_s(frames: Sequence[bytes], near_gps_s: float) -> float:
    """From a message that gives the time of week, if there is one: GLONASS gives only the day's."""
    timed = [(found[1], frame) for frame in frames if (found := rtcm.time_in_period_s(frame))]
    if not timed:
        return near_gps_s
    return rtcm.epoch_gps_s(max(timed, key=lambda item: item[0])[1], near_gps_s) or near_gps_s


def _named_date_gps_s(name: str) -> float | None:
    """Noon of a date such as `20121014`, `2012-10-14` or `_20122880000_`."""
    stem = PurePath(name).name
    try:
        if found := _IGS_DATE.search(stem):
            day = datetime(int(found[1]), 1, 1) + timedelta(days=int(found[2]) - 1)
        elif found := _CALENDAR_DATE.search(stem):
            day = datetime(int(found[1]), int(found[2]), int(found[3]))
        else:
            return None
    except ValueError:
        return None
    return from_datetime(day) + DAY_S / 2
