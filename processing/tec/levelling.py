"""Levels each arc of phase TEC to the code TEC, which is absolute but for the code biases."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Ints, Table, run_starts
from processing.constants import SPEED_OF_LIGHT_M_S
from processing.site import Site
from processing.tec.arcs import Arcs, ArcSeries
from processing.tec.biases import long_code
from processing.tec.repair import repair_slips
from processing.tec.series import DualFrequency, tecu_per_m

_SHORTEST_ARC_S = 600
_MULTIPATH_S = 240  # code errors closer in time than this count as one
_LEAST_SIGMA_TECU = 0.2
_MOST_SIGMA_TECU = 5.0
_OUTLIER_SIGMAS = 4.0


class Link(NamedTuple):
    """A satellite on one pair of codes, by their RINEX 3 names. Each link has its own bias."""

    satellite: str
    code1: str
    code2: str
    tecu_per_ns: float


@dataclass(frozen=True, eq=False, kw_only=True)
class LevelledTec(Table):
    """A row per satellite and sample, sorted by satellite then time."""

    time_gps_s: Floats
    link: Ints  # index into `links`
    arc: Ints
    biased_tecu: Floats  # slant TEC less the satellite's and the receiver's bias
    level_sigma_tecu: Floats  # of the whole arc's level
    azimuth_deg: Floats
    elevation_deg: Floats
    site: Site
    links: tuple[Link, ...]
    repaired_slips: int
    dropped: dict[str, int]  # samples by reason


def level(
    series: DualFrequency | ArcSeries, mask_deg: float, start_gps_s: float = -np.inf
) -> LevelledTec:
    """Repairs slips and levels the samples above the mask, leaving out arcs that cannot be.

    Samples before `start_gps_s` help to level their arcs, and are then left out.
    """
    series = ArcSeries.of(series)
    phase_tecu, arc = repair_slips(series)
    repaired = int(run_starts(series.arc).sum() - run_starts(arc).sum())
    rows = np.flatnonzero(series.elevation_deg >= mask_deg)
    arc = _run_numbers(arc[rows])
    offset_tecu, sigma_tecu, coded = _offsets(
        (series.code_tec_tecu - phase_tecu)[rows],
        np.sin(np.radians(series.elevation_deg[rows])) ** 2,
        arc,
        series.interval_s,
    )
    failures = {
        "no_code": coded == 0,
        "short_arc": coded * series.interval_s < _SHORTEST_ARC_S,
        "noisy_code": ~(sigma_tecu <= _MOST_SIGMA_TECU),
    }
    reason = np.select(list(failures.values()), list(failures), "")
    dropped: Counter[str] = Counter()
    wanted = series.time_gps_s[rows] >= start_gps_s
    counts = np.bincount(arc[wanted], minlength=len(reason))
    for why, samples in zip(reason.tolist(), counts.tolist(), strict=True):
        dropped[why] += samples
    kept = (reason == "")[arc] & wanted
    rows, arc = rows[kept], arc[kept]
    links, link_of_arc = _links(series.arcs.select(series.arc[rows[run_starts(arc)]]))
    renumbered = _run_numbers(arc)
    return LevelledTec(
        time_gps_s=series.time_gps_s[rows],
        link=link_of_arc[renumbered],
        arc=renumbered,
        biased_tecu=phase_tecu[rows] + offset_tecu[arc],
        level_sigma_tecu=sigma_tecu[arc],
        azimuth_deg=series.azimuth_deg[rows],
        elevation_deg=series.elevation_deg[rows],
        site=series.site,
        links=links,
        repaired_slips=repaired,
        dropped={why: dropped[why] for why in failures if dropped[why]},
    )


def _run_numbers(key: Ints) -> Ints:
    first = np.flatnonzero(run_starts(key))
    return np.arange(len(first)).repeat(np.diff(first, append=len(key)))


def _offsets(
    difference_tecu: Floats, weight: Floats, arc: Ints, interval_s: float
) -> tuple[Floats, Floats, Ints]:
    """Per arc: the mean of code less phase without outliers, its uncertainty, and its samples."""
    usable = np.isfinite(difference_tecu)
    difference_tecu = np.where(usable, difference_tecu, 0.0)
    first = np.flatnonzero(run_starts(arc))
    for _ in range(3):  # one blunder of kilometres can hide smaller ones from the first pass
        samples = np.add.reduceat(usable, first, dtype=int)
        used = weight * usable
        total = np.maximum(np.add.reduceat(used, first), 1e-9)
        offset_tecu = np.add.reduceat(used * difference_tecu, first) / total
        squares = used * (difference_tecu - offset_tecu[arc]) ** 2
        zenith_variance = np.add.reduceat(squares, first) / np.maximum(samples - 1, 1)
        usable &= squares <= (_OUTLIER_SIGMAS**2 * zenith_variance + 1e-6)[arc]
    variance = zenith_variance / total * max(_MULTIPATH_S / interval_s, 1)
    return offset_tecu, np.sqrt(variance + _LEAST_SIGMA_TECU**2), samples


def _links(arcs: Arcs) -> tuple[tuple[Link, ...], Ints]:
    """The distinct links of the arcs, and each arc's index among them."""
    per_ns = tecu_per_m(arcs.frequency1_hz, arcs.frequency2_hz) * SPEED_OF_LIGHT_M_S / 1e9
    columns = (each.tolist() for each in (arcs.satellite, arcs.code1_name, arcs.code2_name, per_ns))
    of_arcs = [
        Link(name, long_code(name[0], code1), long_code(name[0], code2), tecu_per_ns)
        for name, code1, code2, tecu_per_ns in zip(*columns, strict=True)
    ]
    links = tuple(sorted(set(of_arcs)))
    index = {link: number for number, link in enumerate(links)}
    return links, np.array([index[link] for link in of_arcs], dtype=int)
