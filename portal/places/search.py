"""What was typed into the search box, as places; and what to call a place."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from django.utils.translation import gettext as _

from portal.places import towns
from portal.places.spelling import fold
from portal.stations.models import Network, Station
from processing.coordinates import format_place, parse_place
from processing.errors import InputError
from processing.grids import grid_places

LONGEST_TEXT = 400

_AT_KM = 1.0
_NEAR_KM = 150.0
_STATIONS_AMONG_TOWNS = 2
_CITY_PEOPLE, _CITY_KM = 300_000, 1500.0


@dataclass(frozen=True)
class Found:
    kind: str  # town, station or coordinates
    name: str
    lat_deg: float
    lon_deg: float
    detail: str = ""  # what tells it from others of its name
    country_code: str | None = None
    near: str = ""  # where `detail` is not enough: `5 km from Vancouver`


def search(text: str, networks: Sequence[Network], most: int = 8) -> list[Found]:
    """The likeliest first. Text that can only be coordinates, and is wrong, is an `InputError`."""
    text = text.strip()
    if len(text) > LONGEST_TEXT:
        raise InputError(_("That is too long for the name of a place."))
    problem = None
    if re.search(r"\d", text):
        try:
            places = grid_places(text) or [parse_place(text)]
        except InputError as error:
            problem = error
        else:
            return [
                Found("coordinates", format_place(lat, lon), round(lat, 6), round(lon, 6))
                for lat, lon in places
            ]
    placed = Station.objects.filter(network__in=networks, position__isnull=False)
    rows = placed.values_list("code", "long_id", "name", "position", "network")
    by_id, key = {network.pk: network for network in networks}, fold(text)
    exact: list[Found] = []
    begun: list[Found] = []
    for code, long_id, name, at, network_id in rows:
        if key and at and any(fold(each).startswith(key) for each in (code, long_id, name)):
            network = by_id[network_id]
            place, detail = (round(at.y, 5), round(at.x, 5)), name or network.name
            station = Found("station", code, *place, detail)
            (exact if key in (fold(code), fold(long_id)) else begun).append(station)
    stations = [(row[3].y, row[3].x) for row in rows if row[3]]
    # Half a pair of coordinates, such as `60 N`, must not be answered with a town.
    is_name = not problem or re.search(r"[^\W\d]{4}|[^\W\d]{2}\s\d+$", text)
    named = list(map(from_town, towns.named(text, most, stations))) if is_name else []
    named = _told_apart(named)[: max(most - len(exact) - min(len(begun), _STATIONS_AMONG_TOWNS), 1)]
    if problem and not (exact or named or begun):
        raise problem
    return [*exact, *named, *begun][:most]


def _told_apart(found: list[Found]) -> list[Found]:
    counts = Counter((each.name, each.detail) for each in found)
    for index, each in enumerate(found):
        is_twin = counts[each.name, each.detail] > 1
        if is_twin and (city := towns.nearest(each.lat_deg, each.lon_deg, _CITY_KM, _CITY_PEOPLE)):
            found[index] = replace(each, near=_from(*city) if city[1] > _AT_KM else "")
    return found


def _from(town: towns.Town, away_km: float) -> str:
    return _("%(distance)d km from %(town)s") % {"distance": round(away_km), "town": town.name}


def from_town(town: towns.Town) -> Found:
    detail = ", ".join(filter(None, (town.state, town.country)))
    return Found("town", town.name, town.lat_deg, town.lon_deg, detail, town.country_code)


def name_of(lat_deg: float, lon_deg: float) -> str:
    """Such as `Tromsø` or `12 km from Tromsø`; far from any town, the coordinates."""
    if not (near := towns.nearest(lat_deg, lon_deg, _NEAR_KM)):
        return format_place(lat_deg, lon_deg)
    town, away_km = near
    return town.name if away_km <= _AT_KM else _from(town, away_km)


def time_zone_at(lat_deg: float, lon_deg: float) -> ZoneInfo:
    """The civil time zone, which at sea is the nautical one."""
    from tzfpy import get_tz

    try:
        return ZoneInfo(get_tz(lon_deg, lat_deg) or "UTC")
    except ZoneInfoNotFoundError:  # a zone newer than this machine's list
        return ZoneInfo("UTC")
