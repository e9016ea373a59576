"""How rough the sky usually is at a place and time, from a few terms of physical form.

Roughness is ln(an hour's mean RTECI / the moderate threshold). Its usual value is the sum of
`TERMS`, each times a weight that is fitted. The shapes are not fitted.
"""

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.geometry.sun import local_time_h, solar_zenith_deg, subsolar_point
from processing.geometry.timescale import DAY_S, from_datetime64
from processing.planning.aacgm import aacgm_local_time_h, magnetic_equator, to_aacgm

TERMS = (
    *("base", "oval", "oval_night", "oval_kp", "cap", "cusp", "winter", "daylight", "bubbles"),
    "solar_cycle",
)
USUAL_KP = 2.0

_TILT_DEG = 23.44
_SOLAR_MINIMUM_GPS_S = float(from_datetime64("2019-12-01"))
_CYCLE_S = 11 * 365.25 * DAY_S


def sigmoid(x: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(x / 2)


def terms(lat_deg: ArrayLike, lon_deg: ArrayLike, time_gps_s: ArrayLike, kp: ArrayLike) -> Floats:
    """Shaped (..., TERMS). The arguments broadcast."""
    lat, lon, time, kps = np.broadcast_arrays(lat_deg, lon_deg, time_gps_s, kp)
    mag_lat_deg, mag_lon_deg = to_aacgm(lat, lon, time)
    # Substorms break out an hour before magnetic midnight.
    night = (1 + np.cos((aacgm_local_time_h(mag_lon_deg, time) - 23) * np.pi / 12)) / 2
    # NOAA's edge for the night side; by day the oval lies nearer the pole.
    oval = sigmoid((np.abs(mag_lat_deg) - (66 - 2 * kps + 5 * (1 - night))) / 4)
    cap = sigmoid((np.abs(mag_lat_deg) - 72) / 2.5)
    winter = -np.sign(mag_lat_deg) * subsolar_point(time)[0] / _TILT_DEG
    equatorial = bubbles(lat, lon, time)
    cycle = -np.cos(2 * np.pi * (time - _SOLAR_MINIMUM_GPS_S) / _CYCLE_S)
    columns = (
        np.ones(lat.shape),
        oval,
        oval * night,
        oval * (kps - USUAL_KP) / 3,
        cap,
        cap * (1 - night),
        cap * winter,  # sunlight smooths the polar cap's patches away
        daylight(lat, lon, time),
        equatorial,
        cycle * (oval + equatorial),  # more plasma gives larger irregularities
    )
    return np.stack(columns, axis=-1)


def daylight(lat_deg: ArrayLike, lon_deg: ArrayLike, time_gps_s: ArrayLike) -> Floats:
    """From 0 to 1: the sun's height two hours before, since the layer lags behind it."""
    zenith_deg = solar_zenith_deg(lat_deg, lon_deg, np.asarray(time_gps_s) - 7200)
    return np.maximum(np.cos(np.radians(zenith_deg)), 0)


def bubbles(lat_deg: ArrayLike, lon_deg: ArrayLike, time_gps_s: ArrayLike) -> Floats:
    """From 0 to 1: how much a place, hour and season favour equatorial plasma bubbles.

    They rise after sunset within about 20° of the magnetic equator, most often in the months when
    the sun sets at both ends of a field line at once: when the terminator, whose bearing at dusk
    is the sun's declination, lies along the magnetic meridian (Tsunoda 1985).
    """
    equator_deg, declination_deg = magnetic_equator(lon_deg, time_gps_s)
    belt = sigmoid((19 - np.abs(np.asarray(lat_deg) - equator_deg)) / 2.5)
    after_dusk_h = (local_time_h(lon_deg, time_gps_s) - 6) % 24 - 12
    evening = sigmoid((after_dusk_h - 1.5) / 0.4) * sigmoid((7 - after_dusk_h) / 1.0)
    askew_deg = subsolar_point(time_gps_s)[0] - declination_deg
    return belt * evening * (0.15 + 0.85 * np.exp(-((askew_deg / 20) ** 2)))
