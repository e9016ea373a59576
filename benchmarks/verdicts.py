"""The verdicts against RTKLIB's real errors on the test days, and how far their evidence reaches.

python -m benchmarks.verdicts scores [DGPS]   DGPS is the folder of `benchmarks.positions dgps`
python -m benchmarks.verdicts reach           one station's verdicts against another's own
python -m benchmarks.verdicts speed           judging, against measuring the evidence
"""

import sys
from collections import defaultdict
from itertools import permutations
from pathlib import Path

import numpy as np

from alerts.proof.from_files import summary
from benchmarks.measure import cpu_s, real_data, report
from portal.cli import position_proof
from portal.cli.batch import open_batch
from processing.geometry.pierce import great_circle_km
from processing.levels import DEFAULT_SETTINGS
from processing.positions.truth import USES
from processing.simulation import scattered_sites, storm
from processing.tec.series import dual_frequency
from processing.tec.signals import ALL_SYSTEMS
from processing.verdicts.evidence import Evidence
from processing.verdicts.judging import judge
from processing.verdicts.measuring import measure_station
from processing.verdicts.readings import Readings

# Each day's folder, its files, and the receivers that have tables.
DAYS = [
    ("kourou-2016-01-05", "*", "KOUG"),
    ("churchill-2015-05-01", "*", "CHUR BREW CRAR"),
    ("canada-2020-10-29", "*.crx.gz brdc* *.EPH.Z", "BAKE ALGO ALBH BAIE"),
    ("storm-2003-10", "*", "BRUS AMC2 GARL"),
    ("equator-2024-01-10", "BELE* BRDC* *.24n.gz", "BELE"),
    ("svalbard-2024-05-03", "*", "NYA1"),
    ("hawaii-2012-10-28", "*", "AHUP"),
    ("japan-2005-04-02", "*", "0759"),
    ("netherlands-2021-01-01", "*", "ZEGV ROVN EIJS"),
]
BANDS_KM = (0, 300, 500, 750, 1000, 1500, 2500)


def scores(dgps: str | None = None) -> None:
    folders, found = [real_data() / "expected", *([Path(dgps)] if dgps else [])], []
    for day, patterns, codes in DAYS:
        files = [path for each in patterns.split() for path in (real_data() / day).glob(each)]
        names = [f"position-{code}*.csv" for code in codes.split()]
        tables = [path for folder in folders for name in names for path in folder.glob(name)]
        with open_batch(files, jobs=1) as batch:
            truths = position_proof.gather_truth(batch, tables, USES, (), None)
            survey = position_proof.survey_of(batch, DEFAULT_SETTINGS)
            found += position_proof.run_trials(batch, survey, truths, ALL_SYSTEMS)
    position_proof.print_summary(summary(found))


def reach() -> None:
    """With no position errors at the Nordic monitors, each one's own verdict stands for truth."""
    with open_batch([real_data() / "nordic-2023-02"], jobs=1) as batch:
        parts = [readings for _, readings in batch.map(measure_station)]
    times_gps_s = np.unique(Readings.join(parts).time_gps_s) + 150
    places = [(part.lat_deg[0], part.lon_deg[0]) for part in parts]
    own = [
        judge(Evidence(part, default_fresh_s=0), *place, times_gps_s)
        for part, place in zip(parts, places, strict=True)
    ]
    counts: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(4))
    for here, there in permutations(range(len(parts)), 2):
        had, told = own[here]["ppp"].level, own[there]["ppp"].level
        band = int(np.searchsorted(BANDS_KM, great_circle_km(*places[here], *places[there])))
        cases = (2 * (had > 0) + (told > 0))[(had >= 0) & (told >= 0)]
        counts[band] += np.bincount(cases, minlength=4)
    for band, (calm, alarmed, missed, warned) in sorted(counts.items()):
        print(
            f"PPP from {BANDS_KM[band - 1]:>4} km: {missed / (missed + warned):.0%} of warned"
            f" windows told quiet, {alarmed / (calm + alarmed):.0%} of quiet ones warned"
        )


def speed() -> None:
    simulation, span_gps_s = (
        storm(scattered_sites(30, (45, 60), (-110, -80))),
        (1.4e9, 1.4e9 + 7200),
    )
    orbits = simulation.orbits(*span_gps_s)
    data = [simulation.observations(site, *span_gps_s) for site in simulation.sites]
    table = dual_frequency(data[0], orbits)
    arcs_s = cpu_s(lambda: dual_frequency(data[0], orbits))
    report(
        "measuring, against finding the arcs",
        cpu_s(lambda: measure_station(data[0], orbits, table)) / arcs_s,
        "times",
    )
    evidence = Evidence(Readings.join([measure_station(each, orbits) for each in data]))
    lat_deg, lon_deg = np.random.default_rng(0).uniform((45, -110), (60, -80), (10_000, 2)).T
    one_s = cpu_s(lambda: [judge(evidence, 50, -95, span_gps_s[1]) for _ in range(100)]) / 100
    many_s = cpu_s(lambda: judge(evidence, lat_deg, lon_deg, span_gps_s[1]))
    report("four uses at one place", 1000 * one_s, "ms")
    report("at 10,000 places, against one", many_s / one_s, "times")


if __name__ == "__main__":
    runs = {"scores": scores, "reach": reach, "speed": speed}
    if len(sys.argv) < 2 or sys.argv[1] not in runs:
        sys.exit(__doc__)
    runs[sys.argv[1]](*sys.argv[2:])
