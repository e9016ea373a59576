"""What the ground map of a page draws, and the times that it can play."""

from datetime import UTC, datetime, timedelta
from typing import Any

from django.db.models import Max, Min
from django.http import HttpRequest
from django.utils.translation import gettext as _

from alerts.lookup.answers import last_window
from alerts.lookup.questions import Scope
from alerts.lookup.verdicts import evidence_for
from portal.core import clock
from portal.core.maps import bounds_around, render_map
from portal.core.templatetags.ionowatch import iso
from portal.products.models import Product
from portal.products.situation import allowed_age_s, data_age_s, newest_product
from portal.stations.models import Station
from portal.stations.selection import candidate_networks
from portal.structures import moving
from processing.geometry.pierce import great_circle_km
from processing.geometry.timescale import from_datetime

Context = dict[str, Any]

_MOST_STATIONS = 200  # more would hide the levels, and weigh on a phone
_STEP = timedelta(minutes=30)
_AROUND_PLACE_DEG = 8


def scene(
    request: HttpRequest, scope: Scope | None, found: Context | None, choices: dict[str, str]
) -> Context:
    """The map, and under `drawn` what its script needs. `choices` ask for this page again."""
    networks = candidate_networks(request)
    placed = Station.objects.filter(network__in=networks, excluded=False, position__isnull=False)
    listed = placed.values_list("code", "position", "network")
    rows = [(code, at, network) for code, at, network in listed if at]
    stations = [(code, round(at.y, 3), round(at.x, 3)) for code, at, _network in rows]
    # Each simulation is a world of its own, so one view of them all would show none.
    framed = {each.pk for each in networks if not each.simulated or each == networks[0]}
    places = [(round(at.y, 3), round(at.x, 3)) for _code, at, network in rows if network in framed]
    here = (found["lat_deg"], found["lon_deg"]) if found else None
    if found and here:
        places = [here] if found["level"] != "unknown" else [here, *places]
    if here:
        stations.sort(key=lambda row: abs(row[1] - here[0]) + abs(row[2] - here[1]))
    drawn: Context = {
        "stations": stations[:_MOST_STATIONS],
        "place": here,
        "level": found and found["level"],
        "made": datetime.now(UTC).timestamp(),
        "query": choices,
    }
    if scope:
        # The very time and set-up of the answer, so that the map says the same.
        asked = {name: text for name, text in choices.items() if name not in ("lat", "lon")}
        drawn["ground"] = asked | {"time": iso(scope.time), "use": scope.use}
        drawn["stops"] = _stops(scope, "time" in choices)
        if found and found["arrivals"]:
            drawn["movers"] = _movers(scope, found["lat_deg"], found["lon_deg"])
    bounds = bounds_around(places, margin_deg=_AROUND_PLACE_DEG)
    label = _("Map of the level on the ground. Choose a place on it, or use the search box.")
    return {"map": render_map(request, "lookup", bounds, label), "drawn": drawn}


def _movers(scope: Scope, lat_deg: float, lon_deg: float) -> list[Context]:
    """The outlines of those that could reach the place."""
    time_gps_s = from_datetime(scope.time)
    return [
        moving.feature(each, time_gps_s)
        for each in moving.under_way(evidence_for(scope), time_gps_s)
        if great_circle_km(lat_deg, lon_deg, each.lat_deg, each.lon_deg) <= each.reach_km
    ]


def newest_data(scope: Scope) -> Context:
    """Where the data ends, and a time to offer if that is long ago."""
    newest = _newest(scope)
    is_stale = newest and data_age_s(newest, scope.time) > allowed_age_s(newest.network)
    return {
        "newest": newest,
        "newest_age_s": newest and data_age_s(newest, scope.time),
        "newest_time": newest and is_stale and last_window(newest),
    }


def _newest(scope: Scope) -> Product | None:
    return max(filter(None, map(newest_product, scope.networks)), key=last_window, default=None)


def _stops(scope: Scope, is_pinned: bool) -> list[str]:
    """Half hours through a day of data around the time, in order. An empty last one is now."""
    if not (newest := _newest(scope)):
        return []
    end = min(scope.time + clock.DAY / 2, newest.data_end)
    products = Product.objects.filter(network__in=scope.networks, rolling=False)
    span = products.filter(start__range=(end - clock.DAY, end)).aggregate(
        first=Min("start"), last=Max("data_end")
    )
    times = {scope.time} if is_pinned else set()
    time = span["first"]
    while time and time < min(span["last"], end):
        times.add(time)
        time += _STEP
    return [*map(iso, sorted(times)), ""]
