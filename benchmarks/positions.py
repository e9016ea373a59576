"""What RTKLIB's positions really were on the real test days.

python -m benchmarks.positions dgps OUT    writes a table of DGPS errors for each pair
python -m benchmarks.positions slips       PPP's error by RTKLIB's slip threshold
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.measure import real_data
from processing.formats.reading import read_all
from processing.geometry.orbits import load_orbits
from processing.observations import Observations
from processing.positions.labels import station_truth
from processing.positions.truth import Truth, write_truth_table

# The folder, its broadcast orbits, and pairs of rover and base.
PAIRS = {
    "hawaii-2012-10-28": ("*.12n", ["ahup ainp"]),
    "japan-2005-04-02": ("0759*.05n", ["0759 3040"]),
    "netherlands-2021-01-01": ("cbw*.21n.gz", ["zegv delf", "rovn wsra", "eijs delf"]),
    "canada-2020-10-29": ("brdc*", ["ALBH BREW", "BAIE ALGO"]),
    "storm-2003-10": ("brdc303*", ["amc2 garl"]),
}
PPP_DAYS = {
    "kourou-2016-01-05": ("*.sp3.gz", ["koug"]),
    "churchill-2015-05-01": ("*.sp3.gz", ["chur", "crar", "brew"]),
    "canada-2020-10-29": ("*.EPH.Z", ["BAKE", "ALGO"]),
}
SLIP_THRESHOLDS_M = (0.05, 0.5)


def observations(folder: Path, code: str) -> Observations:
    found = (item for path in folder.glob(f"{code}*") for item in read_all(path, tec_interval_s=30))
    return next(item for item in found if isinstance(item, Observations))


def dgps_tables(out: Path) -> None:
    for day, (navigation, pairs) in PAIRS.items():
        folder = real_data() / day
        orbits = load_orbits(folder.glob(navigation))
        for pair in pairs:
            rover, base = (observations(folder, code) for code in pair.split())
            truth = station_truth(rover, orbits, base, ["dgps"])
            name = f"position-{rover.site.code}-{base.site.code}.csv"
            (out / name).write_text(write_truth_table(truth))
            median_m, worst_m = np.percentile(truth.error_m[truth.good | truth.bad], [50, 100])
            counts = f"{truth.good.sum()} good, {truth.bad.sum()} bad"
            print(f"{name}: {truth.base_km[0]:.0f} km, {counts}, {median_m:.2f}, {worst_m:.2f} m")


def slip_thresholds() -> None:
    runs: dict[float, list[Truth]] = {threshold_m: [] for threshold_m in SLIP_THRESHOLDS_M}
    for day, (precise, codes) in PPP_DAYS.items():
        folder = real_data() / day
        orbits = load_orbits(folder.glob(precise))
        for code in codes:
            obs = observations(folder, code)
            for threshold_m, found in runs.items():
                options = {"pos2-slipthres": str(threshold_m)}
                found.append(station_truth(obs, orbits, uses=["ppp"], options=options))
    usual, raised = (Truth.concatenate(found) for found in runs.values())
    for station in ["all", *np.unique(usual.station)]:
        for label, rows in (("bad", usual.bad), ("good", usual.good)):
            if (rows := rows & ((usual.station == station) | (station == "all"))).any():
                before_m, after_m = (np.nanmedian(each.error_m[rows]) for each in (usual, raised))
                print(
                    f"{station}, {rows.sum()} {label} quarters: {before_m:.2f} to {after_m:.2f} m"
                )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["dgps", folder]:
            dgps_tables(Path(folder))
        case ["slips"]:
            slip_thresholds()
        case _:
            sys.exit(__doc__)
