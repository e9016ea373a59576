import csv
import json

import pytest

from tests.support.cli import ionowatch
from tests.support.storms import storm_files


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("storm")
    orbits, observations = storm_files(codes=("CHUR", "FLIN", "DUBO", "NLIB"))
    for name, content in [*orbits, *observations]:
        (folder / name).write_bytes(content)
    return folder


def test_the_table_is_what_the_rows_add_up_to(folder, tmp_path):
    done = ionowatch("verify", folder, "--rows", tmp_path / "cases.csv")
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("SIMULATED")
    lines = (tmp_path / "cases.csv").read_text().splitlines()
    assert lines[0].startswith("station,hour,satellite,observed,boundaries,nowcast,forecast")
    rows = list(csv.DictReader(lines))
    assert {row["station"] for row in rows} == {"CHUR", "FLIN", "DUBO", "NLIB"}
    assert {row["forecast"] for row in rows if row["hour"] == "2024-03-09T23:00:00"} == {"unknown"}

    for name in ("p_active_3h", "p_active_6h"):
        under, south = (
            [float(r[name]) for r in rows if r["station"] == s] for s in ("CHUR", "NLIB")
        )
        assert 0 < max(south) < min(under) < 1

    known = [row for row in rows if row["nowcast"] != "unknown"]
    pairs = [(row["nowcast"] != "quiet", float(row["observed"]) > 0.005) for row in known]
    a, b, c, d = (pairs.count((said, seen)) for said in (True, False) for seen in (True, False))
    hss = 2 * (a * d - b * c) / ((a + c) * (c + d) + (a + b) * (b + d))
    printed = next(line for line in done.stdout.splitlines() if line.startswith("nowcast"))
    expected = [len(rows), len(known) / len(rows), a / (a + b), a / (a + c), hss]
    assert [float(cell) for cell in printed.split()[1:6]] == pytest.approx(expected, abs=0.001)
    assert hss > 0.7


def test_one_station_can_be_tested_alone_past_a_damaged_file(folder, tmp_path):
    (tmp_path / "damaged.rnx").write_text("not RINEX")
    done = ionowatch("verify", folder, tmp_path / "damaged.rnx", "--leave-out", "flin", "--json")
    assert done.returncode == 1
    assert "damaged.rnx" in done.stderr
    nowcast = json.loads(done.stdout)["methods"][1]
    assert 0 < nowcast["thesis_tests"]["cases"] <= nowcast["cases"] < 25


def test_mistakes_get_one_line_and_destroy_nothing(folder):
    first, second, *_ = sorted(folder.glob("*_MO*"))
    before = first.read_bytes()
    for arguments, cause in (
        ([second], "needs two or more"),
        ([second, "--rows", first], "would overwrite"),
        ([folder, "--rows", folder / "absent" / "x.csv"], "folder does not exist"),
    ):
        done = ionowatch("verify", *arguments, "--nav", next(folder.glob("*N.rnx*")), "--jobs", 1)
        assert (done.returncode, done.stdout) == (1, "")
        assert cause in done.stderr.splitlines()[-1]
    assert first.read_bytes() == before
