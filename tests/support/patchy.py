"""A network under patches of a known shape, a new sky each hour."""

import numpy as np

from processing.geometry.magnetic import to_magnetic
from processing.geometry.pierce import pierce_point
from processing.indices.table import RteciTable
from tests.support.fields import rows

CODES = tuple(f"P{k:03}" for k in range(8))
# The patches' sizes in km, to the north and to the east. The shipped kernels are long eastward.
STRIPES, SMOOTH = (900, 130), (3000, 3000)


def patchy_hour(start_gps_s, size_km, level_tecu_s=0.005):
    chance = np.random.default_rng(int(start_gps_s))
    places = np.array([np.tile([64.0, 68.0], 4), np.repeat([4.0, 12, 20, 28], 2)])[..., None, None]
    azimuth_deg, elevation_deg = chance.uniform((0, 25), (360, 80), (30, 2)).T
    pierced = pierce_point(*places, azimuth_deg, elevation_deg, 350)
    lat_deg, lon_deg = to_magnetic(*pierced, start_gps_s)
    waves = chance.normal(0, 1, (2, 30)) / np.array(size_km)[:, None]
    phases = 111 * lat_deg[..., None] * waves[0] + 47 * lon_deg[..., None] * waves[1]
    sky = np.cos(phases + chance.uniform(0, 7, 30)).sum(axis=-1) / np.sqrt(15)
    return rows(
        *pierced,
        start_gps_s + np.arange(0, 3600, 600)[:, None],
        level_tecu_s * np.exp(0.8 * sky + chance.normal(0, 0.2, (len(CODES), 6, 30))),
        station=np.array(CODES)[:, None, None],
        satellite=np.array([f"G{k:02}" for k in range(1, 31)]),
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        interval_s=30.0,
    )


def patchy_days(first_gps_s, sizes_km, **more):
    """An hour on each day."""
    hours = (patchy_hour(first_gps_s + 86400 * k, size, **more) for k, size in enumerate(sizes_km))
    return RteciTable.concatenate(list(hours))
