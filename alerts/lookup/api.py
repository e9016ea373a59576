from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.settings import api_settings
from rest_framework.views import APIView

from alerts.lookup import schema
from alerts.lookup.answers import answer
from alerts.lookup.ground import ground_map
from alerts.lookup.history import CSV_HEADER, csv_rows, history
from alerts.lookup.locks import lock_map
from alerts.lookup.outlooks import ahead
from alerts.lookup.questions import read_box, read_period, read_question, read_scope
from portal.core import clock
from portal.core.exports import csv_response
from portal.core.renderers import SIMULATED_HEADER, BrowsableRenderer, CsvRenderer
from portal.products.replies import with_lifetime
from portal.stations.labelling import QuickJSONRenderer

_ERRORS = {(status, "application/json"): schema.ERROR for status in (400, 404)}
_LONGEST_WAIT_S = 0.2  # one answer that waits for the database must not hold up the others
_answering = Lock()


@contextmanager
def _in_turn() -> Iterator[None]:
    """Threads that answer at once only slow each other, and would each load the same new data."""
    has_turn = _answering.acquire(timeout=_LONGEST_WAIT_S)
    try:
        yield
    finally:
        if has_turn:
            _answering.release()


class Lookup(APIView):
    """The level at a place, and along each of its satellites."""

    renderer_classes = [QuickJSONRenderer, BrowsableRenderer]

    @extend_schema(
        parameters=[*schema.PLACE, *schema.SCOPE, schema.METHOD],
        responses={200: schema.ANSWER, **_ERRORS},
    )
    def get(self, request: Request) -> Response:
        question = read_question(request)
        with _in_turn():
            reply = answer(question)
        end = None if reply["reason"] else clock.hour_of(question.time) + clock.HOUR
        response = Response(reply)
        # The browsable page has a token for its forms.
        vars(response)["holds_no_secret"] = isinstance(request.accepted_renderer, QuickJSONRenderer)
        return with_lifetime(request, end, response)


class Forecast(APIView):
    """The hour after `time` at a place, from earlier data; then a coarse outlook from Kp."""

    @extend_schema(
        parameters=[*schema.PLACE, *schema.SCOPE], responses={200: schema.AHEAD, **_ERRORS}
    )
    def get(self, request: Request) -> Response:
        return Response(ahead(read_question(request)))


class Report(APIView):
    """The level at a place every five minutes: by default, the 24 hours up to `time`."""

    renderer_classes = [*api_settings.DEFAULT_RENDERER_CLASSES, CsvRenderer]  # type: ignore[list-item]

    @extend_schema(
        parameters=[*schema.PLACE, *schema.PERIOD, *schema.SCOPE, schema.METHOD],
        responses={
            (200, "application/json"): schema.HISTORY,
            (200, "text/csv"): OpenApiTypes.STR,
            **_ERRORS,
        },
    )
    def get(self, request: Request) -> HttpResponse:
        question = read_question(request)
        report = history(question, *read_period(request, question.time))
        if not isinstance(request.accepted_renderer, CsvRenderer):
            return Response(report)
        name = f"ionowatch-{'simulated-' * question.simulated}{report['start']:%Y-%m-%d}.csv"
        response = csv_response(name, CSV_HEADER, csv_rows(report))
        response[SIMULATED_HEADER] = str(question.simulated).lower()
        return response


class GroundMap(APIView):
    """Where on the ground a user would feel each level. Everywhere else it is unknown."""

    @extend_schema(
        parameters=[*schema.SCOPE, schema.METHOD, schema.BOX],
        responses={200: schema.GROUND, **_ERRORS},
    )
    def get(self, request: Request) -> Response:
        scope = read_scope(request)
        reply = ground_map(scope, read_box(request))
        end = clock.hour_of(scope.time) + clock.HOUR if reply["features"] else None
        return with_lifetime(request, end, Response(reply))


class LockMap(APIView):
    """Where stations lately lost lock on a satellite, or slipped on it repeatedly."""

    @extend_schema(parameters=schema.WHEN, responses={200: schema.LOCKS, **_ERRORS})
    def get(self, request: Request) -> Response:
        return Response(lock_map(read_scope(request)))
