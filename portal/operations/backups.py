"""A portal in one zip file: its database, its stored files and its secrets.

The members are `manifest.json`, `database.dump` (pg_dump's custom format), `secrets/NAME` and
`files/KEY`. Files go through Django's storage, so a folder and a bucket restore into each other.
"""

import json
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from boto3.exceptions import Boto3Error
from botocore.exceptions import BotoCoreError, ClientError
from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from tqdm import tqdm

from portal import environment
from portal.core.encryption import encrypt_again
from portal.core.storage import stored_keys
from portal.operations import dumps
from portal.services.bootstrap import ADMIN_PASSWORD_FILE, SECRET_FILES, migrate, require_postgis
from portal.services.errors import ServiceError
from processing.errors import InputError

_FORMAT = 1
_MANIFEST, _DUMP, _FILES, _SECRETS = "manifest.json", "database.dump", "files/", "secrets/"
_LOGIN_KEYS = _SECRETS + environment.LOGIN_KEYS_FILE


def write_backup(path: Path) -> int:
    """Writes the backup, readable by its owner alone, and returns how many files it holds."""
    if not dumps.tables():
        raise ServiceError("the database is empty, so there is nothing to back up")
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(handle, "wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive, _storage_errors():
                count = _fill(archive)
            file.flush()
            os.fsync(handle)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    return count


def _fill(archive: ZipFile) -> int:
    manifest = {
        "format": _FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "migrations": sorted(MigrationLoader(connection).applied_migrations),
    }
    archive.writestr(_MANIFEST, json.dumps(manifest))
    archive.writestr(_SECRETS + environment.SECRET_KEY_FILE, settings.SECRET_KEY)
    if (password := environment.data_dir() / ADMIN_PASSWORD_FILE).exists():
        archive.writestr(_SECRETS + password.name, password.read_text().strip())
    # The portal may be running, and replacing files. The first pass takes the time, so that the
    # second catches up within moments of the snapshot.
    copied: set[str] = set()
    _copy_new_files(archive, copied)
    with dumps.snapshot() as moment:
        _copy_new_files(archive, copied)
        with archive.open(ZipInfo(_DUMP), "w", force_zip64=True) as member:
            dumps.dump_database(member, moment)
    # After the snapshot, so that a rotation meanwhile cannot leave a row without its key.
    archive.writestr(_LOGIN_KEYS, "\n".join(environment.login_keys()))
    return len(copied)


def _copy_new_files(archive: ZipFile, copied: set[str]) -> None:
    whole = (key for key in stored_keys() if not key.endswith(".partial"))
    for key in _progress([key for key in whole if key not in copied]):
        try:
            source = default_storage.open(key)
        except FileNotFoundError:
            continue  # deleted since the listing, so nothing refers to it any more
        with source, archive.open(_FILES + key, "w", force_zip64=True) as member:
            shutil.copyfileobj(source, member)
        copied.add(key)


def restore_backup(path: Path, *, replace: bool) -> int:
    """Restores a backup and returns how many files it held. A faulty one changes nothing."""
    with _checked_backup(path) as archive, _storage_errors():
        _require_idle_database(replace=replace)
        require_postgis()
        names = [name for name in archive.namelist() if name.startswith(_FILES)]
        # Files come first: an interrupted restore must not leave rows without their files.
        for name in _progress(names):
            with archive.open(name) as member:
                default_storage.save(name.removeprefix(_FILES), File(member))
        with tempfile.TemporaryDirectory(dir=environment.data_dir()) as scratch:
            dumps.load_database(Path(archive.extract(_DUMP, scratch)))
        _restore_secrets(archive)
        has_keys = _LOGIN_KEYS in archive.namelist()
        keys = archive.read(_LOGIN_KEYS).decode().splitlines() if has_keys else []
    if keys:
        environment.write_login_keys(keys)
    migrate()
    encrypt_again()  # where the environment gives the keys, other machines have only those
    return len(names)


@contextmanager
def _checked_backup(path: Path) -> Iterator[ZipFile]:
    try:
        archive = ZipFile(path)
        manifest = json.loads(archive.read(_MANIFEST))
        version, migrations = int(manifest["format"]), set(map(tuple, manifest["migrations"]))
        archive.getinfo(_DUMP)
        damaged = archive.testzip()
    except (BadZipFile, EOFError, KeyError, TypeError, ValueError, zlib.error) as error:
        raise InputError(f"{path}: not an Ionowatch backup, or damaged or cut short") from error
    with archive:
        if damaged:
            raise InputError(f"{path}: damaged, in {damaged}")
        if version > _FORMAT or migrations - MigrationLoader(None).disk_migrations.keys():
            raise InputError(f"{path}: made by a later version of Ionowatch; upgrade this one")
        yield archive


def _require_idle_database(*, replace: bool) -> None:
    if dumps.tables() and not replace:
        raise ServiceError("the database is not empty; add --replace to discard what it holds")
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() "
            "AND usename = current_user AND backend_type = 'client backend' "
            "AND pid <> pg_backend_pid()"
        )
        if cursor.fetchone()[0]:
            raise ServiceError("the database is in use; stop every role of the portal first")


def _restore_secrets(archive: ZipFile) -> None:
    for name in SECRET_FILES:
        path = environment.data_dir() / name
        if _SECRETS + name in archive.namelist():
            environment.write_secret(path, archive.read(_SECRETS + name).decode())
        else:
            path.unlink(missing_ok=True)


def _progress(names: list[str]) -> Iterator[str]:
    yield from tqdm(names, unit="file", leave=False, disable=None)


@contextmanager
def _storage_errors() -> Iterator[None]:
    try:
        yield
    except (Boto3Error, BotoCoreError, ClientError) as error:
        raise ServiceError(f"the file storage cannot be used: {error}") from error
