"""Finds fractions of a cycle by which two receivers disagree on some satellites.

L2C is a quarter of a cycle from L2 P(Y), and receivers differ in whether, and which way, they take
that out. Some are half a cycle apart on BeiDou's geostationary satellites. A shift on every
satellite cancels; one on a group leaves its double differences with no integer. Headers do not
tell reliably, so each likely group is tried with each shift, and the integers decide.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from processing.arrays import Bools, Floats, Strings
from processing.baselines.ambiguities import Ambiguities, Resolver
from processing.baselines.differences import SingleDifferences
from processing.baselines.grouping import centred, label, mean_by
from processing.observations import Observations

# In cycles on the first and the second carrier.
_SHIFTS = (*((0.0, s) for s in (0.25, -0.25, 0.5)), *((s, 0.0) for s in (0.25, -0.25, 0.5)))
_SHIFTS += ((0.5, 0.5),)
# In squared standard deviations. A shift must improve the solution, and be a thousand times as
# likely as any whole cycles.
_MIN_GAIN = 5.0
_MIN_MARGIN = 13.8
_WHOLE_CYCLES = [(first, first + wide) for first in range(-3, 4) for wide in (-1, 0, 1)]
_SOUND_SHARE = 0.97  # of double differences fixed, which leaves no room for a group apart
_ALIASED_M = 0.04  # a quarter cycle, taken for whole ones, leaves 0.05 m or more
_MIN_MENDED_SHARE = 0.03
_L2C_CODES = ("C2", "C2C", "C2S", "C2L", "C2X")
_GEOSTATIONARY = [f"C{prn:02d}" for prn in (*range(1, 6), *range(59, 64))]
_MOST_CLUSTERS = 2


@dataclass(frozen=True)
class _Trial:
    group: Bools  # by pass
    shift: tuple[float, float]
    ambiguities: Ambiguities
    cost: float


def l2c_satellites(stations: Iterable[Observations]) -> list[str]:
    """The GPS satellites on which either station measured L2C."""
    prns: set[int] = set()
    for records in (obs.systems["G"] for obs in stations if "G" in obs.systems):
        for code in records.values.keys() & set(_L2C_CODES):
            prns.update(np.unique(records.prn[np.isfinite(records.values[code])]).tolist())
    return [f"G{prn:02d}" for prn in sorted(prns)]


def resolve_with_shifts(
    d: SingleDifferences, l2c: list[str]
) -> tuple[SingleDifferences, Ambiguities, list[str]]:
    """The differences with any shifts taken out, their integers, and a warning for each shift."""
    resolver = Resolver(d)
    ambiguities = resolver.resolve()
    satellite = d.satellite[np.unique(d.arc, return_index=True)[1]]
    named = [l2c, _GEOSTATIONARY]
    held, warnings = np.zeros((len(satellite), 2)), []
    unsure = np.zeros(len(satellite), dtype=bool)
    for system in np.unique(satellite.astype("U1")).tolist():
        own = np.char.startswith(satellite, system)
        share = _fixed_share(d, ambiguities, own)
        residual_m = _residuals_m(d.less_cycles(held + ambiguities.cycles), ambiguities)
        groups = list(
            _groups(d, ambiguities, satellite, own, [*named, _upper(satellite, own, residual_m)])
        )
        if share >= _SOUND_SHARE:  # a shift can still hide in wrong integers, but not from these
            groups = [g for g in groups if _apart_m(residual_m, g, own & ~g) > _ALIASED_M]
        if not groups:
            continue
        cost = resolver.cost(ambiguities, held)
        attempt = partial(_trial, resolver, held)
        trials = [attempt(group, shift) for group, shift in product(groups, _SHIFTS)]
        if (best := min(trials, key=lambda trial: trial.cost)).cost >= cost:
            continue
        known = any(np.array_equal(best.group, own & np.isin(satellite, n)) for n in named)
        best, doubtful = _regrouped(attempt, best, satellite, own, known)
        mended = _fixed_share(d, best.ambiguities, own) - share
        whole = min(
            resolver.cost(best.ambiguities, held + np.outer(best.group, cycles))
            for cycles in _WHOLE_CYCLES
        )
        shifts = held + np.outer(best.group, best.shift)
        # Where whole cycles fitted too, a real gradient must not be explained away as a shift.
        proof = resolver.cost(ambiguities, held, True) - resolver.cost(
            best.ambiguities, shifts, True
        )
        needed = mended >= _MIN_MENDED_SHARE or proof >= _MIN_GAIN
        if needed and best.cost < min(cost - _MIN_GAIN, whole - _MIN_MARGIN):
            held = shifts
            ambiguities, unsure = best.ambiguities, unsure | doubtful
            warnings.append(_warning(satellite[best.group], best.shift))
    alone = len(satellite) + np.arange(len(satellite))
    ambiguities = replace(ambiguities, cluster=label(np.where(unsure, alone, ambiguities.cluster)))
    return d.less_cycles(held) if warnings else d, ambiguities, warnings


def _trial(resolver: Resolver, held: Floats, group: Bools, shift: tuple[float, float]) -> _Trial:
    shifts = held + np.outer(group, shift)
    ambiguities = resolver.resolve(shifts)
    return _Trial(group, shift, ambiguities, resolver.cost(ambiguities, shifts))


def _regrouped(
    attempt: Callable[..., _Trial], best: _Trial, satellite: Strings, own: Bools, known: bool
) -> tuple[_Trial, Bools]:
    """With each satellite on the side that suits it; and the passes that either side would suit.

    A quarter on L2 looks much like a cycle on both carriers, so a satellite on the wrong side can
    be fixed, wrongly. A group that is `known` for shifts stands unless the data speak against it.
    """
    doubtful = np.zeros_like(own)
    for name in np.unique(satellite[own]).tolist() * (1 if known else 2):
        other = attempt(best.group ^ (passes := satellite == name), best.shift)
        gain = best.cost - other.cost
        doubtful[passes] = not known and abs(gain) < _MIN_GAIN
        best = other if gain > _MIN_GAIN * known else best
    return best, doubtful


def _fixed_share(d: SingleDifferences, ambiguities: Ambiguities, own: Bools) -> float:
    rows = own[d.arc]
    clock, cluster = d.clock[rows], ambiguities.cluster[d.arc[rows]]
    possible = len(clock) - len(np.unique(clock))
    return float((len(clock) - label(clock, cluster).max() - 1) / possible) if possible else 1.0


def _residuals_m(d: SingleDifferences, ambiguities: Ambiguities) -> Floats:
    """Each pass's mean geometry-free phase, against the passes that it is tied to."""
    return mean_by(d.arc, centred(label(d.clock, ambiguities.cluster[d.arc]), d.geometry_free_m))


def _upper(satellite: Strings, own: Bools, residual_m: Floats) -> list[str]:
    """The satellites in the upper half of the residuals' range."""
    names, which = np.unique(satellite[own], return_inverse=True)
    mean_m = mean_by(which, residual_m[own])
    return names[mean_m > (mean_m.min() + mean_m.max()) / 2].tolist()


def _apart_m(residual_m: Floats, first: Bools, second: Bools) -> float:
    return float(abs(np.median(residual_m[first]) - np.median(residual_m[second])))


def _groups(
    d: SingleDifferences,
    ambiguities: Ambiguities,
    satellite: Strings,
    own: Bools,
    known: list[list[str]],
) -> Iterator[Bools]:
    """Groups known for shifts, and those whose passes found integers only among themselves."""
    rows = np.bincount(d.arc) * own
    named = [*known]
    for cluster in np.argsort(-np.bincount(ambiguities.cluster, rows))[:_MOST_CLUSTERS]:
        named.append(satellite[own & (ambiguities.cluster == cluster)].tolist())
    seen = {(own & False).tobytes(), own.tobytes()}
    for names in named:
        group = own & np.isin(satellite, names)
        if group.tobytes() not in seen and len(set(names)) > 1:
            seen |= {group.tobytes(), (own & ~group).tobytes()}
            yield group


def _warning(satellites: Strings, shift: tuple[float, float]) -> str:
    size = max(shift, key=abs)
    carrier = "both carriers" if all(shift) else f"the {'first' if shift[0] else 'second'} carrier"
    return (
        f"the receivers differ by a phase shift of a {'half' if size == 0.5 else 'quarter'} cycle "
        f"({size:+g}) on {carrier} of {' '.join(np.unique(satellites))}: "
        "it was taken out, but an RTK rover may fail to fix on this pair"
    )
