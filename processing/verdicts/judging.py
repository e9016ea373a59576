"""The one rule behind every verdict: the lookup, its map and report, watches, and their scores."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Ints
from processing.errors import InputError
from processing.levels import Level, Levels
from processing.tec.signals import ALL_SYSTEMS
from processing.verdicts.advice import Advice, advise
from processing.verdicts.evidence import Bank, Evidence, Heard, unit_vectors
from processing.verdicts.uses import DEFAULT_AGE_S, USES

MOST_BASE_KM = 2000.0
MOST_AGE_S = 600.0
REASONS = {
    "no_evidence": "nothing that was measured bears on this use",
    "too_far": "the nearest source is beyond the reach of its evidence",
    "stale": "a source is in reach, but has nothing fresh",
}

# As plain numbers, which numpy compares many times faster.
_UNKNOWN, _QUIET, _HIGH = Level.UNKNOWN.value, Level.QUIET.value, Level.HIGH.value
_SAME_SKY_KM = 30.0  # what a source this near measured is never averaged down
_LONGEST_ASSUMED_KM = 40.0  # half the widest spacing of a network that serves RTK
_OUTWEIGHS_KM = 75.0  # a measurement may be this much further than an estimate, or than the map


@dataclass(frozen=True)
class Witness:
    """One piece of evidence. The RTECI map (kind `rteci`) has no source, distance or age here."""

    kind: str
    source: str
    distance_km: float | None
    age_s: float | None
    level: Level  # what it alone would say
    figures: dict[str, float]
    outweighed: bool = False  # only an estimate, and something as near measured it


@dataclass(frozen=True)
class Verdict:
    """One use at one place and time. The errors are 3-D, and None where the level is unknown."""

    use: str
    level: Level
    error_m: float | None = None
    error_range_m: tuple[float, float] | None = None
    advice: tuple[Advice, ...] = ()
    evidence: tuple[Witness, ...] = ()  # the weightiest first
    cause: str | None = None  # of a warning: ionosphere or troposphere
    reason: str | None = None  # why it is unknown: one of REASONS
    distance_km: float | None = None  # to the nearest source that could say quiet, even too far
    data_age_s: float | None = None  # of that source's evidence
    base_km: float | None = None  # as given or assumed; rtk and dgps
    correction_age_s: float | None = None  # dgps


class Verdicts:
    """One use at each place and time: `level`, `error_m`, `error_low_m` and `error_high_m`."""

    def __init__(
        self,
        use: str,
        bank: Bank,
        where: Floats,
        time_gps_s: Floats,
        felt: Levels,
        base_km: Floats,
        age_s: Floats,
    ) -> None:
        self.use, self._bank, self._where, self._felt, self._age_s = use, bank, where, felt, age_s
        rule, heard = USES[use], bank.hear(where, time_gps_s)
        self._heard, self.base_km = heard, _base_km(base_km, use, bank, heard)
        self._rule, self._group = rule, bank.group[heard.row]
        if len(heard.row):
            self._weigh_sources()
        else:  # as over most of the earth
            self._weight = self._each = heard.age_s
            self._by_group = np.zeros((len(where), len(bank.claims)))
            self._by_sources, self._vouched_km = np.zeros(len(where)), np.full(len(where), np.inf)
        rough = np.array((0.0, *rule.rough_sky, 0.0))[felt]  # unknown, -1, takes the last
        map_counts = (self._vouched_km > _OUTWEIGHS_KM) | (felt == _HIGH)
        self._rough = rough * map_counts * self.base_km if rule.base_km else rough * map_counts
        self.stress = np.maximum(self._by_sources, self._rough)

        self.level = rule.levels(self.stress)
        unknown = np.isinf(self._vouched_km) & (self.level == _QUIET)
        self.level[unknown] = _UNKNOWN
        self.stress[unknown] = np.nan

    def _weigh_sources(self) -> None:
        bank, heard = self._bank, self._heard
        fixed, per_km, per_s = bank.terms.take(heard.row, 0).T
        scaled = np.hypot(per_km * self.base_km[heard.place], per_s * self._age_s[heard.place])
        self._each = np.hypot(fixed, scaled)  # the stress that each source alone would give
        away_km = np.hypot(heard.distance_km, heard.age_s * self._rule.drift_km_s)
        self._weight = (away_km * away_km + _SAME_SKY_KM**2 / 9) ** -1.5

        stress, nearest_km = self._averaged(away_km)
        least = partial(np.minimum.reduce, nearest_km, axis=1, initial=np.inf)
        measured_km, self._vouched_km = least(where=bank.measures), least(where=bank.vouches)
        self._outweighed = bank.yields & (measured_km[:, None] < nearest_km + _OUTWEIGHS_KM)
        stress[self._outweighed] = 0.0
        self._by_group, self._by_sources = stress, np.maximum.reduce(stress, axis=1, initial=0.0)

    @cached_property
    def _errors_m(self) -> tuple[Floats, Floats, Floats]:
        away_km = np.minimum(self._vouched_km, 2 * self._rule.alike_km)
        return self._rule.error_m(self.stress, away_km)

    @property
    def error_m(self) -> Floats:
        return self._errors_m[0]

    @property
    def error_low_m(self) -> Floats:
        return self._errors_m[1]

    @property
    def error_high_m(self) -> Floats:
        return self._errors_m[2]

    def _averaged(self, away_km: Floats) -> tuple[Floats, Floats]:
        """Shaped (place, group of claims): the sources' stress by nearness, and the nearest."""
        shape = len(self._where), len(self._bank.claims)
        nearest_km = np.full(shape, np.inf)
        cell = self._heard.place * shape[1] + self._group
        cells, each = nearest_km.size, self._each
        total = np.bincount(cell, self._weight, cells)
        stress = np.bincount(cell, self._weight * each, cells) / np.maximum(total, 1e-300)
        if np.count_nonzero(same_sky := away_km <= _SAME_SKY_KM):
            np.maximum.at(stress, cell, each * (same_sky & (each >= self._rule.high)))
        np.minimum.at(nearest_km.ravel(), cell, away_km)
        return stress.reshape(shape), nearest_km

    def __len__(self) -> int:
        return len(self.level)

    def at(self, index: int) -> Verdict:
        """Everything about one entry."""
        bank, rule, level = self._bank, self._rule, Level(self.level.item(index))
        base_km = self.base_km.item(index) if rule.base_km else None
        age_s, stress = self._age_s.item(index), self.stress.item(index)
        verdict = partial(
            Verdict,
            self.use,
            level,
            base_km=base_km,
            correction_age_s=age_s if self.use == "dgps" else None,
        )
        if level == _UNKNOWN:
            nearest = bank.nearest(self._where[index])
            reason = "no_evidence" if nearest is None else "stale" if nearest[1] else "too_far"
            return verdict(reason=reason, distance_km=round(nearest[0], 1) if nearest else None)

        speakers = self._speakers(index)
        evidence = [self._witness(index, group, pair) for group, pair in speakers]
        own = min(
            list(compress(evidence, [bank.vouches[group] for group, _ in speakers])) or evidence,
            key=lambda each: each.distance_km or 0.0,
            default=None,
        )
        cause, terms, figures = "ionosphere", (stress, 0.0, 0.0), {}
        by_map = self._rough.item(index) > self._by_sources.item(index)
        if by_map and base_km:
            terms = (0.0, stress / base_km, 0.0)
        elif speakers and not by_map:
            (group, pair), figures = speakers[0], evidence[0].figures
            scale = stress / max(self._each.item(pair), 1e-12)
            fixed, per_km, per_s = bank.terms[self._heard.row[pair]].tolist()
            cause, terms = bank.claims[group].cause, (fixed * scale, per_km * scale, per_s * scale)
        if any(rule.rough_sky) and (felt := self._felt.item(index)) != _UNKNOWN:
            mapped = Witness("rteci", "", None, None, Level(felt), {})
            evidence.insert(0 if by_map else len(evidence), mapped)
        error_m, low_m, high_m = (_rounded(each.item(index)) for each in self._errors_m)
        return verdict(
            error_m=error_m,
            error_range_m=(low_m, high_m),
            advice=tuple(advise(self.use, level, terms, base_km or 0.0, age_s, cause, figures)),
            evidence=tuple(evidence),
            cause=cause if level > _QUIET else None,
            distance_km=own.distance_km if own else None,
            data_age_s=own.age_s if own else None,
        )

    def _speakers(self, index: int) -> list[tuple[int, int]]:
        """Each group of claims with the pair that adds most to it, the worst group first."""
        first, end = self._heard.place.searchsorted((index, index + 1)).tolist()
        say = self._weight[first:end] * (self._each[first:end] + 1e-9)
        groups, stresses = self._group[first:end].tolist(), self._by_group[index].tolist()
        best = {groups[pair]: first + pair for pair in say.argsort().tolist()}
        return sorted(best.items(), key=lambda speaker: -stresses[speaker[0]])

    def _witness(self, index: int, group: int, pair: int) -> Witness:
        bank, heard, rule = self._bank, self._heard, self._rule
        row, stress = heard.row.item(pair), self._each.item(pair)
        own_row = bank.own_row.item(row)
        figures = {name: each.item(own_row) for name, each in bank.claims[group].figures.items()}
        return Witness(
            bank.kinds[group],
            bank.rows.source.item(row),
            round(heard.distance_km.item(pair), 1),
            round(heard.age_s.item(pair)),
            Level((stress >= rule.moderate) + (stress >= rule.high)),
            {name: _rounded(value) for name, value in figures.items() if not math.isnan(value)},
            self._outweighed.item(index, group),
        )


def judge(
    evidence: Evidence,
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
    time_gps_s: ArrayLike,
    *,
    felt: ArrayLike = Level.UNKNOWN,
    base_km: ArrayLike | None = None,
    correction_age_s: ArrayLike | None = None,
    systems: str = ALL_SYSTEMS,
    uses: Iterable[str] = USES,
) -> dict[str, Verdicts]:
    """The verdicts by use. Places, times, `felt` and the two options are flat, and broadcast.

    `felt` is the level that the RTECI map gives there. An option that is None or NaN is assumed.
    Each source speaks through its newest window that has begun by the time asked.
    """
    given = lat_deg, lon_deg, time_gps_s, felt, base_km, correction_age_s
    columns = [np.array(part, float, ndmin=1) for part in given]
    sizes = {len(column) for column in columns}
    if len(sizes) > 1:
        size = max(sizes) if min(sizes) else 0
        columns = [np.broadcast_to(column, size).copy() for column in columns]
    lats, lons, times, levels, bases_km, ages_s = columns
    if base_km is not None and ((bases_km < 0) | (bases_km > MOST_BASE_KM)).any():
        raise InputError(f"the distance to the base must be 0 to {MOST_BASE_KM:g} km")
    if correction_age_s is not None and ((ages_s < 0) | (ages_s > MOST_AGE_S)).any():
        raise InputError(f"the age of the corrections must be 0 to {MOST_AGE_S:g} s")
    uses = list(uses)
    if unheard := [use for use in uses if use not in USES]:
        raise InputError(f"use {unheard[0]!r}: choose from {', '.join(USES)}")
    ages_s[np.isnan(ages_s)] = DEFAULT_AGE_S
    asked = unit_vectors(lats, lons), times, levels.astype(np.int8), bases_km, ages_s
    return {use: Verdicts(use, evidence.bank(use, systems), *asked) for use in uses}


def _base_km(given_km: Floats, use: str, bank: Bank, heard: Heard) -> Floats:
    """As given; else the length of the nearest baseline; else the use's own."""
    if not (bank.has_bases and len(heard.row)):
        return np.where(np.isnan(given_km), float(USES[use].base_km), given_km)
    assumed_km = np.full(len(given_km), float(USES[use].base_km))
    lengths_km = bank.base_km[heard.row]
    pairs: Ints = np.flatnonzero(np.isfinite(lengths_km))
    if len(pairs):
        pairs = pairs[np.argsort(-heard.distance_km[pairs], kind="stable")]
        assumed_km[heard.place[pairs]] = np.minimum(lengths_km[pairs], _LONGEST_ASSUMED_KM).round(1)
    return np.where(np.isnan(given_km), assumed_km, given_km)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
