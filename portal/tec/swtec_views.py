"""The swTEC page, its plots, and the page on which managers edit triangles."""

from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from portal.core import clock
from portal.core.parameters import requested_time
from portal.core.plots import new_figure, svg_response
from portal.stations.models import Network
from portal.stations.permissions import managed_network
from portal.stations.selection import requested_network, show_network
from portal.tec import editing
from portal.tec.models import CORNERS, SwtecHour, Triangle
from processing.constants import L1_DELAY_M_PER_TECU
from processing.geometry.timescale import from_datetime

if TYPE_CHECKING:
    from processing.indices.swtec_plots import History

_SPAN = 366 * clock.DAY
_PLOTS = ("calendar", "map-calendar", "local-time", "histogram", "comparison")


def _chosen(triangles: QuerySet[Triangle], text: str) -> Triangle | None:
    if not text:
        return None
    if not (text.isascii() and text.isdecimal() and len(text) < 19):
        raise Http404("There is no such triangle.")
    return get_object_or_404(triangles, pk=int(text))


def _hours(triangle: Triangle, until: datetime | None) -> QuerySet[SwtecHour]:
    """The year that ends with the day of `until`, or with the triangle's newest hour."""
    hours = triangle.hours.all()
    if until:
        hours = hours.filter(time__lt=clock.day_of(until) + clock.DAY)
    newest = hours.last()
    return hours.filter(time__gt=newest.time - _SPAN) if newest else hours


@require_safe
def swtec_page(request: HttpRequest) -> HttpResponse:
    if triangle := _chosen(Triangle.objects.in_use(), request.GET.get("triangle", "")):
        show_network(request, triangle.network)
    network, until = requested_network(request), requested_time(request, "until")
    triangles = Triangle.objects.in_use().filter(network=network)
    newest = SwtecHour.objects.filter(triangle=OuterRef("pk")).order_by("-time").values("time")
    listed: list[Any] = list(triangles.annotate(newest=Subquery(newest[:1])))
    triangle = triangle or next((each for each in listed if each.newest), triangles.first())
    context: dict[str, Any] = {
        "triangles": listed,
        "triangle": triangle,
        "other": _chosen(triangles, request.GET.get("other", "")),
        "until": until,
        "may_edit": network and network.is_managed_by(request.user),
    }
    if triangle and (hours := list(_hours(triangle, until))):
        median_tecu = float(np.median([hour.swtec_tecu for hour in hours]))
        context |= {
            "hours": len(hours),
            "last": hours[-1],
            "data_age_s": (clock.now() - hours[-1].time - clock.HOUR).total_seconds(),
            "worst": max(hours, key=lambda hour: hour.swtec_tecu),
            "median_tecu": median_tecu,
            "median_cm": 100 * median_tecu * L1_DELAY_M_PER_TECU,
            "has_map": any(hour.map_vtec_tecu is not None for hour in hours),
        }
    return render(request, "tec/swtec.html", context)


@require_safe
def swtec_plot(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    from processing.indices import swtec_plots as plots  # loads matplotlib

    triangle = get_object_or_404(Triangle.objects.in_use(), pk=pk)
    if name not in _PLOTS:
        raise Http404(f"There is no plot named {name!r}.")
    siblings = Triangle.objects.in_use().filter(network=triangle.network)
    other, until = _chosen(siblings, request.GET.get("other", "")), requested_time(request, "until")
    history = _history(triangle, until)
    histories = [history, *([_history(other, until)] if other else [])]
    figure = new_figure(3.4)
    axes = figure.add_subplot()
    if not len(history.time_gps_s):
        plots.draw_message(axes, _("No swTEC yet"))
    elif name == "histogram":
        plots.draw_histograms(axes, [each for each in histories if len(each.time_gps_s)])
    elif name == "comparison":
        plots.draw_comparison(axes, history, histories[-1])
    elif name == "local-time":
        plots.draw_local_time(axes, history)
    else:
        plots.draw_calendar(axes, history, of_map=name == "map-calendar")
    return svg_response(figure, triangle.network.simulated, request)


def _history(triangle: Triangle, until: datetime | None) -> "History":
    from processing.indices.swtec_plots import History

    rows = _hours(triangle, until).values_list("time", "swtec_tecu", "map_vtec_tecu")
    values = np.array([(from_datetime(time), *rest) for time, *rest in rows], dtype=float)
    lon_deg = triangle.inner.position.x if triangle.inner.position else 0.0
    return History(str(triangle), lon_deg, *values.reshape(-1, 3).T)


class TriangleForm(forms.Form):
    def __init__(self, network: Network, data: Any, initial: dict[str, Any]) -> None:
        super().__init__(data, initial=initial, label_suffix="")
        labels = (_("Inner station"), _("First corner"), _("Second corner"), _("Third corner"))
        placed = network.stations.filter(position__isnull=False)
        for name, label in zip(("inner", *CORNERS), labels, strict=True):
            self.fields[name] = forms.ModelChoiceField(placed, label=label)


@login_required
def triangles_page(request: HttpRequest, slug: str) -> HttpResponse:
    network = managed_network(request, slug)
    triangles = Triangle.objects.in_use().filter(network=network)
    if request.POST.get("propose"):
        editing.propose_again(network)
        messages.success(request, _("Triangles are being proposed. They appear here shortly."))
        return redirect(request.path)
    if removed := _chosen(triangles, request.POST.get("remove", "")):
        editing.remove_triangle(removed)
        messages.success(request, _("Removed %(triangle)s.") % {"triangle": removed})
        return redirect(request.path)
    edited = _chosen(triangles, request.GET.get("edit", ""))
    initial = {name: getattr(edited, name) for name in ("inner", *CORNERS)} if edited else {}
    form = TriangleForm(
        network, request.POST if request.method == "POST" else None, initial=initial
    )
    title = _("Change %(triangle)s") % {"triangle": edited} if edited else _("Add a triangle")
    if form.is_valid():
        inner, *corners = form.cleaned_data.values()
        try:
            saved = editing.save_triangle(edited or Triangle(network=network), inner, corners)
        except ValidationError as error:
            form.add_error(None, error)
        else:
            messages.success(
                request, _("Saved %(triangle)s. Its swTEC is being computed.") % {"triangle": saved}
            )
            return redirect(request.path)
    page = Paginator(triangles, 100).get_page(request.GET.get("page"))
    context = {"network": network, "page": page, "form": form, "edited": edited, "title": title}
    return render(request, "tec/triangles.html", context)
