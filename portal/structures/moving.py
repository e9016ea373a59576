"""The movers that are under way, as arrivals at a place and as a map."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from typing import Any

import numpy as np

from portal.core import clock
from portal.evidence.gathering import Gathered
from portal.structures import wording
from processing.geometry.timescale import to_datetime
from processing.structures.movers import LIFE_S, SHAPES, Arrival, Mover, arrivals, current
from processing.tec.signals import ALL_SYSTEMS
from processing.verdicts.kinds.mover import MOVING, movers_of

Row = dict[str, Any]

_TRACK_S = 1800  # the map shows where each is heading for this long


class _Known:
    """The movers in some evidence. A large network has hundreds, and every lookup asks."""

    def __init__(self, evidence: Gathered, network_ids: Collection[int] | None = None) -> None:
        self._all = [
            each
            for claims in evidence.bank(MOVING, ALL_SYSTEMS).claims
            for each, source in zip(movers_of(claims), claims.rows.source.tolist(), strict=True)
            if network_ids is None or evidence.speakers[source].network_id in network_ids
        ]
        self._times_gps_s = sorted({each.time_gps_s for each in self._all})
        self._current: dict[tuple[int, int], list[Mover]] = {}

    def at(self, time_gps_s: float) -> list[Mover]:
        times = self._times_gps_s
        alive = bisect_left(times, time_gps_s - LIFE_S), bisect_right(times, time_gps_s)
        if alive not in self._current:
            self._current[alive] = current(self._all, time_gps_s)
        return list(self._current[alive])


def under_way(
    evidence: Gathered, time_gps_s: float, network_ids: Collection[int] | None = None
) -> list[Mover]:
    known = evidence.derived(_Known) if network_ids is None else _Known(evidence, network_ids)
    return known.at(time_gps_s)


def arrivals_at(evidence: Gathered, lat_deg: float, lon_deg: float, time_gps_s: float) -> list[Row]:
    found = arrivals(under_way(evidence, time_gps_s), lat_deg, lon_deg, time_gps_s)
    return [
        arrival_row(each)
        | {
            "overhead": each.time_gps_s <= time_gps_s,
            "summary": wording.countdown(each, time_gps_s),
        }
        for each in found
    ]


def arrival_row(arrival: Arrival) -> Row:
    return _described(arrival.mover) | {
        "time": _minute(arrival.time_gps_s),
        "earliest": _minute(arrival.earliest_gps_s),
        "latest": _minute(arrival.latest_gps_s + 59),
        "uses": [use for use in SHAPES[arrival.mover.shape].harms if use],
    }


def feature(mover: Mover, time_gps_s: float) -> Row:
    """Its outline, carried on to the time; `track` runs from its front to half an hour later."""
    middle_km, half_km = mover.travelled_km(time_gps_s), SHAPES[mover.shape].half_length_km
    back_km, front_km = middle_km - mover.width_km / 2, middle_km + mover.width_km / 2
    asides_km = np.linspace(half_km, -half_km, 5).tolist()
    ring = [(front_km, each) for each in asides_km] + [(back_km, each) for each in asides_km[::-1]]
    track = [(front_km, 0.0), (front_km + mover.speed_m_s * _TRACK_S / 1000, 0.0)]

    def line(steps_km: list[tuple[float, float]]) -> list[list[float]]:
        """Longitudes run on past 180°, so that a band there stays in one piece."""
        points = (mover.point(*each) for each in steps_km)
        return [
            [round(mover.lon_deg + (lon - mover.lon_deg + 180) % 360 - 180, 2), round(lat, 2)]
            for lat, lon in points
        ]

    return {
        "type": "Feature",
        "geometry": {"type": "Polygon", "coordinates": [line([*ring, ring[0]])]},
        "properties": _described(mover) | {"track": line(track)},
    }


def _described(mover: Mover) -> Row:
    return {
        "kind": mover.shape,
        "label": str(wording.NAMES[mover.shape]),
        "motion": wording.motion(mover),
        "seen": _minute(mover.time_gps_s),
        "heading_deg": round(mover.heading_deg) % 360,
        "speed_m_s": round(mover.speed_m_s),
        "speed_error_m_s": round(mover.speed_error_m_s),
        "speed_measured": mover.measured,
        "width_km": round(mover.width_km),
        "strength": float(f"{mover.strength:.3g}"),
        "unit": SHAPES[mover.shape].unit,
    }


def _minute(time_gps_s: float) -> str:
    return clock.iso(to_datetime(time_gps_s // 60 * 60))
