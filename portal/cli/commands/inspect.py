"""`ionowatch inspect`: what a file holds, and what was wrong with it."""

from functools import partial
from itertools import groupby
from pathlib import Path

import click

from portal.cli import options, output
from portal.core.parallel import run_all
from portal.ingest.folders import expand
from portal.ingest.inspection import Summary, inspect_file
from processing.errors import InputError
from processing.formats.cross_check import DEFAULT_EPOCHS
from processing.geometry.orbits import load_orbits
from processing.indices.scintillation import LOWEST_ELEVATION_DEG

_MOST_CONTENTS_SHOWN = 10


@click.command("inspect")
@options.files_argument
@options.nav_option
@options.json_option
@click.option("--cross-check", "check", is_flag=True, help="Compare our reading with georinex's.")
@click.option(
    "--cross-check-epochs",
    "check_epochs",
    type=click.IntRange(min=1),
    default=DEFAULT_EPOCHS,
    show_default=True,
    help="How many of the first epochs to compare.",
)
@options.jobs_option
def command(
    files: tuple[Path, ...],
    as_json: bool,
    check: bool,
    check_epochs: int,
    jobs: int | None,
    nav: tuple[Path, ...] = (),
) -> None:
    """Say what each file holds, whatever it is called and however it is packed.

    With --nav, the orbits and the position are checked against the station's own ranges.
    With --json, one file gives an object; several files or a folder give a list of them.
    """
    paths = expand(files)
    orbits = load_orbits(expand(nav)) if nav else None
    results = run_all(partial(inspect_file, check_epochs if check else 0, orbits), paths, jobs)
    summaries, failed = [], False
    for result in output.progress(results, len(paths), "reading"):
        if isinstance(result, InputError):
            output.say(str(result))
            failed = True
            continue
        summary, problem = result
        summaries.append(summary)
        output.warn(summary["file"], summary["warnings"])
        if not as_json:
            click.echo("\n" * (len(summaries) > 1) + _as_text(summary))
        if problem:
            output.say(problem)
            failed = True
    if as_json and (len(files) > 1 or files[0].is_dir()):
        output.write_json(summaries)
    elif as_json and summaries:
        output.write_json(summaries[0])
    if failed:
        raise click.exceptions.Exit(1)


def _as_text(summary: Summary) -> str:
    label = "SIMULATED " if summary["simulated"] else ""
    rows = [("holds", f"{label}{summary['kind']}, {summary['format']}")]
    rows += [(key, summary[key]) for key in ("station", "receiver", "antenna") if summary.get(key)]
    if place := summary.get("position"):
        rows.append(("position", "{lat_deg:.5f}, {lon_deg:.5f}, {height_m:.0f} m".format(**place)))
    every = f", every {summary['interval_s']:g} s" if summary.get("interval_s") else ""
    span = f", {summary['start']} to {summary['end']} GPS time" if summary["epochs"] else ""
    rows.append(("epochs", f"{summary['epochs']}{every}{span}"))
    for system, names in groupby(summary["satellites"], lambda name: name[0]):
        signals = " ".join(summary.get("signals", {}).get(system, ()))
        rows.append((f"{system} satellites", f"{len(list(names)):<4}{signals}".rstrip()))
    if "rows" in summary:
        rows.append(("rows", "{rows:,}, {tec_values:,} with TEC".format(**summary)))
        for name, count, most in (
            ("S4", summary["s4_values"], summary["s4_max"]),
            ("sigma-phi", summary["sigma_phi_values"], summary["sigma_phi_max_rad"]),
        ):
            peak = f", up to {most:.2f} above {LOWEST_ELEVATION_DEG:g} degrees" if most else ""
            rows.append((name, f"{count:,} values{peak}"))
    contents = summary.get("contents", [])
    for item in contents[:_MOST_CONTENTS_SHOWN]:
        rows.append(
            ("inside", f"{Path(item['file']).name}: {item['kind']}, {item['epochs']} epochs")
        )
    if len(contents) > _MOST_CONTENTS_SHOWN:
        rows.append(("inside", f"{len(contents) - _MOST_CONTENTS_SHOWN} more"))
    rows += [("note", note) for note in summary["notes"]]
    if check := summary.get("cross_check"):
        counts = (
            "{equal} phases and codes in {epochs} epochs are equal, {different} differ, "
            "{only_ours} only we read, {only_georinex} only georinex read"
        )
        rows += [("georinex", text) for text in (counts.format(**check), *check["examples"])]
    return "\n".join([summary["file"], *(f"  {key:<14}{value}" for key, value in rows)])
