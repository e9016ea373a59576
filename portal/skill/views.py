from dataclasses import asdict

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST, require_safe

from portal.skill import expectations
from portal.skill.report import report
from portal.stations.permissions import managed_network
from portal.stations.selection import requested_network
from processing.errors import InputError
from processing.indices.correlation import FEWEST_HOURS
from processing.maps.scores import THESIS_RESULTS

_METHOD_NAMES = {
    "nowcast": gettext_lazy("Nowcast"),
    "boundaries": gettext_lazy("Boundaries"),
    "forecast": gettext_lazy("Forecast, next hour"),
    "previous_boundaries": gettext_lazy("Boundaries, an hour old"),
}
# With fewer disturbed cases than this, a percentage would promise more than it knows.
_FEWEST_ACTIVE_CASES = 30


@require_safe
def skill(request: HttpRequest) -> HttpResponse:
    network = requested_network(request)
    found = report(network)
    scores = {row["method"]: row for row in found["methods"]}
    tables = found["expectations"]
    context = {
        **found,
        "network": network,
        "methods": [{**scores[m], "name": name} for m, name in _METHOD_NAMES.items() if scores],
        "own_scales": [
            {**row, "name": _METHOD_NAMES[row["method"]]} for row in found["own_scales"]
        ],
        "leading": scores.get(found["default_method"]),
        "thesis": asdict(THESIS_RESULTS),
        "fewest_active_cases": _FEWEST_ACTIVE_CASES,
        "fewest_hours": FEWEST_HOURS,
        "has_new_figures": any(row not in tables["in_use"] for row in tables["by_level"]),
        "may_adopt": network and network.is_managed_by(request.user),
    }
    return render(request, "skill/skill.html", context)


@require_POST
@login_required
def choose_expectations(request: HttpRequest, slug: str) -> HttpResponse:
    network = managed_network(request, slug)
    try:
        if "revert" in request.POST:
            expectations.revert(network)
            messages.success(request, _("Lookups quote the published figures again."))
        else:
            expectations.adopt(network)
            messages.success(request, _("Lookups now quote this network's own figures."))
    except InputError as error:
        messages.error(request, f"{error}.")
    return redirect(reverse("skill", query={"network": network.slug}))
