from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from portal.stations.permissions import managed_network
from portal.structures import thresholds
from portal.structures.api import AdoptionSerializer
from processing.errors import InputError


@login_required
@require_http_methods(["GET", "HEAD", "POST"])
def thresholds_page(request: Any, slug: str) -> HttpResponse:
    network = managed_network(request, slug)
    if request.method == "POST":
        given = AdoptionSerializer(data=request.POST)
        try:
            if not given.is_valid():
                raise InputError(_("Both thresholds must be numbers."))
            thresholds.adopt(network, given.validated_data)
            messages.success(request, _("The thresholds are adopted. They apply to new data."))
        except InputError as error:
            messages.error(request, str(error))
        return redirect("manage-thresholds", slug)
    context = {"network": network, "proposal": thresholds.proposal(network)}
    return render(request, "structures/thresholds.html", context)
