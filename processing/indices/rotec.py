"""RoTEC, the small-scale part of the rate of vertical TEC, and the events in it (GALOCAD)."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints, Strings, Table, run_slices, run_starts
from processing.errors import InputError
from processing.geometry.pierce import pierce_point
from processing.geometry.timescale import DAY_S, HOUR_S
from processing.indices import rotec_causes
from processing.indices.rates import Groups, station_lat_lon, vertical_rates
from processing.indices.rotec_samples import RotecSamples
from processing.levels import RteciSettings
from processing.slant import SlantSeries

# A window whose deviation in TECU/min exceeds the k-th step has intensity k. The first step is
# the published one; the others are ours, each about 1.6 times the one before.
INTENSITY_STEPS_TECU_MIN = (0.08, 0.12, 0.2, 0.3, 0.5, 0.8, 1.2, 2.0, 3.0)

# RoTEC for a span needs this much data on either side to see the whole of every pass.
LONGEST_PASS_S = 10 * HOUR_S
_BLOCK_S = 6 * HOUR_S  # satellites that stay up longer are fitted in blocks of the day
_PASS_GAP_S = 900
_SPAN_PER_DEGREE_S = 1200  # a cubic through less than an hour would follow the waves themselves
_HIGHEST_DEGREE = 3
_FEWEST_SAMPLES = 4


@dataclass(frozen=True)
class RotecSettings:
    """The choices behind a RoTEC result. The defaults are GALOCAD's."""

    shell_height_km: float = 400.0
    mask_deg: float = 20.0
    window_s: int = 900

    def __post_init__(self) -> None:
        RteciSettings(self.shell_height_km, self.mask_deg)  # the same limits apply
        if not 300 <= self.window_s <= 2 * HOUR_S or DAY_S % self.window_s:
            raise InputError(
                f"a window of {self.window_s / 60:g} minutes: "
                "it must be 5 to 120 minutes and divide the day evenly"
            )


DEFAULT_ROTEC_SETTINGS = RotecSettings()


@dataclass(frozen=True, eq=False, kw_only=True)
class RotecWindows(Table):
    """A row per station, window and satellite. Intensity 0 means observed and calm."""

    station: Strings
    time_gps_s: Floats  # the window's start
    satellite: Strings
    intensity: Ints
    cause: Strings  # one of `rotec_causes.CAUSES`; blank at intensity 0
    sigma_tecu_min: Floats
    max_rotec_tecu_min: Floats  # the largest magnitude
    samples: Ints
    elevation_deg: Floats  # this and the pierce point are those nearest the window's middle
    ipp_lat_deg: Floats
    ipp_lon_deg: Floats
    station_lat_deg: Floats  # for seasons and local time
    station_lon_deg: Floats
    settings: RotecSettings = DEFAULT_ROTEC_SETTINGS
    simulated: bool = False

    def events(self) -> "RotecWindows":
        return self.select(self.intensity > 0)

    def intensity_grid(self) -> tuple[Strings, Floats, Ints]:
        """Satellites, window starts with none left out, and their intensities; -1 is unobserved.

        Where stations share a satellite and window, the strongest counts.
        """
        satellites, row = np.unique(self.satellite, return_inverse=True)
        first_gps_s = self.time_gps_s.min() if len(self) else 0.0
        column = ((self.time_gps_s - first_gps_s) // self.settings.window_s).astype(int)
        grid = np.full((len(satellites), column.max(initial=-1) + 1), -1, dtype=np.int8)
        np.maximum.at(grid, (row, column), self.intensity)
        return satellites, first_gps_s + self.settings.window_s * np.arange(grid.shape[1]), grid


@dataclass(frozen=True)
class Rotec:
    """One station's RoTEC and its windows."""

    samples: RotecSamples
    windows: RotecWindows
    warnings: tuple[str, ...] = ()

    def between(self, start_gps_s: float, end_gps_s: float) -> "Rotec":
        """The samples, and the windows that start, in [start, end)."""
        sample_s, window_s = self.samples.time_gps_s, self.windows.time_gps_s
        return Rotec(
            self.samples.select((sample_s >= start_gps_s) & (sample_s < end_gps_s)),
            self.windows.select((window_s >= start_gps_s) & (window_s < end_gps_s)),
            self.warnings,
        )

    def max_by_satellite(self) -> dict[str, float]:
        """The largest magnitude of RoTEC on each satellite, in TECU/min."""
        satellite, size = self.samples.satellite, np.abs(self.samples.rotec_tecu_min)
        return {str(satellite[run.start]): float(size[run].max()) for run in run_slices(satellite)}


def compute_rotec(series: SlantSeries, settings: RotecSettings = DEFAULT_ROTEC_SETTINGS) -> Rotec:
    """RoTEC at every sample, and a row for each window that has half its samples."""
    samples = _samples(series, settings)
    windows = _windows(series, samples, settings)
    empty = ("no RoTEC window: none is half filled by a satellite above the mask",)
    return Rotec(samples, windows, series.warnings + (() if len(windows) else empty))


def intensity_of(sigma_tecu_min: Floats) -> Ints:
    """From 0, which is no event, to 9."""
    return np.searchsorted(INTENSITY_STEPS_TECU_MIN, sigma_tecu_min).astype(np.int8)


def _samples(series: SlantSeries, settings: RotecSettings) -> RotecSamples:
    rates = vertical_rates(series, settings.shell_height_km, settings.mask_deg)
    satellite, elevation_deg = series.satellite.take(rates.row), series.elevation_deg[rates.row]
    rotec_tecu_min = rates.rate_tecu_s * 60
    passes = _passes(satellite, rates.time_gps_s)
    rotec_tecu_min -= _trends(passes, rates.time_gps_s, rotec_tecu_min)
    ipp_lat_deg, ipp_lon_deg = pierce_point(
        *station_lat_lon(series),
        series.azimuth_deg[rates.row],
        elevation_deg,
        settings.shell_height_km,
    )
    return RotecSamples(
        time_gps_s=rates.time_gps_s,
        satellite=satellite,
        rotec_tecu_min=rotec_tecu_min,
        elapsed_s=rates.elapsed_s,
        elevation_deg=elevation_deg,
        ipp_lat_deg=ipp_lat_deg,
        ipp_lon_deg=ipp_lon_deg,
    )


def _passes(satellite: Strings, time_gps_s: Floats) -> Groups:
    """A slip leaves the rate unharmed, so one polynomial serves every arc of a pass."""
    passes = Groups(run_starts(satellite) | (np.diff(time_gps_s, prepend=0.0) > _PASS_GAP_S))
    span_s = time_gps_s[passes.first + passes.count - 1] - time_gps_s[passes.first]
    if not (endless := span_s > LONGEST_PASS_S).any():
        return passes
    block = np.floor(time_gps_s / _BLOCK_S) * endless[passes.of_row]
    return Groups(run_starts(passes.of_row, block))


def _trends(passes: Groups, time_gps_s: Floats, rate: Floats) -> Floats:
    """Each pass's least-squares polynomial, at its own samples."""
    first, count = passes.first, passes.count
    span_s = time_gps_s[first + count - 1] - time_gps_s[first]
    middle_gps_s = time_gps_s[first] + span_s / 2
    x = (time_gps_s - middle_gps_s.repeat(count)) * (2 / np.maximum(span_s, 1.0)).repeat(count)
    orders = np.arange(_HIGHEST_DEGREE + 1)
    power, moments, right = np.ones(len(x)), [], []
    for order in range(2 * _HIGHEST_DEGREE + 1):
        moments.append(np.add.reduceat(power, first))
        if order <= _HIGHEST_DEGREE:
            right.append(np.add.reduceat(power * rate, first))
        power *= x
    # A term that a short pass does not get has the equation 1 * coefficient = 0.
    used = orders <= (span_s // _SPAN_PER_DEGREE_S)[:, None]
    normal = np.transpose(moments)[:, np.add.outer(orders, orders)]
    normal = np.where(used[:, :, None] & used[:, None, :], normal, np.eye(len(orders)))
    coefficients = np.linalg.solve(normal, (np.transpose(right) * used)[:, :, None])[:, :, 0]
    trend = np.zeros(len(x))
    for coefficient in coefficients.T[::-1]:
        trend = trend * x + coefficient.repeat(count)
    return trend


def _windows(series: SlantSeries, samples: RotecSamples, settings: RotecSettings) -> RotecWindows:
    window_s, rotec_tecu_min = settings.window_s, samples.rotec_tecu_min
    start_gps_s = np.floor(samples.time_gps_s / window_s) * window_s
    groups = Groups(run_starts(start_gps_s, samples.satellite))
    middle = groups.least(np.abs(samples.time_gps_s - start_gps_s - window_s / 2))
    sigma_tecu_min = groups.deviation(rotec_tecu_min)
    peak_tecu_min = np.maximum.reduceat(np.abs(rotec_tecu_min), groups.first)
    intensity = intensity_of(sigma_tecu_min)
    cause = rotec_causes.likely_causes(samples, groups, sigma_tecu_min, peak_tecu_min)
    lat_deg, lon_deg = station_lat_lon(series)
    table = RotecWindows(
        station=np.full(len(middle), series.site.code),
        time_gps_s=start_gps_s[middle],
        satellite=samples.satellite[middle],
        intensity=intensity,
        cause=np.where(intensity > 0, cause, ""),
        sigma_tecu_min=sigma_tecu_min,
        max_rotec_tecu_min=peak_tecu_min,
        samples=groups.count.astype(np.int16),
        elevation_deg=samples.elevation_deg[middle],
        ipp_lat_deg=samples.ipp_lat_deg[middle],
        ipp_lon_deg=samples.ipp_lon_deg[middle],
        station_lat_deg=np.full(len(middle), lat_deg),
        station_lon_deg=np.full(len(middle), lon_deg),
        settings=settings,
        simulated=series.simulated,
    )
    filled = (groups.count >= _FEWEST_SAMPLES) & (groups.sum(samples.elapsed_s) >= window_s / 2)
    kept = np.flatnonzero(filled)
    return table.select(kept[np.argsort(table.time_gps_s[kept], kind="stable")])
