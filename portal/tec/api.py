"""The routes of calibrated TEC: a station's series, its days and files, and the maps."""

from datetime import date
from typing import Any

import numpy as np
from django.http import Http404, HttpResponse, HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import generics
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param
from rest_framework.views import APIView

from portal.core import clock
from portal.core.exports import csv_response
from portal.core.parameters import validated_query
from portal.core.renderers import SIMULATED_HEADER
from portal.stations.models import Station
from portal.stations.selection import candidate_networks, requested_network, show_network
from portal.tec import schema
from portal.tec.blobs import read_current
from portal.tec.layers import Layer, layer_at, maps_of, with_nulls
from portal.tec.models import StationDay
from portal.tec.packing import load_tec
from processing.formats import gps_tec
from processing.formats.ionex_writer import write_ionex
from processing.geometry.frames import wrap_longitude_deg
from processing.geometry.timescale import from_datetime, to_datetime64
from processing.site import station_code
from processing.tec.advisory import ICAO_MODERATE_TECU, ICAO_SEVERE_TECU, icao_levels
from processing.tec.calibrated import CalibratedTec

DEFAULT_SPAN = 31 * clock.DAY

_WRITERS = {suffix.lower(): (suffix, write) for suffix, write in gps_tec.WRITERS.items()}


def named_station(request: Request, code: str) -> Station:
    named = Station.objects.filter(network__in=candidate_networks(request), code=station_code(code))
    if (station := named.select_related("network").first()) is None:
        raise Http404(f"There is no station named {code!r}.")
    show_network(request, station.network)
    return station


def _station_day(request: Request, query: dict[str, Any]) -> tuple[StationDay, CalibratedTec]:
    station = named_station(request, query["station"])
    days = station.tec_days.order_by("day")
    if "time" in query:
        row = days.filter(day=query["time"].date()).first()
    else:
        row = days.exclude(key="").last() or days.last()
    if row is None or (tec := read_current(row, "key", load_tec)) is None:
        cause = row.problem if row and row.problem else "it has no data for that day."
        raise Http404(f"No calibrated TEC for {station}: {cause}")
    return row, tec


def _columns(tec: CalibratedTec) -> dict[str, list[Any]]:
    tec = tec.select(np.argsort(tec.time_gps_s, kind="stable"))
    times = np.datetime_as_string(to_datetime64(tec.time_gps_s), unit="s", timezone="UTC")
    return {name: column.tolist() for name, column in {"time": times, **tec.report()}.items()}


def _download(name: str, content: bytes) -> HttpResponse:
    response = HttpResponse(content, content_type="text/plain; charset=us-ascii")
    response["Content-Disposition"] = f'attachment; filename="{name}"'
    return response


def _marked(response: HttpResponse, simulated: bool) -> HttpResponse:
    response[SIMULATED_HEADER] = str(simulated).lower()
    return response


class Series(APIView):
    """One station-day of calibrated TEC, by time and satellite, a page at a time.

    Without `time` it is the station's newest day. `tec/file/` gives a whole day as CSV.
    """

    @extend_schema(parameters=[schema.SeriesQuery], responses=schema.TecSeriesReply)
    def get(self, request: Request) -> Response:
        query = validated_query(request, schema.SeriesQuery)
        row, tec = _station_day(request, query)
        tec_end_gps_s = tec.time_gps_s.max()
        if "satellite" in query:
            tec = tec.select(tec.satellite == query["satellite"].upper())
        start, end = query["offset"], query["offset"] + query["page_size"]
        columns = _columns(tec.select(np.argsort(tec.time_gps_s, kind="stable")[start:end]))
        following = replace_query_param(request.build_absolute_uri(), "offset", end)
        rows = zip(*columns.values(), strict=True)
        return Response(
            {
                **schema.TecDaySerializer(row).data,
                "data_age_s": max(round(from_datetime(clock.now()) - float(tec_end_gps_s)), 0),
                "count": len(tec),
                "next": following if end < len(tec) else None,
                "results": [dict(zip(columns, values, strict=True)) for values in rows],
            }
        )


class DayFile(APIView):
    """One station-day as a file: CSV, or GPS-TEC's `.Cmn`, `.Std` or `.Bias`."""

    @extend_schema(
        parameters=[schema.FileQuery],
        responses={(200, "text/plain"): OpenApiTypes.STR, (200, "text/csv"): OpenApiTypes.STR},
    )
    def get(self, request: Request) -> HttpResponseBase:
        query = validated_query(request, schema.FileQuery)
        _, tec = _station_day(request, query)
        # Two of the formats have no room to say so themselves.
        stem = gps_tec.file_stem(tec) + ("-simulated" if tec.simulated else "")
        if query["kind"] in _WRITERS:
            suffix, write = _WRITERS[query["kind"]]
            return _marked(_download(f"{stem}.{suffix}", write(tec)), tec.simulated)
        columns = {"station": [tec.site.code] * len(tec), **_columns(tec)}
        columns["simulated"] = [str(tec.simulated).lower()] * len(tec)
        rows = zip(*columns.values(), strict=True)
        return _marked(csv_response(f"{stem}.csv", list(columns), rows), tec.simulated)


@extend_schema(parameters=[schema.DaysQuery])
class Days(generics.ListAPIView):
    """Station-days, the newest first: the history of receiver biases, and what was dropped.

    Without `station` or `start`, the last 31 days before `end`.
    """

    serializer_class = schema.TecDaySerializer
    queryset = StationDay.objects.select_related("station__network")
    filter_backends = ()

    def filter_queryset(self, queryset: Any) -> Any:
        query = validated_query(self.request, schema.DaysQuery)
        if "station" in query:
            queryset = queryset.filter(station=named_station(self.request, query["station"]))
        if "time" in query:
            queryset = queryset.filter(day=query["time"].date())
        if "start" in query:
            queryset = queryset.filter(day__gte=query["start"].date())
        if "end" in query:
            queryset = queryset.filter(day__lte=(query["end"] - query["end"].resolution).date())
        queryset = queryset.filter(station__network=requested_network(self.request))
        if {"station", "time", "start"} & query.keys():
            return queryset
        newest = queryset.order_by("-day").values_list("day", flat=True).first()
        return queryset.filter(day__gt=newest - DEFAULT_SPAN) if newest else queryset


class Map(APIView):
    """Vertical TEC at the nodes of a grid, with its uncertainty, relative TEC and ICAO level.

    It is the last map that is fresh at `time`. Without `time` it is the newest, and if that is
    stale every level is `unknown`. Places with no node are not covered.
    """

    @extend_schema(parameters=[schema.MapQuery], responses=schema.TecMapReply)
    def get(self, request: Request) -> Response:
        query, network = validated_query(request, schema.MapQuery), requested_network(request)
        layer = layer_at(network, query.get("time"), query.get("source", "")) if network else None
        return Response(
            {
                "network": network and network.slug,
                "status": "ok" if layer and not layer.stale else "unknown",
                "source": layer and layer.day.source,
                "time": layer and layer.time,
                "data_age_s": layer and round(layer.data_age_s),
                "shell_height_km": layer and layer.shell_height_km,
                "reference_days": layer and layer.day.usual_days,
                "icao_level": layer.icao_level if layer else "unknown",
                "icao_thresholds_tecu": {
                    "moderate": ICAO_MODERATE_TECU,
                    "severe": ICAO_SEVERE_TECU,
                },
                "type": "FeatureCollection",
                "features": _features(layer) if layer else [],
            }
        )


def _features(layer: Layer) -> list[dict[str, Any]]:
    # A global grid holds one meridian twice.
    known = np.isfinite(layer.vtec_tecu) & (layer.lon_deg < layer.lon_deg[0] + 360)
    rows, columns = np.nonzero(known)
    vtec_tecu = layer.vtec_tecu[known]
    properties = {
        "vtec_tecu": with_nulls(vtec_tecu, 2),
        "sigma_tecu": with_nulls(layer.sigma_tecu[known], 2),
        "relative_tec": with_nulls(layer.relative[known], 3),
        "icao_level": icao_levels(vtec_tecu + (np.nan if layer.stale else 0)).tolist(),
    }
    places = np.column_stack([wrap_longitude_deg(layer.lon_deg[columns]), layer.lat_deg[rows]])
    return [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": place},
            "properties": dict(zip(properties, values, strict=True)),
        }
        for place, *values in zip(places.round(4).tolist(), *properties.values(), strict=True)
    ]


class Ionex(APIView):
    """A day of maps as an IONEX file. To import one, send it to `uploads/`."""

    @extend_schema(parameters=[schema.MapQuery], responses={(200, "text/plain"): OpenApiTypes.STR})
    def get(self, request: Request) -> HttpResponseBase:
        query, network = validated_query(request, schema.MapQuery), requested_network(request)
        if network is None:
            raise Http404("There is no network yet.")
        rows = network.tec_maps.order_by("day", "source")
        if "source" in query:
            rows = rows.filter(source=query["source"])
        if "time" in query:
            rows = rows.filter(day=query["time"].date())
        if (row := rows.last()) is None or (maps := maps_of(row)) is None:
            raise Http404("The network has no VTEC map for that day.")
        own = row.source == row.Source.NETWORK
        description = f"Network {network.slug}" if own else "Imported map"
        content = write_ionex(maps, description, network.mask_deg if own else 0)
        return _marked(_download(_ionex_name(row.day, own), content), maps.simulated)


def _ionex_name(day: date, regional: bool) -> str:
    return f"iow{'r' if regional else 'g'}{day:%j}0.{day:%y}i"
