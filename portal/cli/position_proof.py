"""`ionowatch verify --positions`: how each use's verdicts fared against real position errors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from alerts.proof.from_files import baseline_ends, baseline_part, read_truth, rtklib_runs, solve
from portal.cli import output
from portal.cli.batch import Batch
from portal.core.parallel import run_all
from portal.ingest.station_files import days_of
from processing.errors import InputError
from processing.geometry.timescale import DAY_S
from processing.levels import RteciSettings, level_labels
from processing.positions.truth import USES, Truth
from processing.site import station_code
from processing.tec.series import LOOKBACK_S
from processing.verdicts.proof import Trial, trials
from processing.verdicts.survey import StationPart, Survey

_TITLES = {
    "bad_told_quiet": "bad told quiet",
    "good_warned": "good warned",
    "unknown": "unknown",
    "range_holds": "range holds",
}


def gather_truth(
    batch: Batch,
    paths: Sequence[Path],
    uses: Sequence[str],
    named: Sequence[str],
    base_km: float | None,
) -> list[Truth]:
    """One table for each receiver, cut to the days on which any station has data."""
    codes = [station_code(name) for name in named]
    if paths:
        tables = []
        results = run_all(partial(read_truth, uses=uses, base_km=base_km), paths, 1)
        for path, result in zip(paths, results, strict=True):
            if isinstance(result, InputError):
                batch.fail(result)
            else:
                output.warn(path.name, result[1])
                tables.append(result[0])
    else:
        present = [station.code for station in batch.stations]
        if absent := set(codes) - set(present):
            raise InputError(f"no files of the station {min(absent)}: only {', '.join(present)}")
        runs = rtklib_runs(batch.stations, codes or present)
        tables = list(batch.each(partial(solve, batch.orbits, uses), runs, "running RTKLIB"))
    truth = Truth.concatenate([Truth.from_columns(), *tables])
    truth = truth.select(np.isin(truth.station, codes) | (not codes))
    days_gps_s = [day for station in batch.stations for day in days_of(station)]
    covered = np.isin(truth.time_gps_s // DAY_S * DAY_S, days_gps_s)
    for name in np.unique(truth.station[~covered]).tolist():
        count = len(np.unique(truth.time_gps_s[~covered & (truth.station == name)]))
        output.warn(name, [f"skipped {count} quarter-hours on days without any station's data"])
    truth = truth.select(covered)
    if not (truth.bad | truth.good).any():
        raise InputError(f"nothing to score: {_why_nothing(truth, bool(paths))}")
    return [truth.select(truth.station == name) for name in dict.fromkeys(truth.station.tolist())]


def _why_nothing(truth: Truth, given: bool) -> str:
    if len(truth):
        return f"every quarter-hour is left out ({', '.join(np.unique(truth.label))})"
    if given:
        return "no position is of the chosen stations and uses, on a day with station data"
    return (
        "RTKLIB found no position. It needs GPS observations; single needs broadcast orbits, "
        "ppp an SP3 file, and rtk and dgps a second station nearby"
    )


def survey_of(batch: Batch, settings: RteciSettings) -> Survey:
    """The stations' evidence, and that of the baselines that a portal would propose."""
    stations = []
    for stretch, part in batch.map(partial(StationPart.of, settings=settings), LOOKBACK_S):
        output.warn(stretch.station.code, part.rteci.warnings)
        span_gps_s = stretch.start_gps_s, stretch.end_gps_s
        readings, rteci = part.readings.between(*span_gps_s), part.rteci.between(*span_gps_s)
        stations.append(replace(part, readings=readings, rteci=rteci))
    if not stations:
        raise click.exceptions.Exit(1)  # each station has told its cause

    ends = baseline_ends(batch.stations, stations)
    results = run_all(partial(baseline_part, batch.orbits), ends, batch.jobs)
    baselines = []
    for pair, result in zip(ends, output.progress(results, len(ends), "baselines"), strict=True):
        if isinstance(result, InputError):
            output.warn("–".join(end.code for end in pair), [f"no baseline: {result}"])
        else:
            baselines.append(result)
    return Survey(batch.orbits, stations, baselines)


def run_trials(batch: Batch, survey: Survey, truths: list[Truth], systems: str) -> list[Trial]:
    results = run_all(partial(trials, survey, systems=systems), truths, batch.jobs)
    found = []
    for result in output.progress(results, len(truths), "scoring"):
        if isinstance(result, InputError):
            raise result
        found += result
    return sorted(found, key=lambda trial: (trial.left_out, USES.index(trial.use)))


def print_summary(scores: dict[str, Any]) -> None:
    headings = {
        "uses": "Quarter-hours, with every station's evidence:",
        "left_out": "\nWith the receiver's own station left out, where others are in reach:",
    }
    for key, heading in headings.items():
        if not scores[key]:
            continue
        click.echo(heading)
        click.echo(_line("use", "bad", "good", *_TITLES.values()))
        for use, total in scores[key].items():
            click.echo(_scored(use, total))
            for each in scores["receivers"]:
                if (each["use"], each["left_out"]) == (use, key == "left_out"):
                    name = "–".join(filter(None, (each["station"], each["base"])))
                    click.echo(_scored(f"  {name}", each))


def _scored(name: str, score: dict[str, Any]) -> str:
    shares = ("-" if score[key] is None else f"{100 * score[key]:.0f} %" for key in _TITLES)
    return _line(name, score["counts"]["bad"], score["counts"]["good"], *shares)


def _line(name: str, *cells: object) -> str:
    widths = (6, 6, *(len(title) + 3 for title in _TITLES.values()))
    return name.ljust(18) + "".join(map(str.rjust, map(str, cells), widths))


def row_columns(found: list[Trial], simulated: bool) -> dict[str, np.ndarray]:
    """A row per trial and quarter-hour: what the receiver had, and what it would have been told."""
    truth = Truth.concatenate([trial.truth for trial in found])

    def mean_m(name: str) -> np.ndarray:
        values = np.concatenate([getattr(trial, name) for trial in found])
        return np.ma.masked_invalid(values).mean(axis=1).filled(np.nan)

    return {
        "station": np.array([_as_text(name) for name in truth.station.tolist()]),
        "base": np.array([_as_text(name) for name in truth.base.tolist()]),
        "use": truth.use,
        "time": output.iso_times(truth.time_gps_s),
        "left_out": np.concatenate([np.full(len(t.truth), t.left_out) for t in found]),
        "truth": truth.label,
        "error_m": truth.error_m,
        "level": level_labels(np.concatenate([trial.level.max(axis=1) for trial in found])),
        "expected_m": mean_m("error_m"),
        "low_m": mean_m("low_m"),
        "high_m": mean_m("high_m"),
        "simulated": np.full(len(truth), simulated),
    }


def _as_text(name: str) -> str:
    """A spreadsheet must not take a file's name for a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
