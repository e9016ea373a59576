"""Tells managers, once, of a station that slips or loses lock under a calm sky too."""

from django.db import transaction
from django.utils.translation import gettext as _

from portal.evidence.models import Restless
from portal.stations.mails import mail_managers
from portal.stations.models import Network


@transaction.atomic
def report_restless(network: Network) -> None:
    """Rows change only once the mail has gone, so a mail that fails is sent the next time."""
    untold = Restless.objects.filter(station__network=network, station__excluded=False, told=False)
    if not (rows := list(untold.select_related("station").order_by("station__code"))):
        return
    Restless.objects.filter(pk__in=[row.pk for row in rows]).update(told=True)
    mail_managers(network, lambda: _mail(network, rows))


def _mail(network: Network, rows: list[Restless]) -> tuple[str, list[str]]:
    line = _(
        "%(station)s slips or loses lock under a calm sky too, since %(day)s. Its slips and lost "
        "locks warn nobody while that lasts. Check its antenna, cable and surroundings."
    )
    lines = [line % {"station": r.station.code, "day": f"{r.since:%Y-%m-%d}"} for r in rows]
    subject = _("Stations of %(network)s: %(count)d with poor tracking")
    return subject % {"network": network.name, "count": len(rows)}, lines
