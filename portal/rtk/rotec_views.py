"""The pages of single stations: a day's RoTEC events, and their climatology."""

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from django.views.decorators.http import require_safe

from portal.core import clock
from portal.core.parameters import requested_time
from portal.rtk.models import Monitor
from portal.rtk.rotec_reading import Scope
from portal.rtk.views import PAGE_SIZE, timing
from processing.baselines.reports import columns_of, records
from processing.indices.climatology import climatology
from processing.indices.rotec_causes import CAUSES


def _scope_context(scope: Scope) -> dict[str, object]:
    named = {"network": scope.network and scope.network.slug, "station": scope.station}
    return {
        "network": scope.network,
        "station": scope.station,
        "stations": scope.network.stations.all() if scope.network else (),
        "scope": urlencode({name: str(value) for name, value in named.items() if value}),
    }


@require_safe
def events(request: HttpRequest) -> HttpResponse:
    scope, time = Scope.requested(request), requested_time(request)
    newest = scope.newest_data()
    start = clock.day_of(time or newest or clock.now())
    span = start, start + clock.DAY
    days = scope.days(span).select_related("station").order_by("-max_rotec_tecu_min", "id")
    strongest = scope.events(span).order_by("-sigma_tecu_min", "id")
    listed = strongest if scope.station else days
    context = {
        **timing(time, newest, span),
        **_scope_context(scope),
        "has_data": days.exists(),
        "count": strongest.count(),
        "strongest": strongest.first(),
        "page": Paginator(listed, PAGE_SIZE).get_page(request.GET.get("page")),
        "day_before": f"{start - clock.DAY:%Y-%m-%d}",
        "day_after": f"{span[1]:%Y-%m-%d}" if newest and span[1] <= newest else None,
        "settings": Monitor.of(scope.network).rotec_settings(),
    }
    return render(request, "rtk/events.html", context)


@require_safe
def climate(request: HttpRequest) -> HttpResponse:
    scope = Scope.requested(request)
    span = scope.climate_span({name: requested_time(request, name) for name in ("start", "end")})
    tables = climatology(scope.summary(span), *scope.indices())
    rows = {name: records(columns_of(table)) for name, table in tables.items()}
    for row in (*rows["worst_days"], *rows["seasonal_maxima"]):
        row["cause_name"] = CAUSES.get(row["cause"], gettext_noop("No event"))
    for row in rows["seasonal_maxima"]:
        year, season = row["period"].split()
        row["period"] = f"{year} {_(season)}"
    context = {
        **timing(None, scope.newest_data(), span),
        **_scope_context(scope),
        **rows,
        "days_of_storm_or_unknown_kp": sum(
            not r["observed_without_storms"] for r in rows["by_day"]
        ),
    }
    return render(request, "rtk/climatology.html", context)
