"""The public feeds."""

from datetime import timedelta
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from django.views.decorators.http import require_POST, require_safe

from alerts.accounts.limits import Limit
from alerts.lookup.uses import USE_NAMES, read_use
from alerts.watches import feeds
from alerts.watches.bulletins import issued
from alerts.watches.models import Bulletin
from alerts.watches.tracking import Kind
from portal.core.renderers import SIMULATED_HEADER
from portal.stations.models import Network
from portal.stations.permissions import managed_network

_LISTED = 50
_TESTS = Limit("feed-test", gettext_noop("tests of this feed"), 5, timedelta(hours=1))


def _xml(network: Network, document: bytes, content_type: str) -> HttpResponse:
    headers = {SIMULATED_HEADER: str(network.simulated).lower(), "Access-Control-Allow-Origin": "*"}
    return HttpResponse(document, f"{content_type}; charset=utf-8", headers=headers)


def _newest(network: Network, count: int, use: str = "") -> list[Bulletin]:
    """A test goes into every feed of its network."""
    bulletins = Bulletin.of_every_feed.filter(Q(use=use) | Q(kind=Kind.TEST), network=network)
    return list(bulletins.select_related("network")[:count])


@require_safe
def feed_list(request: HttpRequest) -> HttpResponse:
    rows = [
        {
            "network": network,
            "managed": network.is_managed_by(request.user),
            "newest": issued(network).first(),
            "bulletins": [(each, feeds.title(each)) for each in _newest(network, 5)],
        }
        for network in Network.objects.all()
    ]
    return render(request, "watches/feeds.html", {"rows": rows, "uses": USE_NAMES})


@require_safe
def atom(request: HttpRequest, slug: str) -> HttpResponse:
    network = get_object_or_404(Network, slug=slug)
    use = read_use(request) or ""
    document = feeds.atom_feed(network, _newest(network, _LISTED, use), use)
    return _xml(network, document, feeds.ATOM_TYPE)


@require_safe
def cap(request: HttpRequest, slug: str, pk: UUID | None = None) -> HttpResponse:
    """One message; by default the newest that is not a test."""
    network = get_object_or_404(Network, slug=slug)
    use = read_use(request) or ""
    chosen = Bulletin.of_every_feed.filter(network=network, pk=pk) if pk else issued(network, use)
    if not (bulletin := chosen.first()):
        raise Http404("This network has issued no such message.")
    return _xml(network, feeds.cap_message(bulletin), feeds.CAP_TYPE)


@require_POST
@login_required
def test_feed(request: HttpRequest, slug: str) -> HttpResponse:
    network = managed_network(request, slug)
    _TESTS.spend(network.pk)
    Bulletin.objects.create(network=network, kind=Kind.TEST)
    messages.success(
        request,
        _("A message marked as a test is now in the feed of %(network)s.")
        % {"network": network.name},
    )
    return redirect("feeds")
