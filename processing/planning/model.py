"""The plan's model: a climate of roughness, and for each target a logistic link from features."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from processing.arrays import Floats, Ints
from processing.geometry.timescale import HOUR_S
from processing.planning.climate import sigmoid
from processing.planning.drivers import INPUTS, Drivers
from processing.planning.memory import FEATURES, SIGNED, Memory, past_terms
from processing.planning.record import TARGETS, Record

PRIOR_FILE = Path(__file__).with_name("prior.json")
SUREST = 0.99  # flares and sudden storms come unannounced

_TRAINING_LEADS_H = (0, 1, 3, 6, 12, 24, 48)
_MOST_ROWS = 3000
# Neighbouring hours and stations tell much the same, so a row counts for this much of one.
_ROW_WORTH = 0.1
_LOOSE = 0.25


@dataclass(frozen=True, eq=False)
class Model:
    climate: Floats  # a weight for each of `climate.TERMS`
    links: Mapping[str, Floats]  # by target, a weight for each of `memory.FEATURES`

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Model":
        links = {target: np.array(link) for target, link in stored["links"].items()}
        return cls(np.array(stored["climate"]), links)

    def to_json(self) -> dict[str, Any]:
        links = {target: link.round(4).tolist() for target, link in self.links.items()}
        return {"climate": self.climate.round(4).tolist(), "links": links}

    def chance(self, target: str, features: Floats) -> Floats:
        return chance_of(features @ self.links[target])


def chance_of(log_odds: Floats) -> Floats:
    return np.clip(sigmoid(log_odds), 1 - SUREST, SUREST)


@cache
def shipped() -> dict[str, Any]:
    """The prior, with its scores. `benchmarks.plan` makes it."""
    return json.loads(PRIOR_FILE.read_text())


def prior() -> Model:
    return Model.from_json(shipped())


def fit(
    records: Sequence[Record],
    drivers: Drivers,
    start: Model,
    *,
    inputs: Collection[str] = (),
    targets: Sequence[str] = TARGETS,
    firmness: float = 4.0,
    also_without_kp: bool = False,
) -> Model:
    """The likeliest model, given the records and that each weight is near that of `start`.

    `firmness` is one over the variance of that belief. Each record is one network's.
    """
    whole = Record.concatenate(list(records))
    whole = whole.select(np.isfinite(whole.roughness))
    terms = past_terms(whole, drivers)
    worth = _ROW_WORTH / 0.5**2  # roughness scatters about its climate by about a half
    normal = worth * terms.T @ terms + firmness * np.eye(len(start.climate))
    misfit = whole.roughness - terms @ start.climate
    weights = start.climate + np.linalg.solve(normal, worth * terms.T @ misfit)

    used = np.array([name not in INPUTS or name in inputs for name in FEATURES])
    ways = [drivers, Drivers()] if also_without_kp else [drivers]
    # The prior's zero for an input is no knowledge, since it was fitted without one.
    firm = np.array([min(firmness, _LOOSE) if name in INPUTS else firmness for name in FEATURES])
    lessons = [(each, *_both_ways(each, way, weights)) for each in records for way in ways]
    links = dict(start.links)
    for target in targets:
        parts = [_examples(target, *lesson) for lesson in lessons]
        features, truth = (np.concatenate(each) for each in zip(*parts, strict=True))
        worth = _ROW_WORTH / len(_TRAINING_LEADS_H) / len(ways)
        links[target] = logistic(features * used, truth, worth, links[target] * used, firm)
    return Model(weights, links)


def _both_ways(record: Record, drivers: Drivers, weights: Floats) -> tuple[Memory, Ints]:
    """Users stand beside stations and between them, so half the rows do not hear their own."""
    places, station = record.places()
    heard = np.vstack([np.ones((len(places),) * 2, bool), ~np.eye(len(places), dtype=bool)])
    is_deaf = (record.time_gps_s // HOUR_S + station) % 2 == 1
    memory = Memory(record, drivers, weights, np.vstack([places, places]), heard)
    return memory, station + len(places) * is_deaf


def _examples(target: str, record: Record, memory: Memory, place: Ints) -> tuple[Floats, Floats]:
    truth = getattr(record, target)
    rows = np.flatnonzero(np.isfinite(truth))
    if len(rows) > _MOST_ROWS:
        rows = np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)
    lead_s = HOUR_S * np.repeat(_TRAINING_LEADS_H, len(rows))
    rows = np.tile(rows, len(_TRAINING_LEADS_H))
    time_gps_s = record.time_gps_s[rows]
    return memory.features(target, place[rows], time_gps_s - lead_s, time_gps_s), truth[rows]


def logistic(
    features: Floats, truth: Floats, worth: float, start: Floats, firmness: Floats | float
) -> Floats:
    """Logistic regression with a Gaussian prior about `start`.

    Of `FEATURES`, which are the first columns, only the `SIGNED` may have a negative weight.
    """

    def cost(weights: Floats) -> tuple[float, Floats]:
        odds, moved = features @ weights, weights - start
        misfit = worth * (np.logaddexp(0, odds) - truth * odds).sum()
        slope = worth * features.T @ (sigmoid(odds) - truth)
        return misfit + firmness * moved @ moved / 2, slope + firmness * moved

    bounds = [(None if name in SIGNED else 0, None) for name in FEATURES]
    bounds += [(None, None)] * (len(start) - len(FEATURES))
    from scipy.optimize import minimize  # slow to load, and seldom needed

    return minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-7).x
