"""Where the satellites are over a few hours, in a form that is quick to ask from any place."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Bools, Floats, Strings
from processing.geometry.frames import enu_rotation, geodetic_to_ecef, sight_angles
from processing.geometry.orbits import Orbits
from processing.indices.table import WINDOW_S, RteciTable

STEP_S = WINDOW_S  # a straight line over this step is off by under 0.02°

_GM_M3_S2 = 3.986004418e14
_EARTH_RAD_S = 7.2921151467e-5
_GEOSYNCHRONOUS_M = 42_164e3
_RADIUS_M = {"G": 26_560e3, "R": 25_510e3, "E": 29_600e3, "C": 27_906e3, "J": _GEOSYNCHRONOUS_M}
_HIGH_BEIDOU = {*range(1, 11), 13, 16, 31, 38, 39, 40, 56, *range(59, 64)}
# A short track fixes its orbit's plane poorly, so it is carried only this many lengths on.
_REACH_IN_TRACKS = 6


@dataclass(frozen=True, eq=False)
class Sky:
    """Earth-fixed satellite positions every `STEP_S`; NaN where a satellite's is not known."""

    start_gps_s: float
    satellites: Strings  # sorted
    xyz_m: Floats  # (step, satellite, 3)
    from_angles: Bools  # placed by stations' own angles, for want of an orbit

    @classmethod
    def from_orbits(cls, orbits: Orbits, start_gps_s: float, end_gps_s: float) -> Self:
        """The satellites that the orbits cover, while they are healthy."""
        times = _steps(start_gps_s, end_gps_s)
        names = np.array(orbits.satellites(), dtype="U3")
        rows = np.tile(names, len(times)), times.repeat(len(names))
        xyz_m = orbits.positions_m(*rows, rough=True)
        xyz_m[~orbits.healthy(*rows)] = np.nan
        xyz_m = xyz_m.reshape(len(times), len(names), 3)
        seen = np.isfinite(xyz_m).any(axis=(0, 2))
        return cls(start_gps_s, names[seen], xyz_m[:, seen], np.zeros(seen.sum(), bool))

    @classmethod
    def from_points(
        cls,
        table: RteciTable,
        station_xyz_m: Mapping[str, ArrayLike],
        start_gps_s: float,
        end_gps_s: float,
    ) -> Self:
        """The satellites that stations saw, each on a circular orbit through their sight lines."""
        usable = np.isin(table.station, list(station_xyz_m))
        usable &= np.isin(table.satellite.astype("U1"), list(_RADIUS_M))
        table = table.select(usable & np.isfinite(table.azimuth_deg + table.elevation_deg))
        names, which = np.unique(table.satellite.astype("U3"), return_inverse=True)
        radius_m = np.array([_orbit_radius_m(name) for name in names.tolist()])
        seen_m = _along_sight_m(table, station_xyz_m, radius_m[which])
        seen_gps_s = table.time_gps_s + WINDOW_S / 2
        times = _steps(start_gps_s, end_gps_s)
        xyz_m = np.empty((len(times), len(names), 3))
        for column in range(len(names)):
            rows = which == column
            xyz_m[:, column] = _circular_orbit_m(seen_m[rows], seen_gps_s[rows], times)
        return cls(start_gps_s, names, xyz_m, np.ones(len(names), bool))

    def carried_to(self, start_gps_s: float, end_gps_s: float) -> "Sky":
        """Over a later span, on circular orbits of each constellation's period.

        From half a day of positions that is good to about 2° for three days.
        """
        known_gps_s = self.start_gps_s + STEP_S * np.arange(len(self.xyz_m), dtype=np.float64)
        times = _steps(start_gps_s, end_gps_s)
        xyz_m = np.full((len(times), len(self.satellites), 3), np.nan)
        for column, name in enumerate(self.satellites.tolist()):
            rows = np.isfinite(self.xyz_m[:, column, 0])
            if name[0] in _RADIUS_M and rows.sum() > 1:
                seen_m = self.xyz_m[rows, column]
                seen_m = seen_m * _orbit_radius_m(name) / np.linalg.norm(seen_m, axis=1)[:, None]
                xyz_m[:, column] = _circular_orbit_m(seen_m, known_gps_s[rows], times, np.inf)
        return Sky(start_gps_s, self.satellites, xyz_m, self.from_angles)

    def filled_from(self, other: "Sky") -> "Sky":
        """With the constellations that only `other`, over the same times, has."""
        added = ~np.isin(other._systems, self._systems)
        names = np.concatenate([self.satellites, other.satellites[added]])
        xyz_m = np.concatenate([self.xyz_m, other.xyz_m[:, added]], axis=1)
        from_angles = np.concatenate([self.from_angles, other.from_angles[added]])
        order = np.argsort(names)
        return Sky(self.start_gps_s, names[order], xyz_m[:, order], from_angles[order])

    @cached_property
    def _systems(self) -> Strings:
        return self.satellites.astype("U1")

    @cached_property
    def _letters(self) -> set[str]:
        return set(self._systems.tolist())

    def of_systems(self, systems: str) -> Bools:
        """Which satellites belong to the constellations with these letters."""
        if set(systems) >= self._letters:
            return np.ones(len(self.satellites), bool)
        return np.array([system in systems for system in self._systems.tolist()], dtype=bool)

    def look_angles(
        self, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats
    ) -> tuple[Floats, Floats]:
        """Azimuth and elevation in degrees, shaped (place, satellite); NaN where not known.

        Each argument has one value for each place, or one for all of them.
        """
        # One place is given as numbers, on which NumPy is several times as quick.
        is_one = len(lat_deg) == len(lon_deg) == 1
        place_deg = (lat_deg[0], lon_deg[0]) if is_one else (lat_deg[:, None], lon_deg[:, None])
        sight_m = self._positions_m(time_gps_s) - geodetic_to_ecef(*place_deg)
        x_m, y_m, z_m = sight_m[..., 0], sight_m[..., 1], sight_m[..., 2]
        lat, lon = map(np.radians, place_deg)
        cos_lat, sin_lat, cos_lon, sin_lon = np.cos(lat), np.sin(lat), np.cos(lon), np.sin(lon)
        outward = x_m * cos_lon + y_m * sin_lon
        east = y_m * cos_lon - x_m * sin_lon
        north = z_m * cos_lat - outward * sin_lat
        up = z_m * sin_lat + outward * cos_lat
        return sight_angles(east, north, up)

    def _positions_m(self, time_gps_s: Floats) -> Floats:
        steps = (time_gps_s - self.start_gps_s) / STEP_S
        before = np.minimum(np.maximum(steps, 0), len(self.xyz_m) - 2).astype(int)
        share = np.where((steps >= 0) & (steps <= before + 1), steps - before, np.nan)
        return self.xyz_m.take(before, 0) + share[:, None, None] * self._steps_m.take(before, 0)

    @cached_property
    def _steps_m(self) -> Floats:
        return np.diff(self.xyz_m, axis=0)


def _steps(start_gps_s: float, end_gps_s: float) -> Floats:
    return start_gps_s + STEP_S * np.arange(max((end_gps_s - start_gps_s) / STEP_S, 1) + 1)


def _orbit_radius_m(name: str) -> float:
    is_high = name[0] == "C" and int(name[1:]) in _HIGH_BEIDOU
    return _GEOSYNCHRONOUS_M if is_high else _RADIUS_M[name[0]]


def _along_sight_m(
    table: RteciTable, station_xyz_m: Mapping[str, ArrayLike], radius_m: Floats
) -> Floats:
    """Where each row's line of sight reaches its satellite's distance from the earth's centre."""
    azimuth, elevation = np.radians(table.azimuth_deg), np.radians(table.elevation_deg)
    level = np.cos(elevation)
    sight = np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])
    origin_m = np.empty_like(sight)
    for code in np.unique(table.station).tolist():
        rows = table.station == code
        origin_m[rows] = station_xyz_m[code]
        sight[rows] = sight[rows] @ enu_rotation(station_xyz_m[code])
    along_m = (origin_m * sight).sum(axis=1)
    range_m = np.sqrt(along_m**2 + radius_m**2 - (origin_m**2).sum(axis=1)) - along_m
    return origin_m + range_m[:, None] * sight


def _turned(xyz_m: Floats, angle_rad: Floats) -> Floats:
    """Positions turned eastward about the earth's axis."""
    turned = (xyz_m[:, 0] + 1j * xyz_m[:, 1]) * np.exp(1j * angle_rad)
    return np.column_stack([turned.real, turned.imag, xyz_m[:, 2]])


def _circular_orbit_m(
    seen_m: Floats, seen_gps_s: Floats, time_gps_s: Floats, tracks: float = _REACH_IN_TRACKS
) -> Floats:
    """Positions at `time_gps_s` on the circular orbit that best fits those seen."""
    first_gps_s, last_gps_s = seen_gps_s.min(), seen_gps_s.max()
    seen_s, wanted_s = seen_gps_s - last_gps_s, time_gps_s - last_gps_s
    radius_m = np.linalg.norm(seen_m[0])
    rate_rad_s = np.sqrt(_GM_M3_S2 / radius_m**3)

    def waves(elapsed_s: Floats) -> Floats:
        return np.column_stack([np.cos(rate_rad_s * elapsed_s), np.sin(rate_rad_s * elapsed_s)])

    # Against the stars, each coordinate of a circular orbit is one sine wave of a known period.
    axes_m = np.linalg.lstsq(waves(seen_s), _turned(seen_m, _EARTH_RAD_S * seen_s))[0]
    xyz_m = _turned(waves(wanted_s) @ axes_m, -_EARTH_RAD_S * wanted_s)
    reach_s = WINDOW_S / 2 + tracks * (last_gps_s - first_gps_s)
    reached = (time_gps_s >= first_gps_s - reach_s) & (time_gps_s <= last_gps_s + reach_s)
    scale = np.where(reached, radius_m, np.nan) / np.linalg.norm(xyz_m, axis=1)
    return xyz_m * scale[:, None]
