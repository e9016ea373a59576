"""What a list of stations would change in a network, making that change, and the list it has."""

import re
from collections import Counter
from dataclasses import asdict
from typing import Any

from django.contrib.gis.geos import Point
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.http import HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from portal.administration.sheets import MAX_BYTES
from portal.administration.station_lists import Row, read_station_list
from portal.core.exports import csv_response
from portal.core.locks import lock_until_commit
from portal.core.renderers import SIMULATED_HEADER
from portal.stations.models import Network, Station
from processing.errors import InputError

_EXPORTED = ("code", "long_id", "name", "lat_deg", "lon_deg", "height_m", "surveyed", "excluded")


def read_upload(file: UploadedFile, only: str = "") -> tuple[list[Row], str]:
    """`only` lists the codes, long ids or three-letter countries to take from a longer list."""
    rows, note = read_station_list(file.read(MAX_BYTES + 1), file.name or "the list")
    if wanted := set(filter(None, re.split(r"[\s,;]+", only.upper()))):
        names = [{row.code, (name := row.values.get("long_id", "")), name[6:]} for row in rows]
        if absent := wanted.difference(*names):
            raise InputError(
                _("%(name)s: has no station or country %(absent)s")
                % {"name": file.name, "absent": ", ".join(sorted(absent))}
            )
        rows = [row for row, each in zip(rows, names, strict=True) if each & wanted]
    return rows, note


def import_rows(network: Network, rows: list[Row], save: bool) -> dict[str, Any]:
    """Each row with its `action` (add, update, unchanged or error), and the counts of those."""
    with transaction.atomic():
        lock_until_commit("station list", network.pk)
        stations = {station.code: station for station in network.stations.all()}
        told = [
            {**asdict(row), "action": _take(network, stations.get(row.code), row, save)}
            for row in rows
        ]
    counts = Counter(row["action"] for row in told)
    actions = gettext_noop("add"), gettext_noop("update"), gettext_noop("unchanged"), "error"
    return {"saved": save, "counts": {action: counts[action] for action in actions}, "rows": told}


def _take(network: Network, known: Station | None, row: Row, save: bool) -> str:
    if row.error:
        return "error"
    if known and _fields(known) | row.values == _fields(known):
        return "unchanged"
    if save:
        station, values = known or Station(network=network, code=row.code), dict(row.values)
        if "lat_deg" in values:
            station.position = Point(values.pop("lon_deg"), values.pop("lat_deg"), srid=4326)
        vars(station).update(values)
        station.save()
    return "update" if known else "add"


def _fields(station: Station) -> dict[str, Any]:
    lon_deg, lat_deg = station.position.coords if station.position else (None, None)
    values = {**vars(station), "lat_deg": lat_deg, "lon_deg": lon_deg}
    return {name: values[name] for name in _EXPORTED}


def export_stations(network: Network) -> HttpResponse:
    """A CSV file that can be imported again as it is."""
    rows = ([*_fields(station).values(), network.simulated] for station in network.stations.all())
    response = csv_response(f"{network.slug}-stations.csv", [*_EXPORTED, "simulated"], rows)
    response[SIMULATED_HEADER] = str(network.simulated).lower()
    return response
