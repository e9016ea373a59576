"""Tells managers, once, when a source or stream delivers data of no use, and when that ends."""

from collections import defaultdict

from django.apps import apps
from django.conf import settings
from django.core.mail import send_mail
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext

from portal.harvest.feeds import Feed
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
        _mail(network, feeds)
        for feed in feeds:
            feed.note(unusable_told=bool(feed.unusable_cause))


def _mail(network: Network, feeds: list[Feed]) -> None:
    unusable = gettext("%(name)s delivers data, but no values come of it. %(cause)s")
    mended = gettext("%(name)s gives values again.")
    lines = [
        (unusable if feed.unusable_cause else mended)
        % {"name": feed.name, "cause": feed.unusable_cause}
        for feed in feeds
    ]
    lines += ["", settings.SITE_URL + reverse("manage-health", args=[network.slug])]
    if any(feed.unusable_cause for feed in feeds):
        subject = gettext("%(network)s: data arrives that cannot be used")
    else:
        subject = gettext("%(network)s: its data can be used again")
    subject = " ".join((subject % {"network": network.name}).split())
    for address in network.manager_addresses():
        send_mail(subject, "\n".join(lines), None, [address])
