"""What every model of the disturbed regions answers for a set of pierce points."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Ints, run_starts
from processing.geometry.timescale import HOUR_S
from processing.indices.table import WINDOW_S, RteciTable
from processing.levels import Levels, RteciSettings

# A backstop: no model answers this long after its last data. Callers may be stricter.
MAX_AGE_S = 2 * HOUR_S


@dataclass(frozen=True, eq=False)
class Estimate:
    """One value per point asked for. Away from data the level is UNKNOWN and the rest NaN."""

    level: Levels  # always the class of `rteci_tecu_s`
    rteci_tecu_s: Floats
    p_active: Floats  # that a five-minute window is moderate or high; NaN if the method has none
    p_high: Floats


class Model(Protocol):
    """The boundaries, the nowcast or the forecast."""

    @property
    def settings(self) -> RteciSettings: ...

    def at(
        self,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        time_gps_s: ArrayLike,
        elevation_deg: ArrayLike | None = None,
        azimuth_deg: ArrayLike | None = None,
    ) -> Estimate:
        """The estimate at geographic pierce points, for rays with these angles at the station.

        The arguments broadcast.
        """

    def to_bytes(self) -> bytes: ...


def middles_gps_s(table: RteciTable) -> Floats:
    """The times that the rows' pierce points stand for."""
    return table.time_gps_s + WINDOW_S / 2


def station_numbers(table: RteciTable) -> tuple[list[str], Ints]:
    """The stations' codes in order, and each row's place among them."""
    starts = run_starts(table.station)  # rows come in runs, and sorting text is slow
    codes, number = np.unique(table.station[starts], return_inverse=True)
    return codes.tolist(), number[np.cumsum(starts) - 1]


def mappable(table: RteciTable) -> RteciTable:
    """The rows that have a value, a time and a place."""
    total = table.rteci_tecu_s + table.time_gps_s + table.mag_lat_deg + table.mag_lon_deg
    usable = np.isfinite(total)
    return table if usable.all() else table.select(usable)


def ended_by(table: RteciTable, earliest_gps_s: float, end_gps_s: float) -> RteciTable:
    """The mappable windows that start at `earliest_gps_s` or later and are over by `end_gps_s`."""
    starts_gps_s = table.time_gps_s
    inside = (starts_gps_s >= earliest_gps_s) & (starts_gps_s + WINDOW_S <= end_gps_s)
    return mappable(table if inside.all() else table.select(inside))
