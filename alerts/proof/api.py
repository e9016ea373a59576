from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, views
from rest_framework.request import Request
from rest_framework.response import Response

from alerts.proof.summary import summary
from portal.stations.selection import requested_network


def _share(help_text: str) -> serializers.FloatField:
    return serializers.FloatField(allow_null=True, help_text=help_text)


class PositionScoreSerializer(serializers.Serializer):
    """A share is null where there is no quarter-hour to judge by."""

    counts = serializers.DictField(child=serializers.IntegerField(), help_text="Quarter-hours.")
    bad_told_quiet = _share("Of the bad quarter-hours that were answered, those told quiet.")
    good_warned = _share("Of the good quarter-hours that were answered, those warned.")
    unknown = _share("Of all, those with no verdict.")
    range_holds = _share("How often the stated range of error held the real one.")


class UseScoreSerializer(serializers.Serializer):
    use = serializers.CharField(help_text="rtk, ppp, dgps or single.")
    stations = serializers.ListField(child=serializers.CharField())
    station_days = serializers.IntegerField()
    at_station = PositionScoreSerializer(help_text="What a user beside the station was told.")
    left_out = PositionScoreSerializer(help_text="The same without that station's evidence.")


class PositionSkillSerializer(serializers.Serializer):
    network = serializers.CharField(allow_null=True)
    simulated = serializers.BooleanField()
    rtklib_installed = serializers.BooleanField(help_text="Without it nothing is scored.")
    start = serializers.DateTimeField(allow_null=True)
    data_end = serializers.DateTimeField(allow_null=True)
    data_age_s = serializers.FloatField(allow_null=True)
    unsolved_days = serializers.IntegerField(help_text="Station-days with no position by RTKLIB.")
    uses = UseScoreSerializer(many=True)


class PositionSkill(views.APIView):
    """The verdict for each use against RTKLIB's real errors, over the newest 90 days of data."""

    @extend_schema(
        parameters=[OpenApiParameter("network", str, description="The network's slug.")],
        responses=PositionSkillSerializer,
    )
    def get(self, request: Request) -> Response:
        return Response(PositionSkillSerializer(summary(requested_network(request))).data)
