"""Tells managers, once, when stations go silent and when they are back."""

from typing import Any

from django.conf import settings
from django.core.mail import send_mail
from django.db import transaction
from django.urls import reverse

from portal.administration.health import with_data_end
from portal.administration.models import Silence
from portal.core import clock
from portal.stations.models import Network


def report_silence(network: Network) -> None:
    """Rows change only once the mail has gone, so a mail that fails is sent the next time."""
    limit = network.silent_after_h * clock.HOUR
    told = set(Silence.objects.filter(station__network=network).values_list("station", flat=True))
    stations = [s for s in with_data_end(network.stations.filter(excluded=False)) if s.data_end]
    silent = [s for s in stations if clock.now() - s.data_end > limit]
    gone = [s for s in silent if s.pk not in told and _was_current(s, network)]
    back = [s for s in stations if s.pk in told and s not in silent]
    if not (gone or back):
        return
    lines = [f"{s.code} is silent: no values since {s.data_end:%Y-%m-%d %H:%M} UTC." for s in gone]
    lines += [f"{station.code} is back." for station in back]
    lines += ["", settings.SITE_URL + reverse("manage-health", args=[network.slug])]
    counts = [f"{len(group)} {word}" for group, word in ((gone, "silent"), (back, "back")) if group]
    subject = " ".join(f"Stations of {network.name}: {', '.join(counts)}".split())
    with transaction.atomic():
        Silence.objects.filter(station__in=back).delete()
        Silence.objects.bulk_create(Silence(station=s, since=s.data_end) for s in gone)
        for address in network.manager_addresses():
            send_mail(subject, "\n".join(lines), None, [address])


def _was_current(station: Any, network: Network) -> bool:
    """Old files that were imported do not make a station that has gone silent."""
    until = station.data_end + network.silent_after_h * clock.HOUR
    return station.datasets.filter(
        end__gte=station.data_end - clock.HOUR, file__received_at__lt=until
    ).exists()
