"""Bulletins as Common Alerting Protocol 1.2 messages, and the Atom feed that lists them."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from alerts.accounts.links import site_link
from alerts.lookup.uses import IN_SENTENCES, USE_NAMES
from alerts.watches import wording
from alerts.watches.bulletins import UPDATE_EVERY
from alerts.watches.models import Bulletin
from alerts.watches.tracking import Kind
from alerts.watches.validators import one_line
from portal.branding.models import portal_name
from portal.core.languages import current, machine_notice, speaking
from portal.core.templatetags.ionowatch import level_name
from portal.stations.models import Network
from processing.levels import Level

CAP_TYPE = "application/cap+xml"
ATOM_TYPE = "application/atom+xml"

_SEVERITIES = {
    Level.UNKNOWN: "Unknown",
    Level.QUIET: "Minor",
    Level.MODERATE: "Moderate",
    Level.HIGH: "Severe",
}
_SIMULATED_NOTE = gettext_noop("Simulated data. This is not the real ionosphere: do not act on it.")


def title(bulletin: Bulletin) -> str:
    mark = _("SIMULATED") + ": " if bulletin.network.simulated else ""
    return mark + wording.headline(bulletin, bulletin.network.name)


def _note(network: Network) -> str | None:
    """For data that nobody must act on."""
    if network.simulated:
        return _(_SIMULATED_NOTE)
    replay = _("Replay of past data. This is not today's ionosphere: do not act on it.")
    return replay if settings.REPLAY_CLOCK else None


def _description(bulletin: Bulletin) -> str:
    where = _("This is the worst level on the network's map.") if bulletin.areas else ""
    parts = _note(bulletin.network), wording.explanation(bulletin), where, machine_notice()
    return " ".join(filter(None, parts))


def _status(bulletin: Bulletin) -> str:
    if bulletin.kind == Kind.TEST:
        return "Test"
    return "Exercise" if _note(bulletin.network) else "Actual"


def _map_link(network: Network, use: str) -> str:
    return f"{settings.SITE_URL}/?network={network.slug}{f'&use={use}' if use else ''}"


def _add(parent: Element, **children: str | None) -> None:
    for tag, text in children.items():
        if text is not None:
            SubElement(parent, tag).text = one_line(text)


def _document(root: Element) -> bytes:
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _language_tag() -> str:
    return "en-GB" if current() == "en" else current()


def _cap_time(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S}-00:00"  # CAP forbids Z, and writes UTC this way


def cap_message(bulletin: Bulletin) -> bytes:
    """It has an `info` for each of the operator's languages. The schema fixes the order."""
    sender, earlier = f"ionowatch@{settings.MAIL_DOMAIN}", bulletin.replaces
    with speaking(settings.CAP_LANGUAGES[0]):
        note = _note(bulletin.network)
    alert = Element("alert", xmlns="urn:oasis:names:tc:emergency:cap:1.2")
    _add(
        alert,
        identifier=str(bulletin.id),
        sender=sender,
        sent=_cap_time(bulletin.created_at),
        status=_status(bulletin),
        msgType="Update" if earlier else "Alert",
        scope="Public",
        note=note,
        references=f"{sender},{earlier.id},{_cap_time(earlier.created_at)}" if earlier else None,
    )
    for language in settings.CAP_LANGUAGES:
        with speaking(language):
            _add_info(SubElement(alert, "info"), bulletin)
    return _document(alert)


def _add_info(info: Element, bulletin: Bulletin) -> None:
    level, network = Level(bulletin.level), bulletin.network
    is_over, is_unknown = bulletin.kind == Kind.ALL_CLEAR, level == Level.UNKNOWN
    # By then an update, or word that the data has stopped, has taken its place.
    expires = bulletin.created_at + UPDATE_EVERY + timedelta(seconds=settings.STALE_AFTER_S)
    _add(
        info,
        language=_language_tag(),
        category="Met",
        event=_("Ionospheric disturbance of GNSS"),
        responseType="AllClear" if is_over else "None" if bulletin.kind == Kind.TEST else "Monitor",
        urgency="Past" if is_over else "Unknown" if is_unknown else "Immediate",
        severity=_SEVERITIES[level],
        certainty="Unknown" if is_unknown else "Observed",
        expires=None if bulletin.kind == Kind.COVERAGE_LOST else _cap_time(expires),
        senderName=portal_name(),
        headline=title(bulletin),
        description=_description(bulletin),
        instruction=wording.instruction(bulletin),
        web=_map_link(network, bulletin.use),
    )
    for name, value in (("kind", bulletin.kind), ("level", level.label), ("use", bulletin.use)):
        if value:
            _add(SubElement(info, "parameter"), valueName=name, value=value)
    for label, rings in sorted(bulletin.areas.items()):
        area = SubElement(info, "area")
        _add(area, areaDesc=_area_description(bulletin.use, label))
        for ring in rings:
            _add(area, polygon=" ".join(f"{lat:.2f},{lon:.2f}" for lon, lat in ring))
    if not bulletin.areas:
        covered = _("The area covered by %(network)s") % {"network": network.name}
        _add(SubElement(info, "area"), areaDesc=covered)


def _area_description(use: str, label: str) -> str:
    if not use:
        text = _("Where signals cross the ionosphere at the level %(level)s")
        return text % {"level": level_name(label)}
    text = _("Where on the ground the verdict for %(use)s is %(level)s")
    return text % {"use": IN_SENTENCES[use], "level": level_name(label)}


def atom_feed(network: Network, bulletins: Sequence[Bulletin], use: str = "") -> bytes:
    """From bulletins with the newest first. Each entry links to its CAP message."""
    address = site_link("feed-atom", network.slug) + (f"?use={use}" if use else "")
    mark = _("SIMULATED") if network.simulated else _("REPLAY") if settings.REPLAY_CLOCK else ""
    mark += ": " if mark else ""
    name = f"{network.name} ({USE_NAMES[use]})" if use else network.name
    feed = Element("feed", {"xml:lang": _language_tag()}, xmlns="http://www.w3.org/2005/Atom")
    _add(
        feed,
        id=address,
        title=mark
        + _("%(portal)s warnings for %(area)s") % {"portal": portal_name(), "area": name},
        subtitle=_("An empty feed does not mean that the ionosphere is quiet."),
        updated=(bulletins[0].created_at if bulletins else timezone.now()).isoformat(),
    )
    _add(SubElement(feed, "author"), name=portal_name())
    SubElement(feed, "link", rel="self", href=address)
    for bulletin in bulletins:
        entry = SubElement(feed, "entry")
        _add(
            entry,
            id=bulletin.id.urn,
            title=title(bulletin),
            updated=bulletin.created_at.isoformat(),
            summary=_description(bulletin),
        )
        message = site_link("feed-message", network.slug, bulletin.id)
        SubElement(entry, "link", rel="alternate", type=CAP_TYPE, href=message)
        SubElement(entry, "link", rel="alternate", type="text/html", href=_map_link(network, use))
        SubElement(entry, "category", term=_status(bulletin))
    return _document(feed)
