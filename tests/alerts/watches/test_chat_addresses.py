"""What a chat service hands out is accepted, and Apprise then posts to that very address."""

from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from apprise import Apprise

from alerts.watches.channels import chat
from alerts.watches.channels.chat_urls import translated
from alerts.watches.models import Channel
from processing.errors import InputError

KEY = "abcdefghijklmnopqrstuvwxyz"
FLOW = "workflows/0a1b2c/triggers/manual/paths/invoke"
SIGNED = "sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig=Ab-c_9"
PLATFORM = "https://default0a.1b.environment.api.powerplatform.com:443/powerautomate/automations"


def posted(monkeypatch, address):
    """No connection is made: the request ends here."""
    sent = []

    def send(_, request, **__):
        sent.append(request)
        reply = requests.Response()
        reply.status_code, reply._content = 200, b"{}"
        return reply

    monkeypatch.setattr(requests.Session, "send", send)
    Apprise.instantiate(translated(address)[1]).notify("body", "title")
    return sent[0]


@pytest.fixture(autouse=True)
def no_look_ups(monkeypatch):
    monkeypatch.setattr(chat, "check_url", lambda *_, **__: None)


@pytest.mark.parametrize(
    ("service", "address"),
    [
        (
            "Microsoft Teams",
            f"https://prod-12.westus.logic.azure.com:443/{FLOW}?api-version=2016-06-01&{SIGNED}",
        ),
        ("Microsoft Teams", f"{PLATFORM}/direct/{FLOW}?api-version=1&{SIGNED}"),
        ("Microsoft Teams", f"{PLATFORM}/direct/cu/12/{FLOW}?api-version=1&{SIGNED}"),
        ("Slack", "https://hooks.slack.com/services/T0AB/B0CD/abcDEF123"),
        ("Slack", "https://hooks.slack.com/triggers/T0AB/123456/abcdef123"),
        ("Discord", f"https://discord.com/api/webhooks/123456/{KEY}"),
        ("Discord", f"https://discord.com/api/webhooks/123456/{KEY}?thread_id=77"),
        (
            "Google Chat",
            "https://chat.googleapis.com/v1/spaces/AAb-c/messages?key=K-1&token=T_2%3D",
        ),
        ("Telegram", f"https://api.telegram.org/bot123456:{KEY}/sendMessage?chat_id=-100123"),
        ("Mattermost", f"https://chat.example.org:8065/team/hooks/{KEY}"),
        ("Rocket.Chat", f"https://chat.example.org/hooks/{KEY[:24]}/{KEY * 2}"),
    ],
)
def test_the_message_goes_where_the_service_said(monkeypatch, service, address):
    chat.prepare(channel := Channel(kind="apprise", address=address))
    assert chat.destination(channel) == service
    given, used = urlsplit(address), urlsplit(posted(monkeypatch, address).url)
    assert used[:3] == given[:3]
    if service != "Telegram":  # whose chat goes in the body
        assert parse_qs(given.query).items() <= parse_qs(used.query).items()


@pytest.mark.parametrize(
    ("address", "host", "key"),
    [
        ("https://ntfy.sh/my-topic", "ntfy.sh", "my-topic"),
        (f"https://api.day.app/{KEY}/Your%20text", "api.day.app", KEY),
        ("https://push.example.org/message?token=Ab.c-1", "push.example.org", "Ab.c-1"),
        (f"https://webexapis.com/v1/webhooks/incoming/{KEY * 4}", "api.ciscospark.com", KEY * 4),
    ],
)
def test_some_services_take_their_key_in_another_place(monkeypatch, address, host, key):
    chat.prepare(Channel(kind="apprise", address=address))
    request = posted(monkeypatch, address)
    assert urlsplit(request.url).hostname == host
    assert key in f"{request.url} {request.headers} {request.body}"


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        (f"{PLATFORM}/direct/{FLOW}?api-version=1", "not a complete Microsoft Teams"),
        (f"{PLATFORM}/direct/{FLOW}?{SIGNED}&template=/data/card", "'template' is not one of"),
        ("https://firm.webhook.office.com/webhookb2/a@b/IncomingWebhook/c/d", "Teams workflow"),
        ("https://maker.ifttt.com/use/abc/event", "give an Apprise address"),
    ],
)
def test_other_web_addresses_are_refused(address, cause):
    with pytest.raises(InputError, match=cause):
        chat.prepare(Channel(kind="apprise", address=address))
