"""A network's own model, and the test of each of its days by the model of the days before."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from processing.geometry.timescale import DAY_S
from processing.planning import scoring
from processing.planning.drivers import INPUTS, Drivers
from processing.planning.model import Model, fit, prior
from processing.planning.record import SKY, Record
from processing.planning.scoring import Scores

FEWEST_HOURS = 48  # with less, a fit would learn one day's weather
TRIAL_DAYS = 10  # an optional input is fitted on at least so many, and tested on as many more
_WORTH_HAVING = 0.98  # of the error without it


@dataclass(frozen=True)
class Learned:
    model: Model
    hours: int  # of the network's archive; none for the shipped prior
    inputs: tuple[str, ...] = ()


def learn(record: Record, drivers: Drivers, inputs: Collection[str] = ()) -> Learned:
    """From the shipped prior, which counts for less the longer the record is."""
    if (hours := len(np.unique(record.time_gps_s))) < FEWEST_HOURS:
        return Learned(prior(), 0)
    return Learned(fit([record], drivers, prior(), inputs=inputs), hours, tuple(inputs))


def score_day(
    record: Record, drivers: Drivers, day_gps_s: float, inputs: Collection[str]
) -> Scores:
    """Neither the plan nor climatology knows the day, or any after it."""
    record = record.select(record.time_gps_s < day_gps_s + DAY_S)
    before = record.time_gps_s < day_gps_s
    model = learn(record.select(before), drivers, inputs).model
    return scoring.score(model, record, drivers, ~before, before)


def helpful_inputs(record: Record, drivers: Drivers) -> tuple[str, ...]:
    """Those that, fitted on the earlier half of their days, lower the error on the later half."""
    return tuple(name for name in INPUTS if _helps(name, record, drivers))


def _helps(name: str, record: Record, drivers: Drivers) -> bool:
    known: Mapping[float, float] = drivers.inputs.get(name, {})
    days = np.unique(record.time_gps_s[np.isin(record.time_gps_s, list(known))] // DAY_S)
    if len(days) < 2 * TRIAL_DAYS:
        return False
    taught = record.time_gps_s // DAY_S < days[len(days) // 2]

    def near_term(inputs: list[str]) -> scoring.Score:
        model = fit([record.select(taught)], drivers, prior(), inputs=inputs, targets=[SKY])
        first, second, *_ = scoring.score(model, record, drivers, ~taught, taught)[SKY]
        return first + second

    without = near_term([])
    return without.is_telling and near_term([name]).plan < _WORTH_HAVING * without.plan
