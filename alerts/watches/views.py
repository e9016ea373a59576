"""A user's watches and their alerts."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from alerts.accounts.entry_views import posted
from alerts.accounts.views import user_of
from alerts.watches import editing, wording
from alerts.watches.forms import WatchForm, watchable_baselines
from alerts.watches.models import Alert, Channel, Watch
from alerts.watches.standing import WITH_STANDING, standing_of
from portal.core.maps import bounds_around, render_map
from portal.stations.models import Station
from portal.stations.selection import requested_network, show_network
from processing.errors import InputError


def _own_watch(request: HttpRequest, pk: int) -> Watch:
    watches = Watch.objects.select_related(*WITH_STANDING)
    watch = get_object_or_404(watches, pk=pk, user=request.user)
    if watch.baseline:
        show_network(request, watch.baseline.network)
    return watch


def _card(watch: Watch) -> dict[str, Any]:
    channels = [channel for channel in watch.channels.all() if channel.enabled]
    return {"watch": watch, "now": standing_of(watch), "channels": channels}


def _history(request: HttpRequest, alerts: QuerySet[Alert]) -> dict[str, Any]:
    page: Page[Alert] = Paginator(alerts.prefetch_related("deliveries__channel"), 20).get_page(
        request.GET.get("page")
    )
    return {"page": page, "alerts": [(a, wording.title(a), wording.text(a)) for a in page]}


@require_safe
@never_cache
def watch_list(request: HttpRequest) -> HttpResponse:
    if not request.user.is_authenticated:
        return render(request, "watches/welcome.html", {"sign_up": settings.SIGN_UP})
    watches = Watch.objects.filter(user=request.user).select_related(*WITH_STANDING)
    context = {
        "cards": [_card(watch) for watch in watches.prefetch_related("channels")],
        "has_baselines": watchable_baselines().exists(),
    }
    return render(request, "watches/list.html", context)


@require_safe
@never_cache
@login_required
def alert_list(request: HttpRequest) -> HttpResponse:
    alerts = Alert.objects.filter(user=user_of(request))
    return render(request, "watches/alerts.html", _history(request, alerts))


@require_safe
@never_cache
@login_required
def watch_detail(request: HttpRequest, pk: int) -> HttpResponse:
    watch = _own_watch(request, pk)
    context = {"card": _card(watch), "changes": watch.changes.all()[:20]}
    return render(request, "watches/watch.html", context | _history(request, watch.alerts.all()))


@login_required
def new_watch(request: HttpRequest) -> HttpResponse:
    """`?lat=&lon=&name=&use=` fill the form in, and `?baseline=` makes it one for a baseline."""
    watch = Watch(user=user_of(request))
    initial: dict[str, Any] = {
        name: request.GET[name]
        for name in ("lat", "lon", "name", "baseline", "use", "base_km", "correction_age_s")
        if name in request.GET
    }
    initial["channels"] = Channel.objects.filter(user=watch.user, enabled=True)
    if initial.get("baseline", "").isdecimal():
        named = watchable_baselines().filter(pk=initial["baseline"][:18]).first()
        initial.setdefault("name", str(named or ""))
    return _edit(request, watch, "baseline" in initial, initial)


@never_cache
@login_required
def edit_watch(request: HttpRequest, pk: int) -> HttpResponse:
    watch = _own_watch(request, pk)
    return _edit(request, watch, watch.lat is None, {})


def _edit(
    request: HttpRequest, watch: Watch, for_baseline: bool, initial: dict[str, Any]
) -> HttpResponse:
    context: dict[str, Any] = {"is_new": not watch.pk}
    form = WatchForm(posted(request), watch, for_baseline, initial)
    if form.is_valid():
        try:
            editing.save_watch(watch, form.cleaned_data["channels"])
            messages.success(request, _("%(name)s is saved.") % {"name": watch.name})
            return redirect("watches")
        except InputError as error:
            form.add_error(None, str(error))
    if not for_baseline:
        stations = Station.objects.filter(network=requested_network(request))
        points = stations.values_list("position", flat=True)
        bounds = bounds_around([(point.y, point.x) for point in points if point])
        context["map"] = render_map(request, "place", bounds, _("Map for choosing the place"))
    return render(request, "watches/edit.html", {"form": form, **context})


@require_POST
@login_required
def delete_watch(request: HttpRequest, pk: int) -> HttpResponse:
    watch = _own_watch(request, pk)
    editing.delete_watch(watch)
    messages.success(request, _("%(name)s and its alerts are deleted.") % {"name": watch.name})
    return redirect("watches")
