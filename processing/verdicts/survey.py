"""All the evidence in a set of stations' files, as a portal with the default settings has it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from processing.arrays import Floats
from processing.baselines import nominal
from processing.baselines.analysis import analyse_baseline
from processing.baselines.i95 import hourly_i95
from processing.baselines.ramps import Ramp, find_ramps
from processing.baselines.results import BaselineResults
from processing.baselines.settings import DEFAULT_ALERT_MM_KM, QUARTER_HOUR_S
from processing.baselines.walls import walls_among
from processing.geometry.frames import ecef_to_geodetic
from processing.geometry.orbits import Orbits
from processing.geometry.sky import Sky
from processing.geometry.timescale import HOUR_S
from processing.indices.rotec import compute_rotec
from processing.indices.rteci import compute_rteci
from processing.indices.table import WINDOW_S, RteciTable
from processing.levels import DEFAULT_SETTINGS, Level, Levels, RteciSettings
from processing.maps.estimate import mappable
from processing.maps.felt import felt_levels, sights_from
from processing.maps.nowcast import NOWCAST_HISTORY_S, fit_nowcast
from processing.observations import Observations
from processing.site import Site
from processing.station import StationData
from processing.tec.series import dual_frequency
from processing.verdicts.evidence import Evidence
from processing.verdicts.kinds import baseline, i95, rotec, tracking, wall
from processing.verdicts.measuring import measure_station
from processing.verdicts.readings import Readings


@dataclass(frozen=True)
class StationPart:
    """What one stretch of one station gives."""

    site: Site
    readings: Readings
    rteci: RteciTable
    ramps: list[Ramp]

    @classmethod
    def of(
        cls, data: StationData, orbits: Orbits, settings: RteciSettings = DEFAULT_SETTINGS
    ) -> "StationPart":
        if isinstance(data, Observations):
            table = dual_frequency(data, orbits)
            series, ramps = table.to_slant(), find_ramps(table, DEFAULT_SETTINGS.mask_deg)
        else:
            table, series, ramps = None, data, []
        found = compute_rotec(series).windows.events()
        events = rotec.readings(
            found.station,
            found.station_lat_deg,
            found.station_lon_deg,
            found.time_gps_s,
            found.settings.window_s,
            found.satellite,
            (found.ipp_lat_deg, found.ipp_lon_deg),
            found.sigma_tecu_min,
            found.intensity,
        )
        readings = Readings.join([measure_station(data, orbits, table), events])
        return cls(data.site, readings, compute_rteci(series, settings), ramps)


@dataclass(frozen=True)
class BaselinePart:
    """What one baseline gives."""

    codes: tuple[str, str]
    middle_xyz_m: Floats
    results: BaselineResults

    @classmethod
    def of(cls, reference: Observations, rover: Observations, orbits: Orbits) -> "BaselinePart":
        """Raises as `analyse_baseline` does."""
        results = BaselineResults(**analyse_baseline(reference, rover, orbits).tables())
        middle_xyz_m = np.array([reference.site.xyz_m, rover.site.xyz_m]).mean(axis=0)
        return cls((reference.site.code, rover.site.code), middle_xyz_m, results)

    def readings(self) -> Readings:
        quarters, length_km = self.results.quarter_hours, self.results.residuals.length_km
        named = "–".join(self.codes), *_lat_lon(self.middle_xyz_m)
        levels = nominal.judge(quarters, nominal.choose_nominal(quarters, length_km, None)).level
        steep = self.results.gradients.steepest(QUARTER_HOUR_S)
        steep = steep.select(steep.exceeds(DEFAULT_ALERT_MM_KM))
        return Readings.join(
            [
                baseline.readings(*named, length_km, quarters, levels),
                wall.readings(*named, steep.time_gps_s, steep.assured_mm_km),
            ]
        )


@dataclass(frozen=True)
class Survey:
    """Stations and their baselines."""

    orbits: Orbits
    stations: Sequence[StationPart]
    baselines: Sequence[BaselinePart] = field(default_factory=list)

    def without(self, codes: Collection[str]) -> "Survey":
        return Survey(
            self.orbits,
            [part for part in self.stations if part.site.code not in codes],
            [part for part in self.baselines if not set(part.codes) & set(codes)],
        )

    def evidence(self) -> Evidence:
        tables = [part.readings for part in self.stations]
        restless = [p.site.code for p in self.stations if tracking.is_restless(p.readings)]
        if self.baselines:
            tables += [part.readings() for part in self.baselines]
            index = hourly_i95(part.results.residuals for part in self.baselines)
            middle = _lat_lon(np.mean([part.middle_xyz_m for part in self.baselines], axis=0))
            tables.append(i95.readings("network", *middle, index.time_gps_s, index.i95_ppm))
        sightings = [(part.site, ramp) for part in self.stations for ramp in part.ramps]
        tables += [
            wall.readings("wall", one.lat_deg, one.lon_deg, one.time_gps_s, one.slant_slope_mm_km)
            for one in walls_among(sightings, self.orbits)
        ]
        return Evidence(Readings.join(tables), restless=restless)

    def felt(self, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats, systems: str) -> Levels:
        """The level that each hour's RTECI nowcast gives at these places and times."""
        levels = np.full(len(time_gps_s), Level.UNKNOWN, np.int8)
        if not self.stations:
            return levels
        table = mappable(RteciTable.concatenate([part.rteci for part in self.stations]))
        places = {part.site.code: part.site.xyz_m for part in self.stations if part.site.xyz_m}
        hour_gps_s = time_gps_s // HOUR_S * HOUR_S
        for start_gps_s in np.unique(hour_gps_s).tolist():
            span_gps_s = start_gps_s, start_gps_s + HOUR_S
            points = table.between(start_gps_s - NOWCAST_HISTORY_S, span_gps_s[1])
            if (end_gps_s := points.time_gps_s.max(initial=0) + WINDOW_S) <= start_gps_s:
                continue
            sky = Sky.from_orbits(self.orbits, *span_gps_s)
            sky = sky.filled_from(Sky.from_points(points, places, *span_gps_s))
            rows, model = hour_gps_s == start_gps_s, fit_nowcast(points, start_gps_s, end_gps_s)
            asked = lat_deg[rows], lon_deg[rows], time_gps_s[rows]
            levels[rows] = felt_levels(sights_from(model, sky, *asked, systems).counts())
        return levels


def _lat_lon(xyz_m: Floats) -> tuple[float, float]:
    lat_deg, lon_deg, _ = ecef_to_geodetic(xyz_m)
    return float(lat_deg), float(lon_deg)
