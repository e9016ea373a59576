"""Finished hours are recorded, the record is learned from, and morning messages go out."""

from typing import Any

from django.dispatch import receiver

from alerts.planner import archive, conditions, mornings
from alerts.planner.models import NetworkModel
from portal.core import clock
from portal.core.jobs import STAGE_EXTRAS, job
from portal.core.models import Queue
from portal.products.models import Product
from portal.products.signals import product_built
from portal.stations.models import Network

_SETTLE_S = 20  # for the hour's evidence, and the other stations' files
_FIRST_FIT_S = 300
_REFIT_S = 6 * 3600


@job("planner.record", stage=STAGE_EXTRAS + 6)
def record(network_id: int) -> None:
    network = Network.objects.filter(pk=network_id).first()
    if network and archive.record_hours(network):
        record.request(network_id, queue=Queue.BULK)  # the older hours, if any are left
        has_model = NetworkModel.objects.filter(network=network).exists()
        learn.request(network_id, delay_s=_REFIT_S if has_model else _FIRST_FIT_S)


@job("planner.learn", queue=Queue.BULK, stage=STAGE_EXTRAS + 7)
def learn(network_id: int) -> None:
    if (network := Network.objects.filter(pk=network_id).first()) and not archive.learn(network):
        learn.request(network_id)


@job("planner.follow_clock", every_s=300)
def follow_clock() -> None:
    """An hour also ends without a new build, and an archive may be older than the planner."""
    record.request_each(Network.objects.values_list("pk"), queue=Queue.BULK)
    send_morning.request_each([watch_id] for watch_id in mornings.due())


@job("planner.note_conditions", every_s=600)
def note_conditions() -> None:
    conditions.note_conditions()


@job("planner.send_morning")
def send_morning(watch_id: int) -> None:
    mornings.send(watch_id)


@receiver(product_built)
def _follow_product(product: Product, **_: Any) -> None:
    if not product.rolling and product.end <= (now := clock.now()):
        queue = Queue.DEFAULT if now - product.end < clock.DAY else Queue.BULK
        record.request(product.network_id, queue=queue, delay_s=_SETTLE_S)
