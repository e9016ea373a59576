from collections.abc import Mapping
from copy import copy
from typing import Any

import django_filters
from django.contrib.gis.geos import Point
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import exceptions, serializers, viewsets
from rest_framework_gis.fields import GeometryField
from rest_framework_gis.pagination import GeoJsonPagination
from rest_framework_gis.serializers import GeoFeatureModelSerializer

from portal.core.api import Pagination
from portal.core.parameters import FiniteFloatField
from portal.stations.models import NETWORK_SETTINGS, Network, Station
from portal.stations.permissions import IsManagerOrReadOnly, ManagedNetworkField
from processing.site import station_code


def _refuse_change(serializer: serializers.Serializer, values: dict[str, Any], *names: str) -> None:
    for name in names:
        if (
            serializer.instance
            and values.get(name, old := getattr(serializer.instance, name)) != old
        ):
            raise serializers.ValidationError({name: "This cannot change once it is set."})


class _KeptIfAbsent(serializers.BooleanField):
    """A form that leaves a box out would otherwise untick it."""

    default_empty_html = serializers.empty


class NetworkSerializer(serializers.ModelSerializer):
    needs_reprocessing = serializers.BooleanField(
        read_only=True, help_text="Stored products have other settings: POST to `reprocess/`."
    )

    is_default = _KeptIfAbsent(
        required=False, help_text="Shown when no network is named. Only administrators set it."
    )

    class Meta:
        model = Network
        fields = ["id", "slug", "simulated", *NETWORK_SETTINGS, "needs_reprocessing", "is_default"]

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        _refuse_change(self, values, "simulated")
        network = copy(self.instance) if isinstance(self.instance, Network) else Network()
        is_new_choice = values.get("is_default", network.is_default) != network.is_default
        if is_new_choice and not self.context["request"].user.is_superuser:
            raise exceptions.PermissionDenied(gettext("Only administrators choose the default."))
        vars(network).update(values)
        try:
            network.clean()
        except ValidationError as error:
            raise serializers.ValidationError(error.messages) from None
        return values


class NetworkViewSet(viewsets.ModelViewSet):
    """Station networks and their settings. Only administrators create and delete them."""

    queryset = Network.objects.all()
    serializer_class = NetworkSerializer
    permission_classes = [IsManagerOrReadOnly]
    lookup_field = "slug"

    def check_permissions(self, request: Any) -> None:
        super().check_permissions(request)
        if self.action in {"create", "destroy"} and not request.user.is_superuser:
            self.permission_denied(request, "Only administrators create and delete networks.")


class StationFieldsSerializer(serializers.ModelSerializer):
    """A station as it is written: a plain object. A GeoJSON feature is taken too."""

    network = ManagedNetworkField()
    position = GeometryField(read_only=True)
    lat_deg = FiniteFloatField(min_value=-90, max_value=90, write_only=True, required=False)
    lon_deg = FiniteFloatField(min_value=-180, max_value=180, write_only=True, required=False)
    height_m = FiniteFloatField(min_value=-1000, max_value=10_000, required=False)
    simulated = serializers.BooleanField(source="network.simulated", read_only=True)

    class Meta:
        model = Station
        fields = [
            *("id", "network", "code", "long_id", "name", "position", "lat_deg", "lon_deg"),
            *("height_m", "surveyed", "excluded", "simulated"),
        ]

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and "properties" in data:
            data = _flattened(data)
        # Not the GeoJSON serializer's own, which fails on anything but a sound feature.
        return serializers.ModelSerializer.to_internal_value(self, data)

    def validate_code(self, code: str) -> str:
        return station_code(code)[:60]

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        _refuse_change(self, values, "network", "code")
        place = [values.pop(name) for name in ("lon_deg", "lat_deg") if name in values]
        if len(place) == 1:
            raise serializers.ValidationError("Give both lat_deg and lon_deg, or neither.")
        return values | ({"position": Point(place, srid=4326)} if place else {})


def _flattened(feature: Mapping[str, Any]) -> dict[str, Any]:
    match feature["properties"], feature.get("geometry"):
        case dict(properties), None:
            return properties
        case dict(properties), {"type": "Point", "coordinates": [lon_deg, lat_deg]}:
            return properties | {"lon_deg": lon_deg, "lat_deg": lat_deg}
    cause = "Give a feature with properties and a Point as [longitude, latitude]."
    raise serializers.ValidationError({"geometry": cause})


class StationSerializer(StationFieldsSerializer, GeoFeatureModelSerializer):
    """A station as a GeoJSON feature."""

    class Meta(StationFieldsSerializer.Meta):
        geo_field = "position"


class StationFilter(django_filters.FilterSet):
    network = django_filters.CharFilter("network__slug")
    code = django_filters.CharFilter(lookup_expr="iexact")


class FeaturePagination(GeoJsonPagination, Pagination):
    page_size = Pagination.max_page_size


_written = extend_schema(request=StationFieldsSerializer)


@extend_schema_view(create=_written, update=_written, partial_update=_written)
class StationViewSet(viewsets.ModelViewSet):
    """Stations as GeoJSON features."""

    queryset = Station.objects.select_related("network")
    serializer_class = StationSerializer
    permission_classes = [IsManagerOrReadOnly]
    pagination_class = FeaturePagination
    filterset_class = StationFilter
