"""What the nowcast and the forecast leave out, as regressors for a left-out station's windows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.constants import EARTH_RADIUS_KM
from processing.geometry.magnetic import magnetic_local_time_h, to_magnetic
from processing.geometry.pierce import pierce_point
from processing.indices.table import WINDOW_S, RteciTable
from processing.maps.analysis import log_rteci
from processing.maps.estimate import middles_gps_s
from processing.maps.gridded import GriddedModel, elevation_gain, obliquity
from processing.slant import SlantSeries

HEIGHTS_KM = (110, 220, 350, 500)


def log_median(model: GriddedModel, rows: RteciTable, along_rays: bool = True) -> Floats:
    """Of an uncalibrated model."""
    asked = rows.ipp_lat_deg, rows.ipp_lon_deg, middles_gps_s(rows)
    plain = replace(model, peaks=None, lift=0.0)
    angles_deg = (rows.elevation_deg, rows.azimuth_deg) if along_rays else ()
    return np.log(plain.at(*asked, *angles_deg).rteci_tecu_s)


class Terms:
    """Rows are given by their numbers in the whole table."""

    def __init__(self, table: RteciTable, series: Sequence[SlantSeries]) -> None:
        self._table, self._time_s = table, middles_gps_s(table)
        places = {one.site.code: one.site.geodetic[:2] for one in series if one.site.geodetic}
        ground = np.array([places[code] for code in table.station.tolist()]).T
        sight = table.azimuth_deg, table.elevation_deg
        self._at_height = {
            km: _places_km(*to_magnetic(*pierce_point(*ground, *sight, km), self._time_s))
            for km in HEIGHTS_KM
        }
        self._local_deg = 15 * magnetic_local_time_h(table.mag_lon_deg, self._time_s)
        self._by_local_time = _places_km(table.mag_lat_deg, self._local_deg)
        self._lost = _after_a_lost_lock(table, series)

        up = _unit(table.mag_lat_deg, table.mag_lon_deg)
        foot = _unit(*to_magnetic(*ground, self._time_s))
        ray = _normal(up * (EARTH_RADIUS_KM + 350) - foot * EARTH_RADIUS_KM)
        field, east = _normal(3 * up[:, 2:] * up - (0, 0, 1)), _normal(np.cross((0, 0, 1), up))
        # Irregularities are rods along the field, or sheets along it and the magnetic parallel.
        self._rod = (field * ray).sum(axis=1) ** 8
        self._sheet = np.abs((np.cross(field, east) * ray).sum(axis=1))

    def of(
        self, model: GriddedModel, own: np.ndarray, used: np.ndarray, ahead: bool
    ) -> dict[str, list[Floats]]:
        """For the `own` rows, from the `used` rows of the other stations."""
        table, time_s = self._table, self._time_s
        level, others = log_median(model, table.select(own), False), table.select(used)
        seen = log_rteci(others.rteci_30s_tecu_s, table.settings)
        gain = elevation_gain(seen, model.elevation_growth, table.settings)
        seen = seen - model.elevation_slope * gain * obliquity(others.elevation_deg)
        now_s = time_s[used].max(keepdims=True) if ahead else time_s[own]
        apart_s = np.abs(now_s[:, None] - time_s[used]).astype(np.float32)
        recent, lasting = np.exp(-apart_s / (1200 if ahead else 450)), np.exp(-apart_s / 1800)

        def near(places_km: Floats, north_km: float, east_km: float) -> Floats:
            centre, widths = places_km[own].mean(axis=0), (north_km, east_km, east_km)
            a, b = (((places_km[k] - centre) / widths).astype(np.float32) for k in (own, used))
            square = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T
            return np.exp(-np.minimum(square, 60) / 2)

        def mean(weights: Floats, values: Floats, less: Floats | float = 0.0) -> list[Floats]:
            both = np.array([np.nan_to_num(values), np.isfinite(values)], np.float32)
            total, mass = both @ weights.T
            return [(total - mass * less) / (mass + 2)]

        def by_activity(*terms: Floats) -> list[Floats]:
            active = 1 / (1 + np.exp(-2 * (level - np.log(table.settings.moderate_tecu_s)) - 1))
            return [*terms, *(term * active for term in terms)]

        around = near(self._at_height[350], 180, 400) * recent
        angle, oblique = np.radians(self._local_deg[own]), obliquity(table.elevation_deg[own])
        return {
            "S4": mean(around, np.log(np.maximum(others.s4, 0.02) / 0.04)),
            "sigma-phi": mean(around, np.log(np.maximum(others.sigma_phi_rad, 0.03) / 0.06)),
            "lost locks": mean(around, self._lost[used]),
            "local time": by_activity(np.cos(angle), np.sin(angle)),
            "to the east": mean(near(self._by_local_time, 130, 350) * lasting, seen, level),
            "field line": by_activity(self._rod[own], self._sheet[own]),
            **{
                f"layer at {km} km": mean(near(places_km, 70, 180) * recent, seen, level)
                for km, places_km in self._at_height.items()
            },
            "elevation squared": by_activity(oblique, oblique**2),
        }


def _after_a_lost_lock(table: RteciTable, series: Sequence[SlantSeries]) -> Floats:
    """1 in the windows on either side of an arc's end in mid-pass."""
    lost = set()
    for one in series:
        ends = (np.diff(one.arc) != 0) & (one.satellite[1:] == one.satellite[:-1])
        for row in np.flatnonzero(ends & (np.diff(one.time_gps_s) < 2 * WINDOW_S)):
            nearest_s = round(one.time_gps_s[row] / WINDOW_S) * WINDOW_S
            lost |= {(one.site.code, one.satellite[row], nearest_s - k) for k in (0, WINDOW_S)}
    keys = zip(table.station.tolist(), table.satellite.tolist(), table.time_gps_s, strict=True)
    return np.array([key in lost for key in keys], float)


def _unit(lat_deg: Floats, lon_deg: Floats) -> Floats:
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _normal(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _places_km(lat_deg: Floats, lon_deg: Floats) -> Floats:
    """The way north, and the two coordinates in the plane of the parallel."""
    return EARTH_RADIUS_KM * np.column_stack([np.radians(lat_deg), _unit(lat_deg, lon_deg)[:, :2]])
