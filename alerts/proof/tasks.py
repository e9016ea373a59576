"""A day with new maps has its verdicts checked, once all more urgent work is done."""

from datetime import datetime
from typing import Any

from django.dispatch import receiver

from alerts.proof import checking
from alerts.proof.models import CheckedDay
from portal.core import clock
from portal.core.jobs import STAGE_EXTRAS, job
from portal.core.models import Queue
from portal.products.models import Product
from portal.products.signals import product_built
from portal.stations.models import Network, Station

_SETTLE_S = 60
# RTKLIB starts again from midnight each time, so a day that is still growing is checked seldom.
_GROWING_DAY_S = 4 * 3600


@job("proof.check_network", queue=Queue.BULK, stage=STAGE_EXTRAS + 6)
def check_network(network_id: int, day: str) -> None:
    if network := Network.objects.filter(pk=network_id).first():
        start = datetime.fromisoformat(day)
        check_station.request_each((pk, day) for pk in checking.stations_to_check(network, start))


@job("proof.check_station", queue=Queue.BULK, stage=STAGE_EXTRAS + 7)
def check_station(station_id: int, day: str) -> None:
    if station := Station.objects.select_related("network").filter(pk=station_id).first():
        checking.check_day(station, datetime.fromisoformat(day))


@receiver(product_built)
def _follow_product(product: Product, **_: Any) -> None:
    if not product.rolling:
        day = clock.day_of(product.start)
        checked = CheckedDay.objects.filter(station__network=product.network_id, day=day)
        seldom = day + clock.DAY > clock.now() and checked.exists()
        delay_s = _GROWING_DAY_S if seldom else _SETTLE_S
        check_network.request(product.network_id, day.isoformat(), delay_s=delay_s)
