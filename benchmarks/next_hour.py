"""The calibration, the terms that were tried and the ceiling, on the four Nordic days.

Each day is scored by a fit to the other three. With `--write`, the calibration from all four goes
to `processing/maps/parameters.json`. It takes about five CPU minutes.
"""

import json
import sys
from collections import defaultdict
from dataclasses import asdict, astuple, replace
from importlib.resources import files
from pathlib import Path

import numpy as np

from benchmarks.next_hour_terms import Terms, log_median
from benchmarks.skill import monitors, print_calibration
from processing.arrays import Floats
from processing.geometry.timescale import DAY_S, HOUR_S
from processing.indices.correlation import CorrelationTable, compute_correlation
from processing.indices.rteci import compute_rteci
from processing.indices.table import WINDOW_S, RteciTable
from processing.levels import DEFAULT_SETTINGS, Level
from processing.maps.analysis import log_rteci
from processing.maps.calibration import UNCALIBRATED, Calibration
from processing.maps.cases import FEWEST_WINDOWS, METHODS, Trial, hours_of, join_cases, trials
from processing.maps.estimate import Estimate, mappable
from processing.maps.forecast import fit_forecast
from processing.maps.gridded import GriddedModel
from processing.maps.nowcast import fit_nowcast
from processing.maps.refit import Outcomes, fit_calibration
from processing.maps.scores import Counts, Tally


def models_of(trial: Trial) -> dict[str, GriddedModel]:
    return {
        "nowcast": fit_nowcast(trial.others, trial.hour_gps_s, trial.hour_gps_s + HOUR_S),
        "forecast": fit_forecast(trial.others, trial.hour_gps_s),
    }


def _hss(truth: Floats, said: Floats) -> Floats:
    """For active and for high."""
    counts = Counts.of(DEFAULT_SETTINGS.classify(truth), DEFAULT_SETTINGS.classify(said))
    return np.array([counts.skill(level).hss for level in (Level.MODERATE, Level.HIGH)])


def _case_hss(found: Outcomes) -> Floats:
    key = found.hour_gps_s.astype(int) * 10**6 + found.case
    _, case, count = np.unique(key, return_inverse=True, return_counts=True)
    means = (np.bincount(case, x) / count for x in (found.observed_tecu_s, found.rteci_tecu_s))
    return _hss(*(mean[count >= FEWEST_WINDOWS] for mean in means))


def _fit(found: Outcomes) -> Calibration:
    """A shift at the moderate threshold gains nothing on these days, so none is shipped."""
    best = fit_calibration(found, DEFAULT_SETTINGS)
    return replace(best, active=replace(best.active, shift=0.0))


def _calibrated_by_other_days(found: Outcomes) -> Outcomes:
    parts = []
    for day in np.unique(found.day):
        calibration, own = _fit(found.select(found.day != day)), found.select(found.day == day)
        p_active, p_high = calibration.chances(own.p_active, own.p_high)
        quoted = np.exp(calibration.log_rteci(np.log(own.rteci_tecu_s), DEFAULT_SETTINGS))
        parts.append(replace(own, rteci_tecu_s=quoted, p_active=p_active, p_high=p_high))
    return Outcomes.concatenate(parts)


def _print_calibration(method: str, raw: Outcomes) -> None:
    for name, found in (("raw", raw), ("calibrated", _calibrated_by_other_days(raw))):
        days = [_case_hss(found.select(found.day == day)) for day in np.unique(found.day)]
        print(f"{method}, {name}: HSS", _case_hss(found).round(3), "by day", *np.round(days, 3))
        level = DEFAULT_SETTINGS.classify(found.observed_tecu_s)
        print_calibration("p_active", found.p_active, level >= Level.MODERATE)
        print_calibration("p_high", found.p_high, level >= Level.HIGH)


def _print_terms(found: Outcomes, median: Floats, terms: dict[str, Floats]) -> None:
    """Each is added to a regression of the error on the level; then the shift is fitted anew."""
    error = log_rteci(found.observed_tecu_s, DEFAULT_SETTINGS) - median
    level = median - np.log(DEFAULT_SETTINGS.moderate_tecu_s)
    plain = np.array([np.ones_like(level), level, np.maximum(level, 0), np.tanh(level + 0.5)])
    scores = {}
    for name, added in {"none": plain[:0], **terms, "all": np.vstack([*terms.values()])}.items():
        columns, change = np.vstack([plain, added]).T, np.zeros(len(error))
        for day in np.unique(found.day):
            out = found.day == day
            change[out] = columns[out] @ np.linalg.lstsq(columns[~out], error[~out])[0]
        moved = replace(found, rteci_tecu_s=found.rteci_tecu_s * np.exp(change))
        scores[name] = _case_hss(_calibrated_by_other_days(moved)), np.mean((error - change) ** 2)
        gain, share = scores[name][0] - scores["none"][0], scores[name][1] / scores["none"][1]
        print(f"  {name:<18} HSS gain", gain.round(3), f"squared error {share - 1:+.1%}")


def _print_ceiling(table: RteciTable) -> None:
    """Half of a case's windows miss its mean by as much as that mean misses the noiseless one."""
    hour = (table.time_gps_s // HOUR_S).astype(int).astype(str)
    names = np.char.add(np.char.add(table.station, table.satellite), hour)
    _, case, count = np.unique(names, return_inverse=True, return_counts=True)
    odd = table.time_gps_s // WINDOW_S % 2
    with np.errstate(invalid="ignore"):
        first, second, whole = (
            (np.bincount(case, table.rteci_30s_tecu_s * taken) / np.bincount(case, taken))[
                count >= FEWEST_WINDOWS
            ]
            for taken in (odd, 1 - odd, np.ones_like(odd))
        )
    print("HSS of one half against the other", _hss(first, second).round(3))
    print("and against the whole", ((_hss(whole, first) + _hss(whole, second)) / 2).round(3))


def _print_perfect_warning(every: list[Trial], correlations: CorrelationTable) -> None:
    parts = []
    for trial in every:
        measured = trial.own.rteci_30s_tecu_s
        perfect = Estimate(trial.own.level, measured, measured * np.nan, measured * np.nan)
        parts.append(trial.cases(dict.fromkeys(METHODS, perfect)))
    cases = join_cases(parts, DEFAULT_SETTINGS)
    first_two = cases.select(cases.time_gps_s < cases.time_gps_s.min() + 2 * DAY_S)
    for name, chosen in (("two days", first_two), ("four days", cases)):
        counts = Tally.of(chosen, correlations).by_correlation["nowcast"]
        tests = np.round(astuple(counts.thesis_tests()), 3)
        print(f"A perfect warning, {name}: {counts.answered} cases", tests, flush=True)


def main() -> None:
    series = monitors("nordic-2023-*")
    table = mappable(RteciTable.concatenate([compute_rteci(one) for one in series]))
    _print_ceiling(table)
    terms, codes = Terms(table, series), np.unique(table.station).tolist()
    hour_of_row = table.time_gps_s // HOUR_S * HOUR_S
    outcomes, tried, misses, every = defaultdict(list), defaultdict(list), {}, []
    for trial in (each for hour in hours_of(table) for each in trials(table, hour)):
        hour_gps_s, code = trial.hour_gps_s, str(trial.own.station[0])
        every.append(replace(trial, others=trial.own))
        models = {k: replace(v, calibration=UNCALIBRATED) for k, v in models_of(trial).items()}
        in_hour = np.flatnonzero(hour_of_row == hour_gps_s)
        own, used = in_hour[table.station[in_hour] == code], in_hour[table.station[in_hour] != code]
        seen = log_rteci(table.select(used).rteci_30s_tecu_s, table.settings)
        misses[code, hour_gps_s] = used, seen - log_median(models["nowcast"], table.select(used))
        for method, model in models.items():
            outcomes[method].append(found := Outcomes.of(trial, model, codes.index(code)))
            ahead = method == "forecast"
            given = misses.get((code, hour_gps_s - ahead * HOUR_S))
            # Every other trial tells the terms apart well enough.
            if given and len(given[0]) and (hour_gps_s // HOUR_S + codes.index(code)) % 2 == 0:
                median = log_median(model, trial.own)
                added, known = terms.of(model, own, *given, ahead), np.isfinite(median)
                added_known = {name: np.array(rows)[:, known] for name, rows in added.items()}
                tried[method].append((found, median[known], added_known))
    _print_perfect_warning(
        every, CorrelationTable.concatenate([compute_correlation(one) for one in series])
    )
    path = Path(str(files("processing.maps") / "parameters.json"))
    stored = json.loads(path.read_text())
    for method, parts in outcomes.items():
        _print_calibration(method, whole := Outcomes.concatenate(parts))
        stored[method]["calibration"] = asdict(_fit(whole))
        halves, medians, sets = zip(*tried[method], strict=True)
        joined = {name: np.hstack([each[name] for each in sets]) for name in sets[0]}
        _print_terms(Outcomes.concatenate(halves), np.hstack(medians), joined)
    if "--write" in sys.argv:
        path.write_text(json.dumps(stored, indent=2) + "\n")


if __name__ == "__main__":
    main()
