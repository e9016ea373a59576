"""Builds a network's product of one hour: here and now, or for a large one through a draft."""

from datetime import datetime

from portal.core import clock
from portal.core.jobs import queue_for, requesting_transaction
from portal.core.locks import lock_until_commit
from portal.core.models import Queue
from portal.products import drafts, publishing
from portal.products.inputs import Order, load_input, rolling_order
from portal.products.models import StationHour
from portal.products.points import first_time
from portal.products.shares import SHARES
from portal.products.situation import hourly_product
from portal.stations.models import Network

# With fewer stations a whole build takes about as long as waking other workers would.
SHARED_FROM_STATIONS = 100


def build_hour(network: Network, hour: datetime) -> None:
    dropped_before, end = network.points_dropped_before, hour + clock.HOUR
    if dropped_before and hour < dropped_before and hourly_product(network, hour):
        return  # it was made from more points than are left
    stations = StationHour.objects.filter(station__network=network, hour=hour)
    with requesting_transaction():
        drafts.under_way(network, hour).delete()
        if not first_time(network, hour, end):
            publishing.withdraw(network, Order(hour))
        # History's many hours keep every worker busy as it is.
        elif queue_for(end) == Queue.LIVE and stations.count() >= SHARED_FROM_STATIONS:
            drafts.begin(network, Order(hour), Queue.DEFAULT)
        else:
            _build(network, Order(hour))


def build_rolling(network: Network, live: bool) -> None:
    with requesting_transaction():
        lock_until_commit("rolling", network.pk)
        drafts.under_way(network, None).delete()
        if not (order := rolling_order(network, live)):
            network.products.filter(rolling=True).delete()
        elif len(order.fresh()) >= SHARED_FROM_STATIONS:
            drafts.begin(network, order, Queue.LIVE)
        else:
            _build(network, order)


def _build(network: Network, order: Order) -> None:
    if not (given := load_input(network, order)):
        publishing.withdraw(network, order)
        return
    made = [share.make(network, given) for share in SHARES.values()]
    publishing.publish(network, order, {k: v for parts in made for k, v in parts.items()})
