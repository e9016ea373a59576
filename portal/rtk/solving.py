"""Brings a baseline's stored results, and its network's I95, in line with the stations' data."""

import hashlib
import math
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.db import connection

from portal.core.rows import execute, insert, select, update
from portal.ingest.datasets import orbits_for, station_datasets, station_observations
from portal.ingest.models import Dataset
from portal.rtk import series
from portal.rtk.models import Baseline, I95Hour, Monitor, QuarterHour, Solution
from portal.rtk.spans import BLOCK
from portal.stations.models import Network
from processing.baselines.analysis import BaselineAnalysis, analyse_baseline
from processing.baselines.i95 import hourly_i95
from processing.baselines.nominal import learn_nominal
from processing.baselines.quarter_hours import QuarterHours
from processing.baselines.reports import solution_figures
from processing.baselines.results import BaselineResults
from processing.baselines.settings import QUARTER_HOUR_S, BaselineSettings
from processing.errors import InputError
from processing.geometry.timescale import GPS_EPOCH, from_datetime, to_datetime
from processing.methods import METHOD_VERSIONS

_LEARNING = timedelta(days=30)  # the quiet day follows the seasons

_QUARTER_NAMES = [f.attname for f in QuarterHour._meta.concrete_fields if not f.primary_key]
# What is not fetched plays no part in learning.
_LEARNING_SQL = """
    SELECT array_agg(date_part('epoch', start - %(epoch)s) ORDER BY start),
        array_agg(complete ORDER BY start), array_agg(deviation_mm ORDER BY start),
        array_agg(peak_l1_cycles ORDER BY start)
    FROM rtk_quarterhour WHERE baseline_id = %(id)s
      AND start > (SELECT max(start) FROM rtk_quarterhour WHERE baseline_id = %(id)s) - %(span)s
"""


def solve_block(baseline: Baseline, start: datetime, live: bool = False) -> bool:
    """Solves one `BLOCK` and stores it; says whether that changed anything. Hold its lock.

    Fresh data asks for every block near it. With `live`, one whose inputs are the same is left.
    """
    end, stations = start + BLOCK.length, (baseline.reference, baseline.rover)
    own = "WHERE baseline_id = %s AND start >= %s AND start < %s", [baseline.pk, start, end]
    stored = select(Solution, *own)
    if stored and any(BLOCK.is_sealed(station, start) for station in stations):
        return False
    near = [station_datasets(station, *BLOCK.with_margins(start)) for station in stations]
    surveyed = all(station.surveyed for station in stations)
    settings = Monitor.of(baseline.network).baseline_settings(surveyed)
    inputs = _digest(baseline, near, settings)
    if live and stored and stored[0].inputs == inputs and not stored[0].error:
        return False
    fields: dict[str, Any] = {}
    quarters: list[dict[str, Any]] = []
    try:
        both = all(any(each.end >= start and each.start < end for each in side) for side in near)
        if both and (analysis := _analyse(baseline, start, settings)):
            fields, quarters = _stored_form(analysis, start)
    except InputError as error:
        fields = {"error": str(error)}
    if not (stored or fields):
        return False
    for table in ("rtk_solution", "rtk_quarterhour"):
        execute(f"DELETE FROM {table} {own[0]}", own[1])
    if fields:
        insert(Solution(baseline=baseline, start=start, inputs=inputs, **fields))
        _insert_quarters(baseline, quarters)
    learn(baseline)
    return True


def _digest(baseline: Baseline, near: list[list[Dataset]], settings: BaselineSettings) -> str:
    data = [[(each.key, each.orbits_digest) for each in side] for side in near]
    sites = baseline.reference.site(), baseline.rover.site()
    described = repr((data, sites, settings, METHOD_VERSIONS))
    return hashlib.blake2b(described.encode(), digest_size=16).hexdigest()


def _insert_quarters(baseline: Baseline, quarters: list[dict[str, Any]]) -> None:
    sql = f"COPY rtk_quarterhour ({', '.join(_QUARTER_NAMES)}) FROM STDIN"
    with connection.cursor() as cursor, cursor.copy(sql) as copy:
        for quarter in quarters:
            known = {"baseline_id": baseline.pk, "gradient_satellite": ""} | quarter
            copy.write_row([known.get(name) for name in _QUARTER_NAMES])


def learn(baseline: Baseline) -> None:
    """Learns the quiet-day variance from the baseline's newest weeks of data."""
    values = {"id": baseline.pk, "epoch": GPS_EPOCH, "span": _LEARNING}
    [(times_gps_s, complete, deviations_mm, peaks)] = execute(_LEARNING_SQL, values)
    nominal = None
    if times_gps_s:
        unused = np.zeros(len(times_gps_s))
        columns: dict[str, Any] = dict.fromkeys(QuarterHours.__annotations__, unused) | {
            "time_gps_s": np.array(times_gps_s),
            "complete": np.array(complete),
            "deviation_mm": np.array(deviations_mm, dtype=float),
            "peak_l1_cycles": np.array(peaks, dtype=float),
        }
        nominal = learn_nominal(QuarterHours(**columns), baseline.length_km)
    learnt = {
        f"learnt_{name}": getattr(nominal, name, None)
        for name in ("deviation_mm", "freedom", "quarter_hours")
    }
    vars(baseline).update(learnt)
    update(baseline, *learnt)


def update_i95(network: Network, start: datetime) -> None:
    """The index of one `BLOCK`, from the baselines that have a say."""
    solutions = Solution.objects.filter(baseline__in=network.baselines.active(), start=start)
    keys = solutions.exclude(key="").values_list("key", flat=True)
    index = hourly_i95(map(series.read_residuals, keys))
    I95Hour.objects.filter(
        network=network, start__gte=start, start__lt=start + BLOCK.length
    ).delete()
    I95Hour.objects.bulk_create(
        I95Hour(network=network, start=to_datetime(time_gps_s), i95_ppm=ppm, samples=samples)
        for time_gps_s, ppm, samples in zip(*index.columns().values(), strict=True)
    )


def _analyse(
    baseline: Baseline, start: datetime, settings: BaselineSettings
) -> BaselineAnalysis | None:
    stations, span = (baseline.reference, baseline.rover), BLOCK.with_margins(start)
    reference, rover = (station_observations(station, *span) for station in stations)
    if reference is None or rover is None:
        return None
    return analyse_baseline(reference, rover, orbits_for(baseline.network, *span), settings)


def _stored_form(
    analysis: BaselineAnalysis, start: datetime
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    results = analysis.between(from_datetime(start), from_datetime(start + BLOCK.length))
    if not len(results.quarter_hours):
        return {}, []
    quarters = _quarter_rows(analysis, results)
    summary = {
        **solution_figures(analysis, from_datetime(start), from_datetime(start + BLOCK.length)),
        "settings": vars(analysis.solution.settings),
        "warnings": analysis.warnings,
    }
    key = series.store_results(results)
    return {"data_end": quarters[-1]["data_end"], "key": key, "summary": summary}, quarters


def _quarter_rows(analysis: BaselineAnalysis, results: BaselineResults) -> list[dict[str, Any]]:
    """The fields of each `QuarterHour` that are known."""
    differences, errors, rows = analysis.solution.differences, results.position_errors, []
    errors_m, errors_in = errors.ionosphere_m, errors.time_gps_s // QUARTER_HOUR_S
    steepest = results.gradients.steepest(QUARTER_HOUR_S)
    assured_mm_km, steepest_in = steepest.assured_mm_km, steepest.time_gps_s // QUARTER_HOUR_S
    columns = {name: column.tolist() for name, column in results.quarter_hours.columns().items()}
    for row, start_gps_s in enumerate(columns.pop("time_gps_s")):
        end_gps_s, number = start_gps_s + QUARTER_HOUR_S, start_gps_s // QUARTER_HOUR_S
        last_gps_s = differences.time_gps_s[differences.time_gps_s < end_gps_s].max()
        figures = {name: column[row] for name, column in columns.items()}
        figures["ionosphere_error_m"] = max(errors_m[errors_in == number].tolist(), default=None)
        for own in np.flatnonzero(steepest_in == number):
            figures["slant_gradient_mm_km"] = float(steepest.gradient_mm_km[own])
            figures["assured_gradient_mm_km"] = float(assured_mm_km[own])
            figures["gradient_satellite"] = str(steepest.satellite[own])
        known = {
            name: value
            for name, value in figures.items()
            if not isinstance(value, float) or math.isfinite(value)
        }
        data_end = to_datetime(min(last_gps_s + differences.interval_s, end_gps_s))
        rows.append(known | {"start": to_datetime(start_gps_s), "data_end": data_end})
    return rows
