"""What every reply about a product shares: which one answers, how it is described, and caching."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, TypeVar

from django.conf import settings
from django.http import HttpResponseBase
from django.utils.cache import get_conditional_response, patch_cache_control, patch_vary_headers

from portal.core import clock, languages
from portal.core.parameters import AnyRequest
from portal.products.models import Product
from portal.products.situation import data_age_s, hourly_product, newest_product, product_at
from portal.stations.models import Network

# A late file can still change a finished hour, so it is not cached for ever.
_FINISHED_MAX_AGE_S = 600

Reply = TypeVar("Reply", bound=HttpResponseBase)


def chosen_product(network: Network | None, time: datetime | None) -> Product | None:
    """That of the clock hour which holds the time; with none, the current one unless stale."""
    if network is None:
        return None
    return hourly_product(network, time) if time else product_at(network, clock.now())


def describe(
    network: Network | None, product: Product | None, time: datetime | None
) -> dict[str, Any]:
    described: dict[str, Any] = {
        "network": network.slug if network else None,
        "simulated": bool(network and network.simulated),
        "status": "ok" if product else "unknown",
        **{name: getattr(product, name, None) for name in ("start", "end", "data_end", "rolling")},
        "data_age_s": round(data_age_s(product, time)) if product else None,
        "settings": product.settings if product else None,
    }
    if product is None:
        newest = newest_product(network) if network else None
        described["newest_hour"] = newest.start if newest else None
    return described


def cached(
    request: AnyRequest, product: Product | None, reply: Callable[[], HttpResponseBase]
) -> HttpResponseBase:
    """The reply, which for a finished hour may be kept, and is 304 if the client has it."""
    if product is None or not _may_keep(request, product.end):
        return with_lifetime(request, None, reply())
    tag = f'"{product.pk}-{product.built_at.timestamp()}-{languages.current()}"'
    response = get_conditional_response(getattr(request, "_request", request), etag=tag) or reply()
    response["ETag"] = tag
    return with_lifetime(request, product.end, response)


def with_lifetime(request: AnyRequest, end: datetime | None, response: Reply) -> Reply:
    """Says whether a reply may be kept. `end` is that of its hour, or None if it has no data."""
    if end and _may_keep(request, end):
        patch_cache_control(response, public=True, max_age=_FINISHED_MAX_AGE_S)
        patch_vary_headers(response, ["Accept"])
    else:
        patch_cache_control(response, no_cache=True)
    return response


def _may_keep(request: AnyRequest, end: datetime) -> bool:
    renderer = getattr(request, "accepted_renderer", None)
    is_page = getattr(renderer, "media_type", "") == "text/html"  # which shows who is logged in
    return not is_page and end <= clock.now() - timedelta(seconds=settings.STALE_AFTER_S)
