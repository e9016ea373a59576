"""The correction along rays, the calibration, and what limits the skill, on the four Nordic days.

Each day is scored by a fit to the other three. With `--write`, the rays' constants and the
calibration from all four go to `processing/maps/parameters.json`. It takes about two CPU minutes.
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
from processing.maps.lattice import Lattice
from processing.maps.parameters import FORECAST, NOWCAST
from processing.maps.rays import RayKernel
from processing.maps.refit import Outcomes, fit_calibration
from processing.maps.scores import Counts, Tally
from processing.maps.tuning import Response, log_case_means
from processing.slant import SlantSeries

# Where each fit starts. These came from the first two days.
_STARTS = {
    "nowcast": RayKernel(320, 600, 28, 18_000, 1.0, 0.07, 1.2),
    "forecast": RayKernel(400, 850, 30, 10_000, 2.5, 0.2, 1.0),
}
_SHIPPED = {"nowcast": NOWCAST, "forecast": FORECAST}
# A shift at the moderate threshold gains no skill on these days, so it is not fitted. These
# keep the shares of places and of forecasts that are wrongly told quiet as they are without rays.
_ACTIVE_SHIFTS = {"nowcast": 0.07, "forecast": 0.03}
_BANDS_KM = (300, 500)

Fitted = list[tuple[Trial, GriddedModel]]


def _with(model: GriddedModel, kernel: RayKernel) -> GriddedModel:
    return replace(model, rays=model.rays and replace(model.rays, kernel=kernel))


def _fit_rays(fitted: Fitted, start: RayKernel) -> dict[float | None, RayKernel]:
    """By the day that was left out; under None, from all days."""
    some = fitted[::3]  # enough for seven constants

    def kernel(factors: Floats) -> RayKernel:
        return RayKernel(*(float(f"{value:.3g}") for value in astuple(start) * factors))

    def said(factors: Floats) -> Floats:
        asked = ((trial, trial.ask(_with(model, kernel(factors)))) for trial, model in some)
        return np.concatenate([log_case_means(trial, each.rteci_tecu_s) for trial, each in asked])

    parts = [log_case_means(trial, trial.own.rteci_30s_tecu_s) for trial, _ in some]
    day = np.repeat([trial.hour_gps_s // DAY_S for trial, _ in some], [*map(len, parts)])
    known, response = np.isfinite(said(np.ones(7))), Response(said, 7)
    return {
        out: kernel(response.best(np.concatenate(parts), known & (day != out), DEFAULT_SETTINGS))
        for out in (*np.unique(day).tolist(), None)
    }


def _outcomes(fitted: Fitted, codes: list[str]) -> Outcomes:
    parts = (
        Outcomes.of(trial, model, codes.index(trial.own.station[0])) for trial, model in fitted
    )
    return Outcomes.concatenate(list(parts))


def _blind(trial: Trial) -> Trial:
    """With no azimuth, the field and its peaks answer alone."""
    return replace(trial, own=replace(trial.own, azimuth_deg=trial.own.azimuth_deg * np.nan))


def _hss(truth: Floats, said: Floats) -> Floats:
    """For active and for high."""
    counts = Counts.of(DEFAULT_SETTINGS.classify(truth), DEFAULT_SETTINGS.classify(said))
    return np.array([counts.skill(level).hss for level in (Level.MODERATE, Level.HIGH)])


def _case_means(found: Outcomes) -> list[Floats]:
    key = found.hour_gps_s.astype(int) * 10**6 + found.case
    _, case, count = np.unique(key, return_inverse=True, return_counts=True)
    means = (np.bincount(case, x) / count for x in (found.observed_tecu_s, found.rteci_tecu_s))
    return [mean[count >= FEWEST_WINDOWS] for mean in means]


def _case_hss(found: Outcomes) -> Floats:
    return _hss(*_case_means(found))


def _fit(found: Outcomes, shift: float) -> Calibration:
    best = fit_calibration(found, DEFAULT_SETTINGS)
    return replace(best, active=replace(best.active, shift=shift))


def _calibrated_by_other_days(found: Outcomes, shift: float = 0.0) -> Outcomes:
    parts = []
    for day in np.unique(found.day):
        calibration = _fit(found.select(found.day != day), shift)
        own = found.select(found.day == day)
        p_active, p_high = calibration.chances(own.p_active, own.p_high)
        quoted = np.exp(calibration.log_rteci(np.log(own.rteci_tecu_s), DEFAULT_SETTINGS))
        parts.append(replace(own, rteci_tecu_s=quoted, p_active=p_active, p_high=p_high))
    return Outcomes.concatenate(parts)


def _print_scores(title: str, raw: Outcomes, shift: float = 0.0) -> None:
    for name, found in (("raw", raw), ("calibrated", _calibrated_by_other_days(raw, shift))):
        days = [_case_hss(found.select(found.day == day)) for day in np.unique(found.day)]
        print(f"{title}, {name}: HSS", _case_hss(found).round(3), "by day", *np.round(days, 3))
        observed, said = (DEFAULT_SETTINGS.classify(each) for each in _case_means(found))
        print(f"  told quiet, but active: {np.mean(observed[said == Level.QUIET] > 0):.1%}")
        level = DEFAULT_SETTINGS.classify(found.observed_tecu_s)
        print_calibration("p_active", found.p_active, level >= Level.MODERATE)
        print_calibration("p_high", found.p_high, level >= Level.HIGH)


def _print_by_distance(raw: Outcomes, series: list[SlantSeries], codes: list[str]) -> None:
    found, sites = _calibrated_by_other_days(raw), {one.site.code: one.site for one in series}
    xyz_km = np.array([sites[code].xyz_m for code in codes]) / 1000
    nearest_km = np.sort(np.linalg.norm(xyz_km[:, None] - xyz_km, axis=2))[:, 1]
    band = np.digitize(nearest_km, _BANDS_KM)
    for number in np.unique(band):
        span_km = nearest_km[band == number].round()
        hss = _case_hss(found.select(band[found.case // 1000] == number))
        print("  nearest station", np.sort(span_km), "km: HSS", hss.round(3))


def _print_forecast_limits(
    table: RteciTable, kernels: dict[float | None, RayKernel], codes: list[str]
) -> None:
    """What a forecast would score if it knew more than it may."""
    fitted = defaultdict(list)
    for hour_gps_s in hours_of(table):
        parameters = replace(FORECAST, rays=kernels[hour_gps_s // DAY_S])
        everyone = fit_forecast(table, hour_gps_s, parameters)
        for trial in trials(table, hour_gps_s):
            within = Lattice.enclosing(trial.own.mag_lat_deg, trial.own.mag_lon_deg)
            late = fit_forecast(trial.others, hour_gps_s + 900, parameters, within=within)
            late = replace(late, valid_gps_s=(hour_gps_s, hour_gps_s + HOUR_S))
            trial = replace(trial, others=trial.own)
            fitted["the left-out station's own past"].append((trial, everyone))
            fitted["the others' first quarter of the hour"].append((trial, late))
    for name, each in fitted.items():
        hss = _case_hss(_calibrated_by_other_days(_outcomes(each, codes)))
        print(f"A forecast that knew {name}: HSS", hss.round(3), flush=True)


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


def _try_terms(fitted: Fitted, table: RteciTable, terms: Terms, ahead: bool) -> None:
    hour_of_row, codes = table.time_gps_s // HOUR_S * HOUR_S, np.unique(table.station).tolist()
    tried, medians, sets = [], [], []
    for trial, model in fitted:
        code = str(trial.own.station[0])
        own, before = (
            np.flatnonzero(hour_of_row == trial.hour_gps_s - back_s)
            for back_s in (0, ahead * HOUR_S)
        )
        own, used = own[table.station[own] == code], before[table.station[before] != code]
        # Every other trial tells the terms apart well enough.
        if len(used) and (trial.hour_gps_s // HOUR_S + codes.index(code)) % 2 == 0:
            median = log_median(model, trial.own)
            added, known = terms.of(model, own, used, ahead), np.isfinite(median)
            tried.append((trial, model))
            medians.append(median[known])
            sets.append({name: np.array(rows)[:, known] for name, rows in added.items()})
    joined = {name: np.hstack([each[name] for each in sets]) for name in sets[0]}
    _print_terms(_outcomes(tried, codes), np.hstack(medians), joined)


def main() -> None:
    series = monitors("nordic-2023-*")
    table = mappable(RteciTable.concatenate([compute_rteci(one) for one in series]))
    _print_ceiling(table)
    terms, codes = Terms(table, series), np.unique(table.station).tolist()
    path = Path(str(files("processing.maps") / "parameters.json"))
    stored = json.loads(path.read_text())
    for method, shipped in _SHIPPED.items():
        parameters = replace(shipped, calibration=UNCALIBRATED, rays=_STARTS[method])
        fitted = [
            (replace(trial, others=trial.own), trial.field(method, parameters, only_for_own=True))
            for hour_gps_s in hours_of(table)
            for trial in trials(table, hour_gps_s)
        ]
        blind = [(_blind(trial), replace(model, rays=None)) for trial, model in fitted]
        _print_scores(f"{method} without rays", _outcomes(blind, codes))
        kernels = _fit_rays(fitted, _STARTS[method])
        print(*kernels.values(), sep="\n")
        fitted = [(trial, _with(m, kernels[trial.hour_gps_s // DAY_S])) for trial, m in fitted]
        whole, shift = _outcomes(fitted, codes), _ACTIVE_SHIFTS[method]
        _print_scores(method, whole, shift)
        _print_by_distance(whole, series, codes)
        _try_terms(fitted, table, terms, ahead=method == "forecast")
        stored[method] |= {"calibration": asdict(_fit(whole, shift)), "rays": asdict(kernels[None])}
    _print_forecast_limits(table, kernels, codes)
    correlations = CorrelationTable.concatenate([compute_correlation(one) for one in series])
    _print_perfect_warning([trial for trial, _ in fitted], correlations)
    if "--write" in sys.argv:
        path.write_text(json.dumps(stored, indent=2) + "\n")


if __name__ == "__main__":
    main()
