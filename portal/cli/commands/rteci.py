"""`ionowatch rteci`: station files to five-minute RTECI values."""

from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from portal.cli import options, output
from portal.cli.batch import open_batch
from portal.cli.indices import each_indices
from processing.indices.correlation import CorrelationTable
from processing.indices.table import RteciTable
from processing.levels import DEFAULT_SETTINGS, RteciSettings, level_labels

_FORMATS = {
    **dict.fromkeys(("rteci_tecu_s", "rteci_30s_tecu_s", "mean_rteci_tecu_s"), ".6f"),
    **dict.fromkeys(("correlation_time_s", "correlation_distance_km"), ".1f"),
    "rteci_tecu_min": ".4f",
    **dict.fromkeys(("elevation_deg", "azimuth_deg"), ".2f"),
    **dict.fromkeys(("ipp_lat_deg", "ipp_lon_deg", "mag_lat_deg", "mag_lon_deg"), ".3f"),
    **dict.fromkeys(("s4", "sigma_phi_rad", "amplitude_tecu"), ".3f"),
}


@click.command("rteci")
@options.files_argument
@options.nav_option
@options.systems_option
@options.position_option
@options.shell_height_option(DEFAULT_SETTINGS.shell_height_km)
@options.mask_option(DEFAULT_SETTINGS.mask_deg)
@click.option(
    "--correlation",
    type=click.Path(path_type=Path, dir_okay=False),
    callback=options.output_path,
    help="Also write each satellite-hour's correlation time, distance and amplitude to this CSV.",
)
@options.plot_option
@options.jobs_option
def command(
    files: tuple[Path, ...],
    nav: tuple[Path, ...],
    systems: str,
    positions: options.Positions,
    shell_height_km: float,
    mask_deg: float,
    correlation: Path | None,
    plot: Path | None,
    jobs: int | None,
) -> None:
    """Print RTECI for each station, satellite and five minutes, as CSV.

    FILES are observation files, receiver logs, scintillation monitor files, or folders of them.
    The files of one station are joined. Orbits found among them are used; monitors need none.
    """
    settings = RteciSettings(shell_height_km, mask_deg)
    with open_batch(files, nav, positions=positions, jobs=jobs) as batch:
        header, drawn, hours = True, [], []
        for _, found in each_indices(batch, systems, settings, with_hours=bool(correlation)):
            output.write_csv(_columns(found.rteci), _FORMATS, header)
            header = False
            if plot:
                drawn.append(found.rteci)
            hours += found.hours
        if correlation and hours:
            with correlation.open("w", encoding="utf-8") as file:
                output.write_csv(_hourly_columns(hours), _FORMATS, file=file)
        if plot and drawn:
            from processing.indices.plots import plot_rteci

            plot_rteci(RteciTable.concatenate(drawn)).savefig(plot)


def _hourly_columns(parts: list[CorrelationTable]) -> dict[str, NDArray[Any]]:
    table = CorrelationTable.concatenate(parts)
    measures = ("correlation_time_s", "correlation_distance_km", "amplitude_tecu")
    return {
        "station": table.station,
        "time": output.iso_times(table.time_gps_s),
        "satellite": table.satellite,
        "mean_rteci_tecu_s": table.mean_rteci_tecu_s,
        "level": level_labels(table.settings.classify(table.mean_rteci_tecu_s)),
        **{name: getattr(table, name) for name in measures},
        "simulated": np.full(len(table), table.simulated),
    }


def _columns(table: RteciTable) -> dict[str, NDArray[Any]]:
    directions = ("elevation_deg", "azimuth_deg", "ipp_lat_deg", "ipp_lon_deg")
    return {
        "station": table.station,
        "time": output.iso_times(table.time_gps_s),
        "satellite": table.satellite,
        "rteci_tecu_s": table.rteci_tecu_s,
        "level": level_labels(table.level),
        "samples": table.samples,
        **{name: getattr(table, name) for name in (*directions, "mag_lat_deg", "mag_lon_deg")},
        "rteci_tecu_min": table.rteci_tecu_s * 60,
        "s4": table.s4,
        "sigma_phi_rad": table.sigma_phi_rad,
        "interval_s": table.interval_s,
        "simulated": np.full(len(table), table.simulated),
        "rteci_30s_tecu_s": table.rteci_30s_tecu_s,
    }
