"""`ionowatch rekey`: a new key for the logins of sources and streams."""

import secrets
from pathlib import Path

import click

from portal import environment
from portal.services.session import data_dir_option, portal_session
from processing.errors import InputError


@click.command("rekey")
@data_dir_option
def command(data_dir: Path | None) -> None:
    """Encrypt the stored logins with a new key. The portal may go on running.

    The key is made here and kept in the data folder. Where IONOWATCH_LOGIN_KEYS is set, its first
    key is used instead.
    """
    with portal_session(data_dir):
        from portal.core.encryption import encrypt_again

        variable = environment.LOGIN_KEYS_VARIABLE
        if environment.keeps_login_keys():
            # The key is safe on disk before any row depends on it.
            environment.write_login_keys([secrets.token_urlsafe(32), *environment.login_keys()])
            key = f"a new key, kept in {environment.data_dir() / environment.LOGIN_KEYS_FILE}"
        elif environment.given_login_keys():
            key = f"the first key of {variable}"
        else:
            raise InputError(
                f"other machines would lack a key made here: set {variable} to the same long "
                "random text on every machine, restart their roles, and run this again"
            )
        found = encrypt_again()
    click.echo(f"Stored logins now under {key}: {found.readable}")
    if found.locked:
        raise InputError(
            f"no key opens the login of {', '.join(found.locked)}; "
            f"add the old key to {variable}, or enter the login again"
        )
