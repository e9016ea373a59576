"""The `ionowatch` command. Subcommands load on demand, so that file commands start quickly."""

import importlib
import os
import pkgutil
import sys

import click

from portal.cli import commands
from processing.errors import InputError


class LazyCommands(click.Group):
    """Finds each subcommand as a module of `portal.cli.commands`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        # A trailing underscore keeps a module such as `import_` clear of Python's keywords.
        return sorted(m.name.rstrip("_") for m in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for module in pkgutil.iter_modules(commands.__path__):
            if module.name.rstrip("_") == cmd_name:
                return importlib.import_module(f"{commands.__name__}.{module.name}").command
        return None


@click.group(cls=LazyCommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ionowatch")
def ionowatch() -> None:
    """Is the ionosphere spoiling GNSS positions, where, and through which satellites?"""


def main() -> None:
    """Runs a command; bad input ends in one line on standard error and a non-zero status."""
    # Commands spread work over processes, which threads inside numpy would only fight with.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        status = ionowatch.main(prog_name="ionowatch", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        click.echo(f"ionowatch: {error.format_message()}", err=True)
        sys.exit(error.exit_code)
    except InputError as error:
        sys.exit(f"ionowatch: {error}")
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        sys.exit(f"ionowatch: {where}{error.strerror or error}")
    except ModuleNotFoundError as error:
        sys.exit(
            f"ionowatch: this needs the Python package {error.name}: install Ionowatch in full"
        )
    except click.Abort:
        sys.exit(130)
    sys.exit(status if isinstance(status, int) else 0)
