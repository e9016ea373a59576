"""`ionowatch manage`: Django's management commands."""

from pathlib import Path

import click

from portal.services.bootstrap import set_up_django
from portal.services.folder import named_folder, open_folder
from portal.services.session import data_dir_option, portal_session

_WITHOUT_DATABASE = {"help", "version", "collectstatic", "findstatic", "diffsettings", "catalogues"}
_BEFORE_MIGRATING = {"check", "makemigrations", "migrate", "showmigrations", "sqlmigrate"}


@click.command("manage", context_settings={"ignore_unknown_options": True, "help_option_names": []})
@data_dir_option
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def command(data_dir: Path | None, arguments: tuple[str, ...]) -> None:
    """Run a Django management command, such as `createsuperuser` or `changepassword admin`."""
    from django.core.management import execute_from_command_line

    name = arguments[0] if arguments else "help"
    argv = ["ionowatch manage", *arguments]
    if name in _WITHOUT_DATABASE or {"-h", "--help", "--version"} & set(arguments):
        open_folder(named_folder(data_dir))
        set_up_django()
        execute_from_command_line(argv)
        return
    with portal_session(data_dir, migrated=name not in _BEFORE_MIGRATING):
        execute_from_command_line(argv)
