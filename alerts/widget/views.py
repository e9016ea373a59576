"""The widget, and the page that gives its line of HTML."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from csp.decorators import csp_replace
from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.clickjacking import xframe_options_exempt
from django.views.decorators.http import require_safe

from alerts.lookup.answers import answer
from alerts.lookup.questions import Question, read_question
from alerts.lookup.uses import USE_NAMES
from portal.branding.models import portal_name
from portal.core import clock, languages
from portal.places.search import name_of, time_zone_at
from processing.errors import InputError

_PASSED_ON = ("lat", "lon", "use", "base_km", "correction_age_s", "systems", "network")


def _question(request: HttpRequest) -> Question:
    """Always for now: on another's site, nobody would notice that it was not."""
    question = read_question(request)
    return replace(question, time=clock.now(), method=None, use=question.use or "rtk")


def _asked(request: HttpRequest, question: Question) -> dict[str, Any]:
    given = {name: ",".join(request.GET.getlist(name)) for name in _PASSED_ON}
    given |= {"use": str(question.use), "lang": languages.current()}
    place = question.lat_deg, question.lon_deg
    return {
        "query": urlencode({k: v for k, v in given.items() if v}),
        "place_name": name_of(*place),
        "use_name": USE_NAMES[str(question.use)],
        "zone": time_zone_at(*place),
    }


# It has no form and shows nothing of the user, so a page that frames it can win nothing.
@require_safe
@never_cache
@xframe_options_exempt
@csp_replace({"frame-ancestors": ["*"]})
def widget(request: HttpRequest) -> HttpResponse:
    context: dict[str, Any]
    try:
        question = _question(request)
        found = answer(question)
        context = _asked(request, question) | {"answer": found}
        context["verdict"] = found["uses"][question.use]
    except (InputError, Http404) as error:  # the usual error page may not be framed
        context = {"error": error}
    context["made"] = str(datetime.now(UTC).timestamp())
    status = 400 if "error" in context else 200
    return render(request, "widget/widget.html", context, status=status)


@require_safe
def code(request: HttpRequest) -> HttpResponse:
    context = _asked(request, _question(request))
    path = f"{reverse('widget')}?{context['query']}"
    title = _("%(portal)s: the ionosphere at %(place)s")
    title %= {"portal": portal_name(), "place": context["place_name"]}
    frame = '<iframe src="{}" title="{}" width="340" height="200" style="{}"></iframe>'
    style = "border:0;max-width:100%"
    context["preview"] = format_html(frame, path, title, style)
    context["line"] = format_html(frame, settings.SITE_URL + path, title, style)
    return render(request, "widget/code.html", context)
