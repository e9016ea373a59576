"""Fits the constants of the nowcast and the forecast, and scores them across days.

Each day of `nordic-2023-02` gives one set, which is scored on the other day. With `--write`, the
mean of the two sets goes to `processing/maps/parameters.json`. It takes about six CPU minutes.
That leaves no rays or calibration there, so run `benchmarks.next_hour --write` after it.
"""

import json
import sys
from dataclasses import asdict, astuple, replace
from importlib.resources import files
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares, minimize, minimize_scalar

from benchmarks.skill import nordic, score
from processing.arrays import Floats
from processing.geometry.timescale import HOUR_S
from processing.indices.table import RteciTable
from processing.maps.analysis import Analysis, Fit, log_rteci, spread
from processing.maps.cases import Trial, hours_of, trials
from processing.maps.estimate import ended_by, middles_gps_s
from processing.maps.forecast import FORECAST_HISTORY_S
from processing.maps.gridded import elevation_gain, obliquity
from processing.maps.lattice import Lattice, nearest_node
from processing.maps.nowcast import NOWCAST_HISTORY_S
from processing.maps.oval import Oval
from processing.maps.parameters import Correction, Parameters

_OVAL = Oval(quiet_tecu_s=0.0005, rise=2.8, width_deg=6, midnight_shift_deg=2.5)
_ELEVATION_SLOPE, _ELEVATION_GROWTH = -0.7, 0.4
# These passes are not fitted. The first sets the level, so it is all but undamped. The second
# follows a band along the magnetic parallels, over more longitude than the Nordic stations span.
_WIDE = (Correction(900, 1100, 3000, 1e-6, 0.0), Correction(100, 1500, 3000, 10, 0.0))
_STARTS = {
    "nowcast": [(150, 600, 1800, 5), (300, 400, 600, 1), (80, 250, 300, 3)],
    "forecast": [(250, 400, 1200, 1), (100, 600, 1800, 5)],
}
# A user beside a station sees what it measures. A left-out station never stands there, so this
# last pass cannot be fitted: it is one node and one window wide.
_BESIDE_A_STATION = Correction(35, 50, 150, 1.0, 0.0)
# Nor are these. The Nordic days show no steady drift to fit to, and have data at every station.
_LOOKING_AHEAD = {"nowcast": {}, "forecast": {"drift_share": 0.5, "reach_time_s": 1800.0}}
_EVERY_NTH_STATION = 4
_PULL_TO_START = 5.0  # windows are far from independent, so they may not have it all their way
_ROUNDS = 4


class _Sample:
    """One trial on the smallest lattice that holds it."""

    def __init__(self, trial: Trial, used: RteciTable) -> None:
        own = trial.own
        both = RteciTable.concatenate([own, used])
        rows, columns = map(np.unique, nearest_node(both.mag_lat_deg, both.mag_lon_deg))
        self._analysis = Analysis(used, Lattice(rows, columns, np.unique(middles_gps_s(both))))
        self._cells = self._analysis.cells_of(own)
        self.observed = log_rteci(own.rteci_30s_tecu_s, own.settings)
        self._obliquity = obliquity(own.elevation_deg)
        self._settings = own.settings
        self.satellite = own.satellite

    def errors(self, parameters: Parameters) -> Floats:
        """Of the log median at each own window; zero where the first pass finds no data."""
        return self._errors(parameters, self._analysis.fit(parameters))

    def scatter(self, parameters: Parameters) -> Floats:
        """Rows of `errors`, of the roughness and of each pass's lack of data."""
        fit = self._analysis.fit(parameters)
        at_own = (
            nodes.ravel()[self._cells] for nodes in (self._analysis.roughness(fit), *fit.lacks)
        )
        return np.array([self._errors(parameters, fit), *at_own])

    def _errors(self, parameters: Parameters, fit: Fit) -> Floats:
        log_median = fit.log_median.ravel()[self._cells]
        gain = elevation_gain(log_median, parameters.elevation_growth, self._settings)
        estimate = log_median + fit.elevation_slope * gain * self._obliquity
        return np.where(fit.lacks[0].ravel()[self._cells] < 0.01, self.observed - estimate, 0.0)


def _samples(method: str, day: RteciTable) -> list[_Sample]:
    stations, samples = np.unique(day.station).tolist(), []
    for index, hour_gps_s in enumerate(hours_of(day)[1:]):
        span_gps_s = {
            "nowcast": (hour_gps_s - NOWCAST_HISTORY_S, hour_gps_s + HOUR_S),
            "forecast": (hour_gps_s - FORECAST_HISTORY_S, hour_gps_s),
        }[method]
        chosen = stations[index % _EVERY_NTH_STATION :: _EVERY_NTH_STATION]
        for trial in trials(day, hour_gps_s, chosen):
            samples.append(_Sample(trial, ended_by(trial.others, *span_gps_s)))
    return samples


def _moved(method: str, steps: Floats) -> Parameters:
    """The starting values moved by `steps`: the logarithms of factors on each in turn."""
    oval = Oval(*(astuple(_OVAL) * np.exp(steps[:4])).tolist())
    narrower = _STARTS[method] * np.exp(steps[6:].reshape(-1, 4))
    corrections = (*_WIDE, *(Correction(*row, 0.0) for row in narrower.tolist()))
    slope, growth = ((_ELEVATION_SLOPE, _ELEVATION_GROWTH) * np.exp(steps[4:6])).tolist()
    return Parameters(oval, slope, 0.0, 0.0, corrections, 0.0, growth, **_LOOKING_AHEAD[method])


def fit(method: str, day: RteciTable) -> Parameters:
    """Least squares for the median, maximum likelihood for the spread, and then the lift."""
    samples = _samples(method, day)
    parameters = _fit_median(method, samples)
    if method == "nowcast":
        parameters = replace(parameters, corrections=(*parameters.corrections, _BESIDE_A_STATION))
    found = np.hstack([sample.scatter(parameters) for sample in samples])
    known = found[0] != 0
    error, roughness, *lacks = found[:, known]

    def with_spreads(values: Floats) -> Parameters:
        power, least, *added = np.abs(values).tolist()
        pairs = zip_longest(parameters.corrections, [0.0] * len(_WIDE) + added, fillvalue=0.0)
        corrections = tuple(replace(each, spread=value) for each, value in pairs)
        return replace(
            parameters, least_spread=least, roughness_power=power, corrections=corrections
        )

    def misfit(values: Floats) -> float:
        scale = spread(with_spreads(values), lacks, roughness)
        return float(np.mean(np.log(scale) + 2 * np.log(np.cosh(error / scale / 2))))

    parameters = with_spreads(minimize(misfit, np.full(2 + len(_STARTS[method]), 0.2)).x)
    observed = np.hstack([sample.observed for sample in samples])[known]
    names = [f"{k} {name}" for k, sample in enumerate(samples) for name in sample.satellite]
    _, case, windows = np.unique(np.array(names)[known], return_inverse=True, return_counts=True)
    scale = spread(parameters, lacks, roughness)

    def hourly_misfit(lift: float) -> float:
        # Of each satellite's mean. Square roots give quiet and stormy hours a like say.
        logs = observed, observed - error + lift * scale
        seen, quoted = (np.sqrt(np.bincount(case, np.exp(each)) / windows) for each in logs)
        return float(windows @ (seen - quoted) ** 2)

    return replace(parameters, lift=float(minimize_scalar(hourly_misfit, bounds=(0, 2)).x))


def _fit_median(method: str, samples: list[_Sample]) -> Parameters:
    def errors(steps: Floats) -> Floats:
        parameters = _moved(method, steps)
        return np.hstack([*(one.errors(parameters) for one in samples), _PULL_TO_START * steps])

    def slopes(steps: Floats) -> Floats:
        # Steps far above the rounding of the single-precision fields.
        here = errors(steps)
        return np.array([errors(steps + 0.02 * one) - here for one in np.eye(len(steps))]).T / 0.02

    start = np.zeros(6 + 4 * len(_STARTS[method]))
    return _moved(method, least_squares(errors, start, slopes, max_nfev=_ROUNDS).x)


def _mean(first: Any, second: Any) -> Any:
    """Of two nests of numbers, to three figures."""
    if first is None:
        return None
    if isinstance(first, dict):
        return {name: _mean(value, second[name]) for name, value in first.items()}
    if isinstance(first, tuple):
        return [_mean(*pair) for pair in zip(first, second, strict=True)]
    return float(f"{(first + second) / 2:.3g}")


def main() -> None:
    table, correlations = nordic()
    hours = hours_of(table)
    days = hours[:24], hours[24:]
    fitted = []
    for day in days:
        data = table.between(day[0], day[-1] + HOUR_S)
        fitted.append({method: fit(method, data) for method in _STARTS})
        print(fitted[-1], flush=True)
    if "--write" in sys.argv:
        mean = {method: _mean(*(asdict(day[method]) for day in fitted)) for method in _STARTS}
        path = Path(str(files("processing.maps") / "parameters.json"))
        path.write_text(json.dumps(mean, indent=2) + "\n")
    other_days = {hour: fitted[1 - index] for index, day in enumerate(days) for hour in day}
    score("Nordic, each day by the other day's constants", table, correlations, other_days)


if __name__ == "__main__":
    main()
