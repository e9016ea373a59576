"""`ionowatch rtk`: a network's baselines, its I95 index, gradient alerts and moving walls."""

from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from portal.cli import baseline_options, options, output
from portal.cli.batch import open_batch
from portal.ingest.station_files import Station
from portal.rtk.from_files import Pair, network_tables, sightings, solve
from processing.baselines import reports
from processing.baselines.i95 import hourly_i95
from processing.baselines.proposal import propose_baselines
from processing.baselines.settings import DEFAULT_PROPOSED_KM, BaselineSettings
from processing.baselines.walls import walls_among
from processing.errors import InputError
from processing.geometry.timescale import HOUR_S
from processing.site import station_code

_HEADERS = {
    "baselines": ["reference", "rover"],
    "i95": ["time", "i95_ppm", "band", "samples"],
    "comparisons": ["kind", "longer", "shorter"],
    "gradient_alerts": ["baseline", "time", "satellite", "gradient_mm_km"],
    "walls": ["time", "slope_mm_km", "width_km", "speed_m_s", "azimuth_deg"],
}


@click.command("rtk")
@options.files_argument
@options.nav_option
@options.position_option
@click.option(
    "--baseline",
    "chosen",
    multiple=True,
    metavar="REFERENCE,ROVER",
    help="Solve these two stations in place of the proposed pairs. May be repeated.",
)
@click.option(
    "--max-length",
    "max_length_km",
    default=DEFAULT_PROPOSED_KM,
    show_default=True,
    callback=baseline_options.positive,
    help="The longest baseline to propose, in km.",
)
@baseline_options.shared_options
@click.option(
    "--table",
    type=click.Choice(list(_HEADERS)),
    default="baselines",
    show_default=True,
    help="What to print as CSV.",
)
@options.json_option
@options.plot_option
@options.jobs_option
def command(
    files: tuple[Path, ...],
    nav: tuple[Path, ...],
    positions: options.Positions,
    chosen: tuple[str, ...],
    max_length_km: float,
    systems: str,
    mask_deg: float,
    ratio: float,
    quiet_deviation_mm: float | None,
    alert_mm_km: float,
    table: str,
    as_json: bool,
    plot: Path | None,
    jobs: int | None,
) -> None:
    """Print a network's baselines, I95 index, gradient alerts and moving walls.

    FILES are the observation files of two or more stations, or folders of them. Baselines are
    proposed from the stations' geometry. The plot shows the I95 index.
    """
    settings = BaselineSettings(mask_deg, systems, ratio)
    with open_batch(files, nav, positions=positions, jobs=jobs) as batch:
        baseline_options.require_orbits(batch.orbits, files[0])
        pairs = _chosen(batch.stations, chosen) or _proposed(batch.stations, max_length_km)
        work = partial(solve, batch.orbits, settings, quiet_deviation_mm, alert_mm_km)
        solved = list(batch.each(work, pairs, "baselines"))
        if not solved:
            return
        for each in solved:
            output.warn(each.series.name, each.warnings)
        index = hourly_i95(each.residuals for each in solved)
        seen = batch.each(partial(sightings, batch.orbits, mask_deg), batch.stations, "walls")
        walls = walls_among([each for found in seen for each in found], batch.orbits)
        tables = network_tables(solved, index, walls)
        simulated = batch.orbits.simulated
        if as_json:
            output.write_json({"simulated": simulated, **tables})
        else:
            baseline_options.write_table(_columns(tables[table], _HEADERS[table]), simulated)
        if plot:
            from processing.baselines.plots import draw_i95, titled_figure

            starts_s = np.concatenate([each.series.quarters.time_gps_s for each in solved])
            figure = titled_figure("I95 index", simulated, (10, 4))
            hours = starts_s // HOUR_S
            draw_i95(figure, index, (hours.min() * HOUR_S, (hours.max() + 1) * HOUR_S))
            figure.savefig(plot)


def _chosen(stations: list[Station], texts: tuple[str, ...]) -> list[Pair]:
    by_code = {station.code: station for station in stations}
    pairs = []
    for text in texts:
        codes = [station_code(code) for code in text.split(",")]
        if len(set(codes)) != 2 or len(codes) != 2 or set(codes) - by_code.keys():
            raise InputError(f"--baseline {text}: give two of {', '.join(by_code)}, with a comma")
        pairs.append((by_code[codes[0]], by_code[codes[1]]))
    return pairs


def _proposed(stations: list[Station], max_length_km: float) -> list[Pair]:
    by_code = {station.code: station for station in stations}
    for station in stations:
        if not station.xyz_m:
            output.warn(station.code, ["left out for want of a position; give one with --position"])
    places = {code: station.xyz_m for code, station in by_code.items() if station.xyz_m}
    if not (pairs := propose_baselines(places, max_length_km)):
        raise InputError(
            f"no two of the stations {', '.join(by_code)} are 0.5 to {max_length_km:g} km apart; "
            "see --max-length and --baseline"
        )
    return [(by_code[reference], by_code[rover]) for reference, rover in pairs]


def _columns(rows: list[dict[str, Any]], header: list[str]) -> reports.Columns:
    """`header` serves a table with no rows. A list in a cell is joined by spaces."""

    def cell(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return " ".join(map(str, value))
        return np.nan if value is None else value

    names = list(rows[0]) if rows else header
    return {name: np.array([cell(row[name]) for row in rows]) for name in names}
