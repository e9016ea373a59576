"""The management pages' work, as routes under `networks/{slug}/`. They are for its managers."""

from dataclasses import asdict
from typing import Any

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import parsers, permissions, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from portal.administration import managers, reprocessing
from portal.administration.health import network_health
from portal.administration.station_import import export_stations, import_rows, read_upload
from portal.core.api import Pagination
from portal.core.parameters import TimeField, validated_query
from portal.core.renderers import CsvRenderer
from portal.stations.permissions import managed_network


class _ManagerView(APIView):
    permission_classes = [permissions.IsAuthenticated]


def _validated(request: Request, form: type[serializers.Serializer]) -> dict[str, Any]:
    serializer = form(data=request.data)
    serializer.is_valid(raise_exception=True)
    return serializer.validated_data


class HealthQuery(serializers.Serializer):
    time = TimeField(required=False, help_text="The 24 hours end before it.")
    page = serializers.IntegerField(required=False, min_value=1, help_text="Of the stations.")
    page_size = serializers.IntegerField(
        required=False, min_value=1, max_value=Pagination.max_page_size
    )


class _StationPages(Pagination):
    page_size = Pagination.max_page_size


class NetworkHealth(_ManagerView):
    """Availability by station and hour, data age, slips, lost L2, noise, feeds and queues."""

    @extend_schema(parameters=[HealthQuery], responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, slug: str) -> Response:
        network = managed_network(request, slug)
        health = network_health(network, validated_query(request, HealthQuery).get("time"))
        pager = _StationPages()
        stations = pager.paginate_queryset(health["stations"], request) or []
        paging = {"count": len(health["stations"]), "next": pager.get_next_link()}
        return Response(health | paging | {"stations": [asdict(each) for each in stations]})


class ReprocessSerializer(serializers.Serializer):
    from_files = serializers.BooleanField(default=False, help_text="Read the files again first.")


class Reprocess(_ManagerView):
    """Computes everything again from the stored data, with today's methods and settings."""

    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, slug: str) -> Response:
        """`out_of_date` counts each kind of result that an earlier method made."""
        return Response({"out_of_date": reprocessing.out_of_date(managed_network(request, slug))})

    @extend_schema(request=ReprocessSerializer, responses={202: OpenApiTypes.OBJECT})
    def post(self, request: Request, slug: str) -> Response:
        network, asked = managed_network(request, slug), ReprocessSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        reprocessing.start(network, asked.validated_data["from_files"])
        return Response({"status": "queued"}, status=202)


class ManagerSerializer(serializers.Serializer):
    user = serializers.CharField(max_length=254, help_text="A user name or e-mail address.")


class Managers(_ManagerView):
    """The user names of those who may change the network."""

    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, slug: str) -> Response:
        users = managed_network(request, slug).managers.order_by("username")
        return Response({"managers": list(users.values_list("username", flat=True))})

    @extend_schema(request=ManagerSerializer, responses=OpenApiTypes.OBJECT)
    def post(self, request: Request, slug: str) -> Response:
        network = managed_network(request, slug)
        managers.add_manager(network, _validated(request, ManagerSerializer)["user"])
        return self.get(request, slug)

    @extend_schema(parameters=[ManagerSerializer], responses={204: None})
    def delete(self, request: Request, slug: str) -> Response:
        network = managed_network(request, slug)
        managers.remove_manager(network, validated_query(request, ManagerSerializer)["user"])
        return Response(status=204)


class StationListSerializer(serializers.Serializer):
    file = serializers.FileField(allow_empty_file=True, help_text="CSV, xlsx or the IGS list.")
    only = serializers.CharField(default="", allow_blank=True, help_text="Codes or countries.")
    apply = serializers.BooleanField(default=False, help_text="Otherwise it is only a preview.")


class StationImport(_ManagerView):
    """Adds and updates stations from a list. Each row gets its `action`, or its `error`."""

    parser_classes = [parsers.MultiPartParser]

    @extend_schema(request=StationListSerializer, responses=OpenApiTypes.OBJECT)
    def post(self, request: Request, slug: str) -> Response:
        network = managed_network(request, slug)
        values = _validated(request, StationListSerializer)
        rows, note = read_upload(values["file"], values["only"])
        return Response({"note": note, **import_rows(network, rows, values["apply"])})


class StationExport(_ManagerView):
    """The stations as CSV, which the import reads as it is."""

    renderer_classes = [CsvRenderer]

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR})
    def get(self, request: Request, slug: str) -> HttpResponse:
        return export_stations(managed_network(request, slug))
