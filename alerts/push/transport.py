"""The channel to a browser: Web Push (RFC 8030), encrypted as RFC 8291 says."""

import json
from urllib.parse import urlsplit

import http_ece
from cryptography.hazmat.primitives.asymmetric import ec
from django.db.models import F
from django.utils import timezone
from py_vapid.utils import b64urldecode

from alerts.push import devices, keys, wording
from alerts.push.models import Device
from alerts.watches.channels.base import DeliveryError, GoneError
from alerts.watches.channels.webhook import post
from alerts.watches.delivery import GIVE_UP_AFTER
from alerts.watches.models import Alert, Channel
from portal.core import languages


def prepare(channel: Channel) -> None:
    """Nothing to do: `devices` makes these channels."""


def destination(channel: Channel) -> str:
    return urlsplit(channel.device.endpoint).netloc


def send(channel: Channel, alert: Alert) -> None:
    device = channel.device
    this = Device.objects.filter(pk=device.pk, endpoint=device.endpoint)
    signature = keys.authorization(device.endpoint)
    this.update(failures=F("failures") + 1)  # first, since running out of time is one too
    status = post(device.endpoint, _encrypted(device, alert), _headers(alert) | signature)
    if status in {404, 410} and this.exists():  # else it was renewed meanwhile
        devices.drop(device)
        raise GoneError("the subscription has expired")
    if not 200 <= status < 300:
        raise DeliveryError(f"its push service answered {status}")
    this.update(failures=0, reached_at=timezone.now())


def _encrypted(device: Device, alert: Alert) -> bytes:
    with languages.speaking(device.language):
        message = wording.message(alert) | {"lang": languages.current()}
    return http_ece.encrypt(
        json.dumps(message, ensure_ascii=False).encode(),
        private_key=ec.generate_private_key(ec.SECP256R1()),  # a new one for each message
        dh=b64urldecode(device.p256dh.encode()),
        auth_secret=b64urldecode(device.auth.encode()),
        version="aes128gcm",
    )


def _headers(alert: Alert) -> dict[str, str]:
    left = alert.created_at + GIVE_UP_AFTER - timezone.now()
    return {
        "Content-Encoding": "aes128gcm",
        "Content-Type": "application/octet-stream",
        "TTL": str(max(int(left.total_seconds()), 0)),
        "Urgency": "high",  # or a dozing phone holds it back
        # A phone that was off gets only the newest message about a place. Some services
        # decode the topic as Base64, so its length is a multiple of four.
        "Topic": f"{alert.watch_id or 0:020d}",
    }
