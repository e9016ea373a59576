"""The likely cause of a RoTEC event, judged from the shape of one station's RoTEC alone."""

import numpy as np

from processing.arrays import Bools, Floats, Ints, Strings, run_starts
from processing.geometry.sun import solar_zenith_deg
from processing.indices.rates import Groups
from processing.indices.rotec_samples import RotecSamples
from processing.tec.slips import satellite_clock_s
from processing.translation import gettext_noop

TRAVELLING = "travelling_disturbance"
NOISE_LIKE = "noise_like"
FLARE = "solar_flare"
CAUSES = {
    TRAVELLING: gettext_noop("Travelling disturbance"),
    NOISE_LIKE: gettext_noop("Noise-like"),
    FLARE: gettext_noop("Solar flare"),
}

# Neighbouring samples of a wave correlate this well once its period is eight samples or more.
_WAVE_CORRELATION = 0.7
# The strongest travelling disturbance that GALOCAD found at Brussels reached 1.5 TECU/min.
_STRONGEST_WAVE_TECU_MIN = 2.0

# Irregularities this strong, on this many satellites within this time, make the sky a stormy one.
_STORMY_TECU_MIN = 0.2
_STORMY_SATELLITES = 2
_STORMY_WITHIN_S = 3600

_SUNLIT_ZENITH_DEG = 90.0
_FEWEST_SUNLIT = 3
_RISE_S = 120
_RISE_TECU_MIN = 0.2
_RISING_SHARE = 0.8
_COMPARED_S = 300  # either side of the rise
_UNSHARED_PART = 0.4
_FLARE_LASTS_S = 900


def likely_causes(
    samples: RotecSamples, windows: Groups, sigma_tecu_min: Floats, peak_tecu_min: Floats
) -> Strings:
    """A cause for each window of samples, whether or not it holds an event."""
    adjacent = np.diff(samples.time_gps_s, prepend=np.nan) == samples.elapsed_s
    adjacent[windows.first] = False
    change = np.where(adjacent, np.diff(samples.rotec_tecu_min, prepend=np.nan), np.nan)
    # The mean squared change is 2 sigma^2 (1 - correlation).
    smooth = windows.mean(change**2) <= 2 * sigma_tecu_min**2 * (1 - _WAVE_CORRELATION)
    wave = smooth & (peak_tecu_min <= _STRONGEST_WAVE_TECU_MIN)
    flare = np.zeros(len(wave), dtype=bool)
    if len(rows := _near_rises(samples)):
        flare[windows.of_row[rows[_in_flare(samples.select(rows))]]] = True
    wave &= ~_in_storm(samples, windows, ~wave & ~flare & (sigma_tecu_min > _STORMY_TECU_MIN))
    return np.select([flare, wave], [FLARE, TRAVELLING], NOISE_LIKE)


def _in_storm(samples: RotecSamples, windows: Groups, rough: Bools) -> Bools:
    """A storm's blobs and slopes are smooth for a quarter of an hour too, but never come alone."""
    time_gps_s, satellite = windows.mean(samples.time_gps_s), samples.satellite[windows.first]
    satellites = np.zeros(len(rough), int)
    for name in np.unique(satellite[rough]):
        own_gps_s = time_gps_s[rough & (satellite == name)]
        first = np.searchsorted(own_gps_s, time_gps_s - _STORMY_WITHIN_S)
        satellites += np.searchsorted(own_gps_s, time_gps_s + _STORMY_WITHIN_S, "right") > first
    return satellites >= _STORMY_SATELLITES


def _near_rises(samples: RotecSamples) -> Ints:
    """The rows around the times at which enough satellites rose, sunlit or not. They are few."""
    rotec_tecu_min, time_gps_s = samples.rotec_tecu_min, samples.time_gps_s
    if len(rows := np.flatnonzero(rotec_tecu_min > _RISE_TECU_MIN)):
        clock_s = satellite_clock_s(samples.satellite, time_gps_s)
        earlier = np.searchsorted(clock_s, clock_s[rows] - _RISE_S)
        rows = rows[rotec_tecu_min[rows] - rotec_tecu_min[earlier] > _RISE_TECU_MIN]
    times_gps_s, rising = np.unique(time_gps_s[rows], return_counts=True)
    if not len(rises_gps_s := times_gps_s[rising >= _FEWEST_SUNLIT]):
        return rows[:0]
    first = np.searchsorted(rises_gps_s, time_gps_s - _FLARE_LASTS_S)
    return np.flatnonzero(np.searchsorted(rises_gps_s, time_gps_s + _COMPARED_S, "right") > first)


def _in_flare(samples: RotecSamples) -> Bools:
    """The sunlit samples in the minutes after all sunlit satellites jumped together."""
    time_gps_s = samples.time_gps_s
    zenith_deg = solar_zenith_deg(samples.ipp_lat_deg, samples.ipp_lon_deg, time_gps_s)
    sunlit = zenith_deg < _SUNLIT_ZENITH_DEG
    inside = np.zeros(len(samples), dtype=bool)
    for rise_gps_s in _common_rises_gps_s(samples, sunlit):
        near = samples.select(sunlit & (np.abs(time_gps_s - rise_gps_s) <= _COMPARED_S))
        if _move_as_one(near):
            inside |= (time_gps_s >= rise_gps_s) & (time_gps_s <= rise_gps_s + _FLARE_LASTS_S)
    return inside & sunlit


def _common_rises_gps_s(samples: RotecSamples, sunlit: Bools) -> Floats:
    clock_s = satellite_clock_s(samples.satellite, samples.time_gps_s)
    earlier = np.searchsorted(clock_s, clock_s - _RISE_S)
    rows = np.flatnonzero(sunlit & (clock_s[earlier] == clock_s - _RISE_S))
    rose = samples.rotec_tecu_min[rows] - samples.rotec_tecu_min[earlier[rows]] > _RISE_TECU_MIN
    rose &= samples.rotec_tecu_min[rows] > _RISE_TECU_MIN
    times_gps_s, epoch = np.unique(samples.time_gps_s[rows], return_inverse=True)
    rising, seen = np.bincount(epoch, rose), np.bincount(epoch)
    return times_gps_s[(rising >= _FEWEST_SUNLIT) & (rising >= _RISING_SHARE * seen)]


def _move_as_one(samples: RotecSamples) -> bool:
    """In a storm satellites rise together by chance, but then each goes its own way."""
    satellites = Groups(run_starts(samples.satellite))
    values = samples.rotec_tecu_min - satellites.mean(samples.rotec_tecu_min)[satellites.of_row]
    _, epoch = np.unique(samples.time_gps_s, return_inverse=True)
    count = np.bincount(epoch)[epoch]
    with np.errstate(invalid="ignore", divide="ignore"):
        others = (np.bincount(epoch, values)[epoch] - values) / (count - 1)
    unshared = np.sqrt(satellites.mean((values - others) ** 2))
    size = np.sqrt(satellites.mean(values**2))
    return bool(np.mean(unshared < _UNSHARED_PART * size) > 0.5)
