"""The stored form of per-epoch series."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from portal.core.storage import read_blob, store_blob
from processing import storage
from processing.arrays import Table
from processing.baselines.field import FieldTrials
from processing.baselines.gradients import Gradients
from processing.baselines.position_error import PositionErrors
from processing.baselines.quarter_hours import QuarterHours
from processing.baselines.residuals import Residuals
from processing.baselines.results import BaselineResults
from processing.indices.rotec import Rotec, RotecSamples, RotecSettings, RotecWindows
from processing.steps import from_steps, narrow_names, to_steps, wide_names

_BASELINE, _ROTEC = "baseline series", "rotec series"
# Only the plot reads RoTEC's samples. Version 1 held them as floats.
_COUNTS_PER_UNIT = {
    "time_gps_s": 1,
    "rotec_tecu_min": 10_000,
    "elapsed_s": 1,
    "elevation_deg": 100,
    "ipp_lat_deg": 100,
    "ipp_lon_deg": 100,
}


def store_results(results: BaselineResults) -> str:
    return _store(_BASELINE, results.tables(), {"length_km": results.residuals.length_km})


def read_results(key: str) -> BaselineResults:
    archive = _open(_BASELINE, key)
    return BaselineResults(
        residuals=_residuals(archive),
        quarter_hours=QuarterHours(**_columns(archive, "quarter_hours")),
        position_errors=PositionErrors(**_columns(archive, "position_errors")),
        field_trials=FieldTrials(**_columns(archive, "field_trials")),
        gradients=Gradients(**_columns(archive, "gradients")),
    )


def read_residuals(key: str) -> Residuals:
    return _residuals(_open(_BASELINE, key))


def store_rotec(rotec: Rotec) -> str:
    samples = rotec.samples
    steps = {f"steps.{n}": to_steps(getattr(samples, n), c) for n, c in _COUNTS_PER_UNIT.items()}
    others = vars(rotec.windows.settings) | steps | {"satellites": narrow_names(samples.satellite)}
    return _store(_ROTEC, {"windows": rotec.windows}, others)


def read_rotec(key: str) -> Rotec:
    archive = _open(_ROTEC, key)
    settings = RotecSettings(**{name: archive[name].item() for name in vars(RotecSettings())})
    windows = RotecWindows(settings=settings, **_columns(archive, "windows"))
    if not (samples := _columns(archive, "samples")):
        samples = {n: from_steps(archive[f"steps.{n}"], c) for n, c in _COUNTS_PER_UNIT.items()}
        samples["satellite"] = wide_names(archive["satellites"])
    return Rotec(RotecSamples(**samples), windows)


def _store(kind: str, tables: Mapping[str, Table], others: Mapping[str, Any]) -> str:
    arrays: dict[str, Any] = dict(others)
    for prefix, table in tables.items():
        for name, column in table.columns().items():
            is_measure = column.dtype.kind == "f" and name != "time_gps_s"
            arrays[f"{prefix}.{name}"] = column.astype(np.float32) if is_measure else column
    return store_blob("rtk", storage.dump(kind, {}, **arrays))


def _open(kind: str, key: str) -> Mapping[str, Any]:
    return storage.load(kind, read_blob(key))[1]


def _columns(archive: Mapping[str, Any], table: str) -> dict[str, Any]:
    names = [name for name in archive if name.startswith(f"{table}.")]
    found = {name.partition(".")[2]: archive[name] for name in names}
    return {
        name: each.astype(float) if each.dtype.kind == "f" else each for name, each in found.items()
    }


def _residuals(archive: Mapping[str, Any]) -> Residuals:
    return Residuals(length_km=archive["length_km"].item(), **_columns(archive, "residuals"))
