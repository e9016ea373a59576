"""One hour's regions of quiet, moderate and high activity, by El-Gizawy's (2003) method."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from processing import storage
from processing.arrays import Floats
from processing.geometry.magnetic import to_magnetic
from processing.indices.table import WINDOW_S, RteciTable
from processing.levels import RteciSettings
from processing.maps.estimate import MAX_AGE_S, Estimate, mappable
from processing.maps.lines import Line, fit_lines
from processing.maps.profiles import (
    Crossing,
    Profile,
    fit_profiles,
    sector_of,
    threshold_tecu_s,
)

# No cubic is extrapolated, but the level at its end holds this far. Pierce points move about
# as much in an hour, so a user beside a station would otherwise keep losing its outer satellites.
_MARGIN_DEG = 3.0
_QUIET_POLEWARD_DEG = 1.0  # the oval may begin just beyond the data


@dataclass(frozen=True, eq=False, kw_only=True)
class Boundaries:
    """The sector profiles of one hour and the lines through their crossings."""

    profiles: list[Profile]
    start_gps_s: float  # of the data; both are zero if there was none
    end_gps_s: float
    settings: RteciSettings

    @cached_property
    def lines(self) -> list[Line]:
        return fit_lines(self.profiles, self.start_gps_s)

    def profile_dicts(self) -> list[dict[str, Any]]:
        """The profiles as plain values for JSON."""
        return [profile.to_dict(self.settings) for profile in self.profiles]

    @cached_property
    def _by_sector(self) -> dict[int, list[tuple[Profile, list[tuple[Crossing, Line]]]]]:
        edges: dict[int, list[tuple[Crossing, Line]]] = {id(p): [] for p in self.profiles}
        for line in self.lines:
            for profile, crossing in line.members:
                edges[id(profile)].append((crossing, line))
        sectors: dict[int, list[tuple[Profile, list[tuple[Crossing, Line]]]]] = {}
        for profile in self.profiles:
            sectors.setdefault(profile.sector, []).append((profile, edges[id(profile)]))
        return sectors

    def at(
        self,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        time_gps_s: ArrayLike,
        elevation_deg: ArrayLike | None = None,
        azimuth_deg: ArrayLike | None = None,
    ) -> Estimate:
        """The level of the region that each geographic pierce point falls in.

        The method knows no direction and no probability. The arguments broadcast.
        """
        mag_lat_deg, mag_lon_deg, times_gps_s = np.broadcast_arrays(
            *to_magnetic(lat_deg, lon_deg, time_gps_s), time_gps_s
        )
        # An hour's first windows may be missing, and its regions still stand for all of it.
        in_time = np.abs(times_gps_s - self.end_gps_s) <= MAX_AGE_S
        asked = in_time & np.isfinite(mag_lat_deg + mag_lon_deg)
        values = np.full(mag_lat_deg.shape, np.nan)
        values[asked] = self._rteci_tecu_s(mag_lat_deg[asked], mag_lon_deg[asked])
        no_chance = np.full(values.shape, np.nan)
        return Estimate(self.settings.classify(values), values, no_chance, no_chance)

    def _rteci_tecu_s(self, mag_lat_deg: Floats, mag_lon_deg: Floats) -> Floats:
        values = np.full(len(mag_lat_deg), np.nan)
        sectors = sector_of(mag_lon_deg)
        for sector in np.flatnonzero(np.bincount(sectors)).tolist():
            rows = np.flatnonzero(sectors == sector)
            lat_deg, lon_deg = mag_lat_deg[rows], mag_lon_deg[rows]
            nearest_deg = np.full(len(rows), _MARGIN_DEG)
            for profile, edges in self._by_sector.get(sector, ()):
                held_deg = np.minimum(
                    np.maximum(lat_deg, profile.min_mag_lat_deg), profile.max_mag_lat_deg
                )
                found = profile.rteci_tecu_s(held_deg)
                for crossing, line in edges:
                    # Between a sector's own crossing and the line, the line decides the side.
                    moved = (lat_deg - crossing.mag_lat_deg) * (lat_deg - line.mag_lat_at(lon_deg))
                    between = (moved < 0).nonzero()[0]
                    if len(between):
                        threshold = threshold_tecu_s(crossing.level, self.settings)
                        is_above = found[between] > threshold
                        found[between] = threshold * np.where(is_above, 0.99, 1.01)
                beyond_deg = np.abs(lat_deg - held_deg)
                doubtful = (np.abs(lat_deg) > np.abs(held_deg) + _QUIET_POLEWARD_DEG) & (
                    found <= self.settings.moderate_tecu_s
                )
                nearer = (beyond_deg <= nearest_deg) & ~doubtful
                values[rows[nearer]], nearest_deg[nearer] = found[nearer], beyond_deg[nearer]
        return values

    def to_bytes(self) -> bytes:
        return storage.dump("boundaries", asdict(self))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        header, _ = storage.load("boundaries", data)
        header["profiles"] = [Profile.from_fields(fields) for fields in header["profiles"]]
        header["settings"] = RteciSettings(**header["settings"])
        return cls(**header)


def fit_boundaries(table: RteciTable) -> Boundaries:
    """The regions of the hour, fixed or rolling, whose windows the table holds."""
    table = mappable(table)
    return Boundaries(
        profiles=fit_profiles(table),
        start_gps_s=float(table.time_gps_s.min()) if len(table) else 0.0,
        end_gps_s=float(table.time_gps_s.max()) + WINDOW_S if len(table) else 0.0,
        settings=table.settings,
    )
