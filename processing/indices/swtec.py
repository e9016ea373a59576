"""swTEC: the part of TEC that interpolation across a triangle of stations misses (Wang 2015)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints, Strings, Table, run_starts
from processing.errors import InputError
from processing.geometry.pierce import slant_to_vertical
from processing.geometry.timescale import HOUR_S
from processing.indices.rates import station_lat_lon
from processing.indices.triangles import Triangle, triangle_of
from processing.slant import SlantSeries
from processing.tec.calibrated import check_geometry
from processing.tec.grid import VtecMaps

_LEAST_HOUR_S = 1800  # satellite time needed for an hour's value
# One receiver's noise at the zenith. More than this (6 mm) is the ionosphere, and must stay in.
_MOST_NOISE_TECU = 0.06


@dataclass(frozen=True)
class SwtecSettings:
    """`noise_tecu` is one receiver's noise and multipath at the zenith; None measures it."""

    shell_height_km: float = 350.0
    mask_deg: float = 20.0
    shortest_pass_s: float = 3600.0
    noise_tecu: float | None = None

    def __post_init__(self) -> None:
        check_geometry(self.shell_height_km, self.mask_deg)
        if self.mask_deg < 5:  # the noise model divides by the sine of the elevation
            raise InputError(f"elevation mask {self.mask_deg:g}°: swTEC needs at least 5°")
        if self.noise_tecu is not None and not 0 <= self.noise_tecu < 10:
            raise InputError(f"noise {self.noise_tecu:g} TECU: give 0 to 10 TECU")


@dataclass(frozen=True, eq=False, kw_only=True)
class SwtecHours(Table):
    """A row per hour with data. All TEC is vertical."""

    time_gps_s: Floats  # the hour's start
    swtec_tecu: Floats
    rms_tecu: Floats  # before the noise was removed
    noise_tecu: Floats
    samples: Ints
    satellites: Ints
    triangle: Triangle
    lat_deg: float  # of the inner station
    lon_deg: float
    settings: SwtecSettings
    simulated: bool = False

    def map_vtec_tecu(self, maps: VtecMaps | None) -> Floats:
        """A map's VTEC over the inner station in the middle of each hour; NaN with no map."""
        if maps is None:
            return np.full(len(self), np.nan)
        return maps.vtec_at(self.lat_deg, self.lon_deg, self.time_gps_s + HOUR_S / 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Residuals(Table):
    """Inner less interpolated slant TEC, sorted by satellite then time."""

    time_gps_s: Floats
    satellite: Ints
    common_pass: Ints
    slant_tecu: Floats
    elevation_deg: Floats


def compute_swtec(
    inner: SlantSeries, outer: Sequence[SlantSeries], settings: SwtecSettings | None = None
) -> SwtecHours:
    """Hourly swTEC at `inner`, which must lie inside the triangle of the three `outer`."""
    settings = settings or SwtecSettings()
    triangle = triangle_of(inner.site, [series.site for series in outer])
    stations = [inner, *outer]
    interval_s = max(series.interval_s for series in stations)
    factors = np.array([1.0, *(-weight for weight in triangle.weights)])
    residuals = _residuals(stations, factors, interval_s, settings)
    if not len(residuals):
        raise InputError(
            f"{inner.source or triangle.inner}: no satellite above {settings.mask_deg:g}° is seen "
            f"by all four stations for {settings.shortest_pass_s / 60:g} minutes without a slip"
        )
    # Each station's noise grows as 1 / sin(elevation), and enters with its weight.
    noise_gain = np.linalg.norm(factors) / np.sin(np.radians(residuals.elevation_deg))
    zenith_tecu = settings.noise_tecu
    if zenith_tecu is None:
        zenith_tecu = _zenith_noise_tecu(residuals, noise_gain)
    vertical = slant_to_vertical(residuals.elevation_deg, settings.shell_height_km)
    numbers = np.floor(residuals.time_gps_s / HOUR_S)
    starts = run_starts(residuals.satellite, numbers)
    hours, hour_of_run = np.unique(numbers[starts], return_inverse=True)
    hour = hour_of_run[np.cumsum(starts) - 1]
    samples = np.bincount(hour)
    variance = np.bincount(hour, (residuals.slant_tecu * vertical) ** 2) / samples
    noise_variance = np.bincount(hour, (zenith_tecu * noise_gain * vertical) ** 2) / samples
    lat_deg, lon_deg = station_lat_lon(inner)
    return SwtecHours(
        time_gps_s=hours * HOUR_S,
        swtec_tecu=np.sqrt(np.maximum(variance - noise_variance, 0)),
        rms_tecu=np.sqrt(variance),
        noise_tecu=np.sqrt(noise_variance),
        samples=samples,
        satellites=np.bincount(hour_of_run),
        triangle=triangle,
        lat_deg=lat_deg,
        lon_deg=lon_deg,
        settings=settings,
        simulated=any(series.simulated for series in stations),
    ).select(samples * interval_s >= _LEAST_HOUR_S)


def _residuals(
    stations: Sequence[SlantSeries], factors: Floats, interval_s: float, settings: SwtecSettings
) -> _Residuals:
    names = np.unique(stations[0].satellite[run_starts(stations[0].satellite)])
    keys, usable = zip(*(_keys(each, names, settings.mask_deg) for each in stations), strict=True)
    common = keys[0][run_starts(keys[0])]
    places: list[Ints] = []
    for key in keys:
        place = np.searchsorted(key, common)
        shared = np.append(key, -1)[place] == common
        common, places = common[shared], [each[shared] for each in (*places, place)]
    aligned = [(each, rows[at]) for each, rows, at in zip(stations, usable, places, strict=True)]
    inner, inner_rows = aligned[0]
    common_pass = np.cumsum(run_starts(*(series.arc[rows] for series, rows in aligned))) - 1
    combined = factors @ np.array([series.tec_tecu[rows] for series, rows in aligned])
    samples = np.bincount(common_pass)
    return _Residuals(
        time_gps_s=np.round(inner.time_gps_s[inner_rows]),
        satellite=common // 2**40,
        common_pass=common_pass,
        slant_tecu=combined - (np.bincount(common_pass, combined) / samples)[common_pass],
        elevation_deg=inner.elevation_deg[inner_rows],
    ).select(samples[common_pass] * interval_s >= settings.shortest_pass_s)


def _keys(series: SlantSeries, names: Strings, mask_deg: float) -> tuple[Ints, Ints]:
    """A rising number for the satellite and second of each usable row, and those rows."""
    first = np.flatnonzero(run_starts(series.satellite))
    own = series.satellite[first]
    number = np.where(np.isin(own, names), np.searchsorted(names, own), -1)
    number = number.repeat(np.diff(first, append=len(series)))
    usable = (series.elevation_deg >= mask_deg) & np.isfinite(series.tec_tecu) & (number >= 0)
    rows = np.flatnonzero(usable)
    return number[rows] * 2**40 + np.round(series.time_gps_s[rows]).astype(int), rows


def _zenith_noise_tecu(residuals: _Residuals, noise_gain: Floats) -> float:
    """One receiver's noise, from how rough the residuals are in the quieter hours.

    A third difference of white noise has 20 times its variance, and keeps almost nothing of a wave
    that lasts several minutes.
    """
    within_pass = residuals.common_pass[3:] == residuals.common_pass[:-3]
    roughness = (np.diff(residuals.slant_tecu, 3) / noise_gain[3:])[within_pass]
    hour = (residuals.time_gps_s[3:][within_pass] / HOUR_S).astype(int)
    if not len(hour):
        return 0.0
    samples = np.bincount(hour := hour - hour.min())
    hourly = np.bincount(hour, roughness**2)[samples > 0] / samples[samples > 0] / 20
    return min(float(np.sqrt(np.quantile(hourly, 0.25))), _MOST_NOISE_TECU)
