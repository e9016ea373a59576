"""Dumps and loads the database with PostgreSQL's own programs."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from django.db import connection, transaction
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from portal import environment
from portal.services.errors import ServiceError
from portal.services.postgres import installed_programs

# What PostGIS brings with it is left out: only a superuser could put it back.
_OURS_ALONE = [
    "--extension=postgis",
    "--exclude-schema=tiger*",
    "--exclude-schema=topology",
    "--exclude-table-data=spatial_ref_sys",
]
_PORTABLE = ["--no-owner", "--no-privileges", "--no-comments", "--no-tablespaces"]

_TABLES_SQL = """
    SELECT oid::regclass::text FROM pg_class
    WHERE relkind IN ('r', 'p') AND NOT relispartition
      AND relnamespace = current_schema()::regnamespace
      AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = pg_class.oid AND deptype = 'e')
"""


def tables() -> list[str]:
    """The database's tables, less those of extensions, quoted for SQL."""
    with connection.cursor() as cursor:
        cursor.execute(_TABLES_SQL)
        return [name for (name,) in cursor.fetchall()]


@contextmanager
def snapshot() -> Iterator[str]:
    """Names this moment of the database, which can be dumped until the block ends."""
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SELECT pg_export_snapshot()")
        yield cursor.fetchone()[0]


def dump_database(target: IO[bytes], moment: str) -> None:
    """Writes the database as it was at a `snapshot`, while the portal goes on working."""
    options = ["--format=custom", f"--snapshot={moment}", *_OURS_ALONE, *_PORTABLE]
    options.append("--no-unlogged-table-data")  # they hold only what saves time
    with _running("pg_dump", *options, stdout=subprocess.PIPE) as process:
        assert process.stdout
        shutil.copyfileobj(process.stdout, target)


def load_database(dump: Path) -> None:
    """Replaces every table with those of the dump: all of them or, on any failure, none."""
    drops = "".join(f"DROP TABLE IF EXISTS {name} CASCADE;\n" for name in tables())
    options = ["--quiet", "--no-psqlrc", "--set=ON_ERROR_STOP=1"]
    with _running("psql", *options, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as psql:
        assert psql.stdin
        # A broken pipe means that psql has stopped at an error, which it reports itself.
        with suppress(BrokenPipeError), psql.stdin as script:
            script.write(f"BEGIN; SET client_min_messages = warning;\n{drops}".encode())
            reading = ["--file=-", *_PORTABLE, str(dump)]
            with _running("pg_restore", *reading, connect=False, stdout=subprocess.PIPE) as reader:
                assert reader.stdout
                shutil.copyfileobj(reader.stdout, script)
            script.write(b"COMMIT; ANALYZE;\n")


@contextmanager
def _running(
    name: str, *arguments: str, connect: bool = True, **streams: Any
) -> Iterator[subprocess.Popen[bytes]]:
    command, variables = [str(_program(name)), *arguments], dict(os.environ)
    if connect:
        address: dict[str, Any] = conninfo_to_dict(environment.database_url())
        # Other users of the machine can read a command line.
        if password := address.pop("password", None):
            variables["PGPASSWORD"] = password
        command += ["--no-password", f"--dbname={make_conninfo(**address)}"]
    with tempfile.TemporaryFile() as errors:
        with subprocess.Popen(command, env=variables, stderr=errors, **streams) as process:
            yield process
        if process.returncode:
            errors.seek(0)
            cause = errors.readline().decode(errors="replace").strip()
            raise ServiceError(f"{name} failed: {cause or f'status {process.returncode}'}")


def _program(name: str) -> Path:
    """The oldest copy that knows the server's version; a newer one may write SQL it does not."""
    server = connection.pg_version // 10_000  # type: ignore[attr-defined]
    suitable = {v: path for v, path in installed_programs(name).items() if v >= server}
    if not suitable:
        raise ServiceError(
            f"{name} of PostgreSQL {server} or later is not installed "
            f"(on Debian and Ubuntu: postgresql-client-{server})"
        )
    return suitable[min(suitable)]
