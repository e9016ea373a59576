"""The pages that add and change a network's stations."""

from dataclasses import asdict
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core import signing
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST, require_safe

from portal.administration.forms import ListForm
from portal.administration.station_import import export_stations, import_rows, read_upload
from portal.administration.station_lists import Row
from portal.core.maps import bounds_around, render_map
from portal.stations.forms import StationForm
from portal.stations.models import Station
from portal.stations.permissions import managed_network
from processing.errors import InputError

_PREVIEW_LIFE_S = 24 * 3600


@login_required
@require_safe
def stations_page(request: Any, slug: str) -> HttpResponse:
    network = managed_network(request, slug)
    if request.GET.get("format") == "csv":
        return export_stations(network)
    page = Paginator(network.stations.all(), 200).get_page(request.GET.get("page"))
    return render(request, "administration/stations.html", {"network": network, "page": page})


@login_required
def station_page(request: Any, slug: str, pk: int | None = None) -> HttpResponse:
    network = managed_network(request, slug)
    station = get_object_or_404(network.stations, pk=pk) if pk else Station(network=network)
    form = StationForm(request.POST or None, instance=station)
    if form.is_valid():
        messages.success(request, _("The station %(code)s is saved.") % {"code": form.save().code})
        return redirect("manage-stations", slug)
    markers = network.station_markers()
    bounds = bounds_around([marker["place"] for marker in markers])
    context = {
        "network": network,
        "station": station,
        "form": form,
        "markers": markers,
        "map": render_map(request, "place", bounds, _("Click the station's place")),
    }
    return render(request, "administration/station.html", context)


@login_required
@require_POST
def station_action(request: Any, slug: str, pk: int) -> HttpResponse:
    station = get_object_or_404(managed_network(request, slug).stations, pk=pk)
    action = request.POST.get("action")
    if action == "delete":
        station.delete()
        messages.success(
            request, _("The station %(code)s and its results are deleted.") % {"code": station.code}
        )
        return redirect("manage-stations", slug)
    if action not in {"exclude", "include"}:
        raise InputError(_("The action must be exclude, include or delete."))
    station.excluded = action == "exclude"
    station.save()
    if station.excluded:
        told = _("%(code)s is left out of the maps and warnings.")
    else:
        told = _("%(code)s is back in the maps and warnings.")
    messages.success(request, told % {"code": station.code})
    return redirect("manage-health", slug)


@login_required
def import_page(request: Any, slug: str) -> HttpResponse:
    """The rows that were previewed come back signed, so exactly those are saved."""
    network, salt = managed_network(request, slug), f"station list {slug}"
    if "rows" in request.POST:
        try:
            stored = signing.loads(request.POST["rows"], salt=salt, max_age=_PREVIEW_LIFE_S)
        except signing.BadSignature:
            raise InputError(_("The preview is out of date. Send the list again.")) from None
        counts = import_rows(network, [Row(**row) for row in stored], save=True)["counts"]
        messages.success(
            request,
            _("Stations: %(added)s added, %(updated)s updated.")
            % {"added": counts["add"], "updated": counts["update"]},
        )
        return redirect("manage-stations", slug)
    form = ListForm(request.POST, request.FILES) if request.method == "POST" else ListForm()
    context: dict[str, Any] = {"network": network, "form": form}
    if form.is_valid():
        try:
            rows, context["note"] = read_upload(**form.cleaned_data)
        except InputError as error:
            form.add_error("file", str(error))
        else:
            context |= import_rows(network, rows, save=False)
            context["rows"].sort(key=lambda row: row["action"] != "error")
            sound = [asdict(row) for row in rows if not row.error]
            context["signed"] = signing.dumps(sound, salt=salt, compress=True)
    return render(request, "administration/import.html", context)
