"""What an alert says, to people and to programs."""

from typing import Any
from urllib.parse import urlencode

from django.conf import settings
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from alerts.accounts.links import site_link
from alerts.lookup import use_wording
from alerts.lookup.uses import IN_SENTENCES
from alerts.watches.arrivals import arrival_of
from alerts.watches.models import Alert, Bulletin
from alerts.watches.stored_verdicts import restored
from alerts.watches.tracking import Kind
from alerts.watches.validators import one_line
from portal.branding.models import portal_name
from portal.core import clock
from portal.core.templatetags.ionowatch import level_name
from portal.structures import wording as structures
from portal.structures.moving import arrival_row
from processing.levels import Level

PAYLOAD_VERSION = 1
PLAN = "plan"  # the kind of a morning message, which brings its own words in `verdict`

CONSEQUENCES = {
    Level.QUIET: gettext_lazy("No disturbance is measured"),
    Level.MODERATE: gettext_lazy("RTK may be slow to fix"),
    Level.HIGH: gettext_lazy("RTK fixes may fail"),
    Level.UNKNOWN: gettext_lazy("Do not assume that it is quiet"),
}
ADVICE = {
    Level.MODERATE: gettext_lazy("Observe for longer, and check your fixes against a known point."),
    Level.HIGH: gettext_lazy(
        "Put off precise work if you can, or check every fix against a known point."
    ),
}
TEST_NOTE = gettext_lazy("This is a test. It says nothing about the ionosphere.")


def headline(message: Alert | Bulletin, name: str) -> str:
    """One line with the consequence before the level, as a phone's lock screen shows it."""
    level = Level(message.level)
    consequence = use_wording.CONSEQUENCES.get((message.use, level), CONSEQUENCES[level])
    now = f"{consequence} ({level_name(level.label)})"
    if level == Level.QUIET and message.warning_open:
        now = _("Quiet for now, but no all-clear yet")
    clear = _("All clear") if level == Level.QUIET else _("No longer high, but still moderate")
    if message.use and level == Level.QUIET:
        clear = _("All clear for %(use)s") % {"use": IN_SENTENCES[message.use]}
    said = {"name": name, "now": now}
    texts: dict[str, str] = {
        Kind.ESCALATION: _("%(name)s: Getting worse. %(now)s") % said,
        Kind.ALL_CLEAR: f"{name}: {clear}",
        Kind.COVERAGE_LOST: _("%(name)s: No coverage, so no warnings") % said,
        Kind.COVERAGE_REGAINED: _("%(name)s: Coverage is back. %(now)s") % said,
    }
    if message.kind == Kind.TEST:
        texts[Kind.TEST] = _("Test message from %(portal)s") % {"portal": portal_name()}
    if isinstance(message, Alert) and (arrival := arrival_of(message.verdict)):
        named = {"name": name, "what": structures.NAMES[arrival.mover.shape]}
        texts[Kind.ARRIVAL] = _("%(name)s: %(what)s on the way") % named
    mark = _("REPLAY") + ": " if settings.REPLAY_CLOCK else ""
    return one_line(mark + texts.get(message.kind, f"{name}: {now}"))


def explanation(message: Alert | Bulletin) -> str:
    level = Level(message.level)
    if message.kind == Kind.TEST:
        return str(TEST_NOTE)
    if isinstance(message, Alert) and (arrival := arrival_of(message.verdict)):
        parts = [structures.timetable(arrival), str(structures.CONSEQUENCES[arrival.mover.shape])]
        parts.append(structures.motion(arrival.mover))
    elif message.use:
        parts = _for_use(message, level)
    elif message.kind == Kind.COVERAGE_LOST:
        parts = [_("No recent data gives a level here."), f"{CONSEQUENCES[level]}."]
    elif message.kind == Kind.ALL_CLEAR and level == Level.QUIET:
        parts = [_("The ionosphere has been quiet for an hour and a half.")]
    elif message.kind == Kind.ALL_CLEAR:
        parts = [_("The ionosphere has been below high for an hour and a half.")]
        parts.append(f"{CONSEQUENCES[level]}.")
    elif level == Level.QUIET:
        parts = [_("The ionosphere is quiet.")]
    else:
        state = _("The ionosphere's disturbance is %(level)s.") % {"level": level_name(level.label)}
        parts = [state, str(ADVICE[level])]
    if message.warning_open and level <= Level.QUIET:
        parts.append(_("The earlier warning stands until an all-clear is sent."))
    if message.data_end:
        time = f"{message.data_end:%Y-%m-%d %H:%M}"
        parts.append(_("The newest data is from %(time)s UTC.") % {"time": time})
    return " ".join(parts)


def _for_use(message: Alert | Bulletin, level: Level) -> list[str]:
    use = {"use": IN_SENTENCES[message.use]}
    if level == Level.UNKNOWN:
        return [
            _("No recent data gives a verdict for %(use)s here.") % use,
            f"{CONSEQUENCES[level]}.",
        ]
    parts = []
    if message.kind == Kind.ALL_CLEAR and level == Level.QUIET:
        parts.append(_("Conditions for %(use)s have been quiet for an hour and a half.") % use)
    elif message.kind == Kind.ALL_CLEAR:
        parts.append(_("Conditions for %(use)s have been below high for an hour and a half.") % use)
    if isinstance(message, Alert) and (verdict := restored(message.use, level, message.verdict)):
        return [*parts, use_wording.summary(verdict), *use_wording.advice(verdict)]
    return [*parts, f"{use_wording.CONSEQUENCES[message.use, level]}."]


def instruction(bulletin: Bulletin) -> str | None:
    """What anyone in a warned area can do; the lookup has figures for a place."""
    if bulletin.level <= Level.QUIET:
        return None
    return {
        "rtk": _("Stay close to the base, and check your fixes against a known point."),
        "ppp": _(
            "Raise the geometry-free slip threshold, log for longer, or repeat the work later."
        ),
        "dgps": _("Use a near reference station, and keep the corrections fresh."),
        "single": _("Use a second frequency if you can, and trust the height least."),
    }.get(bulletin.use, str(ADVICE[Level(bulletin.level)]))


def title(alert: Alert) -> str:
    if alert.kind == PLAN:
        return one_line((_("REPLAY") + ": ") * bool(settings.REPLAY_CLOCK) + alert.verdict["title"])
    return headline(alert, alert.name)


def text(alert: Alert) -> str:
    if alert.kind == PLAN:
        return alert.verdict["text"]
    satellites = _("Disturbed satellites: %(names)s.") % {"names": ", ".join(alert.satellites)}
    return explanation(alert) + (f" {satellites}" if alert.satellites else "")


def link(alert: Alert) -> str:
    """The page that shows how things stand now."""
    if alert.kind == PLAN:
        return alert.verdict["url"]
    if alert.baseline:
        return site_link("baseline", alert.baseline)
    if alert.lat is None:
        return site_link("watches")
    query = {"lat": alert.lat, "lon": alert.lon, "use": alert.use or None}
    if alert.use and (watch := alert.watch):
        query |= {"base_km": watch.base_km, "correction_age_s": watch.correction_age_s}
    given = {name: value for name, value in query.items() if value is not None}
    return f"{site_link('lookup')}?{urlencode(given)}"


def payload(alert: Alert) -> dict[str, Any]:
    """A webhook's body, in the shape that Standard Webhooks recommends."""
    is_plan = alert.kind == PLAN
    verdict = None if is_plan else restored(alert.use, Level(alert.level), alert.verdict)
    reply = use_wording.use_reply(verdict) if verdict else {}
    arrival = arrival_of(alert.verdict)
    return {
        "type": f"alert.{alert.kind}",
        "timestamp": clock.iso(alert.created_at),
        "version": PAYLOAD_VERSION,
        "data": {
            "id": str(alert.id),
            "kind": alert.kind,
            "level": Level(alert.level).label,
            "warning_open": alert.warning_open,
            "watch": alert.watch_id,
            "name": alert.name,
            "lat": alert.lat,
            "lon": alert.lon,
            "baseline": alert.baseline,
            "network": alert.network,
            "satellites": alert.satellites,
            "use": alert.use or None,
            "error_m": reply.get("error_m"),
            "advice": reply.get("advice", []),
            "arrival": arrival_row(arrival) if arrival else None,
            "data_end": clock.iso(alert.data_end) if alert.data_end else None,
            "title": title(alert),
            "text": text(alert),
            "url": link(alert),
            "simulated": False,
            **({"days": alert.verdict["days"]} if is_plan else {}),
        },
    }
