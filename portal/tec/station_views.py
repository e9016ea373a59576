"""The list of stations, and each station's page with its plots."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from django.conf import settings
from django.core.paginator import Paginator
from django.db.models import Max, OuterRef, Q, QuerySet, Subquery
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_safe

from portal.core import clock
from portal.core.parameters import requested_time
from portal.core.plots import svg_response
from portal.geomagnetic.history import values_between
from portal.products.models import StationHour
from portal.products.points import load_stations, load_table
from portal.stations.models import Network, Station
from portal.stations.selection import requested_network, show_network
from portal.tec.models import StationDay, Triangle, midnight
from processing.arrays import run_slices
from processing.constants import L1_DELAY_M_PER_TECU
from processing.geometry.timescale import from_datetime
from processing.levels import Level

_PAGE_SIZE = 100
_RECENT = timedelta(minutes=15)
_DOWNLOADS = {"csv": "CSV", "cmn": ".Cmn", "std": ".Std", "bias": ".Bias"}
_DROPPED = {
    "no_code": gettext_lazy("with no code"),
    "short_arc": gettext_lazy("in arcs under ten minutes"),
    "noisy_code": gettext_lazy("with noisy code"),
    "stray_arc": gettext_lazy("in arcs that disagree with the rest"),
    "negative": gettext_lazy("below zero"),
    "implausible": gettext_lazy("implausibly high"),
}


class _State(NamedTuple):
    level: str
    data_end: datetime | None
    data_age_s: float | None


def _with_newest(stations: QuerySet[Station]) -> QuerySet[Any]:
    hours = StationHour.objects.filter(station=OuterRef("pk"), data_end__isnull=False)
    days = StationDay.objects.filter(station=OuterRef("pk")).exclude(key="").order_by("-day")
    return stations.annotate(
        data_end=Subquery(
            hours.filter(hour__lte=clock.now()).order_by("-hour").values("data_end")[:1]
        ),
        tec_end=Subquery(days.values("data_end")[:1]),
        vtec_tecu=Subquery(days.values("vtec_last_tecu")[:1]),
    )


def _states(network: Network, stations: Sequence[Any]) -> list[_State]:
    """Each station's worst satellite in the last quarter of an hour of its data, while fresh."""
    now = clock.now()
    since = now - timedelta(seconds=settings.STALE_AFTER_S)
    fresh = {
        each.pk: each.data_end for each in stations if each.data_end and each.data_end >= since
    }
    worst: dict[int, float] = {}
    if fresh:
        chosen = [each for each in stations if each.pk in fresh]
        table = load_stations(network, chosen, min(fresh.values()) - _RECENT, max(fresh.values()))
        values = table.rteci_30s_tecu_s
        for run in run_slices(table.station):
            pk = next(each.pk for each in chosen if each.code == table.station[run.start])
            recent = values[run][table.time_gps_s[run] >= from_datetime(fresh[pk] - _RECENT)]
            if len(recent):
                worst[pk] = recent.max()
    levels = network.rteci_settings().classify([worst.get(s.pk, float("nan")) for s in stations])
    return [
        _State(Level(level).label, s.data_end, s.data_end and (now - s.data_end).total_seconds())
        for s, level in zip(stations, levels.tolist(), strict=True)
    ]


@require_safe
def station_list(request: HttpRequest) -> HttpResponse:
    network, search = requested_network(request), request.GET.get("q", "").strip()
    stations = Station.objects.filter(network=network)
    if search:
        names = {f"{name}__icontains": search for name in ("code", "long_id", "name")}
        stations = stations.filter(Q(**names, _connector=Q.OR))
    page = Paginator(_with_newest(stations), _PAGE_SIZE).get_page(request.GET.get("page"))
    rows = list(zip(page, _states(network, list(page)), strict=True)) if network else []
    return render(request, "tec/stations.html", {"page": page, "rows": rows, "search": search})


def _station_and_day(request: HttpRequest, pk: int) -> tuple[Any, date]:
    station = get_object_or_404(_with_newest(Station.objects.select_related("network")), pk=pk)
    show_network(request, station.network)
    newest = station.data_end - timedelta(seconds=1) if station.data_end else clock.now()
    return station, (requested_time(request, "day") or requested_time(request) or newest).date()


@require_safe
def station_page(request: HttpRequest, pk: int) -> HttpResponse:
    station, day = _station_and_day(request, pk)
    start, end = midnight(day), midnight(day) + clock.DAY
    hours = station.hours.values_list("hour", flat=True).order_by("hour")
    points = load_table(station.network, start, end, station=station)
    tec = station.tec_days.filter(day=day).first()
    context = {
        "station": station,
        "state": _states(station.network, [station])[0],
        "day": day,
        "earlier": hours.filter(hour__lt=start).last(),
        "later": hours.filter(hour__gte=end).first(),
        "tec": tec,
        "downloads": _DOWNLOADS.items(),
        "has_points": len(points) > 0,
        "has_scintillation": np.isfinite([points.s4, points.sigma_phi_rad]).any(),
        "has_correlations": hours.filter(hour__gte=start, hour__lt=end).exclude(correlations=[])[
            :1
        ],
        "has_biases": station.tec_days.exclude(key="").exists(),
        "kp": values_between("kp", start, end).aggregate(highest=Max("value"))["highest"],
        "triangles": Triangle.objects.in_use().touching(station.pk)[:12],
    }
    if tec and tec.key:
        context["highest_m"] = tec.vtec_max_tecu * L1_DELAY_M_PER_TECU
        context["dropped"] = [(count, _DROPPED.get(why, why)) for why, count in tec.dropped.items()]
    return render(request, "tec/station.html", context)


@require_safe
def station_plot(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    from portal.tec.station_plots import PLOTS  # loads matplotlib

    station, day = _station_and_day(request, pk)
    if name not in PLOTS:
        raise Http404(f"There is no plot named {name!r}.")
    return svg_response(PLOTS[name](station, day), station.network.simulated, request)
