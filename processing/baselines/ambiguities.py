"""Integer ambiguities over whole passes, each validated or else left unfixed.

Three views of a pass constrain its wide-lane and L1 integers: the ionosphere-free phase, the
wide-lane phase less the narrow-lane code, and the geometry-free phase. The last counts only as
much as the ionosphere is seen to be calm, so a storm costs no integers.

Only differences between passes are integers. Passes whose differences have been validated form a
cluster; clusters merge, the surest first, and each merger sharpens the next.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.baselines.differences import SingleDifferences
from processing.baselines.geometry_fit import geometry_model
from processing.baselines.grouping import label, mean_by, rms_by
from processing.baselines.normal_equations import Design, Normals, inverse

# In squared standard deviations. The first makes the best pair of integers a thousand times as
# likely as the next; the second is exceeded by one true pair in a thousand.
_MIN_MARGIN = 13.8
_MAX_MISFIT = 13.8
_MIN_SAMPLES = 4

# Errors that stay the same over a pass, and so do not average away.
_ANTENNA_M = 0.005  # phase centres and multipath at the zenith, on the ionosphere-free phase
_WEATHER_AND_ORBIT_M_PER_KM = 0.0001
_CODE_BIAS_CYCLES = 0.15  # between receivers that track the same codes
_MIXED_CODE_BIAS_CYCLES = 0.3  # C/A against P code: each satellite has its own offset
_CARRIER_OFFSET_M = 0.008  # between an antenna's two phase centres
_STEADY_GRADIENT_M_PER_KM = 0.0015  # on the geometry-free phase, at the zenith
_STEADY_PER_VARYING = 3.0  # a steady gradient may be this much larger than what is seen to vary


@dataclass(frozen=True)
class Ambiguities:
    """By pass. `cycles` (passes, 2) holds both carriers' integers, rover less reference.

    They mean something only as differences between passes of one `cluster`.
    """

    cluster: Ints
    cycles: Floats


def resolve_ambiguities(differences: SingleDifferences) -> Ambiguities:
    """Fixes every pass that can be validated; any other is left in a cluster of its own."""
    return Resolver(differences).resolve()


class Resolver:
    """Builds the equations once, so that several guesses at phase shifts can be tried on them."""

    def __init__(self, differences: SingleDifferences) -> None:
        self._cycles = _rough_cycles(differences)
        self._storm_proof, self._normals = _normals(differences.less_cycles(self._cycles))
        self._neighbours = _neighbours(differences)

    def resolve(self, shifts: Floats | float = 0.0) -> Ambiguities:
        """The integers that are left once `shifts` (passes, 2), in cycles, are off the carriers."""
        normals, cluster = self._normals, np.arange(len(self._cycles))
        held = _as_lanes(np.zeros_like(self._cycles) + shifts)
        values = held.copy()  # on top of the rough integers
        while _merge_clusters(normals, self._neighbours, cluster, values):
            pass
        doubtful = np.flatnonzero(_doubtful(normals, cluster, values))
        cluster[doubtful] = len(cluster) + doubtful
        wide, first = np.round(values - held).T
        return Ambiguities(label(cluster), self._cycles + np.column_stack([first, first - wide]))

    def cost(self, ambiguities: Ambiguities, shifts: Floats, storm_proof: bool = False) -> float:
        """The squared misfit less a constant, plus for each cluster the most a merger may add.

        `storm_proof` leaves out the geometry-free phase, and with it all of the ionosphere.
        """
        normals = self._storm_proof if storm_proof else self._normals
        cluster = ambiguities.cluster
        values = _as_lanes(ambiguities.cycles - self._cycles + shifts)
        common = _by_cluster(normals, cluster, values).solve().reshape(-1, 2)
        best = (values + common[cluster]).ravel()
        misfit = best @ (normals.matrix @ best - 2 * normals.vector)
        return float(misfit) + _MAX_MISFIT * len(common)


def _as_lanes(cycles: Floats) -> Floats:
    """From both carriers to the wide lane and the first."""
    return np.column_stack([cycles[:, 0] - cycles[:, 1], cycles[:, 0]])


def _rough_cycles(d: SingleDifferences) -> Floats:
    """Integers within a few of the truth, so that the equations hold small numbers."""
    first = np.round(np.nan_to_num(mean_by(d.arc, (d.phase1_m - d.code1_m) / d.wavelength1_m)))
    wide = np.round(np.nan_to_num(mean_by(d.arc, d.wide_lane_cycles)))
    return np.column_stack([first, first - wide])


def _normals(d: SingleDifferences) -> list[Normals]:
    """The equations of every pass's wide-lane and L1 ambiguity, interleaved, in cycles: without
    the geometry-free phase, and with it."""
    first_m, second_m = mean_by(d.arc, d.wavelength1_m), mean_by(d.arc, d.wavelength2_m)
    gamma = (second_m / first_m) ** 2
    free_m = [second_m / (gamma - 1), (gamma * first_m - second_m) / (gamma - 1)]
    views = [
        (_ionosphere_free(d), free_m),
        (_wide_lane(d), [np.ones_like(gamma), np.zeros_like(gamma)]),
        (_geometry_free(d), [second_m, first_m - second_m]),
    ]
    size = 2 * len(gamma)
    matrix, vector = np.zeros((size, size)), np.zeros(size)
    sums = []
    for view, per_cycle in views:
        scale = np.column_stack(per_cycle).ravel()
        matrix += view.matrix.repeat(2, axis=0).repeat(2, axis=1) * np.outer(scale, scale)
        vector += view.vector.repeat(2) * scale
        sums.append(Normals(matrix.copy(), vector.copy()))
    return sums[1:]


def _ionosphere_free(d: SingleDifferences) -> Normals:
    geometry, prior = geometry_model(d)
    design = geometry.beside(Design.offsets(d.arc))
    normals, scatter_m = d.fit(design, d.ionosphere_free_m, least_sigma=0.003, prior=prior)
    steady_m = np.hypot(_ANTENNA_M, _WEATHER_AND_ORBIT_M_PER_KM * d.length_km)
    bias_m = np.hypot(steady_m / mean_by(d.arc, d.sin_elevation), _by_arc(d, scatter_m) / 2)
    return normals.without_first(geometry.unknowns).blurred(bias_m)


def _wide_lane(d: SingleDifferences) -> Normals:
    # Code multipath changes far faster than phase errors do.
    normals, _ = d.fit(Design.offsets(d.arc), d.wide_lane_cycles, least_sigma=0.05, memory_s=120)
    mixed = mean_by(d.arc, d.mixed_codes.astype(float)) > 0
    return normals.blurred(np.where(mixed, _MIXED_CODE_BIAS_CYCLES, _CODE_BIAS_CYCLES))


def _geometry_free(d: SingleDifferences) -> Normals:
    normals, scatter_m = d.fit(Design.offsets(d.arc), d.geometry_free_m, least_sigma=0.001)
    # A short pass shows little of its own variation, so it takes that of its half hour too.
    half_hour = label(d.time_gps_s // 1800)
    varying_m = np.maximum(
        _by_arc(d, scatter_m), _by_arc(d, rms_by(half_hour, scatter_m)[half_hour])
    )
    steady_m = _STEADY_GRADIENT_M_PER_KM * d.length_km / mean_by(d.arc, d.sin_elevation) ** 0.7
    return normals.blurred(
        np.sqrt(_CARRIER_OFFSET_M**2 + steady_m**2 + (_STEADY_PER_VARYING * varying_m) ** 2)
    )


def _by_arc(d: SingleDifferences, scatter: Floats) -> Floats:
    return np.nan_to_num(rms_by(d.arc, scatter))


def _neighbours(d: SingleDifferences) -> Ints:
    """The pairs of passes, shape (2, pairs), that share a clock for long enough."""
    passes = int(d.arc.max()) + 1
    keys = [np.empty(0, dtype=int)]
    for lag in range(1, int(np.bincount(d.clock).max())):
        shared = d.clock[lag:] == d.clock[:-lag]
        keys.append(d.arc[lag:][shared] * passes + d.arc[:-lag][shared])
    pairs, samples = np.unique(np.concatenate(keys), return_counts=True)
    return np.array(np.divmod(pairs[samples >= _MIN_SAMPLES], passes))


def _by_cluster(normals: Normals, cluster: Ints, integers: Floats) -> Normals:
    """The equations of what each cluster's passes still have in common."""
    unknown = (2 * cluster[:, None] + np.arange(2)).ravel()
    size = int(unknown.max()) + 1
    cells = (unknown[:, None] * size + unknown).ravel()
    return Normals(
        np.bincount(cells, normals.matrix.ravel()).astype(float).reshape(size, size),
        np.bincount(unknown, normals.vector - normals.matrix @ integers.ravel()).astype(float),
    )


def _merge_clusters(normals: Normals, neighbours: Ints, cluster: Ints, integers: Floats) -> bool:
    """Joins each cluster to its surest neighbour, in place. False if no pair was sure enough."""
    reduced = _by_cluster(normals, cluster, integers)
    count = len(reduced.vector) // 2
    floats, q = reduced.solve().reshape(count, 2), reduced.covariance().reshape(count, 2, count, 2)
    a, b = np.divmod(np.unique(cluster[neighbours[0]] * count + cluster[neighbours[1]]), count)
    a, b = a[a != b], b[a != b]
    covariance = q[a, :, a] + q[b, :, b] - q[a, :, b] - q[b, :, a]
    steps, misfit, margin = _nearest_pairs(floats[a] - floats[b], covariance)
    valid = np.flatnonzero((margin >= _MIN_MARGIN) & (misfit <= _MAX_MISFIT))
    root, shift, joined = np.arange(count), np.zeros((count, 2)), np.zeros(count, dtype=bool)
    for pair in valid[np.argsort(-margin[valid])]:
        i, j = a[pair], b[pair]
        if root[i] != root[j] and not (joined[i] and joined[j]):
            moving = root == root[i]
            shift[moving] += steps[pair] + shift[j] - shift[i]
            root[moving] = root[j]
            joined[[i, j]] = True
    integers += shift[cluster]
    cluster[:] = label(root[cluster])
    return bool(len(valid))


def _nearest_pairs(floats: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """For (n, 2) floats: the nearest integers, their squared distance, and the next's excess."""
    wide_variance = covariance[:, :1, 0]
    slope = covariance[:, 1:, 0] / wide_variance
    first_variance = covariance[:, 1:, 1] - slope**2 * wide_variance
    wide = np.round(floats[:, :1]) + np.repeat(np.arange(-4, 5), 2)
    expected = floats[:, 1:] + slope * (wide - floats[:, :1])
    first = np.floor(expected) + np.tile([0, 1], 9)
    distance = (wide - floats[:, :1]) ** 2 / wide_variance + (
        first - expected
    ) ** 2 / first_variance
    each = np.arange(len(floats))
    best, second = np.argsort(distance, axis=1)[:, :2].T
    integers = np.column_stack([wide[each, best], first[each, best]])
    return integers, distance[each, best], distance[each, second] - distance[each, best]


def _doubtful(normals: Normals, cluster: Ints, integers: Floats) -> Bools:
    """The passes that no longer choose their own integers once all the others are held."""
    common = _by_cluster(normals, cluster, integers).solve().reshape(-1, 2)
    pull = (normals.vector - normals.matrix @ (integers + common[cluster]).ravel()).reshape(-1, 2)
    each = np.arange(len(cluster))
    own = normals.matrix.reshape(len(cluster), 2, len(cluster), 2)[each, :, each]
    covariance = inverse(own + 1e-6 * np.eye(2))
    steps, misfit, margin = _nearest_pairs(np.einsum("pij,pj->pi", covariance, pull), covariance)
    return steps.any(axis=1) | (misfit > _MAX_MISFIT) | (margin < _MIN_MARGIN)
