"""The key that the portal signs its push messages with (VAPID, RFC 8292).

Browsers tie each subscription to it, so it must never change. It is therefore a row, which all
machines read and every backup holds.
"""

import time
from urllib.parse import urlsplit

from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from py_vapid import Vapid02
from py_vapid.utils import b64urlencode

from alerts.push.models import Sender
from alerts.watches.channels.base import DeliveryError
from portal.branding.models import Branding
from portal.core.encryption import Locked
from portal.core.locks import lock_until_commit

# No form takes such a name, so no person can have it.
OWNER_NAME = "(devices with Web Push)"

_SIGNATURE_LASTS_S = 12 * 3600  # half of the most that is allowed, in case of a fast clock


def sender() -> Sender:
    return Sender.objects.first() or _make_sender()


@transaction.atomic
def _make_sender() -> Sender:
    lock_until_commit("push key", 0)
    if made_meanwhile := Sender.objects.first():
        return made_meanwhile
    owner = User.objects.filter(username=OWNER_NAME).first() or User.objects.create_user(OWNER_NAME)
    key = ec.generate_private_key(ec.SECP256R1())
    point = key.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
    secret = f"{key.private_numbers().private_value:064x}"
    return Sender.objects.create(private_key=secret, public_key=b64urlencode(point), owner=owner)


def authorization(endpoint: str) -> dict[str, str]:
    """The header that proves to an endpoint's service who is sending."""
    if isinstance(secret := sender().private_key, Locked):
        raise DeliveryError("none of the portal's login keys opens its Web Push key")
    key, parts = ec.derive_private_key(int(secret, 16), ec.SECP256R1()), urlsplit(endpoint)
    claims = {
        "aud": f"{parts.scheme}://{parts.netloc.lower().removesuffix(':443')}",
        "exp": int(time.time()) + _SIGNATURE_LASTS_S,
        "sub": _contact(),
    }
    # The strict check refuses a site address that has a port.
    return Vapid02(key, {"no-strict": True}).sign(claims)


def _contact() -> str:
    """Whom a push service can tell of trouble."""
    address = Branding.current().contact_email
    if not address and settings.SITE_URL.startswith("https://"):
        return settings.SITE_URL
    return f"mailto:{address or f'ionowatch@{settings.MAIL_DOMAIN}'}"
