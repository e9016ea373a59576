"""Walls and steep gradients: one satellite's delay differs greatly over a short distance."""

from numpy.typing import ArrayLike

from processing.verdicts.kind import Claims, Kind
from processing.verdicts.readings import Readings

# A wall moves at 100 to 500 m/s, so it covers this distance while its warning lasts.
REACH_KM = 500.0
LASTS_S = 1800.0


def readings(
    name: ArrayLike,
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
    time_gps_s: ArrayLike,
    slant_slope_mm_km: ArrayLike,
) -> Readings:
    """For walls, and for a baseline's assured slant gradients above its network's alert."""
    return Readings.of(KIND.name, name, lat_deg, lon_deg, time_gps_s, [slant_slope_mm_km])


def claim(rows: Readings, systems: str) -> list[Claims]:
    """A range error on one satellite moves a position by about as much."""
    named = KIND.named(rows)
    per_km = abs(named["slant_slope_mm_km"]) / 1000
    return [
        Claims(use, "warns", REACH_KM, rows, named, per_km=per_km, lasts_s=LASTS_S)
        for use in ("rtk", "dgps")
    ]


KIND = Kind("wall", ("slant_slope_mm_km",), claim)
