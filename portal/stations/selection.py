"""Which network a request is about."""

from typing import Any

from django.http import Http404, HttpRequest
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.parameters import AnyRequest, requested_time
from portal.core.rows import select
from portal.stations.models import Network
from processing.errors import InputError


def _state(request: AnyRequest) -> dict[str, Any]:
    """Kept on the Django request, which an API request only wraps."""
    return vars(getattr(request, "_request", request)).setdefault("ionowatch", {})


def candidate_networks(request: AnyRequest) -> list[Network]:
    """The network named by `?network=`; else the real ones; else, if none, the simulated ones.

    The default comes first and then the oldest, so that a new one takes over nothing by its name.
    """
    networks = select(Network, "ORDER BY is_default DESC, id")
    if slug := request.GET.get("network"):
        named = [network for network in networks if network.slug == slug]
        if not named:
            raise Http404(_("There is no network named %(slug)r.") % {"slug": slug})
        return named
    return [network for network in networks if not network.simulated] or networks


def requested_network(request: AnyRequest) -> Network | None:
    """The network to show, or None in an empty portal.

    It is the default, unless a time is asked for. Then, or with no default, one with data leads.
    """
    state = _state(request)
    if "network" not in state:
        networks = candidate_networks(request)
        names_time = request.GET.get("time") or request.GET.get("start")
        if len(networks) > 1 and (names_time or not networks[0].is_default):
            networks.sort(key=lambda network: _lack_of_data(request, network))
        state["network"] = networks[0] if networks else None
    return state["network"]


def _lack_of_data(request: AnyRequest, network: Network) -> tuple[bool, bool]:
    """Whether it has nothing within a day of the time asked for, and whether it has no station."""
    try:
        time = requested_time(request) or requested_time(request, "start") or clock.now()
    except InputError:  # the view will say so
        time = clock.now()
    near = network.products.filter(start__range=(time - clock.DAY, time + clock.DAY))
    return not near.exists(), not network.stations.exists()


def show_network(request: AnyRequest, network: Network) -> None:
    """Says whose data a reply holds, for views that find their network in another way."""
    _state(request)["network"] = network


def shown_network(request: AnyRequest) -> Network | None:
    """The network that decides whether a reply is marked as simulated."""
    try:
        return requested_network(request)
    except Http404:
        return None


def page_context(request: HttpRequest) -> dict[str, Any]:
    """What the page frame needs. Lazy, so that views can choose the network first."""
    return {
        "shown_network": SimpleLazyObject(lambda: shown_network(request)),
        "all_networks": Network.objects.all(),
        "manages_networks": lambda: Network.objects.managed_by(request.user).exists(),
    }
