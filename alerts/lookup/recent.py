"""The networks and products that answer, as they were within the last second."""

from collections.abc import Iterable
from datetime import datetime
from functools import partial

from django.db.models.signals import post_delete, post_save

from alerts.lookup.places import Source, sources_at
from portal.core.memo import Memo
from portal.core.parameters import AnyRequest
from portal.products.layers import model_of
from portal.products.models import Product
from portal.skill.models import NetworkScore
from portal.stations.models import Network
from portal.stations.selection import candidate_networks

_networks: Memo[list[Network]] = Memo()
_sources: Memo[list[tuple[str, Product]]] = Memo()


def recent_networks(request: AnyRequest) -> list[Network]:
    """As `candidate_networks`."""
    return list(
        _networks.committed(request.GET.get("network"), lambda: candidate_networks(request))
    )


def recent_sources_at(
    networks: Iterable[Network], time: datetime, method: str | None
) -> list[Source]:
    """As `sources_at`."""
    second = time.replace(microsecond=0)

    def find(network: Network) -> list[tuple[str, Product]]:
        return [(each.method, each.product) for each in sources_at([network], time, method)]

    return [
        Source(network, chosen, product, model)
        for network in networks
        for chosen, product in _sources.get((network.pk, second, method), partial(find, network))
        if (model := model_of(product, chosen))
    ]


for _signal in (post_save, post_delete):
    _signal.connect(_networks.clear, Network)
    _signal.connect(_sources.clear, Product)
post_save.connect(_sources.clear, NetworkScore)
