"""`ionowatch networks`: the portal's networks, the default among them, and their thresholds."""

from pathlib import Path

import click

from portal.services.session import data_dir_option, portal_session
from processing.errors import InputError


@click.group("networks")
def command() -> None:
    """List the networks, choose the default one, and set thresholds."""


@command.command("list")
@data_dir_option
def list_networks(data_dir: Path | None) -> None:
    """List the networks and their thresholds."""
    with portal_session(data_dir, join_demo=False):
        from portal.stations.models import Network

        for network in Network.objects.all():
            marks = " (default)" * network.is_default + " (simulated)" * network.simulated
            click.echo(
                f"{network.slug}{marks}: {network.stations.count()} stations, moderate above "
                f"{network.moderate_tecu_s:g} and high above {network.high_tecu_s:g} TECU/s"
            )


@command.command("set")
@click.argument("name")
@click.option("--default/--no-default", "is_default", default=None, help="Show it first.")
@click.option("--moderate", "moderate_tecu_s", type=float, metavar="TECU/S")
@click.option("--high", "high_tecu_s", type=float, metavar="TECU/S")
@data_dir_option
def set_network(name: str, data_dir: Path | None, **options: object) -> None:
    """Change a network. New thresholds apply to new data, until you reprocess it."""
    if not (values := {key: value for key, value in options.items() if value is not None}):
        raise InputError("give --default, --moderate or --high")
    with portal_session(data_dir, join_demo=False):
        from django.core.exceptions import ValidationError

        from portal.harvest.naming import named_networks

        (network,) = named_networks(name)
        vars(network).update(values)
        try:
            network.clean()
        except ValidationError as error:
            raise InputError(error.messages[0]) from None
        network.save()
        click.echo(f"Changed {network.slug}")
