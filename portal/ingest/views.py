"""The upload page. With JavaScript it talks to the API; without, it is a plain form."""

from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext

from portal.ingest import uploads
from portal.ingest.api import FileSerializer, UploadViewSet
from portal.ingest.models import DataFile
from portal.stations.models import Network
from portal.stations.permissions import managed_network
from portal.stations.selection import show_network
from processing.errors import InputError
from processing.formats.limits import MAX_FILE_BYTES

_LISTED_FILES = 100


@login_required
def upload(request: Any) -> HttpResponse:
    networks = list(Network.objects.managed_by(request.user))
    if not networks and not request.user.is_superuser:
        raise PermissionDenied(gettext("Only the managers of a network may upload files."))
    slug = request.GET.get("network")
    real = [network for network in networks if not network.simulated]
    network = managed_network(request, slug) if slug else real[0] if len(real) == 1 else None
    if request.method == "POST":
        _accept_form(request, network)
        return redirect(request.get_full_path())
    if network:
        show_network(request, network)
    files = UploadViewSet.queryset.filter(network__in=[network] if network else real)
    if (status := request.GET.get("status", "")) in DataFile.Status.values:
        files = files.filter(status=status)
    context = {
        "network": network,
        "networks": networks,
        "has_choice": len(real) > 1,
        "status": status,
        "statuses": DataFile.Status.values,
        "limit_mb": MAX_FILE_BYTES >> 20,
        "page": {
            "network": network and network.slug,
            "choices": {} if network else {each.slug: each.name for each in real},
            "ask": gettext("Which network is it for?"),
            "limit_bytes": MAX_FILE_BYTES,
            "files": FileSerializer(files[:_LISTED_FILES], many=True).data,
        },
    }
    return render(request, "ingest/upload.html", context)


def _accept_form(request: Any, network: Network | None) -> None:
    if not (files := request.FILES.getlist("file")):
        messages.error(request, gettext("Choose one or more files."))
    station = request.POST.get("station", "").replace("\0", "")
    for file in files:
        try:
            target = uploads.upload_network(request.user, network, file, station)
            uploads.accept(request.user, target, file, station)
        except InputError as error:
            messages.error(request, str(error))
        else:
            messages.success(
                request, gettext("%(name)s is stored, and will be processed.") % {"name": file.name}
            )
