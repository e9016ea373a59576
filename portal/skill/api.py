from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, views
from rest_framework.request import Request
from rest_framework.response import Response

from portal.skill import expectations
from portal.skill.report import report
from portal.stations.permissions import IsManager, managed_network
from portal.stations.selection import requested_network


def _score(help_text: str) -> serializers.FloatField:
    return serializers.FloatField(allow_null=True, help_text=help_text)


class ThesisTestsSerializer(serializers.Serializer):
    """El-Gizawy's (2003) four tests, in which truth is the correlation time and distance."""

    cases = serializers.IntegerField(help_text="Answered cases that are whole slip-free hours.")
    active_right = _score("The share of moderate or high warnings that were either in truth.")
    high_right = _score("The share of high warnings that were high in truth.")
    moderate_right = _score("The share of moderate warnings that were moderate in truth.")
    quiet_but_active = _score("The share of quiet answers that were active in truth.")


class MethodScoreSerializer(serializers.Serializer):
    """A score is null where there is no case to judge by."""

    method = serializers.CharField(
        help_text="boundaries, nowcast, forecast, or previous_boundaries: those of the hour before."
    )
    cases = serializers.IntegerField(help_text="Satellite-hours at left-out stations.")
    active_cases = serializers.IntegerField(help_text="Of those answered, the truly active ones.")
    coverage = _score("The share of cases with an answer other than unknown.")
    precision = _score("The share of moderate or high warnings that were right.")
    detection = _score("The share of active cases that were warned of.")
    hss = _score("Heidke skill: 1 is perfect, 0 no better than chance.")
    precision_high = _score("As precision, for the high level alone.")
    detection_high = _score("As detection, for the high level alone.")
    hss_high = _score("As hss, for the high level alone.")
    thesis_tests = ThesisTestsSerializer()


class _ExpectationSerializer(serializers.Serializer):
    correlation_time_s = serializers.FloatField()
    correlation_distance_km = serializers.FloatField()
    amplitude_tecu = serializers.FloatField()
    range_error_m = serializers.FloatField(help_text="The amplitude as a delay on GPS L1.")


class LevelExpectationSerializer(_ExpectationSerializer):
    level = serializers.CharField()


class KpExpectationSerializer(_ExpectationSerializer):
    kp_class = serializers.CharField(help_text="Such as `Kp 3-4`.")


class ExpectationTablesSerializer(serializers.Serializer):
    adopted = serializers.BooleanField(
        help_text="Whether `in_use` holds the network's own figures."
    )
    in_use = LevelExpectationSerializer(many=True, help_text="What lookups quote.")
    by_level = LevelExpectationSerializer(many=True, help_text="Levels with enough data.")
    by_kp = KpExpectationSerializer(many=True, help_text="Classes with enough data.")


class ScalesSerializer(serializers.Serializer):
    method = serializers.CharField(help_text="nowcast or forecast.")
    north = serializers.FloatField(help_text="The factor on the kernels' width north and south.")
    east = serializers.FloatField(help_text="On their width east and west.")
    time = serializers.FloatField(help_text="On their memory.")
    damping = serializers.FloatField(help_text="On their damping.")
    ray_width = serializers.FloatField(help_text="On the reach of the correction along rays.")
    ray_damping = serializers.FloatField(help_text="On its damping.")


class SkillSerializer(serializers.Serializer):
    network = serializers.CharField(allow_null=True)
    simulated = serializers.BooleanField()
    default_method = serializers.CharField(help_text="What lookups use: nowcast or boundaries.")
    own_calibration = serializers.BooleanField(
        help_text="Whether levels or chances are calibrated on the network's own archive."
    )
    own_scales = ScalesSerializer(
        many=True, help_text="The methods whose kernels are fitted to that archive."
    )
    hours = serializers.IntegerField(help_text="The newest hours with data, at most 720.")
    start = serializers.DateTimeField(allow_null=True)
    data_end = serializers.DateTimeField(allow_null=True)
    data_age_s = serializers.FloatField(allow_null=True)
    methods = MethodScoreSerializer(many=True)
    expectations = ExpectationTablesSerializer()


class Skill(views.APIView):
    """How often a network's warnings are right, when each station in turn plays the user."""

    @extend_schema(
        parameters=[OpenApiParameter("network", str, description="The network's slug.")],
        responses=SkillSerializer,
    )
    def get(self, request: Request) -> Response:
        return Response(SkillSerializer(report(requested_network(request))).data)


class OwnExpectations(views.APIView):
    """Whether lookups quote a network's own correlation time, distance and amplitude."""

    permission_classes = [IsManager]

    @extend_schema(request=None, responses=SkillSerializer)
    def post(self, request: Request, slug: str) -> Response:
        """Adopts the table by level that `skill/` shows now."""
        network = managed_network(request, slug)
        expectations.adopt(network)
        return Response(SkillSerializer(report(network)).data)

    @extend_schema(responses={200: SkillSerializer})
    def delete(self, request: Request, slug: str) -> Response:
        """Goes back to the published table."""
        network = managed_network(request, slug)
        expectations.revert(network)
        return Response(SkillSerializer(report(network)).data)
