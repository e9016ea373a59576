"""Travelling waves: their heading and speed, from the lags between neighbouring stations."""

import numpy as np

from processing.arrays import Floats
from processing.structures.movers import Mover, axes, place_of
from processing.structures.paths import Paths, paths_of, without_trend
from processing.verdicts.readings import Readings

_MINUTES = 45
_LEAST_MINUTES = 20
_LONGEST_LAG_MINUTES = 12
_LEAST_CORRELATION = 0.8
_WEAKEST_TECU_MIN = 0.06
_STRONGEST_TECU_MIN = 2.0  # as for RoTEC's causes
_PULSE_KURTOSIS = 3.0  # a sine has 1.5; a wall is one pulse, and has far more
_SPEEDS_M_S = (30.0, 1000.0)
_AGREE_DEG = 25.0
_LEAST_ERROR = 0.2  # of the speed
_LEAST_WIDTH_KM = 150.0


def find_waves(rows: Readings, origin: tuple[float, float], time_gps_s: float) -> list[Mover]:
    """At most one train, on whose heading two satellites and most of those that show one agree."""
    if len(np.unique(rows.source)) < 3:
        return []
    paths = paths_of(rows, origin, time_gps_s, _MINUTES)
    paths = paths.select(np.isfinite(paths.rate_tecu_min).sum(axis=1) >= _LEAST_MINUTES)
    paths = paths.select(np.flatnonzero(np.isfinite(paths.rate_tecu_min[:, -10:]).any(axis=1)))
    views = [_view(paths.select(paths.satellite == name)) for name in np.unique(paths.satellite)]
    seen = np.reshape([each for each in views if each is not None], (-1, 5))
    if len(seen) < 2:
        return []
    speeds_m_s = np.hypot(*seen[:, :2].T)
    toward = seen[:, :2] / speeds_m_s[:, None]
    alike = toward @ toward.T >= np.cos(np.radians(_AGREE_DEG))
    agreed = alike[alike.sum(axis=1).argmax()]
    if agreed.sum() <= len(seen) / 2:
        return []
    heading_deg = float(np.degrees(np.arctan2(*toward[agreed].mean(axis=0))) % 360)
    speed_m_s = float(np.median(speeds_m_s[agreed]))
    ahead_km, aside_km = axes(heading_deg) @ seen[agreed, 2:4].T
    middle_km = np.array([(ahead_km.min() + ahead_km.max()) / 2, aside_km.mean()])
    return [
        Mover(
            "wave",
            *place_of(*origin, middle_km @ axes(heading_deg)),
            time_gps_s,
            heading_deg,
            speed_m_s,
            max(2 * float(speeds_m_s[agreed].std()), _LEAST_ERROR * speed_m_s),
            max(float(np.ptp(ahead_km)), _LEAST_WIDTH_KM),
            float(np.median(seen[agreed, 4])),
        )
    ]


def _view(paths: Paths) -> Floats | None:
    """One satellite's: velocity east and north in m/s, pierce point in km, and strength.

    The lags fit lag = s·r. The lines of sight move at u themselves, so v = 1 / |s| + u·s / |s|.
    """
    rate = without_trend(paths.rate_tecu_min, 1)
    if len(paths) < 3 or np.nanmax(np.abs(rate)) > _STRONGEST_TECU_MIN:
        return None
    strength = np.nanstd(rate)
    if strength < _WEAKEST_TECU_MIN or np.nanmean(rate**4) > _PULSE_KURTOSIS * strength**4:
        return None
    minutes = np.flatnonzero(np.isfinite(rate).any(axis=0))
    place_km = paths.place_km[:, minutes[len(minutes) // 2]]
    centre = np.linalg.norm(place_km - place_km.mean(axis=0), axis=1).argmin()
    lags_min = np.array([_lag_min(rate[centre], each) for each in rate])
    if (known := np.isfinite(lags_min)).sum() < 3:
        return None
    lags_min, place_km = (each[known] - each[known].mean(axis=0) for each in (lags_min, place_km))
    slowness, _, _, extent_km = np.linalg.lstsq(place_km, lags_min)
    misfit_min = np.abs(lags_min - place_km @ slowness).max()
    if extent_km[1] < 0.15 * extent_km[0] or misfit_min >= 0.2 * np.ptp(lags_min):
        return None
    pace = np.linalg.norm(slowness)
    first_km, last_km = paths.place_km[centre, minutes[[0, -1]]]
    own_km_min = (last_km - first_km) / np.ptp(minutes)
    speed_m_s = (1 + own_km_min @ slowness) / pace / 0.06
    if not _SPEEDS_M_S[0] <= abs(speed_m_s) <= _SPEEDS_M_S[1]:
        return None
    return np.array([*(speed_m_s * slowness / pace), *last_km, strength])


def _lag_min(first: Floats, second: Floats) -> float:
    """How much later the second shows the same: the peak of correlation nearest to no lag."""
    lags = np.arange(-_LONGEST_LAG_MINUTES, _LONGEST_LAG_MINUTES + 1)
    padded = np.pad(second, _LONGEST_LAG_MINUTES, constant_values=np.nan)
    shifted = np.lib.stride_tricks.sliding_window_view(padded, len(first))
    both = np.isfinite(shifted + first)
    one, other = np.where(both, first, 0), np.where(both, shifted, 0)
    r = (one * other).sum(axis=1) / np.sqrt((one**2).sum(axis=1) * (other**2).sum(axis=1) + 1e-30)
    before, at, after = r[:-2], r[1:-1], r[2:]
    enough = both.sum(axis=1)[1:-1] >= _LEAST_MINUTES / 2
    peaks = np.flatnonzero((at > before) & (at >= after) & (at >= _LEAST_CORRELATION) & enough)
    if not len(peaks):
        return np.nan
    k = peaks[np.abs(lags[1:-1][peaks]).argmin()]
    return float(lags[k + 1] + (before[k] - after[k]) / (2 * (before[k] - 2 * at[k] + after[k])))
