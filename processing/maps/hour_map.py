"""One clock hour's map, as pictures, web maps and GeoJSON are drawn from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from processing.geometry.magnetic import to_geographic
from processing.geometry.timescale import to_iso
from processing.indices.table import RteciTable
from processing.maps.boundaries import Boundaries
from processing.maps.field import Grid
from processing.maps.polygons import level_polygons
from processing.maps.profiles import Profile

Place = tuple[float, float]  # latitude and longitude in degrees
Feature = dict[str, Any]


def feature(geometry: dict[str, Any], **properties: Any) -> Feature:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


@dataclass(frozen=True, eq=False)
class HourMap:
    """One clock hour. With no data it has no profile, and a grid with no node."""

    start_gps_s: float
    table: RteciTable
    boundaries: Boundaries
    grid: Grid  # RTECI in TECU/s

    @property
    def label(self) -> str:
        return to_iso(self.start_gps_s)[:16].replace("T", " ")

    def area_features(self) -> list[Feature]:
        """One for each level. With the unknown they cover the world."""
        areas = level_polygons(self.grid, self.table.settings).items()
        return [feature(shape, level=level.label) for level, shape in areas]

    def profile_features(self) -> list[Feature]:
        """Each along the middle of its sector, with its cubic as `curve`."""
        return [
            feature(self._meridian(profile), **profile.to_dict(self.table.settings))
            for profile in self.boundaries.profiles
        ]

    def _meridian(self, profile: Profile) -> dict[str, Any]:
        along_deg = np.linspace(profile.min_mag_lat_deg, profile.max_mag_lat_deg, 41)
        lat_deg, lon_deg = to_geographic(along_deg, profile.centre_mag_lon_deg, self.start_gps_s)
        points = np.column_stack([lon_deg, lat_deg]).round(3)
        parts = np.split(points, np.flatnonzero(np.abs(np.diff(lon_deg)) > 180) + 1)
        return {"type": "MultiLineString", "coordinates": [p.tolist() for p in parts if len(p) > 1]}


class HourMaps(Protocol):
    """Consecutive hours by one method, such as an `RteciMap`."""

    @property
    def hours(self) -> Sequence[HourMap]: ...

    @property
    def stations(self) -> Mapping[str, Place]: ...

    @property
    def method(self) -> str: ...

    @property
    def simulated(self) -> bool: ...
