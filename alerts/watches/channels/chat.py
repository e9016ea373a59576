"""Chat and phone push, through Apprise.

Apprise can also write to the desktop and the system log, and some of its options read files. So
only the services and options listed here are let through.
"""

import json
import os
import re
import subprocess
import sys
from urllib.parse import urlsplit

from django.conf import settings
from django.utils.translation import gettext, gettext_noop

from alerts.watches import chat_sender, wording
from alerts.watches.channels.base import TIMEOUT_S, DeliveryError
from alerts.watches.channels.chat_urls import translated
from alerts.watches.models import Alert, Channel
from alerts.watches.tracking import Kind
from portal.core.addresses import check_url
from processing.errors import InputError

# Their addresses may name a server of the user's own.
_SELF_HOSTED = {
    "Bark": ("bark", "barks"),
    "Gotify": ("gotify", "gotifys"),
    "Matrix": ("matrix", "matrixs"),
    "Mattermost": ("mmost", "mmosts"),
    "ntfy": ("ntfy", "ntfys"),
    "Rocket.Chat": ("rocket", "rockets"),
    "Signal": ("signal", "signals"),
}
SERVICES: dict[str, tuple[str, ...]] = _SELF_HOSTED | {
    "Discord": ("discord",),
    "Google Chat": ("gchat",),
    "Microsoft Teams": ("workflow", "workflows"),
    "Pushbullet": ("pbul",),
    "Pushover": ("pover",),
    "Slack": ("slack",),
    "Telegram": ("tgram",),
    "Twilio": ("twilio",),
    "Webex": ("wxteams", "webex"),
    "Zulip": ("zulip",),
}
OPTIONS = ("auth", "channel", "from", "mode", "priority", "sound", "thread", "to", "token", "topic")
_OWN_OPTIONS = {
    "Google Chat": ("key", "threadKey"),
    "Microsoft Teams": ("api-version", "pa", "route", "sig", "sp", "sv", "ver"),
}

# Proxy settings are left out, since a proxy would resolve names out of the guard's sight.
_PASSED_ON = ("PYTHONPATH", "LD_LIBRARY_PATH", "SSL_CERT_FILE", "REQUESTS_CA_BUNDLE")


def _resolved(address: str) -> tuple[str, str]:
    """The service's name, which is blank for one that is not listed, and Apprise's address."""
    scheme = address.partition("://")[0] if "://" in address else ""
    name = next((name for name, schemes in SERVICES.items() if scheme in schemes), "")
    return translated(address) or (name, address)


def _check_form(name: str, address: str) -> None:
    """Raises `InputError` unless the service and all of the address's options are allowed."""
    if not name and re.match(r"https://([\w-]+\.webhook|outlook)\.office(365)?\.com/", address):
        raise InputError(
            gettext("Teams has retired such connectors: give the address of a Teams workflow")
        )
    if not name:
        advice = gettext(
            "give an Apprise address, such as ntfys://TOPIC, or the webhook address that the "
            "service gave you, for one of %(names)s"
        )
        raise InputError(advice % {"names": ", ".join(sorted(SERVICES, key=str.lower))})
    if " " in address or not address.isprintable():
        raise InputError(gettext("give one address, without spaces"))
    allowed = (*OPTIONS, *_OWN_OPTIONS.get(name, ()))
    for option in filter(None, re.split("[?&;]", address.partition("?")[2])):
        if (key := option.partition("=")[0]) not in allowed:
            raise InputError(
                gettext("the option %(option)r is not one of %(allowed)s")
                % {"option": key[:20], "allowed": ", ".join(allowed)}
            )


def prepare(channel: Channel) -> None:
    from apprise import Apprise

    name, address = _resolved(channel.address)
    _check_form(name, address)
    try:
        service = Apprise.instantiate(address)
    except Exception:  # each service parses in its own way, and some raise on what they refuse
        service = None
    # Apprise offers a web address to all of its plugins, and the first to like it takes it.
    if service is None or service.url().partition("://")[0] not in SERVICES[name]:
        raise InputError(gettext("this is not a complete %(service)s address") % {"service": name})
    if name in _SELF_HOSTED and "." in (service.host or ""):
        check_url(f"https://{service.host}", allow_private=settings.ALLOW_PRIVATE_ADDRESSES)


def destination(channel: Channel) -> str:
    return _resolved(channel.address)[0] or urlsplit(channel.address.partition("//")[0]).scheme


def send(channel: Channel, alert: Alert) -> None:
    kinds: dict[str, str] = {Kind.ALL_CLEAR: "success", Kind.TEST: "info", wording.PLAN: "info"}
    order = {
        "address": _resolved(channel.address)[1],
        "title": wording.title(alert),
        "body": f"{wording.text(alert)}\n{wording.link(alert)}",
        "type": kinds.get(alert.kind, "warning"),
        "allow_private": settings.ALLOW_PRIVATE_ADDRESSES,
        "timeout_s": TIMEOUT_S,
    }
    environment = {name: os.environ[name] for name in _PASSED_ON if name in os.environ}
    done = subprocess.run(
        [sys.executable, "-P", chat_sender.__file__],
        input=json.dumps(order).encode(),
        env=environment | {"NETRC": os.devnull},
        capture_output=True,
    )
    if done.returncode == chat_sender.PRIVATE_ADDRESS:
        raise DeliveryError(gettext_noop("it leads to an address that is not public"))
    if done.returncode:
        raise DeliveryError(
            gettext_noop("the service could not be reached, or refused the message")
        )
