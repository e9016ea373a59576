"""A network's management pages: its health, its settings and its managers."""

from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext
from django.views.decorators.http import require_POST, require_safe

from portal.administration import managers, reprocessing
from portal.administration.forms import NewNetworkForm, SettingsForm
from portal.administration.health import network_health
from portal.core import clock
from portal.core.parameters import requested_time
from portal.products.situation import newest_product
from portal.stations.models import Network
from portal.stations.permissions import managed_network
from processing.errors import InputError


@login_required
def networks_page(request: Any) -> HttpResponse:
    networks, may_create = Network.objects.managed_by(request.user), request.user.is_superuser
    if not may_create and (request.method == "POST" or not networks):
        raise PermissionDenied(gettext("Only administrators create networks, and you manage none."))
    if slug := request.POST.get("default", "").replace("\0", ""):
        network = get_object_or_404(networks, slug=slug, simulated=False)
        network.is_default = True
        network.save(update_fields=["is_default"])
        text = gettext("Visitors now see %(network)s first.")
        messages.success(request, text % {"network": network.name})
        return redirect(request.path)
    form = NewNetworkForm(request.POST or None)
    if form.is_valid():
        return redirect("manage-stations", form.save().slug)
    return render(request, "administration/networks.html", {"networks": networks, "form": form})


@login_required
@require_safe
def health_page(request: Any, slug: str) -> HttpResponse:
    network, time = managed_network(request, slug), requested_time(request)
    health, newest = network_health(network, time), newest_product(network)
    worst_first = sorted(health["stations"], key=lambda s: (s.excluded, not s.silent, not s.noisy))
    context = {
        "network": network,
        "health": health,
        "page": Paginator(worst_first, 100).get_page(request.GET.get("page")),
        "silent": sum(station.silent and not station.excluded for station in worst_first),
        "noisy": sum(station.noisy and not station.excluded for station in worst_first),
        "earlier": health["hours"][0],
        "later": health["hours"][-1] + clock.DAY + clock.HOUR if time else None,
        "newest": newest if newest and newest.start < health["hours"][0] else None,
    }
    return render(request, "administration/health.html", context)


@login_required
def settings_page(request: Any, slug: str) -> HttpResponse:
    network = managed_network(request, slug)
    # The form gets a copy, so that refused values show nowhere but in the form.
    form = SettingsForm(request.POST or None, instance=Network.objects.get(pk=network.pk))
    if form.is_valid():
        form.save()
        messages.success(
            request, gettext("The settings are saved. They apply to new data from now on.")
        )
        return redirect("manage-settings", slug)
    if not form.is_bound:
        for fault in network.threshold_faults():
            messages.error(request, fault)
    context = {"network": network, "form": form, "out_of_date": reprocessing.out_of_date(network)}
    return render(request, "administration/settings.html", context)


@login_required
@require_POST
def start_reprocessing(request: Any, slug: str) -> HttpResponse:
    reprocessing.start(managed_network(request, slug), "from_files" in request.POST)
    messages.success(
        request,
        gettext("Reprocessing has started. It gives way to live data, and sends no alerts."),
    )
    return redirect("manage-health", slug)


@login_required
@require_POST
def change_managers(request: Any, slug: str) -> HttpResponse:
    network = managed_network(request, slug)
    try:
        if "remove" in request.POST:
            managers.remove_manager(network, request.POST["remove"].replace("\0", ""))
        else:
            managers.add_manager(network, request.POST.get("user", "").replace("\0", ""))
    except InputError as error:
        messages.error(request, str(error))
    return (
        redirect("manage-settings", slug) if network.is_managed_by(request.user) else redirect("/")
    )
