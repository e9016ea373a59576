"""How RTECI scales with the sampling, and how well it tells a ray's range error, on real days.

python -m benchmarks.sampling
"""

import numpy as np

import processing
from benchmarks.rteci import station_day
from processing.combine import thin
from processing.constants import L1_DELAY_M_PER_TECU
from processing.indices.correlation import compute_correlation, range_error_m
from processing.indices.rteci import compute_rteci
from processing.levels import DEFAULT_SETTINGS, THESIS_EXPECTATIONS
from processing.slant import SlantSeries

_DISTURBED = ("CHUR", "CRAR", "BAKE", "NYA1", "AMC2", "GARL", "BELE", "KOUG")
_CALM = ("BRUS", "BREW", "ALGO", "DELF", "AHUP")
_THRESHOLDS_TECU_S = DEFAULT_SETTINGS.moderate_tecu_s, DEFAULT_SETTINGS.high_tecu_s


def scaling(fast: SlantSeries, slow: SlantSeries) -> str:
    """The factors that give slow data as many windows over each threshold, and the counts."""
    tables = (compute_rteci(series) for series in (fast, slow))
    frames = (table.to_pandas().assign(scaled=table.rteci_30s_tecu_s) for table in tables)
    both = next(frames).merge(next(frames), on=["time", "satellite"])
    cells = []
    for limit in _THRESHOLDS_TECU_S:
        factor = limit / np.quantile(both.rteci_tecu_s_y, (both.scaled_x <= limit).mean())
        counts = (int((both[n] > limit).sum()) for n in ("scaled_x", "rteci_tecu_s_y", "scaled_y"))
        cells.append(f"factor {factor:.2f}, at 30 s, at 60 s, scaled: {tuple(counts)}")
    return "; high: ".join(cells)


def range_error_ratios(series: SlantSeries) -> np.ndarray:
    """Each whole hour's real amplitude over that from its index, and over that of its level."""
    hours = compute_correlation(series)
    frame = series.to_pandas()
    frame["time"] = frame.time.dt.floor("h")
    elevations = frame.groupby(["time", "satellite"]).elevation_deg.mean().reset_index()
    elevation_deg = hours.to_pandas().merge(elevations).elevation_deg.to_numpy()
    levels = hours.settings.classify(hours.mean_rteci_tecu_s)
    by_level_m = [THESIS_EXPECTATIONS[level].range_error_m for level in levels]
    told_m = np.array([range_error_m(hours.mean_rteci_tecu_s, elevation_deg), by_level_m])
    return hours.amplitude_tecu * L1_DELAY_M_PER_TECU / told_m


def main() -> None:
    ratios = []
    for code in (*_DISTURBED, *_CALM):
        obs, orbits = station_day(code)
        series = processing.load_series(obs, orbits, systems="G")
        ratios.append(range_error_ratios(series))
        print(f"{code}: real over told range error, median {np.median(ratios[-1][0]):.2f}")
        if code in _DISTURBED:
            slow = processing.load_series(thin(obs, 60), orbits, systems="G")
            print(f"      active: {scaling(series, slow)}")
    for name, found in zip(("from the index", "by level"), np.hstack(ratios), strict=True):
        within = (f"{np.mean(np.abs(np.log(found)) < np.log(k)):.0%}" for k in (2, 4))
        print(f"{len(found)} hours, {name}: within a factor of 2, and of 4:", *within)


if __name__ == "__main__":
    main()
