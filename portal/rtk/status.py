"""The level of baselines at a time, from their stored quarter-hours."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.conf import settings
from django.utils.translation import gettext_lazy

from portal.core import clock
from portal.products.freshness import allowances
from portal.rtk.models import Baseline, QuarterHour
from processing.baselines.nominal import judge
from processing.baselines.quarter_hours import QuarterHours
from processing.baselines.settings import QUARTER_HOUR_S
from processing.geometry.timescale import from_datetime
from processing.levels import Level

QUARTER_HOUR = timedelta(seconds=QUARTER_HOUR_S)

CONSEQUENCES = {
    Level.QUIET: gettext_lazy(
        "No more disturbance than on a quiet day. How RTK fares also depends on the "
        "distance to your base."
    ),
    Level.MODERATE: gettext_lazy("RTK may be slow to fix, and positions may be centimetres out."),
    Level.HIGH: gettext_lazy("RTK fixes may fail or be wrong. Check against a known point."),
    Level.UNKNOWN: gettext_lazy(
        "Nothing can be said about RTK here. Do not assume that it is quiet."
    ),
}

_TYPES = {"possible": int, "fixed": int, "complete": bool}


@dataclass(frozen=True)
class State:
    """A baseline's level, and the quarter-hour that it rests on, if any is recent enough."""

    level: Level = Level.UNKNOWN
    quarter: QuarterHour | None = None

    @property
    def data_end(self) -> datetime | None:
        return self.quarter.data_end if self.quarter else None

    @property
    def consequence(self) -> str:
        return str(CONSEQUENCES[self.level])


def baseline_state(
    baseline: Baseline, time: datetime | None = None
) -> tuple[Level, datetime | None]:
    """The level at a time, by default now, and when its data ends. Stale data is unknown."""
    state = baseline_states([baseline], time)[baseline.pk]
    return state.level, state.data_end


def allowed_ages(baselines: Sequence[Baseline]) -> dict[int, timedelta]:
    """By baseline id, how old its data may be now: it waits for the slower of its stations."""
    allowed = allowances(pk for each in baselines for pk in (each.reference_id, each.rover_id))
    return {each.pk: max(allowed[each.reference_id], allowed[each.rover_id]) for each in baselines}


def baseline_states(baselines: Sequence[Baseline], time: datetime | None) -> dict[int, State]:
    """By baseline id. The present goes by the stations' habits, and the past by one limit."""
    usual = timedelta(seconds=settings.STALE_AFTER_S)
    allowed = {} if time else allowed_ages(baselines)
    time = time or clock.now()
    oldest = time - max(allowed.values(), default=usual)
    rows = QuarterHour.objects.filter(
        baseline__in=[baseline for baseline in baselines if baseline.active],
        start__range=(oldest - QUARTER_HOUR, time),
        data_end__gte=oldest,
    )
    recent: dict[int, list[QuarterHour]] = {baseline.pk: [] for baseline in baselines}
    for row in rows.order_by("start"):
        if time - row.data_end <= allowed.get(row.baseline_id, usual):
            recent[row.baseline_id].append(row)
    return {baseline.pk: _state(baseline, recent[baseline.pk][-2:]) for baseline in baselines}


def _state(baseline: Baseline, rows: list[QuarterHour]) -> State:
    if not rows:
        return State()
    levels = judge(quarters_of(rows), baseline.nominal()).level
    newest = rows[-1]
    # A quarter-hour that has only begun cannot be called quiet, so the one before still speaks.
    begun = newest.data_end < newest.start + QUARTER_HOUR and newest.fixed > 0
    if levels[-1] == Level.UNKNOWN and begun and rows[0].start == newest.start - QUARTER_HOUR:
        return State(Level(levels[0]), rows[0])
    return State(Level(levels[-1]), newest)


def quarters_of(rows: Sequence[Any]) -> QuarterHours:
    """Rows of `QuarterHour`, as instances or named tuples, as the table that they came from."""
    names = [field.name for field in fields(QuarterHours) if field.name != "time_gps_s"]
    columns: dict[str, Any] = {
        name: np.array([getattr(row, name) for row in rows], dtype=_TYPES.get(name, float))
        for name in names
    }
    return QuarterHours(time_gps_s=np.array([from_datetime(row.start) for row in rows]), **columns)
