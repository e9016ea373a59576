"""The watches of a replay, so that an operator sees its alerts without setting anything up."""

from collections.abc import Sequence

from django.conf import settings
from django.contrib.auth.models import User

from alerts.accounts.addresses import confirm, confirmed_address
from alerts.watches.models import Alert, LevelChange, Watch, WatchState
from processing.site import Site

_ADDRESS = "operator@replay.invalid"


def start_afresh(user: User, sites: Sequence[Site]) -> None:
    """Forgets the last replay's alerts, and watches the stations' places. Other watches stay."""
    for model in (Alert, LevelChange, WatchState):
        model.objects.all().delete()
    if not confirmed_address(user):
        confirm(user, _ADDRESS)
    placed = [(site.code, site.geodetic) for site in sites if site.geodetic]
    # Half of the user's share is left for places of their own.
    for code, (lat_deg, lon_deg, _) in placed[: settings.WATCHES_PER_USER // 2]:
        if not user.watches.filter(name=code).exists():
            watch = Watch(user=user, name=code, lat=round(lat_deg, 4), lon=round(lon_deg, 4))
            watch.save()
            watch.channels.set(user.channels.all())
