"""Writes a monitor's series as BiScEF, with the variables that the reader takes."""

import numpy as np

from processing.arrays import Floats, run_starts
from processing.formats.monitor import satellite_names
from processing.geometry.timescale import WEEK_S
from processing.slant import SlantSeries

_MINUTE_S = 60.0


def write_monitor(series: SlantSeries, start_gps_s: float, end_gps_s: float) -> bytes:
    """The minutes that end in [start, end). The series must reach a minute further back."""
    import netCDF4

    time_gps_s = series.time_gps_s
    rows = (time_gps_s >= start_gps_s) & (time_gps_s < end_gps_s)
    tec = {"TECtow_uncal": series.tec_tecu}
    if series.interval_s < _MINUTE_S:
        rows, tec = rows & (time_gps_s % _MINUTE_S == 0), _changes(series)
    lock_s = np.where(run_starts(series.arc), 0, np.nan) if series.lock_s is None else series.lock_s
    names, numbers = np.unique(satellite_names(np.arange(256.0)), return_index=True)
    columns = tec | {
        "GPSWeek": time_gps_s // WEEK_S,
        "TOW": time_gps_s % WEEK_S,
        "SVID": numbers[np.searchsorted(names, series.satellite)],
        "Azimuth": series.azimuth_deg,
        "Elevation": series.elevation_deg,
        "lockts1": lock_s,
        "S4s1": series.s4,
        "Phi60s1": series.sigma_phi_rad,
    }
    file = netCDF4.Dataset("monitor.nc", "w", memory=1)
    file.setncatts({"BiScEFVersion": "1.0", "ReceiverCode": series.site.code})
    if series.site.xyz_m:
        file.setncattr("ReceiverCoord", series.site.xyz_m)
    file.createDimension("row", int(rows.sum()))
    for name, values in columns.items():
        file.createVariable(name, "f8", "row")[:] = values[rows]
    return bytes(file.close())


def _changes(series: SlantSeries) -> dict[str, Floats]:
    """Over the quarters of the minute up to each row. Only the sum of each half is known."""
    follows = np.diff(series.time_gps_s, prepend=np.nan) == series.interval_s
    step = np.diff(series.tec_tecu, prepend=np.nan)
    second = np.where(follows & ~run_starts(series.satellite), step, np.nan) / 2
    first = np.roll(second, 1)
    return {"dTEC6045": first, "dTEC4530": first, "dTEC3015": second, "dTEC15tow": second}
