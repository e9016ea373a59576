"""The route table, asked by each kind of visitor."""

from collections import defaultdict
from dataclasses import replace

import pytest
from django.test import Client
from django.urls import get_resolver, resolve
from matplotlib.figure import Figure

from tests.security.asking import address_of, ask, is_refusal
from tests.security.calls import USERS
from tests.security.replies import READERS, check_mark, check_reply, media_type
from tests.security.routes import CALLS
from tests.security.world import CREDENTIAL, MARKUP, ROLES

METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")
# Sound requests that have nothing to store: a preview, leaving, and the last administrator's exit.
_WRITE_NOTHING = ("/manage/sim/stations/import/", "/accounts/logout/", "/accounts/delete/")
# The world has no push device, and these are no error for one that is unknown.
_WRITE_NOTHING += ("/push/places/", "/push/stop/", "/push/renew/")


def patterns(routes=None, prefix=""):
    for route in get_resolver().url_patterns if routes is None else routes:
        whole = prefix + str(route.pattern).removeprefix("^" if prefix else "")
        if hasattr(route, "url_patterns"):
            yield from patterns(route.url_patterns, whole)
        else:
            yield whole, route


def _by_route(world):
    calls = defaultdict(list)
    for call in CALLS:
        calls[resolve(address_of(world, call.address).split("?")[0]).route].append(call)
    return calls


def test_the_table_has_every_route(world):
    routes = {whole for whole, _ in patterns() if not whole.startswith("admin/")}
    assert routes == set(_by_route(world))


def test_the_table_has_every_method(world, isolated):
    """Any other method is refused, or at most shows a page; OPTIONS gives nothing away."""
    unlisted = []
    for calls in _by_route(world).values():
        listed = {call.method for call in calls}
        bodies = {name: value for call in calls for name, value in call.body.items()}
        for method in set(METHODS) - listed:
            reply = ask(world, min(calls[0].allowed), replace(calls[0], method=method, body=bodies))
            is_page = not calls[0].is_api and "GET" in listed and method != "POST"
            is_shown = is_page and reply.status_code in (200, 400)
            if reply.written or not (reply.status_code == 405 or is_shown):
                unlisted.append(f"{method} {calls[0].address}: {reply.status_code}")
        if calls[0].is_api:
            for role in ("anonymous", "stranger"):
                reply = ask(world, role, replace(calls[0], method="OPTIONS", body={}))
                assert reply.status_code < 500
                check_reply(reply, role)
    assert not unlisted, "\n".join(unlisted)


@pytest.mark.parametrize("call", CALLS, ids=str)
def test_who_may(world, isolated, monkeypatch, call):
    for role in ROLES:
        reply = ask(world, role, call)
        told = f"{role} got {reply.status_code}: {reply.content[:300]}"
        check_reply(reply, role)
        if media_type(reply) == "image/svg+xml":  # drawing it once is enough
            drawn = reply.content
            monkeypatch.setattr(Figure, "savefig", lambda _, file, svg=drawn, **__: file.write(svg))
        if role not in call.allowed:
            # A signed link that is somebody else's is simply not a sound link.
            assert is_refusal(reply) or ("_link}" in call.address and reply.status_code == 400), (
                told
            )
            assert not reply.written, told
            continue
        assert reply.status_code < (300 if call.method == "GET" or call.is_api else 400), told
        assert not is_refusal(reply), told
        if call.method == "GET":
            assert not reply.written, told
        else:
            assert reply.written or call.address.startswith(_WRITE_NOTHING), told
        if reply.content and call.simulated is not None:
            check_mark(reply, call.simulated)


def test_those_who_may_do_see_the_private_rows(world):
    """Or the search for leaks would be looking for words that never show."""
    pages = {
        "user": ["/alerts/", "/alerts/channels/", "/accounts/outbox/", "/api/v1/alerts/"],
        "manager": ["/manage/real/sources/", "/manage/real/streams/", "/api/v1/sources/"],
    }
    for role, addresses in pages.items():
        words = [word.encode() for word, readers in READERS.items() if role in readers]
        for address in addresses:
            assert any(word in world.client(role).get(address).content for word in words), address
    assert not READERS[CREDENTIAL]


def test_the_browsable_api_keeps_the_rules(world, isolated):
    with_markup = 0
    for call in CALLS:
        if call.is_api and call.method == "GET" and call.simulated is not None:
            role = max(call.allowed)
            reply = ask(world, role, call, HTTP_ACCEPT="text/html,*/*;q=0.8")
            assert reply.status_code == 200, str(call)
            check_reply(reply, role)
            check_mark(reply, call.simulated)
            with_markup += media_type(reply) == "text/html" and b"&lt;X-M&gt;" in reply.content
    assert with_markup >= 20


def test_a_login_alone_changes_nothing_without_the_csrf_token(world):
    client = Client(enforce_csrf_checks=True)
    for call in CALLS:
        if call.method != "GET" and call.allowed and "{stop_link}" not in call.address:
            role = max(call.allowed)
            client.cookies = world.client(role).cookies
            reply = ask(world, role, call, client=client)
            assert (reply.status_code, reply.written) == (403, set()), str(call)


def test_a_token_has_its_users_rights_in_the_api_and_none_on_pages(world):
    for call in CALLS:
        if call.method == "GET" and "anonymous" not in call.allowed:
            for role in USERS if call.is_api else ["administrator"]:
                key = f"Bearer {world.keys[role]}"
                reply = ask(world, "anonymous", call, HTTP_AUTHORIZATION=key)
                assert is_refusal(reply) != (call.is_api and role in call.allowed), str(call)


def test_rows_cannot_be_moved_to_or_borrowed_from_another_owner(world):
    manager, names = world.client("manager"), world.names
    for kind in ("station", "triangle", "source", "stream"):
        address = f"/api/v1/{kind}s/{names[kind]}/"
        assert manager.patch(address, {"network": "other"}, "application/json").status_code == 403
    watch = {"name": "Yard", "lat": 1, "lon": 1, "channels": [names["channel"]]}
    assert list(manager.post("/api/v1/watches/", watch, "application/json").json())[1:] == [
        "channels"
    ]
    assert manager.get("/api/v1/alerts/", {"watch": names["watch"]}).json()["results"] == []
    assert world.client("stranger").get("/api/v1/uploads/?network=sim").json()["results"] == []


@pytest.mark.parametrize("text", ["a\0b", "\ud800", MARKUP, [{"a": 1e308}]], ids=ascii)
def test_odd_values_in_each_field_of_the_api_are_no_server_error(world, isolated, text):
    for call in CALLS:
        if call.is_api and call.method in ("POST", "PATCH") and "file" not in call.body:
            for name in call.body:
                reply = ask(world, max(call.allowed), replace(call, body=call.body | {name: text}))
                assert reply.status_code < 500, (str(call), name)
