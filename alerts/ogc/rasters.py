"""The routes `field.tif` and `field.nc`: the hourly fields of a period, in one file."""

from ctypes import c_char_p, c_void_p
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

import numpy as np
from django.contrib.gis.gdal import GDALRaster
from django.contrib.gis.gdal.libgdal import std_call
from django.http import Http404, HttpResponse
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.views import APIView

from alerts.ogc.api import AnyAccept
from portal.core import clock
from portal.core.parameters import TimeField, validated_query
from portal.core.renderers import SIMULATED_HEADER
from portal.products import layers
from portal.products.api import SpanQuery
from portal.products.situation import newest_product
from portal.stations.models import Network
from portal.stations.selection import requested_network
from processing.errors import InputError
from processing.geometry.timescale import from_datetime, to_datetime
from processing.levels import Level
from processing.maps.stacks import MOST_HOURS, FieldStack, HourField, stack_fields

_INT16, _FLOAT32 = 3, 6  # GDAL's numbers for them

# Django can read a band's description, but not set it.
_describe = std_call("GDALSetDescription")
_describe.argtypes, _describe.restype = [c_void_p, c_char_p], None


class RasterQuery(SpanQuery):
    time = TimeField(required=False, help_text="In place of start and end: its clock hour.")
    method = serializers.ChoiceField(layers.FIELDS, default=layers.MEASURED)


class GeoTiffQuery(RasterQuery):
    quantity = serializers.ChoiceField(["rteci", "level"], default="rteci")


class _Raster(APIView):
    content_negotiation_class = AnyAccept
    query: type[serializers.Serializer] = RasterQuery
    suffix_and_type: tuple[str, str]

    def content(self, stack: FieldStack, network: Network, query: dict[str, Any]) -> bytes:
        raise NotImplementedError

    def get(self, request: Request) -> HttpResponse:
        query, network = validated_query(request, self.query), requested_network(request)
        hours = _hours(network, query)
        if network is None or (stack := _stack(network, hours, query["method"])) is None:
            raise Http404(_("There is no data for that period."))
        suffix, kind = self.suffix_and_type
        name = f"{network.slug}-{'simulated-' * network.simulated}{hours[0]:%Y%m%dT%H}.{suffix}"
        response = HttpResponse(self.content(stack, network, query), kind)
        response["Content-Disposition"] = f'attachment; filename="ionowatch-{name}"'
        response["Cache-Control"] = "no-cache"
        response[SIMULATED_HEADER] = str(network.simulated).lower()
        return response


@extend_schema_view(
    get=extend_schema(
        operation_id="field_geotiff",
        tags=["field"],
        parameters=[GeoTiffQuery],
        responses={(200, "image/tiff"): OpenApiTypes.BINARY},
    )
)
class GeoTiff(_Raster):
    """`field/` as a GeoTIFF with a band for each hour, of at most 168. Unknown is no-data.

    One end of the period gives a day from there, and neither gives the newest hour.
    """

    query, suffix_and_type = GeoTiffQuery, ("tif", "image/tiff")

    def content(self, stack: FieldStack, network: Network, query: dict[str, Any]) -> bytes:
        is_level = query["quantity"] == "level"
        values = stack.level.astype(np.int16) if is_level else stack.rteci_tecu_s
        lat_step_deg, lon_step_deg = (float(a[1] - a[0]) for a in (stack.lat_deg, stack.lon_deg))
        raster = GDALRaster(
            {
                "driver": "GTiff",
                "name": f"/vsimem/{uuid4().hex}.tif",
                "srid": 4326,
                "width": len(stack.lon_deg),
                "height": len(stack.lat_deg),
                "nr_of_bands": len(values),
                "datatype": _INT16 if is_level else _FLOAT32,
                "origin": [
                    stack.lon_deg[0] - lon_step_deg / 2,
                    stack.lat_deg[-1] + lat_step_deg / 2,
                ],
                "scale": [lon_step_deg, -lat_step_deg],
                "papsz_options": {"compress": "deflate", "interleave": "band"},
            }
        )
        meaning = "0 quiet, 1 moderate, 2 high" if is_level else "RTECI in TECU/s"
        raster.metadata = {
            "DEFAULT": stack.description() | {"network": network.slug, "values": meaning}
        }
        bands = list(raster.bands)
        bands[0].nodata_value = Level.UNKNOWN.value if is_level else np.nan  # a TIFF has only one
        for band, time_gps_s in zip(bands, stack.times_gps_s, strict=True):
            label = clock.iso(to_datetime(time_gps_s)) + " SIMULATED" * stack.simulated
            _describe(band.ptr, label.encode())
        for band, rows in zip(bands, values, strict=True):
            band.data(np.ascontiguousarray(rows[::-1]))
        return raster.vsi_buffer or b""


@extend_schema_view(
    get=extend_schema(
        operation_id="field_netcdf",
        tags=["field"],
        parameters=[RasterQuery],
        responses={(200, "application/x-netcdf"): OpenApiTypes.BINARY},
    )
)
class NetCdf(_Raster):
    """`field/` as CF NetCDF with `rteci` and `level` for at most 168 hours. Unknown is no-data.

    One end of the period gives a day from there, and neither gives the newest hour.
    """

    suffix_and_type = "nc", "application/x-netcdf"

    def content(self, stack: FieldStack, network: Network, query: dict[str, Any]) -> bytes:
        with TemporaryDirectory(prefix="ionowatch-") as folder:
            stack.write_netcdf(path := Path(folder, "field.nc"), network=network.slug)
            return path.read_bytes()


def _hours(network: Network | None, query: dict[str, Any]) -> list[datetime]:
    """The clock hours that the period touches."""
    if not {"start", "end"} & query.keys():
        newest = newest_product(network) if network else None
        return [clock.hour_of(query.get("time") or (newest.start if newest else clock.now()))]
    start = query.get("start") or query["end"] - clock.DAY
    end = query.get("end") or start + clock.DAY
    if end <= start:
        raise InputError(_("The period's end must come after its start."))
    if end - clock.hour_of(start) > MOST_HOURS * clock.HOUR:
        message = _("A file holds at most %(most)d hours. Ask for a longer period in parts.")
        raise InputError(message % {"most": MOST_HOURS})
    return list(clock.hours_between(start, end - timedelta(microseconds=1)))


def _stack(network: Network, hours: list[datetime], method: str) -> FieldStack | None:
    products = network.products.filter(rolling=False, start__range=(hours[0], hours[-1]))
    fields = [
        HourField(from_datetime(p.start), from_datetime(p.data_end), grid, p.rteci_settings())
        for p in products.order_by("start")
        if (grid := layers.grid_of(p, method)) and grid.values.size
    ]
    starts_gps_s = np.array([from_datetime(hour) for hour in hours])
    return stack_fields(fields, starts_gps_s, method, network.simulated) if fields else None
