"""Boundary lines: the crossings of neighbouring sectors, joined by a weighted polynomial."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.geometry.frames import wrap_longitude_deg
from processing.geometry.magnetic import to_geographic
from processing.levels import Level
from processing.maps.profiles import SECTOR_DEG, SECTORS, Crossing, Profile, polynomial_at

_LARGEST_STEP_DEG = 8.0  # crossings further apart in latitude belong to different regions
_SECTORS_PER_CUBIC = 7
_SAMPLES_PER_SECTOR = 15
_SMALLEST_VARIANCE = 1e-10  # (TECU/s)²; an exact fit must not get infinite weight
_POWERS = np.vander(np.arange(float(_SECTORS_PER_CUBIC)), 4, increasing=True)
# Up to four crossings are met exactly, whatever their weights.
_THROUGH_ALL = [np.linalg.inv(_POWERS[:count, :count]) for count in range(1, 5)]

Member = tuple[Profile, Crossing]


@dataclass(frozen=True, eq=False, kw_only=True)
class Line:
    """One edge of one level, over a run of adjacent sectors."""

    level: Level
    edge: str
    hemisphere: str
    members: tuple[Member, ...]  # the crossings it was fitted to, from west to east
    mag_lon_deg: Floats  # rising, so it may run past 180
    mag_lat_deg: Floats
    time_gps_s: float  # fixes the magnetic pole

    def mag_lat_at(self, mag_lon_deg: Floats) -> Floats:
        """The line's magnetic latitude; NaN at longitudes that it does not reach."""
        west_deg = self.mag_lon_deg[0]
        along_deg = (mag_lon_deg - west_deg) % 360 + west_deg
        return np.interp(along_deg, self.mag_lon_deg, self.mag_lat_deg, right=np.nan)

    def geometry(self) -> dict[str, Any]:
        """A GeoJSON MultiLineString in geographic coordinates, cut at the antimeridian."""
        lat_deg, lon_deg = to_geographic(self.mag_lat_deg, self.mag_lon_deg, self.time_gps_s)
        points = np.column_stack([lon_deg, lat_deg]).round(3).tolist()
        return {"type": "MultiLineString", "coordinates": _cut_at_antimeridian(points)}

    def to_feature(self) -> dict[str, Any]:
        """A GeoJSON feature; its `magnetic` property lists [longitude, latitude] pairs."""
        magnetic = np.column_stack([wrap_longitude_deg(self.mag_lon_deg), self.mag_lat_deg])
        properties = {
            "level": self.level.label,
            "edge": self.edge,
            "hemisphere": self.hemisphere,
            "sectors": [profile.sector for profile, _ in self.members],
            "magnetic": magnetic.round(2).tolist(),
        }
        return {"type": "Feature", "geometry": self.geometry(), "properties": properties}


def fit_lines(profiles: list[Profile], time_gps_s: float) -> list[Line]:
    """Every crossing ends up in exactly one line."""
    kinds: dict[tuple[str, Level, str], list[Member]] = {}
    for profile in profiles:
        for crossing in profile.crossings:
            kind = profile.hemisphere, crossing.level, crossing.edge
            kinds.setdefault(kind, []).append((profile, crossing))
    return [_fit(*run, time_gps_s) for kind in sorted(kinds) for run in _runs(kinds[kind])]


def _runs(members: list[Member]) -> list[tuple[list[Member], bool]]:
    """Chains through adjacent sectors, nearest in latitude first; and whether each is a ring."""
    steps = sorted(
        (abs(west[1].mag_lat_deg - east[1].mag_lat_deg), i, j)
        for i, west in enumerate(members)
        for j, east in enumerate(members)
        if east[0].sector == (west[0].sector + 1) % SECTORS
    )
    following: dict[int, int] = {}
    for step_deg, i, j in steps:
        if step_deg <= _LARGEST_STEP_DEG and i not in following and j not in following.values():
            following[i] = j
    runs, left = [], set(range(len(members)))
    for first in sorted(left, key=lambda i: (i in following.values(), i)):
        chain: list[Member] = []
        i = first
        while i in left and len(chain) < SECTORS:
            left.remove(i)
            chain.append(members[i])
            i = following.get(i, -1)
        if chain:
            runs.append((chain, i == first))
    return runs


def _fit(run: list[Member], is_ring: bool, time_gps_s: float) -> Line:
    first, crossing = run[0]
    lat_deg = np.array([c.mag_lat_deg for _, c in run])
    variance = np.array([max(p.variance, _SMALLEST_VARIANCE) for p, _ in run])
    along = np.arange(len(run) * _SAMPLES_PER_SECTOR + 1) / _SAMPLES_PER_SECTOR - 0.5
    curve_deg = _blended_cubics(lat_deg, variance, along, is_ring)
    # The line may not stray where its sectors have no data.
    lowest_deg = min(p.min_mag_lat_deg for p, _ in run)
    highest_deg = max(p.max_mag_lat_deg for p, _ in run)
    return Line(
        level=crossing.level,
        edge=crossing.edge,
        hemisphere=first.hemisphere,
        members=tuple(run),
        mag_lon_deg=first.centre_mag_lon_deg + along * SECTOR_DEG,
        mag_lat_deg=np.minimum(np.maximum(curve_deg, lowest_deg), highest_deg),
        time_gps_s=time_gps_s,
    )


def _blended_cubics(lat_deg: Floats, variance: Floats, along: Floats, is_ring: bool) -> Floats:
    """The weighted cubic at `along`, counted in sectors from the first one's centre.

    A single cubic cannot follow the oval round the globe, so a long run blends the cubics about
    each sector. For a regional network these are all one and the same.
    """
    count = len(lat_deg)
    if count <= _SECTORS_PER_CUBIC and not is_ring:
        return _cubic(lat_deg, variance, along)
    width = min(count, _SECTORS_PER_CUBIC)
    curve_deg = np.zeros_like(along)
    cubics: dict[int, Floats] = {}
    for centre in range(-1, count + 1):
        start = centre - width // 2
        if not is_ring:
            start = min(max(start, 0), count - width)
        if start not in cubics:
            used = np.arange(start, start + width) % count
            cubics[start] = _cubic(lat_deg[used], variance[used], along - start)
        curve_deg += np.maximum(1 - np.abs(along - centre), 0) * cubics[start]
    return curve_deg


def _cubic(lat_deg: Floats, variance: Floats, along: Floats) -> Floats:
    """Through the latitudes of sectors 0, 1 and so on. Fewer than four lower its degree."""
    count = len(lat_deg)
    if count <= len(_THROUGH_ALL):
        coefficients = (_THROUGH_ALL[count - 1] @ lat_deg).tolist()
    else:
        weights = variance**-0.5
        fit = np.linalg.lstsq(_POWERS[:count] * weights[:, None], lat_deg * weights)
        coefficients = fit[0].tolist()
    return polynomial_at(along, coefficients)


def _cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    parts = [[points[0]]]
    for (lon0_deg, lat0_deg), (lon1_deg, lat1_deg) in pairwise(points):
        if abs(lon1_deg - lon0_deg) > 180:
            side_deg = 180.0 if lon0_deg > 0 else -180.0
            step_deg = lon1_deg + 2 * side_deg - lon0_deg
            share = (side_deg - lon0_deg) / step_deg if step_deg else 0.0
            lat_deg = round(lat0_deg + share * (lat1_deg - lat0_deg), 3)
            parts[-1].append([side_deg, lat_deg])
            parts.append([[-side_deg, lat_deg]])
        parts[-1].append([lon1_deg, lat1_deg])
    return parts
