"""Equatorial plasma bubbles: ragged troughs of TEC that drift eastward after sunset."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Floats
from processing.geometry.magnetic import to_magnetic
from processing.geometry.sun import solar_zenith_deg
from processing.structures.movers import Mover, axes, place_of
from processing.structures.paths import Paths, paths_of, without_trend
from processing.verdicts.readings import Readings

HISTORY_MINUTES = 120

_BELT_DEG = 25.0  # of magnetic latitude
_DARK_ZENITH_DEG = 95.0
_DEPTH_TECU = 5.0
_RIM_MINUTES = 30
_RAGGED_TECU_MIN = 0.3  # the evening's own decay is as deep, but smooth
_RECENT_MINUTES = 15
_APART_KM = 100.0  # troughs closer than this are one bubble
_LEAST_WIDTH_KM = 50.0

_SPEEDS_M_S = np.geomspace(35, 300, 28)
_HEADINGS_DEG = np.arange(50.0, 131.0, 10.0)  # magnetic east, and a bubble's own tilt
_BIN_KM = 10.0
_MOST_PATHS = 40
_LEAST_CORRELATION = 0.25
_LEAST_PAIRS = 100
_LEAST_ERROR = 0.2  # of the speed


@dataclass(frozen=True)
class Drift:
    heading_deg: float
    speed_m_s: float
    error_m_s: float
    measured: bool = True


USUAL_DRIFT = Drift(90.0, 125.0, 75.0, measured=False)  # 50 to 200 m/s


def find_bubbles(rows: Readings, origin: tuple[float, float], time_gps_s: float) -> list[Mover]:
    """Those that the ripples of stations around `origin` showed in the last quarter of an hour."""
    in_belt = abs(to_magnetic(*origin, time_gps_s)[0]) <= _BELT_DEG
    if not in_belt or solar_zenith_deg(*origin, time_gps_s) < _DARK_ZENITH_DEG:
        return []
    paths = paths_of(rows, origin, time_gps_s, HISTORY_MINUTES)
    if not len(paths):
        return []
    depth_tecu = depths_tecu(paths.rate_tecu_min)
    path, minute = np.nonzero(depth_tecu[:, -_RECENT_MINUTES:])
    if not len(path):
        return []
    minute -= _RECENT_MINUTES
    drift = measure_drift(paths.select(np.flatnonzero(depth_tecu.any(axis=1))))
    turned = axes(drift.heading_deg)
    ahead_km, aside_km = turned @ paths.place_km[path, minute].T
    ahead_km -= drift.speed_m_s * 0.06 * (minute + 0.5)  # carried on to the time asked
    order = np.argsort(ahead_km)
    found = []
    for own in np.split(order, np.flatnonzero(np.diff(ahead_km[order]) > _APART_KM) + 1):
        back_km, front_km = ahead_km[own[[0, -1]]]
        middle_km = np.array([(back_km + front_km) / 2, aside_km[own].mean()]) @ turned
        found.append(
            Mover(
                "bubble",
                *place_of(*origin, middle_km),
                time_gps_s,
                drift.heading_deg,
                drift.speed_m_s,
                drift.error_m_s,
                max(float(front_km - back_km), _LEAST_WIDTH_KM),
                float(depth_tecu[path[own], minute[own]].max()),
                drift.measured,
            )
        )
    return found


def depths_tecu(rate_tecu_min: Floats) -> Floats:
    """How far TEC lies below its highest of the half hour before, where that is a bubble; or 0."""

    def trailing(values: Floats, minutes: int) -> Floats:
        return sliding_window_view(np.pad(values, ((0, 0), (minutes - 1, 0))), minutes, axis=1)

    tec_tecu = np.nancumsum(rate_tecu_min, axis=1)
    depth_tecu = trailing(tec_tecu, _RIM_MINUTES).max(axis=2) - tec_tecu
    change = np.nan_to_num(np.diff(rate_tecu_min, prepend=np.nan))
    ragged = np.sqrt(trailing(change**2 / 2, 10).mean(axis=2)) >= _RAGGED_TECU_MIN
    return np.where(ragged & (depth_tecu >= _DEPTH_TECU) & ~np.isnan(rate_tecu_min), depth_tecu, 0)


def measure_drift(paths: Paths) -> Drift:
    """The motion under which different lines of sight saw the same profile.

    A frozen pattern is a function of x = r·n - v t alone. For each heading n and speed v, every
    path's TEC is put in bins of x, and the products of different paths are summed. The error is
    twice the jackknife's, with each path left out in turn.
    """
    paths = paths.select(np.argsort(np.isnan(paths.rate_tecu_min).sum(axis=1))[:_MOST_PATHS])
    known = np.isfinite(paths.rate_tecu_min)
    tec = without_trend(np.where(known, np.nancumsum(paths.rate_tecu_min, axis=1), np.nan), 2)
    path, minute = np.nonzero(np.isfinite(tec))
    count = len(np.unique(path))
    if count < 3:
        return USUAL_DRIFT
    values = tec[path, minute]
    values /= np.sqrt(np.bincount(path, values**2)[path] / np.bincount(path)[path]) + 1e-9
    trials = [(heading, speed) for heading in _HEADINGS_DEG for speed in _SPEEDS_M_S]
    # By trial and path: the sum of its products with all other paths, and their number.
    products, pairs = np.zeros((2, len(trials), len(paths)))
    place_km = paths.place_km[path, minute]
    for trial, (heading_deg, speed_m_s) in enumerate(trials):
        x_km = place_km @ axes(heading_deg)[0] - speed_m_s * 0.06 * minute
        bins = ((x_km - x_km.min()) // _BIN_KM).astype(int)
        cell, size = bins * len(paths) + path, (bins.max() + 1) * len(paths)
        samples = np.bincount(cell, minlength=size).reshape(-1, len(paths))
        mean = np.bincount(cell, values, size).reshape(samples.shape) / np.maximum(samples, 1)
        for sums, each in ((products, mean), (pairs, (samples > 0) * 1.0)):
            sums[trial] = each.sum(axis=1) @ each - (each**2).sum(axis=0)
    total, number = products.sum(axis=1) / 2, pairs.sum(axis=1) / 2
    best = int(np.argmax(total / np.sqrt(number + 1)))
    heading_deg, speed_m_s = trials[best]
    others = (total[:, None] - products) / np.sqrt(number[:, None] - pairs + 1)
    speeds_m_s = np.array(trials)[others.argmax(axis=0)[np.unique(path)], 1]
    error_m_s = max(2 * np.sqrt(count - 1) * speeds_m_s.std(), _LEAST_ERROR * speed_m_s)
    is_sound = (
        number[best] >= _LEAST_PAIRS
        and total[best] >= _LEAST_CORRELATION * number[best]
        and _SPEEDS_M_S[0] < speed_m_s < _SPEEDS_M_S[-1]
        and error_m_s < USUAL_DRIFT.error_m_s
    )
    return (
        Drift(float(heading_deg), float(speed_m_s), float(error_m_s)) if is_sound else USUAL_DRIFT
    )
