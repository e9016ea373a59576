"""Each satellite's bias on the codes that a receiver used, from the best source that has it."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from processing.constants import GPS_L1_HZ, GPS_L2_HZ
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import DAY_S
from processing.tec.biases import CodeBiases
from processing.tec.levelling import Link

# Biases drift by tenths of a nanosecond a month, but PRNs pass to other satellites.
VALID_FOR_S = 62 * DAY_S

_PUBLISHED_SIGMA_NS = 0.1
_BROADCAST_SIGMA_NS = 0.6
_UNKNOWN_SIGMA_NS = 10.0
# How much satellites differ between two codes on one carrier, such as P1 and C1.
_SAME_BAND_SIGMA_NS = {"G": 1.2, "R": 1.2}
_USUAL_SAME_BAND_SIGMA_NS = 0.3
_CIVIL_MODES = set("SLXIQ")  # parts of one signal, which share their delay

# For each broadcast group delay: the codes it relates, and the factor that makes it their bias.
_L2_FACTOR = 1 - (GPS_L1_HZ / GPS_L2_HZ) ** 2
_GROUP_DELAYS = {
    "G": {"TGD": ("C1W", "C2W", _L2_FACTOR)},
    "J": {"TGD": ("C1C", "C2X", _L2_FACTOR)},
    "E": {
        "BGD_E5a": ("C1C", "C5Q", 1 - (154 / 115) ** 2),
        "BGD_E5b": ("C1C", "C7Q", 1 - (154 / 118) ** 2),
    },
    "C": {"TGD1": ("C2I", "C6I", 1.0), "TGD2": ("C7I", "C6I", 1.0)},
}


@dataclass(frozen=True)
class SatelliteBias:
    """`source` is `file`, `broadcast`, or `none` where the bias must be found from the data."""

    bias_ns: float
    sigma_ns: float
    source: str


class _Step(NamedTuple):
    """A known bias from one code to another."""

    bias_ns: float
    sigma_ns: float
    source: str


_Steps = dict[tuple[str, str], _Step]

# Every station of a network asks the same orbits, and without files gets the same answers.
_delays_s: WeakKeyDictionary[Orbits, dict[str, dict[str, float]]] = WeakKeyDictionary()
_broadcast_alone: WeakKeyDictionary[Orbits, dict[Link, SatelliteBias]] = WeakKeyDictionary()


def satellite_biases(
    links: Sequence[Link], files: Sequence[CodeBiases], orbits: Orbits, time_gps_s: float
) -> list[SatelliteBias]:
    """One bias per link. Receivers' rows in the files are never looked at.

    A pair that no file states is chained from others: C1C-C2W is P1-P2 less P1-C1.
    """
    known = {} if files else _broadcast_alone.setdefault(orbits, {})
    if new := [link for link in links if link not in known]:
        steps = _published(files, time_gps_s)
        for system in {link.satellite[0] for link in new}:
            _add_broadcast(steps, system, orbits)
        known |= {link: _chain(steps[link.satellite], link) for link in new}
    return [known[link] for link in links]


def distance_s(biases: CodeBiases, time_gps_s: float) -> np.ndarray:
    """How far the time lies outside each row's period."""
    return np.maximum(np.maximum(biases.start_gps_s - time_gps_s, time_gps_s - biases.end_gps_s), 0)


def _published(files: Sequence[CodeBiases], time_gps_s: float) -> defaultdict[str, _Steps]:
    """By satellite. The nearest period wins, then the shortest, then the first file."""
    steps: defaultdict[str, _Steps] = defaultdict(dict)
    if not files:
        return steps
    table = CodeBiases.concatenate([biases.of_satellites() for biases in files])
    away_s = distance_s(table, time_gps_s)
    order = np.lexsort((np.round((table.end_gps_s - table.start_gps_s) / DAY_S), away_s))
    rows = order[away_s[order] <= VALID_FOR_S]
    sigmas_ns = _PUBLISHED_SIGMA_NS * (1 + 3 * away_s / VALID_FOR_S)
    columns = table.satellite, table.code1, table.code2, table.bias_ns, sigmas_ns
    for name, code1, code2, ns, sigma in zip(*(c[rows].tolist() for c in columns), strict=True):
        if (code1, code2) not in steps[name]:
            steps[name][code1, code2] = _Step(ns, sigma, "file")
    return steps


def _add_broadcast(steps: defaultdict[str, _Steps], system: str, orbits: Orbits) -> None:
    """Adds group delays, moved to the files' datum, or to a mean of zero as CODE's is."""
    if orbits not in _delays_s:
        _delays_s[orbits] = {name: orbits.group_delays_s(name) for name in orbits.satellites()}
    delays_s = {name: sent for name, sent in _delays_s[orbits].items() if name[0] == system}
    for delay, (code1, code2, factor) in _GROUP_DELAYS.get(system, {}).items():
        sent_ns = {
            name: sent[delay] * factor * 1e9 for name, sent in delays_s.items() if delay in sent
        }
        if not any(sent_ns.values()):  # some writers put zero for every satellite
            continue
        known = {name: _chain(steps[name], Link(name, code1, code2, 0.0)) for name in sent_ns}
        offsets_ns = [
            sent_ns[name] - bias.bias_ns for name, bias in known.items() if bias.source == "file"
        ]
        datum_ns = float(np.median(offsets_ns) if offsets_ns else np.mean(list(sent_ns.values())))
        for name, bias in known.items():
            if bias.source != "file":
                step = _Step(sent_ns[name] - datum_ns, _BROADCAST_SIGMA_NS, "broadcast")
                steps[name][code1, code2] = step


def _chain(steps: _Steps, link: Link) -> SatelliteBias:
    """The sum along the least uncertain way from the link's first code to its second."""
    codes = {link.code1, link.code2, *(code for pair in steps for code in pair)}
    frontier = [(0.0, link.code1, 0.0, "file")]
    reached = set()
    while frontier:
        variance, code, bias_ns, source = heapq.heappop(frontier)
        if code == link.code2:
            return SatelliteBias(bias_ns, variance**0.5, source)
        if code in reached:
            continue
        reached.add(code)
        for other in codes - reached:
            if step := _step(steps, link.satellite[0], code, other):
                via = "broadcast" if "broadcast" in (source, step.source) else "file"
                onward = (variance + step.sigma_ns**2, other, bias_ns + step.bias_ns, via)
                heapq.heappush(frontier, onward)
    return SatelliteBias(0.0, _UNKNOWN_SIGMA_NS, "none")


def _step(steps: _Steps, system: str, code: str, other: str) -> _Step | None:
    if (code, other) in steps:
        return steps[code, other]
    if back := steps.get((other, code)):
        return back._replace(bias_ns=-back.bias_ns)
    if code[:2] != other[:2]:
        return None
    alike = {code[2], other[2]} <= _CIVIL_MODES or system not in _SAME_BAND_SIGMA_NS
    return _Step(0.0, _USUAL_SAME_BAND_SIGMA_NS if alike else _SAME_BAND_SIGMA_NS[system], "")
