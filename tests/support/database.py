"""Fixtures that give Django tests a real PostGIS and Valkey, started when first needed."""

import os
import sys
from contextlib import contextmanager
from unittest.mock import patch

import pytest


def _django_is_set_up():
    return "django.conf" in sys.modules and sys.modules["django.conf"].settings.configured


@contextmanager
def other_database(url):
    """Points this process's Django at another database, such as a running portal's."""
    import dj_database_url
    from django.db import connections

    own = connections["default"]
    address = dj_database_url.parse(url, engine=own.settings_dict["ENGINE"])
    connections["default"] = other = type(own)({**own.settings_dict, **address})
    try:
        yield other
    finally:
        other.close()
        connections["default"] = own


@pytest.fixture(scope="session")
def private_services():
    """The test run's own database server and broker."""
    import psycopg
    from django.db import connections

    from portal import environment
    from portal.services import folder
    from portal.services.backing import backing_services

    folder.open_folder(environment.data_dir())
    with backing_services():
        with psycopg.connect(environment.database_url(), autocommit=True) as server:
            server.execute("ALTER SYSTEM SET fsync = off")  # it is thrown away in any case
            server.execute("SELECT pg_reload_conf()")
        yield
        connections.close_all()


@pytest.fixture(scope="session")
def django_db_modify_db_settings(private_services):
    """pytest-django asks for this just before it creates the test database."""


@pytest.fixture
def broker(private_services):
    """A client of the broker, which is empty at the start of the test."""
    import redis

    from portal import environment

    with redis.Redis.from_url(environment.redis_url()) as client:
        client.flushall()
        yield client


@pytest.fixture(scope="session", autouse=True)
def _static_files_listed_once():
    """Each test's client is a new server, which would look at every static file again."""
    if not _django_is_set_up():
        yield
        return
    from whitenoise.middleware import WhiteNoiseMiddleware

    list_files, listed = WhiteNoiseMiddleware.add_files_from_finders, {}

    def remember(middleware):
        if not listed:
            list_files(middleware)
            listed.update(middleware.files)
        middleware.files.update(listed)

    with patch.object(WhiteNoiseMiddleware, "add_files_from_finders", remember):
        yield


@pytest.fixture(autouse=True)
def _own_storage_and_cache(request):
    """No test sees another's stored files, queued tasks or cached values."""
    if not _django_is_set_up() or "tests/processing/" in request.node.nodeid:
        return
    settings = request.getfixturevalue("settings")
    files = request.getfixturevalue("tmp_path_factory").mktemp("files")
    default = settings.STORAGES["default"]
    options = {**default.get("OPTIONS", {}), "location": os.fspath(files)}
    settings.MEDIA_ROOT = files
    settings.STORAGES = {**settings.STORAGES, "default": {**default, "OPTIONS": options}}
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]

    uses_database = {"db", "transactional_db", "live_server"} & set(request.fixturenames)
    if uses_database or request.node.get_closest_marker("django_db"):
        from django.core.cache import caches

        from portal.core.memo import clear_memos

        request.getfixturevalue("broker")
        for cache in caches.all(initialized_only=True):
            cache.clear()
        clear_memos()
