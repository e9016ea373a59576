"""The ways to reach a user: one module each, behind `base.Transport`."""

from alerts.watches.channels import chat, mail, webhook
from alerts.watches.channels.base import Transport
from alerts.watches.models import Channel

_TRANSPORTS: dict[str, Transport] = {
    Channel.Kind.EMAIL: mail,
    Channel.Kind.WEBHOOK: webhook,
    Channel.Kind.APPRISE: chat,
}


def register(kind: str, module: Transport) -> None:
    """For a kind of channel that another app makes and keeps."""
    _TRANSPORTS[kind] = module


def transport(channel: Channel) -> Transport:
    return _TRANSPORTS[channel.kind]
