"""Logins are encrypted in the database, and outlive a new key, a lost key and an upgrade."""

from contextlib import nullcontext
from importlib import import_module

import pytest
from click.testing import CliRunner
from django.apps import apps
from django.db import connection

from portal import environment
from portal.cli.commands import rekey
from portal.core.encryption import survey
from portal.harvest import tasks
from portal.harvest.checking import check_source
from portal.harvest.models import Source
from tests.support.archives import WebArchive
from tests.support.harvesting import add_source

LOGIN = {"username": "surveyor7", "password": "s3crét " * 500}
PUBLIC = {"url": "https://archive.example/", "template": "{doy}/{site}.gz", "enabled": False}


@pytest.fixture(autouse=True)
def own_keys(monkeypatch, tmp_path):
    monkeypatch.setattr(environment, "data_dir", lambda: tmp_path)
    monkeypatch.setattr(rekey, "portal_session", nullcontext)


def stored():
    with connection.cursor() as cursor:
        cursor.execute("SELECT username, password FROM harvest_source WHERE password <> ''")
        return cursor.fetchone()


def login():
    source = Source.objects.get(preset="")
    return dict(zip(LOGIN, source.login(), strict=True))


def test_an_upgrade_encrypts_what_was_stored(network):
    add_source(network, **PUBLIC)
    plain = {"username": "fernet1:like a token", "password": "s3cret"}
    with connection.cursor() as cursor:
        cursor.execute("UPDATE harvest_source SET username = %s, password = %s", [*plain.values()])
    migration = import_module("portal.harvest.migrations.0002_encrypted_logins_and_health")
    step = migration.Migration.operations[-1]
    step.code(apps, None)
    assert "s3cret" not in str(stored())
    assert login() == plain
    step.reverse_code(apps, None)
    assert stored() == tuple(plain.values())


def test_a_new_key_takes_over(network, tmp_path):
    add_source(network, **PUBLIC, **LOGIN)
    assert not any(part in str(stored()) for part in ("surveyor7", "s3cr"))
    assert CliRunner().invoke(rekey.command).exit_code == 0
    keys = tmp_path / environment.LOGIN_KEYS_FILE
    assert keys.stat().st_mode & 0o077 == 0
    keys.write_text(keys.read_text().splitlines()[0])
    (tmp_path / environment.SECRET_KEY_FILE).unlink()
    assert login() == LOGIN


def test_several_machines_rotate_through_the_environment(network, monkeypatch, tmp_path):
    monkeypatch.setattr(environment, "uses_private_database", lambda: False)
    monkeypatch.setenv("SECRET_KEY", "the same on every machine")
    environment.write_login_keys(["only on this machine, from a backup"])
    add_source(network, **PUBLIC, **LOGIN)
    (tmp_path / environment.LOGIN_KEYS_FILE).unlink()
    assert login() == LOGIN
    assert "other machines would lack" in str(CliRunner().invoke(rekey.command).exception)

    monkeypatch.setenv(environment.LOGIN_KEYS_VARIABLE, "new")
    assert CliRunner().invoke(rekey.command).exit_code == 0
    monkeypatch.setenv("SECRET_KEY", "another")
    assert login() == LOGIN


def test_a_lost_key_is_named_and_costs_nothing_else(network, manager, client, monkeypatch):
    client.force_login(manager)
    monkeypatch.setenv(environment.LOGIN_KEYS_VARIABLE, "soon-lost")
    with WebArchive() as server:
        route = f"/api/v1/sources/{add_source(network, server.url, '{doy}/{hour}', **LOGIN).pk}/"
        before = stored()
        monkeypatch.delenv(environment.LOGIN_KEYS_VARIABLE)
        tasks.harvest_newest(network.pk)
        assert "key that this machine lacks" in check_source(Source.objects.get(preset=""))[1]
    assert server.requests == []
    assert "key that this machine lacks" in client.get("/manage/north/sources/").text
    reply = client.patch(route, {"priority": 5}, "application/json").json()
    assert (reply["state"], reply["has_login"], reply["priority"]) == ("failing", True, 5)
    assert "no key opens" in str(CliRunner().invoke(rekey.command).exception)
    assert stored() == before

    monkeypatch.setenv(environment.LOGIN_KEYS_VARIABLE, "newer, soon-lost")
    assert login() == LOGIN
    monkeypatch.delenv(environment.LOGIN_KEYS_VARIABLE)
    client.patch(route, {"password": "t0ken"}, "application/json")
    assert login() == {"username": "", "password": "t0ken"}
    assert survey().locked == ()
