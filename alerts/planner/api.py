from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions, generics, permissions, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from alerts.lookup.questions import read_question
from alerts.planner import schema
from alerts.planner.models import Morning
from alerts.planner.plans import WorkingDay, plan_for
from alerts.planner.skill import published
from alerts.watches.models import Watch
from portal.stations.selection import requested_network
from processing.errors import InputError


class Plan(APIView):
    """The chance of trouble at a place in each of 72 hours, and each working day's best hours."""

    @extend_schema(parameters=schema.PARAMETERS, responses={200: schema.PLAN, **schema.ERRORS})
    def get(self, request: Request) -> Response:
        return Response(plan_for(read_question(request), WorkingDay.read(request)))


class Skill(APIView):
    """The plan's running Brier skill in a network, and that of the prior which it starts from."""

    @extend_schema(
        parameters=[OpenApiParameter("network")], responses={200: schema.SKILL, **schema.ERRORS}
    )
    def get(self, request: Request) -> Response:
        return Response(published(requested_network(request)))


class MorningSerializer(serializers.ModelSerializer):
    simulated = serializers.BooleanField(source="watch.simulated", read_only=True)

    class Meta:
        model = Morning
        fields = ["watch", "hour", "work_from", "work_until", "work_hours", "sent_on", "simulated"]
        read_only_fields = ["watch", "sent_on"]


class MorningMessage(generics.RetrieveUpdateDestroyAPIView):
    """The daily plan for a place that you watch. PUT starts it, and DELETE stops it."""

    permission_classes = [permissions.IsAuthenticated]
    serializer_class = MorningSerializer

    def get_object(self) -> Morning:
        watch = get_object_or_404(Watch, pk=self.kwargs["pk"], user=self.request.user.pk)
        if hasattr(watch, "morning"):
            return watch.morning
        if self.request.method != "PUT":
            raise exceptions.NotFound(_("This watch has no morning message."))
        if watch.lat is None:
            raise InputError(_("A plan needs a place, and this watch has none."))
        return Morning(watch=watch)
