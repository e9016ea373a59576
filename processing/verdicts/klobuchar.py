"""The ionosphere model that GPS broadcasts (IS-GPS-200), whose angles are in semicircles."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.constants import SPEED_OF_LIGHT_M_S
from processing.content import Content
from processing.geometry.ephemerides import Navigation
from processing.geometry.timescale import DAY_S

# Those of 2004-01-01, a middling day, which RTKLIB also assumes when a file has none.
STAND_IN = (1.118e-8, -7.451e-9, -5.961e-8, 1.192e-7, 1.167e5, -2.294e5, -1.311e5, 1.049e6)


def klobuchar_m(
    terms: ArrayLike,
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
    azimuth_deg: ArrayLike,
    elevation_deg: ArrayLike,
    time_gps_s: ArrayLike,
) -> Floats:
    """The slant L1 delay. `terms` is four alphas and four betas, shaped (8,) or (n, 8)."""
    elevation, azimuth = np.divide(elevation_deg, 180), np.radians(azimuth_deg)
    arc = 0.0137 / (elevation + 0.11) - 0.022
    lat = np.clip(np.divide(lat_deg, 180) + arc * np.cos(azimuth), -0.416, 0.416)
    lon = np.divide(lon_deg, 180) + arc * np.sin(azimuth) / np.cos(np.pi * lat)
    magnetic = lat + 0.064 * np.cos(np.pi * (lon - 1.617))
    a0, a1, a2, a3, b0, b1, b2, b3 = np.moveaxis(np.asarray(terms), -1, 0)
    amplitude_s = np.maximum(a0 + magnetic * (a1 + magnetic * (a2 + magnetic * a3)), 0.0)
    period_s = np.maximum(b0 + magnetic * (b1 + magnetic * (b2 + magnetic * b3)), 72_000.0)
    phase = 2 * np.pi * ((43_200 * lon + np.asarray(time_gps_s, float)) % DAY_S - 50_400) / period_s
    day = np.where(np.abs(phase) < 1.57, 1 - phase**2 / 2 + (phase**2) ** 2 / 24, 0.0)
    return SPEED_OF_LIGHT_M_S * (1 + 16 * (0.53 - elevation) ** 3) * (5e-9 + amplitude_s * day)


def terms_at(contents: Iterable[Content], time_gps_s: Floats) -> Floats:
    """Shaped (n, 8): the set that was in force, else the first one known, else `STAND_IN`.

    A header's set counts from the start of the day that holds most of its file's records.
    """
    sets = []
    for item in contents:
        if isinstance(item, Navigation) and item.klobuchar:
            day_gps_s = item.middle_gps_s // DAY_S * DAY_S
            sets += [(day_gps_s if np.isnan(t) else t, *terms) for t, *terms in item.klobuchar]
    table = np.array(sorted(sets) or [(0.0, *STAND_IN)])
    return table[np.maximum(np.searchsorted(table[:, 0], time_gps_s, side="right") - 1, 0), 1:]


def broadcast_delay_m(
    contents: Iterable[Content],
    lat_deg: float,
    lon_deg: float,
    azimuth_deg: Floats,
    elevation_deg: Floats,
    time_gps_s: Floats,
) -> Floats:
    """The slant L1 delay that a receiver with these navigation files corrects for."""
    terms = terms_at(contents, time_gps_s)
    return klobuchar_m(terms, lat_deg, lon_deg, azimuth_deg, elevation_deg, time_gps_s)
