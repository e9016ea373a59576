"""The plan's page, its calendar, and the choice of morning messages."""

from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from typing import Any
from zoneinfo import ZoneInfo

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBadRequest, QueryDict
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.cache import cache_control, never_cache
from django.views.decorators.http import require_http_methods, require_safe
from django.views.decorators.vary import vary_on_cookie

from alerts.accounts.links import site_link
from alerts.accounts.views import user_of
from alerts.lookup import visitors
from alerts.lookup.questions import read_question, read_scope
from alerts.lookup.views import _asked, _page
from alerts.planner import wording
from alerts.planner.calendars import calendar
from alerts.planner.links import page_link, query_of
from alerts.planner.models import Morning
from alerts.planner.mornings import working_day
from alerts.planner.plans import WorkingDay, plan_for
from alerts.watches.models import Watch
from portal.core.renderers import SIMULATED_HEADER
from portal.stations.models import Network
from processing.errors import InputError
from processing.maps.felt import WORST_PDOP

Context = dict[str, Any]

_HOURS = [str(hour) for hour in range(24)]


@require_safe
@cache_control(private=True, no_cache=True)
@vary_on_cookie
def plan(request: HttpRequest) -> HttpResponse:
    context: Context = {"typed": request.GET.dict(), "work": WorkingDay()}
    try:
        context["others"] = visitors.complete(request)
        question = read_question(request) if visitors.has_place(request.GET) else None
        context |= _asked(request, question or read_scope(request))
        context["work"] = day = WorkingDay.read(request)
        if question:
            question = replace(question, use=context["use"])
            found = plan_for(question, day)
            query = query_of(question, day, request.GET.get("network"))
            feed = f"{site_link('plan-calendar')}?{query}"
            context |= {
                "plan": found,
                "dates": _by_date(found, context["zone"]),
                "bands": wording.BANDS,
                "clock_note": wording.clock_note(found["time_zone"]),
                "lacks_skill": any(each["reason"] == "no_skill" for each in found["hours"]),
                "feed": feed,
                "subscription": f"webcal://{feed.partition('://')[2]}",
            }
    except InputError as error:
        context["error"] = error
    return _page(request, "planner/plan.html", context)


def _by_date(found: Context, zone: ZoneInfo) -> list[Context]:
    """Each local day's hours, laid out for a chart that runs from midnight to midnight."""
    hours = []
    for each in found["hours"]:
        local, percent = each["start"].astimezone(zone), round(100 * (each["p_trouble"] or 0))
        is_poor = each["satellites"] is not None and (each["pdop"] or 99) > WORST_PDOP
        height = 60 if each["p_trouble"] is None else max(round(0.6 * percent), 2)
        drawn = {"x": 15 * local.hour, "y": 60 - height, "height": height, "poor": is_poor}
        told = {"clock": f"{local:%H:%M}", "percent": percent}
        hours.append(each | drawn | told | {"date": local.date()})
    days = groupby(hours, lambda each: each["date"])
    return [{"date": date, "hours": list(own)} for date, own in days]


@require_safe
@cache_control(max_age=600)
def calendar_feed(request: HttpRequest) -> HttpResponse:
    try:
        question, day = read_question(request), WorkingDay.read(request)
        found = plan_for(question, day)
    except InputError as error:
        return HttpResponseBadRequest(str(error), content_type="text/plain; charset=utf-8")
    content = calendar(found, page_link(question, day, request.GET.get("network")))
    headers = {SIMULATED_HEADER: str(question.simulated).lower()}
    return HttpResponse(content, content_type="text/calendar; charset=utf-8", headers=headers)


@login_required
@never_cache
@require_http_methods(["GET", "HEAD", "POST"])
def mornings(request: HttpRequest) -> HttpResponse:
    own = Watch.objects.filter(user=user_of(request), lat__isnull=False)
    watches, error = list(own.select_related("morning").prefetch_related("channels")), None
    if request.method == "POST":
        chosen = request.POST.get("watch")
        if not (watch := next((each for each in watches if str(each.pk) == chosen), None)):
            raise Http404
        try:
            _choose(watch, request.POST)
        except InputError as refusal:
            error = refusal
        else:
            messages.success(request, _("Saved."))
            return redirect("plan-mornings")
    offered = WorkingDay()
    with suppress(InputError):  # the plan's page passes its working day on
        offered = WorkingDay.read(request)
    rows = [
        {
            "watch": watch,
            "hour": str(watch.morning.hour) if hasattr(watch, "morning") else "",
            "work": _working_day(watch, offered),
            "is_heard": watch.active and any(each.enabled for each in watch.channels.all()),
        }
        for watch in watches
    ]
    has_real = Network.objects.filter(simulated=False).exists()
    context = {"rows": rows, "hours": _HOURS, "error": error, "has_real": has_real}
    return render(request, "planner/mornings.html", context, status=400 if error else 200)


def _working_day(watch: Watch, otherwise: WorkingDay) -> WorkingDay:
    return working_day(watch.morning) if hasattr(watch, "morning") else otherwise


def _choose(watch: Watch, typed: QueryDict) -> None:
    if (hour := typed.get("hour")) not in ("", *_HOURS):
        raise InputError(_("Choose a whole hour from 0 to 23. Nothing was changed."))
    if hour:
        day = _working_day(watch, WorkingDay()).changed_by(typed)
        Morning.objects.update_or_create(watch=watch, defaults={"hour": int(hour), **vars(day)})
    else:
        Morning.objects.filter(watch=watch).delete()
