"""Cuts a stream's observations into pieces, one per RTECI window, that can be decoded alone."""

from dataclasses import dataclass, field

from portal.streams.framing import is_ublox
from processing.formats import rtcm, ublox
from processing.geometry.timescale import BEIDOU_BEHIND_GPS_S
from processing.indices.table import WINDOW_S

# How long after a window's end its piece is closed, if no later epoch has come to do so.
GRACE_S = 5

_STATION_TYPES = frozenset({1005, 1006, 1007, 1008, 1033, 1230})
# GLONASS phases that come without their frequency channel, which an ephemeris must then tell.
_WITHOUT_CHANNEL_TYPES = frozenset({1082, 1083, 1084, 1086})
_SAMPLE_S = 30  # the step that stored observations are thinned to
_MAX_AHEAD_S, _MAX_BEHIND_S = 300, 3600
_MAX_PIECE_BYTES = 32 * 2**20
_NAV_PVT = b"\x01\x07"
# Each piece with navigation messages is one more orbit file for every computation to load.
_ORBITS_EVERY_S, _ORBITS_TAKE_S = 1200, 90


@dataclass(frozen=True)
class Piece:
    """RTCM 3 or UBX. Epochs before `start_gps_s` are a lead-in, repeated from the piece before.

    A decoder tells loss of lock from a fall in lock time, and so must assume one at its first
    epoch. The lead-in takes that blow, and lets a real loss at the join be seen.
    """

    start_gps_s: float
    data: bytes = field(repr=False)
    needs_glonass_channels: bool = False


class Cutter:
    """The latest station messages are repeated in every piece. Other messages are left out."""

    def __init__(self) -> None:
        self.clock_offset_s: float | None = None  # set while epochs are refused for their time
        self._newest_gps_s = 0.0
        self._delay_s = 0.0  # of the newest epoch, on its way here
        self._station: dict[int, bytes] = {}
        self._lead_in: list[tuple[float, bytes]] = []
        self._open: list[tuple[float, bytes]] = []
        self._size_bytes = 0
        self._orbits_due_gps_s = 0.0
        self._ionosphere = b""

    def add(self, frame: bytes, now_gps_s: float) -> Piece | None:
        """Takes a frame, and gives the piece that it brings to an end."""
        is_ubx = is_ublox(frame)
        time_gps_s = ublox.epoch_gps_s(frame) if is_ubx else rtcm.epoch_gps_s(frame, now_gps_s)
        if time_gps_s is None:
            if is_ubx:
                self._add_ublox(frame)
            elif (number := rtcm.message_type(frame)) in _STATION_TYPES:
                self._station[number] = frame
            return None
        ahead_s = round(time_gps_s - self._newest_gps_s, 2)
        if not is_ubx and rtcm.is_beidou_msm(frame) and ahead_s == BEIDOU_BEHIND_GPS_S:
            time_gps_s = self._newest_gps_s  # stamped in GPS time, as early receivers do
        # Messages carry no week, so a replay or a wrong clock would be filed under the wrong date.
        if not -_MAX_BEHIND_S <= time_gps_s - now_gps_s <= _MAX_AHEAD_S:
            self.clock_offset_s = time_gps_s - now_gps_s
            return None
        self.clock_offset_s = None
        if time_gps_s < self._newest_gps_s - 0.05 or (time_gps_s, frame) in self._open[-32:]:
            return None  # a caster repeats its buffer to a client that connects again
        is_next = bool(self._open) and _window(time_gps_s) > _window(self._open[0][0])
        piece = self.flush() if is_next or self._size_bytes > _MAX_PIECE_BYTES else None
        self._newest_gps_s, self._delay_s = time_gps_s, now_gps_s - time_gps_s
        self._open.append((time_gps_s, frame))
        self._size_bytes += len(frame)
        return piece

    def _add_ublox(self, frame: bytes) -> None:
        if frame[2:4] == _NAV_PVT:  # two, since a lone frame among others may be chance
            self._station[0] = self._station.get(0, b"")[-len(frame) :] + frame
        elif ublox.holds_ionosphere(frame):
            self._ionosphere = frame
        elif _is_subframe(frame) and self._wants_orbits():
            self._open.append((self._open[-1][0], frame))
            self._size_bytes += len(frame)

    def _wants_orbits(self) -> bool:
        is_due = bool(self._open) and self._open[0][0] >= self._orbits_due_gps_s
        return is_due and self._size_bytes < _MAX_PIECE_BYTES

    def is_overdue(self, now_gps_s: float) -> bool:
        """Whether the open piece's window has ended, allowing for the stream's own delay."""
        if not self._open:
            return False
        return now_gps_s - self._delay_s > (_window(self._open[0][0]) + 1) * WINDOW_S + GRACE_S

    def flush(self) -> Piece | None:
        """Whatever is new, as a piece."""
        if not self._open:
            return None
        start_gps_s = self._open[0][0]
        epochs = [
            epoch for epoch in self._lead_in if epoch[0] > start_gps_s - WINDOW_S
        ] + self._open
        frames = [frame for _, frame in epochs]
        if heard_gps_s := [time_gps_s for time_gps_s, frame in self._open if _is_subframe(frame)]:
            frames.append(self._ionosphere)  # which is sent only every 12.5 minutes
            if heard_gps_s[-1] - heard_gps_s[0] >= _ORBITS_TAKE_S:
                self._orbits_due_gps_s = _window(start_gps_s) * WINDOW_S + _ORBITS_EVERY_S - 1
            epochs = [epoch for epoch in epochs if not _is_subframe(epoch[1])]
        sample_gps_s = round(epochs[-1][0], 1) // _SAMPLE_S * _SAMPLE_S
        self._lead_in = [epoch for epoch in epochs if epoch[0] > sample_gps_s - 0.05]
        self._open, self._size_bytes = [], 0
        return Piece(
            round(start_gps_s, 1),
            b"".join([*self._station.values(), *frames]),
            any(
                rtcm.message_type(frame) in _WITHOUT_CHANNEL_TYPES and not is_ublox(frame)
                for _, frame in epochs
            ),
        )


def _is_subframe(frame: bytes) -> bool:
    return is_ublox(frame) and frame[2:4] == ublox.SFRBX


def _window(time_gps_s: float) -> int:
    """Rounded first, since some receivers' epochs fall a few milliseconds early."""
    return int(round(time_gps_s, 1) // WINDOW_S)
