"""The verdicts at one place in each five minutes of a period, as a lookup then gives them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from alerts.lookup.places import Assessments, Source, asked_at
from alerts.lookup.questions import Question
from alerts.lookup.verdicts import Case
from portal.core import clock
from portal.evidence.gathering import evidence_near
from portal.evidence.nearest import Basis
from portal.products.layers import model_of
from portal.products.models import Product
from portal.skill.choice import default_method
from processing.arrays import Floats
from processing.geometry.timescale import from_datetime, to_datetime
from processing.indices.table import WINDOW_S
from processing.levels import Level, Levels
from processing.verdicts.judging import Verdicts
from processing.verdicts.uses import USES


@dataclass(frozen=True, eq=False)
class Course:
    """One use through the windows. The errors are NaN where the level is unknown."""

    level: Levels
    error_m: Floats
    low_m: Floats
    high_m: Floats
    basis: Basis
    verdicts: Verdicts


@dataclass(frozen=True, eq=False)
class Period:
    """It tells what happened, so quiet is never carried on past the data, as a lookup's is."""

    times_gps_s: Floats  # the windows' starts
    case: Case
    uses: dict[str, Course]


def judge_period(
    question: Question,
    start: datetime,
    end: datetime,
    uses: Sequence[str] = tuple(USES),
    without: Collection[str] = (),
) -> Period:
    """Every window that the period touches.

    `without` leaves out all that rests on these stations, and so the RTECI map too.
    """
    first_gps_s = from_datetime(start) // WINDOW_S * WINDOW_S
    times_gps_s = np.arange(first_gps_s, from_datetime(end), WINDOW_S)
    place = question.lat_deg, question.lon_deg
    asked, sky = asked_at(*place, times_gps_s), Assessments.unknown(len(times_gps_s))
    hours = clock.hour_of(start), to_datetime(times_gps_s[-1])
    for network in () if without else question.networks:
        method = question.method or default_method(network)
        for product in Product.objects.filter(network=network, start__range=hours, rolling=False):
            span_gps_s = [from_datetime(product.start), from_datetime(product.data_end)]
            inside = np.arange(*np.searchsorted(times_gps_s, span_gps_s))
            if len(inside) and (model := model_of(product, method)):
                sky.consult(
                    Source(network, method, product, model), inside, asked, question.systems
                )
    evidence = evidence_near(question.networks, *place, *hours, without)
    sky.heed_bursts(evidence, asked)
    case = Case.of(question, asked, sky, evidence)
    courses = {use: _course(each, case.basis(use)) for use, each in case.verdicts(uses).items()}
    return Period(times_gps_s, case, courses)


def _course(verdicts: Verdicts, basis: Basis) -> Course:
    gap = (verdicts.level == Level.QUIET.value) & ~basis.covers
    errors_m = verdicts.error_m, verdicts.error_low_m, verdicts.error_high_m
    error_m, low_m, high_m = (np.where(gap, np.nan, each) for each in errors_m)
    level = np.where(gap, Level.UNKNOWN.value, verdicts.level).astype(np.int8)
    return Course(level, error_m, low_m, high_m, basis, verdicts)
