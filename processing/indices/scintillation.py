"""What scintillation monitors measured, station by station, on ICAO's advisory scale."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Strings, Table, run_starts
from processing.indices.oscillator import without_clock_noise
from processing.indices.rates import Groups
from processing.indices.table import WINDOW_S, RteciTable
from processing.slant import SlantSeries

# Where `moderate` and `severe` begin (ICAO Doc 10100).
ICAO_S4 = (0.5, 0.8)
ICAO_SIGMA_PHI_RAD = (0.4, 0.7)
# Lower down, reflections off the ground pass for scintillation.
LOWEST_ELEVATION_DEG = 30.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Scintillation(Table):
    """A row per monitor and window: the largest five-minute mean among its satellites."""

    station: Strings
    lat_deg: Floats
    lon_deg: Floats
    time_gps_s: Floats
    s4: Floats
    sigma_phi_rad: Floats


def window_means(series: SlantSeries) -> RteciTable:
    """A monitor's S4 and sigma-phi by satellite and window, whether or not it has TEC there."""
    start_gps_s = series.time_gps_s // WINDOW_S * WINDOW_S
    windows = Groups(run_starts(series.satellite, start_gps_s))
    # A series that an earlier version stored still has its receiver's noise.
    sigma_phi_rad, _ = without_clock_noise(series.time_gps_s, series.sigma_phi_rad)
    return RteciTable.from_columns(
        station=np.full(len(windows.first), series.site.code),
        time_gps_s=start_gps_s[windows.first],
        satellite=series.satellite[windows.first],
        elevation_deg=windows.mean(series.elevation_deg),
        s4=windows.mean(series.s4),
        sigma_phi_rad=windows.mean(sigma_phi_rad),
    )


def strongest_by_station(
    table: RteciTable, places: Mapping[str, tuple[float, float]]
) -> Scintillation:
    """Sorted by station then time, for the stations whose latitude and longitude are given."""
    measured = np.isfinite(table.s4) | np.isfinite(table.sigma_phi_rad)
    measured &= (table.elevation_deg >= LOWEST_ELEVATION_DEG) & np.isin(table.station, list(places))
    table = table.select(measured)
    table = table.select(np.lexsort((table.time_gps_s, table.station)))
    first = np.flatnonzero(run_starts(table.station, table.time_gps_s))
    lat_deg, lon_deg = np.reshape([places[code] for code in table.station[first]], (-1, 2)).T
    return Scintillation(
        station=table.station[first],
        lat_deg=lat_deg,
        lon_deg=lon_deg,
        time_gps_s=table.time_gps_s[first],
        s4=np.fmax.reduceat(table.s4, first),
        sigma_phi_rad=np.fmax.reduceat(table.sigma_phi_rad, first),
    )


def icao_level(value: float, thresholds: tuple[float, float]) -> str:
    """`none`, `moderate` or `severe`; `unknown` for NaN."""
    moderate, severe = thresholds
    if np.isnan(value):
        return "unknown"
    return "severe" if value >= severe else "moderate" if value >= moderate else "none"
