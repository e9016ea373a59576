"""The page of VTEC maps."""

from datetime import timedelta
from typing import Any

import numpy as np
from django.db.models import Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from portal.core.maps import bounds_around, render_map
from portal.core.parameters import requested_time
from portal.stations.models import Network, Station
from portal.stations.selection import requested_network
from portal.tec.days import MONITOR_PROBLEM
from portal.tec.layers import Layer, layer_at, with_nulls
from portal.tec.models import MapDay, StationDay
from processing.constants import L1_DELAY_M_PER_TECU
from processing.errors import InputError
from processing.tec.advisory import ICAO_MODERATE_TECU, ICAO_SEVERE_TECU, LEAST_REFERENCE_DAYS

# ICAO's levels are shown in the colours of the portal's own.
_STYLES = {"none": "quiet", "moderate": "moderate", "severe": "high", "unknown": "unknown"}
_STEPS_MIN = {
    "− 3 h": -180,
    "− 1 h": -60,
    "− 15 min": -15,
    "+ 15 min": 15,
    "+ 1 h": 60,
    "+ 3 h": 180,
}
_MOST_LISTED = 60


@require_safe
def tec_page(request: HttpRequest) -> HttpResponse:
    network, time = requested_network(request), requested_time(request)
    source = request.GET.get("source", "")
    if source not in ("", *MapDay.Source.values):
        raise InputError(_("source %(source)r: choose network or ionex") % {"source": source})
    context: dict[str, Any] = {"network": network, "time": time, "source": source}
    if network:
        maps = network.tec_maps.all()
        context["sources"] = [
            (value, label)
            for value, label in MapDay.Source.choices
            if maps.filter(source=value)[:1]
        ]
        if layer := layer_at(network, time, source):
            context |= _layer_context(request, network, layer)
        else:
            days = StationDay.objects.filter(station__network=network)
            context["newest"] = maps.aggregate(newest=Max("data_end"))["newest"]
            context["last_day"] = days.exclude(problem=MONITOR_PROBLEM).first() or days.first()
            context["monitor_problem"] = MONITOR_PROBLEM
    return render(request, "tec/tec.html", context)


def _layer_context(request: HttpRequest, network: Network, layer: Layer) -> dict[str, Any]:
    stations = list(network.stations.filter(position__isnull=False, excluded=False))
    places = [(station.position.y, station.position.x) for station in stations if station.position]
    highest_tecu = float(np.nanmax(layer.vtec_tecu))
    return {
        "layer": layer,
        "style": _STYLES[layer.icao_level],
        "highest_tecu": highest_tecu,
        "highest_m": highest_tecu * L1_DELAY_M_PER_TECU,
        "has_relative": bool(np.isfinite(layer.relative).any()),
        "least_days": LEAST_REFERENCE_DAYS,
        "steps": [
            (label, f"{layer.time + timedelta(minutes=minutes):%Y-%m-%dT%H:%M}")
            for label, minutes in _STEPS_MIN.items()
            if layer.step_s <= abs(minutes) * 60 <= 4 * layer.step_s
        ],
        "overhead": [_overhead(layer, station) for station in stations[:_MOST_LISTED]],
        "more_stations": len(stations) > _MOST_LISTED,
        "map": render_map(request, "tec", bounds_around(places, 12), _("Map of vertical TEC")),
        "grid": {
            "lat_deg": layer.lat_deg.tolist(),
            "lon_deg": layer.lon_deg.tolist(),
            "vtec": with_nulls(layer.vtec_tecu, 1),
            "sigma": with_nulls(layer.sigma_tecu, 1),
            "relative": with_nulls(100 * layer.relative, 0),
            "icao": {"moderate": ICAO_MODERATE_TECU, "severe": ICAO_SEVERE_TECU},
            "metres_per_tecu": L1_DELAY_M_PER_TECU,
            "stations": [[s.code, *place] for s, place in zip(stations, places, strict=True)],
        },
    }


def _overhead(layer: Layer, station: Station) -> dict[str, Any]:
    """The values at the node nearest to a station; none if that is not next to it."""
    assert station.position is not None
    north_deg = np.abs(layer.lat_deg - station.position.y)
    east_deg = np.abs((layer.lon_deg - station.position.x + 180) % 360 - 180)
    node = north_deg.argmin(), east_deg.argmin()
    vtec_tecu = layer.vtec_tecu[node]
    values = [
        vtec_tecu * L1_DELAY_M_PER_TECU,
        vtec_tecu,
        layer.sigma_tecu[node],
        100 * layer.relative[node],
    ]
    blank = 0 if max(north_deg.min(), east_deg.min()) <= 5 else np.nan
    names = ("delay_m", "vtec_tecu", "sigma_tecu", "relative")
    return {
        "station": station,
        **dict(zip(names, with_nulls(np.array(values) + blank, 2), strict=True)),
    }
