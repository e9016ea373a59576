"""How the skill carries over to storms, networks and questions that chose none of the constants.

Name any of `ceiling`, `storms`, `thinned` and `places` to run only those.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.skill import START_GPS_S, nordic, print_scores
from processing.geometry.timescale import HOUR_S
from processing.indices.table import WINDOW_S, RteciTable
from processing.levels import Level
from processing.maps.cases import (
    FEWEST_WINDOWS,
    METHODS,
    hours_of,
    join_cases,
    leave_one_out,
    trials,
)
from processing.maps.estimate import Model, middles_gps_s
from processing.maps.felt import Sights, felt_levels, held_levels
from processing.maps.nowcast import fit_nowcast
from processing.maps.scores import Counts, Tally
from processing.simulation import THESIS_SITES, Background, Oval, Simulation, storm
from tests.support.fields import mirrored_sites, simulated_rteci

_DAY_S = 24 * HOUR_S
_STORMS = {
    "still": Oval(swing_deg=0, seed=1),
    "slow and wide": Oval(centre_deg=64, swing_deg=6, period_s=16 * HOUR_S, seed=2),
    "narrow": Oval(centre_deg=63, half_width_deg=3.5, swing_deg=3, period_s=9 * HOUR_S, seed=3),
    "severe": Oval(centre_deg=60, peak_tecu_s=0.06, swing_deg=5, period_s=8 * HOUR_S, seed=4),
    "turning each hour": Oval(swing_deg=1.5, period_s=2 * HOUR_S, seed=5),
}
# No two of a set stand within 790 km.
_THINNED = (("FAR2", "VEG2", "HON2", "JAN2", "NYA2"), ("HOF2", "BOD2", "BJO2", "JAN2"))
_HOLD_S = np.array([600.0, 1200.0, 1800.0])


def _tally(table: RteciTable) -> Tally:
    parts = (leave_one_out(table, hour_gps_s) for hour_gps_s in hours_of(table))
    return Tally.of(join_cases(parts, table.settings))


def ceiling() -> None:
    """The score of the simulator's own oval, which no method can be expected to pass."""
    for side, sites in (("north", THESIS_SITES), ("south", mirrored_sites(START_GPS_S))):
        table = simulated_rteci(storm(sites), START_GPS_S, 12)
        true_tecu_s = Oval().rteci_tecu_s(
            table.ipp_lat_deg, table.ipp_lon_deg, middles_gps_s(table)
        )
        observed, known = (
            _mean_levels(table, each) for each in (table.rteci_30s_tecu_s, true_tecu_s)
        )
        counts = Counts.of(observed, known)
        active, high = counts.skill(), counts.skill(Level.HIGH)
        print(f"The true oval, {side}: HSS {active.hss:.3f}  HSS high {high.hss:.3f}")


def _mean_levels(table: RteciTable, rteci_tecu_s: np.ndarray) -> np.ndarray:
    keys = np.rec.fromarrays([table.station, table.satellite, table.time_gps_s // HOUR_S])
    _, case, windows = np.unique(keys, return_inverse=True, return_counts=True)
    means_tecu_s = np.bincount(case, rteci_tecu_s) / windows
    return table.settings.classify(means_tecu_s[windows >= FEWEST_WINDOWS])


def storms() -> None:
    """Each on a day and at an hour of its own."""
    for number, (name, oval) in enumerate(_STORMS.items(), 1):
        start_gps_s = START_GPS_S + number * (47 * _DAY_S + 5 * HOUR_S)
        for side, sites in (("north", THESIS_SITES), ("south", mirrored_sites(start_gps_s))):
            simulation = Simulation(sites, (Background(), oval), number)
            print(f"\nSimulated storm, {name}, {side}")
            print_scores(_tally(simulated_rteci(simulation, start_gps_s, 12)))


def thinned() -> None:
    table, _ = nordic()
    for stations in _THINNED:
        print("\nNordic, only", *stations)
        tally = _tally(table.select(np.isin(table.station, stations)))
        print_scores(tally)
        shared = (f"{tally.head_to_head[method].skill().hss:.3f}" for method in METHODS)
        print("  HSS on the cases that the rival answered too:", *shared)


def _sights(own: RteciTable, levels: np.ndarray) -> Sights:
    """One window of a station, as a single place with these levels."""
    seen = "satellite", "azimuth_deg", "elevation_deg", "ipp_lat_deg", "ipp_lon_deg"
    unused = dict.fromkeys(("rteci_tecu_s", "p_active", "p_high"), np.full(len(own), np.nan))
    columns = {name: getattr(own, name) for name in seen} | unused
    return Sights(places=1, place=np.zeros(len(own), np.intp), level=levels, **columns)


def _place_levels(model: Model, own: RteciTable, now_gps_s: float) -> list[int]:
    """What the station felt, and what it was told without and with the hold."""
    felt = _sights(own, own.level)
    asked = own.ipp_lat_deg, own.ipp_lon_deg, middles_gps_s(own), own.elevation_deg
    told = replace(felt, level=model.at(*asked, own.azimuth_deg).level)
    held = held_levels(model, told, (now_gps_s - _HOLD_S).tolist())
    return [felt_levels(felt.counts())[0], felt_levels(told.counts())[0], held[0]]


def places() -> None:
    """A live lookup at each left-out station every quarter hour, for the five minutes to come."""
    table, _ = nordic()
    rows = []
    for hour_gps_s in hours_of(table)[1:]:
        for trial in trials(table, hour_gps_s):
            for now_gps_s in hour_gps_s + np.arange(0, HOUR_S, 900):
                model = fit_nowcast(trial.others, now_gps_s - HOUR_S, now_gps_s)
                own = trial.own.between(now_gps_s, now_gps_s + WINDOW_S)
                rows.append(_place_levels(model, own, now_gps_s))
    truth, *answers = np.transpose(rows)
    for name, answer in zip(("without the hold", "with the hold"), answers, strict=True):
        counts = Counts.of(truth, answer)
        skill, quiet = counts.skill(), counts.table[:, Level.QUIET]
        print(
            f"{counts.cases} places, {name:<16} coverage {counts.coverage:.3f}  "
            f"precision {skill.precision:.3f}  detected {skill.detection:.3f}  "
            f"HSS {skill.hss:.3f}  quiet but disturbed {quiet[1:].sum() / quiet.sum():.3f}  "
            f"quiet but high {quiet[Level.HIGH] / quiet.sum():.3f}"
        )


def main() -> None:
    for part in (ceiling, storms, thinned, places):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()


if __name__ == "__main__":
    main()
