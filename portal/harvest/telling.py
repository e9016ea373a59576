"""Tells managers, once, when a source or stream delivers data of no use, and when that ends."""

from collections import defaultdict
from functools import partial

from django.apps import apps
from django.db.models import Q
from django.utils.translation import gettext

from portal.harvest.feeds import Feed
from portal.stations.mails import mail_managers
from portal.stations.models import Network


def report_unusable() -> None:
    """One mail a network. Rows change only once it has gone, so one that fails is sent again."""
    is_sound = Q(unusable_cause="")
    is_news = (~is_sound & Q(unusable_told=False)) | (is_sound & Q(unusable_told=True))
    by_network: dict[Network, list[Feed]] = defaultdict(list)
    for model in apps.get_models():
        if issubclass(model, Feed):
            for feed in model._default_manager.filter(is_news, enabled=True):
                by_network[feed.network].append(feed)
    for network, feeds in by_network.items():
        mail_managers(network, partial(_mail, network, feeds))
        for feed in feeds:
            feed.note(unusable_told=bool(feed.unusable_cause))


def _mail(network: Network, feeds: list[Feed]) -> tuple[str, list[str]]:
    unusable = gettext("%(name)s delivers data, but no values come of it. %(cause)s")
    mended = gettext("%(name)s gives values again.")
    lines = [
        (unusable if feed.unusable_cause else mended)
        % {"name": feed.name, "cause": gettext(feed.unusable_cause)}
        for feed in feeds
    ]
    if any(feed.unusable_cause for feed in feeds):
        subject = gettext("%(network)s: data arrives that cannot be used")
    else:
        subject = gettext("%(network)s: its data can be used again")
    return subject % {"network": network.name}, lines
