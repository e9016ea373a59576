"""`ionowatch map`: station files to an hour's profiles, boundaries and field."""

import json
from pathlib import Path

import click

from portal.cli import options, output
from portal.cli.batch import open_batch
from portal.cli.indices import each_indices
from processing.errors import InputError
from processing.geometry.timescale import hour_named, to_datetime
from processing.levels import DEFAULT_SETTINGS, RteciSettings
from processing.maps.hourly import METHODS, MOST_HOURS, PICTURES, check_format, map_rteci
from processing.site import Site

_FILE = click.Path(path_type=Path, dir_okay=False)


def _paths(context: click.Context, option: click.Parameter, paths: tuple[Path]) -> tuple[Path]:
    for path in paths:
        options.output_path(context, option, path)
    return paths


@click.command("map")
@options.files_argument
@options.nav_option
@click.option(
    "--output",
    "-o",
    "--out",
    "paths",
    multiple=True,
    type=_FILE,
    callback=_paths,
    help="A .geojson, .html, .nc, .png, .pdf or .svg file to write. May be repeated.",
)
@click.option("--time", help="Any time in the first hour.  [default: the most disturbed]")
@click.option(
    "--hours",
    type=click.IntRange(1, MOST_HOURS),
    default=1,
    show_default=True,
    help="How many. HTML holds 24, and a picture one.",
)
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True)
@click.option(
    "--autocorrelation",
    type=_FILE,
    callback=options.output_path,
    help="Draw one satellite's autocorrelation in the first hour into this PNG, PDF or SVG file.",
)
@click.option("--satellite", help="For --autocorrelation.  [default: the one most stations saw]")
@options.systems_option
@options.position_option
@options.shell_height_option(DEFAULT_SETTINGS.shell_height_km)
@options.mask_option(DEFAULT_SETTINGS.mask_deg)
@options.jobs_option
def command(
    files: tuple[Path, ...],
    nav: tuple[Path, ...],
    paths: tuple[Path, ...],
    time: str | None,
    hours: int,
    method: str,
    autocorrelation: Path | None,
    satellite: str | None,
    systems: str,
    positions: options.Positions,
    shell_height_km: float,
    mask_deg: float,
    jobs: int | None,
) -> None:
    """Map profiles, boundaries and the RTECI field, as GeoJSON, a picture or one HTML file.

    FILES are those of a network's stations, as for `rteci`. With no -o it prints GeoJSON.
    """
    for path in paths:
        check_format(str(path), hours, path.suffix)
    if autocorrelation and autocorrelation.suffix.lower() not in PICTURES:
        raise InputError(f"{autocorrelation}: a picture's name ends in {', '.join(PICTURES)}")
    if satellite and not autocorrelation:
        raise InputError("--satellite needs --autocorrelation")
    start = None if time is None else to_datetime(hour_named(time))
    settings = RteciSettings(shell_height_km, mask_deg)
    with open_batch(files, nav, positions=positions, jobs=jobs) as batch:
        tables, curves, stations = [], [], {}
        for station, found in each_indices(
            batch, systems, settings, with_curves=bool(autocorrelation)
        ):
            tables.append(found.rteci)
            curves += found.curves
            if place := Site(station.code, station.xyz_m).geodetic:
                stations[station.code] = place[:2]
        if not tables:
            return
        maps = map_rteci(tables, time=start, hours=hours, method=method, stations=stations)
        if time is None:
            output.say(f"the data is most disturbed from {maps.hours[0].label}; see --time")
        for path in paths:
            maps.save(path)
        if autocorrelation:
            from processing.indices.correlation_plots import plot_autocorrelation

            plot_autocorrelation(curves, maps.hours[0].label, satellite).savefig(autocorrelation)
        elif not paths:
            click.echo(json.dumps(maps.to_geojson(), allow_nan=False))
