"""The stored results that pages and API routes show, each for a bounded span."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.conf import settings
from django.db.models import Max, OuterRef, Q, QuerySet, Subquery
from django.utils.translation import gettext as _

from portal.core import clock
from portal.products.situation import allowed_age_s
from portal.rtk import series
from portal.rtk.models import Baseline, BaselineQuerySet, I95Hour, QuarterHour, Solution, Wall
from portal.rtk.spans import BLOCK
from portal.rtk.status import quarters_of
from portal.stations.models import Network
from processing.arrays import Floats
from processing.baselines.comparison import BaselineSeries, Comparison, compare
from processing.baselines.i95 import I95
from processing.baselines.results import BaselineResults
from processing.errors import InputError
from processing.geometry.timescale import from_datetime

Span = tuple[datetime, datetime]

_MOST_NEIGHBOURS = 20


def all_baselines() -> BaselineQuerySet:
    return Baseline.objects.select_related("network", "reference", "rover")


def newest_data(baselines: QuerySet[Baseline]) -> datetime | None:
    """When the newest result of any of them ends."""
    own = QuarterHour.objects.filter(baseline=OuterRef("pk")).order_by("-start")
    ends = baselines.annotate(data_end=Subquery(own.values("data_end")[:1]))
    return ends.aggregate(newest=Max("data_end"))["newest"]


def chosen_span(query: dict[str, Any], newest: datetime | None, longest_days: int) -> Span:
    """From `start` and `end`, or the 24 hours around `time`, or the newest 24 hours."""
    start, end = query.get("start"), query.get("end")
    if start and not end:
        end = start + clock.DAY
    if not end:
        end = newest or clock.now()
        if time := query.get("time"):
            end = max(time + timedelta(seconds=1), min(end, time + clock.DAY / 2))
        end = clock.hour_of(end - timedelta(seconds=1)) + clock.HOUR
    start = start or end - clock.DAY
    if not timedelta(0) < end - start <= timedelta(days=longest_days):
        raise InputError(
            _("end must come after start, by at most %(days)s days") % {"days": longest_days}
        )
    return start, end


def solutions_in(baseline: Baseline, span: Span) -> list[Solution]:
    rows = baseline.solutions.filter(start__gt=span[0] - BLOCK.length, start__lt=span[1])
    return list(rows.order_by("start"))


def results_of(solutions: Sequence[Solution], span: Span) -> BaselineResults | None:
    """None if they hold nothing in the span."""
    parts = [series.read_results(solution.key) for solution in solutions if solution.key]
    if not parts:
        return None
    results = BaselineResults.concatenate(parts).between(*map(from_datetime, span))
    return results if len(results.quarter_hours) else None


def coordinates_of(solutions: Sequence[Solution]) -> dict[str, Any]:
    """Those of the solution that places the rover best, with the passes of all counted."""
    summaries = [solution.summary for solution in solutions if solution.summary]
    if not summaries:
        return {}
    return {
        **min(summaries, key=lambda summary: np.linalg.norm(summary["rover_sigma_enu_m"])),
        **{name: sum(each[name] for each in summaries) for name in ("passes", "unfixed_passes")},
        "warnings": list(dict.fromkeys(text for each in summaries for text in each["warnings"])),
    }


def comparisons_of(baseline: Baseline, span: Span) -> list[Comparison]:
    """Against the baselines that share a station with it."""
    stations = baseline.reference_id, baseline.rover_id
    sharing = all_baselines().filter(Q(reference__in=stations) | Q(rover__in=stations))
    others = sharing.filter(enabled=True).exclude(pk=baseline.pk)[:_MOST_NEIGHBOURS]
    own, *rest = (_series(each, span) for each in (baseline, *others))
    return [found for other in rest if (found := compare(own, other))]


def _series(baseline: Baseline, span: Span) -> BaselineSeries:
    rows = baseline.quarter_hours.filter(start__gte=span[0], start__lt=span[1]).order_by("start")
    quarters = quarters_of(list(rows.values_list(named=True)))
    geometry = baseline.length_km, baseline.azimuth_deg
    return BaselineSeries(str(baseline), baseline.codes, *geometry, quarters)


def i95_in(network: Network | None, span: Span) -> I95:
    hours = I95Hour.objects.filter(network=network, start__gte=span[0], start__lt=span[1])
    rows = list(hours.order_by("start"))
    return I95(
        time_gps_s=np.array([from_datetime(row.start) for row in rows]),
        i95_ppm=np.array([row.i95_ppm for row in rows]),
        samples=np.array([row.samples for row in rows], dtype=int),
    )


def gradient_alerts(network: Network | None, span: Span, mm_km: float) -> QuerySet[QuarterHour]:
    """The quarter-hours in which a slant gradient was surely steeper, newest first."""
    steep = QuarterHour.objects.filter(
        baseline__in=Baseline.objects.active().filter(network=network),
        start__gte=span[0],
        start__lt=span[1],
        assured_gradient_mm_km__gt=mm_km,
    )
    ordered = steep.order_by("-start", "-assured_gradient_mm_km", "id")
    return ordered.select_related("baseline__reference", "baseline__rover", "baseline__network")


def steepest_gradients(network: Network | None, span: Span) -> tuple[Floats, Floats]:
    """The start of each quarter-hour with data, and the steepest assured gradient in it."""
    quarters = QuarterHour.objects.filter(
        baseline__in=Baseline.objects.active().filter(network=network),
        start__gte=span[0],
        start__lt=span[1],
        assured_gradient_mm_km__isnull=False,
    )
    rows = quarters.values_list("start").annotate(Max("assured_gradient_mm_km")).order_by("start")
    found = np.array([(from_datetime(start), mm_km) for start, mm_km in rows]).reshape(-1, 2)
    return found[:, 0], found[:, 1]


def current_i95(network: Network | None, time: datetime | None) -> I95:
    """The newest hour that has begun by then, or no row if that is stale."""
    limit_s = settings.STALE_AFTER_S if time else allowed_age_s(network)
    time = time or clock.now()
    oldest = time - clock.HOUR - timedelta(seconds=limit_s)
    return i95_in(network, (oldest, time + timedelta(seconds=1))).select(slice(-1, None))


def walls_in(network: Network | None, span: Span) -> QuerySet[Wall]:
    walls = Wall.objects.filter(network=network, time__gte=span[0], time__lt=span[1])
    return walls.order_by("-time", "id")
