"""From scattered RTECI values to a probability field, by successive corrections.

The logarithm of RTECI is freed of elevation and of the usual oval. A wide kernel mean of the rest
is corrected by ever narrower ones, each as far as its own data bears. So the field has fine detail
where stations are dense, and falls back on the wider picture, with more spread, where they are not.

Data goes one way. `Analysis._solve` works at the windows alone, and finds what each pass has left
to explain. `Analysis.fit` draws that on a lattice, and nothing is read back from there: a node's
value does not depend on which other nodes are asked for. Symbols in backquotes are those of
"Equations" in docs/methods/maps.md. "Log RTECI" is the natural logarithm of TECU/s at 30 s.

Barnes, S. L. (1964): A technique for maximizing details in numerical weather map analysis.
Journal of Applied Meteorology 3, 396-409. The damping, the oval and the drift are ours.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats
from processing.geometry.magnetic import magnetic_local_time_h
from processing.indices.table import RteciTable
from processing.levels import RteciSettings
from processing.maps.drift import Drift, fit_drift
from processing.maps.estimate import middles_gps_s
from processing.maps.gridded import GriddedModel, elevation_gain, obliquity
from processing.maps.kernels import Binned, Kernel, Singles, lattice_around
from processing.maps.lattice import LON_STEP_DEG, ROW_LAT_DEG, Lattice, nearest_node
from processing.maps.memo import Memo, remembered
from processing.maps.oval import Oval
from processing.maps.parameters import Parameters
from processing.maps.rays import Rays
from processing.maps.staggered import Stagger, Terms

_LONGEST_SILENCE_S = 2700.0  # however dense a network was, its region is unknown after this


class _Reach(Kernel):
    def across_times(self, to_gps_s: Floats, from_gps_s: Floats) -> Singles:
        recent = np.abs(to_gps_s[:, None] - from_gps_s) < _LONGEST_SILENCE_S
        return super().across_times(to_gps_s, from_gps_s) * recent


# A node is known where the data's weight under this kernel reaches _LEAST_MASS windows.
_REACH = _Reach(north_km=230.0, east_km=500.0, time_s=600.0)
_LEAST_MASS = 0.2
_OVAL_MEMORY_S = 2400.0  # in placing the oval, a window this old weighs 1/e
_SURROUNDINGS = Kernel(north_km=200.0, east_km=400.0, time_s=1200.0)  # whose level sets `g`
# A patchy sky is less predictable than an even one. Where data is thin, it counts as usual.
_ROUGHNESS = Kernel(north_km=300.0, east_km=800.0, time_s=2400.0)
_ROUGHNESS_DAMPING = 3.0
_USUAL_SQUARED_RESIDUAL = 0.25
# The mean `Drift.misfit` nearby at which a place follows the band's drift in full, and not at all.
_FOLLOWING_MISFITS = (2.0, 4.0)
_LEAST_SPREAD = 0.1  # a deviation of ten samples is uncertain by itself
# Below this share of the moderate threshold, values differ by receiver noise more than by the sky.
_FLOOR_SHARE = 0.1
# Ten stations' hour of disturbed sky has some five times this much to say about the slope.
_SLOPE_DAMPING = 10.0

_KernelSums = Callable[[Kernel, Floats], Singles]  # `Binned.at_windows` or `mass_and_sums`


def log_rteci(rteci_tecu_s: Floats, settings: RteciSettings) -> Floats:
    """`ln max(R, M/10)`: the quantity that is mapped."""
    return np.log(np.maximum(rteci_tecu_s, _FLOOR_SHARE * settings.moderate_tecu_s))


@dataclass(frozen=True, eq=False)
class Fit:
    """Arrays on the lattice have the shape (rows, times, columns)."""

    log_median: Singles  # `m_last` on the lattice: log RTECI at a typical elevation
    elevation_slope: float  # `β`, as this data corrects it
    lacks: list[Singles]  # `l_k` on the lattice: how far each pass lacked data, from 0 to 1
    unexplained: Floats  # each window's log RTECI less the field before the last pass
    # `l_k` at the windows, for each pass before the last
    window_lacks: Sequence[Singles] = ()


@dataclass(frozen=True, eq=False)
class _FirstGuess:
    """`m_0`: the oval where the windows put it, and the band's drift."""

    parameters: Parameters
    edge_deg: float  # `λ_0`
    drift: Drift | None
    drift_misfit: Floats  # of each window

    @classmethod
    def fit(cls, shifted_deg: Singles, data: Floats, age_s: Floats, parameters: Parameters) -> Self:
        """To each window's `λ`, its `y`, and the time from it to the newest."""
        edge_deg = parameters.oval.edge_deg(shifted_deg, data, np.exp(-age_s / _OVAL_MEMORY_S))
        if not parameters.drift_share:
            return cls(parameters, edge_deg, None, np.empty(0))
        drift = fit_drift(shifted_deg, data, age_s)
        return cls(parameters, edge_deg, drift, drift.misfit(shifted_deg, data, age_s))

    def at(self, shifted_deg: Singles, lead_s: Floats, kernel_sums: _KernelSums) -> Singles:
        """At the `λ` and `τ` of the points at which `kernel_sums` sums."""
        field = self.parameters.oval.log_rteci(shifted_deg - self.edge_deg)
        if self.drift:
            # `b`. Without it, a band that leaves one region would calm another.
            mass, total = kernel_sums(_ROUGHNESS, self.drift_misfit)
            following = np.interp(total / np.maximum(mass, 1e-30), _FOLLOWING_MISFITS, (1, 0))
            field += following * self.drift.change(shifted_deg, lead_s, self.parameters.drift_share)
        return field.astype(np.float32)


@dataclass(frozen=True, eq=False)
class _Solution:
    """All that the windows tell. Any lattice can be drawn from it."""

    first_guess: _FirstGuess
    # For each pass, shape (2, windows): `y - m_(k-1)`, and the same of the elevation term `g o`.
    # That is mapped alongside, to tell the effect of elevation from that of place.
    residuals: list[Singles]
    slope_correction: float  # added to `β`
    lacks: list[Singles]  # `l_k` at the windows, for each pass before the last


class _Windows:
    """What the fits need of a table, whatever their constants. Arrays have one value per window."""

    def __init__(self, table: RteciTable) -> None:
        self.binned = Binned(table, Lattice(np.empty(0, int), np.empty(0, int), np.empty(0)))
        self.settings = table.settings
        self.log_rteci = log_rteci(table.rteci_30s_tecu_s, table.settings)
        self.obliquity = obliquity(table.elevation_deg)  # `o(e)`
        mass, total = self.binned.at_windows(_SURROUNDINGS, self.log_rteci)
        self.log_rteci_nearby = total / mass

        occupied, (row, time, column) = self.binned.occupied, self.binned.slots
        self.newest_gps_s = occupied.times_gps_s.max(initial=0.0)
        self.age_s = self.newest_gps_s - occupied.times_gps_s[time]
        self.mag_lat_deg = ROW_LAT_DEG[occupied.rows][row]  # `φ` of its node
        self._local_time_h = _local_time_h(occupied)
        self._moment = time * len(occupied.columns) + column

    def shifted_deg(self, oval: Oval) -> Singles:
        """`λ` of each window's node. The shift is worked out once for each time and column."""
        shift_deg = oval.shifted_deg(np.zeros(1), self._local_time_h).take(self._moment)
        return (np.abs(self.mag_lat_deg) + shift_deg).astype(np.float32)


class Analysis:
    """A table of mappable windows, and the lattice on which their field is wanted."""

    def __init__(self, table: RteciTable, lattice: Lattice, memo: Memo | None = None) -> None:
        self._windows = remembered(memo, _Windows, table)
        self.lattice = lattice
        self.binned = self._windows.binned.on(lattice)
        self._node_places = ROW_LAT_DEG[lattice.rows, None, None], _local_time_h(lattice)

    def cells_of(self, table: RteciTable) -> np.ndarray:
        """Where each row lies in a flattened array of the lattice's shape, which must hold it."""
        lattice = self.lattice
        row, column = nearest_node(table.mag_lat_deg, table.mag_lon_deg)
        time = np.searchsorted(lattice.times_gps_s, middles_gps_s(table))
        place = lattice.row_slot[row], time, lattice.column_slot[column]
        return np.ravel_multi_index(place, lattice.shape)

    def fit(self, parameters: Parameters) -> Fit:
        """The median field on the lattice: the first guess `m_0`, and each pass's correction."""
        solution = self._solve(parameters)
        shifted_deg = parameters.oval.shifted_deg(*self._node_places).astype(np.float32)
        lead_s = self.lattice.times_gps_s[:, None] - self._windows.newest_gps_s
        log_median = solution.first_guess.at(shifted_deg, lead_s, self.binned.mass_and_sums)
        lacks = []
        for correction, (of_data, of_elevation) in zip(
            parameters.corrections, solution.residuals, strict=True
        ):
            residual = of_data - solution.slope_correction * of_elevation
            mass, total = self.binned.mass_and_sums(correction, residual)
            damped_mass = mass + correction.damping
            log_median += total / damped_mass
            lacks.append(correction.damping / damped_mass)
        slope = parameters.elevation_slope + solution.slope_correction
        return Fit(log_median, slope, lacks, residual.astype(float), solution.lacks)

    def roughness(self, fit: Fit) -> Singles:
        """`ρ` on the lattice: the mean square of what is unexplained nearby; 1 is the usual one."""
        return _roughness(self.binned.mass_and_sums, fit)

    def quoted(self, fit: Fit, parameters: Parameters) -> Floats:
        """`u` at the windows, before the last pass has drawn the field to their own values."""
        lacks = [*fit.window_lacks, np.zeros_like(fit.unexplained, np.float32)]
        spreads = spread(parameters, lacks, _roughness(self.binned.at_windows, fit))
        return self._windows.log_rteci - fit.unexplained + parameters.lift * spreads

    def _solve(self, parameters: Parameters) -> _Solution:
        windows, settings = self._windows, self._windows.settings
        gain = elevation_gain(windows.log_rteci_nearby, parameters.elevation_growth, settings)
        elevation_term = gain * windows.obliquity
        data = windows.log_rteci - parameters.elevation_slope * elevation_term  # `y`
        shifted_deg = windows.shifted_deg(parameters.oval)
        guess = _FirstGuess.fit(shifted_deg, data, windows.age_s, parameters)
        first = data - guess.at(shifted_deg, -windows.age_s, self.binned.at_windows)
        residuals, lacks = [np.array([first, elevation_term], np.float32)], []
        for correction in parameters.corrections[:-1]:
            sums = self.binned.at_windows(correction, *residuals[-1])
            damped_mass = sums[0] + correction.damping
            residuals.append(residuals[-1] - sums[1:] / damped_mass)
            lacks.append(correction.damping / damped_mass)

        # Damped least squares, on the windows where the field stands clear of receiver noise.
        of_data, of_elevation = residuals[-1].astype(float)
        is_clear = data - of_data > np.log(2 * _FLOOR_SHARE * settings.moderate_tecu_s)
        regressor = of_elevation * is_clear
        slope_correction = regressor @ of_data / (regressor @ regressor + _SLOPE_DAMPING)
        return _Solution(guess, residuals, float(slope_correction), lacks)


def _roughness(kernel_sums: _KernelSums, fit: Fit) -> Singles:
    mass, total = kernel_sums(_ROUGHNESS, fit.unexplained**2 / _USUAL_SQUARED_RESIDUAL)
    return (total + _ROUGHNESS_DAMPING) / (mass + _ROUGHNESS_DAMPING)


def _local_time_h(lattice: Lattice) -> Floats:
    """`T`; shape (times, columns)."""
    lon_deg = lattice.columns * LON_STEP_DEG - 180
    return (_local_time_at_0_h(tuple(lattice.times_gps_s.tolist())) + lon_deg / 15) % 24


@lru_cache(maxsize=256)
def _local_time_at_0_h(times_gps_s: tuple[float, ...]) -> Floats:
    return magnetic_local_time_h(0.0, np.array(times_gps_s)[:, None])


def spread(parameters: Parameters, lacks: Sequence[Singles], roughness: Singles) -> Singles:
    """`s`: the scale of the logistic scatter of single windows about the log median."""
    pairs = zip(parameters.corrections, lacks, strict=True)
    variance = parameters.least_spread**2 + sum(each.spread**2 * lack for each, lack in pairs)
    return np.sqrt(variance * roughness**parameters.roughness_power)


def fit_model(
    table: RteciTable,
    parameters: Parameters,
    frames_gps_s: Floats,
    end_gps_s: float,
    valid_gps_s: tuple[float, float],
    terms: Terms | None = None,
    within: Lattice | None = None,
    memo: Memo | None = None,
) -> GriddedModel:
    """The field at the rising times `frames_gps_s`, from mappable windows over by `end_gps_s`.

    The model answers from the first to the second of `valid_gps_s`. With `terms` it is a live
    map, in which each region keeps the time of its own stations. With `within` only that
    lattice's rows and columns are drawn: they get the same values, and all else is unknown.
    A `memo` saves time where the fit before had the same windows.
    """
    stagger = None if terms is None else Stagger(terms, frames_gps_s, end_gps_s)
    times_gps_s = np.unique(stagger.read_gps_s) if stagger else frames_gps_s
    frames_gps_s = stagger.frames_gps_s if stagger else frames_gps_s
    area = within or lattice_around(table, _REACH, times_gps_s)
    analysis = Analysis(table, Lattice(area.rows, area.columns, times_gps_s), memo)
    fit = analysis.fit(parameters)
    spreads = spread(parameters, fit.lacks, analysis.roughness(fit)).clip(_LEAST_SPREAD)
    nodes = np.stack([fit.log_median, spreads], axis=-1)

    # What lies ahead is known as far as the present is.
    judged_gps_s, frame = np.unique(np.minimum(frames_gps_s, end_gps_s), return_inverse=True)
    reach = replace(_REACH, time_s=parameters.reach_time_s)
    known = (analysis.binned.mass(reach, judged_gps_s) >= _LEAST_MASS)[:, frame]
    if stagger:
        weighed = stagger.weigh(table, analysis.binned, reach)
        nodes, known = _in_own_time(nodes, known, stagger, *weighed, parameters.lift)
    nodes[~known] = np.nan
    rows, columns = known.any(axis=(1, 2)), known.any(axis=(0, 1))
    rays = None
    if parameters.rays:
        quoted_tecu_s = np.exp(analysis.quoted(fit, parameters))
        rays = Rays.of(table, quoted_tecu_s, end_gps_s, parameters.rays, memo)
    return GriddedModel(
        lattice=Lattice(area.rows[rows], area.columns[columns], frames_gps_s),
        nodes=GriddedModel.quantise(nodes[rows][:, :, columns]),
        elevation_slope=fit.elevation_slope,
        elevation_growth=parameters.elevation_growth,
        lift=parameters.lift,
        calibration=parameters.calibration,
        valid_gps_s=valid_gps_s,
        settings=table.settings,
        rays=rays,
    )


def _in_own_time(
    field: Singles,
    known: NDArray[np.bool_],
    stagger: Stagger,
    unexpired_mass: Singles,
    cohort: NDArray[np.integer],
    lift: float,
) -> tuple[Singles, NDArray[np.bool_]]:
    """A live map's nodes (rows, frames, columns, 2), each read at its cohort's time; and `known`.

    `field` holds the log median and the spread at each distinct time that `stagger` reads.
    """
    read = np.searchsorted(np.unique(stagger.read_gps_s), stagger.read_gps_s)
    newest = field[:, read[0]]
    held = np.take_along_axis(field, read[cohort[:, 0]].swapaxes(1, 2)[..., None], axis=1)
    # Newer data may make a place worse at once, but calms it only where that data prevails.
    is_worse = known & ((newest - held) @ np.array([1, lift]) > 0)
    is_held = unexpired_mass >= _LEAST_MASS
    known = np.where(stagger.is_past[:, None], known | is_held & (cohort > 0), is_held)
    return np.where(is_worse[..., None], newest, held), known
