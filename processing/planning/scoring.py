"""Brier skill of the plan against persistence and climatology, on days left out of its fit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.geometry.timescale import HOUR_S
from processing.planning.drivers import Drivers
from processing.planning.memory import Memory
from processing.planning.model import Model
from processing.planning.record import TARGETS, Record

LEADS_H = (1, 3, 6, 24)  # from the end of the data to the start of the hour
RIVALS = ("persistence", "climatology", "hourly_climatology")

# Less squared error than ten outright misses tells nothing: in a calm month every guess is right.
_TELLING_ERROR = 10.0


@dataclass(frozen=True)
class Score:
    """Sums of squared errors, so scores add up. Persistence needs an earlier hour, so it has fewer
    cases; `plan_beside_persistence` is the plan's error on those."""

    cases: float = 0
    troubled: float = 0
    plan: float = 0
    persistence: float = 0
    climatology: float = 0
    hourly_climatology: float = 0
    plan_beside_persistence: float = 0

    @classmethod
    def of(cls, truth: Floats, *forecasts: Floats) -> "Score":
        """Of the plan and each of RIVALS."""
        errors = (np.array(forecasts) - truth) ** 2
        known = np.isfinite(errors[[0, 2, 3]]).all(axis=0)
        beside = np.where(np.isnan(errors[1]), np.nan, errors[0])
        sums = np.nansum(np.vstack([errors, beside])[:, known], axis=1).tolist()
        return cls(int(known.sum()), int(truth[known].sum()), *sums)

    def __add__(self, other: "Score") -> "Score":
        return Score(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def skill(self, rival: str) -> float | None:
        """1 - Brier / the rival's Brier. Above zero the plan is the better."""
        error = getattr(self, rival)
        own = self.plan_beside_persistence if rival == "persistence" else self.plan
        return 1 - own / error if error > 0 else None

    @property
    def is_telling(self) -> bool:
        return max(self.plan, self.climatology) >= _TELLING_ERROR

    @property
    def has_skill(self) -> bool:
        """Persistence cannot be beaten where it never erred, which is then no fault."""
        beats_persistence = not self.persistence or self.plan_beside_persistence < self.persistence
        return self.is_telling and beats_persistence and self.plan < self.climatology


Scores = dict[str, list[Score]]  # by target, one for each of LEADS_H


def total(parts: Iterable[Mapping[str, Sequence[Score]]]) -> Scores:
    sums = {target: [Score()] * len(LEADS_H) for target in TARGETS}
    for part in parts:
        for target, scores in part.items():
            sums[target] = [a + b for a, b in zip(sums[target], scores, strict=True)]
    return sums


def to_json(scores: Scores) -> dict[str, list[list[float]]]:
    return {
        target: [[round(v, 3) for v in astuple(each)] for each in row]
        for target, row in scores.items()
    }


def from_json(stored: Mapping[str, Sequence[Sequence[float]]]) -> Scores:
    return {target: [Score(*each) for each in row] for target, row in stored.items()}


def score(model: Model, record: Record, drivers: Drivers, tested: Bools, taught: Bools) -> Scores:
    """The plan at each station for the `tested` rows. Climatology is of the `taught` ones."""
    places, station = record.places()
    memory = Memory(record, drivers, model.climate, places)
    time_gps_s, scores = record.time_gps_s[tested], {}
    for target in TARGETS:
        truth, row = getattr(record, target), []
        for lead_h in LEADS_H:
            issued_gps_s = time_gps_s - lead_h * HOUR_S
            features = memory.features(target, station[tested], issued_gps_s, time_gps_s)
            others = rivals(truth, station, record.time_gps_s, taught, lead_h)[:, tested]
            row.append(Score.of(truth[tested], model.chance(target, features), *others))
        scores[target] = row
    return scores


def rivals(truth: Floats, station: Ints, time_gps_s: Floats, taught: Bools, lead_h: int) -> Floats:
    """Shaped (RIVALS, n): the station's last hour before the plan was issued; its mean in the
    `taught` rows; and that mean within an hour of the same time of day."""
    known, hour = np.isfinite(truth), (time_gps_s // HOUR_S).astype(int)
    stations = station.max(initial=0) + 1

    def mean(rows: Bools, keys: Ints, asked: Ints, beside: Sequence[Ints] = ()) -> Floats:
        keys = np.concatenate([each[rows] for each in (keys, *beside)])
        values = np.tile(truth[rows], 1 + len(beside))
        names, which = np.unique(np.concatenate([keys, asked]), return_inverse=True)
        sums, counts = (np.bincount(which[: len(keys)], v, len(names)) for v in (values, None))
        return (sums / np.where(counts > 0, counts, np.nan))[which[len(keys) :]]

    def of_day(shift_h: int) -> Ints:
        return (hour + shift_h) % 24 * stations + station

    plain = mean(known & taught, station, station)
    hourly = mean(known & taught, of_day(0), of_day(0), [of_day(-1), of_day(1)])
    last = mean(known, hour * stations + station, (hour - lead_h - 1) * stations + station)
    return np.array([last, plain, np.where(np.isnan(hourly), plain, hourly)])
