import gzip
import re
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta
from functools import partial
from types import SimpleNamespace

import hatanaka
import numpy as np
import pytest
from click.testing import CliRunner

from portal.cli import ionowatch
from portal.harvest.backfill import Backfill
from portal.harvest.models import Day, Source
from portal.harvest.support import add_support_sources
from portal.ingest.models import DataFile
from portal.products.points import load_table
from processing.errors import InputError
from processing.geometry.timescale import from_datetime
from processing.simulation import Simulation
from processing.site import Site
from tests.support.archives import WebArchive, basic
from tests.support.harvesting import add_source, as_real
from tests.support.loading import load, make_network, run_jobs

DAY = datetime(2020, 10, 29, tzinfo=UTC)
HOURLY = "{doy}/{hour}/{ID}_[RS]_{year}{doy}{hour}00_01H_30S_MO.rnx.gz"

compute_points = partial(run_jobs, "ingest.", "products.update_station", "products.apply_orbits")


@pytest.fixture
def no_waiting(clock, monkeypatch):
    """Sleeping moves the clock."""
    time = SimpleNamespace(
        sleep=lambda s: clock.advance(seconds=s), monotonic=lambda: clock.time.timestamp()
    )
    monkeypatch.setattr("portal.harvest.backfill.time", time)


def hourly_files(daily):
    """Cuts the text of a RINEX 3 file, so that no reader or writer of ours has a hand in it."""
    header, end, body = hatanaka.decompress(daily).partition(b"END OF HEADER")
    header = re.sub(rb".*TIME OF (FIRST|LAST) OBS.*\n", b"", header) + end + b"\n"
    starts = [body.index(b"\n> 2020 10 29 %02d" % hour) + 1 for hour in range(24)]
    for hour, (start, stop) in enumerate(zip(starts, [*starts[1:], None], strict=True)):
        name = f"{daily.name[:9]}_R_2020303{hour:02d}00_01H_30S_MO.rnx.gz"
        yield f"bucket/303/{hour:02d}/{name}", gzip.compress(header + body[start:stop], 1)


@pytest.mark.usefixtures("no_waiting")
def test_hourly_files_through_faults_give_the_rteci_of_the_daily_files(
    real_data, network, mirror, clock
):
    folder = real_data / "canada-2020-10-29"
    dailies, navigation = sorted(folder.glob("*.crx.gz")), folder / "brdc3030.20n.gz"
    mirror.files[f"noaa-cors-pds.s3.amazonaws.com/rinex/2020/303/{navigation.name}"] = (
        navigation.read_bytes()
    )
    with WebArchive() as server:
        published = {path: data for daily in dailies for path, data in hourly_files(daily)}
        paths = sorted(published)
        server.files, server.page_size = dict(published), 2
        for path, faults in zip(
            paths[3::13], ["cut", "half", "login", "busy", 500, 503, 403], strict=False
        ):
            server.faults[path] = [faults] * 2
        # One file is late, and one first appears with only its first half.
        del server.files[paths[40]]
        text = gzip.decompress(published[paths[23]])
        server.files[paths[23]] = gzip.compress(text[: text.index(b"> 2020 10 29 04 30")])
        stations = " ".join(daily.name[:4] for daily in dailies)
        add_source(network, f"{server.url}/bucket", HOURLY, listing="s3", stations=stations)
        add_support_sources(network)

        def fill(process):
            return Backfill(network, DAY, DAY + timedelta(days=1), process).run(2000)

        server.fault = 503
        assert "HTTP 503" in fill(lambda: None).problems["127.0.0.1"]
        clock.advance(days=1)
        server.fault = None
        assert fill(partial(run_jobs, "ingest.")).missing_hours == {"ALBH": 1}
        server.files = published
        report = fill(compute_points)

    assert (report.problems, report.missing_hours, report.new_files) == ({}, {}, 2)
    assert not any(server.faults.values())
    assert sorted(server.downloads) == sorted([*paths, paths[23]])
    assert network.files.filter(status=DataFile.Status.DONE).count() == len(paths) + 1

    daily_network = make_network("daily")
    load(daily_network, navigation, *dailies, run=False)
    compute_points()
    got, expected = (load_table(n, DAY, DAY + timedelta(days=1)) for n in (network, daily_network))
    got, expected = (
        t.select(np.lexsort([t.satellite, t.station, t.time_gps_s])) for t in (got, expected)
    )
    assert len(expected.time_gps_s) > 10_000
    for column in ("station", "time_gps_s", "satellite", "samples", "rteci_tecu_s", "ipp_lat_deg"):
        np.testing.assert_array_equal(getattr(got, column), getattr(expected, column))


@pytest.fixture
def run(db, monkeypatch, no_waiting):
    """Runs a command on the test's database."""
    session = SimpleNamespace(workers_running=True)
    for name in ("harvest", "sources"):
        monkeypatch.setattr(
            f"portal.cli.commands.{name}.portal_session", lambda *_, **__: nullcontext(session)
        )

    def run(line, *more, **options):
        arguments = [*line.split(), *more]
        return CliRunner().invoke(
            ionowatch, arguments, catch_exceptions=False, standalone_mode=False, **options
        )

    return run


def test_a_source_is_added_checked_enabled_and_harvested(run):
    simulation = Simulation([Site.at("BAKE", 64.318, -96.002, 5)], systems="G")
    _, (_, observations) = simulation.files(from_datetime(DAY), from_datetime(DAY) + 600)
    path = "303/00/BAKE00CAN_S_20203030000_01H_30S_MO.rnx.gz"
    with WebArchive() as server:
        server.files[path] = gzip.compress(as_real(observations))
        server.authorization = basic("user", "s3cret")
        options = f"--template {HOURLY} --stations bake,algo --username user --network Far-North"
        said = [run(f"sources add {server.url} --name own {options}", input="s3cret\n")]
        said.append(run(f"sources add {server.url} --name locked {options}", input="wr0ng\n"))
        with pytest.raises(InputError, match="no source is enabled"):
            run("harvest --from 2020-10-29")

        said.append(check := run("sources check --time 2020-10-29"))
        own, locked = check.stdout.splitlines()
        assert re.match(r"ok +far-north/own .*RINEX 3.*no file then for ALGO", own)
        assert re.match(r"failed +far-north/locked .*login was refused", locked)
        assert check.return_value == 1
        assert "has no file such as 132/11/BAKE" in run("sources check own").stdout
        assert not DataFile.objects.exists()

        assert "add-support --network far-north" in run("sources enable own").stderr
        assert "gssc.esa.int" in run("sources add-support").stdout
        server.faults[path] = [500, "cut"]
        said.append(done := run("harvest --from 2020-10-28 --to 2020-10-29"))
        assert (done.return_value, done.stdout) == (0, "far-north: 1 new file\n")
        assert all(
            text in done.stderr
            for text in ("2/2", "ALGO 48 h, BAKE 47 h", "no navigation for 2 days")
        )
        assert "0 new files" in run("harvest --from 2020-10-29 --to 2020-10-29T01:00").stdout

        server.fault = 503
        said.append(failed := run("harvest --from 2020-10-29 --to 2020-10-29"))
        assert failed.return_value == 1
        assert "HTTP 503" in failed.stderr
        assert Day.objects.get(support=False).due_at  # the portal's workers take over

    said += [run("sources list"), run("sources list --json")]
    assert re.search(r"failing +far-north/own .*HTTP 503", said[-2].stdout)
    assert not any(secret in result.output for result in said for secret in ("s3cret", "wr0ng"))
    run("sources remove own locked")
    assert DataFile.objects.count() == 1


def test_an_empty_preset_fails_the_check_only_if_no_other_has_the_product(run, mirror):
    run("sources add gfz-kp")
    run("sources add noaa-kp")
    assert run("sources check").return_value == 1

    path = "services.swpc.noaa.gov/products/noaa-planetary-k-index.json"
    mirror.files[path] = b'[{"time_tag": "2024-05-11T00:00:00", "Kp": 9}]'
    check = run("sources check")
    assert [line.split()[0] for line in check.stdout.splitlines()] == ["empty", "ok"]
    assert check.return_value == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("harvest --from yesterday", "not an ISO 8601 time"),
        ("harvest --from 2020-10-29 --to 2020-10-01", "before --to"),
        ("harvest --from 2020-10-29 --network south", "no network 'south'"),
        ("sources check", "no source to check"),
        ("sources enable bkg", "no source 'bkg'"),
        ("sources add bkg", "not a folder, a URL or one of"),
        ("sources add bkg-hourly --template x", "sets --template itself"),
        ("sources add http://127.0.0.1:1/", "needs a path template"),
        ("sources add http://127.0.0.1:1/ --template {Y}", "{Y} is not a field"),
        ("sources add http://127.0.0.1:1/ --template a.gz", "must tell the day"),
        ("sources add http://me:s3cret@127.0.0.1:1/ --template {doy}", "must not hold a user name"),
        ("sources add sftp://127.0.0.1:1/ --template {doy}", "must start with"),
        ("sources add bkg-hourly --priority -1", "priority"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(run, line, words):
    with pytest.raises(InputError, match=re.escape(words)):
        run(line)
    assert not Source.objects.exists()
