"""`ionowatch baseline`: what the atmosphere does to RTK between two stations."""

from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from portal.cli import baseline_options, options, output
from portal.cli.batch import open_batch
from processing.baselines import reports
from processing.baselines.analysis import analyse_baseline
from processing.baselines.i95 import hourly_i95
from processing.baselines.nominal import choose_nominal
from processing.baselines.settings import QUARTER_HOUR_S, BaselineSettings
from processing.errors import InputError
from processing.geometry.orbits import Orbits
from processing.observations import Observations


@click.command("baseline")
@click.argument("reference", type=click.Path(path_type=Path))
@click.argument("rover", type=click.Path(path_type=Path))
@options.nav_option
@options.position_option
@baseline_options.shared_options
@click.option(
    "--surveyed",
    is_flag=True,
    help="Measure position errors from the rover's stated position, not the one found.",
)
@click.option(
    "--table",
    type=click.Choice(reports.TABLES),
    default=reports.TABLES[0],
    show_default=True,
    help="What to print as CSV.",
)
@options.json_option
@options.plot_option
def command(
    reference: Path,
    rover: Path,
    nav: tuple[Path, ...],
    positions: options.Positions,
    systems: str,
    mask_deg: float,
    ratio: float,
    quiet_deviation_mm: float | None,
    alert_mm_km: float,
    surveyed: bool,
    table: str,
    as_json: bool,
    plot: Path | None,
) -> None:
    """Print what the ionosphere and the troposphere do to RTK between two stations.

    REFERENCE and ROVER are each an observation file, a receiver log, or a folder of one station's
    files.
    """
    settings = BaselineSettings(mask_deg, systems, ratio, surveyed)
    first, orbits = _read(reference, nav)
    second, more_orbits = _read(rover, ())
    orbits = Orbits([*orbits.contents, *more_orbits.contents])
    sides = _placed([first, second], positions)
    analysis = analyse_baseline(*sides, baseline_options.require_orbits(orbits, rover), settings)
    solution, quarters = analysis.solution, analysis.quarter_hours
    name = f"{solution.reference.code}-{solution.rover.code}"
    output.warn(name, analysis.warnings)
    nominal = choose_nominal(quarters, analysis.residuals.length_km, quiet_deviation_mm)

    def columns(table: str) -> reports.Columns:
        return reports.table_columns(analysis, table, nominal, alert_mm_km)

    if as_json:
        output.write_json(
            {
                **reports.baseline_figures(analysis, nominal),
                "simulated": solution.simulated,
                "settings": vars(settings) | {"alert_mm_km": alert_mm_km},
                **{table: reports.records(columns(table)) for table in reports.WINDOW_TABLES},
                "i95": reports.records(reports.i95_columns(hourly_i95([analysis.residuals]))),
                "gradient_alerts": reports.records(reports.alert_columns(analysis, alert_mm_km)),
                "warnings": analysis.warnings,
            }
        )
    else:
        output.say(
            f"{name}: {solution.length_m / 1000:.1f} km, {analysis.fixed_share:.0%} fixed, "
            f"tested against a quiet deviation of {nominal.deviation_mm:.1f} mm ({nominal.source})"
        )
        baseline_options.write_table(columns(table), solution.simulated)
    if plot:
        from processing.baselines.plots import Subject, plot_baseline

        span_gps_s = np.min(quarters.time_gps_s), np.max(quarters.time_gps_s) + QUARTER_HOUR_S
        subject = Subject(analysis, nominal, alert_mm_km, span_gps_s)
        title = f"{name}, {solution.length_m / 1000:.1f} km"
        plot_baseline(title, subject, solution.simulated).savefig(plot)


def _read(path: Path, nav: tuple[Path, ...]) -> tuple[Observations, Orbits]:
    """Each side is read alone, since a base and its rover often carry the same marker name."""
    with open_batch([path], nav) as batch:
        if len(batch.stations) > 1:
            codes = ", ".join(station.code for station in batch.stations)
            raise InputError(f"{path}: holds several stations, not one: {codes}")
        data = batch.stations[0].observations()
    return data, batch.orbits


def _placed(
    sides: list[Observations], positions: options.Positions
) -> tuple[Observations, Observations]:
    """A position with no name is the reference station's."""
    codes = [side.site.code for side in sides]
    if unknown := positions.keys() - {"", *codes}:
        raise InputError(f"--position names {min(unknown)}, but the files hold {', '.join(codes)}")
    given = positions.get(codes[0]) or positions.get(""), positions.get(codes[1])
    reference, rover = (
        replace(side, site=replace(side.site, xyz_m=xyz_m or side.site.xyz_m))
        for side, xyz_m in zip(sides, given, strict=True)
    )
    return reference, rover
