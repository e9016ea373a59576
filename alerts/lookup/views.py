"""The first screen, the lookup that tells the rest, and the report."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from importlib.metadata import version
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import urlencode
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe
from django.views.decorators.vary import vary_on_cookie

from alerts.lookup import visitors
from alerts.lookup.answers import answer
from alerts.lookup.drawing import sky_marks, strip_ticks
from alerts.lookup.history import history
from alerts.lookup.outlooks import ahead
from alerts.lookup.places import ALL_SYSTEMS
from alerts.lookup.questions import (
    Question,
    Scope,
    read_period,
    read_question,
    read_scope,
    read_systems,
)
from alerts.lookup.scene import newest_data, scene
from alerts.lookup.uses import USE_NAMES
from portal.core import clock
from portal.core.parameters import requested_time
from portal.core.templatetags.ionowatch import iso
from portal.places.search import name_of, time_zone_at
from portal.products.layers import MEASURED, METHODS
from processing.constants import SYSTEM_NAMES
from processing.coordinates import format_place
from processing.errors import InputError
from processing.geometry.timescale import from_datetime, to_datetime
from processing.indices.table import WINDOW_S

Context = dict[str, Any]

# Shown until the visitor chooses: it is the commonest precise work, and among the first to suffer.
_USUAL_USE = "rtk"

_never_reused = cache_control(private=True, no_cache=True)


@require_safe
@_never_reused
@vary_on_cookie
def home(request: HttpRequest) -> HttpResponse:
    if request.GET.get("method") == MEASURED:  # a layer that only the expert view has
        return redirect(f"{reverse('map')}?{request.GET.urlencode()}")
    if "forget" in request.GET:
        response = redirect("home")
        response.delete_cookie(visitors.COOKIE)
        return response
    return _place_page(request, "lookup/home.html", lambda question, found: {})


@require_safe
@_never_reused
@vary_on_cookie
def lookup(request: HttpRequest) -> HttpResponse:
    return _place_page(request, "lookup/lookup.html", _details)


@require_safe
@_never_reused
@vary_on_cookie
def report(request: HttpRequest) -> HttpResponse:
    context: Context = {"typed": request.GET.dict()}
    try:
        context["others"] = visitors.complete(request)
        question = read_question(request) if visitors.has_place(request.GET) else None
        scope = question or read_scope(request)
        context |= _asked(request, scope)
        if question:
            start, end = read_period(request, question.time)
            found = history(replace(question, use=context["use"]), start, end)
            period = {"start": iso(found["start"]), "end": iso(found["end"])}
            exact = context["choices"] | {"use": context["use"]} | period
            exact.pop("time", None)
            exact |= {"log": request.GET["log"]} if request.GET.get("log") else {}
            context |= _history(found) | {
                "typed_times": {"start": found["start"], "end": found["end"]},
                "report_query": urlencode(exact).replace("%3A", ":"),
                "site_url": settings.SITE_URL,
                "made_at": clock.now(),
                "version": version("ionowatch"),
            }
    except InputError as error:
        context["error"] = error
    return _page(request, "lookup/report.html", context)


def _place_page(
    request: HttpRequest, template: str, details: Callable[[Question, Context], Context]
) -> HttpResponse:
    context: Context = {"typed": request.GET.dict()}
    scope = found = None
    try:
        context["others"] = visitors.complete(request)
    except InputError as error:  # the other choices and the map outlive a mistyped name
        context["error"] = error
    try:
        scope = read_scope(request)
        context |= _asked(request, scope)
        scope = replace(scope, use=context["use"])
        if visitors.has_place(request.GET) and "error" not in context:
            question = replace(read_question(request), time=scope.time)
            context |= _asked(request, question)
            question = replace(question, use=scope.use)
            found = answer(question)
            context |= {"answer": found, "verdict": found["uses"][scope.use]}
            context |= details(question, found)
        else:
            context |= newest_data(scope)
    except InputError as error:
        context.setdefault("error", error)
    context |= scene(request, scope, found, context.get("choices", {}))
    response = _page(request, template, context)
    if "error" not in context:
        visitors.remember(request, response, context["choices"])
    return response


def _page(request: HttpRequest, template: str, context: Context) -> HttpResponse:
    """Adds what was asked, for the forms to show again. What cannot be read is in `error`."""
    times, systems = {}, ALL_SYSTEMS
    for name in ("time", "start", "end"):
        with suppress(InputError):
            times[name] = requested_time(request, name)
    with suppress(InputError):
        systems = read_systems(request)
    form = {
        "zone": UTC,
        "use": _USUAL_USE,
        "use_name": USE_NAMES[_USUAL_USE],
        "use_names": USE_NAMES,
        "typed_times": times,
        "methods": METHODS,
        "system_names": SYSTEM_NAMES,
        "systems": systems,
        "has_options": systems != ALL_SYSTEMS or request.GET.get("method"),
    }
    return render(request, template, form | context, status=400 if "error" in context else 200)


def _asked(request: HttpRequest, scope: Scope) -> Context:
    """The use, the place's name and zone, and the choices as other pages are to be given them."""
    use = scope.use or _USUAL_USE
    context: Context = {"scope": scope, "use": use, "use_name": USE_NAMES[use]}
    choices: Context = {}
    if isinstance(scope, Question):
        place = scope.lat_deg, scope.lon_deg
        choices = {"lat": _figure(scope.lat_deg), "lon": _figure(scope.lon_deg)}
        context |= {"place": format_place(*place), "place_name": name_of(*place)}
        context |= {"zone": time_zone_at(*place)}
    choices |= {
        "use": scope.use,
        "base_km": _figure(scope.base_km),
        "correction_age_s": _figure(scope.correction_age_s),
        "network": request.GET.get("network"),
        "systems": scope.systems != ALL_SYSTEMS and scope.systems,
        "method": scope.method,
        "time": requested_time(request) and iso(scope.time),
    }
    choices = {name: value for name, value in choices.items() if value}
    timeless = {name: value for name, value in choices.items() if name != "time"}
    if scope.method == "forecast":
        del timeless["method"]
    return context | {
        "choices": choices,
        "place_query": urlencode(timeless),
        "exact_query": urlencode(choices | {"use": use}),
    }


def _figure(value: float | None) -> str | None:
    return None if value is None else f"{value:.6f}".rstrip("0").rstrip(".")


def _details(question: Question, found: Context) -> Context:
    # To the end of the window that holds the time, so that the strip's ticks are round.
    end = to_datetime((from_datetime(min(question.time, clock.now())) // WINDOW_S + 1) * WINDOW_S)
    measured = replace(question, method=None) if question.method == "forecast" else question
    return {
        "network": next((n for n in question.networks if n.slug == found["network"]), None),
        "marks": [
            mark | {"roti_tecu_min": _per_minute(mark)} for mark in sky_marks(found["satellites"])
        ],
        "disturbed": [row for row in found["satellites"] if row["level"] in {"moderate", "high"}],
        "has_delays": any(row["l1_delay_m"] is not None for row in found["satellites"]),
        "ahead": ahead(question),
        **_history(history(measured, end - clock.DAY, end)),
    }


def _per_minute(satellite: Context) -> float | None:
    return satellite["rteci_tecu_s"] and satellite["rteci_tecu_s"] * 60


def _history(found: Context) -> Context:
    networks = sorted({window["network"] for window in found["windows"] if window["network"]})
    methods = sorted({window["method"] for window in found["windows"] if window["method"]})
    ticks = strip_ticks(found["start"], found["end"])
    return {"history": found, "ticks": ticks, "used_networks": networks, "used_methods": methods}
