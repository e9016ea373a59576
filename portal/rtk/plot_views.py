"""The pages' plots, each an SVG image of stored results."""

from typing import TYPE_CHECKING

from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from portal.core import clock
from portal.core.parameters import requested_time
from portal.core.plots import new_figure, svg_response
from portal.rtk import reading, series
from portal.rtk.models import Monitor
from portal.rtk.rotec_reading import Scope
from portal.rtk.views import shown_baseline
from portal.stations.selection import requested_network
from processing.geometry.timescale import from_datetime
from processing.indices.climatology import PERIODS, count_events

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_briefly_cached = cache_control(max_age=60)
_NO_DATA = "There is no such plot, or no data for it."


def _figure(height_in: float = 3.2) -> "Figure":
    figure = new_figure(height_in)
    figure.set_dpi(200)  # of the clouds of dots, which are too many to draw as shapes
    return figure


def _times(request: HttpRequest) -> dict[str, object]:
    return {name: requested_time(request, name) for name in ("start", "end")}


@require_safe
@_briefly_cached
def baseline_plot(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    from processing.baselines.plots import PLOTS, Subject

    baseline, span = shown_baseline(request, pk), reading.chosen_span(_times(request), None, 2)
    results = reading.results_of(reading.solutions_in(baseline, span), span)
    if name not in PLOTS or results is None:
        raise Http404(_NO_DATA)
    # It starts with the data, but runs to the end of the span so that missing hours show.
    span_gps_s = float(results.quarter_hours.time_gps_s[0]), from_datetime(span[1])
    alert_mm_km, figure = Monitor.of(baseline.network).alert_mm_km, _figure()
    PLOTS[name](figure, Subject(results, baseline.nominal(), alert_mm_km, span_gps_s))
    return svg_response(figure, baseline.network.simulated, request)


@require_safe
@_briefly_cached
def network_plot(request: HttpRequest, name: str) -> HttpResponse:
    from processing.baselines.plots import draw_i95, draw_steepest

    network, span = requested_network(request), reading.chosen_span(_times(request), None, 31)
    if network is None or name not in ("i95", "gradients"):
        raise Http404(_NO_DATA)
    figure, span_gps_s = _figure(), (from_datetime(span[0]), from_datetime(span[1]))
    if name == "i95":
        draw_i95(figure, reading.i95_in(network, span), span_gps_s)
    else:
        steepest = reading.steepest_gradients(network, span)
        draw_steepest(figure, *steepest, Monitor.of(network).alert_mm_km, span_gps_s)
    return svg_response(figure, network.simulated, request)


@require_safe
@_briefly_cached
def rotec_plot(request: HttpRequest) -> HttpResponse:
    from processing.indices.rotec_plots import draw_intensities, draw_rotec

    scope = Scope.requested(request)
    start = clock.day_of(requested_time(request, "start") or scope.newest_data() or clock.now())
    if not (scope.station and (day := scope.days((start, start + clock.DAY)).first())):
        raise Http404(_NO_DATA)
    rotec, figure = series.read_rotec(day.key), _figure(7)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 4))
    draw_rotec(top, rotec)
    draw_intensities(bottom, rotec.windows)
    return svg_response(figure, scope.simulated, request)


@require_safe
@_briefly_cached
def climate_plot(request: HttpRequest, name: str) -> HttpResponse:
    from processing.indices.rotec_plots import draw_counts

    if name not in PERIODS:
        raise Http404(_NO_DATA)
    scope, figure = Scope.requested(request), _figure(2.8)
    days = scope.summary(scope.climate_span(_times(request)))
    draw_counts(figure.subplots(), count_events(days, name, scope.indices()[0]), name)
    return svg_response(figure, scope.simulated, request)
