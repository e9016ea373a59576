"""What the RTK monitor's API routes share: their queries, and the frame of a reply."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.settings import api_settings

from portal.core.api import Pagination
from portal.core.exports import csv_response
from portal.core.parameters import TimeField
from portal.core.renderers import SIMULATED_HEADER, CsvRenderer
from portal.rtk.reading import Span
from portal.stations.models import Network

WITH_CSV: list[Any] = [*api_settings.DEFAULT_RENDERER_CLASSES, CsvRenderer]


class RtkSpanQuery(serializers.Serializer):
    start = TimeField(required=False)
    end = TimeField(required=False, help_text="Not included. By default the end of the data.")
    time = TimeField(required=False, help_text="In place of start and end: 24 hours around it.")


class RtkNetworkQuery(RtkSpanQuery):
    network = serializers.CharField(required=False, help_text="Its slug.")


class PagedQuery(RtkNetworkQuery):
    page = serializers.IntegerField(required=False, min_value=1)
    page_size = serializers.IntegerField(
        required=False, min_value=1, max_value=Pagination.max_page_size
    )


class RtkReply(serializers.Serializer):
    network = serializers.CharField(allow_null=True)
    simulated = serializers.BooleanField()
    start = serializers.DateTimeField()
    end = serializers.DateTimeField()
    data_end = serializers.DateTimeField(
        allow_null=True, help_text="When the newest data ends. Nothing is known beyond it."
    )


class RtkRowsReply(RtkReply):
    results = serializers.ListField(child=serializers.DictField())


class RtkPageReply(RtkReply):
    count = serializers.IntegerField()
    next = serializers.URLField(allow_null=True)


class RtkFeaturesReply(RtkPageReply):
    type = serializers.CharField(help_text="`FeatureCollection`")
    features = serializers.ListField(child=serializers.DictField())


ROWS_OR_CSV = {(200, "application/json"): RtkRowsReply, (200, "text/csv"): OpenApiTypes.STR}


def frame(network: Network | None, span: Span, data_end: datetime | None) -> dict[str, Any]:
    return {
        "network": network.slug if network else None,
        "simulated": bool(network and network.simulated),
        "start": span[0],
        "end": span[1],
        "data_end": data_end,
    }


def zoned(figures: dict[str, Any]) -> dict[str, Any]:
    """The reports that commands print give a `time` without a zone; the API's have their Z."""
    found: dict[str, Any] = {
        n: zoned(part) for n, part in figures.items() if isinstance(part, dict)
    }
    if isinstance(time := figures.get("time"), str):
        found["time"] = f"{time}Z"
    return figures | found


def rows_reply(
    request: Request, name: str, described: dict[str, Any], rows: Sequence[dict[str, Any]]
) -> HttpResponseBase:
    """As JSON, or for `format=csv` as a download."""
    rows = [zoned(row) for row in rows]
    if not isinstance(request.accepted_renderer, CsvRenderer):
        return Response(described | {"results": rows})
    simulated = described["simulated"]
    header = [*(rows[0] if rows else ["time"]), "simulated"]
    response = csv_response(f"{name}.csv", header, ([*row.values(), simulated] for row in rows))
    response[SIMULATED_HEADER] = str(simulated).lower()
    return response


def one_page(request: Request, rows: QuerySet[Any]) -> tuple[list[Any], dict[str, Any]]:
    """The rows of the requested page, and its `count` and `next`."""
    pager = Pagination()
    page = pager.paginate_queryset(rows, request) or []
    assert pager.page is not None
    return page, {"count": pager.page.paginator.count, "next": pager.get_next_link()}


def point_features(rows: Sequence[dict[str, Any]], lat: str, lon: str) -> dict[str, Any]:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row[lon], row[lat]]},
            "properties": row,
        }
        for row in rows
    ]
    return {"type": "FeatureCollection", "features": features}
