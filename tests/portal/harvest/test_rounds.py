"""The harvester left alone: rounds of its jobs, on a clock that the tests move."""

import gzip
import json
import os
import threading
from datetime import UTC, datetime, timedelta

import pytest
from django.db import connection
from hypothesis import given
from hypothesis import strategies as st

from portal.core.models import Job, Queue
from portal.geomagnetic.history import kp_at, kp_forecast
from portal.harvest import hosts, tasks
from portal.harvest.archives.base import UnavailableError
from portal.harvest.models import Day, Source
from portal.harvest.presets import apply_preset, network_presets
from portal.harvest.support import add_support_sources
from portal.harvest.sweep import Sweep
from portal.ingest.models import DataFile, Dataset
from portal.products.models import Point
from processing.errors import InputError
from processing.geometry.timescale import from_datetime
from processing.simulation import Simulation
from processing.site import Site
from tests.support.archives import WebArchive, ftp_archive
from tests.support.harvesting import add_source, as_real
from tests.support.loading import load, make_network, run_jobs

pytestmark = pytest.mark.usefixtures("clock", "db")

HOURLY = "{doy}/{site}{doy}{hour_letter}.gz"
DAILY = "{doy}/{site}{doy}0.gz"
NOON = datetime(2024, 5, 11, 12, tzinfo=UTC)
BKG = "igs.bkg.bund.de/root_ftp/IGS"


@pytest.fixture
def server():
    with WebArchive() as server:
        yield server


def publish(server, *hours_back, text=""):
    """Files that are whole but hold no RINEX, for tests that do not have them read."""
    for hours in hours_back:
        start = NOON - timedelta(hours=hours)
        path = f"{start:%j}/bake{start:%j}{chr(97 + start.hour)}.gz"
        server.files[path] = gzip.compress(f"{server.url} {path} {text}".encode())


def hourly(network, server, **fields):
    return add_source(network, server.url, HOURLY, stations="BAKE", **fields)


def harvest(*also):
    tasks.start_round()
    tasks.start_newest_round()
    run_jobs("harvest.", *also)


def names(network):
    return sorted(network.files.values_list("name", flat=True))


def simulated_files(start, hours):
    simulation = Simulation([Site.at("BAKE", 64.318, -96.002, 5)], systems="G")
    files = simulation.files(from_datetime(start), from_datetime(start) + hours * 3600)
    return [as_real(data) for _, data in files]


def test_nothing_is_fetched_until_a_source_is_enabled(network, server, mirror):
    publish(server, 1)
    source = hourly(network, server, enabled=False)
    harvest()
    assert server.requests == mirror.requests == []

    source.switch(True)
    harvest()
    assert names(network) == ["bake132l.gz"]
    assert mirror.requests == []
    assert network.sources.count() == 1

    add_support_sources(network)
    harvest()
    assert any("BRDC" in path for path, _ in mirror.requests)


def test_the_next_source_fills_only_the_gaps(network, server):
    with WebArchive() as second:
        publish(server, 1, 3)
        publish(second, 1, 2, 3, 4)
        server.faults["132/bake132j.gz"] = ["cut"] * 9
        hourly(network, second, priority=2)
        first = hourly(network, server, priority=1)
        harvest()
    assert server.downloads == ["132/bake132l.gz"]
    assert sorted(second.downloads) == [f"132/bake132{letter}.gz" for letter in "ijk"]
    first.refresh_from_db()
    assert "cut off" in first.last_error
    assert not Day.objects.filter(troubled=True).exists()


@pytest.mark.parametrize(("missing", "daily_downloads"), [(None, 0), (20, 1)])
def test_a_daily_file_is_fetched_only_if_an_hour_is_missing(
    network, server, missing, daily_downloads
):
    publish(server, *(hours for hours in range(13, 37) if hours != missing))
    server.files["131/bake1310.gz"] = gzip.compress(b"the day")
    hourly(network, server)
    add_source(network, server.url, DAILY, stations="BAKE")
    harvest()
    assert server.downloads.count("131/bake1310.gz") == daily_downloads


@pytest.mark.parametrize("portal_is_down", [False, True])
def test_an_outage_of_days_leaves_no_gap_and_no_duplicate(network, server, clock, portal_is_down):
    publish(server, 1)
    source = hourly(network, server)
    harvest()
    server.fault = 503
    for _ in range(3):
        clock.advance(hours=48)
        if not portal_is_down:
            harvest()
    source.refresh_from_db()
    assert source.state == ("working" if portal_is_down else "failing")

    server.fault = None
    publish(server, *range(-143, 1))
    clock.advance(days=1)
    harvest()
    assert len(names(network)) == len(server.downloads) == len(server.files) == 145
    source.refresh_from_db()
    assert (source.state, source.last_success_at) == ("working", clock.time)


def test_retry_after_holds_for_the_whole_host(network, server, clock):
    publish(server, 1)
    other = make_network("other")
    for each in (network, other):
        hourly(each, server)
    server.fault = "busy"  # asks for 600 s
    harvest()
    server.fault = None
    clock.advance(seconds=590)
    harvest()
    assert len(server.requests) == 1

    clock.advance(seconds=20)
    harvest()
    assert names(network) == names(other) == ["bake132l.gz"]


@given(st.integers(0, 10**6), st.none() | st.floats(0, 86_400))
def test_back_off_grows_to_a_limit_and_never_undercuts_the_server(failures, asked_s):
    waits_s = [hosts.back_off_s(UnavailableError("", asked_s), n) for n in (failures, failures + 1)]
    assert max(asked_s or 0, 5) <= waits_s[0] <= waits_s[1] <= max(asked_s or 0, 900)


def test_one_file_that_always_fails_hides_no_other(network, server):
    publish(server, 3, 4, 5)
    server.faults["132/bake132j.gz"] = [500] * 9
    hourly(network, server)
    harvest()
    assert names(network) == ["bake132h.gz", "bake132i.gz"]
    assert Day.objects.get(date=NOON.date(), support=False).troubled


def test_a_host_gets_two_connections_and_history_only_one(network, server, monkeypatch):
    monkeypatch.setattr(hosts, "TURN_WAIT_S", 0)
    publish(server, 1)
    source = hourly(network, server)
    span = {"network": network, "start": NOON - timedelta(hours=1), "end": NOON, "support": False}
    holding, done = threading.Semaphore(0), threading.Event()

    def other_worker(urgent):
        with hosts.host_turn(source.host, urgent=urgent):
            holding.release()
            done.wait(60)
        connection.close()

    workers = [threading.Thread(target=other_worker, args=(urgent,)) for urgent in (False, True)]
    try:
        workers[0].start()
        holding.acquire()
        assert Sweep(**span).run().unfinished
        assert server.requests == []
        assert Sweep(**span, urgent=True).run().new_files == 1
        workers[1].start()
        holding.acquire()
        assert Sweep(**span, urgent=True, recheck_all=True).run().unfinished
    finally:
        done.set()
    for worker in workers:
        worker.join()
    assert not Sweep(**span, recheck_all=True).run().unfinished


def test_a_job_out_of_time_carries_on(network, server, monkeypatch):
    monkeypatch.setattr(tasks, "_BUDGET_S", 0)
    publish(server, *range(1, 20))
    hourly(network, server)
    harvest()
    assert len(server.downloads) == len(names(network)) == 19
    queues = Job.objects.filter(name="ingest.read_file").values_list("queue", flat=True)
    assert sorted(queues) == [Queue.LIVE] * 2 + [Queue.BULK] * 17


def test_a_republished_file_replaces_the_first_and_rechecks_die_away(network, server, clock):
    publish(server, 1)
    hourly(network, server)
    harvest()
    publish(server, 1, text="corrected")
    for hours in (1, 1, 1, 1, 4, 4, 4, 24, 24, 72):
        clock.advance(hours=hours)
        harvest()
    corrected, first = network.files.all()
    assert first.superseded_by == corrected
    assert len(server.downloads) == 2
    assert sum(path in server.files for path, _ in server.requests) <= 6
    assert Day.objects.get(date=NOON.date(), support=False).due_at is None


def test_an_unreadable_file_is_fetched_from_the_next_source(network, server):
    with WebArchive() as second:
        publish(server, 1)
        second.files["132/bake132l.gz"] = gzip.compress(
            simulated_files(NOON - timedelta(hours=1), 1)[1]
        )
        hourly(network, server)
        hourly(network, second)
        for _ in range(3):
            harvest("ingest.")
    assert len(server.downloads) == len(second.downloads) == 1
    assert Dataset.objects.get().station.code == "BAKE"


def test_quarter_hours_come_over_ftp_from_a_receiver_that_names_no_station(network, tmp_path):
    (tmp_path / "132").mkdir()
    for name in ("a-1130.gz", "b-1130.gz", "a-1145.gz", "a-1200.gz"):
        (tmp_path / "132" / name).write_bytes(gzip.compress(name.encode()))
    with ftp_archive(tmp_path) as url:
        add_source(network, url, "{doy}/*-{hour}{minute}.gz", username="user", password="s3cret")
        harvest()
    assert names(network) == ["a-1130.gz", "a-1145.gz", "b-1130.gz"]


def test_a_preset_goes_from_nothing_to_points_and_kp(mirror, clock):
    navigation, observations = simulated_files(NOON - timedelta(hours=1), 1)
    today = f"{BKG}/BRDC/2024/132/BRDC00WRD_S_20241320000_01D_MN.rnx.gz"
    forecast = [{"time_tag": "2024-05-11T15:00:00", "kp": 7.67, "observed": "predicted"}]
    mirror.files = {
        f"{BKG}/nrt/132/11/BAKE00CAN_R_20241321100_01H_30S_MO.rnx.gz": gzip.compress(observations),
        today: gzip.compress(navigation),
        "kp.gfz.de/app/json/": b'{"datetime": ["2024-05-11T09:00:00Z"], "Kp": [9.0], "meta": {}}',
        "services.swpc.noaa.gov/products/noaa-planetary-k-index-forecast.json": json.dumps(
            forecast
        ).encode(),
    }
    network = apply_preset("north-america")
    for support in (True, False):  # the days before are settled, which saves time
        earlier = [(NOON - timedelta(days=back)).date() for back in range(1, 8)]
        Day.objects.bulk_create(Day(network=network, support=support, date=d) for d in earlier)
    harvest("ingest.", "products.update_station", "products.apply_orbits")
    assert Point.objects.filter(station__code="BAKE").count() > 50
    assert kp_at(from_datetime(NOON) - 1) == 9
    assert kp_forecast(NOON, NOON + timedelta(days=1)) == [(NOON + timedelta(hours=3), 7.67)]
    assert not any("cddis" in path for path, _ in mirror.requests)
    assert network.sources.get(name="cddis-hourly").state == "needs login"

    # Today's navigation grows, and each version replaces the last.
    mirror.files[today] = gzip.compress(simulated_files(NOON - timedelta(hours=1), 4)[0])
    clock.advance(minutes=16)
    harvest("ingest.")
    assert mirror.downloads.count(today) == 2
    assert Dataset.objects.filter(kind="navigation").count() == 1

    # When it stops growing the next archive takes over, and the finished day's file comes last.
    noaa = "noaa-cors-pds.s3.amazonaws.com/rinex/2024/132/brdc1320.24n.gz"
    final = f"{BKG}/BRDC/2024/132/BRDC00IGS_R_20241320000_01D_MN.rnx.gz"
    mirror.files |= {path: gzip.compress(path.encode()) for path in (noaa, final)}
    for hours, expected in ((1, set()), (2, {noaa}), (10, {noaa, final})):
        clock.advance(hours=hours)
        Day.objects.exclude(support=True, date=NOON.date()).update(due_at=None)
        harvest()
        assert {noaa, final} & set(mirror.downloads) == expected


@pytest.mark.parametrize("name", network_presets())
def test_a_preset_applied_again_keeps_the_operators_changes(name):
    network = apply_preset(name)
    assert network.stations.count() >= 13
    assert set(network.sources.values_list("product", flat=True)) == set(Source.Product.values)
    for source in network.sources.all():
        source.full_clean()
    network.stations.first().delete()
    network.sources.update(enabled=False)
    count = network.stations.count()

    assert apply_preset(name) == network
    assert network.stations.count() == count
    assert not network.sources.filter(enabled=True).exists()
    with pytest.raises(InputError, match="north-america or northern-europe"):
        apply_preset("mars")


def test_old_observations_bring_their_days_navigation(network, mirror):
    navigation, observations = simulated_files(datetime(2020, 10, 29, 3, tzinfo=UTC), 1)
    path = f"{BKG}/BRDC/2020/303/BRDC00IGS_R_20203030000_01D_MN.rnx.gz"
    mirror.files[path] = gzip.compress(navigation)
    add_support_sources(network)
    (file,) = load(network, ("bake.rnx", observations), run=False)
    pipeline = "ingest.", "products.update_station", "products.apply_orbits"
    for status in (DataFile.Status.WAITING, DataFile.Status.DONE):
        harvest(*pipeline)
        file.refresh_from_db()
        assert file.status == status


def test_a_watched_folder_tells_a_grown_file_from_a_reused_name(network, tmp_path):
    def write(name, data, time_s):
        (tmp_path / name).write_bytes(data)
        os.utime(tmp_path / name, (time_s, time_s))

    source = add_source(network, tmp_path)
    for time_s, versions in enumerate([(b"a", b"b", b"c"), (b"a, more", b"other", b"fixed")]):
        for name, data in zip(("grows.ubx", "current.ubx", "bake132a.24o"), versions, strict=True):
            write(name, data, time_s)
        harvest()
        harvest()
    assert network.files.count() == 6
    replaced = network.files.exclude(superseded_by=None).values_list("name", flat=True)
    assert sorted(replaced) == ["bake132a.24o", "grows.ubx"]

    tmp_path.rename(tmp_path.with_suffix(".gone"))
    harvest()
    source.refresh_from_db()
    assert (source.state, source.fetches.count()) == ("failing", 3)
    assert "no such folder" in source.last_error
