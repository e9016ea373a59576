"""Calibrated TEC: its cost against unpacking the file, and its biases against published ones."""

import subprocess
import sys
from itertools import product
from pathlib import Path

import hatanaka
import numpy as np

from benchmarks.measure import cpu_s, real_data, report
from processing.formats.reading import read
from processing.geometry.orbits import Orbits, load_orbits
from processing.geometry.timescale import DAY_S
from processing.indices.swtec import compute_swtec
from processing.observations import Observations
from processing.simulation import Simulation
from processing.site import Site
from processing.station import load_series
from processing.tec.biases import CodeBiases
from processing.tec.calibration import CalibratedTec, TecSettings, calibrate
from processing.tec.files import biases_in, calibrated_tec
from processing.tec.grid import VtecMaps
from processing.tec.regional import regional_maps
from processing.tec.series import dual_frequency

_BELE = "BELE00BRA_R_20240100000_01D_30S_MO.crx.gz"
_MERGED_NAV = "BRDC00IGS_R_20240100000_01D_MN.rnx.gz"
_CAS = "CAS0OPSRAP_20240100000_01D_01D_DCB.BIA.gz"


def speed(folder: Path) -> None:
    files = folder / _BELE, folder / _MERGED_NAV, folder / _CAS
    packed = files[0].read_bytes()
    unpacking_s = cpu_s(lambda: hatanaka.decompress(packed), 5)
    report("BELE: unpacking alone", unpacking_s, "s CPU")
    whole_s = cpu_s(lambda: calibrated_tec(*files), 5)
    report("BELE: to calibrated TEC, orbits and biases read too", whole_s / unpacking_s, "x", 4)
    command: list[str | Path] = [sys.executable, "-m", "portal.cli", "tec", files[0], "--json"]
    command += ["--nav", files[1], "--bias", files[2]]
    command_s = cpu_s(lambda: subprocess.run(command, check=True, capture_output=True))
    report("BELE: the command, with Python's start", command_s / unpacking_s, "x")


def accuracy(folder: Path, stations: list[str], nav: list[str], bias: list[str]) -> None:
    """`bias[-1]` holds the published receiver biases, and the map if there is one."""
    orbits = load_orbits([folder / name for name in nav])
    contents = [read(folder / name) for name in bias]
    ionex = contents[-1] if isinstance(contents[-1], VtecMaps) else None
    tables = biases_in(contents)
    given = tables[:-1] or tables
    days = [
        _station(next(folder.glob(f"{s}*")), orbits, given, tables[-1], ionex) for s in stations
    ]
    if ionex is not None:
        own = regional_maps(days)
        places = own.lat_deg[:, None], own.lon_deg, own.time_gps_s[:, None, None]
        away_tecu = own.vtec_tecu - ionex.vtec_at(*places)
        report(f"{folder.name}: regional map against CODE's", _rms(away_tecu), "TECU RMS")
        within = (np.abs(away_tecu) <= 2 * own.sigma_tecu)[np.isfinite(away_tecu)].mean()
        report(f"{folder.name}: nodes within twice their uncertainty", 100 * within, "%")


def _station(
    path: Path, orbits: Orbits, given: list[CodeBiases], truth: CodeBiases, ionex: VtecMaps | None
) -> CalibratedTec:
    observations = read(path, tec_interval_s=30)
    assert isinstance(observations, Observations)
    series = dual_frequency(observations, orbits)
    own = calibrate(series, orbits, given)
    name = f"{series.site.code} {path.parent.name[-10:]}"
    published_ns = _published_ns(truth, own)
    if published_ns is not None:
        off_ns = abs(own.receiver_bias.bias_ns - published_ns)
        report(f"{name}: bias from its own data, off by", off_ns, "ns", 1.5)
    report(f"{name}: stated uncertainty", own.receiver_bias.sigma_ns, "ns")
    if ionex is None:
        return own
    mapped = calibrate(series, orbits, given, ionex=ionex)
    if published_ns is not None:
        off_ns = abs(mapped.receiver_bias.bias_ns - published_ns)
        report(f"{name}: bias against the map, off by", off_ns, "ns", 0.3)
    for what, tec in (("own bias", own), ("map's bias", mapped)):
        away_tecu = tec.vtec_tecu - ionex.vtec_at(*tec.pierce_points_deg(), tec.time_gps_s)
        report(f"{name}: VTEC against the map, {what}", _rms(away_tecu), "TECU RMS", 3)
    negative = own.dropped.get("negative", 0)
    report(f"{name}: dropped as negative, own bias", 100 * negative / (len(own) + negative), "%")
    return own


def _published_ns(table: CodeBiases, tec: CalibratedTec) -> float | None:
    """On the codes that were used, directly or by way of C1C."""
    rows = table.select((table.station == tec.site.code) & (table.satellite == "G"))
    known = dict(zip(zip(rows.code1, rows.code2, strict=True), rows.bias_ns, strict=True))
    code1, code2 = tec.receiver_bias.code1, tec.receiver_bias.code2
    if ("C1C", code1) in known and ("C1C", code2) in known:
        return known["C1C", code2] - known["C1C", code1]
    return known.get((code1, code2))


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(values**2)))


def variability(folder: Path) -> None:
    orbits = load_orbits(folder / "CBW100NLD_R_20210010000_01D_MN.rnx.gz")
    codes = ("rovn", "delf", "eijs", "wsra")
    inner, *outer = (load_series(folder / f"{code}0010.21d.gz", orbits) for code in codes)
    swtec_tecu = compute_swtec(inner, outer).swtec_tecu
    report("ROVN in DELF-EIJS-WSRA: median swTEC", float(np.median(swtec_tecu)), "TECU")
    report("ROVN in DELF-EIJS-WSRA: highest hour", swtec_tecu.max(), "TECU", 0.5)


def simulated() -> None:
    world = Simulation([Site.at("50N", 50, 5), Site.at("3S", -3, -50)])
    span_gps_s = 16_000.0 * DAY_S, 16_001.0 * DAY_S
    orbits = world.orbits(*span_gps_s)
    for site, height_km in product(world.sites, (350, 450)):
        settings = TecSettings(bias_shell_height_km=height_km)
        tec = calibrated_tec(world.observations(site, *span_gps_s), orbits, settings=settings)
        name = f"simulated {site.code}, bias shell {height_km} km"
        off_ns = [b.bias_ns - world.receiver_bias_ns(site, b.system) for b in tec.receiver_biases]
        report(f"{name}: worst bias, off by", np.abs(off_ns).max(), "ns")
        truth_tecu = world.vtec_tecu(*tec.pierce_points_deg(), tec.time_gps_s)
        report(f"{name}: VTEC", _rms(tec.vtec_tecu - truth_tecu), "TECU RMS")


def main() -> None:
    simulated()
    data = real_data()
    speed(data / "equator-2024-01-10")
    accuracy(
        data / "tec-2020-01-01",
        ["ALGO", "BRUX", "BOAV"],
        ["brdc0010.20n"],
        ["P1P22001_ALL.DCB.Z", "P1C12001.DCB.Z", "codg0010.20i.Z"],
    )
    accuracy(
        data / "canada-2020-10-29",
        ["ALBH", "ALGO", "BAIE", "BAKE", "BREW"],
        ["brdc3030.20n.gz", "COD21294.EPH.Z"],
        ["codg3030.20i.Z"],
    )
    accuracy(data / "equator-2024-01-10", ["BELE", "dgar"], [_MERGED_NAV], [_CAS])
    variability(data / "netherlands-2021-01-01")


if __name__ == "__main__":
    main()
