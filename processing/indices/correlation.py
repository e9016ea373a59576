"""How fast TEC changes along a line of sight: correlation time, distance and amplitude."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints, Strings, Table, by_name_then, run_starts
from processing.constants import EARTH_RADIUS_KM, L1_DELAY_M_PER_TECU
from processing.geometry.pierce import great_circle_km, pierce_point, slant_to_vertical
from processing.geometry.timescale import HOUR_S
from processing.indices.rates import Groups, station_lat_lon
from processing.indices.rteci import compute_rteci
from processing.indices.table import RteciTable
from processing.levels import DEFAULT_SETTINGS, Expectation, Level, RteciSettings
from processing.slant import SlantSeries

# Each class runs from its Kp up to the next one's; 5- counts as 5, as on NOAA's storm scale.
KP_CLASSES = {"Kp 0-2": 0.0, "Kp 3-4": 2.5, "Kp 5-6": 4.5, "Kp 7-9": 6.5}
FEWEST_HOURS = 20

_GRID_POINTS = 120
# A geostationary satellite's pierce point stands still, so distance says nothing about it.
_SHORTEST_TRACK_KM = 50.0
# A random walk of 120 steps of 30 s scatters about its mean by sqrt(120 / 6) steps.
_WALK_S = 30 * np.sqrt(120 / 6)
# The smooth ionosphere drifts too, the more so on a low ray, whose path through it changes fast.
_SMOOTH_TECU, _SLANT_POWER = 0.85, 1.6


@dataclass(frozen=True, eq=False, kw_only=True)
class CorrelationTable(Table):
    """A row per station, hour and satellite that stayed above the mask all hour with no slip."""

    station: Strings
    time_gps_s: Floats  # the hour's start
    satellite: Strings
    mean_rteci_tecu_s: Floats  # on the 30 s scale
    correlation_time_s: Floats
    correlation_distance_km: Floats  # along the shell; NaN if the pierce point hardly moved
    amplitude_tecu: Floats  # the standard deviation of slant TEC
    settings: RteciSettings = DEFAULT_SETTINGS
    simulated: bool = False

    def between(self, start_gps_s: float, end_gps_s: float) -> "CorrelationTable":
        """The hours that start in [start, end)."""
        return self.select((self.time_gps_s >= start_gps_s) & (self.time_gps_s < end_gps_s))


def compute_correlation(
    series: SlantSeries, settings: RteciSettings = DEFAULT_SETTINGS, rteci: RteciTable | None = None
) -> CorrelationTable:
    """The lags at which each hour's autocorrelation of slant TEC falls to 1/e.

    Pass the series' `rteci` table if it is at hand, to save computing it again.
    """
    first, count = _whole_hours(series, settings.mask_deg)
    time_s, distance_km, amplitude_tecu = np.empty((3, len(first)))
    for samples in np.unique(count):  # one pass for each sampling rate
        hours = np.flatnonzero(count == samples)
        rows = first[hours, None] + np.arange(samples)
        tec_tecu = series.tec_tecu[rows]
        amplitude_tecu[hours] = tec_tecu.std(axis=1, ddof=1)
        time_s[hours] = decorrelation_lag(tec_tecu) * HOUR_S / samples
        travelled_km = _travelled_km(series, rows, settings.shell_height_km)
        distance_km[hours] = _correlation_distance_km(tec_tecu, travelled_km)

    hour_gps_s = series.time_gps_s[first] // HOUR_S * HOUR_S
    rteci = compute_rteci(series, settings) if rteci is None else rteci
    table = CorrelationTable(
        station=np.full(len(first), series.site.code),
        time_gps_s=hour_gps_s,
        satellite=series.satellite[first],
        mean_rteci_tecu_s=_hourly_means(rteci, series.satellite[first], hour_gps_s),
        correlation_time_s=time_s,
        correlation_distance_km=distance_km,
        amplitude_tecu=amplitude_tecu,
        settings=settings,
        simulated=series.simulated,
    )
    return table.select(np.argsort(hour_gps_s, kind="stable"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Autocorrelation:
    """The curves behind one row of a `CorrelationTable`."""

    station: str
    satellite: str
    time_gps_s: float  # the hour's start
    tec_tecu: Floats  # slant, less its mean, at `lag_s` into the hour
    lag_s: Floats
    by_time: Floats
    lag_km: Floats  # empty if the pierce point hardly moved
    by_distance: Floats
    correlation_time_s: float
    correlation_distance_km: float
    simulated: bool


def compute_autocorrelations(
    series: SlantSeries, settings: RteciSettings = DEFAULT_SETTINGS
) -> list[Autocorrelation]:
    """Those of each satellite and clock hour that one arc fills above the mask."""
    found = []
    for first, samples in zip(*_whole_hours(series, settings.mask_deg), strict=True):
        rows = first + np.arange(samples)[None]
        tec_tecu = series.tec_tecu[rows]
        travelled_km = _travelled_km(series, rows, settings.shell_height_km)
        distance_km = float(_correlation_distance_km(tec_tecu, travelled_km)[0])
        lags = _GRID_POINTS if np.isfinite(distance_km) else 0
        curves = Autocorrelation(
            station=series.site.code,
            satellite=str(series.satellite[first]),
            time_gps_s=float(series.time_gps_s[first] // HOUR_S * HOUR_S),
            tec_tecu=tec_tecu[0] - tec_tecu.mean(),
            lag_s=np.arange(samples) * HOUR_S / samples,
            by_time=autocorrelation(tec_tecu)[0],
            lag_km=np.linspace(0, travelled_km[0, -1], lags),
            by_distance=autocorrelation(_evenly_along(tec_tecu, travelled_km))[0, :lags],
            correlation_time_s=float(decorrelation_lag(tec_tecu)[0] * HOUR_S / samples),
            correlation_distance_km=distance_km,
            simulated=series.simulated,
        )
        found.append(curves)
    return found


def autocorrelation(values: Floats) -> Floats:
    """Of each evenly sampled row less its mean: sum x(i) x(i + lag) / sum x(i)², for every lag."""
    samples = values.shape[1]
    spectrum = np.fft.rfft(values - values.mean(axis=1, keepdims=True), 2 * samples)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :samples]
    with np.errstate(invalid="ignore", divide="ignore"):  # a constant row gives NaN
        return covariance / covariance[:, :1]


def decorrelation_lag(values: Floats) -> Floats:
    """For each evenly sampled row, the lag in samples at which its autocorrelation falls to 1/e."""
    excess = autocorrelation(values) - 1 / np.e
    with np.errstate(invalid="ignore", divide="ignore"):
        lag = np.argmax(excess <= 0, axis=1)
        above, below = np.take_along_axis(excess, np.column_stack([lag - 1, lag]), axis=1).T
        return lag - 1 + above / (above - below)


def range_error_m(
    rteci_30s_tecu_s: Floats,
    elevation_deg: Floats,
    shell_height_km: float = DEFAULT_SETTINGS.shell_height_km,
) -> Floats:
    """The amplitude to expect of one ray, as a delay on GPS L1: its deviation over an hour.

    With M the factor from slant to vertical, it is hypot(134 s * RTECI, 0.85 TECU) / M^1.6. The
    first term is a random walk at the index's rate. The other two figures are measured;
    `benchmarks.sampling` compares the result with real hours.
    """
    vertical_tecu = np.hypot(_WALK_S * rteci_30s_tecu_s, _SMOOTH_TECU)
    to_vertical = slant_to_vertical(elevation_deg, shell_height_km)
    return L1_DELAY_M_PER_TECU * vertical_tecu / to_vertical**_SLANT_POWER


def expectations_by_level(
    table: CorrelationTable, fewest_hours: int = FEWEST_HOURS
) -> dict[Level, Expectation]:
    """Median time and distance and mean amplitude, for each level that has enough hours.

    `THESIS_EXPECTATIONS | expectations_by_level(table)` fills in the levels that have too few.
    """
    levels = table.settings.classify(table.mean_rteci_tecu_s)
    known = (Level.QUIET, Level.MODERATE, Level.HIGH)
    found = {level: _expectation(table.select(levels == level), fewest_hours) for level in known}
    return {level: expectation for level, expectation in found.items() if expectation}


def expectations_by_kp(
    table: CorrelationTable, kp_at: Callable[[Floats], Floats], fewest_hours: int = FEWEST_HOURS
) -> dict[str, Expectation]:
    """The same for each of `KP_CLASSES`. `kp_at` gives Kp at GPS times, NaN where not known."""
    kp = kp_at(table.time_gps_s + HOUR_S / 2)
    index = np.where(np.isnan(kp), -1, np.digitize(kp, list(KP_CLASSES.values())) - 1)
    found = {
        name: _expectation(table.select(index == place), fewest_hours)
        for place, name in enumerate(KP_CLASSES)
    }
    return {name: expectation for name, expectation in found.items() if expectation}


def _expectation(table: CorrelationTable, fewest_hours: int) -> Expectation | None:
    if np.isfinite(table.correlation_distance_km).sum() < max(fewest_hours, 1):
        return None
    return Expectation(
        correlation_time_s=float(np.nanmedian(table.correlation_time_s)),
        correlation_distance_km=float(np.nanmedian(table.correlation_distance_km)),
        amplitude_tecu=float(table.amplitude_tecu.mean()),
    )


def _whole_hours(series: SlantSeries, mask_deg: float) -> tuple[Ints, Ints]:
    """The first row and the number of rows of each hour that one arc fills above the mask."""
    runs = Groups(run_starts(series.arc, np.floor(series.time_gps_s / HOUR_S)))
    span_s = series.time_gps_s[runs.first + runs.count - 1] - series.time_gps_s[runs.first]
    fills = (runs.count > 1) & (span_s * runs.count == HOUR_S * (runs.count - 1))
    whole = fills & (runs.sum(series.elevation_deg >= mask_deg) == runs.count)
    return runs.first[whole], runs.count[whole]


def _travelled_km(series: SlantSeries, rows: Ints, shell_height_km: float) -> Floats:
    """Distance along the shell since the hour began, shaped as `rows`."""
    # Legs of ten minutes, since angles rounded to whole degrees would zigzag over shorter ones.
    knots = np.linspace(0, rows.shape[1] - 1, 7).round().astype(int)
    start, end = knots[:-1], knots[1:]
    directions = series.azimuth_deg[rows[:, knots]], series.elevation_deg[rows[:, knots]]
    lat_deg, lon_deg = pierce_point(*station_lat_lon(series), *directions, shell_height_km)
    ends_deg = lat_deg[:, :-1], lon_deg[:, :-1], lat_deg[:, 1:], lon_deg[:, 1:]
    legs_km = great_circle_km(*ends_deg, EARTH_RADIUS_KM + shell_height_km)
    share_done = np.clip((np.arange(rows.shape[1]) - start[:, None]) / (end - start)[:, None], 0, 1)
    return legs_km @ share_done


def _evenly_along(tec_tecu: Floats, travelled_km: Floats) -> Floats:
    even_km = travelled_km[:, -1:] / (_GRID_POINTS - 1) * np.arange(_GRID_POINTS)
    even_km[:, -1] = travelled_km[:, -1]
    return np.array(
        [np.interp(*each) for each in zip(even_km, travelled_km, tec_tecu, strict=True)]
    )


def _correlation_distance_km(tec_tecu: Floats, travelled_km: Floats) -> Floats:
    track_km, even = travelled_km[:, -1], _evenly_along(tec_tecu, travelled_km)
    distance_km = decorrelation_lag(even) * track_km / (_GRID_POINTS - 1)
    return np.where(track_km >= _SHORTEST_TRACK_KM, distance_km, np.nan)


def _hourly_means(rteci: RteciTable, satellite: Strings, hour_gps_s: Floats) -> Floats:
    order = by_name_then(rteci.satellite, rteci.time_gps_s)
    names, hours = rteci.satellite.take(order), rteci.time_gps_s[order] // HOUR_S * HOUR_S
    runs = Groups(run_starts(names, hours))
    keys = zip(names[runs.first].tolist(), hours[runs.first].tolist(), strict=True)
    means = dict(zip(keys, runs.mean(rteci.rteci_30s_tecu_s[order]).tolist(), strict=True))
    wanted = zip(satellite.tolist(), hour_gps_s.tolist(), strict=True)
    return np.array([means.get(key, np.nan) for key in wanted])
