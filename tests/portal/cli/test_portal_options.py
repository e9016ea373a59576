"""What each option of the portal's commands does, on the test's database and with no servers."""

import json
import os
import socket
from types import SimpleNamespace
from zipfile import is_zipfile

import pytest
from gunicorn.app.base import BaseApplication

from portal import environment, startup
from portal.core.models import Job, Queue
from portal.harvest.models import Source
from portal.ingest.models import DataFile, Dataset
from portal.services import loading, roles, session, supervisor
from portal.stations.models import Network
from processing.geometry.timescale import HOUR_S, from_datetime
from tests.support import rtcm
from tests.support.archives import WebArchive
from tests.support.loading import load, make_network
from tests.support.options import Runner, of
from tests.support.portal import free_port
from tests.support.storms import START, as_if_real, small_storm, storm_files

START_GPS_S = from_datetime(START)
SKY = small_storm(["CHUR"])
SOURCES = "sources list, sources check, sources enable, sources disable, sources remove"


@pytest.fixture
def run(request, monkeypatch):
    """As one of a running portal's roles, which finds its services up."""
    monkeypatch.setattr(os, "environ", {**os.environ, session.SUPERVISED_VARIABLE: "1"})
    monkeypatch.setattr(session.Session, "workers_running", True)
    yield (runner := Runner(*request.param))
    assert not runner.unused


class ServicesWantedError(Exception):
    pass


@pytest.fixture
def starting(run, monkeypatch):
    """Runs the command on its own, up to where it would start a database."""

    def stop():
        raise ServicesWantedError

    def starting(*arguments):
        with pytest.raises(ServicesWantedError):
            run(*arguments)

    del os.environ[session.SUPERVISED_VARIABLE]
    for module in (session, supervisor):
        monkeypatch.setattr(module, "backing_services", stop)
    return starting


@of(
    "demo, serve, web, worker, beat, streams, manage, import, harvest, rekey, reprocess, "
    f"networks list, networks set, sources add, sources add-support, {SOURCES}",
    "--data-dir",
)
def test_the_data_folder_is_the_one_named(run, starting, tmp_path):
    needed = {
        **dict.fromkeys(("demo", "serve", "web"), ("--port", free_port())),
        **dict.fromkeys(("sources enable", "sources disable", "sources remove"), ("own",)),
        "manage": ["check"],
        "import": [__file__],
        "harvest": ["--from", "2020-01-01"],
        "networks set": ["own", "--default"],
        "sources add": [tmp_path],
    }
    starting("--data-dir", tmp_path / "own", *needed.get(run.command, ()))
    expected = tmp_path / ("own/demo-storm" if run.command == "demo" else "own")
    assert environment.data_dir() == expected
    assert (expected / "run").is_dir()


@of("demo, serve, web", "--host", "--port")
def test_the_site_is_where_the_server_listens(run, starting, tmp_path):
    os.environ.pop("IONOWATCH_SITE_URL", None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        arguments = "--data-dir", tmp_path, "--host", "localhost", "--port", port
        assert f"cannot listen on localhost:{port}" in run.attempt(*arguments)[2]
    starting(*arguments)
    assert os.environ["IONOWATCH_SITE_URL"] == f"http://localhost:{port}/"


@of("web", "--processes")
def test_the_web_server_has_that_many_processes(run, monkeypatch):
    counts = []
    monkeypatch.setattr(BaseApplication, "run", lambda server: counts.append(server.cfg.workers))
    monkeypatch.setattr(roles.gc, "freeze", lambda: None)
    run("--processes", 11, "--port", free_port())
    assert counts == [11]


@of("worker", "--queues", "--concurrency")
def test_a_worker_takes_its_queues_and_processes(run, monkeypatch):
    given = []
    monkeypatch.setattr(roles, "_run_celery", lambda *arguments: given.extend(arguments))
    run("--queues", "live, default", "--concurrency", 11)
    assert {"--queues=live,default", "--concurrency=11"} < set(given)


@pytest.fixture
def loads(db, run, monkeypatch):
    """In place of a whole portal, only its loading of the first data runs."""

    def run_portal(plan):
        loading.load(*supervisor._Supervisor(plan)._loader.command[4:])

    monkeypatch.setattr(f"portal.cli.commands.{run.command}.run_portal", run_portal)


@of("serve", "--preset")
def test_a_preset_sets_its_network_up(run, loads):
    run("--preset", "northern-europe")
    network = Network.objects.get(slug="northern-europe")
    assert network.stations.exists()
    assert network.sources.filter(enabled=True).exists()


@pytest.fixture
def replay(run, loads, tmp_path, monkeypatch):
    """Gives the pieces as they would arrive. `replay.pauses_s` are the waits between steps."""

    def replay(*arguments):
        run(tmp_path, "--replay", *arguments)
        return played.pop()

    def play(_network, _recording, arrivals, _settle):
        played.append(arrivals)
        return [START] * 2

    played, replay.pauses_s = [], []
    orbits, stations = storm_files()
    for name, content in (*orbits, *stations):
        (tmp_path / name).write_bytes(content)
    monkeypatch.setattr(startup.replay, "play", play)
    time = SimpleNamespace(sleep=replay.pauses_s.append, monotonic=lambda: 0)
    monkeypatch.setattr(startup, "time", time)
    return replay


@of("demo", "--replay", "--speed", "--feed", "--start")
def test_a_replay_has_its_pace_its_feed_and_its_start(replay):
    pieces = replay("--speed", 60, "--feed", "streams", "--start", "2024-03-10T00:30")
    assert replay.pauses_s[-1] == 5  # for five minutes
    assert min(each.start_gps_s for each in pieces) == START_GPS_S + 1.5 * HOUR_S
    assert [each.end_gps_s - each.start_gps_s for each in pieces] == [300] * 12


@of("demo", "--delay", "--seed", "--gaps", "--repeats", "--reordering")
def test_a_replay_has_its_mishaps(replay):
    def late_s(*arguments):
        return [each.time_gps_s - each.end_gps_s for each in replay("--delay", 2, *arguments)]

    assert 2 < max(late_s()) <= 120
    assert late_s("--seed", 1) == late_s("--seed", 1) != late_s("--seed", 2)
    assert min(late_s("--gaps", 1)) > 120
    assert len(late_s("--repeats", 1)) == 8
    assert min(late_s("--reordering", 1)) > HOUR_S


@pytest.fixture
def folder(db, tmp_path):
    """Ten minutes of one station, without the simulator's mark."""
    (folder := tmp_path / "files").mkdir()
    for name, content in as_if_real(SKY.files(START_GPS_S, START_GPS_S + 600)):
        (folder / name).write_bytes(content)
    return folder


@of("import", "--network", "--station")
def test_an_import_names_its_network_and_station(run, folder):
    assert "far-north: 2 done" in run(folder, "--network", "Far North", "--station", "own1")
    assert Network.objects.get(name="Far North").stations.get().code == "OWN1"


@of("import", "--no-wait", "--backfill")
def test_an_import_can_leave_the_reading_for_last(run, folder):
    assert "2 queued" in run(folder, "--no-wait", "--backfill")
    reading = Job.objects.filter(name__startswith="ingest.read")
    assert set(reading.values_list("queue", flat=True)) == {Queue.BULK}


@of("import", "--simulated")
def test_simulated_files_need_a_simulated_network(run, db, tmp_path):
    (name, content), _ = SKY.files(START_GPS_S, START_GPS_S + 60)
    (tmp_path / name).write_bytes(content)
    assert "cannot go into a real network" in run.attempt(tmp_path / name)[2]
    run(tmp_path / name, "--simulated")
    assert DataFile.objects.get(status="done").network.simulated


@of("import", "--time")
def test_a_log_without_dates_is_placed_by_the_time_given(run, db, tmp_path):
    data = SKY.observations("CHUR", START_GPS_S, START_GPS_S + 300)
    messages = [rtcm.position_message(data.site.xyz_m), *dict(rtcm.epoch_messages(data)).values()]
    (tmp_path / "log").write_bytes(b"".join(messages))
    run(tmp_path / "log", "--station", "CHUR", "--time", "2024-03-08")
    assert Dataset.objects.get().start == START


@of("networks set", "--default", "--no-default", "--moderate", "--high")
def test_a_network_is_changed(run, db):
    network = make_network("north")
    run("north", "--default", "--moderate", 0.004, "--high", 0.02)
    network.refresh_from_db()
    assert (network.is_default, network.moderate_tecu_s, network.high_tecu_s) == (True, 0.004, 0.02)
    assert run.attempt("north", "--high", 0.001)[0] == 1
    run("north", "--no-default")
    network.refresh_from_db()
    assert (network.is_default, network.high_tecu_s) == (False, 0.02)


@of("reprocess", "--network", "--check", "--from-files")
def test_reprocessing_reads_one_networks_files_again_only_if_asked(run, folder):
    reading = Job.objects.filter(name__startswith="ingest.read")
    for slug in ("north", "south"):
        load(make_network(slug), next(folder.glob("BRDC*")), run=False)
    Job.objects.all().delete()
    DataFile.objects.update(status="done", method_version=0)
    status, said, _ = run.attempt("--check", "--network", "north")
    assert (status, said) == (1, "north: made by earlier methods: 1 files\n")
    assert not Job.objects.exists()
    run("--network", "north")
    assert (Job.objects.exists(), reading.count()) == (True, 0)
    run("--network", "north", "--from-files")
    assert reading.count() == 1


@of("backup", "--replace")
def test_a_backup_overwrites_a_file_only_if_told_to(run, db, tmp_path, monkeypatch):
    monkeypatch.setattr(environment, "uses_private_database", lambda: False)
    monkeypatch.setattr("portal.operations.backups._fill", lambda _archive: 0)
    (file := tmp_path / "all.zip").write_text("older")
    assert "add --replace" in run.attempt(file)[2]
    assert file.read_text() == "older"
    run(file, "--replace")
    assert is_zipfile(file)


@pytest.fixture
def archive():
    with WebArchive() as server:
        yield server


@of(
    "sources add",
    *("--network", "--name", "--template", "--product", "--listing", "--stations", "--priority"),
    *("--growing", "--login-url", "--username", "--enable"),
)
def test_a_source_is_stored_as_it_was_described(run, db, archive):
    described = {
        "name": "own",
        "template": "{year}/brdc{doy}0.{yy}n",
        "product": "navigation",
        "listing": "none",
        "stations": "BAKE",
        "priority": 7,
        "login_url": f"{archive.url}/login/",
        "username": "reader",
    }
    words = [w for name, value in described.items() for w in (f"--{name.replace('_', '-')}", value)]
    run(archive.url, *words, "--growing", "--enable", "--network", "Far North", input="s3cret\n")
    source = Source.objects.get(network__name="Far North", growing=True, enabled=True)
    assert {name: getattr(source, name) for name in described} == described


@pytest.fixture
def twins(db, run, archive):
    """Two networks, each with an enabled source named `own`."""
    for name in ("north", "south"):
        where = f"{archive.url}/{name}/", "--template", "{year}/{site}{doy}0.{yy}o"
        Runner("sources add", ())(
            *where, "--name", "own", "--stations", "BAKE", "--network", name, "--enable"
        )


@of("sources enable, sources disable, sources remove", "--network")
def test_only_the_networks_own_source_is_changed(run, twins):
    was_enabled = run.command != "sources enable"
    Source.objects.update(enabled=was_enabled)
    run("own", "--network", "south")
    assert Source.objects.get(enabled=was_enabled).network.slug == "north"


@of("sources list, sources check", "--network", "--json")
def test_only_the_networks_own_sources_are_told_of(run, twins):
    (row,) = json.loads(run.attempt("--network", "south", "--json")[1])
    assert (row["network"], row["name"]) == ("south", "own")


@of("sources add-support", "--network")
def test_support_is_added_to_the_network_named(run, twins):
    assert "choose one with --network" in run.attempt()[2]
    run("--network", "south")
    assert {each.network.slug for each in Source.objects.exclude(preset="")} == {"south"}


@of("harvest", "--network", "--patience")
def test_one_networks_failing_source_is_tried_for_so_long(run, twins, archive, monkeypatch):
    waits_s = []
    time = SimpleNamespace(sleep=waits_s.append, monotonic=lambda: sum(waits_s))
    monkeypatch.setattr("portal.harvest.backfill.time", time)
    archive.fault, day = 503, ("--from", "2020-10-29", "--to", "2020-10-29")
    assert run.attempt(*day, "--network", "south", "--patience", 0)[:2] == (
        1,
        "south: 0 new files\n",
    )
    assert waits_s == []
    run.attempt(*day, "--network", "south", "--patience", 600)
    assert 60 < sum(waits_s) <= 600
