"""Estimates a receiver's code biases by least squares over all its arcs.

An arc's offset is the sum of its satellite's bias, the receiver's bias on that pair of codes, a
part that belongs to the link alone (a GLONASS channel, or a satellite with no published bias), and
the error of its levelling.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints, run_starts
from processing.tec.bias_equations import Block
from processing.tec.levelling import LevelledTec, Link
from processing.tec.satellite_biases import SatelliteBias

_FREE_SIGMA_NS = 1000.0
_HELD_SIGMA_NS = 1e-4
_CHANNEL_SIGMA_NS = {"R": 2.5}
_USUAL_CHANNEL_SIGMA_NS = 0.15
_LEAST_ARC_SIGMA_TECU = 0.5  # multipath that lasts a whole pass does not show in the scatter
_LEAST_VARIANCE_TECU2 = 0.01
_PASSES = 5
_DOUBTFUL_SIGMAS = 3.0
_STRAY_SIGMAS = 8.0
_STRAY_FIELD_SIGMAS = 3.0
_LEAST_STRAY_TECU = 10.0

Pair = tuple[str, str, str]  # the constellation's letter and two codes


@dataclass(frozen=True)
class ReceiverBias:
    """The delay of `code1` less that of `code2`, which is CODE's sign."""

    system: str
    code1: str
    code2: str
    bias_ns: float
    sigma_ns: float

    @property
    def pair(self) -> Pair:
        return self.system, self.code1, self.code2


@dataclass(frozen=True)
class BiasSolution:
    """The receiver's bias on each pair, each link's own part, and the arcs that fit neither."""

    receivers: dict[Pair, ReceiverBias]
    channel_ns: Floats
    arc_sigma_tecu: Floats  # of the sum of an arc's biases, which is better known than its parts
    stray_arcs: Bools


def pair_of(link: Link) -> Pair:
    return link.satellite[0], link.code1, link.code2


def main_pair(tec: LevelledTec) -> Pair:
    """The pair with the most samples, among those of GPS if there are any."""
    samples: dict[Pair, int] = {}
    for link, count in zip(tec.links, np.bincount(tec.link).tolist(), strict=True):
        samples[pair_of(link)] = samples.get(pair_of(link), 0) + count
    return max(samples, key=lambda pair: (pair[0] == "G", samples[pair]))


def solve_biases(
    tec: LevelledTec,
    satellites: Sequence[SatelliteBias],
    blocks: Sequence[Block],
    held: ReceiverBias | None = None,
) -> BiasSolution:
    """Uncertainties are formal. A `held` bias stays as it is, and the others are tied to it."""
    first_rows = np.flatnonzero(run_starts(tec.arc))
    link = tec.link[first_rows]
    pairs = sorted({pair_of(item) for item in tec.links})
    design = _design(tec.links, pairs, link)
    start_ns = np.array(
        [held.bias_ns if held and held.pair == pair else 0.0 for pair in pairs]
        + [satellite.bias_ns for satellite in satellites]
    )
    prior_sigma_ns = np.array(
        [_HELD_SIGMA_NS if held and held.pair == pair else _FREE_SIGMA_NS for pair in pairs]
        + [_link_sigma_ns(*both) for both in zip(tec.links, satellites, strict=True)]
    )
    arc_sigma_tecu = np.hypot(tec.level_sigma_tecu[first_rows], _LEAST_ARC_SIGMA_TECU)
    change_ns, covariance, arc_error_tecu = _adjust(
        blocks, design, design @ start_ns, prior_sigma_ns, arc_sigma_tecu
    )
    bias_ns, sigma_ns = start_ns + change_ns, np.sqrt(np.abs(np.diag(covariance)))
    # In a storm one satellite may truly see 150 TECU more than the next, so an arc is stray only
    # if it stands out from how uneven the sky was at the time.
    limit_tecu = np.maximum(_STRAY_SIGMAS * arc_sigma_tecu, _LEAST_STRAY_TECU)
    offsets_tecu = design @ bias_ns + arc_error_tecu
    for block in blocks:
        uneven_tecu = _STRAY_FIELD_SIGMAS * max(block.variance(offsets_tecu), 0) ** 0.5
        limit_tecu[block.arcs] = np.maximum(limit_tecu[block.arcs], uneven_tecu)
    return BiasSolution(
        receivers={
            pair: ReceiverBias(*pair, float(bias_ns[index]), float(sigma_ns[index]))
            for index, pair in enumerate(pairs)
        },
        channel_ns=change_ns[len(pairs) :],
        arc_sigma_tecu=np.sqrt(np.abs((design @ covariance * design).sum(axis=1))),
        stray_arcs=np.abs(arc_error_tecu) > limit_tecu,
    )


def _link_sigma_ns(link: Link, satellite: SatelliteBias) -> float:
    channel_ns = _CHANNEL_SIGMA_NS.get(link.satellite[0], _USUAL_CHANNEL_SIGMA_NS)
    return float(np.hypot(satellite.sigma_ns, channel_ns))


def _design(links: Sequence[Link], pairs: list[Pair], link_of_arc: Ints) -> Floats:
    """Each arc's offset in TECU per nanosecond of each pair's bias, then of each link's."""
    of_links = np.zeros((len(links), len(pairs) + len(links)))
    for index, link in enumerate(links):
        of_links[index, [pairs.index(pair_of(link)), len(pairs) + index]] = -link.tecu_per_ns
    return of_links[link_of_arc]


def _adjust(
    blocks: Sequence[Block],
    design: Floats,
    start_tecu: Floats,
    prior_sigma_ns: Floats,
    arc_sigma_tecu: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The change to each bias, their covariance, and each arc's levelling error.

    Each pass weighs the blocks by how well the last one fitted them, so that calm hours decide,
    and loosens the arcs that disagree with the rest.
    """
    arcs, biases = design.shape
    variances = np.full(len(blocks), 10.0)
    loosened_tecu = arc_sigma_tecu
    for _ in range(_PASSES):
        normal, right = np.zeros((arcs, arcs)), np.zeros(arcs)
        for block, variance in zip(blocks, variances, strict=True):
            normal[np.ix_(block.arcs, block.arcs)] += block.normal / variance
            right[block.arcs] += block.right / variance
        right -= normal @ start_tecu
        # The arcs' own errors are eliminated first, which leaves a small system for the biases.
        coupling = normal @ design
        eliminated = np.linalg.solve(
            normal + np.diag(loosened_tecu**-2), np.column_stack([coupling, right])
        )
        reduced = coupling.T @ (design - eliminated[:, :biases]) + np.diag(prior_sigma_ns**-2)
        covariance = np.linalg.inv(reduced).astype(float)
        change_ns = covariance @ (design.T @ right - coupling.T @ eliminated[:, biases])
        error_tecu = eliminated[:, biases] - eliminated[:, :biases] @ change_ns

        offsets_tecu = start_tecu + design @ change_ns + error_tecu
        variances = np.array([block.variance(offsets_tecu) for block in blocks])
        variances = np.maximum(variances, _LEAST_VARIANCE_TECU2)
        doubtful = np.abs(error_tecu) > _DOUBTFUL_SIGMAS * arc_sigma_tecu
        loosened_tecu = np.where(doubtful, np.abs(error_tecu), arc_sigma_tecu)
    return change_ns, covariance, error_tecu
