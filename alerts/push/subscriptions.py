"""What a browser hands over when it subscribes (the Push API's `PushSubscription`)."""

import base64
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from cryptography.hazmat.primitives.asymmetric import ec
from django.conf import settings
from django.utils.translation import gettext as _

from alerts.push.models import LONGEST_ENDPOINT
from portal.core.addresses import check_url
from processing.errors import InputError


@dataclass(frozen=True)
class Subscription:
    endpoint: str
    p256dh: str
    auth: str


def read_subscription(form: Mapping[str, Any], prefix: str = "") -> Subscription:
    """Raises `InputError` for one that no browser would make."""
    endpoint, p256dh, auth = (form.get(prefix + n, "") for n in ("endpoint", "p256dh", "auth"))
    if len(endpoint) > LONGEST_ENDPOINT or not re.fullmatch(r"[!-~]+", endpoint):
        message = _("The push address must be a URL of at most %(most)d ASCII characters.")
        raise InputError(message % {"most": LONGEST_ENDPOINT})
    try:
        ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), _decoded(p256dh, 65))
        _decoded(auth, 16)
    except ValueError:
        raise InputError(_("The subscription’s keys are not those of Web Push.")) from None
    return Subscription(endpoint, p256dh.rstrip("="), auth.rstrip("="))


def _decoded(text: str, size_bytes: int) -> bytes:
    is_base64 = re.fullmatch(r"[\w-]{1,90}={0,2}", text, re.ASCII)
    if not is_base64 or len(value := base64.urlsafe_b64decode(text + "==")) != size_bytes:
        raise ValueError(text)
    return value


def check_endpoint(endpoint: str) -> None:
    """As for a webhook, but over TLS only, as every push service is. It looks no name up."""
    is_open = settings.ALLOW_PRIVATE_ADDRESSES
    check_url(endpoint, ("https", "http") if is_open else ("https",), allow_private=is_open)
    if ":" in (urlsplit(endpoint).hostname or ""):  # the signing library takes no IPv6 address
        raise InputError(_("The push address must name its server."))
