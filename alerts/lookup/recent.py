"""The networks and products that answer, as they were within the last second."""

from collections.abc import Iterable
from datetime import datetime
from functools import partial

from django.db.models.signals import post_delete, post_save

from alerts.lookup.places import Source
from portal.core import clock
from portal.core.memo import Memo
from portal.core.parameters import AnyRequest
from portal.products.layers import model_of
from portal.products.situation import product_among, recent_products_near
from portal.skill.choice import default_method
from portal.skill.models import NetworkScore
from portal.stations.models import Network
from portal.stations.selection import candidate_networks

_networks: Memo[list[Network]] = Memo()
_methods: Memo[str] = Memo()


def recent_networks(request: AnyRequest) -> list[Network]:
    """As `candidate_networks`."""
    return list(
        _networks.committed(request.GET.get("network"), lambda: candidate_networks(request))
    )


def recent_sources_at(
    networks: Iterable[Network], time: datetime, method: str | None
) -> list[Source]:
    """As `places.sources_at`."""
    sources = []
    for network in networks:
        chosen = method or _methods.get(network.pk, partial(default_method, network))
        near = recent_products_near(network.pk, clock.hour_of(time))
        product = product_among(near, time, ahead=chosen == "forecast")
        if product and (model := model_of(product, chosen)):
            sources.append(Source(network, chosen, product, model))
    return sources


post_save.connect(_networks.clear, Network)
post_delete.connect(_networks.clear, Network)
post_save.connect(_methods.clear, NetworkScore)
