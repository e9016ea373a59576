"""What a push message says. Warnings have the words of every other channel."""

from typing import Any

from django.conf import settings
from django.urls import reverse
from django.utils.translation import gettext as _

from alerts.lookup.uses import USE_NAMES
from alerts.watches import wording
from alerts.watches.models import Alert, Watch
from alerts.watches.tracking import Kind
from portal.branding.models import Branding
from portal.core import clock
from portal.stations.models import Network
from processing.levels import Level

_LONGEST_TEXT = 700  # characters, of up to 4 bytes: a whole message must fit in 4096


def caveat(watch: Watch) -> str:
    """Why this watch cannot warn just now, if so. Silence must never pass for calm."""
    if settings.REPLAY_CLOCK:
        return _("This is a replay of past data, so no message is sent.")
    kinds = set(Network.objects.values_list("simulated", flat=True))
    if kinds == {True}:
        return _("This portal has only simulated data, which sends no warnings.")
    state = getattr(watch, "state", None)
    if state is None and not watch.alerts.exists():
        return _("A first message should arrive within a minute.")  # no worker has looked yet
    if state is None or state.level_at(clock.now()) == Level.UNKNOWN:
        return _("No live data covers this place now, so it cannot warn you until some does.")
    return ""


def message(alert: Alert) -> dict[str, Any]:
    """What the service worker shows. It adds no words of its own."""
    branding, is_welcome = Branding.current(), alert.kind == Kind.TEST
    title, text = wording.title(alert), wording.text(alert)
    if is_welcome and alert.watch:
        names = {"place": alert.name, "use": USE_NAMES[alert.use]}
        title = _("%(place)s: warnings for %(use)s are on") % names
        text = caveat(alert.watch) or _(
            "You will be told when a disturbance starts, gets worse or ends, and when data stops."
        )
    return {
        "title": title,
        "body": text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…",
        "url": wording.link(alert).removeprefix(settings.SITE_URL),
        "icon": f"{reverse('icon', args=[192])}?v={branding.logo_digest}",
        "stop": _("Stop warnings"),
        "watch": alert.watch_id,
        "kind": alert.kind,
        "level": Level(alert.level).label,
        "time_ms": round(alert.created_at.timestamp() * 1000),
    }
