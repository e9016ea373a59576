"""RTECI: the standard deviation of the rate of vertical TEC over five minutes."""

import numpy as np

from processing.arrays import Floats, Ints, run_starts
from processing.geometry.magnetic import to_magnetic
from processing.geometry.pierce import pierce_point
from processing.indices.rates import Groups, station_lat_lon, vertical_rates
from processing.indices.table import WINDOW_S, RteciTable, window_starts_gps_s
from processing.levels import DEFAULT_SETTINGS, RteciSettings
from processing.slant import SlantSeries

_FEWEST_SAMPLES = 4
_NO_WINDOW = (
    "no RTECI value: a window needs 2.5 minutes of one satellite above the mask, "
    "sampled every 60 s or faster"
)


def compute_rteci(series: SlantSeries, settings: RteciSettings = DEFAULT_SETTINGS) -> RteciTable:
    """A row per window and satellite that has half its rates and at least four, in time order."""
    lat_deg, lon_deg = station_lat_lon(series)
    rates = vertical_rates(series, settings.shell_height_km, settings.mask_deg)
    start_gps_s = window_starts_gps_s(rates.time_gps_s)
    windows = Groups(run_starts(start_gps_s, series.satellite.take(rates.row)))
    covered_s = windows.sum(rates.elapsed_s)

    kept = np.flatnonzero((windows.count >= _FEWEST_SAMPLES) & (covered_s >= WINDOW_S / 2))
    kept = kept[np.argsort(start_gps_s[windows.first[kept]], kind="stable")]
    time_gps_s = start_gps_s[windows.first[kept]]
    middle_gps_s = time_gps_s + WINDOW_S / 2
    nearest = windows.least(np.abs(rates.time_gps_s - start_gps_s - WINDOW_S / 2))
    row = rates.row[nearest[kept]]

    azimuth_deg, elevation_deg = _direction_at(series, row, middle_gps_s)
    ipp_lat_deg, ipp_lon_deg = pierce_point(
        lat_deg, lon_deg, azimuth_deg, elevation_deg, settings.shell_height_km
    )
    mag_lat_deg, mag_lon_deg = to_magnetic(ipp_lat_deg, ipp_lon_deg, middle_gps_s)
    return RteciTable(
        station=np.full(len(kept), series.site.code),
        time_gps_s=time_gps_s,
        satellite=series.satellite[row],
        rteci_tecu_s=windows.deviation(rates.rate_tecu_s)[kept],
        samples=windows.count[kept].astype(np.int16),
        elevation_deg=elevation_deg,
        azimuth_deg=azimuth_deg,
        ipp_lat_deg=ipp_lat_deg,
        ipp_lon_deg=ipp_lon_deg,
        mag_lat_deg=mag_lat_deg,
        mag_lon_deg=mag_lon_deg,
        interval_s=rates.elapsed_s[windows.least(-rates.elapsed_s)[kept]],
        s4=windows.mean(series.s4[rates.row])[kept],
        sigma_phi_rad=windows.mean(series.sigma_phi_rad[rates.row])[kept],
        settings=settings,
        simulated=series.simulated,
        warnings=series.warnings + (() if len(kept) else (_NO_WINDOW,)),
    )


def _direction_at(series: SlantSeries, row: Ints, time_gps_s: Floats) -> tuple[Floats, Floats]:
    """Azimuth and elevation at each time, along the line through samples `row - 1` and `row`."""
    pair = np.array([row - 1, row])
    azimuth = np.radians(series.azimuth_deg[pair])
    elevation = np.radians(series.elevation_deg[pair])
    # Unit vectors pass through north and the zenith, where the angles jump.
    level = np.cos(elevation)
    sight = np.array([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])
    before_s, after_s = series.time_gps_s[pair]
    share = (time_gps_s - before_s) / (after_s - before_s)
    east, north, up = sight[:, 0] + share * (sight[:, 1] - sight[:, 0])
    azimuth_deg = np.degrees(np.arctan2(east, north)) % 360.0
    return azimuth_deg, np.degrees(np.arctan2(up, np.hypot(east, north)))
