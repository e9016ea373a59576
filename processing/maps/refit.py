"""Fits a calibration to what left-out stations measured, and tests it on days left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from processing.arrays import Bools, Floats, Ints, Table
from processing.geometry.timescale import DAY_S
from processing.levels import RteciSettings
from processing.maps.calibration import UNCALIBRATED, Calibration, LevelCalibration, odds_terms
from processing.maps.cases import FEWEST_WINDOWS, Trial
from processing.maps.estimate import Model
from processing.maps.gridded import GriddedModel

FEWEST_DAYS = 4
FEWEST_OF_EACH_KIND = 200  # cases above a threshold, and below it

_FOLDS = 5
_SHIFTS = np.linspace(-0.3, 0.3, 31)
_BLUR = 0.1  # in log RTECI; without it the best shift would hang on a few cases
_SLOPES = (0.2, 2.0)
_STANDARD_ERRORS = 2.0
_CLEAR_GAIN_HSS = 0.01
_CLEAR_GAIN_BRIER_SKILL = 0.005


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcomes(Table):
    """A row per window of a left-out station: what was said before calibration, and measured."""

    hour_gps_s: Floats
    case: Ints  # with the hour, tells one station's satellite from the others
    observed_tecu_s: Floats
    rteci_tecu_s: Floats
    p_active: Floats
    p_high: Floats

    @classmethod
    def of(cls, trial: Trial, model: Model, number: int) -> Self:
        """The answered windows of the hour's trial of that number."""
        assert isinstance(model, GriddedModel)
        raw = trial.ask(replace(model, calibration=UNCALIBRATED))
        satellite = np.unique(trial.own.satellite, return_inverse=True)[1]
        return cls(
            hour_gps_s=np.full(len(satellite), trial.hour_gps_s),
            case=1000 * number + satellite,
            observed_tecu_s=trial.own.rteci_30s_tecu_s,
            rteci_tecu_s=raw.rteci_tecu_s,
            p_active=raw.p_active,
            p_high=raw.p_high,
        ).select(np.isfinite(raw.rteci_tecu_s))

    @property
    def day(self) -> Ints:
        return (self.hour_gps_s // DAY_S).astype(int)


class _Threshold:
    """The outcomes as one threshold sees them. `days` chooses rows by their day."""

    def __init__(self, outcomes: Outcomes, chance: Floats, threshold_tecu_s: float) -> None:
        self._day, self._chance = outcomes.day, chance
        self._above = outcomes.observed_tecu_s > threshold_tecu_s
        key = outcomes.hour_gps_s.astype(np.int64) * 10**6 + outcomes.case
        _, first, case, count = np.unique(
            key, return_index=True, return_inverse=True, return_counts=True
        )
        observed, said = (
            (np.bincount(case, values) / count / threshold_tecu_s)[count >= FEWEST_WINDOWS]
            for values in (outcomes.observed_tecu_s, outcomes.rteci_tecu_s)
        )
        self._case_day = self._day[first][count >= FEWEST_WINDOWS]
        self._case_above, self._case_margin = observed > 1, np.log(said)
        self.rarer_cases = min(self._case_above.sum(), (~self._case_above).sum())

    def fit_shift(self, days: Ints) -> float:
        from scipy.special import expit

        rows = np.isin(self._case_day, days)
        above, margin = self._case_above[rows], self._case_margin[rows]
        scores = [heidke(above, expit((margin + shift) / _BLUR)) for shift in _SHIFTS]
        return round(float(_SHIFTS[np.argmax(scores)]), 2)

    def warned(self, shift: float, days: Ints) -> tuple[Bools, Floats]:
        rows = np.isin(self._case_day, days)
        return self._case_above[rows], (self._case_margin[rows] + shift > 0).astype(float)

    def fit_odds(self, days: Ints) -> tuple[float, ...]:
        """Maximum likelihood."""
        from scipy.optimize import minimize
        from scipy.special import expit

        rows = np.isin(self._day, days)
        above, terms = self._above[rows], odds_terms(self._chance[rows])

        def misfit(weights: Floats) -> tuple[float, Floats]:
            odds = terms @ weights
            cost = np.mean(np.logaddexp(0, odds) - above * odds)
            return float(cost), (expit(odds) - above) @ terms / len(odds)

        found = minimize(misfit, (0, 1, 1), jac=True, bounds=((-2, 2), _SLOPES, _SLOPES))
        return tuple(found.x.round(3).tolist())

    def chances(self, odds: tuple[float, ...], days: Ints) -> tuple[Bools, Floats]:
        rows = np.isin(self._day, days)
        return self._above[rows], LevelCalibration(odds=odds).chance(self._chance[rows])


def heidke(above: Bools, warned: Floats) -> float:
    """HSS; a warning may be a share from 0 to 1."""
    events, warnings, total = above.sum(), warned.sum(), len(above)
    chance_errors = events * (total - warnings) + warnings * (total - events)
    return float(2 * (above @ warned * total - events * warnings) / max(chance_errors, 1))


def _brier_skill(above: Bools, chance: Floats) -> float:
    return float(1 - np.mean((chance - above) ** 2) / max(above.var(), 1e-9))


def _thresholds(outcomes: Outcomes, settings: RteciSettings) -> dict[str, _Threshold]:
    return {
        "active": _Threshold(outcomes, outcomes.p_active, settings.moderate_tecu_s),
        "high": _Threshold(outcomes, outcomes.p_high, settings.high_tecu_s),
    }


def fit_calibration(outcomes: Outcomes, settings: RteciSettings) -> Calibration:
    """The best for these outcomes, untested."""
    days, levels = np.unique(outcomes.day), _thresholds(outcomes, settings).items()
    return Calibration(
        **{k: LevelCalibration(v.fit_shift(days), v.fit_odds(days)) for k, v in levels}
    )


def refit(outcomes: Outcomes, settings: RteciSettings, standing: Calibration) -> Calibration:
    """`standing`, with each part replaced whose refit clearly beats it on days left out."""
    days = np.unique(outcomes.day)
    if len(days) < FEWEST_DAYS:
        return standing
    chosen = {}
    for name, level in _thresholds(outcomes, settings).items():
        part = getattr(standing, name)
        if level.rarer_cases >= FEWEST_OF_EACH_KIND:
            if _gain(days, level.fit_shift, level.warned, heidke, part.shift) >= _CLEAR_GAIN_HSS:
                part = replace(part, shift=level.fit_shift(days))
            gain = _gain(days, level.fit_odds, level.chances, _brier_skill, part.odds)
            if gain >= _CLEAR_GAIN_BRIER_SKILL:
                part = replace(part, odds=level.fit_odds(days))
        chosen[name] = part
    return Calibration(**chosen)


def _gain(
    days: Ints,
    fit: Callable[[Ints], object],
    answer: Callable[..., tuple[Bools, Floats]],
    score: Callable[[Bools, Floats], float],
    standing: object,
) -> float:
    """Over the standing constants, when each run of days is answered by a fit to the others."""
    new = [answer(fit(np.setdiff1d(days, run)), run) for run in runs_of(days)]
    return clear_gain(new, [answer(standing, run) for run in runs_of(days)], score)


def runs_of(days: Ints) -> list[Ints]:
    """Those to leave out in turn. Neighbouring days are alike, so they go together."""
    return np.array_split(days, min(len(days), _FOLDS))


def clear_gain(
    new: Sequence[tuple[np.ndarray, Floats]],
    old: Sequence[tuple[np.ndarray, Floats]],
    score: Callable[..., float],
) -> float:
    """From each run's truth and answers. Zero unless it stands out from the runs' scatter."""

    def without(skipped: int | None) -> float:
        kept = ([x for k, x in enumerate(parts) if k != skipped] for parts in (new, old))
        after, before = (score(*map(np.concatenate, zip(*each, strict=True))) for each in kept)
        return after - before

    gain = without(None)
    jackknife_error = np.sqrt((len(new) - 1) * np.var([*map(without, range(len(new)))]))
    return gain if gain > _STANDARD_ERRORS * jackknife_error else 0.0
