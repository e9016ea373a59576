"""The public sources of orbits, biases, ionosphere maps and Kp, for a network that asks."""

from portal.harvest import days
from portal.harvest.archives.catalogue import presets
from portal.harvest.feeds import server_of
from portal.harvest.models import Source
from portal.stations.models import Network


def add_preset_sources(network: Network, keys: list[str]) -> None:
    """Enables these series, to be tried in this order. One that the network has stays as it is."""
    present = set(network.sources.values_list("preset", flat=True))
    sources = [
        Source(network=network, name=key, preset=key, enabled=True, priority=110 + 10 * place)
        for place, key in enumerate(keys)
        if key not in present
    ]
    for source in sources:
        source.follow_preset()
    Source.objects.bulk_create(sources, ignore_conflicts=True)


def missing_support_presets(network: Network) -> list[str]:
    """Those that the network lacks, but none of a product whose sources were all disabled."""
    if network.simulated:
        return []
    sources = list(network.sources.all())
    unwanted = {s.product for s in sources} - {s.product for s in sources if s.enabled}
    unwanted.add(Source.Product.OBSERVATIONS)
    present = {source.preset for source in sources}
    return [k for k, p in presets().items() if p.product not in unwanted and k not in present]


def support_hosts(network: Network) -> list[str]:
    """The servers that `add_support_sources` would have the portal contact."""
    return sorted({server_of(presets()[key].url)[1] for key in missing_support_presets(network)})


def add_support_sources(network: Network) -> None:
    """Enables the catalogue's support series that the network lacks, behind its own."""
    missing = set(missing_support_presets(network))
    present = set(network.sources.values_list("preset", flat=True))
    # With the present ones counted in, each new one falls into its place in the catalogue's order.
    keys = [k for k, p in presets().items() if p.product != Source.Product.OBSERVATIONS]
    add_preset_sources(network, [key for key in keys if key in missing | present])
    days.look_again(network.pk)


def lacks_orbit_source(network: Network) -> bool:
    """Whether nothing is set to fetch the orbits that its observations need."""
    products = Source.Product.NAVIGATION, Source.Product.ORBITS
    return not network.simulated and not any(
        source.product in products and (source.network_id == network.pk or source.is_shared)
        for source in Source.objects.filter(enabled=True, network__simulated=False)
    )
