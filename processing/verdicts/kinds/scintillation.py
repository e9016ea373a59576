"""A monitor's S4 and sigma-phi at each pierce point, on ICAO's scale."""

import numpy as np

from processing.arrays import Ints, run_starts
from processing.geometry.pierce import pierce_point
from processing.indices.rates import Groups, station_lat_lon
from processing.indices.scintillation import (
    ICAO_S4,
    ICAO_SIGMA_PHI_RAD,
    LOWEST_ELEVATION_DEG,
    window_means,
)
from processing.indices.table import WINDOW_S
from processing.levels import DEFAULT_SETTINGS
from processing.verdicts.kind import Claims, Kind, StationInput
from processing.verdicts.readings import Readings
from processing.verdicts.uses import USES

REACH_KM = 300.0
ICAO_LEVELS = ("none", "moderate", "severe")


def measure(station: StationInput) -> Readings:
    """A row per satellite and window, calm ones included."""
    series = station.series
    if not (np.isfinite(series.s4).any() or np.isfinite(series.sigma_phi_rad).any()):
        return Readings.join([])
    means, place_deg = window_means(series), station_lat_lon(series)
    windows = Groups(run_starts(series.satellite, series.time_gps_s // WINDOW_S))
    middle = windows.first + windows.count // 2
    sight_deg = series.azimuth_deg[middle], series.elevation_deg[middle]
    rows = Readings.of(
        KIND.name,
        series.site.code,
        *place_deg,
        means.time_gps_s,
        [means.s4, means.sigma_phi_rad],
        satellite=means.satellite,
        ipp_deg=pierce_point(*place_deg, *sight_deg, DEFAULT_SETTINGS.shell_height_km),
    )
    measured = np.isfinite(means.s4) | np.isfinite(means.sigma_phi_rad)
    return rows.select(measured & (means.elevation_deg >= LOWEST_ELEVATION_DEG))


def icao_ranks(rows: Readings) -> Ints:
    """Indices into `ICAO_LEVELS`: the worse of amplitude and phase."""
    s4, sigma_phi_rad = np.nan_to_num(rows.values[:, :2].T) + 1e-6  # stored in single precision
    return np.maximum(np.digitize(s4, ICAO_S4), np.digitize(sigma_phi_rad, ICAO_SIGMA_PHI_RAD))


def claim(rows: Readings, systems: str) -> list[Claims]:
    """One severe path, or two moderate ones, keep the uses that hold a phase from quiet."""
    windows, ranks = Groups(run_starts(rows.source, rows.time_gps_s)), icao_ranks(rows)
    figures = {"scintillating": windows.sum(ranks > 0)} | {
        name: np.fmax.reduceat(values, windows.first) for name, values in KIND.named(rows).items()
    }
    # A little above the threshold, so that averaging over monitors cannot round it to below.
    strength = 1.2 * (windows.sum(ranks) >= 2)
    heads = rows.select(windows.first)
    return [
        Claims(use, "warns", REACH_KM, heads, figures, USES[use].moderate * strength)
        for use in ("rtk", "ppp")
    ]


KIND = Kind("scintillation", ("s4", "sigma_phi_rad"), claim, measure)
