import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner

from portal.cli.commands.verify import command
from processing.errors import InputError
from processing.geometry.timescale import to_iso
from processing.positions import rtklib
from processing.simulation import Background, Simulation, dense_sites

T0 = 1_393_934_400.0  # 2024-03-08 12:00
# So many electrons that the broadcast model leaves single frequency tens of metres out.
SKY = Simulation(dense_sites(2, spacing_km=6), [Background(100, 0)], systems="G")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    for name, content in SKY.files(T0, T0 + 3600):
        (folder / name).write_bytes(content)
    return folder


def verify(*arguments):
    return CliRunner().invoke(command, ["--positions", *map(str, arguments), "--jobs", "1"])


@pytest.mark.skipif(not rtklib.is_installed(), reason="needs rnx2rtkp")
def test_rtklib_gives_the_truth_where_no_file_does(folder, tmp_path):
    done = verify(folder, "--leave-out", "d001", "--json", "--rows", tmp_path / "rows.csv")
    assert done.exit_code == 0, done.output
    scores = json.loads(done.stdout)
    assert scores["simulated"]
    assert set(scores["uses"]) == set(scores["left_out"]) == {"rtk", "dgps", "single"}
    for group in ("uses", "left_out"):
        single = scores[group]["single"]
        assert (single["counts"]["bad"], single["bad_told_quiet"]) == (4, 0)
        assert (scores[group]["dgps"]["good_warned"], scores[group]["dgps"]["unknown"]) == (0, 0)
    rows = csv.DictReader((tmp_path / "rows.csv").read_text().splitlines())
    for row in (row for row in rows if row["use"] == "single"):
        assert float(row["expected_m"]) == pytest.approx(float(row["error_m"]), rel=0.2)


def test_a_table_and_a_users_own_log_are_scored(folder, tmp_path):
    table, log = tmp_path / "position-D000.csv", tmp_path / "field work.txt"
    lines = [f"{to_iso(T0 + 900 * n)},50.5,4.5,2.0,good" for n in (0, 1, 2, 500)]
    table.write_text("\n".join(["time,lat_deg,lon_deg,single_rms_m,single", *lines]))
    heights_m = np.tile([80, 100, 120], 20)
    log.write_text(
        "".join(
            f"{to_iso(T0 + 30 * n).replace('-', '/').replace('T', ' ')} 50.7 4.5 {height_m} 5 8\n"
            for n, height_m in enumerate(heights_m)
        )
    )
    done = verify(folder, table, log)
    assert done.exit_code == 0, done.output
    assert "skipped 1 quarter-hours" in done.stderr
    with_own, left_out = (part.splitlines() for part in done.stdout.split("\n\n")[1:])
    assert with_own[3].split()[:6] == ["D000", "0", "3", "-", "100", "%"]
    assert with_own[4].split()[:6] == ["field", "work.txt", "2", "0", "0", "%"]
    assert [line.split()[0] for line in left_out[2:]] == ["single", "D000"]


def test_mistakes_name_their_cause(folder, tmp_path):
    table = tmp_path / "position-D000.csv"
    table.write_text("time,lat_deg,lon_deg,single\n2001-01-01T00:00:00,50.5,4.5,good\n")
    (tmp_path / "empty.pos").write_text("% program : RTKLIB\n")
    for arguments, cause in (
        ([table], "also give the files of a station"),
        ([folder, table], "on a day with station data"),
        ([folder, tmp_path / "empty.pos"], "holds no position"),
        ([folder, "--leave-out", "ZZZZ"], "no files of the station ZZZZ"),
        ([folder, tmp_path, "--rows", table], "would overwrite"),
    ):
        done = verify(*arguments)
        assert done.exit_code == 1
        assert cause in (
            str(done.exception) if isinstance(done.exception, InputError) else done.stderr
        )
