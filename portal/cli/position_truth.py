"""Where `verify --positions` gets real errors from: tables, users' logs, or RTKLIB itself."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from portal.cli import output
from portal.cli.batch import Batch
from portal.cli.folders import expand
from portal.cli.inputs import Station
from portal.cli.parallel import run_all
from processing.baselines.settings import DEFAULT_PROPOSED_KM
from processing.errors import InputError
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import DAY_S
from processing.observations import Observations
from processing.positions import labels, logs, rtklib
from processing.positions.truth import Truth, is_truth_table, parse_truth_table

_NAMED = re.compile(r"\.(csv|tsv|pos|nmea?|nma|gga)(\.(gz|z|bz2|zip))?$", re.IGNORECASE)
# A table's heading, an NMEA sentence, or the heading or a row of an RTKLIB solution.
_OPENING = re.compile(
    rb"^\"?time\"?[,;\t]|\$(G[A-Z]|BD)(GGA|RMC),|^% +(program|GPST|UTC)|^\d{4}/\d\d/\d\d ",
    re.IGNORECASE | re.MULTILINE,
)
_BINARY = re.compile(rb"[\x00-\x08]")
_FURTHEST_BASE_KM = {"rtk": DEFAULT_PROPOSED_KM, "dgps": 300.0}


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


def read_truth(path: Path, uses: Sequence[str], base_km: float | None) -> Truth:
    """A table or a log. If one use is chosen, a log is taken to be of that use."""
    with path.open("rb") as file:
        text = logs.log_text(file.read(logs.MAX_LOG_BYTES + 1), path.name)
    if is_truth_table(text):
        truth = parse_truth_table(text, path.name)
    else:
        track = logs.parse_position_log(text, path.name)
        output.warn(path.name, track.warnings)
        truth = labels.log_truth(track, uses[0] if len(uses) == 1 else None)
    if base_km is not None:
        truth = replace(truth, base_km=np.full(len(truth), base_km))
    return truth.select(np.isin(truth.use, uses))


def solve_truth(batch: Batch, codes: Sequence[str], uses: Sequence[str]) -> list[Truth]:
    """RTKLIB's errors at the stations, a day at a time, each against its nearest neighbour."""
    if not rtklib.is_installed():
        raise InputError(
            f"RTKLIB's {rtklib.PROGRAM} is not installed: install it, "
            "or give tables of errors, .pos files or NMEA logs"
        )
    stations = [s for s in batch.stations if s.xyz_m and s.pieces[0].kind == Observations.kind]
    runs = [
        (rover, _nearest(rover, stations), day_gps_s)
        for rover in stations
        if rover.code in codes
        for day_gps_s in days_of(rover)
    ]
    results = run_all(partial(_solve, batch.orbits, uses), runs, batch.jobs)
    found = []
    for result in output.progress(results, len(runs), "running RTKLIB"):
        if isinstance(result, InputError):
            batch.fail(result)
        else:
            found.append(result)
    return found


def days_of(station: Station) -> list[float]:
    """The start of each day with data. The odd epoch past midnight makes no day."""
    spans = [np.add(piece.span_gps_s, (60, -60)) // DAY_S for piece in station.pieces]
    return sorted({day * DAY_S for first, last in spans for day in np.arange(first, last + 1)})


def _nearest(rover: Station, stations: list[Station]) -> tuple[Station, float] | None:
    others = [
        (other, math.dist(rover.xyz_m or (), other.xyz_m or ()) / 1000)
        for other in stations
        if other is not rover and set(days_of(other)) & set(days_of(rover))
    ]
    return min(others, key=lambda pair: pair[1], default=None)


def _solve(
    orbits: Orbits, uses: Sequence[str], run: tuple[Station, tuple[Station, float] | None, float]
) -> Truth:
    station, nearest, day_gps_s = run
    rover, base, base_km = station.load(day_gps_s - 0.5, day_gps_s + DAY_S - 0.5), None, 0.0
    if nearest and day_gps_s in days_of(nearest[0]):
        base, base_km = nearest[0].load(day_gps_s - 0.5, day_gps_s + DAY_S - 0.5), nearest[1]
    assert isinstance(rover, Observations)
    assert base is None or isinstance(base, Observations)
    uses = [use for use in uses if base_km <= _FURTHEST_BASE_KM.get(use, math.inf)]
    return labels.station_truth(rover, orbits, base, uses)
