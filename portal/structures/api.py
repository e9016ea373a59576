from collections.abc import Callable
from datetime import datetime

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import permissions, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from portal.core import clock
from portal.core.parameters import requested_time
from portal.evidence.gathering import evidence_at
from portal.stations.models import Network
from portal.stations.permissions import managed_network
from portal.stations.selection import candidate_networks, show_network
from portal.structures import moving, thresholds
from portal.structures.scintillation import scintillation_points
from processing.geometry.timescale import from_datetime

_MAP = extend_schema(
    parameters=[
        OpenApiParameter("time", OpenApiTypes.DATETIME, description="ISO 8601; now if left out."),
        OpenApiParameter("network", description="All real networks if left out."),
    ],
    responses=OpenApiTypes.OBJECT,
)


def _collection(
    request: Request, features: Callable[[list[Network], datetime], list[moving.Row]]
) -> Response:
    networks, time = candidate_networks(request), requested_time(request) or clock.now()
    if networks:
        show_network(request, networks[0])
    return Response(
        {
            "type": "FeatureCollection",
            "simulated": any(network.simulated for network in networks),
            "time": time.replace(microsecond=0),
            "features": features(networks, time),
        }
    )


class Movers(APIView):
    """Bubbles, walls and waves where they should be at `time`. An empty map is no all-clear."""

    @_MAP
    def get(self, request: Request) -> Response:
        def features(networks: list[Network], time: datetime) -> list[moving.Row]:
            time_gps_s = from_datetime(time)
            found = moving.under_way(evidence_at(networks, time), time_gps_s)
            return [moving.feature(each, time_gps_s) for each in found]

        return _collection(request, features)


class ScintillationMap(APIView):
    """The monitors' S4 and sigma-phi at their pierce points, with ICAO's levels."""

    @_MAP
    def get(self, request: Request) -> Response:
        return _collection(request, scintillation_points)


class AdoptionSerializer(serializers.Serializer):
    moderate_tecu_s = serializers.FloatField(help_text="As proposed.")
    high_tecu_s = serializers.FloatField(help_text="As proposed.")


class Thresholds(APIView):
    """Thresholds from the network's own quiet days. POST the proposed figures to adopt them."""

    permission_classes = [permissions.IsAuthenticated]

    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, slug: str) -> Response:
        return Response(thresholds.proposal(managed_network(request, slug)))

    @extend_schema(request=AdoptionSerializer, responses=OpenApiTypes.OBJECT)
    def post(self, request: Request, slug: str) -> Response:
        network, given = managed_network(request, slug), AdoptionSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        thresholds.adopt(network, dict(given.validated_data))
        return Response(given.data | {"needs_reprocessing": network.needs_reprocessing()})
