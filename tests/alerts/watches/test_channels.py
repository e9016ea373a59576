import json
import re
import ssl
import subprocess
import sys
from datetime import timedelta
from urllib.parse import urlsplit

import pytest
from aiosmtpd.smtp import AuthResult
from django.test import Client
from django.utils import timezone
from standardwebhooks import Webhook, WebhookVerificationError

from alerts.accounts.models import ConfirmedAddress
from alerts.watches import chat_sender, delivery, tasks
from alerts.watches.channels import chat
from alerts.watches.models import Alert, Channel, Delivery
from portal.core.models import Queue
from portal.core.runner import due_jobs
from tests.support.certificates import write_certificate
from tests.support.inboxes import mail_server, web_server
from tests.support.loading import run_jobs


def send(channel_id, name="Quay", kind="start"):
    """Puts an alert on its way, runs the jobs and returns its delivery."""
    channel = Channel.objects.get(pk=channel_id)
    alert = Alert.objects.create(user=channel.user, kind=kind, level=2, name=name, lat=67, lon=14)
    row = Delivery.objects.create(alert=alert, channel=channel)
    return retry(row, wait=False)


def retry(row, wait=True):
    if wait:
        Delivery.objects.update(due_at=timezone.now())
    tasks.dispatch()
    run_jobs("watches.")
    row.refresh_from_db()
    return row


def test_a_test_webhook_verifies_with_the_reference_library(client, post, hook):
    channel = post("channels", kind="webhook", address=hook.url)
    alert = post(f"channels/{channel['id']}/test", 202)
    assert not due_jobs(Queue.LIVE).exists()
    run_jobs("watches.")
    (call,) = hook.calls
    body = Webhook(channel["secret"]).verify(call.body, call.headers)
    assert body["type"] == "alert.test"
    assert body["data"]["id"] == call.headers["webhook-id"] == alert["id"]
    with pytest.raises(WebhookVerificationError):
        Webhook(channel["secret"]).verify(call.body + b" ", call.headers)
    assert client.get(f"/api/v1/alerts/{alert['id']}/").json()["deliveries"][0]["status"] == "sent"


def test_retries_back_off_and_keep_their_id_and_order(post, hook):
    channel = post("channels", kind="webhook", address=hook.url)["id"]
    hook.status, waits_s = 503, []
    first = send(channel, kind="all_clear")
    assert retry(first, wait=False).attempts == 1
    for _ in range(3):
        waits_s.append((first.due_at - timezone.now()).total_seconds())
        retry(first)
    assert waits_s == pytest.approx([10, 30, 90], rel=0.2, abs=8)
    assert (first.status, first.error) == ("pending", "it answered 503")
    assert send(channel).attempts == 0

    hook.status = 204
    assert retry(first).status == "sent"
    assert [call.json["type"] for call in hook.calls] == ["alert.all_clear"] * 6 + ["alert.start"]
    assert len({(call.headers["webhook-id"], call.body) for call in hook.calls}) == 2


def test_a_message_is_given_up_after_a_day(post, hook):
    hook.status = 500
    row = send(post("channels", kind="webhook", address=hook.url)["id"])
    Alert.objects.update(created_at=timezone.now() - timedelta(hours=25))
    assert retry(row).status == "failed"


def test_gone_switches_the_channel_off(post, hook):
    hook.status = 410
    row = send(post("channels", kind="webhook", address=hook.url)["id"])
    assert (row.status, row.channel.enabled) == ("failed", False)


def test_a_trickling_answer_is_cut_off(post, hook, monkeypatch):
    monkeypatch.setattr(delivery, "TIMEOUT_S", 0.5)
    hook.answering.clear()
    row = send(post("channels", kind="webhook", address=hook.url)["id"])
    assert (row.status, row.error) == ("pending", "it gave no answer in 0.5 s")


def test_a_webhook_follows_no_redirect(post, hook):
    hook.status, hook.location = 307, "/elsewhere"
    row = send(post("channels", kind="webhook", address=hook.url)["id"])
    assert "redirects are not followed" in row.error
    assert len(hook.calls) == 1


@pytest.mark.parametrize(("kind", "address"), [("webhook", "http"), ("apprise", "gotify")])
def test_a_name_that_resolves_to_loopback_is_not_reached(post, hook, settings, kind, address):
    channel = post("channels", kind=kind, address=f"{address}://localhost:{hook.server_port}/key")
    settings.ALLOW_PRIVATE_ADDRESSES = False
    assert re.search("not (a )?public", send(channel["id"]).error)
    assert hook.calls == []


def test_apprise_is_guarded_after_a_redirect(hook):
    # The first server stands in for a public one.
    code = (
        "from alerts.watches import chat_sender as sender\n"
        "sender.is_public = lambda address: address == '127.0.0.2'\n"
        "raise SystemExit(sender.main())"
    )
    with web_server("127.0.0.2") as first:
        first.status, first.location = 307, hook.url
        order = {"address": f"gotify://{first.address}/key", "title": "t", "body": "b"}
        order |= {"type": "info", "allow_private": False, "timeout_s": 60}
        done = subprocess.run([sys.executable, "-c", code], input=json.dumps(order), text=True)
    assert (len(first.calls), len(hook.calls)) == (1, 0)
    assert done.returncode == chat_sender.PRIVATE_ADDRESS


def test_push_arrives_through_apprise(client, post, hook):
    channel = post("channels", kind="apprise", address=f"ntfy://{hook.address}/secret-topic")
    assert send(channel["id"], "Bodø").status == "sent"
    assert hook.calls[0].json["title"] == "Bodø: RTK fixes may fail (high)"
    for path in ("/api/v1/channels/", "/alerts/channels/"):
        assert "secret-topic" not in client.get(path).text


def test_every_listed_service_is_one_that_apprise_has():
    from apprise.plugins import N_MGR

    assert all(scheme in N_MGR for schemes in chat.SERVICES.values() for scheme in schemes)


@pytest.mark.parametrize(
    ("kind", "address", "cause"),
    [
        ("webhook", "http://127.0.0.1/x", "not a public address"),
        ("webhook", "file:///data", "must start with"),
        ("webhook", "", "must start with"),
        ("apprise", "gotify://10.0.0.1/key", "not a public address"),
        ("apprise", "syslog://", "give an Apprise address"),
        ("apprise", "mailto://me:key@example.org", "give an Apprise address"),
        ("apprise", "ntfys://topic syslog://", "one address"),
        ("apprise", "discord://1/key?template=/data/card.json", "'template' is not one of"),
        ("apprise", "discord://1/key?mode=a;%74emplate=card.json", "is not one of"),
        ("apprise", "tgram://nothing", "not a complete"),
        ("email", "other@example.org", "only to your confirmed address"),
        ("email", "", "already have"),
    ],
)
def test_unfit_channels_are_refused_with_the_cause(post, kind, address, cause):
    assert cause in post("channels", 400, kind=kind, address=address)["detail"]


@pytest.mark.parametrize(
    "name", ["Bodø <b> & 'kai' " * 5, "Bcc: x@example.org", "=?utf-8?q?a=0A?="]
)
def test_a_name_stays_text_in_mail(user, inbox, name):
    row = send(user.channels.get().pk, name)
    (mail,) = inbox.mails
    assert mail["Subject"].strip() == f"{name.replace('=?', '= ?')}: RTK fixes may fail (high)"
    assert (mail["To"], mail["Bcc"], mail.get_content_type()) == (user.email, None, "text/plain")
    assert str(row.alert_id) in mail["Message-ID"]


def test_one_click_unsubscribes_but_opening_the_link_does_not(user, inbox):
    channel = user.channels.get()
    send(channel.pk)
    assert inbox.mails[0]["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"
    path = urlsplit(re.search(rb"List-Unsubscribe:\s+<(\S+)>", inbox.raw[0])[1].decode()).path
    provider, body = Client(enforce_csrf_checks=True), {"List-Unsubscribe": "One-Click"}
    assert provider.get(path).status_code == 200
    assert provider.post(path.replace(":", "1:"), body).status_code == 400
    assert user.channels.get().enabled
    assert provider.post(path, body).status_code == 200
    assert not user.channels.get().enabled


def test_mail_waits_for_a_refusing_server_and_needs_a_confirmed_address(user, inbox):
    inbox.reply = "451 Later"
    row = send(user.channels.get().pk)
    assert row.status == "pending"
    inbox.reply = "250 OK"
    assert retry(row).status == "sent"
    ConfirmedAddress.objects.all().delete()
    assert "confirmed address" in send(row.channel_id).error
    assert len(inbox.mails) == 1


@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
@pytest.mark.parametrize("starttls", [True, False], ids=["starttls", "tls"])
def test_a_password_goes_only_to_a_trusted_mail_server(
    user, settings, tmp_path, monkeypatch, starttls
):
    write_certificate(pem := tmp_path / "server.pem")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    logins = []

    def authenticator(server, session, envelope, mechanism, login):
        logins.append(tuple(login))
        return AuthResult(success=True)

    tls = {"tls_context" if starttls else "ssl_context": context, "auth_require_tls": starttls}
    with mail_server(settings, authenticator=authenticator, auth_required=True, **tls) as inbox:
        settings.EMAIL_USE_TLS, settings.EMAIL_USE_SSL = starttls, not starttls
        settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD = "portal", "s3cret"
        row = send(user.channels.get().pk)
        assert (row.status, logins) == ("pending", [])
        monkeypatch.setenv("SSL_CERT_FILE", str(pem))
        assert retry(row).status == "sent"
    assert logins == [(b"portal", b"s3cret")]
    assert len(inbox.mails) == 1


def test_with_no_mail_server_users_read_their_own_alerts(client, user, settings, django_user_model):
    settings.EMAIL_BACKEND = "alerts.accounts.outbox.OutboxBackend"
    send(user.channels.get().pk, "Quay")
    assert "Quay" in client.get("/accounts/outbox/").text
    client.force_login(django_user_model.objects.create_user("other", email=user.email))
    assert "Quay" not in client.get("/accounts/outbox/").text


def test_tests_and_channels_are_limited(user, post, settings):
    for _ in range(30):
        post(f"channels/{user.channels.get().pk}/test", 202)
    assert "Too many" in post(f"channels/{user.channels.get().pk}/test", 429)["detail"]
    settings.CHANNELS_PER_USER = 1
    assert (
        "1 channels" in post("channels", 400, kind="webhook", address="http://a.example")["detail"]
    )
