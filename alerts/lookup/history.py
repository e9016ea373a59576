"""The level at one place over a period: the strip, and the report."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from alerts.lookup import period_wording
from alerts.lookup.details import plain_evidence, verdict_at
from alerts.lookup.periods import Course, Period, judge_period
from alerts.lookup.questions import Question
from alerts.lookup.use_wording import error_m, evidence_row, reason_of, use_reply
from portal.evidence.nearest import Basis
from processing.arrays import run_slices
from processing.errors import InputError
from processing.geometry.timescale import to_datetime
from processing.indices.table import WINDOW_S
from processing.levels import Level, Levels, level_labels
from processing.verdicts.judging import Verdict
from processing.verdicts.uses import USES

Row = dict[str, Any]

_WINDOW = timedelta(seconds=WINDOW_S)
_COUNTS = [f"{level.label}_satellites" for level in Level]
_ERRORS = {"error_m": "expected", "error_low_m": "low", "error_high_m": "high"}
CSV_HEADER = ["time", "lat_deg", "lon_deg", "level", *_COUNTS, "disturbed", "network", "method"]
CSV_HEADER += ["simulated", "use", *_ERRORS, "source", "distance_km", "evidence"]
CSV_HEADER += [f"{use}_level" for use in USES]
_OF_NETWORKS = {"i95", "wall"}  # kinds whose source is no station or baseline
_CAUSE_SAMPLES = 24  # windows that are asked for their cause, spread over those that warn


def history(question: Question, start: datetime, end: datetime) -> Row:
    """Every five-minute window that the period touches, and the spells that they form."""
    if question.method == "forecast":
        raise InputError(_("A period is told from measurements: choose nowcast or boundaries."))
    period, use = judge_period(question, start, end), question.use
    levels = period.uses[use].level if use else period.case.sky.level
    basis = period.uses[use].basis if use else period.case.basis(None)
    windows = _windows(period, use, levels, basis)
    spells = [_spell(period, use, windows, run) for run in run_slices(levels)]
    uses = {name: _use(period, name) for name in USES}
    seconds = _seconds(levels)
    by_use = {name: each["seconds"] for name, each in uses.items()}
    if use:
        summary = period_wording.asked_summary(use, uses[use])
    else:
        summary = period_wording.plain_summary(seconds, by_use)
    stations = _stations(windows)
    return {
        "level": period_wording.period_level(seconds),
        "summary": summary,
        "use": use,
        "uses": uses,
        "simulated": question.simulated,
        "lat_deg": question.lat_deg,
        "lon_deg": question.lon_deg,
        "start": windows[0]["time"],
        "end": windows[-1]["time"] + _WINDOW,
        "systems": question.systems,
        "distance_km": stations[0]["distance_km"] if stations else None,
        "seconds": seconds,
        "spells": spells,
        "evidence": _worst_evidence(windows),
        "stations": stations,
        "gaps": [
            {name: spell[name] for name in ("start", "end", "duration_s", "reason")}
            for spell in spells
            if spell["level"] == Level.UNKNOWN.label
        ],
        "windows": windows,
    }


def csv_rows(report: Row) -> list[list[object]]:
    """The windows, under `CSV_HEADER`."""
    rows = []
    for window in report["windows"]:
        cells = report | window
        cells["time"] = window["time"].strftime("%Y-%m-%dT%H:%M:%SZ")
        cells["disturbed"] = " ".join(window["disturbed"])
        cells["simulated"] = str(report["simulated"]).lower()
        cells |= {name: (window["error_m"] or {}).get(key) for name, key in _ERRORS.items()}
        cells["evidence"] = "; ".join(
            "{label}, {source}: {value} {unit}".format(**each).strip()
            for each in window["evidence"]
        )
        cells |= {f"{use}_level": each["level"] for use, each in window["uses"].items()}
        rows.append([cells[name] for name in CSV_HEADER])
    return rows


def _windows(period: Period, use: str | None, levels: Levels, basis: Basis) -> list[Row]:
    sky, windows = period.case.sky, []
    by_use = {name: _briefs(course) for name, course in period.uses.items()}
    for entry, label in enumerate(level_labels(levels).tolist()):
        source, is_known = sky.source[entry], label != Level.UNKNOWN.label
        is_based = is_known and basis.source[entry]
        if use and is_known:
            evidence = list(verdict_at(period.case, period.uses[use].verdicts, entry).evidence)
        else:
            evidence = plain_evidence(period.case, entry) if is_known else []
        windows.append(
            {
                "time": to_datetime(period.times_gps_s[entry]),
                "level": label,
                **dict(zip(_COUNTS, sky.counts[entry].tolist(), strict=True)),
                "disturbed": list(sky.disturbed[entry]),
                "network": source and source.network.slug,
                "method": source and source.method,
                "error_m": by_use[use][entry]["error_m"] if use else None,
                "source": str(basis.source[entry]) if is_based else None,
                "distance_km": round(float(basis.distance_km[entry]), 1) if is_based else None,
                "evidence": [evidence_row(each) for each in evidence],
                "uses": {name: each[entry] for name, each in by_use.items()},
            }
        )
    return windows


def _briefs(course: Course) -> list[Row]:
    columns = level_labels(course.level), course.error_m, course.low_m, course.high_m
    return [
        {"level": label, "error_m": error_m(*errors_m)}
        for label, *errors_m in zip(*(each.tolist() for each in columns), strict=True)
    ]


def _spell(period: Period, use: str | None, windows: list[Row], entries: slice) -> Row:
    run = windows[entries]
    errors_m = [window["error_m"] for window in run if window["error_m"]]
    is_gap = run[0]["level"] == Level.UNKNOWN.label
    return {
        "start": run[0]["time"],
        "end": run[-1]["time"] + _WINDOW,
        "duration_s": len(run) * WINDOW_S,
        "level": run[0]["level"],
        "reason": _gap_reason(period, use, (entries.start + entries.stop) // 2) if is_gap else None,
        "disturbed": sorted({name for window in run for name in window["disturbed"]}),
        "error_m": max(errors_m, key=lambda each: each["expected"], default=None),
        "evidence": _worst_evidence(run),
    }


def _gap_reason(period: Period, use: str | None, entry: int) -> str:
    sky = period.case.sky
    if not sky.basis.known[entry]:
        return "no_data"
    if use is None or sky.felt[entry] == Level.UNKNOWN:
        return "not_covered"
    reason = reason_of(period.uses[use].verdicts.at(entry))
    return "no_evidence" if reason == "stale" else reason


def _use(period: Period, use: str) -> Row:
    """The period's level and sentence, with the rest from its worst window."""
    course = period.uses[use]
    seconds, warned = _seconds(course.level), np.flatnonzero(course.level > Level.QUIET.value)
    level = period_wording.period_level(seconds)
    if level == Level.UNKNOWN.label:
        reply = use_reply(
            Verdict(use, Level.UNKNOWN), _gap_reason(period, use, int(course.level.argmin()))
        )
    else:
        worst = np.lexsort((np.nan_to_num(course.error_m), course.level))[-1]
        reply = use_reply(verdict_at(period.case, course.verdicts, worst))
    sampled = warned[:: len(warned) // _CAUSE_SAMPLES + 1]
    causes = Counter(course.verdicts.at(entry).cause for entry in sampled)
    summary = period_wording.use_summary(use, seconds, causes["troposphere"] > len(sampled) / 2)
    return reply | {"summary": summary, "seconds": seconds}


def _seconds(levels: Levels) -> dict[str, int]:
    return {level.label: int((levels == level.value).sum()) * WINDOW_S for level in Level}


def _worst_evidence(windows: Iterable[Row]) -> list[Row]:
    """The worst reading of each measure and source, with its time; the worst come first."""
    rows = [each | {"time": window["time"]} for window in windows for each in window["evidence"]]
    rows.sort(key=lambda row: (-Level[row["level"].upper()], -(row["value"] or 0)))
    worst: dict[tuple[str, str], Row] = {}
    for row in rows:
        worst.setdefault((row["label"], row["source"]), row)
    return list(worst.values())


def _stations(windows: list[Row]) -> list[Row]:
    """The sources that the windows rest on, nearest first, and for how long each spoke."""
    away_km: dict[str, float] = {}
    spoke: Counter[str] = Counter()
    for window in windows:
        heard = [window, *(e for e in window["evidence"] if e["kind"] not in _OF_NETWORKS)]
        named = {each["source"]: each["distance_km"] for each in heard if each["source"]}
        away_km |= named
        spoke.update(named.keys())
    return [
        {"station": name, "distance_km": away_km[name], "seconds": spoke[name] * WINDOW_S}
        for name in sorted(away_km, key=lambda name: (away_km[name], name))
    ]
