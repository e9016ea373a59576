"""Marks all that a replaying portal serves, so that a past storm is never taken for today's."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase

from portal.core import clock
from portal.demo import tour

REPLAY_HEADER = "X-Ionowatch-Replay"


def page_context(request: HttpRequest) -> dict[str, Any]:
    if settings.REPLAY_CLOCK:
        return {"replay_time": clock.now()}
    return {"demo_tour": partial(tour.stops, request)}


class ReplayMiddleware:
    """Gives every reply the replay's time in a header, and every JSON object `"replay": true`."""

    def __init__(self, respond: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self._respond = respond

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        response = self._respond(request)
        if not settings.REPLAY_CLOCK:
            return response
        response[REPLAY_HEADER] = clock.iso(clock.now())
        kind = response.get("Content-Type", "")
        is_data = "json" in kind and "openapi" not in kind
        if is_data and isinstance(response, HttpResponse) and response.content[:1] == b"{":
            rest = response.content[1:].lstrip()
            response.content = b'{"replay":true' + b"," * (rest[:1] != b"}") + rest
            del response["Content-Length"]
        return response
