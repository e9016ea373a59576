"""E-mail to the account's confirmed address, with one-click unsubscribe (RFC 8058)."""

import logging
from email.utils import format_datetime

from django.conf import settings
from django.core import signing
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from alerts.accounts.addresses import confirmed_address
from alerts.accounts.links import site_link
from alerts.accounts.outbox import ReadableMail
from alerts.watches import wording
from alerts.watches.channels.base import DeliveryError
from alerts.watches.models import Alert, Channel
from portal.branding.models import mail_sender
from portal.core.languages import machine_notice
from processing.errors import InputError

logger = logging.getLogger(__name__)

_UNSUBSCRIBE_SALT = "watches.unsubscribe.1"
_UNCONFIRMED = gettext_noop(
    "mail goes only to your confirmed address, which you set on the account page"
)


def prepare(channel: Channel) -> None:
    address = confirmed_address(channel.user)
    if not address or channel.address.lower() not in {"", address}:
        raise InputError(_(_UNCONFIRMED))
    if Channel.objects.filter(user=channel.user, kind=channel.kind).exists():
        raise InputError(_("you already have an e-mail channel"))
    channel.address = ""  # it follows the account's


def destination(channel: Channel) -> str:
    return confirmed_address(channel.user)


def unsubscribing_channel(token: str) -> Channel | None:
    """The channel that an unsubscribe link is for, unless it has been deleted."""
    try:
        channel_id = signing.Signer(salt=_UNSUBSCRIBE_SALT).unsign(token)
    except signing.BadSignature:
        raise InputError(
            _("This link is incomplete. Copy the whole of it from the mail.")
        ) from None
    return Channel.objects.filter(pk=channel_id).first()


def _body(alert: Alert, title: str, unsubscribe: str) -> str:
    links = _("How it is now: %(now)s\n\nYour watches: %(watches)s\nStop these mails: %(stop)s")
    links %= {"now": wording.link(alert), "watches": site_link("watches"), "stop": unsubscribe}
    return "\n\n".join(filter(None, [title, wording.text(alert), links, machine_notice()])) + "\n"


def send(channel: Channel, alert: Alert) -> None:
    if not (address := confirmed_address(channel.user)):
        raise DeliveryError(_(_UNCONFIRMED))
    token = signing.Signer(salt=_UNSUBSCRIBE_SALT).sign(str(channel.pk))
    unsubscribe = site_link("unsubscribe", token)
    title = wording.title(alert)
    mail = ReadableMail(
        # A mail reader would decode a name that looks like an encoded word.
        subject=title.replace("=?", "= ?"),
        body=_body(alert, title, unsubscribe),
        from_email=mail_sender(),
        to=[address],
        headers={
            "Message-ID": f"<{alert.id}@{settings.MAIL_DOMAIN}>",
            "Date": format_datetime(alert.created_at),
            "Auto-Submitted": "auto-generated",
            "List-Unsubscribe": f"<{unsubscribe}>",
            "List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
        },
    )
    mail.reader = channel.user
    try:
        mail.send()
    except OSError as error:
        logger.warning("The mail server did not take a message: %r", error)
        raise DeliveryError(_("the portal's mail server did not take the message")) from None
