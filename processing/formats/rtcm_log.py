"""An RTCM 3 log: which of its messages are used, and what is said of the others."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from pyrtcm import RTCMMessage, RTCMMessageError, RTCMTypeError

from processing.arrays import Bools, Floats
from processing.content import Content
from processing.formats import rtcm, rtcm_ephemerides
from processing.formats.log_cells import Cells, Gatherer
from processing.formats.rtcm_observations import Bits, legacy_cells, msm_cells
from processing.geometry.broadcast import Broadcast
from processing.glonass import IN_METRES, channel_by_slot, with_channels
from processing.observations import Observations
from processing.site import Site

_BATCH_MESSAGES = 8000
_BATCH_OVERLAP_S = 2  # the constellations of an epoch may come in any order
_PREFERRED_WITHIN_S = 65
# Descriptions of the station, and messages that measure nothing that is needed here.
_DESCRIPTIONS = (1006, 1007, 1008, 1033)
_HARMLESS = frozenset({1005, 1013, 1029, 1032, 1230, *_DESCRIPTIONS})


def parse_all(
    frames: Iterable[bytes], name: str, start_gps_s: float, tec_interval_s: float | None
) -> tuple[list[Content], list[str]]:
    """Observations and orbits, as far as there are any, and warnings of what was not used.

    Each message has its own time, so an epoch needs no closing message.
    """
    log = _Log(name, start_gps_s, tec_interval_s)
    for frame in frames:
        log.take(frame)
    return log.result()


class _Log:
    def __init__(self, name: str, start_gps_s: float, tec_interval_s: float | None) -> None:
        self._name, self._now_gps_s = name, start_gps_s
        self._gatherer = Gatherer(name, tec_interval_s)
        self._waiting: list[tuple[float, int, bytes]] = []
        self._batch_size = _BATCH_MESSAGES
        self._last_gps_s: dict[int, float] = {}  # of each number, in the batches before
        self._dual: set[int] = set()  # the numbers that have had two frequencies
        self._ephemerides: dict[bytes, float] = {}
        self._described: dict[int, bytes] = {}
        self._channels = channel_by_slot({})
        self._measured: set[str] = set()
        self._others: Counter[int] = Counter()
        self._unused: Counter[str] = Counter()

    def take(self, frame: bytes) -> None:
        number = rtcm.message_type(frame)
        if rtcm.has_whole_ranges(number):
            self._now_gps_s = rtcm.epoch_gps_s(frame, self._now_gps_s) or self._now_gps_s
            self._waiting.append((self._now_gps_s, number, frame))
            if len(self._waiting) >= self._batch_size:
                self._decode(self._now_gps_s - _BATCH_OVERLAP_S, self._now_gps_s + _BATCH_OVERLAP_S)
        elif number in rtcm_ephemerides.NUMBERS:
            self._ephemerides.setdefault(frame, self._now_gps_s)
        elif number in _DESCRIPTIONS:
            self._described.setdefault(number, frame)
        elif number not in _HARMLESS and len(frame) > 7:  # empty frames keep a link alive
            self._others[number] += 1

    def result(self) -> tuple[list[Content], list[str]]:
        self._decode(np.inf, np.inf)
        orbits = rtcm_ephemerides.navigation(self._ephemerides, self._name, self._unused)
        channels = Broadcast("R", [orbits]).channels() if orbits else {}
        known = np.flatnonzero(np.isfinite(self._channels)).tolist()
        channels |= {slot: int(self._channels[slot]) for slot in known}
        obs = self._gatherer.result(self._site(), channels)
        obs = obs and with_channels(obs, {}, keep_unknown=True)
        warnings = self._warnings()
        if obs and (slots := _without_channel(obs)):
            warnings.append(
                f"the log gives no GLONASS frequency channel (message 1020) for {slots}: "
                "their phases count only with a navigation file that does"
            )
        return [item for item in (obs, orbits) if item is not None], warnings

    def _decode(self, open_from_gps_s: float, open_to_gps_s: float) -> None:
        """All that waits, but for the epochs that may still gain messages."""
        by_number: dict[int, list[tuple[float, int, bytes]]] = defaultdict(list)
        waiting, self._waiting = self._waiting, []
        for entry in waiting:
            is_open = open_from_gps_s <= entry[0] <= open_to_gps_s
            (self._waiting if is_open else by_number[entry[1]]).append(entry)
        self._batch_size = len(self._waiting) + _BATCH_MESSAGES
        decoded = {}
        for number, entries in by_number.items():
            times_gps_s, _, frames = zip(*entries, strict=True)
            decode = legacy_cells if number < 1071 else msm_cells
            decoded[number] = decode(
                number, Bits(frames), np.array(times_gps_s), self._channels, self._unused
            )
            self._measured.add(rtcm.system_of(number))
        if decoded:
            self._gatherer.add(Cells.concatenate(self._preferred(decoded)))

    def _preferred(self, decoded: dict[int, Cells]) -> list[Cells]:
        """A constellation that comes in several kinds of message is taken from the best alone.

        Their phases differ by whole cycles and their lock times in scale, so they cannot be mixed.
        Two frequencies go before one, and then the higher number: MSM7, down to 1004.
        """
        for number, cells in decoded.items():
            if len(np.unique(cells.signal >> 8)) > 1:
                self._dual.add(number)
        chosen = []
        better_gps_s: dict[str, list[float]] = defaultdict(list)
        numbers = decoded.keys() | self._last_gps_s.keys()
        for number in sorted(numbers, key=lambda each: (each in self._dual, each), reverse=True):
            own_gps_s = [self._last_gps_s.get(number, -np.inf)]
            taken_gps_s = better_gps_s[rtcm.system_of(number)]
            if number in decoded:
                cells = decoded[number]
                chosen.append(cells.select(~_is_near(cells.time_gps_s, np.sort(taken_gps_s))))
                own_gps_s += np.unique(cells.time_gps_s).tolist()
            taken_gps_s += own_gps_s
            self._last_gps_s[number] = own_gps_s[-1]
        return chosen

    def _site(self) -> Site:
        fields: dict[str, Any] = {}
        for frame in self._described.values():
            try:
                fields |= vars(RTCMMessage(frame[3:-3]))
            except (RTCMMessageError, RTCMTypeError):
                self._unused[f"{rtcm.message_type(frame)} that cannot be decoded"] += 1

        def text(field: str) -> str:
            letters = "".join(str(value) for key, value in fields.items() if key.startswith(field))
            return "".join(filter(str.isprintable, letters)).strip()

        site = Site("", receiver=text("DF228"), antenna=text("DF030"))
        return replace(site, antenna_offset_enu_m=(0.0, 0.0, round(fields.get("DF028", 0.0), 4)))

    def _warnings(self) -> list[str]:
        """Messages that only repeat a constellation in a poorer form are no loss."""
        others = [n for n in sorted(self._others) if rtcm.system_of(n) not in self._measured]
        warnings = []
        if partial := [str(number) for number in others if rtcm.system_of(number)]:
            warnings.append(
                f"messages {', '.join(partial)} were not used: MSM1 to MSM3, 1001, 1003, 1009 and "
                "1011 lack whole ranges; send MSM4 to MSM7, or 1004 and 1012"
            )
        # Makers' own messages, from 4001 on, are sent beside the standard ones.
        if rest := [str(n) for n in others if not rtcm.system_of(n) and n < 4001]:
            warnings.append(f"messages of no use here were passed over: {', '.join(rest[:20])}")
        warnings += [f"not used: {what} ({n} times)" for what, n in self._unused.items() if n]
        return warnings


def _is_near(time_gps_s: Floats, sorted_gps_s: Floats) -> Bools:
    before = np.searchsorted(sorted_gps_s, time_gps_s - _PREFERRED_WITHIN_S)
    return before < np.searchsorted(sorted_gps_s, time_gps_s + _PREFERRED_WITHIN_S)


def _without_channel(obs: Observations) -> str:
    if (records := obs.systems.get("R")) is None:
        return ""
    in_metres = [column for name, column in records.values.items() if name[0] == IN_METRES]
    slots = set(records.prn[np.isfinite(in_metres).any(axis=0)].tolist()) if in_metres else set()
    return " ".join(f"R{slot:02d}" for slot in sorted(slots))
