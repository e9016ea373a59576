"""`ionowatch climatology`: when RoTEC events happen."""

from functools import partial
from pathlib import Path

import click
import numpy as np

from portal.cli import baseline_options, options, output, rotec_options
from portal.cli.batch import open_batch
from portal.geomagnetic.from_files import Bins, measured_bins, read_indices, value_at
from portal.ingest.folders import expand
from processing.baselines.reports import columns_of, records
from processing.errors import InputError
from processing.formats.geomagnetic import GeomagneticIndices
from processing.indices.climatology import TABLES, RotecDays, climatology, summarise_days
from processing.indices.rotec import RotecSettings


@click.command("climatology")
@rotec_options.shared_options
@click.option(
    "--indices",
    multiple=True,
    type=click.Path(path_type=Path),
    help="A file of Kp or Dst, or a folder of them. May be repeated.",
)
@click.option(
    "--table",
    type=click.Choice(TABLES),
    default=TABLES[0],
    show_default=True,
    help="What to print as CSV.",
)
def command(
    files: tuple[Path, ...],
    nav: tuple[Path, ...],
    systems: str,
    positions: options.Positions,
    shell_height_km: float,
    mask_deg: float,
    window_min: int,
    as_json: bool,
    plot: Path | None,
    jobs: int | None,
    indices: tuple[Path, ...],
    table: str,
) -> None:
    """Count RoTEC events by day, month, season and local time, and list the worst days.

    FILES are as for `rotec`. With Kp from --indices, counts are also given without storm days.
    """
    settings = RotecSettings(shell_height_km, mask_deg, window_min * 60)
    bins = _read_indices(indices)
    with open_batch(files, nav, positions=positions, jobs=jobs) as batch:
        results = rotec_options.each_rotec(batch, systems, settings)
        parts = [summarise_days(result.windows) for result in results]
        if not parts:
            return
        days, simulated = RotecDays.concatenate(parts), batch.stations[0].pieces[0].simulated
        kp_at, dst_at = (partial(value_at, bins, index) for index in ("kp", "dst"))
        if unknown := len(np.unique(days.start_gps_s[np.isnan(kp_at(days.time_gps_s))])):
            output.say(
                f"warning: Kp is unknown on {unknown} of the days, so the counts without storms "
                "leave them out; give it with --indices"
            )
        tables = climatology(days, kp_at, dst_at)
        if as_json:
            found = {name: records(columns_of(each)) for name, each in tables.items()}
            output.write_json({"simulated": simulated, "settings": vars(settings), **found})
        else:
            baseline_options.write_table(columns_of(tables[table]), simulated)
        if plot:
            from processing.indices.rotec_plots import plot_climatology

            plot_climatology(days, kp_at, simulated).savefig(plot)


def _read_indices(paths: tuple[Path, ...]) -> Bins:
    """Files of other kinds are passed over only inside a folder."""
    found: list[GeomagneticIndices] = []
    for path in expand(paths):
        try:
            found += read_indices(path)
        except InputError as error:
            if path in paths:
                raise
            output.say(f"warning: {error}")
    return measured_bins(found)
