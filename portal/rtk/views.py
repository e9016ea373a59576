"""The pages of baselines: the network's map, one baseline, aviation, and their management."""

from collections import Counter
from datetime import datetime, timedelta
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from portal.core import clock
from portal.core.maps import bounds_around, render_map
from portal.core.parameters import requested_time
from portal.products.situation import allowed_age_s
from portal.rtk import editing, reading
from portal.rtk.forms import BaselineForm, MonitorForm, NewBaselineForm
from portal.rtk.models import Baseline, Monitor
from portal.rtk.status import CONSEQUENCES, State, baseline_states
from portal.stations.models import Network
from portal.stations.permissions import managed_network, require_manager
from portal.stations.selection import requested_network, show_network
from processing.baselines import reports
from processing.errors import InputError
from processing.levels import Level

PAGE_SIZE = 50

_WORST_FIRST = (Level.HIGH, Level.MODERATE, Level.UNKNOWN, Level.QUIET)
_MAP_MARGIN_DEG = 0.15
_WALL_HISTORY = timedelta(days=365)


def timing(
    time: datetime | None,
    newest: datetime | None,
    span: reading.Span,
    network: Network | None = None,
) -> dict[str, Any]:
    """What `rtk/frame.html` says about the time shown and the age of the data."""
    age_s = (clock.now() - newest).total_seconds() if newest else None
    return {
        "time": time,
        "newest": newest,
        "newest_time": newest and f"{newest - timedelta(seconds=1):%Y-%m-%dT%H:%M:%S}",
        "age_s": age_s,
        "is_stale": age_s is not None and age_s > allowed_age_s(network),
        "start": span[0],
        "end": span[1],
        "span": urlencode({"start": span[0].isoformat(), "end": span[1].isoformat()}),
    }


def _network_context(request: HttpRequest) -> tuple[Network | None, reading.Span, dict[str, Any]]:
    network, time = requested_network(request), requested_time(request)
    newest = reading.newest_data(Baseline.objects.active().filter(network=network))
    span = reading.chosen_span({"time": time}, newest, 1)
    return network, span, {"network": network, **timing(time, newest, span, network)}


@require_safe
def overview(request: HttpRequest) -> HttpResponse:
    network, span, context = _network_context(request)
    baselines = list(reading.all_baselines().active().filter(network=network))
    states = baseline_states(baselines, context["time"])
    rows = [(baseline, states[baseline.pk]) for baseline in baselines]
    rows.sort(key=lambda row: _WORST_FIRST.index(row[1].level))
    counts = Counter(state.level for state in states.values())
    worst = max(counts, default=Level.UNKNOWN)
    if worst == Level.QUIET and counts[Level.UNKNOWN] >= counts[Level.QUIET]:
        worst = Level.UNKNOWN  # a few quiet baselines cannot speak for the network
    lines = [_line(*row, context["time"]) for row in rows if row[0].length_km]
    bounds = bounds_around([end for line in lines for end in line["ends"]], _MAP_MARGIN_DEG)
    context |= {
        "worst": worst.label,
        "consequence": CONSEQUENCES[worst],
        "worst_count": counts[worst],
        "counts": [(level.label, counts[level]) for level in _WORST_FIRST if counts[level]],
        "page": Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page")),
        "lines": lines,
        "map": render_map(request, "baselines", bounds, _("Map of the baselines and their levels")),
        "has_i95": len(reading.i95_in(network, span)),
        "i95": reports.records(reports.i95_columns(reading.current_i95(network, context["time"]))),
        "can_edit": network and network.is_managed_by(request.user),
        "max_length_km": Monitor.of(network).max_length_km,
    }
    return render(request, "rtk/overview.html", context)


def _line(baseline: Baseline, state: State, time: datetime | None) -> dict[str, Any]:
    stations = baseline.reference, baseline.rover
    query = f"?{urlencode({'time': time.isoformat()})}" if time else ""
    return {
        "name": str(baseline),
        "codes": [station.code for station in stations],
        "ends": [(end.position.y, end.position.x) for end in stations if end.position],
        "level": state.level.label,
        "url": baseline.get_absolute_url() + query,
    }


@require_safe
def baseline_page(request: HttpRequest, pk: int) -> HttpResponse:
    baseline, time = shown_baseline(request, pk), requested_time(request)
    newest = reading.newest_data(Baseline.objects.filter(pk=pk))
    span = reading.chosen_span({"time": time}, newest, 1)
    solutions, nominal = reading.solutions_in(baseline, span), baseline.nominal()
    results = reading.results_of(solutions, span)
    context = {
        **timing(time, newest, span, baseline.network),
        "network": baseline.network,
        "baseline": baseline,
        "state": baseline_states([baseline], time)[pk],
        "nominal": nominal,
        "figures": results and reports.verdict_figures(results, nominal),
        "coordinates": reading.coordinates_of(solutions),
        "errors": sorted({solution.error for solution in solutions} - {""}),
        "comparisons": reading.comparisons_of(baseline, span),
        "alert_mm_km": Monitor.of(baseline.network).alert_mm_km,
        "can_edit": baseline.network.is_managed_by(request.user),
    }
    return render(request, "rtk/baseline.html", context)


def shown_baseline(request: HttpRequest, pk: int) -> Baseline:
    baseline = get_object_or_404(reading.all_baselines(), pk=pk)
    show_network(request, baseline.network)
    return baseline


@require_safe
def aviation(request: HttpRequest) -> HttpResponse:
    network, span, context = _network_context(request)
    alert_mm_km = Monitor.of(network).alert_mm_km
    alerts = reading.gradient_alerts(network, span, alert_mm_km)
    context |= {
        "alert_mm_km": alert_mm_km,
        "page": Paginator(alerts, PAGE_SIZE).get_page(request.GET.get("page")),
        "steepest": alerts.order_by("-assured_gradient_mm_km").first(),
        "has_data": bool(reading.steepest_gradients(network, span)[0].size),
        "walls": reading.walls_in(network, (span[1] - _WALL_HISTORY, span[1]))[:PAGE_SIZE],
    }
    return render(request, "rtk/aviation.html", context)


@login_required
@require_http_methods(["GET", "HEAD", "POST"])
def manage(request: HttpRequest, slug: str) -> HttpResponse:
    network, action = managed_network(request, slug), request.POST.get("action")
    new = NewBaselineForm(
        request.POST if action == "add" else None, instance=Baseline(network=network)
    )
    monitor = MonitorForm(
        request.POST if action == "settings" else None, instance=Monitor.of(network)
    )
    if new.is_valid():
        try:
            editing.save_baseline(new.instance)
        except InputError as error:
            new.add_error(None, str(error))
        else:
            return _done(
                request,
                network,
                _("%(baseline)s was added, and is being computed.") % {"baseline": new.instance},
            )
    if monitor.is_valid():
        editing.save_monitor(monitor.instance)
        return _done(request, network, _("The settings were saved. Results follow in a while."))
    baselines = reading.all_baselines().filter(network=network)
    page = Paginator(baselines, PAGE_SIZE).get_page(request.GET.get("page"))
    context = {"network": network, "new": new, "monitor": monitor, "page": page}
    return render(request, "rtk/manage.html", context)


@login_required
@require_http_methods(["GET", "HEAD", "POST"])
def edit_baseline(request: HttpRequest, pk: int) -> HttpResponse:
    baseline = shown_baseline(request, pk)
    require_manager(request.user, baseline.network)
    if request.POST.get("action") == "delete":
        editing.delete_baseline(baseline)
        return _done(
            request, baseline.network, _("%(baseline)s was deleted.") % {"baseline": baseline}
        )
    form = BaselineForm(request.POST if request.method == "POST" else None, instance=baseline)
    if form.is_valid():
        editing.save_baseline(baseline)
        return _done(
            request, baseline.network, _("%(baseline)s was saved.") % {"baseline": baseline}
        )
    return render(request, "rtk/edit.html", {"baseline": baseline, "form": form})


def _done(request: HttpRequest, network: Network, message: str) -> HttpResponse:
    messages.success(request, message)
    return redirect(reverse("rtk-manage", args=[network.slug]))
