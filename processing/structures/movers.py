"""A band in the ionosphere that moves at a steady pace, and when it is over a place."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from math import hypot, radians, tan

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.constants import EARTH_RADIUS_KM
from processing.geometry.pierce import destination, great_circle_km

SHELL_RADIUS_KM = EARTH_RADIUS_KM + 350.0  # distances and speeds are measured on the shell
LIFE_S = 7200.0  # nothing is predicted further than this from its last sighting

_PLACE_ERROR_KM = 50.0  # mostly from the layer's unknown height
_HEADING_ERROR_DEG = 15.0
_SUPERSEDED_KM = 600.0


@dataclass(frozen=True)
class Shape:
    half_length_km: float  # how far to either side of its sighting it is taken to reach
    unit: str  # of its strength
    high_from: float  # the strength from which it is told to a watch that waits for `high`
    harms: tuple[str, ...]  # the uses whose watches are told
    warns: tuple[str, ...]  # the uses that are moderate where it is expected


# Stored by their order, so new ones go at the end. A wave's harm depends on the distance to the
# base, and is left to what baselines and stations measure.
SHAPES = {
    "bubble": Shape(600.0, "TECU", 10.0, ("", "rtk", "ppp", "dgps", "single"), ("rtk", "ppp")),
    "wall": Shape(500.0, "mm/km", 0.0, ("", "rtk", "ppp", "dgps", "single"), ("rtk", "dgps")),
    "wave": Shape(400.0, "TECU/min", np.inf, ("rtk",), ()),
}


def east_north_km(
    lat_deg: ArrayLike, lon_deg: ArrayLike, from_lat_deg: float, from_lon_deg: float
) -> Floats:
    """Shaped (2, ...): distance and bearing from a point, as on a map that is centred there."""
    lat, lon = np.radians(lat_deg), np.radians(np.subtract(lon_deg, from_lon_deg))
    own = radians(from_lat_deg)
    north = np.sin(lat) * np.cos(own) - np.cos(lat) * np.sin(own) * np.cos(lon)
    bearing = np.arctan2(np.cos(lat) * np.sin(lon), north)
    away_km = great_circle_km(from_lat_deg, from_lon_deg, lat_deg, lon_deg, SHELL_RADIUS_KM)
    return away_km * np.array([np.sin(bearing), np.cos(bearing)])


def place_of(lat_deg: float, lon_deg: float, offset_km: Floats) -> tuple[float, float]:
    """The inverse of `east_north_km`, for one point."""
    arc_deg = np.degrees(np.hypot(*offset_km) / SHELL_RADIUS_KM)
    lat, lon = destination(lat_deg, lon_deg, np.degrees(np.arctan2(*offset_km)), arc_deg)
    return float(lat), float(lon)


def axes(heading_deg: float) -> Floats:
    """Rows: the east and north parts of a step ahead, and of one to the right."""
    sin, cos = np.sin(radians(heading_deg)), np.cos(radians(heading_deg))
    return np.array([[sin, cos], [cos, -sin]])


@dataclass(frozen=True)
class Mover:
    shape: str  # one of SHAPES
    lat_deg: float  # of its middle
    lon_deg: float
    time_gps_s: float  # when it was there
    heading_deg: float
    speed_m_s: float
    speed_error_m_s: float  # the speed should lie within this much either way
    width_km: float  # along its heading
    strength: float  # a bubble's depth, a wall's slant slope, the deviation of a wave's rate
    measured: bool = True  # else heading and speed are those usual for its shape

    @property
    def reach_km(self) -> float:
        """It arrives nowhere further from its sighting."""
        ahead_km = self.width_km + self.speed_m_s * LIFE_S / 1000
        return hypot(ahead_km, SHAPES[self.shape].half_length_km)

    def point(self, ahead_km: float, aside_km: float = 0.0) -> tuple[float, float]:
        offset_km = np.array([ahead_km, aside_km]) @ axes(self.heading_deg)
        return place_of(self.lat_deg, self.lon_deg, offset_km)

    def travelled_km(self, time_gps_s: float) -> float:
        return self.speed_m_s * (time_gps_s - self.time_gps_s) / 1000


@dataclass(frozen=True)
class Arrival:
    """When a mover's leading edge is overhead. Signals from low satellites meet it earlier."""

    mover: Mover
    time_gps_s: float
    earliest_gps_s: float
    latest_gps_s: float
    passed_gps_s: float  # when its trailing edge is expected overhead


def arrival(mover: Mover, lat_deg: float, lon_deg: float) -> Arrival | None:
    """None for a place that it passes by, has left behind, or does not reach in its life.

    t = d / v, between (d - e) / (v + dv) and (d + e) / (v - dv). The distance's error e joins that
    of the sighting with what an error of heading does at the place's distance to the side.
    """
    offset_km = east_north_km(lat_deg, lon_deg, mover.lat_deg, mover.lon_deg)
    ahead_km, aside_km = (axes(mover.heading_deg) @ offset_km).tolist()
    edge_km, speed_km_s = ahead_km - mover.width_km / 2, mover.speed_m_s / 1000
    if abs(aside_km) > SHAPES[mover.shape].half_length_km or speed_km_s <= 0:
        return None
    if edge_km < -mover.width_km or edge_km > speed_km_s * LIFE_S:
        return None
    error_km = hypot(_PLACE_ERROR_KM, aside_km * tan(radians(_HEADING_ERROR_DEG)))
    fast_km_s = speed_km_s + mover.speed_error_m_s / 1000
    slow_km_s = max(speed_km_s - mover.speed_error_m_s / 1000, speed_km_s / 3)
    after_s = (
        max(edge_km, 0) / speed_km_s,
        max(edge_km - error_km, 0) / fast_km_s,
        max(edge_km + error_km, 0) / slow_km_s,
        (edge_km + mover.width_km) / speed_km_s,
    )
    return Arrival(mover, *(mover.time_gps_s + each for each in after_s))


def current(movers: Iterable[Mover], time_gps_s: float) -> list[Mover]:
    """Those known by a time and still alive, less those that were seen again nearby since."""
    alive = [each for each in movers if 0 <= time_gps_s - each.time_gps_s <= LIFE_S]
    if not alive:
        return []
    lat, lon, time = np.array([(m.lat_deg, m.lon_deg, m.time_gps_s) for m in alive]).T
    shape = np.array([each.shape for each in alive])
    near = great_circle_km(lat[:, None], lon[:, None], lat, lon) <= _SUPERSEDED_KM
    # Each wall is reported once, so a later one is another.
    again = near & (time > time[:, None]) & (shape == shape[:, None]) & (shape != "wall")
    return [each for each, old in zip(alive, again.any(axis=1), strict=True) if not old]


def arrivals(
    movers: Iterable[Mover], lat_deg: float, lon_deg: float, time_gps_s: float
) -> list[Arrival]:
    """Of each shape the one that is overhead or comes next, soonest first. Give `current` ones.

    One that is overdue stays until its latest time has passed.
    """
    if not (movers := list(movers)):
        return []
    # A large network has hundreds, and a place is beyond the reach of most.
    lats_deg, lons_deg, reaches_km = np.array(
        [(m.lat_deg, m.lon_deg, m.reach_km) for m in movers]
    ).T
    near = great_circle_km(lats_deg, lons_deg, lat_deg, lon_deg, SHELL_RADIUS_KM) <= reaches_km + 1
    found = [each for m in compress(movers, near) if (each := arrival(m, lat_deg, lon_deg))]
    due = [each for each in found if max(each.passed_gps_s, each.latest_gps_s) >= time_gps_s]
    first: dict[str, Arrival] = {}
    for each in sorted(due, key=lambda each: (each.passed_gps_s < time_gps_s, each.time_gps_s)):
        first.setdefault(each.mover.shape, each)
    return list(first.values())
