"""`ionowatch rteci`, against tables from a separate implementation and on whole folders."""

import io
from dataclasses import replace

import pandas as pd
import pytest
from click.testing import CliRunner

from benchmarks.rteci import agreement
from portal.cli.commands.rteci import command
from portal.cli.options import parse_position
from portal.ingest import station_files
from processing import InputError, read, write_observations
from processing.combine import cut
from processing.simulation import THESIS_SITES, storm
from processing.site import Site
from tests.support.cli import ionowatch
from tests.support.passes import START_GPS_S

COLUMNS = (
    "station,time,satellite,rteci_tecu_s,level,samples,elevation_deg,azimuth_deg,"
    "ipp_lat_deg,ipp_lon_deg,mag_lat_deg,mag_lon_deg"
)
BAKE = "canada-2020-10-29/BAKE00CAN_R_20203030000_01D_30S_MO.crx.gz"
CHURCHILL = "churchill-2015-05-01"
CANADA_NAV = "canada-2020-10-29/brdc3030.20n.gz"
SIMULATION = storm(THESIS_SITES[:2])
SPAN = START_GPS_S - 3600, START_GPS_S + 3600  # across midnight


def rteci(*args):
    return CliRunner().invoke(command, [*map(str, args), "--jobs", "1"], catch_exceptions=False)


def table(result):
    return pd.read_csv(io.StringIO(result.stdout))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    for name, data in SIMULATION.files(*SPAN, piece_s=1800):
        (folder / name).write_bytes(data)
    return folder


@pytest.mark.parametrize(
    ("expected", "station", "orbits"),
    [
        ("BAKE-2020-10-29", BAKE, CANADA_NAV),
        ("ALGO-2020-10-29", BAKE.replace("BAKE", "ALGO"), CANADA_NAV),
        ("CHUR-2015-05-01", f"{CHURCHILL}/chur1210.15d.gz", f"{CHURCHILL}/igs18425.sp3.gz"),
    ],
)
def test_the_independent_tables_are_matched(real_data, expected, station, orbits):
    ours = table(rteci(real_data / station, "--nav", real_data / orbits, "--systems", "G"))
    assert set(ours.station) == {expected[:4]}
    truth = pd.read_csv(real_data / "expected" / f"rteci-{expected}.csv")
    every, active, off_deg = agreement(truth, ours)
    assert every >= 0.95
    assert active >= 0.9
    assert off_deg <= 0.05


def test_24_hourly_files_give_what_the_daily_file_gives(real_data, tmp_path):
    day = read(real_data / BAKE)
    for hour in range(24):
        start_gps_s = day.time_gps_s[0] + hour * 3600
        piece = write_observations(cut(day, start_gps_s, start_gps_s + 3600))
        (tmp_path / str(hour * 7 % 24)).write_bytes(piece)
    orbits = "--nav", real_data / "canada-2020-10-29" / "COD21294.EPH.Z"
    daily = rteci(real_data / BAKE, *orbits).stdout
    assert daily.count("\n") > 4000
    assert rteci(tmp_path, *orbits).stdout == daily


def test_a_folder_on_all_cores_goes_on_past_a_bad_file(folder, tmp_path):
    (tmp_path / "bad.rnx").touch()
    extras = "--plot", tmp_path / "day.png", "--correlation", tmp_path / "hours.csv"
    done = ionowatch("rteci", tmp_path / "bad.rnx", folder, *extras, "--jobs", 2)
    assert done.returncode == 1
    assert "bad.rnx: the file is empty" in done.stderr
    assert "processing: 2 of 2" in done.stderr
    assert done.stdout.startswith(COLUMNS)
    assert done.stdout == rteci(folder).stdout
    rows = table(done)
    assert (rows.station.nunique(), rows.time.nunique(), rows.simulated.all()) == (2, 24, True)
    assert (tmp_path / "day.png").read_bytes().startswith(b"\x89PNG")
    hours = pd.read_csv(tmp_path / "hours.csv")
    assert len(hours) > 20
    assert hours.correlation_time_s.between(15, 1200).all()


def test_long_runs_lose_and_repeat_nothing_at_their_joins(folder, monkeypatch):
    whole = rteci(folder).stdout
    monkeypatch.setattr(station_files, "_STRETCH_S", 2700)
    assert rteci(folder).stdout == whole


def test_a_missing_position_is_asked_for_and_can_be_given(folder, tmp_path):
    obs = SIMULATION.observations(THESIS_SITES[0], *SPAN)
    (tmp_path / "with").write_bytes(write_observations(obs))
    (tmp_path / "none").write_bytes(write_observations(replace(obs, site=Site(obs.site.code))))
    refused = rteci(tmp_path / "none", "--nav", folder)
    assert (refused.exit_code, refused.stdout) == (1, "")
    assert "--position LAT,LON" in refused.stderr
    position = ",".join(map(str, obs.site.geodetic))
    given = table(rteci(tmp_path / "none", "--nav", folder, "--position", position))
    pd.testing.assert_frame_equal(given, table(rteci(tmp_path / "with", "--nav", folder)))
    assert "--nav" in rteci(tmp_path / "with").stderr


@pytest.mark.parametrize("text", ["50,-5", "50N 5W", "5 W, 50 N", "50,0; −5,0", "50°,355°,0"])
def test_positions_may_be_typed_as_people_do(text):
    assert parse_position(text) == pytest.approx(Site.at("", 50, -5).xyz_m)


@pytest.mark.parametrize("text", ["", "50", "95,5", "nan,5", "1,2,3,4", "50,5,9e9"])
def test_a_bad_position_is_refused(text):
    with pytest.raises(InputError, match="LAT,LON"):
        parse_position(text)
