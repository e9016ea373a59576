"""Readings made ready to be asked from many places and times."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Ints, run_starts
from processing.constants import EARTH_RADIUS_KM
from processing.verdicts.kind import Claims
from processing.verdicts.kinds import KINDS
from processing.verdicts.memory import MEMORY_S as MEMORY_S
from processing.verdicts.readings import Readings

FRESH_S = 4800.0  # an hourly file, and the time it takes to arrive
REACH_KM = 1000.0  # no source further from a place has a say there

_APART_S = 1e10  # keeps the channels' times apart in one sorted array


def unit_vectors(lat_deg: Floats, lon_deg: Floats) -> Floats:
    """Shaped (n, 3)."""
    # A lookup asks for its one place five times.
    if getattr(lat_deg, "shape", 0) == getattr(lon_deg, "shape", 0) == (1,):
        return _one_vector(lat_deg.item(), lon_deg.item()).copy()
    return _vectors(lat_deg, lon_deg)


def _vectors(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    level = np.cos(lat)
    return np.array([level * np.cos(lon), level * np.sin(lon), np.sin(lat)]).T


@lru_cache(maxsize=16)
def _one_vector(lat_deg: float, lon_deg: float) -> Floats:
    return _vectors(lat_deg, lon_deg)[None]


@dataclass(frozen=True, eq=False)
class Heard:
    """A row per place and source that has a say there."""

    place: Ints
    row: Ints  # in the `Bank`
    distance_km: Floats
    age_s: Floats


class Bank:
    """All claims for one use. A channel is one source's rows of one `Claims` at one position."""

    def __init__(self, claims: list[tuple[str, Claims]], fresh_s: Mapping[str, float]) -> None:
        self.kinds = [name for name, _ in claims]
        self.claims = [each for _, each in claims]
        sizes = [len(each.rows) for each in self.claims]

        def column(name: str) -> Floats:
            parts = [getattr(each, name) for each in self.claims]
            full = (
                np.full(n, np.nan if v is None else v) for v, n in zip(parts, sizes, strict=True)
            )
            return np.concatenate([np.empty(0), *full])

        rows = Readings.join([each.rows for each in self.claims])
        group = np.repeat(np.arange(len(sizes)), sizes)
        terms = np.column_stack([column("stress"), column("per_km"), column("per_s")])
        order = np.lexsort((rows.time_gps_s, rows.lon_deg, rows.lat_deg, rows.source, group))
        order = order[np.isfinite(terms[order].sum(axis=1))]
        self.rows, self.group, self.terms = rows.select(order), group[order], terms[order]
        self.own_row = order - np.cumsum([0, *sizes])[self.group]  # in its `Claims`
        self.base_km = column("base_km")[order]
        self.has_bases, self.has_stress = np.isfinite(self.base_km).any(), self.terms.any()

        starts = run_starts(self.group, self.rows.source, self.rows.lat_deg, self.rows.lon_deg)
        heads = self.rows.select(starts)
        self._first_row = np.flatnonzero(starts)
        self._keys = (np.cumsum(starts) - 1) * _APART_S + self.rows.time_gps_s
        self._where = unit_vectors(heads.lat_deg, heads.lon_deg).T.copy()
        self._least_cos = np.cos(column("reach_km")[order][starts] / EARTH_RADIUS_KM)
        lasts_s = column("lasts_s")[order][starts]
        fresh = np.array([fresh_s[name] for name in heads.source.tolist()])
        self._lasts_s = np.where(np.isnan(lasts_s), fresh, lasts_s)
        self._after_s = column("after_s")[order][starts]
        roles = np.array([each.role for each in self.claims], dtype=str)
        self.measures = roles == "measures"
        self.vouches = self.measures | (roles == "estimates")
        self.yields = (roles == "estimates") | (roles == "hints")
        self._vouching = np.flatnonzero(self.vouches[self.group[starts]])

    def hear(self, where: Floats, time_gps_s: Floats) -> Heard:
        """Each source in reach, by its newest window that has begun, if that is still fresh."""
        cos = where @ self._where
        [pair] = (cos >= self._least_cos).ravel().nonzero()
        if not len(pair):
            return Heard(pair, pair, np.empty(0), np.empty(0))
        place, channel = np.divmod(pair, cos.shape[1])
        times = time_gps_s[place]
        row = self._keys.searchsorted(channel * _APART_S + times, side="right") - 1
        age_s = np.maximum(times - self.rows.end_gps_s[row], 0.0)
        fresh = (row >= self._first_row[channel]) & (age_s <= self._lasts_s[channel])
        fresh &= age_s >= self._after_s[channel]
        if np.count_nonzero(fresh) < len(fresh):
            pair, place, row, age_s = pair[fresh], place[fresh], row[fresh], age_s[fresh]
        return Heard(
            place, row, EARTH_RADIUS_KM * np.arccos(np.minimum(cos.take(pair), 1.0)), age_s
        )

    def nearest(self, where: Floats) -> tuple[float, bool] | None:
        """How far the nearest source is that could vouch for a place, and if any reaches it."""
        if not len(self._vouching):
            return None
        cos = (where @ self._where)[self._vouching]
        reaches = np.count_nonzero(cos >= self._least_cos[self._vouching]) > 0
        return float(EARTH_RADIUS_KM * np.arccos(min(cos[cos.argmax()], 1.0))), bool(reaches)


class Evidence:
    """Build it once for a span and keep it: the work is done here, and `judge` only looks it up.

    `fresh_s` says how long each source's newest window goes on speaking. The slips and lost locks
    of `restless` stations, which have them in calm times too, warn nobody.
    """

    def __init__(
        self,
        readings: Readings,
        fresh_s: Mapping[str, float] | None = None,
        default_fresh_s: float = FRESH_S,
        restless: Collection[str] = (),
    ) -> None:
        self.readings = readings
        given = fresh_s or {}
        sources = set(readings.source[run_starts(readings.source)].tolist())
        self._fresh_s = {name: given.get(name, default_fresh_s) for name in sources}
        self._restless = list(restless)
        self._rows: dict[str, Readings] = {}
        self._claims: dict[str, list[tuple[str, Claims]]] = {}
        self._banks: dict[tuple[str, str], Bank] = {}

    def rows(self, kind: str) -> Readings:
        """One kind's rows, sorted by source, time and satellite; of repeats, the first given."""
        if kind not in self._rows:
            rows = self.readings.select(self.readings.kind == kind)
            if KINDS[kind].needs_sound_tracking:
                rows = rows.select(~np.isin(rows.source, self._restless))
            rows = rows.select(np.lexsort((rows.satellite, rows.time_gps_s, rows.source)))
            self._rows[kind] = rows.select(run_starts(rows.source, rows.time_gps_s, rows.satellite))
        return self._rows[kind]

    def bank(self, use: str, systems: str) -> Bank:
        if systems not in self._claims:
            self._claims[systems] = [
                (name, claims)
                for name, kind in KINDS.items()
                if len(rows := self.rows(name))
                for claims in kind.claim(rows, systems)
            ]
        if (use, systems) not in self._banks:
            claims = [each for each in self._claims[systems] if each[1].use == use]
            self._banks[use, systems] = Bank(claims, self._fresh_s)
        return self._banks[use, systems]
