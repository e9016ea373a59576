"""As much of RTCM 3 as it takes to tell messages apart and place them in time."""

from functools import cache

import numpy as np

from processing.arrays import Ints
from processing.geometry.timescale import BEIDOU_BEHIND_GPS_S, DAY_S, HOUR_S, WEEK_S, gps_to_utc_s

ERA_S = 1024 * WEEK_S  # GPS's own week number repeats after this long

MSM_SYSTEMS = dict(enumerate("GRESJCI", start=107))  # by a message's number less its last digit

_MOSCOW_AHEAD_S = 3 * HOUR_S
# Per ephemeris: the week's first bit and width, the first week in GPS's count, and the reference
# time's first bit, width and unit.
_EPHEMERIS_DATES = {
    1019: (18, 10, 0, 288, 16, 16),
    1042: (18, 13, 1356, 299, 17, 8),
    1045: (18, 12, 1024, 294, 14, 60),
    1046: (18, 12, 1024, 294, 14, 60),
}
_CRC_POLYNOMIAL = 0x1864CFB
_LONGEST_FRAME = 1029


def crc24(data: bytes) -> int:
    """The checksum that ends a frame; it is zero over a whole sound frame."""
    while len(data) > _LONGEST_FRAME:  # a first part's checksum is added to the next three bytes
        carried = crc24(data[: _LONGEST_FRAME // 2])
        rest = data[_LONGEST_FRAME // 2 :]
        data = (carried ^ int.from_bytes(rest[:3])).to_bytes(3) + rest[3:]
    shares, rows = _crc_shares()
    chosen = rows[_LONGEST_FRAME - len(data) :] + np.frombuffer(data, np.uint8)
    return int(np.bitwise_xor.reduce(shares.take(chosen)))


@cache
def _crc_shares() -> tuple[Ints, Ints]:
    """What each value of a byte adds at each place of the longest frame, and each place's row.

    The checksum is linear, so it is the exclusive or of its bytes' shares.
    """
    table = np.arange(256) << 16
    for _ in range(8):
        table = table << 1 ^ np.where(table & 0x800000, _CRC_POLYNOMIAL, 0)
    shares = [table]
    while len(shares) < _LONGEST_FRAME:
        shares.append((shares[-1] << 8 & 0xFFFFFF) ^ table[shares[-1] >> 16])
    return np.concatenate(shares[::-1]).astype(np.int32), np.arange(_LONGEST_FRAME) * 256


def bits(frame: bytes, start: int, count: int) -> int:
    """An unsigned field among the first 320 bits of a frame's message."""
    head = int.from_bytes(frame[3:43].ljust(40, b"\0"))
    return head >> (320 - start - count) & (1 << count) - 1


def message_type(frame: bytes) -> int:
    """The message's number, such as 1077."""
    return int.from_bytes(frame[3:5].ljust(2, b"\0")) >> 4


def system_of(number: int) -> str:
    """The constellation that an observation message measures; empty for any other message."""
    if number // 10 in MSM_SYSTEMS and 1 <= number % 10 <= 7:
        return MSM_SYSTEMS[number // 10]
    return "G" if 1001 <= number <= 1004 else "R" if 1009 <= number <= 1012 else ""


def has_whole_ranges(number: int) -> bool:
    """Whether it is an observation message that gives the whole milliseconds of its ranges."""
    return number in (1002, 1004, 1010, 1012) or (
        number // 10 in MSM_SYSTEMS and 4 <= number % 10 <= 7
    )


def time_in_period_s(frame: bytes) -> tuple[float, int] | None:
    """An observation message's time in its week (GLONASS: its UTC day), and that period."""
    number = message_type(frame)
    msm = 1071 <= number <= 1137 and 1 <= number % 10 <= 7
    if 1009 <= number <= 1012 or (msm and number // 10 == 108):
        return bits(frame, 27 if msm else 24, 27) / 1000 - _MOSCOW_AHEAD_S, DAY_S
    if msm or 1001 <= number <= 1004:
        return bits(frame, 24, 30) / 1000 + BEIDOU_BEHIND_GPS_S * is_beidou_msm(frame), WEEK_S
    return None


def epoch_gps_s(frame: bytes, near_gps_s: float) -> float | None:
    """An observation message's time, in the week (GLONASS: day) nearest to a known time."""
    if (found := time_in_period_s(frame)) is None:
        return None
    time_s, period_s = found
    if period_s == DAY_S:
        time_s += near_gps_s - float(gps_to_utc_s(near_gps_s))
    return round(time_s + period_s * round((near_gps_s - time_s) / period_s), 3)


def ephemeris_in_era_s(frame: bytes) -> int | None:
    """An ephemeris's reference time, to within a multiple of `ERA_S`."""
    if (layout := _EPHEMERIS_DATES.get(message_type(frame))) is None:
        return None
    week_at, week_bits, first_week, time_at, time_bits, unit_s = layout
    week = bits(frame, week_at, week_bits) + first_week
    return (week * WEEK_S + bits(frame, time_at, time_bits) * unit_s) % ERA_S


def is_computed_station(frame: bytes) -> bool:
    """Whether it is a 1005 or 1006 that says that no receiver stands at its position."""
    return message_type(frame) in (1005, 1006) and bits(frame, 33, 1) == 1


def is_beidou_msm(frame: bytes) -> bool:
    return 1121 <= message_type(frame) <= 1127


def in_beidou_time(frame: bytes) -> bytes:
    """A BeiDou message that was stamped in GPS time, stamped as the standard asks."""
    time_ms = (bits(frame, 24, 30) - 1000 * BEIDOU_BEHIND_GPS_S) % (1000 * WEEK_S)
    body = frame[:6] + (time_ms << 2 | frame[9] & 3).to_bytes(4) + frame[10:-3]
    return body + crc24(body).to_bytes(3)
