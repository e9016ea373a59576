"""Tells managers, once, when stations go silent and when they are back."""

from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.administration.health import with_data_end
from portal.administration.models import Silence
from portal.core import clock
from portal.stations.mails import mail_managers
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
    with transaction.atomic():
        Silence.objects.filter(station__in=back).delete()
        Silence.objects.bulk_create(Silence(station=s, since=s.data_end) for s in gone)
        mail_managers(network, lambda: _mail(network, gone, back))


def _mail(network: Network, gone: list[Any], back: list[Any]) -> tuple[str, list[str]]:
    silent = _("%(station)s is silent: no values since %(time)s UTC.")
    lines = [silent % {"station": s.code, "time": f"{s.data_end:%Y-%m-%d %H:%M}"} for s in gone]
    lines += [_("%(station)s is back.") % {"station": station.code} for station in back]
    groups = [
        (ngettext("%(count)d silent", "%(count)d silent", len(gone)), gone),
        (ngettext("%(count)d back", "%(count)d back", len(back)), back),
    ]
    counts = ", ".join(text % {"count": len(group)} for text, group in groups if group)
    return _("Stations of %(network)s: %(counts)s") % {
        "network": network.name,
        "counts": counts,
    }, lines


def _was_current(station: Any, network: Network) -> bool:
    """Old files that were imported do not make a station that has gone silent."""
    until = station.data_end + network.silent_after_h * clock.HOUR
    return station.datasets.filter(
        end__gte=station.data_end - clock.HOUR, file__received_at__lt=until
    ).exists()
