from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from alerts.lookup.questions import read_question
from alerts.planner import schema
from alerts.planner.plans import WorkingDay, plan_for
from alerts.planner.skill import published
from portal.stations.selection import requested_network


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
