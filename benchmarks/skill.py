"""The skill of each method when one station is left out, and what the methods cost.

Name any of `nordic`, `simulated` and `cost` to run only those. The Nordic scores here use the
constants as shipped; `benchmarks.fit_maps` gives those across days.
"""

import sys
from dataclasses import astuple
from functools import partial

import numpy as np

from benchmarks.measure import cpu_s, real_data, report
from processing.formats import biscef
from processing.geometry.frames import ecef_to_geodetic
from processing.geometry.pierce import pierce_point
from processing.geometry.timescale import HOUR_S, from_datetime64
from processing.indices.correlation import CorrelationTable, compute_correlation
from processing.indices.rteci import compute_rteci
from processing.indices.table import RteciTable
from processing.levels import Level
from processing.maps.boundaries import fit_boundaries
from processing.maps.cases import METHODS, hours_of, join_cases, trials
from processing.maps.forecast import fit_forecast
from processing.maps.nowcast import fit_nowcast
from processing.maps.parameters import Parameters
from processing.maps.scores import Tally
from processing.simulation import THESIS_SITES, Oval, scattered_sites, storm
from processing.slant import SlantSeries
from tests.support.fields import mirrored_sites, rows, simulated_rteci

_CHANCE_EDGES = (0.1, 0.3, 0.5, 0.7, 0.9)
START_GPS_S = float(from_datetime64("2024-03-20T00:00"))


def monitors(folders: str) -> list[SlantSeries]:
    paths = sorted(real_data().glob(f"{folders}/*.nc"))
    return [biscef.parse(path.read_bytes(), path.name) for path in paths]


def nordic() -> tuple[RteciTable, CorrelationTable]:
    """The two whole days of the ten Nordic monitors."""
    series = monitors("nordic-2023-02")
    table = RteciTable.concatenate([compute_rteci(one) for one in series])
    return table, CorrelationTable.concatenate([compute_correlation(one) for one in series])


def score(
    title: str,
    table: RteciTable,
    correlations: CorrelationTable | None = None,
    parameters_by_hour: dict[float, dict[str, Parameters]] | None = None,
) -> None:
    """Prints each method's scores, the margins against their targets, and the calibration."""
    parts, windows = [], []
    for hour_gps_s in hours_of(table):
        for trial in trials(table, hour_gps_s):
            estimates = trial.estimates(**(parameters_by_hour or {}).get(hour_gps_s, {}))
            parts.append(trial.cases(estimates))
            windows.append((trial.own.level, estimates))
    cases = join_cases(parts, table.settings)
    tally = Tally.of(cases, correlations)
    print(f"\n{title}: {len(cases)} cases")
    print_scores(tally)
    for method in METHODS if correlations else ():
        counts = tally.by_correlation[method]
        print(
            f"  {method:<20} {counts.answered} cases", np.round(astuple(counts.thesis_tests()), 3)
        )
    for name, counts in (("all answered", tally.by_rteci), ("both answered", tally.head_to_head)):
        for method, rival, level, target in (
            ("nowcast", "boundaries", Level.MODERATE, 6),
            ("nowcast", "boundaries", Level.HIGH, 10),
            ("forecast", "previous_boundaries", Level.MODERATE, 5),
        ):
            gain = counts[method].skill(level).hss - counts[rival].skill(level).hss
            what = f"{method} HSS gain, {level.label} or worse, {name}"
            report(what, 100 * gain, "hundredths", at_least=target)
    day = (cases.time_gps_s - cases.time_gps_s.min()) // (24 * HOUR_S)
    for number in np.unique(day) if day.any() else ():
        print(f"day {number + 1:.0f} alone")
        print_scores(Tally.of(cases.select(day == number)))
    observed = np.concatenate([levels for levels, _ in windows])
    for method in ("nowcast", "forecast"):
        for name, level in (("p_active", Level.MODERATE), ("p_high", Level.HIGH)):
            chance = np.concatenate([getattr(found[method], name) for _, found in windows])
            print_calibration(f"{method} {name}", chance, observed >= level)


def print_scores(tally: Tally) -> None:
    for method in METHODS:
        counts = tally.by_rteci[method]
        active, high = counts.skill(), counts.skill(Level.HIGH)
        print(
            f"  {method:<20} coverage {counts.coverage:.3f}  precision {active.precision:.3f}  "
            f"detected {active.detection:.3f}  HSS {active.hss:.3f}  HSS high {high.hss:.3f}"
        )


def print_calibration(what: str, chance: np.ndarray, happened: np.ndarray) -> None:
    known = np.isfinite(chance)
    chance, happened = chance[known], happened[known]
    bins = np.digitize(chance, _CHANCE_EDGES)
    pairs = [
        f"{chance[bins == k].mean():.2f}>{happened[bins == k].mean():.2f}"
        for k in np.flatnonzero(np.bincount(bins) >= 100)
    ]
    brier_skill = 1 - np.mean((chance - happened) ** 2) / happened.var()
    print(f"  {what:<18} Brier skill {brier_skill:.2f}; said>seen", *pairs, flush=True)


def _worldwide(stations: int) -> RteciTable:
    """Three hours of 25 satellites at each station, under the simulator's ovals."""
    sites, chance = scattered_sites(stations), np.random.default_rng(0)
    lat_deg, lon_deg, _ = ecef_to_geodetic([site.xyz_m for site in sites])
    shape = stations, 36, 25
    elevation_deg = chance.uniform(15, 80, shape)
    place = lat_deg[:, None, None], lon_deg[:, None, None]
    pierced = pierce_point(*place, chance.uniform(0, 360, shape), elevation_deg, 350.0)
    time_gps_s = START_GPS_S + 300.0 * np.arange(36)[:, None]
    rteci_tecu_s = (Oval().rteci_tecu_s(*pierced, time_gps_s) + 5e-4) * chance.lognormal(
        0, 0.4, shape
    )
    return rows(*pierced, time_gps_s, rteci_tecu_s, elevation_deg=elevation_deg)


def _cost(title: str, table: RteciTable, start_gps_s: float) -> None:
    end_gps_s = start_gps_s + HOUR_S
    hour = table.between(start_gps_s, end_gps_s)
    print(f"\n{title}: {len(hour)} windows in the hour")
    few, many = (hour.select(np.arange(count) * 7 % len(hour)) for count in (40, 400_000))
    fits = {
        "boundaries": partial(fit_boundaries, hour),
        "nowcast": partial(fit_nowcast, table, start_gps_s, end_gps_s),
        "forecast": partial(fit_forecast, table, end_gps_s),
    }
    for name, fit in fits.items():
        model = fit()
        report(f"{name}: fit", cpu_s(fit), "CPU s")
        report(f"{name}: stored", len(model.to_bytes()) / 1000, "kB")
        for points, repeats in ((few, 100), (many, 2)):
            asked = points.ipp_lat_deg, points.ipp_lon_deg, end_gps_s, points.elevation_deg
            cost_s = cpu_s(partial(model.at, *asked), repeats)
            report(f"{name}: answer for {len(points)} points", 1000 * cost_s, "CPU ms")


def main() -> None:
    chosen = sys.argv[1:] or ("nordic", "simulated", "cost")
    if "nordic" in chosen:
        score("Nordic", *nordic())
    if "simulated" in chosen:
        for title, sites in (("north", THESIS_SITES), ("south", mirrored_sites(START_GPS_S))):
            score(f"Simulated storm, {title}", simulated_rteci(storm(sites), START_GPS_S, 12))
    if "cost" in chosen:
        _cost("Ten stations", simulated_rteci(storm(), START_GPS_S, 3), START_GPS_S + 2 * HOUR_S)
        _cost("500 stations, worldwide", _worldwide(500), START_GPS_S + 2 * HOUR_S)


if __name__ == "__main__":
    main()
