"""A baseline's quarter-hours: the double-difference residuals that an RTK rover must live with."""

import numpy as np

from processing.baselines.quarter_hours import QuarterHours
from processing.baselines.settings import QUARTER_HOUR_S
from processing.levels import Levels
from processing.verdicts.kind import Claims, Kind
from processing.verdicts.readings import Readings

REACH_KM = 150.0

_L1_PER_RESIDUAL = 1.546  # metres of L1 delay in a metre of L1 less L2


def readings(
    name: str,
    lat_deg: float,
    lon_deg: float,
    length_km: float,
    quarters: QuarterHours,
    levels: Levels,
    data_end_gps_s: np.ndarray | None = None,
) -> Readings:
    """The place is the baseline's middle; `levels` are those of `baselines.nominal.judge`."""
    figures = [
        length_km,
        quarters.mean_abs_mm,
        quarters.peak_l1_cycles,
        quarters.troposphere_mm,
        quarters.fixed / np.maximum(quarters.possible, 1),
        levels,
    ]
    end_gps_s = quarters.time_gps_s + QUARTER_HOUR_S if data_end_gps_s is None else data_end_gps_s
    return Readings.of(
        KIND.name, name, lat_deg, lon_deg, quarters.time_gps_s, figures, end_gps_s=end_gps_s
    )


def claim(rows: Readings, systems: str) -> list[Claims]:
    named = KIND.named(rows)
    length_km = named["length_km"]
    per_km = named["mean_abs_mm"] / 1000 * _L1_PER_RESIDUAL / length_km
    return [Claims("rtk", "measures", REACH_KM, rows, named, per_km=per_km, base_km=length_km)]


KIND = Kind(
    "baseline",
    ("length_km", "mean_abs_mm", "peak_l1_cycles", "troposphere_mm", "fixed_share", "level"),
    claim,
)
