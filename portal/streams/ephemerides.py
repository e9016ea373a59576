"""The ephemerides of all a network's streams, passed on once each and in few files.

Every navigation file is one more for each computation to load, and all streams tell the same.
"""

import math

from portal.streams.framing import is_ublox
from portal.streams.pieces import Piece
from processing.formats import rtcm
from processing.geometry.timescale import HOUR_S
from processing.indices.table import WINDOW_S

# The bits that the satellite's number takes in each kind of ephemeris.
_SATELLITE_BITS = {1019: 6, 1020: 6, 1041: 6, 1042: 6, 1044: 4, 1045: 6, 1046: 6}
_GLONASS = 1020
_USUAL_PAUSE_S, _SHORTEST_PAUSE_S = 1800, 120
_LIFE_S = 2 * HOUR_S
_MOST_WAITING = 5000

_Satellite = tuple[int, int]  # the message's number, and the satellite's
_Issue = tuple[_Satellite, int | bytes]


def is_ephemeris(frame: bytes) -> bool:
    return not is_ublox(frame) and rtcm.message_type(frame) in _SATELLITE_BITS


class EphemerisPool:
    def __init__(self) -> None:
        self._waiting: dict[_Issue, bytes] = {}
        self._waiting_since_gps_s = math.inf
        self._heard_gps_s: dict[_Issue, float] = {}
        self._passed: dict[_Satellite, tuple[float, bytes]] = {}  # each one's latest, and when
        self._passed_gps_s = -math.inf

    def add(self, frame: bytes, now_gps_s: float) -> None:
        number = rtcm.message_type(frame)
        # By reference time, since other fields tell when, or by whom, it was received.
        reference = (
            rtcm.bits(frame, 41, 7) if number == _GLONASS else rtcm.ephemeris_in_era_s(frame)
        )
        satellite = number, rtcm.bits(frame, 12, _SATELLITE_BITS[number])
        issue = satellite, frame if reference is None else reference
        if issue not in self._heard_gps_s:
            if len(self._waiting) >= _MOST_WAITING:
                return
            self._waiting[issue] = frame
            self._waiting_since_gps_s = min(self._waiting_since_gps_s, now_gps_s)
        self._heard_gps_s[issue] = now_gps_s

    def take(self, now_gps_s: float, *, is_needed: bool) -> Piece | None:
        """What is new, if it is time: soon for a satellite with no recent orbit, else rarely.

        `is_needed` says that observations are about to follow.
        """
        if not self._waiting or (
            not is_needed and now_gps_s - self._waiting_since_gps_s < WINDOW_S
        ):
            return None
        recent = {key for key, (time_s, _) in self._passed.items() if now_gps_s - time_s < _LIFE_S}
        are_known = all(satellite in recent for satellite, _ in self._waiting)
        if now_gps_s - self._passed_gps_s < (_USUAL_PAUSE_S if are_known else _SHORTEST_PAUSE_S):
            return None
        return self.flush(now_gps_s)

    def flush(self, now_gps_s: float) -> Piece | None:
        waiting, self._waiting, self._waiting_since_gps_s = self._waiting, {}, math.inf
        if not waiting:
            return None
        self._passed |= {satellite: (now_gps_s, frame) for (satellite, _), frame in waiting.items()}
        self._passed_gps_s = now_gps_s
        self._heard_gps_s = {k: t for k, t in self._heard_gps_s.items() if now_gps_s - t < _LIFE_S}
        return Piece(now_gps_s, b"".join(waiting.values()))

    def glonass_frames(self, now_gps_s: float) -> bytes:
        """For their frequency channels. All streams get the same, so they are stored once."""
        return b"".join(
            frame
            for (number, _), (time_gps_s, frame) in sorted(self._passed.items())
            if number == _GLONASS and now_gps_s - time_gps_s < _LIFE_S
        )
