"""What each option of the file commands does, on four simulated stations under waves."""

import csv
import gzip
import json
from concurrent.futures import process
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import processing
from processing.geometry.pierce import great_circle_km
from processing.geometry.timescale import DAY_S, HOUR_S, to_iso
from processing.simulation import Background, Simulation, Wave, dense_sites
from processing.site import Site
from tests.support.archives import WebArchive
from tests.support.options import Runner, of
from tests.support.storms import as_if_real

START_GPS_S = 14_605 * DAY_S + 10 * HOUR_S  # 2020-01-01
SPAN_GPS_S = START_GPS_S, START_GPS_S + 1.25 * HOUR_S
PLACE = 50.5, 4.5
SITES = [dense_sites(6, *PLACE, spacing_km=10)[n] for n in (0, 1, 3, 5)]  # one inside three
SKY = Simulation(SITES, (Background(), Wave(*PLACE, amplitude_tecu=0.6)), systems="GE")
STATIONS = {"swtec": 4, "verify": 2, "rtk": 2, "baseline": 2}  # the others take one

WITH_A_SHELL = "rteci, map, verify, rotec, climatology, tec, swtec"
ALL = f"{WITH_A_SHELL}, rtk, baseline"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The orbits, in a folder of their own, and then the stations' files."""
    paths = []
    for name, content in SKY.files(*SPAN_GPS_S):
        paths.append(tmp_path_factory.mktemp("file") / name)
        paths[-1].write_bytes(content)
    return paths


@pytest.fixture
def run(request, files):
    command, flags = request.param
    runner = Runner(command, flags)
    runner.stations = files[1 : 1 + STATIONS.get(command, 1)]
    runner.rest = ["--nav", files[0], *["--jobs", 1] * (command != "baseline")]
    runner.usual = [*runner.stations, *runner.rest]
    yield runner
    assert not runner.unused


@pytest.fixture(scope="module")
def _outputs():
    return {}


@pytest.fixture
def plain(run, _outputs):
    """`result` with no further option, made once."""
    if run.command not in _outputs:
        _outputs[run.command] = result(run)
    return _outputs[run.command]


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def result(run, *arguments, **options):
    """What the command found, without the settings that it only repeats."""
    if run.command == "rteci":
        return rows(run(*arguments, **options))
    found = json.loads(run(*arguments, *["--json"] * (run.command != "map"), **options))
    for part in found.get("station_days", ()):
        del part["settings"]
    return {name: value for name, value in found.items() if name != "settings"}


def amount(command, found):
    """How much data went into a result."""
    return {
        "rteci": lambda: len(found),
        "map": lambda: sum(each["properties"].get("points", 0) for each in found["features"]),
        "verify": lambda: found["methods"][0]["cases"],
        "rotec": lambda: found["observed_windows"],
        "climatology": lambda: found["by_day"][0]["observed"],
        "tec": lambda: found["samples"],
        "swtec": lambda: found["hours"][0]["samples"],
        "rtk": lambda: found["baselines"][0]["passes"],
        "baseline": lambda: found["passes"],
    }[command]()


@of("", "--version")
def test_the_version_is_that_of_the_package(run):
    assert run("--version", usual=False).split()[-1] == version("ionowatch")


@of(ALL, "--nav")
def test_orbits_come_from_nav(run, plain):
    assert amount(run.command, plain) > 0
    assert "--nav" in run.attempt(*run.stations, *run.rest[2:], usual=False)[2]
    assert "not a kind of file" in run.attempt("--nav", __file__)[2]


@of(ALL, "--mask")
def test_a_higher_mask_leaves_data_out(run, plain):
    assert 0 < amount(run.command, result(run, "--mask", 30)) < amount(run.command, plain)


@of(ALL, "--systems")
def test_fewer_systems_leave_data_out(run, plain):
    found = result(run, "--systems", "G")
    assert 0 < amount(run.command, found) < amount(run.command, plain)
    assert '"E0' not in json.dumps(found)


@of(ALL, "--position")
def test_a_position_stands_in_for_the_files_own(run, plain, tmp_path):
    first, *others = run.stations
    data = processing.read(first)
    bare = tmp_path / first.name
    bare.write_bytes(processing.write_observations(replace(data, site=Site("D000"))))
    position = f"D000={','.join(map(str, data.site.xyz_m))}"
    assert "position" in run.attempt(bare, *others, *run.rest, usual=False)[2]
    assert result(run, bare, *others, *run.rest, "--position", position, usual=False) == plain


@of(WITH_A_SHELL, "--shell-height")
def test_the_shell_height_reaches_the_result(run, plain):
    found = result(run, "--shell-height", 900)
    assert found != plain
    if run.command == "rteci":
        elevation = np.radians(float(found[0]["elevation_deg"]))
        arc = np.arccos(6371 / (6371 + 900) * np.cos(elevation)) - elevation
        place = float(found[0]["ipp_lat_deg"]), float(found[0]["ipp_lon_deg"])
        assert great_circle_km(*PLACE, *place) == pytest.approx(6371 * arc, rel=0.01)


@of("verify, rotec, climatology, tec, swtec, rtk, baseline", "--json")
def test_json_takes_the_place_of_the_table(run):
    assert json.loads(run("--json"))["simulated"] is True
    assert not run().startswith(("{", "["))


@of("rotec, climatology, tec, rtk", "--plot")
def test_a_plot_is_drawn_and_labelled(run, tmp_path):
    run("--plot", tmp_path / "plot.svg")
    assert "SIMULATED DATA" in (tmp_path / "plot.svg").read_text()


@of(f"{WITH_A_SHELL}, rtk, inspect", "--jobs")
def test_jobs_bounds_the_processes_and_changes_no_result(run, files, tmp_path, monkeypatch):
    sizes, pool = [], process.ProcessPoolExecutor
    monkeypatch.setattr(
        process, "ProcessPoolExecutor", lambda n, **more: sizes.append(n) or pool(n, **more)
    )
    for name in "ab":
        (tmp_path / name).write_bytes(files[0].read_bytes())
    given = [*files[1 : 1 + max(2, len(run.stations))], "--nav", tmp_path, "--jobs"]
    alone = run(*given, 1, usual=False)
    assert sizes == []
    assert run(*given, 2, usual=False) == alone
    assert set(sizes) == {2}


@of("rotec, climatology", "--window")
def test_longer_windows_are_fewer(run, plain):
    share = amount(run.command, result(run, "--window", 30)) / amount(run.command, plain)
    assert 0.3 < share < 0.7


@of("rotec", "--all-windows")
def test_calm_windows_are_listed_on_request(run, plain):
    every = rows(run("--all-windows"))
    assert len(every) == plain["observed_windows"] > len(plain["events"])
    assert [row for row in every if row["intensity"] != "0"] == rows(run())


@of("map", "--output", "--hours", "--method")
def test_a_map_is_of_the_hours_and_method_asked_for(run, tmp_path):
    asked = "--time", to_iso(START_GPS_S), "--hours", 2, "--method", "nowcast"
    assert run(*asked, "--output", tmp_path / "map.geojson") == ""
    features = json.loads((tmp_path / "map.geojson").read_text())["features"]
    fields = [each["properties"] for each in features if each["properties"]["layer"] == "field"]
    assert {(each["start"][11:16], each["method"]) for each in fields} == {
        ("10:00", "nowcast"),
        ("11:00", "nowcast"),
    }


@of("map", "--satellite")
def test_the_autocorrelation_is_that_of_the_satellite(run, tmp_path):
    asked = "--time", to_iso(START_GPS_S), "--autocorrelation", tmp_path / "a.svg", "--satellite"
    tracked = run.attempt(*asked, "G99")[2].partition("these were: ")[2]
    run(*asked, last := tracked.split()[-1])
    assert last in (tmp_path / "a.svg").read_text()


@of("verify", "--use", "--base-km")
def test_a_log_is_scored_for_its_use_and_base(run, tmp_path):
    log, table = tmp_path / "log.pos", tmp_path / "rows.csv"
    times = (to_iso(START_GPS_S + 30 * n).replace("-", "/").replace("T", " ") for n in range(120))
    log.write_text("".join(f"{time} 50.5 4.5 100 1 8\n" for time in times))

    def expected_m(base_km):
        run(log, "--positions", "--use", "rtk", "--base-km", base_km, "--rows", table)
        found = rows(table.read_text())
        assert {row["use"] for row in found} == {"rtk"}
        return float(found[-1]["expected_m"])

    assert expected_m(40) > 2 * expected_m(4)


@of("rtk, baseline", "--ratio")
def test_a_stricter_ratio_gives_a_rover_fewer_fixes(run):
    def fixed(ratio):
        found = result(run, "--ratio", ratio)
        return found.get("baselines", [found])[0]["field_fixed_share"]

    assert fixed(100) < fixed(1)


@of("rtk, baseline", "--quiet-deviation", "--alert")
def test_the_limits_of_a_baseline_can_be_raised(run, plain):
    found = result(run, "--quiet-deviation", 500, "--alert", 1)
    before, after = (each.get("baselines", [each])[0] for each in (plain, found))
    assert (after["quiet_deviation_mm"], after["disturbed_quarter_hours"]) == (500, 0)
    assert before["disturbed_quarter_hours"] > 0
    assert len(found["gradient_alerts"]) > len(plain["gradient_alerts"])


@of("baseline", "--surveyed")
def test_a_surveyed_rovers_errors_are_from_its_stated_position(run):
    lat_deg, lon_deg, height_m = SITES[1].geodetic

    def up_m(*more):
        stated = "--position", f"D001={lat_deg},{lon_deg},{height_m + 0.3}"
        errors = rows(run(*stated, "--table", "position_error", *more))
        return np.median([float(row["up_m"]) for row in errors if row["up_m"]])

    assert up_m("--surveyed") - up_m() == pytest.approx(-0.3, abs=0.05)


@of("rtk", "--max-length", "--table")
def test_a_network_proposes_no_longer_baseline_and_prints_the_table_chosen(run, plain):
    assert "0.5 to 9 km apart" in run.attempt("--max-length", 9)[2]
    hours = rows(run("--max-length", 11, "--table", "i95"))
    assert [float(row["i95_ppm"]) for row in hours] == [row["i95_ppm"] for row in plain["i95"]]
    assert hours


@of("tec", "--receiver-bias")
def test_a_given_receiver_bias_shifts_tec(run):
    one, two = (rows(run("--receiver-bias", ns, "--systems", "G"))[0] for ns in (1, 2))
    assert float(two["stec_tecu"]) - float(one["stec_tecu"]) == pytest.approx(2.854, abs=0.02)


@of("tec", "--bias-shell-height")
def test_the_bias_is_nearest_the_truth_on_the_simulators_own_shell(run):
    right, wrong = (result(run, "--bias-shell-height", km) for km in (350, 1000))
    errors_ns = [abs(e["receiver_bias_ns"] - SKY.receiver_bias_ns("D000")) for e in (right, wrong)]
    assert errors_ns[0] < errors_ns[1]


@of("tec, swtec", "--ionex")
def test_a_map_is_taken_from_ionex(run, files, tmp_path):
    Runner("tec", ())(files[1], *run.rest, "--json", "--write-ionex", tmp_path / "own.inx")
    found = result(run, "--ionex", tmp_path / "own.inx")
    if run.command == "tec":
        assert found["bias_source"] == "ionex"
    else:
        true_tecu = SKY.vtec_tecu(*PLACE, START_GPS_S + 1800)
        assert found["hours"][0]["map_vtec_tecu"] == pytest.approx(true_tecu, abs=3)


@of("swtec", "--noise")
def test_given_noise_is_taken_off(run):
    none, some = (result(run, "--noise", tecu)["hours"][0] for tecu in (0, 0.01))
    assert none["swtec_tecu"] == none["rms_tecu"] == some["rms_tecu"] > some["swtec_tecu"]


def unmarked(paths, folder):
    for name, content in as_if_real((path.name, path.read_bytes()) for path in paths):
        (folder / name).write_bytes(content)
    return [folder / path.name for path in paths]


@of("tec", "--bias")
def test_satellite_biases_come_from_the_file_given(run, files, real_data, tmp_path):
    given = *unmarked(files[:2], tmp_path), "--systems", "G", "--jobs", 1
    folder = real_data / "tec-2020-01-01"
    biases = "--bias", folder / "P1P22001_ALL.DCB.Z", "--bias", folder / "P1C12001.DCB.Z"
    assert "file" not in result(run, *given, usual=False)["satellite_bias_sources"]
    assert "file" in result(run, *given, *biases, usual=False)["satellite_bias_sources"]


@of("swtec", "--download", "--cache-dir")
def test_missing_orbits_are_downloaded_into_the_cache(run, files, plain, tmp_path, monkeypatch):
    nav, *stations = unmarked(files, tmp_path)
    path = "igs.bkg.bund.de/root_ftp/IGS/BRDC/2020/001/BRDC00IGS_R_20200010000_01D_MN.rnx.gz"
    with WebArchive() as mirror:
        monkeypatch.setenv("IONOWATCH_ARCHIVE_MIRROR", mirror.url)
        mirror.files[path] = gzip.compress(nav.read_bytes())
        nav.unlink()
        cache = "--download", "--cache-dir", tmp_path / "cache"
        assert result(run, *stations, *cache, usual=False)["hours"] == plain["hours"]
    assert list((tmp_path / "cache").rglob("BRDC*"))


@pytest.fixture
def simulate(run, tmp_path):
    """The one station's files."""
    usual = tmp_path, "--sites", "TROM=69.66,18.94", "--start", "2024-05-10T18:00", "--hours", 0.5

    def simulate(*arguments):
        paths = run(*usual, *arguments, usual=False).splitlines()[1:]
        return [Path(path).read_bytes() for path in paths]

    return simulate


@of("simulate", "--piece", "--systems")
def test_files_are_cut_and_hold_the_systems_chosen(simulate):
    pieces = [processing.read(each) for each in simulate("--piece", 10, "--systems", "EC")]
    assert [(len(each.time_gps_s), set(each.systems)) for each in pieces] == [(20, {"E", "C"})] * 3


@of("simulate", "--seed")
def test_a_seed_decides_the_files(simulate):
    assert simulate("--seed", 1) == simulate("--seed", 1) != simulate("--seed", 2)


@of("simulate", "--slips", "--effect")
def test_slips_and_the_oval_can_be_left_out(simulate):
    def figures(effect, slips):
        (content,) = simulate("--effect", effect, "--slips", slips, "--systems", "G")
        records = processing.read(content).systems["G"]
        phase_m = 0.19029367 * records.values["L1C"] - 0.24421021 * records.values["L2W"]
        steps_m = np.diff(phase_m[np.argsort(records.prn, kind="stable")], 2)
        return records.lli["L1C"].sum(), np.median(np.abs(steps_m))

    (calm_flags, calm_m), (flags, _), (_, oval_m) = (
        figures(*each) for each in (("none", 0), ("none", 5), ("oval", 0))
    )
    assert calm_flags == 0 < flags
    assert oval_m > 3 * calm_m
