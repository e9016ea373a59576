"""Text that is encrypted in the database, such as the login of a source.

A stored value is a prefix and a Fernet token (AES-128-CBC with HMAC-SHA256). The first of
`environment.login_keys()` encrypts, and any of them decrypts, which is what lets a key be rotated.
"""

import base64
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from django.apps import apps
from django.db import connection, migrations, models, transaction

from portal import environment

_PREFIX = "fernet1:"


class Locked(str):
    """Stands for a value that no key opens. It reads as no text, and is saved as it was stored."""

    stored = ""

    def __bool__(self) -> bool:
        return True


def _cipher() -> MultiFernet:
    # The keys are read at each use, so that running roles follow a rotation.
    texts = environment.login_keys()
    keys = (HKDF(SHA256(), 32, None, b"ionowatch logins").derive(t.encode()) for t in texts)
    return MultiFernet(Fernet(base64.urlsafe_b64encode(key)) for key in keys)


def encrypt(text: str) -> str:
    """The stored form of a text. A blank one stays blank."""
    if isinstance(text, Locked):
        return text.stored
    return text and _PREFIX + _cipher().encrypt(text.encode()).decode()


def decrypt(stored: str) -> str:
    """The text of a stored form, or a `Locked`."""
    if not stored.startswith(_PREFIX):
        return stored  # blank, or written by a role that had not been upgraded yet
    try:
        return _cipher().decrypt(stored.removeprefix(_PREFIX).encode()).decode()
    except InvalidToken:
        locked = Locked()
        locked.stored = stored
        return locked


class EncryptedField(models.TextField):
    """Plain text on the model, and encrypted in its column. Rows cannot be found by it."""

    def from_db_value(self, value: str | None, *_: object) -> str | None:
        return value and decrypt(value)

    def get_prep_value(self, value: Any) -> str | None:
        text = super().get_prep_value(value)
        return text and encrypt(text)

    def get_lookup(self, lookup_name: str) -> None:
        return None


@dataclass(frozen=True)
class Survey:
    """The rows that hold an encrypted value."""

    readable: int
    locked: tuple[str, ...]  # such as "source cddis-daily"


def survey() -> Survey:
    """Which rows the present keys open."""
    readable, locked = 0, []
    for model, names in _encrypted_models():
        for row in model._base_manager.all():
            values = [getattr(row, name) for name in names]
            if any(isinstance(value, Locked) for value in values):
                locked.append(f"{model._meta.verbose_name} {row}")
            else:
                readable += any(values)
    return Survey(readable, tuple(locked))


def encrypt_again() -> Survey:
    """Puts all values under the first key, in one transaction. Those that none opens are kept."""
    with transaction.atomic():
        for model, names in _encrypted_models():
            _rewrite(model, names, lambda stored: encrypt(decrypt(stored)))
    return survey()


def encrypt_existing(model_label: str, *names: str) -> migrations.RunPython:
    """The migration step that follows the change of plain fields to `EncryptedField`."""

    def opened(stored: str) -> str:
        return stored if isinstance(text := decrypt(stored), Locked) else text

    return migrations.RunPython(
        lambda state, _: _rewrite(state.get_model(model_label), names, encrypt),
        lambda state, _: _rewrite(state.get_model(model_label), names, opened),
    )


def _encrypted_models() -> Iterator[tuple[type[models.Model], list[str]]]:
    for model in apps.get_models():
        if names := [f.name for f in model._meta.fields if isinstance(f, EncryptedField)]:
            yield model, names


def _rewrite(model: type[models.Model], names: Sequence[str], change: Callable[[str], str]) -> None:
    """Works on the stored forms, past the field's own conversions."""
    table = connection.ops.quote_name(model._meta.db_table)
    with connection.cursor() as cursor:
        for column in map(connection.ops.quote_name, names):
            cursor.execute(f"SELECT id, {column} FROM {table} WHERE {column} <> '' FOR UPDATE")
            rows = [(change(stored), pk) for pk, stored in cursor.fetchall()]
            cursor.executemany(f"UPDATE {table} SET {column} = %s WHERE id = %s", rows)
