"""`ionowatch sources`: the archives and folders that files are fetched from."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from portal.services.session import data_dir_option, portal_session
from processing.errors import InputError

if TYPE_CHECKING:
    from portal.harvest.models import Source

_PASSWORD_VARIABLE = "IONOWATCH_SOURCE_PASSWORD"

_network_option = click.option("--network", metavar="NAME", help="[default: every network]")
_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


@click.group("sources")
def command() -> None:
    """List, add, enable and check the archives and folders that files are fetched from."""


def _label(source: "Source") -> str:
    return f"{source.network.slug}/{source.name}"


@command.command("list")
@_network_option
@_json_option
@data_dir_option
def list_sources(network: str | None, as_json: bool, data_dir: Path | None) -> None:
    """List the sources, in the order in which they are tried."""
    with portal_session(data_dir, join_demo=False):
        from portal.harvest.api import SourceSerializer
        from portal.harvest.naming import named_sources

        sources = named_sources(network)
        if as_json:
            click.echo(json.dumps(SourceSerializer(sources, many=True).data, indent=2))
            return
        if not sources:
            click.echo("There is no source yet: see `ionowatch sources add --help`.", err=True)
        width = max((len(_label(source)) for source in sources), default=0)
        for source in sources:
            faults = {"failing": source.last_error, "unusable": source.unusable_cause}
            detail = faults.get(source.state, source.url)
            click.echo(f"{source.state:13}{_label(source):{width}}  {source.product:14}{detail}")


@command.command("presets")
def list_presets() -> None:
    """List the known archives that `add` takes."""
    from portal.harvest.archives.catalogue import presets

    for key, preset in presets().items():
        login = " (Earthdata login)" if preset.login_url else ""
        click.echo(f"{key:26}{preset.product:14}{preset.name}{login}")


@command.command("add")
@click.argument("where", metavar="PRESET|URL|FOLDER")
@click.option("--network", metavar="NAME", help="Made if need be.  [default: the only one]")
@click.option("--name", help="[default: the preset's, the host's or the folder's]")
@click.option("--template", help="Such as '{year}/{doy}/{site}{doy}0.{yy}d.gz'.")
@click.option(
    "--product", help="observations (the default), navigation, orbits, biases, ionex or kp."
)
@click.option("--listing", type=click.Choice(["html", "s3", "cddis", "none"]))
@click.option("--stations", help="Such as BAKE00CAN,ALGO.  [default: all of the network's]")
@click.option("--priority", type=int, help="Lower is tried first.  [default: 100]")
@click.option(
    "--growing", is_flag=True, default=None, help="Files are added to during their period."
)
@click.option("--login-url", help="The single sign-on server that the password goes to.")
@click.option("--username", help=f"The password is asked for, or read from ${_PASSWORD_VARIABLE}.")
@click.option("--enable", "enabled", is_flag=True, help="Start fetching from it.")
@data_dir_option
def add(
    where: str, network: str | None, username: str | None, data_dir: Path | None, **options: Any
) -> None:
    """Add a known archive, a server or a folder. A folder with no template is watched whole."""
    from portal.harvest.archives.catalogue import presets

    fields = {name: value for name, value in options.items() if value is not None}
    if where in presets():
        if fixed := fields.keys() & {"template", "product", "listing", "growing", "login_url"}:
            raise InputError(f"the preset {where} sets --{min(fixed).replace('_', '-')} itself")
        fields["preset"] = where
    elif "://" in where:
        fields["url"] = where
    elif (folder := Path(where).expanduser()).is_dir():
        fields["url"] = str(folder.resolve())
    else:
        raise InputError(f"{where}: not a folder, a URL or one of `ionowatch sources presets`")
    password = os.environ.get(_PASSWORD_VARIABLE)
    if username and password is None:
        password = click.prompt(f"Password of {username}", hide_input=True, err=True)

    with portal_session(data_dir, join_demo=False):
        from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
        from django.db import transaction

        from portal.harvest.models import Source
        from portal.harvest.naming import network_to_add_to

        with transaction.atomic():
            source = Source(network=network_to_add_to(network), **fields)
            source.by_administrator = True
            source.set_login(username, password)
            try:
                source.full_clean()
            except ValidationError as error:
                field, (message, *_) = next(iter(error.message_dict.items()))
                raise InputError(
                    message if field == NON_FIELD_ERRORS else f"{field}: {message}"
                ) from None
            source.save()
        advice = (
            "" if source.enabled else f"; start it with `ionowatch sources enable {source.name}`"
        )
        click.echo(f"Added {_label(source)}{advice}")
        _mention_orbits(source)


def _mention_orbits(source: "Source") -> None:
    from portal.harvest.support import lacks_orbit_source

    if source.enabled and source.is_observations and lacks_orbit_source(source.network):
        advice = f"`ionowatch sources add-support --network {source.network.slug}`"
        click.echo(f"ionowatch: no source fetches orbits; for public ones run {advice}", err=True)


@command.command("add-support")
@click.option("--network", metavar="NAME", help="[default: the only one]")
@data_dir_option
def add_support(network: str | None, data_dir: Path | None) -> None:
    """Enable the public archives of navigation, orbits, biases, ionosphere maps and Kp."""
    with portal_session(data_dir, join_demo=False):
        from portal.harvest.naming import named_networks, network_to_add_to
        from portal.harvest.support import add_support_sources, support_hosts

        target = named_networks(network)[0] if network else network_to_add_to(None)
        hosts = support_hosts(target)
        add_support_sources(target)
        click.echo(
            f"{target.slug}: added sources at {', '.join(hosts)}" if hosts else "None to add"
        )


def _change(action: str, help_text: str) -> None:
    @command.command(action, help=help_text)
    @click.argument("names", nargs=-1, required=True)
    @_network_option
    @data_dir_option
    def change(names: tuple[str, ...], network: str | None, data_dir: Path | None) -> None:
        with portal_session(data_dir, join_demo=False):
            from portal.harvest.naming import named_sources

            for source in named_sources(network, names):
                if action == "remove":
                    source.delete()
                else:
                    source.switch(action == "enable")
                click.echo(f"{action.capitalize()}d {_label(source)}")
                if action == "enable":
                    _mention_orbits(source)


_change("enable", "Start fetching from sources.")
_change("disable", "Stop fetching from sources.")
_change("remove", "Remove sources. The data that they brought is kept.")


@command.command("check")
@click.argument("names", nargs=-1)
@_network_option
@click.option("--time", metavar="TIME", help="Try the file of this time.  [default: recent ones]")
@_json_option
@data_dir_option
def check(
    names: tuple[str, ...],
    network: str | None,
    time: str | None,
    as_json: bool,
    data_dir: Path | None,
) -> int:
    """Try each source, or those named, and say what is wrong. It stores no file.

    Exits with 1 if one fails, or if no preset of a product has a file. Beside enabled sources, a
    disabled one is tried only if named.
    """
    with portal_session(data_dir, join_demo=False):
        from portal.core.parameters import parse_time
        from portal.harvest import checking
        from portal.harvest.naming import named_sources

        chosen_time, sources = parse_time(time) if time else None, named_sources(network, names)
        if not sources:
            raise InputError("there is no source to check; see `ionowatch sources add --help`")
        tries_all = names or not any(source.enabled for source in sources)
        width, rows = max(len(_label(source)) for source in sources), []
        for source in sources:
            state, result = checking.SKIPPED, "it is disabled; name it to have it tried"
            if source.enabled or tries_all:
                state, result = checking.check_source(source, chosen_time)
            rows.append(
                {
                    "network": source.network.slug,
                    "name": source.name,
                    "state": state,
                    "result": result,
                }
            )
            if not as_json:
                click.echo(f"{state:9}{_label(source):{width}}  {result}")
        if as_json:
            click.echo(json.dumps(rows, indent=2))
        return int(checking.has_fault(sources, [row["state"] for row in rows]))
