"""The rate of vertical TEC, from which RTECI and RoTEC are both made."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints, Table, after, run_starts
from processing.errors import MissingPositionError
from processing.geometry.pierce import slant_to_vertical
from processing.slant import SlantSeries


@dataclass(frozen=True, eq=False, kw_only=True)
class Rates(Table):
    """A row per step between consecutive samples of an arc, stamped at the later sample."""

    row: Ints  # the later sample's row in the series
    time_gps_s: Floats
    elapsed_s: Floats
    rate_tecu_s: Floats


def vertical_rates(series: SlantSeries, shell_height_km: float, mask_deg: float) -> Rates:
    """The steps whose mean elevation reaches the mask, never across a slip or a gap."""
    elevation_deg = (series.elevation_deg[1:] + series.elevation_deg[:-1]) / 2
    change_tecu = np.diff(series.tec_tecu)
    usable = (np.diff(series.arc) == 0) & (elevation_deg >= mask_deg) & np.isfinite(change_tecu)
    earlier = np.flatnonzero(usable)
    time_gps_s = series.time_gps_s[earlier + 1]
    elapsed_s = time_gps_s - series.time_gps_s[earlier]
    to_vertical = slant_to_vertical(elevation_deg[earlier], shell_height_km)
    return Rates(
        row=earlier + 1,
        time_gps_s=time_gps_s,
        elapsed_s=elapsed_s,
        rate_tecu_s=change_tecu[earlier] / elapsed_s * to_vertical,
    )


def station_lat_lon(series: SlantSeries) -> tuple[float, float]:
    """The station's latitude and longitude in degrees, or the error that says it has none."""
    if series.site.geodetic is None:
        name = series.source or series.site.code
        raise MissingPositionError(f"{name}: the file does not give the station's position")
    return series.site.geodetic[:2]


class Groups:
    """Statistics over runs of rows, given where each run starts."""

    def __init__(self, starts: np.ndarray) -> None:
        self.first = starts.nonzero()[0]
        self.count = after(self.first, len(starts)) - self.first
        self.of_row = np.arange(len(self.first)).repeat(self.count)

    def sum(self, values: np.ndarray) -> Floats:
        return np.bincount(self.of_row, values, len(self.first)).astype(float, copy=False)

    def mean(self, values: Floats) -> Floats:
        """NaN is left out; a run of nothing else gives NaN."""
        known = np.isfinite(values)
        if known.all():
            return self.sum(values) / self.count
        if not known.any():
            return np.full(len(self.first), np.nan)
        with np.errstate(invalid="ignore"):
            return self.sum(np.where(known, values, 0.0)) / self.sum(known)

    def deviation(self, values: Floats) -> Floats:
        """The sample standard deviation; NaN for a run of one."""
        residuals = values - (self.sum(values) / self.count)[self.of_row]
        with np.errstate(invalid="ignore"):
            return np.sqrt(self.sum(residuals**2) / (self.count - 1))

    def least(self, values: Floats) -> Ints:
        """The row that holds each run's least value; the first of equals."""
        if not len(values):
            return self.first
        rows = np.flatnonzero(values == np.minimum.reduceat(values, self.first)[self.of_row])
        return rows[run_starts(self.of_row[rows])]
