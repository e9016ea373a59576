"""Readies Django and its database: settings, migrations and the first administrator."""

import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from portal import environment
from portal.services import memory
from portal.services.errors import ServiceError
from portal.services.probes import first_line

ADMIN_NAME = "admin"
ADMIN_PASSWORD_FILE = "admin-password"
SECRET_FILES = (environment.SECRET_KEY_FILE, ADMIN_PASSWORD_FILE)

_SCHEMA_LOCK_ID = 0x696F6E6F  # "iono"


def set_up_django() -> None:
    import django
    from django.core.exceptions import ImproperlyConfigured

    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    memory.reuse_freed_arrays()
    try:
        with memory.lasting_objects():
            django.setup()
    except ImproperlyConfigured as error:
        if "GDAL" in str(error) or "GEOS" in str(error):
            raise ServiceError(
                "the GDAL and GEOS libraries are not installed (on Debian and Ubuntu: gdal-bin)"
            ) from error
        raise ServiceError(first_line(error)) from error


def pending_migrations() -> int:
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    executor = MigrationExecutor(connection)
    return len(executor.migration_plan(executor.loader.graph.leaf_nodes()))


@contextmanager
def _one_at_a_time() -> Iterator[None]:
    """Roles on several machines may all be starting on one new database."""
    from django.db import connection

    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [_SCHEMA_LOCK_ID])
    try:
        yield
    finally:
        connection.close()


def migrate() -> None:
    """Brings the database's tables up to date."""
    from django.core.management import call_command

    with _one_at_a_time():
        if pending_migrations():
            print("ionowatch: preparing the database", file=sys.stderr, flush=True)
            require_postgis()
            call_command("migrate", interactive=False, verbosity=0, skip_checks=True)


def require_postgis() -> None:
    from django.db import DatabaseError, connection

    try:
        connection.prepare_database()
    except DatabaseError as error:
        raise ServiceError(
            "the database needs PostGIS: install it (on Debian and Ubuntu: postgresql-postgis), or "
            f"have a superuser run CREATE EXTENSION postgis ({first_line(error)})"
        ) from error


def ensure_administrator() -> str:
    """Creates the first administrator if there is none. Returns a line on how to log in."""
    from django.contrib.auth.models import User

    path = environment.data_dir() / ADMIN_PASSWORD_FILE
    with _one_at_a_time():
        if User.objects.filter(is_superuser=True).exists():
            return f"The first password of {ADMIN_NAME} is in {path}" if path.exists() else ""
        if User.objects.filter(username=ADMIN_NAME).exists():
            return "There is no administrator: make one with `ionowatch manage createsuperuser`"
        if password := os.environ.get("IONOWATCH_ADMIN_PASSWORD"):
            advice = f"Log in as {ADMIN_NAME} with the password in IONOWATCH_ADMIN_PASSWORD"
        else:
            password = secrets.token_hex(12)
            environment.write_secret(path, password)
            advice = f"Log in as {ADMIN_NAME} with password {password} (kept in {path})"
        User.objects.create_superuser(ADMIN_NAME, password=password)
    return advice
