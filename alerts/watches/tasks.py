"""Live data moves watches and feeds; what they raise is then sent from another queue."""

from datetime import timedelta
from typing import Any

from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils import timezone

from alerts.accounts.models import ConfirmedAddress
from alerts.watches import bulletins, delivery, evaluation
from alerts.watches.models import Alert, Bulletin, Channel, LevelChange, LiveNetwork
from portal.core import clock, rows
from portal.core.jobs import STAGE_ALERTS, STAGE_MESSAGES, job
from portal.core.models import Queue
from portal.evidence.signals import evidence_changed
from portal.products.models import Product
from portal.products.pacing import is_large
from portal.products.signals import product_built
from portal.rtk.models import Baseline
from portal.rtk.signals import baseline_updated
from portal.stations.models import Network

CHANGES_KEPT = timedelta(days=30)
ALERTS_KEPT = timedelta(days=366)

_GATHER_S = 30  # in a large network some station's evidence is always new


# Not in the live queue, whose own worker must never wait for somebody's server.
@job("watches.deliver", queue=Queue.DEFAULT, stage=STAGE_MESSAGES)
def deliver(channel_id: int) -> None:
    delivery.send_waiting(channel_id)


@job("watches.dispatch", queue=Queue.LIVE, stage=STAGE_MESSAGES, every_s=10)
def dispatch() -> None:
    """Asks for a turn for each channel with a message that is new or due for another try."""
    due = delivery.pending().filter(due_at__lte=timezone.now()).order_by()
    deliver.request_each(due.values_list("channel").distinct())


def _live_networks() -> set[int]:
    return set(LiveNetwork.objects.values_list("network", flat=True))


@job("watches.evaluate_places", queue=Queue.LIVE, stage=STAGE_ALERTS)
def evaluate_places(network_id: int) -> None:
    evaluation.evaluate_places(evaluation.running_watches(), {network_id, *_live_networks()})
    dispatch()


@job("watches.follow_sky", queue=Queue.LIVE, stage=STAGE_ALERTS, every_s=300)
def follow_sky() -> None:
    """Between two hourly files the satellites move, and with them what the lookup says."""
    fresh = Product.objects.filter(network__in=_live_networks(), fresh_until__gte=clock.now())
    if product := fresh.first():
        evaluate_places.request(product.network_id)


@job("watches.evaluate_watch", stage=STAGE_MESSAGES)
def evaluate_watch(watch_id: int) -> None:
    """A place that is watched from the middle of a storm need not wait for the next data."""
    evaluation.evaluate_places(evaluation.running_watches().filter(pk=watch_id), _live_networks())
    dispatch()


@job("watches.evaluate_baseline", queue=Queue.LIVE, stage=STAGE_ALERTS)
def evaluate_baseline(baseline_id: int) -> None:
    if baseline := Baseline.objects.filter(pk=baseline_id, network__simulated=False).first():
        evaluation.evaluate_baseline(baseline)
        dispatch()


@job("watches.publish", queue=Queue.LIVE, stage=STAGE_ALERTS)
def publish(network_id: int) -> None:
    if product := Product.objects.filter(network=network_id, rolling=True).first():
        bulletins.follow_product(product)


# It draws a ground map, which must not hold up the warning of a place.
@job("watches.publish_uses", queue=Queue.DEFAULT, stage=STAGE_ALERTS)
def publish_uses(network_id: int) -> None:
    if network := Network.objects.filter(pk=network_id).first():
        bulletins.follow_uses(network)


# After the stages that make maps, so data that is already here is not reported as lost.
@job("watches.follow_clock", queue=Queue.LIVE, stage=STAGE_ALERTS + 1, every_s=60)
def follow_clock() -> None:
    evaluation.follow_clock()
    bulletins.follow_clock()
    dispatch()


@job("watches.tidy", every_s=3600)
def tidy() -> None:
    now = timezone.now()
    LevelChange.objects.filter(time__lt=now - CHANGES_KEPT).delete()
    Alert.objects.filter(created_at__lt=now - ALERTS_KEPT).delete()
    Bulletin.of_every_feed.filter(created_at__lt=now - ALERTS_KEPT).delete()


@receiver(product_built)
def _follow_product(product: Product, live: bool, **_: Any) -> None:
    if not product.rolling:
        return
    network = product.network
    if live or network.simulated:  # a simulated network's feed is marked as an exercise
        publish.request(network.pk)
        publish_uses.request(network.pk)
    if live and not network.simulated:
        LiveNetwork.objects.get_or_create(network=network)
        evaluate_places.request(network.pk)
    else:
        LiveNetwork.objects.filter(network=network).delete()


@receiver(evidence_changed)
def _follow_evidence(network: Network, live: bool, **_: Any) -> None:
    """Baselines, and lost locks that leave no RTECI, change verdicts while the map stands still."""
    is_live = live and bool(rows.select(LiveNetwork, "WHERE network_id = %s", [network.pk]))
    if is_live or (live and network.simulated):
        delay_s = _gather_s(network)
        publish.request(network.pk, delay_s=delay_s)
        publish_uses.request(network.pk, delay_s=delay_s)
        if is_live:
            evaluate_places.request(network.pk, delay_s=delay_s)


def _gather_s(network: Network) -> float:
    return _GATHER_S if is_large(network) else 0


@receiver(baseline_updated)
def _follow_baseline(baseline: Baseline, live: bool, **_: Any) -> None:
    if live and baseline.watches.exists():
        evaluate_baseline.request(baseline.pk)


@receiver(post_save, sender=ConfirmedAddress)
def _offer_mail(instance: ConfirmedAddress, created: bool, **_: Any) -> None:
    if created:
        Channel.objects.get_or_create(user=instance.user, kind=Channel.Kind.EMAIL)
