"""The route `places/`: search, and the towns to name on a map."""

import math

from django.utils.cache import patch_cache_control
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from portal.core.parameters import validated_query
from portal.places import towns
from portal.places.search import LONGEST_TEXT, Found, from_town, search, time_zone_at
from portal.stations.selection import candidate_networks
from processing.errors import InputError


class PlacesQuery(serializers.Serializer):
    q = serializers.CharField(
        required=False,
        max_length=LONGEST_TEXT,
        help_text="The start of a town's or station's name, coordinates, UTM or MGRS.",
    )
    limit = serializers.IntegerField(default=8, min_value=1, max_value=50, help_text="With `q`.")
    bbox = serializers.CharField(
        required=False, help_text="In place of `q`: west,south,east,north, for the towns to name."
    )
    network = serializers.SlugField(required=False, help_text="Whose stations to search.")


class PlaceSerializer(serializers.Serializer):
    kind = serializers.CharField(help_text="`town`, `station` or `coordinates`")
    name = serializers.CharField()
    detail = serializers.CharField(help_text="A town's country, or a station's name or network.")
    country_code = serializers.CharField(allow_null=True)
    near = serializers.CharField(help_text="The nearest city, where two towns would look alike.")
    lat_deg = serializers.FloatField()
    lon_deg = serializers.FloatField()
    time_zone = serializers.SerializerMethodField()

    def get_time_zone(self, place: Found) -> str:
        return time_zone_at(place.lat_deg, place.lon_deg).key


class PlacesReply(serializers.Serializer):
    simulated = serializers.BooleanField(help_text="Whether the stations searched are simulated.")
    credit = serializers.CharField()
    results = PlaceSerializer(many=True)


class Places(APIView):
    """Places by name or coordinates, the likeliest first. Accents and local spellings match."""

    @extend_schema(parameters=[PlacesQuery], responses=PlacesReply)
    def get(self, request: Request) -> Response:
        query, networks = validated_query(request, PlacesQuery), candidate_networks(request)
        if ("q" in query) == ("bbox" in query):
            raise InputError("Give either q, such as q=Tromsø, or bbox.")
        if "q" in query:
            found = search(query["q"], networks, query["limit"])
        else:
            found = list(map(from_town, towns.in_view(*_corners(query["bbox"]))))
        simulated = any(network.simulated for network in networks)
        reply = PlacesReply({"simulated": simulated, "credit": towns.CREDIT, "results": found})
        response = Response(reply.data)
        patch_cache_control(response, private=True, max_age=300)
        return response


def _corners(text: str) -> tuple[float, float, float, float]:
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        raise InputError("bbox needs four numbers: west,south,east,north.") from None
    if not (-90 <= south < north <= 90 and math.isfinite(east - west) and -360 < east - west != 0):
        raise InputError("bbox must have some width, and its south below its north within ±90°.")
    return west, south, east, north
