"""A built hour is scored once the urgent work is done, and a scored hour renews the sum."""

from typing import Any

from django.db.models.signals import post_delete
from django.dispatch import receiver

from portal.core import clock
from portal.core.jobs import STAGE_EXTRAS, job
from portal.core.models import Queue
from portal.ingest.models import Dataset
from portal.ingest.signals import dataset_changed
from portal.products.models import Product
from portal.products.signals import product_built
from portal.skill import refitting, scoring
from portal.skill.models import NetworkScore
from portal.stations.models import Network
from processing.formats.geomagnetic import GeomagneticIndices
from processing.geometry.timescale import DAY_S, HOUR_S

# While files keep coming, an hour is built again and again. Scoring each version would be waste.
_SETTLE_S = 60
# The sum goes ahead of the scoring, so that a long history shows its score as it grows.
_SUM_EVERY_S = 20


@job("skill.score_hour", queue=Queue.BULK, stage=STAGE_EXTRAS + 5)
def score_hour(product_id: int) -> None:
    if product := Product.objects.select_related("network").filter(pk=product_id).first():
        scoring.score_hour(product)
        summarise.request(product.network_id, delay_s=_SUM_EVERY_S)
        refit.request(product.network_id, delay_s=DAY_S)  # requests merge, so it runs once a day


@job("skill.summarise", queue=Queue.BULK, stage=STAGE_EXTRAS + 4)
def summarise(network_id: int) -> None:
    if network := Network.objects.filter(pk=network_id).first():
        scoring.summarise(network)


@job("skill.refit", queue=Queue.BULK, stage=STAGE_EXTRAS + 6)
def refit(network_id: int) -> None:
    if network := Network.objects.filter(pk=network_id).first():
        refitting.refit_network(network)


@receiver(product_built)
def _follow_product(product: Product, **_: Any) -> None:
    if not product.rolling:
        unfinished_s = min(max((product.end - clock.now()).total_seconds(), 0), HOUR_S)
        score_hour.request(product.pk, delay_s=unfinished_s + _SETTLE_S)


@receiver(post_delete, sender=Product)
def _forget_product(instance: Product, **_: Any) -> None:
    if not instance.rolling:
        summarise.request(instance.network_id, delay_s=_SETTLE_S)


@receiver(dataset_changed)
def _follow_kp(dataset: Dataset, **_: Any) -> None:
    if dataset.kind == GeomagneticIndices.kind:
        scored = NetworkScore.objects.filter(network__simulated=False)
        summarise.request_each(scored.values_list("network"), delay_s=_SETTLE_S)
