"""Warnings without an account, from the request to what the browser decrypts."""

import re
import time
from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.utils import timezone, translation

from alerts.accounts.models import OutboxMail
from alerts.push import devices, keys, tasks
from alerts.push.models import Device, Sender
from alerts.watches.models import Alert, Channel, Delivery, Watch
from alerts.watches.tasks import dispatch
from tests.support.loading import make_network, run_jobs
from tests.support.pushing import Browser, signed_claims

BODO = "lat=67.283&lon=14.375&use=rtk"


@pytest.fixture
def browser(service):
    return Browser(service.url)


@pytest.fixture
def ask(client, db):
    def ask(action, browser, query="", status=200, **fields):
        reply = client.post(f"/push/{action}/?{query}", browser.fields | fields)
        assert reply.status_code == status, reply.text
        run_jobs("push.", "watches.")
        return reply.json()

    return ask


def retry():
    Delivery.objects.update(due_at=timezone.now())
    dispatch()
    run_jobs("watches.")


def test_a_device_hears_of_a_storm_its_end_and_lost_coverage(client, ask, browser, service, sky):
    key = client.post("/push/key/").json()["key"]
    ask("start", browser, BODO)
    sky.hour()
    told = client.get(f"/api/v1/lookup/?{BODO}").json()
    sky.wait(hours=4)
    assert "cannot warn you" in ask("places", browser)["places"][0]["caveat"]
    for _ in range(3):
        sky.hour(stormy=False)
    sky.wait(minutes=11)
    messages = [browser.read(call) for call in service.calls]
    kinds = " ".join(each["kind"] for each in messages)
    assert kinds == "test start coverage_lost coverage_regained all_clear"
    welcome, warning = messages[:2]
    assert welcome["title"] == "Bodø: warnings for RTK are on"
    assert "cannot warn you" in welcome["body"]
    assert warning["level"] == told["level"]
    assert told["summary"] in warning["body"]
    assert client.get(warning["url"]).status_code == 200
    assert ask("places", browser)["places"][0]["caveat"] == ""

    claims = signed_claims(service.calls[1], key)
    assert claims["aud"] == f"http://{service.address}"
    assert 0 < claims["exp"] - time.time() < 86400
    assert claims["sub"].startswith("mailto:")
    assert len({call.headers["Topic"] for call in service.calls}) == 1
    assert int(service.calls[1].headers["TTL"]) > 3600


def test_only_the_device_sees_and_stops_its_places(ask, browser, service):
    ask("start", browser, BODO)
    ask("start", browser, f"{BODO}&base_km=30")  # the same warning, set up anew
    first, second = ask("start", browser, "lat=60&lon=10&use=ppp")["places"]
    assert (first["base_km"], len(service.calls)) == (30, 2)

    other_keys, neighbour = Browser(service.url), Browser(f"{service.url}/2")
    assert ask("places", other_keys)["places"] == []
    assert "other keys" in ask("start", other_keys, BODO, 400)["detail"]
    (theirs,) = ask("start", neighbour, BODO)["places"]
    for stranger in (other_keys, neighbour):
        ask("stop", stranger, watch=first["watch"])
    ask("stop", neighbour, watch=theirs["watch"])
    assert [p["use"] for p in ask("stop", browser, watch=first["watch"])["places"]] == ["ppp"]
    ask("stop", browser, watch=second["watch"])
    assert not any(model.objects.exists() for model in (Device, Channel, Watch, Alert))
    assert not User.objects.get().has_usable_password()


@pytest.mark.parametrize("status", [404, 410])
def test_an_expired_address_is_dropped(ask, browser, service, status):
    service.status = status
    ask("start", browser, BODO)
    assert len(service.calls) == 1
    assert not any(model.objects.exists() for model in (Device, Channel, Watch, Alert))


def test_a_warning_is_tried_again_and_follows_a_renewed_address(ask, browser, service, sky):
    sky.hour()
    service.status = 503
    ask("start", browser, BODO)
    assert Delivery.objects.get().status == "pending"
    renewed = Browser(f"{service.url}/new")
    old = {f"old_{name}": value for name, value in browser.fields.items()}
    assert len(ask("renew", renewed, **old)["places"]) == 1
    service.status = 201
    retry()
    assert (service.calls[-1].path, renewed.read(service.calls[-1])["kind"]) == (
        "/hook/new",
        "start",
    )
    assert (Delivery.objects.get().status, Device.objects.get().failures) == ("sent", 0)


def test_only_a_device_that_has_failed_often_and_for_long_is_given_up(ask, browser):
    ask("start", browser, BODO)
    for failures, days, left in ((1, 300, 1), (500, 2, 1), (500, 31, 0)):
        Device.objects.update(failures=failures, reached_at=timezone.now() - timedelta(days))
        tasks.tidy()
        assert Device.objects.count() == Watch.objects.count() == left


def test_a_message_is_in_its_subscribers_language(browser, service, monkeypatch):
    # A sentence that Django itself has translations of.
    monkeypatch.setattr("alerts.watches.wording.text", lambda _: translation.gettext("Yes"))
    with translation.override("fr"):
        watch = devices.start(devices.Subscription(**browser.fields), 60, 10, "rtk", {})
    alert = Alert.objects.create(user=watch.user, kind="start", level=2, name="Quay")
    Delivery.objects.create(alert=alert, channel=watch.channels.get())
    retry()
    message = browser.read(service.calls[0])
    assert (message["lang"], message["body"]) == ("fr", "Oui")


def test_simulated_data_is_named_and_a_replay_sends_nothing(
    ask, browser, service, settings, monkeypatch, tmp_path
):
    make_network(simulated=True)
    assert "simulated" in ask("start", browser, BODO)["note"]
    assert "only simulated data" in browser.read(service.calls[0])["body"]
    monkeypatch.setattr("portal.core.clock.now", timezone.now)
    settings.REPLAY_CLOCK = tmp_path / "clock"
    assert "replay" in ask("start", browser, "lat=1&lon=1&use=rtk")["places"][1]["caveat"]
    assert len(service.calls) == OutboxMail.objects.count() == 1


def test_the_address_guard_holds_at_sign_up_and_at_sending(ask, browser, service, settings):
    ask("start", browser, BODO)
    settings.ALLOW_PRIVATE_ADDRESSES = False
    assert "https://" in ask("start", browser, BODO, 400)["detail"]
    secure = Browser(service.url.replace("http", "https"))
    assert "not a public address" in ask("start", secure, BODO, 400)["detail"]
    old = {f"old_{name}": value for name, value in browser.fields.items()}
    ask("renew", secure, status=400, **old)
    Delivery.objects.update(status="pending")
    retry()
    assert "not a public address" in Delivery.objects.get().error
    assert len(service.calls) == 1


def test_bad_input_names_its_cause_and_stores_nothing(ask, browser):
    for fields, cause in (
        ({"endpoint": ""}, "must be a URL"),
        ({"endpoint": browser.fields["endpoint"] + "a" * 2000}, "at most 2000"),
        ({"endpoint": browser.fields["endpoint"] + "\0"}, "must be a URL"),
        ({"p256dh": "B" + "A" * 86}, "keys"),  # of the right length, but not on the curve
        ({"auth": "short"}, "keys"),
        ({"auth": "é" * 22}, "keys"),
    ):
        assert cause in ask("start", browser, BODO, 400, **fields)["detail"]
    for query in ("lat=91&lon=0&use=rtk", "lat=1&lon=1", f"{BODO}x", f"{BODO}&base_km=nan"):
        assert ask("start", browser, query, 400)["detail"]
    ask("stop", browser, status=400, watch="²")
    assert not Channel.objects.exists()


def test_sign_ups_are_limited(client, browser, service, settings):
    def start(browser, lat=0, address="127.0.0.1"):
        path = f"/push/start/?lat={lat}&lon=0&use=rtk"
        return client.post(path, browser.fields, REMOTE_ADDR=address)

    replies = [start(browser, lat) for lat in range(31)]
    assert [reply.status_code for reply in replies] == [200] * 10 + [400] * 20 + [429]
    assert "Stop one first" in replies[10].text
    settings.PUSH_DEVICES, second = 1, Browser(f"{service.url}/2")
    assert "no more devices" in start(second, address="127.0.0.2").text
    settings.PUSH_DEVICES = 2
    assert start(second, address="127.0.0.2").status_code == 200


def test_the_key_is_made_once_kept_encrypted_and_can_be_reset(client, ask, browser):
    first = client.post("/push/key/").json()["key"]
    ask("start", browser, BODO)
    assert client.post("/push/key/").json()["key"] == first
    with connection.cursor() as cursor:
        cursor.execute("SELECT private_key FROM push_sender")
        assert keys.sender().private_key not in cursor.fetchone()[0]
    call_command("reset_push", "--yes")
    assert not Sender.objects.exists() | Watch.objects.exists()
    assert client.post("/push/key/").json()["key"] != first


def test_signing_up_keeps_the_place_through_the_mailed_link(client, db, mailoutbox):
    def sign_up(page, address):
        link = re.search(r'href="(/accounts/signup/[^"]*)"', page)[1]
        client.post(link, {"email": address})
        run_jobs("accounts.")
        mailed = re.findall(r"http\S+", mailoutbox[-1].body)[-1]
        password = dict.fromkeys(["new_password1", "new_password2"], "a long tripod")
        return Client().post(mailed, password, follow=True)  # as in the mail app's own browser

    wanted = f"/alerts/watches/new/?{BODO}&name=Bod%C3%B8"
    form = sign_up(client.get(wanted, follow=True).text, "a@example.org").context["form"]
    assert [form[name].value() for name in ("name", "lat", "use")] == ["Bodø", "67.283", "rtk"]
    client.get(f"/?{BODO}")
    assert sign_up(client.get("/alerts/").text, "b@example.org").context["form"]["lon"].value()
    for number, elsewhere in enumerate(("//elsewhere.invalid/", "/no/such/page/")):
        reply = sign_up(f'href="/accounts/signup/?next={elsewhere}"', f"{number}@example.org")
        assert reply.redirect_chain == [("/alerts/", 302)]
