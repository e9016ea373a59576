from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.harvest.archives.catalogue import presets
from portal.harvest.days import want_history
from portal.harvest.feed_api import FEED_FIELDS, FeedSerializer, FeedViewSet
from portal.harvest.models import PRESET_FIELDS, Source
from portal.harvest.support import add_support_sources, support_hosts
from portal.harvest.tasks import request_check
from portal.stations.permissions import ManagedNetworkField


class SourceSerializer(FeedSerializer):
    class Meta:
        model = Source
        fields = [
            *FEED_FIELDS,
            *("preset", "product", "template", "listing", "login_url", "growing", "keep_days"),
            *("stations", "priority", "checked_at", "check_state", "check_result"),
        ]

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        preset = presets().get(values.get("preset", getattr(self.instance, "preset", "")))
        for name in PRESET_FIELDS if preset else ():
            if values.get(name) and values[name] != getattr(preset, name):
                raise serializers.ValidationError(
                    {name: "The preset sets this; make it blank first."}
                )
        return super().validate(values)


class HistorySerializer(serializers.Serializer):
    network = ManagedNetworkField()
    first = serializers.DateField()
    last = serializers.DateField(help_text="Included.")
    days = serializers.IntegerField(read_only=True)
    simulated = serializers.BooleanField(source="network.simulated", read_only=True)


class SupportSerializer(serializers.Serializer):
    network = ManagedNetworkField()
    hosts = serializers.ListField(
        child=serializers.CharField(), read_only=True, help_text="Of the sources that were added."
    )
    simulated = serializers.BooleanField(source="network.simulated", read_only=True)


class SourceViewSet(FeedViewSet):
    """The archives and folders that a network's files are fetched from. For its managers only."""

    queryset = Source.objects.all()
    serializer_class = SourceSerializer

    @extend_schema(request=None, responses={202: SourceSerializer})
    @action(detail=True, methods=["post"])
    def check(self, request: Request, pk: str) -> Response:
        """Has a worker try the source. `check_state` is `pending` until it has."""
        source = self.get_object()
        request_check(source)
        return Response(self.get_serializer(source).data, status.HTTP_202_ACCEPTED)

    @action(detail=False, methods=["post"], serializer_class=SupportSerializer)
    def support(self, request: Request) -> Response:
        """Enables the public archives of navigation, orbits, biases, ionosphere maps and Kp."""
        asked = self.get_serializer(data=request.data)
        asked.is_valid(raise_exception=True)
        network = asked.validated_data["network"]
        reply = {"network": network, "hosts": support_hosts(network)}
        add_support_sources(network)
        return Response(self.get_serializer(reply).data)

    @extend_schema(responses={202: HistorySerializer})
    @action(detail=False, methods=["post"], serializer_class=HistorySerializer)
    def backfill(self, request: Request) -> Response:
        """Has the workers fill in a network's history from its enabled sources."""
        asked = self.get_serializer(data=request.data)
        asked.is_valid(raise_exception=True)
        reply = {**asked.validated_data, "days": want_history(**asked.validated_data)}
        return Response(self.get_serializer(reply).data, status.HTTP_202_ACCEPTED)
