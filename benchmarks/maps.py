"""What the maps cost, beside the released code in the same run.

python -m benchmarks.maps [verify] [worldwide]

`verify` scores a Nordic day. `worldwide` fits one hour of 500 and of 5,000 made-up stations.
"""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import real_data, report, used_cpu_s
from benchmarks.release import checkout, environment
from processing.geometry.frames import ecef_to_geodetic
from processing.geometry.pierce import pierce_point
from processing.indices.table import WINDOW_S, RteciTable
from processing.simulation import Oval, scattered_sites
from tests.support.fields import START, rows

_TODAY = Path(__file__).parents[1]
# Run in either tree, so it uses only what both have.
_FIT = """
import pickle, sys, time
from processing.indices.table import RteciTable
from processing.maps.boundaries import fit_boundaries
from processing.maps.forecast import fit_forecast
from processing.maps.nowcast import fit_nowcast

with open(sys.argv[1], "rb") as file:
    columns, start = pickle.load(file)
table = RteciTable.from_columns(**{name: columns[name] for name in RteciTable.column_names()})
costs_s = []
for _ in range(2):
    before_s = time.process_time()
    fit_boundaries(table.between(start, start + 3600))
    fit_nowcast(table, start, start + 3600)
    fit_forecast(table, start + 3600)
    costs_s.append(time.process_time() - before_s)
print(min(costs_s))
"""


def _python(tree: Path, *arguments: str | Path) -> str:
    command = [sys.executable, "-P", *arguments]
    return subprocess.check_output(
        command, env=environment(tree), stderr=subprocess.DEVNULL, text=True
    )


def verify(release: Path) -> None:
    files = sorted(real_data().glob("nordic-2023-02/*20230215.nc"))

    def cost_s(tree: Path) -> float:
        before_s = used_cpu_s()
        _python(tree, "-m", "portal.cli", "verify", *files)
        return used_cpu_s() - before_s

    # Before and after, so that a machine whose load changes treats both alike.
    first_s, released_s, second_s = map(cost_s, (_TODAY, release, _TODAY))
    today_s = (first_s + second_s) / 2
    report("ionowatch verify, ten stations for a day: the release", released_s, "CPU s")
    report("  today", today_s, "CPU s")
    report("  today against the release", today_s / released_s, "x", at_most=0.2)


def three_hours(stations: int) -> RteciTable:
    """Of 27 satellites that circle each station's sky, under the simulator's ovals."""
    sites, chance = scattered_sites(stations), np.random.default_rng(0)
    lat_deg, lon_deg, _ = ecef_to_geodetic(np.array([site.xyz_m for site in sites]))
    window, satellites = np.arange(36)[:, None], (stations, 1, 27)
    azimuth_deg = (chance.uniform(0, 360, satellites) + 2.5 * window) % 360
    elevation_deg = chance.uniform(15, 80, satellites)
    place = lat_deg[:, None, None], lon_deg[:, None, None]
    pierced = pierce_point(*place, azimuth_deg, elevation_deg, 350.0)
    time_gps_s = START + WINDOW_S * window
    smooth_tecu_s = Oval().rteci_tecu_s(*pierced, time_gps_s) + 5e-4
    return rows(
        *pierced,
        time_gps_s,
        smooth_tecu_s * chance.lognormal(0, 0.4, smooth_tecu_s.shape),
        station=np.array([site.code for site in sites])[:, None, None],
        satellite=[f"G{prn:02d}" for prn in range(1, 28)],
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        interval_s=30.0,
    )


def worldwide(release: Path) -> None:
    costs_s = {}
    for stations in (500, 5000):
        with tempfile.NamedTemporaryFile() as file:
            pickle.dump((three_hours(stations).columns(), START + 7200), file)
            file.flush()
            released_s, costs_s[stations] = (
                float(_python(tree, "-c", _FIT, file.name)) for tree in (release, _TODAY)
            )
        report(f"The three models of {stations} stations' hour: the release", released_s, "CPU s")
        report("  today", costs_s[stations], "CPU s")
    report("Ten times the stations cost", costs_s[5000] / costs_s[500], "x", at_most=10)


PARTS = {"verify": verify, "worldwide": worldwide}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"no benchmark {min(unknown)!r}: choose from {', '.join(PARTS)}")
    with checkout() as released:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](released)
