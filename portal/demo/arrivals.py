"""When each piece of a recording arrives in a replay. The same seed gives the same mishaps."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.geometry.timescale import HOUR_S
from processing.indices.table import WINDOW_S

FEEDS = ("files", "streams", "both")

_STREAM_DELAY_S = 20.0
_GAP_S = (1 * HOUR_S, 4 * HOUR_S)
_REPEAT_WITHIN_S = 2 * HOUR_S


@dataclass(frozen=True)
class Conditions:
    """How stations deliver: as hourly files, as a stream's five-minute pieces, or half each way."""

    feed: str = "files"
    delay_s: float = 2400.0  # each file is late by anything from nothing to this
    gaps: float = 0.0  # the chance, for each station and hour, that an outage begins
    repeats: float = 0.0  # the share of pieces that come a second time
    reordering: float = 0.0  # the share that the next piece overtakes
    seed: int = 0


@dataclass(frozen=True, order=True)
class Arrival:
    time_gps_s: float
    station: str
    start_gps_s: float
    end_gps_s: float
    is_repeat: bool = False

    @property
    def is_stream(self) -> bool:
        return self.end_gps_s - self.start_gps_s <= WINDOW_S


def schedule(times_gps_s: Mapping[str, Floats], conditions: Conditions) -> list[Arrival]:
    """In order of arrival, for stations that have samples at these times."""
    codes = sorted(times_gps_s)
    count = {"files": 0, "streams": len(codes), "both": (len(codes) + 1) // 2}[conditions.feed]
    streaming = random.Random(conditions.seed).sample(codes, count)
    arrivals: list[Arrival] = []
    for code in codes:
        length_s = WINDOW_S if code in streaming else HOUR_S
        starts_gps_s = np.unique(np.round(times_gps_s[code], 1) // length_s * length_s).tolist()
        pieces = [Arrival(s + length_s, code, s, s + length_s) for s in starts_gps_s]
        arrivals += _with_mishaps(pieces, conditions, random.Random(f"{conditions.seed} {code}"))
    return sorted(arrivals)


def _with_mishaps(
    pieces: list[Arrival], conditions: Conditions, chance: random.Random
) -> Iterator[Arrival]:
    back_gps_s = 0.0
    for piece in pieces:
        length_s = piece.end_gps_s - piece.start_gps_s
        longest_s = min(conditions.delay_s, _STREAM_DELAY_S if piece.is_stream else np.inf)
        time_gps_s = piece.end_gps_s + chance.uniform(0, longest_s)
        if time_gps_s > back_gps_s and chance.random() < conditions.gaps * length_s / HOUR_S:
            back_gps_s = time_gps_s + chance.uniform(*_GAP_S)
        if time_gps_s < back_gps_s and piece.is_stream:
            continue  # a stream's outage is lost, while an archive catches up
        if chance.random() < conditions.reordering:
            time_gps_s = piece.end_gps_s + length_s + longest_s + chance.uniform(1, WINDOW_S)
        time_gps_s = max(time_gps_s, back_gps_s)
        yield replace(piece, time_gps_s=time_gps_s)
        if chance.random() < conditions.repeats:
            again_gps_s = time_gps_s + chance.uniform(1, _REPEAT_WITHIN_S)
            yield replace(piece, time_gps_s=again_gps_s, is_repeat=True)
