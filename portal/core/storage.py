"""Blobs stored once under the hash of their content, in a folder or an S3 bucket."""

import errno
import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import IO

from django.apps import apps
from django.core.files.base import ContentFile, File
from django.core.files.storage import FileSystemStorage, default_storage
from django.db.models import CharField, FileField, TextField
from django.db.models.functions import Cast
from django.utils import timezone

_CHUNK_BYTES = 1 << 20
_KEY_SQL, _SHORTEST_KEY = r"/[0-9a-f]{2}/[0-9a-f]{64}$", 68
# A blob is stored before the row that names it, so a young one may only seem unused.
_UNUSED_AFTER = timedelta(days=1)


class StorageUnavailableError(OSError):
    """The file storage is full or out of reach; the same call may work later."""


class AtomicFileStorage(FileSystemStorage):
    """A file is there whole or not at all, even after a kill or on a full disk."""

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name

    def _save(self, name: str, content: File) -> str:
        target = Path(self.path(name))
        target.parent.mkdir(parents=True, exist_ok=True)
        descriptor, partial_name = tempfile.mkstemp(dir=target.parent, suffix=".partial")
        try:
            with os.fdopen(descriptor, "wb") as partial:
                partial.writelines(content.chunks())
                partial.flush()
                os.fsync(partial.fileno())
            Path(partial_name).replace(target)
            # The row that names the file must not outlast it in a power cut.
            for folder in target.parents[:2]:
                _sync_folder(folder)
        finally:
            Path(partial_name).unlink(missing_ok=True)
        return name


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems cannot
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


def store_blob(folder: str, content: bytes | IO[bytes]) -> str:
    """Stores content unless it is there already. Returns its key, which ends in its SHA-256."""
    file = ContentFile(content) if isinstance(content, bytes) else File(content)
    digest = hashlib.sha256()
    for chunk in file.chunks(_CHUNK_BYTES):
        digest.update(chunk)
    key = f"{folder}/{digest.hexdigest()[:2]}/{digest.hexdigest()}"
    with _outage_if_refused("a write"):
        # An old copy is written again, so that it cannot be swept away just as it is taken up.
        if not default_storage.exists(key) or _age(key) > _UNUSED_AFTER / 2:
            default_storage.save(key, file)
    return key


def read_blob(key: str) -> bytes:
    """The content under a key. FileNotFoundError means that it is gone for good."""
    with _outage_if_refused("a read"):
        with suppress(FileNotFoundError), default_storage.open(key, "rb") as file:
            return file.read()
        # S3 answers alike for a missing file and a missing bucket, but cannot list the latter.
        with suppress(FileNotFoundError):
            default_storage.listdir(key.rpartition("/")[0])
    raise FileNotFoundError(errno.ENOENT, "not in the file storage", key)


def delete_unused_blobs() -> int:
    """Deletes what no row names, and says how many."""
    used, count = set(used_keys()), 0
    with _outage_if_refused("the clean-up"):
        for key in stored_keys():
            with suppress(FileNotFoundError):
                if key not in used and _age(key) > _UNUSED_AFTER:
                    default_storage.delete(key)
                    count += 1
    return count


@contextmanager
def _outage_if_refused(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each storage backend has exceptions of its own
        raise StorageUnavailableError(f"the file storage refused {what}: {error}") from error


def _age(key: str) -> timedelta:
    return timezone.now() - default_storage.get_modified_time(key)


def used_keys() -> Iterator[str]:
    """Every value of a text field that has the form of a key. They may repeat."""
    for model in apps.get_models():
        for field in model._meta.fields:
            is_text = isinstance(field, CharField | TextField | FileField)
            if is_text and (field.max_length or _SHORTEST_KEY) >= _SHORTEST_KEY:
                # As plain text, since a field may allow no lookups of its own.
                rows = model._base_manager.annotate(as_text=Cast(field.name, TextField()))
                keys = rows.filter(as_text__regex=_KEY_SQL).values_list("as_text", flat=True)
                yield from keys.order_by().iterator()


def stored_keys(folder: str = "") -> Iterator[str]:
    """Only names of our own making, since a bucket may hold other things as well."""
    try:
        folders, names = default_storage.listdir(folder)
    except FileNotFoundError:
        return
    for name in folders:
        yield from stored_keys(f"{folder}{name}/")
    keys = (folder + name for name in names)
    yield from (
        key for key in keys if re.search(r"/([0-9a-f]{2})/(\1[0-9a-f]{62}|tmp\w+\.partial)$", key)
    )
