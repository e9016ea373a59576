"""Webhooks, signed as the Standard Webhooks specification says."""

import base64
import hmac
import json
import secrets
import time
from urllib.parse import urlsplit

import requests
from django.conf import settings
from django.utils.translation import gettext, gettext_noop

from alerts.watches import wording
from alerts.watches.channels.base import TIMEOUT_S, DeliveryError, GoneError
from alerts.watches.models import Alert, Channel
from portal.core.addresses import PrivateAddressError, check_url, guarded_session

_SECRET_PREFIX = "whsec_"


def prepare(channel: Channel) -> None:
    check_url(channel.address, allow_private=settings.ALLOW_PRIVATE_ADDRESSES)
    channel.secret = _SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def destination(channel: Channel) -> str:
    return urlsplit(channel.address).netloc


def _headers(secret: str, message_id: str, body: bytes) -> dict[str, str]:
    key, timestamp = base64.b64decode(secret.removeprefix(_SECRET_PREFIX)), str(int(time.time()))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return {
        "Content-Type": "application/json",
        "User-Agent": "Ionowatch",
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }


def _refuse_redirect(reply: requests.Response, **_: object) -> None:
    # Even when told not to follow a redirect, requests would read its body, however long.
    if reply.is_redirect:
        reply.close()
        raise DeliveryError(
            gettext("it answered %(status)s, and redirects are not followed")
            % {"status": reply.status_code}
        )


def post(address: str, body: bytes, headers: dict[str, str]) -> int:
    """The status of the reply, from behind the address guard. Raises `DeliveryError`."""
    try:
        with (
            guarded_session(allow_private=settings.ALLOW_PRIVATE_ADDRESSES) as session,
            session.post(
                address,
                body,
                headers=headers,
                timeout=TIMEOUT_S,
                hooks={"response": _refuse_redirect},
                stream=True,  # the reply's body is never read
            ) as reply,
        ):
            return reply.status_code
    except PrivateAddressError as error:
        raise DeliveryError(str(error)) from None
    except requests.exceptions.SSLError:
        raise DeliveryError(gettext_noop("its TLS certificate or handshake is not valid")) from None
    except (OSError, ValueError):
        raise DeliveryError(gettext_noop("it could not be reached, or gave no answer")) from None


def send(channel: Channel, alert: Alert) -> None:
    body = json.dumps(wording.payload(alert)).encode()
    status = post(channel.address, body, _headers(channel.secret, str(alert.id), body))
    if status == 410:
        raise GoneError(gettext_noop("it answered 410 Gone"))
    if not 200 <= status < 300:
        raise DeliveryError(gettext("it answered %(status)s") % {"status": status})
