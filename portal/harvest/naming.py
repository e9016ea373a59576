"""Networks and sources, as commands name them."""

from collections.abc import Sequence

from django.db.models import Q
from django.utils.text import slugify

from portal.harvest.models import Source
from portal.ingest.receiving import default_network
from portal.stations.models import Network
from processing.errors import InputError


def named_networks(name: str | None) -> list[Network]:
    """The network of this slug or name; all of them if none is given."""
    if name is None:
        return list(Network.objects.all())
    if network := Network.objects.filter(Q(slug__iexact=name) | Q(name__iexact=name)).first():
        return [network]
    known = ", ".join(Network.objects.values_list("slug", flat=True)) or "none"
    raise InputError(f"there is no network {name!r}; the portal has {known}")


def by_product(network: Network) -> list[Source]:
    """Within a product, in the order in which they are tried."""
    return sorted(network.sources.all(), key=lambda s: Source.Product.values.index(s.product))


def named_sources(network: str | None, names: Sequence[str] = ()) -> list[Source]:
    """The sources of these names, or all. A name that several networks use needs a network."""
    sources = [source for each in named_networks(network) for source in by_product(each)]
    for name in names:
        count = sum(source.name == name for source in sources)
        if not count:
            raise InputError(f"there is no source {name!r}; see `ionowatch sources list`")
        if count > 1:
            raise InputError(f"several networks have a source {name!r}; choose with --network")
    return [source for source in sources if not names or source.name in names]


def network_to_add_to(name: str | None) -> Network:
    if name is None:
        if Network.objects.filter(simulated=False).count() > 1:
            raise InputError("the portal has several networks; choose one with --network")
        return default_network()
    try:
        return named_networks(name)[0]
    except InputError:
        if not (slug := slugify(name)[:50]):
            raise
        return Network.objects.get_or_create(slug=slug, defaults={"name": name[:100]})[0]
