"""How each kind of receiver log frames its messages: enough to know one, and to find a message."""

import binascii
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from operator import xor

from processing.formats import rtcm, ublox


@dataclass(frozen=True)
class Protocol:
    """`opening` matches a frame's first bytes, from which `length` tells the whole frame's."""

    title: str
    convbin_name: str
    opening: re.Pattern[bytes]
    length: Callable[[bytes], int]
    is_sound: Callable[[bytes], bool]

    def frames(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        """The offset and bytes of each frame whose checksum is right."""
        # False openings overlap, so a file made of them could cost the square of its size.
        at, patience = 0, 4 * len(data) + 2**16
        while patience > 0 and (match := self.opening.search(data, at)):
            start, length = match.start(), self.length(match[0])
            frame = data[start : start + length]
            if len(match[0]) <= length == len(frame) and self.is_sound(frame):
                yield start, frame
                at = start + length
            else:
                at, patience = start + 1, patience - len(frame) - 16


def _little(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _ublox_sound(frame: bytes) -> bool:
    return frame[-2:] == ublox.checksum(frame[2:-2])


def _javad_sound(frame: bytes) -> bool:
    total = 0
    for byte in (*frame[:-1], 0):
        total = ((total << 2 | total >> 6) & 0xFF) ^ byte
    return total == frame[-1]


def _binex_length(opening: bytes) -> int:
    """The length is given in 7 bits a byte, and longer records carry a longer checksum."""
    first, second = opening[2:4]
    checked = 2 + first if first < 0x80 else 3 + ((first & 0x7F) << 7 | second)
    return 1 + checked + (1 if checked < 128 else 2)


def _binex_sound(frame: bytes) -> bool:
    if len(frame) < 130:
        return reduce(xor, frame[1:]) == 0
    return binascii.crc_hqx(frame[1:], 0) == 0


NOVATEL = Protocol(
    "NovAtel",
    "nov",
    re.compile(rb"\xaa\x44\x12.{7}", re.DOTALL),
    lambda opening: opening[3] + _little(opening[8:10]) + 4,
    lambda frame: zlib.crc32(frame, 0xFFFFFFFF) == 0xFFFFFFFF,
)
SEPTENTRIO = Protocol(
    "Septentrio SBF",
    "sbf",
    re.compile(rb"\$@.{6}", re.DOTALL),
    lambda opening: _little(opening[6:8]),
    lambda frame: binascii.crc_hqx(frame[4:], 0) == _little(frame[2:4]),
)
UBLOX = Protocol(
    "u-blox UBX",
    "ubx",
    re.compile(rb"\xb5\x62.{4}", re.DOTALL),
    lambda opening: _little(opening[4:6]) + 8,
    _ublox_sound,
)
JAVAD = Protocol(
    "Javad GREIS",
    "javad",
    # Any text has two letters and three digits somewhere, so only time and position count.
    re.compile(rb"~~005|PO01E|PV02E"),
    lambda opening: 5 + int(opening[2:], 16),
    _javad_sound,
)
RTCM = Protocol(
    "RTCM 3",
    "rtcm3",
    re.compile(rb"\xd3[\x00-\x03].{6}", re.DOTALL),
    lambda opening: int.from_bytes(opening[1:3]) + 6,
    lambda frame: rtcm.crc24(frame) == 0,
)
BINEX = Protocol(
    "BINEX",
    "binex",
    re.compile(rb"\xe2(?:\x7f(?:[\x08-\x7f]|[\x80-\x9f].)\x05|\x01[\x80\x81].[\x01-\x06])", re.S),
    _binex_length,
    _binex_sound,
)


def protocols_in(head: bytes) -> list[Protocol]:
    """Those with two sound frames, the one with most bytes first: one port can carry several."""
    sizes = {}
    for protocol in (NOVATEL, SEPTENTRIO, UBLOX, JAVAD, RTCM, BINEX):
        frames = [frame for _, frame in protocol.frames(head)]
        if len(frames) >= 2 or frames == [head]:
            sizes[protocol] = sum(map(len, frames))
    return sorted(sizes, key=sizes.__getitem__, reverse=True)
