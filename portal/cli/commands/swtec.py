"""`ionowatch swtec`: small-scale TEC variability at a station inside a triangle of three."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from portal.cli import options, output
from portal.cli.batch import open_batch
from portal.cli.station_days import download_options, downloader, tell_once
from portal.ingest.folders import expand
from portal.ingest.station_files import day_spans
from portal.ingest.support_files import sort_files
from portal.tec.from_files import TrianglePlan
from processing.arrays import Floats
from processing.errors import InputError
from processing.indices.swtec import SwtecHours, SwtecSettings
from processing.indices.triangles import Triangle, propose_triangles, triangle_of
from processing.site import Site

_DEFAULTS = SwtecSettings()


@click.command("swtec")
@click.argument(
    "files",
    nargs=-1,
    required=True,
    metavar="INNER OUTER OUTER OUTER",
    type=click.Path(path_type=Path),
)
@options.nav_option
@click.option(
    "--ionex",
    multiple=True,
    type=click.Path(path_type=Path, exists=True),
    help="Adds this IONEX map's VTEC over the inner station. A folder works; may be repeated.",
)
@click.option("--propose", is_flag=True, help="Only list good triangles among any stations given.")
@download_options
@options.systems_option
@options.position_option
@options.shell_height_option(_DEFAULTS.shell_height_km)
@options.mask_option(_DEFAULTS.mask_deg)
@click.option(
    "--noise",
    "noise_tecu",
    type=float,
    metavar="TECU",
    help="One receiver's noise and multipath at the zenith.  [default: measured]",
)
@options.json_option
@options.plot_option
@options.jobs_option
def command(
    files: tuple[Path, ...],
    nav: tuple[Path, ...],
    ionex: tuple[Path, ...],
    propose: bool,
    download: bool,
    cache_dir: Path | None,
    systems: str,
    positions: options.Positions,
    shell_height_km: float,
    mask_deg: float,
    noise_tecu: float | None,
    as_json: bool,
    plot: Path | None,
    jobs: int | None,
) -> None:
    """Print hourly swTEC, the TEC that interpolation from three stations misses, as CSV.

    Each station is a file, several files, or a folder of its days. The inner station comes first.
    """
    settings = SwtecSettings(shell_height_km, mask_deg, noise_tecu=noise_tecu)
    observations, among_files = sort_files(files)
    with open_batch(observations, nav, positions=positions, jobs=jobs) as batch:
        sites = [Site(station.code, station.xyz_m) for station in batch.stations]
        if propose:
            _print_proposals(
                propose_triangles(sites), as_json, batch.stations[0].pieces[0].simulated
            )
            return
        if batch.failures and len(sites) < 4:
            return  # the cause has been told
        triangle = triangle_of(sites[0], sites[1:])
        days = sorted(set.intersection(*(set(day_spans(station)) for station in batch.stations)))
        if not days:
            raise InputError(f"{', '.join(site.code for site in sites)} have no day in common")
        plan = TrianglePlan(
            *(batch.stations, batch.orbits, not nav, among_files, expand(ionex)),
            *(systems, settings, downloader(download, cache_dir)),
        )
        tables, map_tecu, told = [], [], set[str]()
        for result in batch.each(plan.run, days, "days"):
            tables.append(result[0])
            map_tecu.append(result[1])
            tell_once(result[2], told)
        if tables:
            hours = replace(SwtecHours.concatenate(tables), triangle=triangle)
            _report(hours, np.concatenate(map_tecu), as_json, plot)


def _report(hours: SwtecHours, map_tecu: Floats, as_json: bool, plot: Path | None) -> None:
    columns: dict[str, NDArray[Any]] = {
        "time": output.iso_times(hours.time_gps_s),
        **{n: getattr(hours, n).round(4) for n in ("swtec_tecu", "rms_tecu", "noise_tecu")},
        "samples": hours.samples,
        "satellites": hours.satellites,
        "map_vtec_tecu": map_tecu.round(2),
    }
    if as_json:
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        median_tecu = round(float(np.median(hours.swtec_tecu)), 4) if len(hours) else None
        output.write_json(
            {
                **_described(hours.triangle),
                "simulated": hours.simulated,
                "settings": vars(hours.settings),
                "median_swtec_tecu": median_tecu,
                "hours": [dict(zip(columns, row, strict=True)) for row in rows],
            }
        )
    else:
        station = {"station": np.full(len(hours), hours.triangle.inner)}
        output.write_csv(
            station | columns | {"simulated": np.full(len(hours), hours.simulated)}, {}
        )
    if plot:
        from processing.indices.swtec_plots import History, plot_swtec

        name = f"{hours.triangle.inner} in {'–'.join(hours.triangle.outer)}"
        history = History(name, hours.lon_deg, hours.time_gps_s, hours.swtec_tecu, map_tecu)
        plot_swtec(history, hours.simulated).savefig(plot)


def _described(triangle: Triangle) -> dict[str, Any]:
    return vars(triangle) | {"weights": [round(weight, 6) for weight in triangle.weights]}


def _print_proposals(triangles: list[Triangle], as_json: bool, simulated: bool) -> None:
    if as_json:
        output.write_json({"simulated": simulated, "triangles": list(map(_described, triangles))})
        return
    columns = {"inner": np.array([each.inner for each in triangles])}
    for name, field in (("outer", "outer"), ("weight", "weights")):
        for n in range(3):
            columns[f"{name}{n + 1}"] = np.array([getattr(each, field)[n] for each in triangles])
    output.write_csv(columns, {f"weight{n}": ".3f" for n in (1, 2, 3)})
