"""`ionowatch demo`: the whole portal, showing a simulated storm or the given files."""

import json
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from portal.services.folder import demo_folder, replay_folder
from portal.services.options import host_option, port_option
from portal.services.session import data_dir_option
from portal.services.supervisor import Plan, run_portal


class _Number(click.FloatRange):
    def convert(self, value: Any, parameter: Any, context: Any) -> float:
        number = super().convert(value, parameter, context)
        if number != number:
            self.fail(f"{value!r} is not a number", parameter, context)
        return number


def _replay_option(name: str, kind: Any, default: Any, text: str) -> Any:
    return click.option(name, type=kind, default=default, show_default=True, help=f"Replay: {text}")


@click.command("demo")
@click.argument("paths", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--replay", is_flag=True, help="Play the files as if live, with their alerts.")
@_replay_option("--speed", _Number(1, 100_000), 120, "at most this many times as fast as life.")
@_replay_option(
    "--feed", click.Choice(["files", "streams", "both"]), "files", "how the stations deliver."
)
@_replay_option("--delay", _Number(0, 1440), 40, "hourly files are up to so many minutes late.")
@_replay_option("--gaps", _Number(0, 1), 0, "the chance of an outage, per station and hour.")
@_replay_option("--repeats", _Number(0, 1), 0, "the share of pieces that come twice.")
@_replay_option("--reordering", _Number(0, 1), 0, "the share that the next piece overtakes.")
@_replay_option("--seed", int, 0, "the same seed gives the same delays and mishaps.")
@click.option(
    "--start",
    type=click.DateTime(["%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M", "%Y-%m-%d"]),
    metavar="TIME",
    help="Replay: skip the data before this time.",
)
@port_option
@host_option
@data_dir_option
def command(
    paths: tuple[Path, ...],
    port: int,
    host: str,
    data_dir: Path | None,
    replay: bool = False,
    **options: Any,
) -> int:
    """Run the portal on a simulated storm, or on the files and folders given.

    The storm is kept in a subfolder of the data folder, apart from your own data. So are the
    files, unless you name the data folder yourself. A replay always is, and its alerts go no
    further than the portal's outbox.
    """
    if replay:
        if not paths:
            raise click.UsageError("--replay needs the files or folders to play")
        script = json.dumps(options, default=str)
        return run_portal(
            Plan("replay", replay_folder(data_dir, paths), host, port, paths, script=script)
        )
    for name in options:
        if click.get_current_context().get_parameter_source(name) != ParameterSource.DEFAULT:
            raise click.UsageError(f"--{name} goes with --replay")
    return run_portal(Plan("demo", demo_folder(data_dir, paths), host, port, paths))
