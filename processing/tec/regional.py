"""A network's own maps of vertical TEC, by kriging between its pierce points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints, Table, run_slices, run_starts
from processing.constants import EARTH_RADIUS_KM
from processing.errors import InputError
from processing.geometry.timescale import DAY_S
from processing.tec.calibrated import CalibratedTec
from processing.tec.grid import VtecMaps

MAP_STEP_S = 900
REACH_KM = 600.0  # a place further than this from every pierce point is left blank

_SNAPSHOT_S = 300  # a map takes each satellite's first sample within this long of its time
_STEPS_DEG = (1.0, 2.0, 2.5, 5.0)
_MOST_NODES = 4000
_MOST_POINTS = 250
_SCALE_KM = 2000.0
_ROUGH_SHARE = 0.05  # structure too small to map, against the field's own deviation
_SHARES_OF_LEVEL = (0.1, 0.2, 0.4, 0.8)  # deviations of the field to try, against its mean
_LEAST_LEVEL_TECU = 5.0
_MAPPING_ERROR = 0.1  # of VTEC, times one less the factor from slant to vertical
_LEVELLING_TECU = 0.7
_FREE_VARIANCE_TECU2 = 1e5


@dataclass(frozen=True, eq=False, kw_only=True)
class MapSamples(Table):
    """The few samples of a station that maps are made from: one per satellite and map."""

    time_gps_s: Floats  # of the map
    lat_deg: Floats
    lon_deg: Floats
    vtec_tecu: Floats
    noise_tecu: Floats  # the error that differs from one satellite to the next
    shared_tecu: Floats  # the error that a station's samples share, from its bias


def map_samples(tec: CalibratedTec) -> MapSamples:
    map_gps_s = np.floor(tec.time_gps_s / MAP_STEP_S) * MAP_STEP_S
    rows = np.flatnonzero(run_starts(tec.arc, map_gps_s))
    rows = rows[tec.time_gps_s[rows] - map_gps_s[rows] < _SNAPSHOT_S]
    first = tec.select(rows[run_starts(tec.satellite[rows], map_gps_s[rows])])
    lat_deg, lon_deg = first.pierce_points_deg()
    vertical, vtec_tecu = first.to_vertical, first.vtec_tecu
    return MapSamples(
        time_gps_s=first.time_gps_s // MAP_STEP_S * MAP_STEP_S,
        lat_deg=lat_deg,
        lon_deg=lon_deg,
        vtec_tecu=vtec_tecu,
        noise_tecu=np.hypot(_LEVELLING_TECU, _MAPPING_ERROR * (1 - vertical) * vtec_tecu),
        shared_tecu=first.sigma_tecu * vertical,
    )


def regional_maps(stations: Sequence[CalibratedTec]) -> VtecMaps:
    """A map for every quarter of an hour of the stations' days, blank where there is no data."""
    if not stations:
        raise InputError("a map needs at least one station's TEC")
    samples = MapSamples.concatenate([map_samples(tec) for tec in stations])
    simulated = any(tec.simulated for tec in stations)
    return grid_samples(samples, stations[0].settings.shell_height_km, simulated)


def grid_samples(samples: MapSamples, shell_height_km: float, simulated: bool) -> VtecMaps:
    """As `regional_maps`, from samples that were picked before."""
    if not len(samples):
        raise InputError("no TEC was measured at the time of a map")
    samples = samples.select(np.argsort(samples.time_gps_s, kind="stable"))
    first_day, last_day = samples.time_gps_s[[0, -1]] // DAY_S
    time_gps_s = np.arange(first_day * DAY_S, (last_day + 1) * DAY_S, MAP_STEP_S)
    lat_deg, lon_deg = _axes(samples)
    nodes_km = _places_km(*np.meshgrid(lat_deg, lon_deg, indexing="ij")).reshape(-1, 3)
    vtec_tecu, sigma_tecu = np.full((2, len(time_gps_s), len(nodes_km)), np.nan)
    for rows in run_slices(samples.time_gps_s):
        index = np.searchsorted(time_gps_s, samples.time_gps_s[rows.start])
        own = samples.select(rows)
        # By place, so that the stations' order cannot change how sums are rounded.
        own = own.select(np.argsort(own.lat_deg * 1e6 + own.lon_deg))
        vtec_tecu[index], sigma_tecu[index] = _krige(own, nodes_km)
    shape = len(time_gps_s), len(lat_deg), len(lon_deg)
    return VtecMaps(
        simulated=simulated,
        time_gps_s=time_gps_s,
        lat_deg=lat_deg,
        lon_deg=lon_deg,
        vtec_tecu=vtec_tecu.reshape(shape),
        sigma_tecu=sigma_tecu.reshape(shape),
        shell_height_km=shell_height_km,
    )


def _axes(samples: MapSamples) -> tuple[Floats, Floats]:
    """The finest grid of bounded size that holds the samples and their reach."""
    reach_deg = np.degrees(REACH_KM / EARTH_RADIUS_KM)
    south, north = samples.lat_deg.min() - reach_deg, samples.lat_deg.max() + reach_deg
    # The region is what the widest gap in longitude leaves, so it may cross the antimeridian.
    lons = np.unique(np.round(samples.lon_deg))
    gaps = np.diff(lons, append=lons[0] + 360)
    margin = reach_deg / max(np.cos(np.radians(np.abs(samples.lat_deg).max())), 0.01)
    west = (lons[(gaps.argmax() + 1) % len(lons)] - margin + 180) % 360 - 180
    width = 360 - gaps.max() + 2 * margin
    if width > 345:
        west, width = -180.0, 360.0
    for step in _STEPS_DEG:
        lat_deg, lon_deg = (
            _axis(max(south, -90), min(north, 90), step),
            _axis(west, west + width, step),
        )
        if len(lat_deg) * len(lon_deg) <= _MOST_NODES:
            break
    return lat_deg, lon_deg


def _axis(low: float, high: float, step: float) -> Floats:
    return np.arange(np.floor(low / step), np.ceil(high / step) + 1) * step


def _places_km(lat_deg: Floats, lon_deg: Floats) -> Floats:
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return EARTH_RADIUS_KM * np.stack(unit, axis=-1)


def _squared_chords_km2(first_km: Floats, second_km: Floats) -> Floats:
    """Shaped (first, second): |a|² - 2 a·b + |b|², as one product of matrices."""
    left = np.column_stack([-2 * first_km, (first_km**2).sum(axis=1), np.ones(len(first_km))])
    return left @ np.vstack([second_km.T, np.ones(len(second_km)), (second_km**2).sum(axis=1)])


def _correlation(squares_km2: Floats) -> Floats:
    scaled = np.sqrt(np.abs(squares_km2) * (3 / _SCALE_KM**2))
    return (1 + scaled) * np.exp(-scaled)


def _cells(places_km: Floats) -> Ints:
    """A number for each place, shared by neighbours, so that a dense network costs no more."""
    size_km = 50.0

    def corners(places_km: Floats) -> Floats:
        return np.floor(places_km / size_km) @ np.array([1e6, 1e3, 1.0])

    few_km = places_km[:: max(len(places_km) // (3 * _MOST_POINTS), 1)]
    while True:
        if len(np.unique(corners(few_km))) <= _MOST_POINTS:  # else all of them need more too
            cell = np.unique(corners(places_km), return_inverse=True)[1]
            if cell.max() < _MOST_POINTS:
                return cell
        size_km *= 1.4


def _krige(samples: MapSamples, nodes_km: Floats) -> tuple[Floats, Floats]:
    """VTEC and its uncertainty at each node, from one time's samples."""
    from scipy.linalg import cholesky, lapack, solve_triangular

    places_km = _places_km(samples.lat_deg, samples.lon_deg)
    cell, weight = _cells(places_km), samples.noise_tecu**-2
    total = np.bincount(cell, weight)

    def mean(values: Floats) -> Floats:
        return np.bincount(cell, weight * values) / total

    points_km = np.column_stack([mean(axis) for axis in places_km.T])
    level_tecu = float(samples.vtec_tecu.mean())
    values_tecu = mean(samples.vtec_tecu) - level_tecu
    # Neighbours share their mapping error, so averaging them does not lessen it.
    noise_tecu2 = np.bincount(cell) / total
    between = _correlation(_squared_chords_km2(points_km, points_km))
    between += _ROUGH_SHARE**2 * np.eye(len(total))
    fixed = np.diag(noise_tecu2) + _FREE_VARIANCE_TECU2

    def fit(share: float) -> tuple[float, float, Floats, Floats]:
        """The misfit, the field's variance, the covariance's root and the whitened values."""
        variance = (share * max(level_tecu, _LEAST_LEVEL_TECU)) ** 2
        root = cholesky((variance * between + fixed).T, lower=True, check_finite=False)
        white = solve_triangular(root, values_tecu, lower=True, check_finite=False)
        return 2 * np.log(root.diagonal()).sum() + white @ white, variance, root, white

    _, variance, root, white = min(map(fit, _SHARES_OF_LEVEL), key=lambda each: each[0])

    near = _squared_chords_km2(points_km, nodes_km).min(axis=0) <= REACH_KM**2
    squares_km2 = _squared_chords_km2(nodes_km[near], points_km)
    towards = variance * _correlation(squares_km2) + _FREE_VARIANCE_TECU2
    towards = towards @ lapack.dtrtri(root, lower=True)[0].T
    explained = np.einsum("ij,ij->i", towards, towards)
    left = variance * (1 + _ROUGH_SHARE**2) + _FREE_VARIANCE_TECU2 - explained
    shared_tecu = mean(samples.shared_tecu)[squares_km2.argmin(axis=1)]
    vtec_tecu, sigma_tecu = np.full((2, len(nodes_km)), np.nan)
    vtec_tecu[near] = np.maximum(level_tecu + towards @ white, 0)
    sigma_tecu[near] = np.sqrt(np.maximum(left, 0) + shared_tecu**2)
    return vtec_tecu, sigma_tecu
