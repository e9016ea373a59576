"""RoTEC events: travelling disturbances, which hurt RTK while RTECI still reads quiet."""

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import run_starts
from processing.constants import L1_DELAY_M_PER_TECU
from processing.indices.rates import Groups
from processing.verdicts.kind import Claims, Kind
from processing.verdicts.kinds.rates import sweep_km_s
from processing.verdicts.readings import Readings

REACH_KM = 300.0  # a station this near looks through much the same sky

_MEAN_PER_STRONGEST = 0.5  # a wave shows best on the satellites that look along its fronts


def readings(
    station: ArrayLike,
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
    start_gps_s: ArrayLike,
    window_s: ArrayLike,
    satellite: ArrayLike,
    ipp_deg: tuple[ArrayLike, ArrayLike],
    sigma_tecu_min: ArrayLike,
    intensity: ArrayLike,
) -> Readings:
    """A row per event. The place is the station's."""
    return Readings.of(
        KIND.name,
        station,
        lat_deg,
        lon_deg,
        start_gps_s,
        [sigma_tecu_min, intensity],
        end_gps_s=np.add(start_gps_s, window_s),
        satellite=satellite,
        ipp_deg=ipp_deg,
    )


def claim(rows: Readings, systems: str) -> list[Claims]:
    """The strongest event of each window speaks."""
    windows = Groups(run_starts(rows.source, rows.time_gps_s))
    rows = rows.select(windows.least(-KIND.named(rows)["sigma_tecu_min"]))
    named = KIND.named(rows)
    per_km = (
        named["sigma_tecu_min"] / 60 * L1_DELAY_M_PER_TECU / sweep_km_s(rows) * _MEAN_PER_STRONGEST
    )
    return [Claims("rtk", "hints", REACH_KM, rows, named, per_km=per_km, lasts_s=900.0)]


KIND = Kind("rotec", ("sigma_tecu_min", "intensity"), claim)
