"""A network's I95, gradient alerts and walls; RoTEC and its climatology; the monitor's settings."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import FloatField
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from portal.core import clock
from portal.core.parameters import FiniteFloatField, TimeField, validated_query
from portal.rtk import editing, reading, replies, series
from portal.rtk.forms import MonitorForm
from portal.rtk.models import LEAST_ALERT_MM_KM, Baseline, Monitor, RotecEvent, Wall
from portal.rtk.rotec_reading import Scope
from portal.stations.models import Network
from portal.stations.permissions import IsManagerOrReadOnly
from portal.stations.selection import requested_network, show_network
from processing.baselines import reports
from processing.indices.climatology import TABLES, climatology

_MONTH_DAYS, _YEAR_DAYS = 31, 366


def _about(
    request: Request, query: dict[str, Any], longest_days: int
) -> tuple[Network | None, reading.Span, dict[str, Any]]:
    network = requested_network(request)
    newest = reading.newest_data(Baseline.objects.active().filter(network=network))
    span = reading.chosen_span(query, newest, longest_days)
    return network, span, replies.frame(network, span, newest)


def _figures(row: RotecEvent | Wall, *left_out: str) -> dict[str, Any]:
    names = [field.name for field in row._meta.fields if not field.is_relation]
    return reports.plain({n: getattr(row, n) for n in names if n not in ("id", *left_out)})


class I95Index(APIView):
    """The network's I95 in ppm and its band, for each hour with enough data, for up to a year."""

    renderer_classes = replies.WITH_CSV

    @extend_schema(parameters=[replies.RtkNetworkQuery], responses=replies.ROWS_OR_CSV)
    def get(self, request: Request) -> HttpResponseBase:
        query = validated_query(request, replies.RtkNetworkQuery)
        network, span, described = _about(request, query, _YEAR_DAYS)
        rows = reports.records(reports.i95_columns(reading.i95_in(network, span)))
        return replies.rows_reply(request, "i95", described, rows)


class GradientQuery(replies.PagedQuery):
    alert_mm_km = FiniteFloatField(
        required=False, min_value=LEAST_ALERT_MM_KM, help_text="By default the network's own."
    )


class GradientAlertsReply(replies.RtkPageReply):
    alert_mm_km = serializers.FloatField()
    results = serializers.ListField(child=serializers.DictField())


class GradientAlerts(APIView):
    """Quarter-hours with a slant gradient surely above the threshold, for up to a month."""

    @extend_schema(parameters=[GradientQuery], responses=GradientAlertsReply)
    def get(self, request: Request) -> Response:
        query = validated_query(request, GradientQuery)
        network, span, described = _about(request, query, _MONTH_DAYS)
        mm_km = query.get("alert_mm_km", Monitor.of(network).alert_mm_km)
        quarters, paging = replies.one_page(request, reading.gradient_alerts(network, span, mm_km))
        rows = [
            {
                "baseline": quarter.baseline_id,
                "reference": quarter.baseline.reference.code,
                "rover": quarter.baseline.rover.code,
                "time": quarter.start,
                "satellite": quarter.gradient_satellite,
                "gradient_mm_km": quarter.slant_gradient_mm_km,
                "assured_mm_km": quarter.assured_gradient_mm_km,
            }
            for quarter in quarters
        ]
        results = list(map(reports.plain, rows))
        return Response(described | paging | {"alert_mm_km": mm_km, "results": results})


class Walls(APIView):
    """Moving walls of delay, each at the place where it was first seen, for up to a year."""

    @extend_schema(parameters=[replies.PagedQuery], responses=replies.RtkFeaturesReply)
    def get(self, request: Request) -> Response:
        query = validated_query(request, replies.PagedQuery)
        network, span, described = _about(request, query, _YEAR_DAYS)
        walls, paging = replies.one_page(request, reading.walls_in(network, span))
        features = replies.point_features(list(map(_figures, walls)), "lat_deg", "lon_deg")
        return Response(described | paging | features)


class RotecQuery(replies.PagedQuery):
    station = serializers.CharField(required=False, max_length=60)
    min_intensity = serializers.IntegerField(default=1, min_value=1, max_value=9)


class RotecEvents(APIView):
    """RoTEC events at their pierce points, in order of time, for up to a month."""

    @extend_schema(parameters=[RotecQuery], responses=replies.RtkFeaturesReply)
    def get(self, request: Request) -> Response:
        query, scope = validated_query(request, RotecQuery), Scope.requested(request)
        newest = scope.newest_data()
        span = reading.chosen_span(query, newest, _MONTH_DAYS)
        strong = scope.events(span).filter(intensity__gte=query["min_intensity"])
        events, paging = replies.one_page(request, strong.order_by("start", "station", "satellite"))
        rows = [
            {"station": event.station.code, "time": event.start, **_figures(event, "start")}
            for event in events
        ]
        features = replies.point_features(rows, "ipp_lat_deg", "ipp_lon_deg")
        return Response(replies.frame(scope.network, span, newest) | paging | features)


class RotecTableQuery(serializers.Serializer):
    network = serializers.CharField(required=False, help_text="Its slug.")
    station = serializers.CharField(max_length=60)
    time = TimeField(required=False, help_text="Any time of the day; by default the newest day.")


class RotecTableReply(replies.RtkReply):
    station = serializers.CharField()
    settings = serializers.DictField(allow_null=True)
    max_rotec_tecu_min = serializers.DictField(child=serializers.FloatField())
    times = serializers.ListField(child=serializers.CharField(), help_text="The windows' starts.")
    intensities = serializers.DictField(
        child=serializers.ListField(child=serializers.IntegerField(allow_null=True)),
        help_text="By satellite, one for each time: 0 is calm, and null was not observed.",
    )


class RotecTable(APIView):
    """One station's day as a table of event intensities by satellite and time."""

    @extend_schema(parameters=[RotecTableQuery], responses=RotecTableReply)
    def get(self, request: Request) -> Response:
        query, scope = validated_query(request, RotecTableQuery), Scope.requested(request)
        newest = scope.newest_data()
        start = clock.day_of(query.get("time") or newest or clock.now())
        span = start, start + clock.DAY
        table: dict[str, Any] = {"settings": None, "max_rotec_tecu_min": {}}
        table |= {"times": [], "intensities": {}}
        if day := scope.days(span).first():
            rotec = series.read_rotec(day.key)
            satellites, starts_gps_s, grid = rotec.windows.intensity_grid()
            rows = [[None if cell < 0 else cell for cell in row] for row in grid.tolist()]
            table = {
                "settings": vars(rotec.windows.settings),
                "max_rotec_tecu_min": reports.plain(rotec.max_by_satellite()),
                "times": [f"{time}Z" for time in reports.iso_times(starts_gps_s)],
                "intensities": dict(zip(satellites.tolist(), rows, strict=True)),
            }
        described = replies.frame(scope.network, span, newest)
        return Response(described | {"station": str(scope.station)} | table)


class ClimatologyQuery(serializers.Serializer):
    network = serializers.CharField(required=False, help_text="Its slug.")
    station = serializers.CharField(required=False, max_length=60)
    start = TimeField(required=False)
    end = TimeField(required=False, help_text="Not included.")


class ClimatologyReply(replies.RtkReply):
    def get_fields(self) -> dict[str, serializers.Field]:
        tables = {name: serializers.ListField(child=serializers.DictField()) for name in TABLES}
        return super().get_fields() | tables


class Climatology(APIView):
    """RoTEC events by day, month, season and local time; the worst days; seasonal maxima."""

    @extend_schema(parameters=[ClimatologyQuery], responses=ClimatologyReply)
    def get(self, request: Request) -> Response:
        query, scope = validated_query(request, ClimatologyQuery), Scope.requested(request)
        span = scope.climate_span(query)
        tables = climatology(scope.summary(span), *scope.indices())
        rows = {
            name: [*map(replies.zoned, reports.records(reports.columns_of(table)))]
            for name, table in tables.items()
        }
        return Response(replies.frame(scope.network, span, scope.newest_data()) | rows)


class MonitorSerializer(serializers.ModelSerializer):
    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        FloatField: FiniteFloatField,
    }
    simulated = serializers.BooleanField(source="network.simulated", read_only=True)

    class Meta:
        model = Monitor
        fields = [*MonitorForm.Meta.fields, "simulated"]

    def update(self, instance: Monitor, validated_data: dict[str, Any]) -> Monitor:
        vars(instance).update(validated_data)
        try:
            instance.clean()
        except ValidationError as error:
            raise serializers.ValidationError(serializers.as_serializer_error(error)) from None
        editing.save_monitor(instance)
        return instance


class MonitorSettings(generics.RetrieveUpdateAPIView):
    """A network's settings for the RTK monitor. A change computes again what it bears on."""

    serializer_class = MonitorSerializer
    permission_classes = [IsManagerOrReadOnly]

    def get_object(self) -> Monitor:
        network = get_object_or_404(Network, slug=self.kwargs["slug"])
        show_network(self.request, network)
        self.check_object_permissions(self.request, network)
        return Monitor.of(network)
