"""The routes under `baselines/`."""

from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema, extend_schema_serializer, extend_schema_view
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.api import Pagination
from portal.core.parameters import FiniteFloatField, TimeField, requested_time, validated_query
from portal.rtk import editing, reading, replies
from portal.rtk.models import Baseline, Monitor
from portal.rtk.status import State, baseline_states
from portal.stations.models import Station
from portal.stations.permissions import IsManagerOrReadOnly, ManagedNetworkField
from portal.stations.selection import candidate_networks, show_network
from processing.baselines import reports
from processing.site import station_code

_LONGEST_DAYS = 7
_LONGEST_DAYS_OF_SAMPLES = 1


class BaselineTimeQuery(serializers.Serializer):
    time = TimeField(required=False, help_text="When the level is wanted for; by default now.")


class BaselineListQuery(BaselineTimeQuery):
    network = serializers.CharField(required=False, help_text="Its slug.")
    page = serializers.IntegerField(required=False, min_value=1)
    page_size = serializers.IntegerField(
        required=False, min_value=1, max_value=Pagination.max_page_size
    )


class BaselineChange(serializers.Serializer):
    enabled = serializers.BooleanField(default=True)
    quiet_deviation_mm = FiniteFloatField(
        default=None, allow_null=True, help_text="Null has it learnt from quiet days."
    )


class NewBaseline(BaselineChange):
    network = ManagedNetworkField()
    reference = serializers.CharField(max_length=60, help_text="A station's code.")
    rover = serializers.CharField(max_length=60)

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        stations = Station.objects.filter(network=values["network"])
        for end in ("reference", "rover"):
            if not (station := stations.filter(code=station_code(values[end])).first()):
                raise serializers.ValidationError({end: "The network has no such station."})
            values[end] = station
        return values


class BaselineProperties(serializers.Serializer):
    network = serializers.CharField()
    simulated = serializers.BooleanField()
    reference = serializers.CharField()
    rover = serializers.CharField()
    length_km = serializers.FloatField()
    azimuth_deg = serializers.FloatField()
    enabled = serializers.BooleanField()
    proposed = serializers.BooleanField()
    level = serializers.CharField(help_text="quiet, moderate, high or unknown")
    consequence = serializers.CharField()
    data_end = serializers.DateTimeField(allow_null=True)
    data_age_s = serializers.IntegerField(allow_null=True)
    quiet_deviation_mm = serializers.FloatField()
    quiet_deviation_source = serializers.CharField(help_text="learnt, given or assumed")
    deviation_mm = serializers.FloatField(allow_null=True)
    gradient_mm_km = serializers.FloatField(allow_null=True)
    ionosphere_error_m = serializers.FloatField(allow_null=True)


class BaselineFeature(serializers.Serializer):
    simulated = serializers.BooleanField(required=False)
    type = serializers.CharField(help_text="`Feature`")
    id = serializers.IntegerField()
    geometry = serializers.DictField(allow_null=True, help_text="From reference to rover.")
    properties = BaselineProperties()


@extend_schema_serializer(many=False)
class BaselineCollection(serializers.Serializer):
    simulated = serializers.BooleanField()
    type = serializers.CharField(help_text="`FeatureCollection`")
    count = serializers.IntegerField()
    next = serializers.URLField(allow_null=True)
    features = BaselineFeature(many=True)


class BaselineSummary(replies.RtkReply):
    figures = serializers.DictField(
        allow_null=True, help_text="As the `baseline` command prints them; null with no data."
    )
    errors = serializers.ListField(  # type: ignore[assignment]
        child=serializers.CharField(), help_text="Why parts of the span could not be solved."
    )


def feature(baseline: Baseline, state: State, time: datetime | None) -> dict[str, Any]:
    ends = [station.position for station in (baseline.reference, baseline.rover)]
    line = {"type": "LineString", "coordinates": [end.coords for end in ends if end]}
    nominal, data_end = baseline.nominal(), state.data_end
    age = (time or clock.now()) - data_end if data_end else None
    measured = ("deviation_mm", "gradient_mm_km", "ionosphere_error_m")
    properties = {
        "network": baseline.network.slug,
        "simulated": baseline.network.simulated,
        "reference": baseline.reference.code,
        "rover": baseline.rover.code,
        **{name: getattr(baseline, name) for name in ("length_km", "azimuth_deg")},
        "enabled": baseline.enabled,
        "proposed": baseline.proposed,
        "level": state.level.label,
        "consequence": state.consequence,
        "data_end": data_end,
        "data_age_s": None if age is None else max(round(age.total_seconds()), 0),
        "quiet_deviation_mm": nominal.deviation_mm,
        "quiet_deviation_source": nominal.source,
        **{name: getattr(state.quarter, name, None) for name in measured},
    }
    return {
        "type": "Feature",
        "id": baseline.pk,
        "geometry": line if all(ends) else None,
        "properties": reports.plain(properties),
    }


def _table_route(name: str, description: str) -> Any:
    def route(self: "Baselines", request: Request, pk: int) -> HttpResponseBase:
        days = _LONGEST_DAYS if name in reports.WINDOW_TABLES else _LONGEST_DAYS_OF_SAMPLES
        baseline, span, described = self.about(days)
        rows = []
        if results := reading.results_of(reading.solutions_in(baseline, span), span):
            alert_mm_km = Monitor.of(baseline.network).alert_mm_km
            columns = reports.table_columns(results, name, baseline.nominal(), alert_mm_km)
            rows = reports.records(columns)
        return replies.rows_reply(request, name, described, rows)

    route.__name__, route.__doc__ = name, description
    routed = action(detail=True, url_path=name.replace("_", "-"), renderer_classes=replies.WITH_CSV)
    described = extend_schema(parameters=[replies.RtkSpanQuery], responses=replies.ROWS_OR_CSV)
    return described(routed(route))


@extend_schema_view(
    list=extend_schema(parameters=[BaselineListQuery], responses=BaselineCollection),
    retrieve=extend_schema(parameters=[BaselineTimeQuery], responses=BaselineFeature),
    create=extend_schema(request=NewBaseline, responses={201: BaselineFeature}),
    partial_update=extend_schema(request=BaselineChange, responses=BaselineFeature),
    destroy=extend_schema(responses={204: None}),
)
class Baselines(viewsets.GenericViewSet):
    """Baselines as GeoJSON lines with their level. Managers add, change and delete them."""

    queryset = reading.all_baselines()
    serializer_class = BaselineChange
    permission_classes = [IsManagerOrReadOnly]
    pagination_class = None
    filter_backends = []
    lookup_value_converter = "int"

    def get_object(self) -> Baseline:
        baseline = super().get_object()
        show_network(self.request, baseline.network)
        return baseline

    def about(self, longest_days: int) -> tuple[Baseline, reading.Span, dict[str, Any]]:
        baseline, query = self.get_object(), validated_query(self.request, replies.RtkSpanQuery)
        newest = reading.newest_data(Baseline.objects.filter(pk=baseline.pk))
        span = reading.chosen_span(query, newest, longest_days)
        return baseline, span, replies.frame(baseline.network, span, newest)

    def list(self, request: Request) -> Response:
        time = validated_query(request, BaselineListQuery).get("time")
        rows = self.get_queryset().filter(network__in=candidate_networks(request))
        baselines, paging = replies.one_page(request, rows)
        states = baseline_states(baselines, time)
        features = [feature(baseline, states[baseline.pk], time) for baseline in baselines]
        return Response({"type": "FeatureCollection", **paging, "features": features})

    def retrieve(self, request: Request, pk: int) -> Response:
        return _reply(self.get_object(), requested_time(request))

    def create(self, request: Request) -> Response:
        given = NewBaseline(data=request.data, context={"request": request})
        given.is_valid(raise_exception=True)
        return _reply(_saved(Baseline(**given.validated_data)), status=201)

    def partial_update(self, request: Request, pk: int) -> Response:
        baseline, given = self.get_object(), BaselineChange(data=request.data, partial=True)
        given.is_valid(raise_exception=True)
        if fixed := {"network", "reference", "rover"}.intersection(request.data):
            raise serializers.ValidationError({min(fixed): "This cannot change once it is set."})
        vars(baseline).update(given.validated_data)
        return _reply(_saved(baseline))

    def destroy(self, request: Request, pk: int) -> Response:
        editing.delete_baseline(self.get_object())
        return Response(status=204)

    @extend_schema(parameters=[replies.RtkSpanQuery], responses=BaselineSummary)
    @action(detail=True)
    def summary(self, request: Request, pk: int) -> Response:
        """Coordinates, fixed share, residual, position error and field trials over up to a week."""
        baseline, span, described = self.about(_LONGEST_DAYS)
        solutions, figures = reading.solutions_in(baseline, span), None
        if results := reading.results_of(solutions, span):
            figures = reading.coordinates_of(solutions)
            figures |= reports.verdict_figures(results, baseline.nominal())
        errors = sorted({solution.error for solution in solutions} - {""})
        return Response(
            described | {"figures": figures and replies.zoned(figures), "errors": errors}
        )

    @extend_schema(parameters=[replies.RtkSpanQuery], responses=replies.ROWS_OR_CSV)
    @action(detail=True, renderer_classes=replies.WITH_CSV)
    def comparisons(self, request: Request, pk: int) -> HttpResponseBase:
        """F tests of length and orientation against the baselines that share a station."""
        baseline, span, described = self.about(_LONGEST_DAYS)
        rows = [reports.plain(vars(each)) for each in reading.comparisons_of(baseline, span)]
        return replies.rows_reply(request, "comparisons", described, rows)

    quarter_hours = _table_route(
        "quarter_hours", "The residual, its F test and the tropospheric index, for up to a week."
    )
    position_error = _table_route(
        "position_error", "North, east and up every 5 minutes, by cause, for up to a week."
    )
    field = _table_route("field", "A rover that starts afresh every 5 minutes, for up to a week.")
    residuals = _table_route("residuals", "Every fixed double difference, for up to a day.")
    gradients = _table_route("gradients", "Every satellite's slant gradient, for up to a day.")


def _saved(baseline: Baseline) -> Baseline:
    try:
        baseline.full_clean(validate_constraints=False)
    except ValidationError as error:
        raise serializers.ValidationError(serializers.as_serializer_error(error)) from None
    editing.save_baseline(baseline)
    return baseline


def _reply(baseline: Baseline, time: datetime | None = None, status: int = 200) -> Response:
    state = baseline_states([baseline], time)[baseline.pk]
    return Response(feature(baseline, state, time), status=status)
