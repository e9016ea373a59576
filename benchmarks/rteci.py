"""RTECI against a separate implementation, and what the slip tests catch and cost.

python -m benchmarks.rteci
"""

import copy
from unittest import mock

import numpy as np
import pandas as pd

import processing
from benchmarks.measure import real_data, report
from processing.geometry.orbits import Orbits
from processing.observations import Observations
from processing.tec import slips

_ACTIVE_TECU_S = 0.005
_SLIPS = [(1, 0), (0, 1), (1, 1), (-1, -1), (2, 2), (5, 4), (9, 7), (77, 60), (-3, 2), (900, 0)]
_DAYS = {  # the station's file and its orbits
    "BAKE": ("canada-2020-10-29/BAKE*", "brdc*"),
    "ALGO": ("canada-2020-10-29/ALGO*", "brdc*"),
    "BAIE": ("canada-2020-10-29/BAIE*", "brdc*"),
    "CHUR": ("churchill-2015-05-01/chur*", "igs*"),
    "BREW": ("churchill-2015-05-01/brew*", "igs*"),
    "CRAR": ("churchill-2015-05-01/crar*", "igs*"),
    "KOUG": ("kourou-2016-01-05/koug*", "igs*"),
    "GARL": ("storm-2003-10/garl*", "brdc303*"),
    "AMC2": ("storm-2003-10/amc2*", "brdc303*"),
    "BRUS": ("storm-2003-10/brus*", "brdc301*"),
    "BELE": ("equator-2024-01-10/BELE*", "brdc*n.gz"),
    "NYA1": ("svalbard-2024-05-03/*MO.crx.gz", "*GN*"),
    "DELF": ("netherlands-2021-01-01/delf*", "cbw*"),
    "BRUX": ("tec-2020-01-01/BRUX*", "brdc*"),
    "AHUP": ("hawaii-2012-10-28/ahup*", "*n"),
}


def station_day(code: str) -> tuple[Observations, Orbits]:
    path = next(real_data().glob(_DAYS[code][0]))
    obs = processing.read(path, tec_interval_s=30)
    assert isinstance(obs, Observations)
    return obs, processing.load_orbits(path.parent.glob(_DAYS[code][1]))


def gps_rteci(obs: Observations, orbits: Orbits) -> pd.DataFrame:
    return processing.rteci(obs, orbits, systems="G").to_pandas()


def agreement(truth: pd.DataFrame, ours: pd.DataFrame) -> tuple[float, float, float]:
    """The shares of all and of active windows within 2 %, and the worst pierce point in degrees."""
    both = truth.merge(ours, "left", ["time", "satellite"], suffixes=("", "_ours"))
    apart = (both.rteci_tecu_s - both.rteci_tecu_s_ours).abs()
    matched = apart <= np.maximum(0.02 * both.rteci_tecu_s, 1e-5)
    active = both.rteci_tecu_s > _ACTIVE_TECU_S
    off_deg = max((both[n] - both[f"{n}_ours"]).abs().max() for n in ("ipp_lat_deg", "ipp_lon_deg"))
    return matched.mean(), matched[active].mean() if active.any() else 1.0, off_deg


def storm_kept(obs: Observations, orbits: Orbits) -> float:
    """The share of active windows that the slip tests leave within 2 %."""
    with mock.patch.object(slips, "find_slips", lambda _, tec, __: np.zeros((2, len(tec)), bool)):
        untested = gps_rteci(obs, orbits)
    return agreement(untested, gps_rteci(obs, orbits))[1]


def false_warnings(obs: Observations, orbits: Orbits, count: int) -> int:
    """Windows that turn active when unflagged slips are put into GPS L1 and L2."""
    spoilt, random = copy.deepcopy(obs), np.random.default_rng(0)
    records = spoilt.systems["G"]
    for row in random.choice(len(records.prn), count, replace=False):
        later = (records.prn == records.prn[row]) & (records.epoch >= records.epoch[row])
        cycles = dict(zip(("L1", "L2"), random.choice(_SLIPS), strict=True))
        for name, values in records.values.items():
            values[later] += cycles.get(name[:2], 0)
    both = gps_rteci(spoilt, orbits).merge(gps_rteci(obs, orbits), "left", ["time", "satellite"])
    return int(
        ((both.rteci_tecu_s_x > _ACTIVE_TECU_S) & ~(both.rteci_tecu_s_y > _ACTIVE_TECU_S)).sum()
    )


def main() -> None:
    for path in sorted(real_data().glob("expected/rteci-*.csv")):
        code = path.name.split("-")[1]
        truth = pd.read_csv(path, parse_dates=["time"])
        every, active, off_deg = agreement(truth, gps_rteci(*station_day(code)))
        report(f"{code}: windows matched", 100 * every, "%", at_least=95)
        if truth.rteci_tecu_s.max() > _ACTIVE_TECU_S:
            report(f"{code}: active windows matched", 100 * active, "%", at_least=90)
        report(f"{code}: worst pierce point", 1000 * off_deg, "millidegree", at_most=50)
    for code in ("AMC2", "CHUR", "NYA1", "BELE", "BAKE"):
        report(f"{code}: active windows unchanged", 100 * storm_kept(*station_day(code)), "%")
    for code in ("ALGO", "BAIE", "BREW", "DELF", "BRUX", "BRUS", "AHUP"):
        raised = false_warnings(*station_day(code), 300)
        report(f"{code}: warnings raised by 300 slips", raised, "windows", at_most=0)


if __name__ == "__main__":
    main()
