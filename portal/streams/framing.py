"""Whole RTCM 3 and UBX frames out of bytes that arrive in any portions."""

import re

from processing.formats.log_frames import RTCM, UBLOX

# Up to the length. No UBX message of use is longer than 8 KiB.
_OPENING = re.compile(rb"\xd3[\x00-\x03].|\xb5\x62...[\x00-\x1f]", re.DOTALL)
_LONGEST_OPENING = 6
_SHORTEST_FRAME = 8


def is_ublox(frame: bytes) -> bool:
    return frame[0] == 0xB5


class Framer:
    """Finds whole frames in a stream of bytes.

    After a bad checksum it moves on by one byte, not by the claimed length:
    a false preamble would otherwise swallow the sound frames behind it.
    """

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The frames that these bytes complete."""
        buffer, frames, at = self._rest + data, [], 0
        while opening := _OPENING.search(buffer, at):
            protocol = UBLOX if is_ublox(opening[0]) else RTCM
            at, length = opening.start(), protocol.length(opening[0])
            frame = buffer[at : at + length]
            if len(frame) < length:
                # No false UBX opening may hold back minutes of a slow RTCM stream.
                if protocol is RTCM or sum(len(each) for _, each in RTCM.frames(frame)) < 12:
                    break
                at += 1
            elif length >= _SHORTEST_FRAME and protocol.is_sound(frame):
                frames.append(frame)
                at += length
            else:
                at += 1
        else:
            at = max(at, len(buffer) - _LONGEST_OPENING)
        self._rest = buffer[at:]
        return frames
