import csv
import gzip
import io
import json
import shutil
from datetime import date

import numpy as np
import pytest
from click.testing import CliRunner

from portal.cli import ionowatch as commands
from portal.ingest import support_files
from processing.errors import InputError
from processing.formats.reading import read
from processing.geometry.timescale import DAY_S, HOUR_S
from processing.simulation import Simulation
from processing.site import Site
from tests.support.archives import WebArchive
from tests.support.cli import ionowatch

DAY = 14_605.0 * DAY_S  # 2020-01-01
SITES = [
    Site.at("MIDL", 50, -5),
    Site.at("NORD", 51, -5),
    Site.at("WEST", 49.5, -6),
    Site.at("EAST", 49.5, -4),
]
WORLD = Simulation(SITES, systems="GE")


def run(*arguments):
    """In this process, which saves starting Python. Returns status, output and messages."""
    support_files.files_beside.cache_clear()
    support_files._support_files_in.cache_clear()
    result = CliRunner().invoke(commands, [*map(str, arguments), "--jobs", "1"])
    if not isinstance(result.exception, InputError | SystemExit | None):
        raise result.exception
    cause = str(result.exception) if isinstance(result.exception, InputError) else ""
    return result.exit_code, result.stdout, result.stderr + cause


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three hours of four stations on each of two days."""
    path = tmp_path_factory.mktemp("days")
    for day in (DAY, DAY + DAY_S):
        for name, content in WORLD.files(day + 8 * HOUR_S, day + 11 * HOUR_S):
            (path / name).write_bytes(content)
    return path


def first(folder, code):
    return min(folder.glob(f"{code}*"))


def test_given_only_observations_it_finds_the_orbits(folder):
    done = ionowatch("tec", first(folder, "MIDL"))
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("using") == 1
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert (rows[0]["time"], rows[0]["simulated"]) == ("2020-01-01T08:00:00", "true")
    for row in rows[::97]:
        time_gps_s = DAY + (np.datetime64(row["time"]) - np.datetime64("2020-01-01")).astype(float)
        truth = WORLD.vtec_tecu(float(row["ipp_lat_deg"]), float(row["ipp_lon_deg"]), time_gps_s)
        assert float(row["vtec_tecu"]) == pytest.approx(truth, abs=1.5)


def test_a_folder_gives_files_that_gps_tec_scripts_read(folder, tmp_path):
    for path in (*folder.glob("MIDL*"), *folder.glob("BRDC*")):
        shutil.copy(path, tmp_path)
    status, table, messages = run(
        "tec", tmp_path, "--out", tmp_path, "--write-ionex", tmp_path / "own.inx"
    )
    assert status == 0, messages
    assert "calibrating: 2 of 2" in messages
    days = list(csv.DictReader(io.StringIO(table)))
    assert [row["day"] for row in days] == ["2020-01-01", "2020-01-02"]

    stem = tmp_path / "midl002-2020-01-02"
    lines = stem.with_suffix(".Cmn").read_text().splitlines()
    assert lines[0] == "MIDL (SIMULATED),"
    assert lines[2].split("\t")[:2] == ["50.00000", "355.00000"]
    assert lines[4].split("\t") == [
        "MJdatet",
        "Time",
        "PRN",
        "Az",
        "Ele",
        "Lat",
        "Lon",
        "Stec",
        "Vtec",
        "S4",
    ]
    cmn = np.loadtxt(lines[5:], delimiter="\t")
    np.testing.assert_allclose(cmn[:, 0], 58850 + cmn[:, 1] / 24, rtol=0, atol=1e-6)
    assert (np.diff(cmn[:, 2] * 100 + cmn[:, 1]) > 0).all()
    assert (cmn[:, 9] == -99).all()
    assert cmn[:, 6].min() >= 0
    std = np.loadtxt(stem.with_suffix(".Std"), delimiter="\t")
    assert std.shape == (180, 4)
    np.testing.assert_allclose(
        std[:, 1], WORLD.vtec_tecu(50, -5, DAY + DAY_S + std[:, 0] * HOUR_S), atol=1.5
    )
    *lines, receiver = stem.with_suffix(".Bias").read_text().splitlines()[1:]
    bias = np.loadtxt(lines)
    assert set(bias[:, 0]) == set(cmn[:, 2])
    np.testing.assert_allclose(bias[:, 1] + bias[:, 2], bias[:, 3], atol=0.002)
    assert float(receiver.split()[1]) == pytest.approx(
        2.854 * float(days[1]["receiver_bias_ns"]), abs=0.01
    )
    assert stem.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert read(tmp_path / "own.inx").simulated

    # A second run passes over its own files, goes on after a bad one, and can use the map.
    (tmp_path / "junk0010.20o").write_text("not data")
    status, text, messages = run("tec", tmp_path, "--json", "--find-ionex")
    assert (status, messages.count("not a kind of file")) == (1, 1)
    again = json.loads(text)["station_days"]
    assert [row["bias_source"] for row in again] == ["ionex", "ionex"]
    assert again[1]["receiver_bias_ns"] == pytest.approx(
        float(days[1]["receiver_bias_ns"]), abs=0.1
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["tec", "MIDL", "--bias", "BRDC"], "holds no code biases"),
        (["tec", "MIDL", "--ionex", "BRDC"], "holds no TEC maps"),
        (["tec", "MIDL", "--find-ionex"], "found no IONEX map for 2020-01-01"),
        (["tec", "MIDL", "--find-ionex", "--receiver-bias", "1"], "only one of"),
        (["tec", "MIDL", "--receiver-bias", "nan"], "receiver bias nan"),
        (["tec", "MIDL", "--mask", "95"], "elevation mask 95"),
        (["tec", "BRDC"], "holds neither observations"),
        (["swtec", "NORD", "MIDL", "WEST", "EAST"], "NORD lies outside the triangle"),
        (["swtec", "MIDL", "NORD", "WEST"], "four different stations"),
    ],
)
def test_bad_input_is_named(folder, arguments, cause):
    status, text, messages = run(*(first(folder, a) if a.isupper() else a for a in arguments))
    assert (status, text) == (1, "")
    assert cause in messages.splitlines()[-1]


def test_missing_orbits_say_what_to_do(folder, tmp_path):
    status, _, messages = run("tec", shutil.copy(first(folder, "MIDL"), tmp_path))
    assert status == 1
    assert "--download" in messages
    assert "--nav" in messages


def test_swtec_over_several_days(folder, tmp_path):
    files = [path for site in SITES for path in folder.glob(f"{site.code}*")]
    status, text, messages = run("swtec", *files, "--json", "--plot", tmp_path / "swtec.png")
    assert status == 0, messages
    reply = json.loads(text)
    assert (reply["outer"], len(reply["hours"]), reply["simulated"]) == (
        ["NORD", "WEST", "EAST"],
        6,
        True,
    )
    assert (tmp_path / "swtec.png").exists()
    assert (
        run("swtec", folder, "--propose")[1].splitlines()[1].startswith("MIDL,EAST,NORD,WEST,0.33")
    )


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("brdc0600.24n.gz", ("2024-02-29", "2024-02-29")),
        ("CODG3650.99I.Z", ("1999-12-31", "1999-12-31")),
        ("P1P22002_ALL.DCB.Z", ("2020-02-01", "2020-02-29")),
        ("igs18425.sp3.gz", ("2015-05-01", "2015-05-01")),
        ("COD21294.EPH.Z", ("2020-10-29", "2020-10-29")),
        ("CAS0OPSRAP_20240100000_07D_07D_DCB.BIA", ("2024-01-10", "2024-01-16")),
        ("P1P22013.DCB", None),
        ("orbits.nav", None),
    ],
)
def test_days_are_told_from_names(name, days):
    assert support_files.named_days(name) == (days and tuple(map(date.fromisoformat, days)))


def test_support_files_are_downloaded_once(real_data, tmp_path, monkeypatch):
    data = real_data / "tec-2020-01-01"
    brux = shutil.copy(next(data.glob("BRUX*")), tmp_path)
    code = "www.aiub.unibe.ch/download/CODE/2020"
    with WebArchive() as mirror:
        monkeypatch.setenv("IONOWATCH_ARCHIVE_MIRROR", mirror.url)
        arguments = "tec", brux, "--download", "--cache-dir", tmp_path / "cache", "--json"
        status, _, messages = run(*arguments)
        assert status == 1
        assert "could not download navigation for 2020-01-01" in messages
        nav = gzip.compress((data / "brdc0010.20n").read_bytes())
        mirror.files = {
            "igs.bkg.bund.de/root_ftp/IGS/BRDC/2020/001/BRDC00IGS_R_20200010000_01D_MN.rnx.gz": nav,
            f"{code}/P1P22001.DCB.Z": (data / "P1P22001_ALL.DCB.Z").read_bytes(),
            f"{code}/P1C12001.DCB.Z": (data / "P1C12001.DCB.Z").read_bytes(),
            f"{code}/CODG0010.20I.Z": (data / "codg0010.20i.Z").read_bytes(),
        }
        status, text, messages = run(*arguments, "--find-ionex")
        assert (status, messages.count("using")) == (0, 4), messages
        reply = json.loads(text)
        assert reply["receiver_bias_ns"] == pytest.approx(5.814, abs=0.3)
        assert reply["bias_source"] == "ionex"
        mirror.requests.clear()
        own = json.loads(run(*arguments)[1])
        assert (own["bias_source"], own["satellite_bias_sources"].keys()) == ("station", {"file"})
        assert 0 <= own["vtec_min_tecu"] < own["vtec_max_tecu"] < 10
        assert mirror.requests == []


def test_a_quiet_dutch_day(real_data):
    data = real_data / "netherlands-2021-01-01"
    files = [data / f"{code}0010.21d.gz" for code in ("rovn", "delf", "eijs", "wsra")]
    reply = json.loads(run("swtec", *files, "--nav", data / "cbw10010.21n.gz", "--json")[1])
    assert reply["weights"] == pytest.approx([0.20, 0.06, 0.74], abs=0.01)
    assert len(reply["hours"]) == 24
    assert all(0 < hour["swtec_tecu"] < 0.5 for hour in reply["hours"])
