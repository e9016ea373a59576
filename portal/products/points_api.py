"""The route `rteci/`: pierce points, a page at a time, as GeoJSON or CSV."""

import json
import math
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
from django.http import Http404, HttpResponseBase, StreamingHttpResponse
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.settings import api_settings
from rest_framework.utils.urls import remove_query_param, replace_query_param
from rest_framework.views import APIView

from portal.core import clock
from portal.core.exports import csv_response
from portal.core.parameters import TimeField, validated_query
from portal.core.renderers import SIMULATED_HEADER, CsvRenderer
from portal.products.api import SpanQuery
from portal.products.points import Box, Place, count_points_up_to, first_time, load_table
from portal.products.situation import newest_product
from portal.stations.models import Network, Station
from portal.stations.selection import candidate_networks, requested_network, show_network
from processing.errors import InputError
from processing.geometry.timescale import to_datetime, to_iso
from processing.indices.table import RteciTable
from processing.levels import Level, level_labels
from processing.site import station_code

_JSON_PAGE, _LARGEST_JSON_PAGE, _LARGEST_PAGE = 1000, 10_000, 50_000
_MOST_AT_ONCE = 500_000
# A small box may match nothing for years, so one request searches only this far.
_SEARCHED = 2 * clock.DAY
_DIGITS = {
    "rteci_tecu_s": 7,
    "roti_tecu_min": 5,
    "samples": None,
    **dict.fromkeys(["elevation_deg", "azimuth_deg"], 2),
    **dict.fromkeys(["ipp_lat_deg", "ipp_lon_deg", "mag_lat_deg", "mag_lon_deg"], 4),
    "interval_s": 0,
    **dict.fromkeys(["s4", "sigma_phi_rad"], 3),
}


class PointsQuery(SpanQuery):
    time = TimeField(required=False, help_text="In place of start and end: its clock hour.")
    bbox = serializers.CharField(required=False, help_text="west,south,east,north in degrees.")
    station = serializers.CharField(required=False, max_length=60)
    level = serializers.CharField(required=False, help_text="Only these, such as `moderate,high`.")
    page_size = serializers.IntegerField(required=False, min_value=1, max_value=_LARGEST_PAGE)
    cursor = serializers.CharField(required=False, help_text="As given in `next`.")
    all = serializers.BooleanField(
        default=False,
        help_text=f"One GeoJSON reply and no pages, for a span of up to {_MOST_AT_ONCE:,} points.",
    )

    def validate_bbox(self, text: str) -> Box:
        try:
            west, south, east, north = map(float, text.split(","))
        except ValueError:
            raise serializers.ValidationError("Give four numbers: west,south,east,north.") from None
        if not (-90 <= south <= north <= 90 and abs(west) <= 180 and abs(east) <= 180):
            raise serializers.ValidationError("Give west,south,east,north within ±180° and ±90°.")
        return west, south, east, north

    def validate_level(self, text: str) -> list[Level]:
        known = {level.label: level for level in Level if level != Level.UNKNOWN}
        names = text.lower().replace(",", " ").split()
        if not names or set(names) - known.keys():
            raise serializers.ValidationError(_("Give one or more of: quiet, moderate, high."))
        return [known[name] for name in names]

    def validate_cursor(self, text: str) -> Place:
        try:
            return parse_cursor(text)
        except ValueError:
            raise serializers.ValidationError("Use the address in `next` as it is.") from None

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        if {"start", "end"} <= values.keys() and values["end"] < values["start"]:
            raise serializers.ValidationError({"end": "It is before `start`."})
        return values


def parse_cursor(text: str) -> Place:
    if not (parts := re.fullmatch(r"(\d{1,10})_(\d{1,18})_(\w{0,3})", text, re.ASCII)):
        raise ValueError(text)
    return Place(to_datetime(int(parts[1])), int(parts[2]), parts[3])


class PointsReply(serializers.Serializer):
    network = serializers.CharField(allow_null=True)
    simulated = serializers.BooleanField()
    next = serializers.URLField(allow_null=True)
    numberMatched = serializers.IntegerField(required=False, help_text="On all pages, if known.")
    numberReturned = serializers.IntegerField()
    links = serializers.ListField(
        child=serializers.DictField(), help_text="`self`, `next`, and as `enclosure` all at once."
    )
    type = serializers.CharField(help_text="`FeatureCollection`")
    features = serializers.ListField(child=serializers.DictField())


class Points(APIView):
    """Five-minute RTECI values at their pierce points, in order of time.

    `rteci_tecu_s` is as measured at `interval_s`. `level` is that of `rteci_30s_tecu_s`, which
    allows for the sampling.

    With no span it gives the newest hour, and with one end of it all that lies beyond. Follow
    `next` (for `format=csv`, the `Link` header) until there is none: with `bbox` or `level` a
    page may be short before the last. A GIS that opens one address needs `all=true`.
    """

    renderer_classes = [*api_settings.DEFAULT_RENDERER_CLASSES, CsvRenderer]  # type: ignore[list-item]

    @extend_schema(
        parameters=[PointsQuery],
        responses={(200, "application/json"): PointsReply, (200, "text/csv"): OpenApiTypes.STR},
    )
    def get(self, request: Request) -> HttpResponseBase:
        query = validated_query(request, PointsQuery)
        station = _station(request, query["station"]) if "station" in query else None
        network = requested_network(request)
        as_csv = isinstance(request.accepted_renderer, CsvRenderer)
        if query["all"] and as_csv:
            raise InputError(_("all=true is for GeoJSON. For CSV, follow the Link header."))
        if query["all"] and network:
            return _all_at_once(network, station, query)
        size = query.get("page_size", _LARGEST_PAGE if as_csv else _JSON_PAGE)
        size = size if as_csv else min(size, _LARGEST_JSON_PAGE)
        table, cursor = RteciTable.from_columns(), ""
        if network:
            table, cursor = read_page(network, station, query, size)
        following = cursor and replace_query_param(request.build_absolute_uri(), "cursor", cursor)
        response: HttpResponseBase
        if as_csv:
            columns = _columns(table)
            response = csv_response("rteci.csv", list(columns), zip(*columns.values(), strict=True))
            response[SIMULATED_HEADER] = str(table.simulated).lower()
        else:
            described = {"network": network and network.slug, "next": following or None}
            matched = None if following or "cursor" in query else len(table)
            if network and following and not {"cursor", "bbox", "level"} & query.keys():
                matched = count_points(network, station, *_span(network, query))
            content = {
                "type": "FeatureCollection",
                **({} if matched is None else {"numberMatched": matched}),
                "numberReturned": len(table),
                "links": _links(request.build_absolute_uri(), following),
                "features": point_features(table),
            }
            response = Response(described | content)
        if following:
            response["Link"] = f'<{following}>; rel="next"'
        return response


def _links(address: str, following: str) -> list[dict[str, str]]:
    links = {"self": address}
    if following:
        whole = replace_query_param(remove_query_param(address, "cursor"), "all", "true")
        links |= {"next": following, "enclosure": whole}
    return [{"href": href, "rel": rel, "type": "application/json"} for rel, href in links.items()]


def _all_at_once(
    network: Network, station: Station | None, query: dict[str, Any]
) -> StreamingHttpResponse:
    """Sent as it is read, since the whole would not be light on memory."""
    start, end = _span(network, query)
    if count_points(network, station, start, end) is None:
        message = _("The span holds over %(most)d points. Shorten it, or follow the pages.")
        raise InputError(message % {"most": _MOST_AT_ONCE})
    head = {"simulated": network.simulated, "network": network.slug, "next": None, "links": []}

    def parts() -> Iterator[str]:
        yield '{"type": "FeatureCollection", ' + json.dumps(head)[1:-1] + ', "features": ['
        asked, count, cursor = query | {"start": start, "end": end}, 0, "first"
        while cursor:
            table, cursor = read_page(network, station, asked, _LARGEST_JSON_PAGE)
            if len(table):
                features = json.dumps(point_features(table), separators=(",", ":"))
                yield "," * bool(count) + features[1:-1]
            count += len(table)
            asked["cursor"] = cursor and parse_cursor(cursor)
        yield f'], "numberMatched": {count}, "numberReturned": {count}}}'

    headers = {SIMULATED_HEADER: str(network.simulated).lower()}
    return StreamingHttpResponse(parts(), content_type="application/json", headers=headers)


def count_points(
    network: Network, station: Station | None, start: datetime, end: datetime
) -> int | None:
    """Of windows that start in [start, end). None if there are too many to count quickly."""
    return count_points_up_to(_MOST_AT_ONCE, network, station, start, end)


def _station(request: Request, code: str) -> Station:
    named = Station.objects.filter(network__in=candidate_networks(request), code=station_code(code))
    if (station := named.select_related("network").first()) is None:
        raise Http404(f"There is no station named {code!r}.")
    show_network(request, station.network)
    return station


def _span(network: Network, query: dict[str, Any]) -> tuple[datetime, datetime]:
    if {"start", "end"} & query.keys():
        return query.get("start", to_datetime(0)), query.get("end", clock.now() + clock.HOUR)
    newest = None if "time" in query else newest_product(network)
    hour = newest.start if newest else clock.hour_of(query.get("time", clock.now()))
    return hour, hour + clock.HOUR


def read_page(
    network: Network, station: Station | None, query: dict[str, Any], size: int
) -> tuple[RteciTable, str]:
    """The rows, and the cursor of the next page if there may be one."""
    (start, end), after = _span(network, query), query.get("cursor")
    searched_end = end
    if "bbox" in query:
        first = first_time(network, max(start, after.time) if after else start, end)
        searched_end = min(end, first + _SEARCHED) if first else end
    # Levels are not stored, since they follow the network's thresholds: read more, and sift.
    read = _LARGEST_PAGE if "level" in query else size
    options: dict[str, Any] = {
        "station": station,
        "bbox": query.get("bbox"),
        "after": after,
        "limit": read + 1,
    }
    table = load_table(network, start, searched_end, **options)
    wanted = np.flatnonzero(np.isin(table.level[:read], query.get("level", list(Level))))
    if len(wanted) > size or len(table) > read:
        last = wanted[size - 1] if len(wanted) > size else read - 1
        station_id = network.stations.get(code=table.station[last]).pk
        cursor = f"{table.time_gps_s[last]:.0f}_{station_id}_{table.satellite[last]}"
        return table.select(wanted[:size]), cursor
    table = table.select(wanted)
    if searched_end < end and first_time(network, searched_end, end):
        return table, f"{(searched_end - to_datetime(0)).total_seconds():.0f}_0_"
    return table, ""


def _columns(table: RteciTable) -> dict[str, list[Any]]:
    arrays = {**table.columns(), "roti_tecu_min": table.rteci_tecu_s * 60}
    labels = {time_gps_s: f"{to_iso(time_gps_s)}Z" for time_gps_s in set(table.time_gps_s.tolist())}
    columns = {
        "station": table.station.tolist(),
        "time": [labels[time_gps_s] for time_gps_s in table.time_gps_s.tolist()],
        "satellite": table.satellite.tolist(),
        "level": level_labels(table.level).tolist(),
    }
    for name, digits in _DIGITS.items():
        values = (arrays[name] if digits is None else arrays[name].round(digits)).tolist()
        columns[name] = [None if math.isnan(value) else value for value in values]
    return columns | {
        "simulated": [table.simulated] * len(table),
        "rteci_30s_tecu_s": table.rteci_30s_tecu_s.round(7).tolist(),
    }


def point_features(table: RteciTable) -> list[dict[str, Any]]:
    columns = _columns(table)
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row["ipp_lon_deg"], row["ipp_lat_deg"]]},
            "properties": row,
        }
        for row in rows
    ]
