"""A baseline's quarter-hours: the double-difference residuals that an RTK rover must live with."""

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.baselines.i95 import MIN_I95_LENGTH_KM
from processing.baselines.quarter_hours import QuarterHours
from processing.baselines.residuals import RESIDUAL_PER_L1_DELAY
from processing.baselines.settings import QUARTER_HOUR_S
from processing.levels import Level, Levels
from processing.verdicts.filters import rtk_gradient
from processing.verdicts.kind import Claims, Kind, Role
from processing.verdicts.kinds.rates import DGPS_PER_GRADIENT
from processing.verdicts.readings import Readings
from processing.verdicts.uses import USES

REACH_KM = 150.0
WEATHER_REACH_KM = 50.0

# What multipath gives at any length.
_NOISE_MM = 4.0
_TROPOSPHERE_NOISE_MM = 7.0
_MEAN_PER_RMS = 0.8
_JUST_OVER = 1.05  # so that a distance typed as 20 km still stands for 20.2 km


def readings(
    name: str,
    lat_deg: float,
    lon_deg: float,
    length_km: float,
    quarters: QuarterHours,
    levels: Levels,
    data_end_gps_s: Floats | None = None,
) -> Readings:
    """The place is the baseline's middle; `levels` are those of `baselines.nominal.judge`."""
    figures: list[ArrayLike] = [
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
    """A quarter-hour that is too incomplete to have a level claims nothing."""
    short = KIND.named(rows)["length_km"] < MIN_I95_LENGTH_KM
    # On a short baseline multipath hides a gradient that would matter on a longer one.
    return [*_claims(rows.select(~short), "measures"), *_claims(rows.select(short), "estimates")]


def _claims(rows: Readings, role: Role) -> list[Claims]:
    if not len(rows):
        return []
    named, rtk = KIND.named(rows), USES["rtk"]
    length_km, level = named["length_km"], named["level"]
    known = np.where(level == Level.UNKNOWN, np.nan, 1.0)
    delay_m = _less_noise_m(named["mean_abs_mm"], _NOISE_MM) / RESIDUAL_PER_L1_DELAY * known
    # At the baseline's own length, the verdict is never milder than the baseline's page.
    least_m = np.select([level == Level.HIGH, level == Level.MODERATE], [rtk.high, rtk.moderate])
    borne_m = np.maximum(rtk_gradient(rows, delay_m), least_m * _JUST_OVER)
    wet_m = _less_noise_m(named["troposphere_mm"], _TROPOSPHERE_NOISE_MM) * _MEAN_PER_RMS
    shown = {"length_km": length_km, "gradient_mm_km": 1000 * delay_m / length_km}
    wet = {"length_km": length_km, "troposphere_mm": named["troposphere_mm"]}
    return [
        Claims("rtk", role, REACH_KM, rows, shown, per_km=borne_m / length_km, base_km=length_km),
        Claims(
            "rtk",
            "warns",
            WEATHER_REACH_KM,
            rows,
            wet,
            per_km=wet_m / length_km,
            cause="troposphere",
        ),
        Claims(
            "dgps",
            "hints",
            REACH_KM,
            rows,
            shown,
            per_km=DGPS_PER_GRADIENT * delay_m / np.maximum(length_km, MIN_I95_LENGTH_KM),
        ),
    ]


def _less_noise_m(size_mm: Floats, noise_mm: float) -> Floats:
    return np.sqrt(np.maximum(size_mm**2 - noise_mm**2, 0.0)) / 1000


KIND = Kind(
    "baseline",
    ("length_km", "mean_abs_mm", "peak_l1_cycles", "troposphere_mm", "fixed_share", "level"),
    claim,
)
