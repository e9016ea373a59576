"""Fits the kernels' constants to a network's own trials, and tests them on days left out."""

from collections.abc import Callable, Sequence
from dataclasses import astuple
from functools import cache

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.geometry.timescale import DAY_S
from processing.levels import RteciSettings
from processing.maps.cases import FEWEST_WINDOWS, Trial
from processing.maps.parameters import Parameters, Scales
from processing.maps.refit import FEWEST_DAYS, FEWEST_OF_EACH_KIND, clear_gain, heidke, runs_of

_PROBE = np.log(2.0)
_FURTHEST = np.log(3.0)
_PULL = 0.7  # of each logarithm towards zero, in the units of `_felt`: a few cases' errors
_CLEAR_GAIN = 0.005  # in the share of the variance that is explained
_MOST_DETECTION_LOST = 0.01

Answers = tuple[Floats, Floats]  # each case's log mean RTECI, as measured and as said


class Response:
    """Each case's answer as a parabola in the logarithm of a factor on each constant.

    So the method is run twice for each constant, however many fits are then made.
    """

    def __init__(self, answer: Callable[[Floats], Floats], constants: int) -> None:
        self._plain = answer(np.ones(constants))
        up, down = (
            np.array([answer(np.exp(step)) for step in sign * _PROBE * np.eye(constants)]).T
            for sign in (1, -1)
        )
        self._slope = (up - down) / (2 * _PROBE)
        self._bend = (up + down - 2 * self._plain[:, None]) / (2 * _PROBE**2)

    def best(self, observed: Floats, rows: Bools, settings: RteciSettings) -> Floats:
        """The factors that bring these rows' answers nearest to the observed log means."""
        from scipy.optimize import least_squares

        plain, slope, bend = self._plain[rows], self._slope[rows], self._bend[rows]
        truth = _felt(observed[rows], settings)

        def errors(steps: Floats) -> Floats:
            said = plain + slope @ steps + bend @ steps**2
            return np.append(_felt(said, settings) - truth, _PULL * steps)

        found = least_squares(errors, np.zeros(slope.shape[1]), bounds=(-_FURTHEST, _FURTHEST))
        return np.exp(found.x).round(2)


def _felt(log_rteci: Floats, settings: RteciSettings) -> Floats:
    """From -1 to 1, and steep only about the thresholds: errors far from them change no level."""
    moderate, high = np.log([settings.moderate_tecu_s, settings.high_tecu_s])
    return np.tanh((log_rteci - (moderate + high) / 2) / 1.3)


def log_case_means(trial: Trial, rteci_tecu_s: Floats) -> Floats:
    """Of a value for each of the station's windows; NaN for a case with an unknown one."""
    _, case, windows = np.unique(trial.own.satellite, return_inverse=True, return_counts=True)
    means_tecu_s = np.bincount(case, rteci_tecu_s) / windows
    return np.log(np.maximum(means_tecu_s[windows >= FEWEST_WINDOWS], 1e-9))


def retune(trials: Sequence[Trial], method: str, shipped: Parameters, standing: Scales) -> Scales:
    """The scales for `shipped`: none, unless their fit clearly beats it on days left out.

    Those in use stay while they are about as good as a new fit. Each trial is answered at most
    16 times, and only once if the trials hold too little disturbance to tell anything.
    """
    trial_day = np.array([trial.hour_gps_s // DAY_S for trial in trials], int)
    if len(np.unique(trial_day)) < FEWEST_DAYS:
        return Scales()
    settings = trials[0].own.settings

    @cache
    def said(scales: Scales, number: int) -> Floats:
        trial = trials[number]
        model = trial.field(method, scales.applied_to(shipped), only_for_own=True)
        return log_case_means(trial, trial.ask(model).rteci_tecu_s)

    parts = [log_case_means(trial, trial.own.rteci_30s_tecu_s) for trial in trials]
    observed, day = np.concatenate(parts), np.repeat(trial_day, [*map(len, parts)])
    known = np.isfinite(np.concatenate([said(Scales(), k) for k in range(len(trials))]))
    active = observed[known] > np.log(settings.moderate_tecu_s)
    days = np.unique(day[known])
    if len(days) < FEWEST_DAYS or min(active.sum(), (~active).sum()) < FEWEST_OF_EACH_KIND:
        return Scales()

    def answers(scales: Scales, chosen: Ints) -> Answers:
        values = [said(scales, k) for k in np.flatnonzero(np.isin(trial_day, chosen)).tolist()]
        rows = np.isin(day, chosen)
        return observed[rows & known], np.concatenate(values)[known[rows]]

    def fit(chosen: Ints) -> Scales:
        rows = np.isin(day[known], chosen)
        return Scales(*response.best(observed[known], rows, settings).tolist())

    def explained(truth: Floats, answer: Floats) -> float:
        truth, answer = _felt(truth, settings), _felt(answer, settings)
        return float(1 - np.mean((answer - truth) ** 2) / max(truth.var(), 1e-9))

    response = Response(lambda f: answers(Scales(*f.tolist()), days)[1], len(astuple(Scales())))
    new = [answers(fit(np.setdiff1d(days, run)), run) for run in runs_of(days)]
    old = [answers(Scales(), run) for run in runs_of(days)]
    if clear_gain(new, old, explained) < _CLEAR_GAIN or _warns_worse(new, old, settings):
        return Scales()
    best = fit(days)
    ahead = explained(*answers(best, days)) - explained(*answers(standing, days))
    return best if standing == Scales() or ahead >= _CLEAR_GAIN else standing


def _warns_worse(new: list[Answers], old: list[Answers], settings: RteciSettings) -> bool:
    """A smaller error is no gain if it costs skill, or tells more disturbed cases quiet."""
    after, before = (np.hstack(each) > np.log(settings.moderate_tecu_s) for each in (new, old))
    active = after[0]
    lost = before[1][active].mean() - after[1][active].mean()
    skill_after, skill_before = (heidke(active, each[1].astype(float)) for each in (after, before))
    return bool(lost > _MOST_DETECTION_LOST or skill_after < skill_before)
