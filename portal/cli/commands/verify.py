"""`ionowatch verify`: how often each method's warnings are right on a set of stations."""

import math
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, redirect_stdout
from dataclasses import asdict, dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from portal.cli import options, output
from portal.cli.batch import Batch, open_batch
from portal.cli.indices import each_indices
from portal.core.parallel import run_all
from portal.services.memory import reuse_freed_arrays
from processing.arrays import Floats
from processing.errors import InputError
from processing.indices.correlation import CorrelationTable
from processing.indices.table import RteciTable
from processing.levels import DEFAULT_SETTINGS, RteciSettings, level_labels
from processing.site import station_code

if TYPE_CHECKING:
    from processing.maps.cases import CaseTable

_USES = ("rtk", "ppp", "dgps", "single")
_MOST_HOURS_IN_TURN = 12  # an hour costs less after the one before, in the same process
_RTECI_COLUMNS = {
    "cases": "cases",
    "coverage": "coverage",
    "precision": "precision",
    "detected": "detection",
    "HSS": "hss",
    "HSS high": "hss_high",
}
_THESIS_COLUMNS = {
    "cases": "cases",
    "active right": "active_right",
    "high right": "high_right",
    "moderate right": "moderate_right",
    "quiet but active": "quiet_but_active",
}


@click.command("verify")
@options.files_argument
@options.nav_option
@click.option(
    "--rows",
    type=click.Path(path_type=Path, dir_okay=False),
    metavar="OUT.csv",
    help="Also write every case, with each method's answer, to this file.",
)
@click.option(
    "--leave-out",
    multiple=True,
    metavar="STATION",
    help="Test at this station only, rather than at each in turn. May be repeated.",
)
@click.option(
    "--positions",
    "against_positions",
    is_flag=True,
    help="Score each use's verdicts against real position errors instead.",
)
@click.option(
    "--use",
    "uses",
    multiple=True,
    type=click.Choice(_USES, case_sensitive=False),
    help="With --positions: score this use only; also says what a log is of. May be repeated.",
)
@click.option(
    "--base-km",
    type=click.FloatRange(0, 2000),
    help="With --positions: how far the base of a log or table was.",
)
@options.systems_option
@options.position_option
@options.shell_height_option(DEFAULT_SETTINGS.shell_height_km)
@options.mask_option(DEFAULT_SETTINGS.mask_deg)
@options.json_option
@options.jobs_option
def command(
    files: tuple[Path, ...],
    nav: tuple[Path, ...],
    rows: Path | None,
    leave_out: tuple[str, ...],
    systems: str,
    positions: options.Positions,
    shell_height_km: float,
    mask_deg: float,
    as_json: bool,
    jobs: int | None,
    against_positions: bool = False,
    uses: tuple[str, ...] = (),
    base_km: float | None = None,
) -> None:
    """Leave out each station in turn, and score the others' warnings against what it saw.

    FILES are those of two or more stations, or folders of them, as for `rteci`. A case is one
    satellite for one hour at the left-out station. The rows also hold the plan's chance that it
    is active, from 3 and 6 hours before; a Kp file among FILES helps that.

    With --positions a case is one quarter-hour of a receiver, and one station is enough. The real
    errors come from the tables, RTKLIB .pos files and NMEA logs among FILES. If there are none,
    RTKLIB is run on the stations' own observations.
    """
    from processing.maps.scores import Tally

    reuse_freed_arrays()
    settings = RteciSettings(shell_height_km, mask_deg)
    if rows:
        _check_writable(rows, (*files, *nav))
    opened = partial(open_batch, nav=nav, positions=positions, jobs=jobs)
    if against_positions:
        chosen = _Chosen(uses or _USES, leave_out, base_km, systems, settings)
        _verify_positions(opened, files, chosen, as_json, rows)
        return
    if uses or base_km is not None:
        raise InputError("--use and --base-km need --positions")
    with opened(files, takes_indices=True) as batch:
        table, correlations = _measure(batch, systems, settings)
        cases = _cases(table, _tested_stations(table, leave_out), jobs)
        if not len(cases):
            raise InputError("nothing to score: no satellite has half an hour of RTECI in one hour")
        methods = Tally.of(cases, correlations).summary()
        if not any(scores["coverage"] > 0 for scores in methods):
            output.say("warning: no answer anywhere: the stations share no sky at any one time")
        if as_json:
            output.write_json({"simulated": table.simulated, "methods": methods})
        else:
            _print_tables(methods, settings, table.simulated)
        if rows:
            from alerts.planner.from_files import case_chances

            chances = case_chances(batch.stations, batch.indices, table, cases)
            _write_rows(rows, cases, table.simulated, chances)


@dataclass(frozen=True)
class _Chosen:
    uses: tuple[str, ...]
    stations: tuple[str, ...]
    base_km: float | None
    systems: str
    settings: RteciSettings


def _verify_positions(
    opened: Callable[[list[Path]], AbstractContextManager[Batch]],
    files: tuple[Path, ...],
    chosen: _Chosen,
    as_json: bool,
    rows: Path | None,
) -> None:
    from alerts.proof.from_files import split_files, summary
    from portal.cli import position_proof as proof

    data, paths = split_files(files)
    if not data:
        raise InputError("verdicts need evidence: also give the files of a station nearby")
    if chosen.base_km is not None and not paths:
        raise InputError("--base-km is for a log or table; RTKLIB's base is the nearest station")
    if rows and rows.resolve() in {path.resolve() for path in paths}:
        raise InputError(f"{rows}: --rows would overwrite this input file")
    with opened(data) as batch:
        truths = proof.gather_truth(batch, paths, chosen.uses, chosen.stations, chosen.base_km)
        survey = proof.survey_of(batch, chosen.settings)
        found = proof.run_trials(batch, survey, truths, chosen.systems)
        simulated = batch.stations[0].pieces[0].simulated
        if as_json:
            output.write_json({"simulated": simulated, **summary(found)})
        else:
            click.echo("SIMULATED DATA\n\n" * simulated, nl=False)
            proof.print_summary(summary(found))
        if rows:
            _write_csv(rows, proof.row_columns(found, simulated), {})


def _check_writable(path: Path, inputs: tuple[Path, ...]) -> None:
    """Before the work, which may take minutes."""
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write it")
    if path.resolve() in {given.resolve() for given in inputs}:
        raise InputError(f"{path}: --rows would overwrite this input file")
    # `--rows *.nc`, with the name forgotten, takes the first station's file for it.
    if path.is_file() and path.stat().st_size and path.suffix.lower() != ".csv":
        with path.open("rb") as file:
            if not file.readline(100).startswith((b"station,hour,", b"station,base,")):
                raise InputError(f"{path}: --rows would overwrite a file that is not a CSV table")


def _measure(
    batch: Batch, systems: str, settings: RteciSettings
) -> tuple[RteciTable, CorrelationTable]:
    found = [each for _, each in each_indices(batch, systems, settings, with_hours=True)]
    if not found:
        raise click.exceptions.Exit(1)  # each station has told its cause
    hours = CorrelationTable.concatenate([table for each in found for table in each.hours])
    return RteciTable.concatenate([each.rteci for each in found]), hours


def _cases(table: RteciTable, stations: list[str], jobs: int | None) -> "CaseTable":
    import scipy.linalg  # noqa: F401  once here, and not again in every process

    from processing.maps.cases import hours_of, join_cases, leave_one_out_in_turn

    hours = hours_of(table)
    size = min(math.ceil(len(hours) / (jobs or os.cpu_count() or 1)), _MOST_HOURS_IN_TURN)
    runs = [hours[start : start + size] for start in range(0, len(hours), size)]
    found = run_all(partial(leave_one_out_in_turn, table, stations=stations), runs, jobs)
    parts = output.progress(chain.from_iterable(found), len(hours), "testing hours")
    return join_cases(parts, table.settings)


def _tested_stations(table: RteciTable, named: tuple[str, ...]) -> list[str]:
    codes = np.unique(table.station).tolist()
    if len(codes) < 2:
        found = f"only {codes[0]}" if codes else "none"
        raise InputError(f"leaving one station out needs two or more; the files give {found}")
    chosen = [station_code(name) for name in named]
    if absent := set(chosen) - set(codes):
        raise InputError(f"--leave-out names {min(absent)}, but the files hold {', '.join(codes)}")
    return chosen or codes


def _print_tables(methods: list[dict[str, Any]], settings: RteciSettings, simulated: bool) -> None:
    from processing.maps.scores import THESIS_RESULTS

    if simulated:
        click.echo("SIMULATED DATA\n")
    click.echo(f"Truth is the mean RTECI; active is above {settings.moderate_tecu_s:g} TECU/s.")
    _print_table(_RTECI_COLUMNS, {scores["method"]: scores for scores in methods})
    click.echo("\nTruth is the correlation time and distance, in whole slip-free hours.")
    tests = {scores["method"]: scores["thesis_tests"] for scores in methods}
    _print_table(_THESIS_COLUMNS, {**tests, "El-Gizawy (2003)": asdict(THESIS_RESULTS)})


def _print_table(columns: dict[str, str], lines: dict[str, dict[str, Any]]) -> None:
    widths = [max(len(title), 7) + 2 for title in columns]
    click.echo("method".ljust(20) + "".join(map(str.rjust, columns, widths)))
    for name, values in lines.items():
        cells = (_cell(values.get(key, np.nan)) for key in columns.values())
        click.echo(name.ljust(20) + "".join(map(str.rjust, cells, widths)))


def _cell(value: float) -> str:
    return str(value) if isinstance(value, int) else "-" if np.isnan(value) else f"{value:.3f}"


def _write_rows(
    path: Path, cases: "CaseTable", simulated: bool, chances: dict[str, Floats]
) -> None:
    methods = ("boundaries", "nowcast", "forecast", "previous_boundaries")
    columns = {
        "station": cases.station,
        "hour": output.iso_times(cases.time_gps_s),
        "satellite": cases.satellite,
        "observed": cases.observed,
        **{method: level_labels(cases.level(method)) for method in methods},
        "simulated": np.full(len(cases), simulated),
        **chances,
    }
    _write_csv(path, columns, {"observed": ".8f"} | dict.fromkeys(chances, ".3f"))


def _write_csv(path: Path, columns: dict[str, Any], formats: dict[str, str]) -> None:
    try:
        with path.open("w", encoding="utf-8", newline="") as file, redirect_stdout(file):
            output.write_csv(columns, formats)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
