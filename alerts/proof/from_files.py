"""`verify --positions` with no database: real errors from tables, logs or RTKLIB, and scores."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from portal.ingest.folders import expand
from portal.ingest.station_files import Station, days_of
from processing.baselines.proposal import propose_baselines
from processing.baselines.settings import DEFAULT_PROPOSED_KM
from processing.errors import InputError
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import DAY_S
from processing.observations import Observations
from processing.positions import labels, logs, rtklib
from processing.positions.scores import Score
from processing.positions.truth import Truth, is_truth_table, parse_truth_table
from processing.verdicts.proof import Trial
from processing.verdicts.survey import BaselinePart, StationPart

_NAMED = re.compile(r"\.(csv|tsv|pos|nmea?|nma|gga)(\.(gz|z|bz2|zip))?$", re.IGNORECASE)
# A table's heading, an NMEA sentence, or the heading or a row of an RTKLIB solution.
_OPENING = re.compile(
    rb"^\"?time\"?[,;\t]|\$(G[A-Z]|BD)(GGA|RMC),|^% +(program|GPST|UTC)|^\d{4}/\d\d/\d\d ",
    re.IGNORECASE | re.MULTILINE,
)
_BINARY = re.compile(rb"[\x00-\x08]")
_FURTHEST_BASE_KM = {"rtk": DEFAULT_PROPOSED_KM, "dgps": 300.0}

Run = tuple[Station, tuple[Station, float] | None, float]  # rover; base and its km; the day


def split_files(files: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The stations' files, and those of positions. A folder without positions stays whole."""
    data, positions = [], []
    for path in files:
        inside = expand([path])
        found = [file for file in inside if _holds_positions(file, named=file == path)]
        positions += found
        if found or any(_NAMED.search(file.name) for file in inside):
            data += [file for file in inside if file not in found and not _NAMED.search(file.name)]
        else:
            data.append(path)
    return data, list(dict.fromkeys(positions))


def _holds_positions(path: Path, named: bool) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(4096).removeprefix(b"\xef\xbb\xbf")
    except OSError:
        return False  # whoever reads it says why
    if not named and path.suffix.lower() in (".csv", ".tsv"):
        return is_truth_table(head.decode("utf-8", "replace"))
    # A receiver's binary log may hold NMEA sentences too.
    return bool(_NAMED.search(path.name) or (_OPENING.search(head) and not _BINARY.search(head)))


def read_truth(
    path: Path, uses: Sequence[str], base_km: float | None
) -> tuple[Truth, Sequence[str]]:
    """A table or a log, and its warnings. If one use is chosen, a log is taken to be of it."""
    warnings: Sequence[str] = ()
    with path.open("rb") as file:
        text = logs.log_text(file.read(logs.MAX_LOG_BYTES + 1), path.name)
    if is_truth_table(text):
        truth = parse_truth_table(text, path.name)
    else:
        track = logs.parse_position_log(text, path.name)
        warnings = track.warnings
        truth = labels.log_truth(track, uses[0] if len(uses) == 1 else None)
    if base_km is not None:
        truth = replace(truth, base_km=np.full(len(truth), base_km))
    return truth.select(np.isin(truth.use, uses)), warnings


def rtklib_runs(given: Sequence[Station], codes: Sequence[str]) -> list[Run]:
    """The stations of those codes, a day at a time, each against its nearest neighbour."""
    if not rtklib.is_installed():
        raise InputError(
            f"RTKLIB's {rtklib.PROGRAM} is not installed: install it, "
            "or give tables of errors, .pos files or NMEA logs"
        )
    stations = [s for s in given if s.xyz_m and s.pieces[0].kind == Observations.kind]
    return [
        (rover, _nearest(rover, stations), day_gps_s)
        for rover in stations
        if rover.code in codes
        for day_gps_s in days_of(rover)
    ]


def _nearest(rover: Station, stations: list[Station]) -> tuple[Station, float] | None:
    others = [
        (other, math.dist(rover.xyz_m or (), other.xyz_m or ()) / 1000)
        for other in stations
        if other is not rover and set(days_of(other)) & set(days_of(rover))
    ]
    return min(others, key=lambda pair: pair[1], default=None)


def solve(orbits: Orbits, uses: Sequence[str], run: Run) -> Truth:
    station, nearest, day_gps_s = run
    rover, base, base_km = station.load(day_gps_s - 0.5, day_gps_s + DAY_S - 0.5), None, 0.0
    if nearest and day_gps_s in days_of(nearest[0]):
        base, base_km = nearest[0].load(day_gps_s - 0.5, day_gps_s + DAY_S - 0.5), nearest[1]
    assert isinstance(rover, Observations)
    assert base is None or isinstance(base, Observations)
    uses = [use for use in uses if base_km <= _FURTHEST_BASE_KM.get(use, math.inf)]
    return labels.station_truth(rover, orbits, base, uses)


def baseline_ends(
    stations: Sequence[Station], parts: Sequence[StationPart]
) -> list[tuple[Station, Station]]:
    """The baselines that a portal would propose among the stations that gave evidence."""
    measured = {part.site.code for part in parts}
    phases = {
        station.code: station
        for station in stations
        if station.code in measured and station.pieces[0].kind == Observations.kind
    }
    pairs = propose_baselines({code: each.xyz_m for code, each in phases.items() if each.xyz_m})
    return [(phases[reference], phases[rover]) for reference, rover in pairs]


def baseline_part(orbits: Orbits, ends: tuple[Station, Station]) -> BaselinePart:
    reference, rover = (station.load() for station in ends)
    assert isinstance(reference, Observations)
    assert isinstance(rover, Observations)
    return BaselinePart.of(reference, rover, orbits)


def summary(found: list[Trial]) -> dict[str, Any]:
    """Scores by use with all the evidence, the same with the station left out, and each trial's."""
    totals: dict[bool, dict[str, Score]] = {False: {}, True: {}}
    receivers = []
    for trial in found:
        by_use, score = totals[trial.left_out], trial.score()
        by_use[trial.use] = by_use.get(trial.use, Score()) + score
        named = {"station": str(trial.truth.station[0]), "base": str(trial.truth.base[0]) or None}
        receivers.append(named | {"use": trial.use, "left_out": trial.left_out} | score.to_dict())
    return {
        "uses": {use: score.to_dict() for use, score in totals[False].items()},
        "left_out": {use: score.to_dict() for use, score in totals[True].items()},
        "receivers": receivers,
    }
