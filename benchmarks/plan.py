"""Scores the plan with each day left out of its own fit; with --write, makes the shipped prior.

    .venv/bin/python -m benchmarks.plan DATA [--write] [--cache FILE]

DATA is the folder of real station data that the tests use.
"""

import argparse
import json
import pickle
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy.special import expit

from portal.cli.batch import open_batch
from processing.formats.reading import read
from processing.geometry.frames import ecef_to_geodetic
from processing.geometry.timescale import DAY_S
from processing.indices.rteci import compute_rteci
from processing.indices.table import RteciTable
from processing.maps.cases import FEWEST_WINDOWS
from processing.planning import climate, scoring
from processing.planning.cases import Sightings, sight_features
from processing.planning.drivers import Drivers
from processing.planning.memory import FEATURES, Memory
from processing.planning.model import PRIOR_FILE, Model, fit, logistic
from processing.planning.record import TARGETS, record_of
from processing.planning.scoring import LEADS_H, RIVALS, Score
from processing.station import station_series
from processing.tec.series import LOOKBACK_S
from processing.verdicts.evidence import Evidence
from processing.verdicts.measuring import measure_station
from processing.verdicts.readings import Readings

NORDIC = ("nordic-2023-02", "nordic-2023-more")
ELSEWHERE = (
    *("canada-2020-10-29", "churchill-2015-05-01", "equator-2024-01-10", "kourou-2016-01-05"),
    *("storm-2003-10", "svalbard-2024-05-03", "tec-2020-01-01", "esbjerg-2020-06-25"),
    "hawaii-2012-10-28",
)
# Before any data: a rougher sky and a troubled past mean trouble, and nothing else is known.
_GUESS = {"usual": 2, "last_hour": 1, "region": 1, "last_days": 1, "same_hour": 1}
_GUESS |= {"trouble_now": 0.5, "trouble_same_hour": 0.5}
_LINK = np.array([_GUESS.get(name, 0.0) for name in FEATURES])
BLANK = Model(np.zeros(len(climate.TERMS)), dict.fromkeys(TARGETS, _LINK))
FIRMNESS = 0.5
SHOWN_ELSEWHERE = ("sky", "rtk", "ppp")


def _measure(data, orbits):
    return data.site, compute_rteci(station_series(data, orbits)), measure_station(data, orbits)


def measured(folders):
    with open_batch(folders) as batch:
        return [
            (site, *(each.between(part.start_gps_s, part.end_gps_s) for each in found))
            for part, (site, *found) in batch.map(_measure, LOOKBACK_S)
        ]


class Group:
    """The stations of one network."""

    def __init__(self, parts):
        sites, tables, readings = zip(*parts, strict=True)
        self.places = {s.code: tuple(map(float, ecef_to_geodetic(s.xyz_m)[:2])) for s in sites}
        self.table = RteciTable.concatenate(tables)
        self.record = record_of(self.table, self.places, Evidence(Readings.join(readings)))
        self.sights = Sightings.of(self.table)
        is_active = self.sights.rteci_tecu_s > self.table.settings.moderate_tecu_s
        self.active = np.where(self.sights.windows >= FEWEST_WINDOWS, is_active, np.nan)

    def without(self, day):
        return self.table.select(self.table.time_gps_s // DAY_S != day)


def fit_all(groups, drivers, day=-1):
    """The model and the link for one satellite, from everything but one day."""
    records = [g.record.select(g.record.time_gps_s // DAY_S != day) for g in groups]
    model = fit(records, drivers, BLANK, firmness=FIRMNESS, also_without_kp=True)
    features, truth = [], []
    for group in groups:
        rows = np.isfinite(group.active) & (group.sights.time_gps_s // DAY_S != day)
        for lead_h, way in product((3, 6), (drivers, Drivers())):
            known = group.without(day), group.places, group.sights, way, model.climate
            features.append(sight_features(*known, lead_h)[rows])
            truth.append(group.active[rows])
    start = np.array([*_LINK, 1, 0])
    return model, logistic(np.concatenate(features), np.concatenate(truth), 0.001, start, FIRMNESS)


def satellite_scores(group, drivers, model, link, day):
    sights, scores = group.sights, []
    tested = sights.time_gps_s // DAY_S == day
    station = np.unique(sights.station, return_inverse=True)[1]
    for lead_h in LEADS_H:
        features = sight_features(group.table, group.places, sights, drivers, model.climate, lead_h)
        others = scoring.rivals(group.active, station, sights.time_gps_s, ~tested, lead_h)
        scores.append(
            Score.of(group.active[tested], expit(features[tested] @ link), *others[:, tested])
        )
    return scores


def show(title, rows):
    print(f"\n{title}\n\n| Target | Lead | Cases | Troubled | Brier | {' | '.join(RIVALS)} |")
    for name, scores in rows.items():
        for lead_h, each in zip(LEADS_H, scores, strict=True):
            if each.cases:
                skills = (each.skill(rival) for rival in RIVALS)
                cells = " | ".join("-" if s is None else f"{s:+.2f}" for s in skills)
                shares = f"{each.troubled / each.cases:.0%} | {each.plan / each.cases:.3f}"
                print(f"| {name} | {lead_h} h | {each.cases} | {shares} | {cells} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--write", action="store_true")
    parser.add_argument("--cache", type=Path, help="keeps the measurements between runs")
    given = parser.parse_args()
    if given.cache and given.cache.exists():
        parts = pickle.loads(given.cache.read_bytes())
    else:
        sets = [NORDIC, *([name] for name in ELSEWHERE)]
        parts = [measured([given.data / name for name in names]) for names in sets]
        if given.cache:
            given.cache.write_bytes(pickle.dumps(parts))
    groups = [Group(each) for each in parts]
    with_kp = Drivers.from_indices([read(given.data / "indices" / "SW-All.csv.gz")])
    nordic, ways = groups[0], {"With past Kp": with_kp, "With no Kp": replace(with_kp, kp={})}

    days = nordic.record.time_gps_s // DAY_S
    fits = {day: fit_all(groups, with_kp, day) for day in np.unique(days)}
    totals = {}
    for title, drivers in ways.items():
        by_day, satellites = [], [Score()] * len(LEADS_H)
        for day, (model, link) in fits.items():
            by_day.append(scoring.score(model, nordic.record, drivers, days == day, days != day))
            found = satellite_scores(nordic, drivers, model, link, day)
            satellites = [a + b for a, b in zip(satellites, found, strict=True)]
        totals[title] = scoring.total(by_day)
        show(title, totals[title] | {"satellite": satellites})
        if drivers is with_kp:
            show("Day by day", {f"sky, day {n}": each["sky"] for n, each in enumerate(by_day, 1)})

    print("\nElsewhere, 3 h ahead, each set left out of the fit: troubled, mean chance, Brier\n")
    print(f"| Set | Hours | {' | '.join(SHOWN_ELSEWHERE)} |")
    for name, group in zip(ELSEWHERE, groups[1:], strict=True):
        others, record = [each.record for each in groups if each is not group], group.record
        model = fit(others, with_kp, BLANK, targets=SHOWN_ELSEWHERE, firmness=FIRMNESS)
        places, station = record.places()
        times = record.time_gps_s - 3 * 3600, record.time_gps_s
        memory, cells = Memory(record, with_kp, model.climate, places), []
        for target in SHOWN_ELSEWHERE:
            truth = getattr(record, target)
            chance = model.chance(target, memory.features(target, station, *times))
            brier = np.nanmean((chance - truth) ** 2)
            cells.append(f"{np.nanmean(truth):.0%}, {chance.mean():.0%}, {brier:.2f}")
        print(f"| {name} | {len(record)} | {' | '.join(cells)} |")

    if given.write:
        model, link = fit_all(groups, with_kp)
        stored = model.to_json() | {
            "satellite": link.round(4).tolist(),
            "days": len(fits),
            "scores": scoring.to_json(totals["With past Kp"]),
        }
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in stored.items())
        PRIOR_FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
