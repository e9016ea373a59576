"""The expert map, the frames that it plays, and its plots."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_safe

from portal.core import clock
from portal.core.maps import bounds_around, render_map
from portal.core.parameters import requested_time
from portal.core.plots import svg_response
from portal.ingest.models import DataFile
from portal.products import layers, replies
from portal.products.api import boundary_features
from portal.products.models import Product
from portal.products.polar import draw_polar
from portal.products.profile_plot import draw_profiles
from portal.products.situation import data_age_s, newest_product
from portal.stations.models import Network
from portal.stations.selection import requested_network
from processing.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SLIDER_SPAN = timedelta(hours=48)
_FIELD_NAMES = {
    "nowcast": gettext_lazy("Nowcast"),
    "measured": gettext_lazy("Measured, interpolated"),
    "boundaries": gettext_lazy("Sector fits"),
    "forecast": gettext_lazy("Forecast of the next hour"),
}


@require_safe
def map_page(request: HttpRequest) -> HttpResponse:
    network, time = requested_network(request), requested_time(request)
    stations = network.station_markers() if network else []
    bounds = bounds_around([station["place"] for station in stations])
    unread = [DataFile.Status.QUEUED, DataFile.Status.PROCESSING]
    page = {"network": network and network.slug, "stations": stations, **_timeline(network, time)}
    context = {
        "map": render_map(request, "main", bounds, _("Map of ionospheric disturbance")),
        "page": page,
        "network": network,
        "time": time,
        "field": _field(request),
        "field_names": _FIELD_NAMES,
        "loading": network and network.files.filter(status__in=unread).exists(),
        "waiting": network and network.files.filter(status=DataFile.Status.WAITING).first(),
    }
    return render(request, "products/map.html", context)


@require_safe
def timeline(request: HttpRequest) -> HttpResponse:
    """What an open map page asks for now and then, to stay current."""
    network = requested_network(request)
    response = JsonResponse(_timeline(network, requested_time(request)))
    response["Cache-Control"] = "no-cache"
    return response


def _timeline(network: Network | None, time: datetime | None) -> dict[str, Any]:
    """The slider's stops, hours without data among them, and the one to show first."""
    newest = newest_product(network) if network else None
    current = replies.chosen_product(network, None)
    stops: list[dict[str, Any]] = []
    shown = clock.hour_of(time) if time else newest.start if newest else None
    if network and shown:
        last = max(shown, min(shown + _SLIDER_SPAN / 2, newest.start if newest else shown))
        near = network.products.filter(rolling=False, start__gt=last - _SLIDER_SPAN)
        products = {product.start: product for product in near.filter(start__lte=last)}
        for hour in clock.hours_between(min([shown, *products]), max([shown, *products])):
            stops.append({"time": hour.isoformat(), **_summary(products.get(hour))})
    if current:
        stops.append({"time": None, **_summary(current)})
    first = shown.isoformat() if shown and (time or not current) else None
    return {
        "stops": stops,
        "first": first,
        "now": clock.now(),
        "simulated": bool(network and network.simulated),
        "is_current": current is not None,
        "newest_age_s": round(data_age_s(current or newest)) if newest else None,
        "stale_after_s": settings.STALE_AFTER_S,
    }


def _summary(product: Product | None) -> dict[str, Any]:
    if product is None:
        return {"built": None}
    return {
        "built": product.built_at.timestamp(),
        "moderate": round(product.moderate_points / product.points, 3),
        "high": round(product.high_points / product.points, 3),
    }


@require_safe
def frame(request: HttpRequest) -> HttpResponseBase:
    """All that the map draws for one hour, in one reply."""
    network, time = requested_network(request), requested_time(request)
    product, field = replies.chosen_product(network, time), _field(request)

    def reply() -> JsonResponse:
        content = replies.describe(network, product, time)
        content |= {"areas": layers.areas_of(product, field)}
        if product:
            content |= {name: layers.layer_of(product, name) for name in ("points", "profiles")}
            content |= {"boundaries": boundary_features(product), "stations": product.stations}
            content |= {"point_count": product.points}
        return JsonResponse(content, json_dumps_params={"separators": (",", ":")})

    return replies.cached(request, product, reply)


@require_safe
def polar(request: HttpRequest) -> HttpResponseBase:
    field = _field(request)
    return _plot(request, lambda product: draw_polar(product, field))


@require_safe
def profiles(request: HttpRequest) -> HttpResponseBase:
    return _plot(request, draw_profiles)


def _plot(request: HttpRequest, draw: Callable[[Product], "Figure"]) -> HttpResponseBase:
    network, time = requested_network(request), requested_time(request)
    product = replies.chosen_product(network, time)
    if network is None or product is None:
        raise Http404("There is no data for that hour.")
    return replies.cached(
        request, product, lambda: svg_response(draw(product), network.simulated, request)
    )


def _field(request: HttpRequest) -> str:
    if (field := request.GET.get("method") or "nowcast") not in layers.FIELDS:
        raise InputError(
            _("method %(method)r is not one of %(methods)s")
            % {"method": field, "methods": ", ".join(layers.FIELDS)}
        )
    return field
