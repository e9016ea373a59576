"""What the page and the service worker ask for. A device proves itself by its subscription."""

from collections.abc import Callable
from functools import wraps
from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.middleware.csrf import get_token
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from alerts.accounts.limits import client_of
from alerts.lookup.questions import read_systems
from alerts.lookup.uses import (
    LONGEST_BASE_KM,
    OLDEST_CORRECTION_S,
    USE_NAMES,
    read_figure,
    read_use,
)
from alerts.push import devices, keys, tasks, wording
from alerts.push.subscriptions import Subscription, read_subscription
from alerts.watches.models import Watch
from portal.stations.selection import candidate_networks
from processing.coordinates import parse_place
from processing.errors import InputError

Reply = dict[str, Any]


def _action(view: Callable[[HttpRequest], Reply]) -> Callable[[HttpRequest], HttpResponse]:
    """A POST that is answered in JSON, with a refusal's cause in `detail`."""

    @require_POST
    @wraps(view)
    def answer(request: HttpRequest) -> HttpResponse:
        try:
            return JsonResponse(view(request))
        except InputError as error:
            status = 429 if isinstance(error, devices.TooManyError) else 400
            return JsonResponse({"detail": str(error)}, status=status)

    return answer


@require_safe
def device_page(request: HttpRequest) -> HttpResponse:
    return render(request, "push/device.html")


@require_safe
@never_cache
def token(request: HttpRequest) -> HttpResponse:
    """A service worker has no form to take it from, and a mere visitor needs no cookie."""
    return JsonResponse({"csrf": get_token(request)})


@_action
def key(_request: HttpRequest) -> Reply:
    return {"key": keys.sender().public_key}


@_action
def places(request: HttpRequest) -> Reply:
    subscription = read_subscription(request.POST)
    if device := devices.find(subscription):
        devices.set_language(device)
    return _places(subscription)


@_action
def start(request: HttpRequest) -> Reply:
    """The query names the place, the use and the set-up, as it does for the lookup."""
    subscription = read_subscription(request.POST)
    place = parse_place(request.GET.get("lat", ""), request.GET.get("lon", ""))
    if not (use := read_use(request)):
        raise InputError(_("Choose your kind of work first."))
    set_up = {
        "systems": read_systems(request),
        "base_km": read_figure(request, "base_km", LONGEST_BASE_KM),
        "correction_age_s": read_figure(request, "correction_age_s", OLDEST_CORRECTION_S),
    }
    devices.spend_sign_up(client_of(request))
    watch = devices.start(subscription, *place, use, set_up)
    tasks.welcome.request(watch.pk)
    reply = _places(subscription)
    if any(network.simulated for network in candidate_networks(request)):
        reply["note"] = _("What you see is simulated. Only real data sends warnings.")
    return reply


@_action
def stop(request: HttpRequest) -> Reply:
    subscription, number = read_subscription(request.POST), request.POST.get("watch", "")
    if not (number.isascii() and number.isdigit() and len(number) < 19):
        raise InputError(_("Say which warning to stop."))
    if device := devices.find(subscription):
        devices.stop(device, int(number))
    return _places(subscription)


@_action
def renew(request: HttpRequest) -> Reply:
    subscription = read_subscription(request.POST)
    if device := devices.find(read_subscription(request.POST, "old_")):
        devices.spend_sign_up(client_of(request))
        devices.renew(device, subscription)
    return _places(subscription)


def _places(subscription: Subscription) -> Reply:
    device = devices.find(subscription)
    watches = devices.watches_of(device).select_related("state") if device else ()
    return {"places": [_place(watch) for watch in watches]}


def _place(watch: Watch) -> Reply:
    names = ("lat", "lon", "use", "base_km", "correction_age_s", "systems")
    asked = {name: value for name in names if (value := getattr(watch, name)) is not None}
    return asked | {
        "watch": watch.pk,
        "name": watch.name,
        "use_name": USE_NAMES[watch.use],
        "url": f"{reverse('home')}?{urlencode(asked)}",
        "caveat": wording.caveat(watch),
    }
