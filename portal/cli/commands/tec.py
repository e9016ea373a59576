"""`ionowatch tec`: calibrated slant and vertical TEC, one station-day at a time."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from portal.cli import options, output
from portal.cli.batch import open_batch
from portal.cli.station_days import download_options, downloader, tell_once
from portal.ingest.folders import expand
from portal.ingest.station_files import day_spans
from portal.ingest.support_files import read_support, sort_files
from portal.tec.from_files import Plan, StationDay
from processing.errors import InputError
from processing.formats.ionex_writer import write_ionex
from processing.tec.biases import CodeBiases
from processing.tec.calibration import CalibratedTec, TecSettings
from processing.tec.files import biases_in
from processing.tec.grid import VtecMaps
from processing.tec.regional import MapSamples, grid_samples, map_samples

_DEFAULTS = TecSettings()
_MOST_PLOTTED = 12
_PATH = click.Path(path_type=Path)
_SUMMARY_COLUMNS = (
    *("station", "day", "receiver_bias_ns", "receiver_bias_sigma_ns", "bias_source"),
    *("vtec_min_tecu", "vtec_max_tecu", "samples", "simulated"),
)


@click.command("tec")
@options.files_argument
@options.nav_option
@click.option(
    "--bias",
    multiple=True,
    type=_PATH,
    help="Satellite biases: a CODE DCB, Bias-SINEX or IONEX file, or a folder. May be repeated.",
)
@click.option(
    "--ionex",
    type=_PATH,
    help="Estimate the receiver's bias against this IONEX map, or the day's map in this folder.",
)
@click.option(
    "--find-ionex", is_flag=True, help="As --ionex, with the map beside the input or downloaded."
)
@click.option(
    "--receiver-bias",
    "receiver_bias_ns",
    type=float,
    metavar="NS",
    help="Use this receiver bias (GPS P1-P2, CODE's sign) instead of estimating it.",
)
@download_options
@click.option(
    "--out",
    type=click.Path(path_type=Path, file_okay=False),
    help="Write each day's .Cmn, .Std, .Bias and .png into this folder, and print a summary.",
)
@click.option(
    "--write-ionex",
    "ionex_path",
    type=click.Path(path_type=Path, dir_okay=False),
    callback=options.output_path,
    help="Also map the stations' VTEC into this IONEX file.",
)
@options.systems_option
@options.position_option
@options.shell_height_option(_DEFAULTS.shell_height_km)
@click.option(
    "--bias-shell-height",
    "bias_shell_height_km",
    default=_DEFAULTS.bias_shell_height_km,
    show_default=True,
    help="Height in km of the shell on which the receiver's bias is estimated.",
)
@options.mask_option(_DEFAULTS.mask_deg)
@options.json_option
@options.plot_option
@options.jobs_option
def command(
    files: tuple[Path, ...],
    nav: tuple[Path, ...],
    bias: tuple[Path, ...],
    ionex: Path | None,
    find_ionex: bool,
    receiver_bias_ns: float | None,
    download: bool,
    cache_dir: Path | None,
    out: Path | None,
    ionex_path: Path | None,
    systems: str,
    positions: options.Positions,
    shell_height_km: float,
    bias_shell_height_km: float,
    mask_deg: float,
    as_json: bool,
    plot: Path | None,
    jobs: int | None,
) -> None:
    """Print calibrated slant and vertical TEC for every satellite and epoch, as CSV.

    FILES are observation files, receiver logs, or folders of them. Without --nav and --bias, orbit
    and bias files are looked for beside them.
    """
    settings = TecSettings(shell_height_km, mask_deg, bias_shell_height_km)
    if (ionex is not None) + find_ionex + (receiver_bias_ns is not None) > 1:
        raise InputError("give only one of --ionex, --find-ionex and --receiver-bias")
    biases, maps = _given_biases(bias), _given_map(ionex)
    observations, among_files = sort_files(files)
    with open_batch(observations, nav, positions=positions, jobs=jobs) as batch:
        days = [StationDay(s, *item) for s in batch.stations for item in day_spans(s).items()]
        days.sort(key=lambda work: work.day_gps_s)  # so that a day's support files are read once
        if receiver_bias_ns is not None and len(batch.stations) > 1:
            raise InputError("--receiver-bias is one receiver's: give one station's files")
        if plot and len(days) > _MOST_PLOTTED:
            raise InputError(f"--plot takes {_MOST_PLOTTED} station-days; --out draws each one")
        if out:
            out.mkdir(parents=True, exist_ok=True)
        prints_table = not as_json and not out
        plan = Plan(
            orbits=batch.orbits,
            look_for_orbits=not nav,
            among_files=among_files,
            biases=biases,
            bias_files=expand([path for path in bias if path.is_dir()]) if bias else None,
            ionex=maps,
            ionex_files=None if find_ionex else expand([ionex] if ionex and not maps else []),
            receiver_bias_ns=receiver_bias_ns,
            systems=systems,
            settings=settings,
            download=downloader(download, cache_dir),
            out=out,
            keep_tec=bool(prints_table or plot or ionex_path),
        )
        summaries: list[dict[str, Any]] = []
        drawn, samples, told = [], [], set[str]()
        for outcome in batch.each(plan.run, days, "calibrating"):
            tell_once(outcome.notes, told)
            if prints_table:
                _print_table(outcome.tec, header=not summaries)
            summaries.append(outcome.summary)
            drawn += [outcome.tec] if plot else []
            samples += [map_samples(outcome.tec)] if ionex_path else []
        if not summaries:
            return
        if not prints_table:
            _print_summaries(summaries, as_json, one_input=len(days) == 1 or len(observations) == 1)
        if plot:
            from processing.tec.plots import plot_tec

            plot_tec(drawn).savefig(plot)
        if ionex_path:
            simulated = summaries[0]["simulated"]
            own = grid_samples(MapSamples.concatenate(samples), shell_height_km, simulated)
            ionex_path.write_bytes(write_ionex(own, mask_deg=mask_deg))


def _given_biases(paths: Sequence[Path]) -> list[CodeBiases]:
    tables = []
    for path in (path for path in paths if not path.is_dir()):
        if not (found := biases_in(read_support(path))):
            raise InputError(f"{path}: holds no code biases; give a DCB, Bias-SINEX or IONEX file")
        for content in read_support(path):
            output.warn(content.source, content.warnings)
        tables += found
    return tables


def _given_map(path: Path | None) -> VtecMaps | None:
    if path is None or path.is_dir():
        return None
    for content in read_support(path):
        if isinstance(content, VtecMaps):
            output.warn(content.source, content.warnings)
            return content
    raise InputError(f"{path}: holds no TEC maps; give an IONEX file")


def _print_table(tec: CalibratedTec, header: bool) -> None:
    tec = tec.select(np.argsort(tec.time_gps_s, kind="stable"))
    columns = {
        "station": np.full(len(tec), tec.site.code),
        "time": output.iso_times(tec.time_gps_s),
        **tec.report(),
        "simulated": np.full(len(tec), tec.simulated),
    }
    output.write_csv(columns, dict.fromkeys(columns, ""), header)


def _print_summaries(summaries: list[dict[str, Any]], as_json: bool, one_input: bool) -> None:
    if not as_json:
        columns = {name: np.array([row[name] for row in summaries]) for name in _SUMMARY_COLUMNS}
        output.write_csv(columns, {})
        return
    # One file that runs through midnight is answered for by its longer day.
    main = max(summaries, key=lambda row: row["samples"])
    top = main if one_input else {"simulated": main["simulated"]}
    output.write_json(top | {"station_days": summaries})
