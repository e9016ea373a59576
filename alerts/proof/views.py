from datetime import timedelta

import numpy as np
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST, require_safe

from alerts.accounts.limits import Limit, client_of
from alerts.lookup.questions import LONGEST_PERIOD
from alerts.lookup.uses import LONGEST_BASE_KM
from alerts.proof.checking import STATIONS_A_DAY
from alerts.proof.links import pack_log
from alerts.proof.summary import summary
from portal.stations.selection import requested_network
from processing.errors import InputError
from processing.geometry.timescale import to_iso
from processing.positions.labels import log_truth
from processing.positions.logs import log_text, parse_position_log
from processing.positions.truth import QUARTER_S, USES

# A log is read while its sender waits, and anyone may send one.
MAX_LOG_MIB = 20
_LOGS = Limit("position-logs", "position logs", 30, timedelta(hours=1))


@require_safe
def scores(request: HttpRequest) -> HttpResponse:
    network = requested_network(request)
    context = summary(network) | {"network": network, "stations_a_day": STATIONS_A_DAY}
    return render(request, "proof/scores.html", context)


@require_POST
def take_log(request: HttpRequest) -> HttpResponse:
    """Leads to the report for the log's own place and period, with the log drawn over it."""
    if (file := request.FILES.get("log")) is None:
        raise InputError(_("Choose a position log: an RTKLIB .pos file, or NMEA sentences."))
    if (use := request.POST.get("use", "")) not in ("", *USES):
        raise InputError(_("Choose what the receiver worked with from the list."))
    _LOGS.spend(client_of(request))
    name, most_bytes = file.name or "log", MAX_LOG_MIB * 2**20
    track = parse_position_log(log_text(file.read(most_bytes + 1), name, most_bytes), name)
    truth = log_truth(track, use or None)
    if len(truth) * QUARTER_S > LONGEST_PERIOD.total_seconds():
        raise InputError(
            _("A report can be at most %(days)s days long.") % {"days": LONGEST_PERIOD.days}
        )
    middle = len(truth) // 2
    query = {
        "lat": f"{truth.lat_deg[middle]:.5f}",
        "lon": f"{truth.lon_deg[middle]:.5f}",
        "start": to_iso(truth.time_gps_s[0]),
        "end": to_iso(truth.time_gps_s[-1] + QUARTER_S),
        "use": str(truth.use[0]),
        "base_km": request.GET.get("base_km"),
        "network": request.GET.get("network"),
        "log": pack_log(truth),
    }
    if 0.1 <= (base_km := np.median(truth.base_km)) <= LONGEST_BASE_KM:
        query["base_km"] = f"{base_km:.1f}"
    given = {name: value for name, value in query.items() if value}
    return redirect(reverse("lookup-report", query=given, fragment="log"))
