"""A network's hourly I95 index: the 95th percentile of its L1 gradients."""

import numpy as np
from numpy.typing import ArrayLike

from processing.geometry.timescale import HOUR_S
from processing.verdicts.kind import Claims, Kind
from processing.verdicts.readings import Readings

REACH_KM = 300.0

_MEAN_PER_95TH = 0.8 / 1.96  # of the size of a Gaussian value


def readings(
    name: str, lat_deg: float, lon_deg: float, hour_gps_s: ArrayLike, i95_ppm: ArrayLike
) -> Readings:
    """The place is the middle of the network's baselines."""
    end_gps_s = np.add(hour_gps_s, HOUR_S)
    return Readings.of(
        KIND.name, name, lat_deg, lon_deg, hour_gps_s, [i95_ppm], end_gps_s=end_gps_s
    )


def claim(rows: Readings, systems: str) -> list[Claims]:
    named = KIND.named(rows)
    per_km = named["i95_ppm"] / 1000 * _MEAN_PER_95TH
    return [Claims("rtk", "hints", REACH_KM, rows, named, per_km=per_km)]


KIND = Kind("i95", ("i95_ppm",), claim)
