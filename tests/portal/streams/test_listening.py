"""From a caster on loopback to the lookup."""

import time
from datetime import UTC, datetime

import numpy as np
import pytest
from django.db import OperationalError

from portal.ingest.datasets import station_observations
from portal.ingest.models import Dataset
from portal.products.points import load_table
from portal.streams import client as stream_client
from portal.streams import listener as listening
from portal.streams.models import Stream
from processing.formats.reading import read_all
from processing.formats.rinex_writer import write_observations
from processing.geometry.timescale import from_datetime, gps_to_utc_s, to_datetime
from processing.simulation import Background, Oval, Simulation, Slip
from processing.site import Site
from tests.support import rtcm
from tests.support.caster import Caster
from tests.support.harvesting import as_real
from tests.support.loading import load, make_network, run_jobs

SITE = Site.at("CHUR", 58.759, -94.089)
START = datetime(2024, 5, 11, 5, 45, tzinfo=UTC)
START_S = from_datetime(START)


class Rig:
    """A listener, stepped in the test's own thread, and the caster of its one stream."""

    def __init__(self, network, caster, clock):
        self.caster, self._clock, self.listener = caster, clock, listening.Listener()
        self.stream = Stream(network=network, url=caster.url, station="chur", enabled=True)
        self.stream.by_administrator = True
        self.stream.set_login("user", "s3cret")
        self.stream.full_clean()
        self.stream.save()

    def set_time(self, time_gps_s):
        self._clock.time = to_datetime(gps_to_utc_s(time_gps_s))

    def until(self, condition):
        deadline_s = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline_s
            self.listener.step(0.02)
            self.stream.refresh_from_db()

    def pieces(self):
        return self.stream.network.files.filter(station_hint="CHUR").count()


@pytest.fixture
def rig(network, clock, monkeypatch):
    monkeypatch.setattr(listening, "SYNC_S", 0)
    monkeypatch.setattr(stream_client, "_FIRST_WAIT_S", 0.01)
    monkeypatch.setattr(stream_client, "_READ_WAIT_S", 0.05)
    with Caster() as caster:
        rig = Rig(network, caster, clock)
        rig.set_time(START_S)
        yield rig
        rig.listener.close()


def test_a_windows_rteci_reaches_the_lookup_and_equals_that_of_a_file(rig, network, client):
    end_s = START_S + 1200
    clean = Simulation([SITE], (Background(), Oval()), systems="G", interval_s=5)
    truth = clean.truth(SITE, START_S, START_S + 5)
    highest = str(truth.satellite[truth.elevation_deg.argmax()])
    # Between two pieces, where only the lock time shows it.
    slip = Slip("CHUR", highest, START_S + 600, (1, 1), flagged=True)
    simulation = Simulation([SITE], clean.effects, systems="G", interval_s=5, slips=[slip])
    observations = simulation.observations(SITE, START_S, end_s + 1)
    messages = [message for _, message in rtcm.epoch_messages(observations)]

    def look_up():
        run_jobs("ingest.", "products.", "lookup.")
        return client.get("/api/v1/lookup/", {"lat": 58.76, "lon": -94.09}).json()

    rig.set_time(end_s + 1)
    rig.caster.send(
        rtcm.opening_messages(simulation, SITE, START_S, end_s) + b"".join(messages[:100])
    )
    rig.caster.hang_up()
    rig.caster.send(b"\xd3\x00noise" + b"".join(messages[90:-1]))
    rig.until(lambda: rig.pieces() == 3 and rig.stream.state == "streaming")
    assert len(rig.caster.requests) == 2
    assert look_up()["data_age_s"] == 301

    rig.set_time(end_s + 1.01)  # builds are told apart by their time
    rig.caster.send(messages[-1])
    rig.until(lambda: rig.pieces() == 4)
    reply = look_up()
    assert reply["data_age_s"] == 1
    assert reply["level"] in ("moderate", "high")
    assert Dataset.objects.filter(kind="navigation").count() == 1

    files = make_network("files")
    name, navigation = next(iter(simulation.files(START_S, end_s)))
    named = (name, as_real(navigation)), ("chur.rnx", as_real(write_observations(observations)))
    load(files, *named, run=False)
    run_jobs("ingest.", "products.update_station", "products.apply_orbits")
    streamed, filed = (load_table(each, START, to_datetime(end_s)) for each in (network, files))
    assert len(filed.satellite) > 25
    for column in ("time_gps_s", "satellite", "samples"):
        np.testing.assert_array_equal(getattr(streamed, column), getattr(filed, column))
    # MSM4 rounds phases to 0.6 mm.
    np.testing.assert_allclose(streamed.rteci_tecu_s, filed.rteci_tecu_s, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "day"), [("GMSD7_20121014.rtcm3", "2012-10-14"), ("testglo.rtcm3", "2009-12-18")]
)
def test_a_real_receivers_stream_gives_the_phases_of_its_log(rig, network, real_data, name, day):
    log = real_data / "receivers" / name
    near_s = from_datetime(datetime.fromisoformat(day))
    whole, *_ = read_all(log, time_hint_gps_s=near_s)
    first_s, last_s = whole.span_gps_s()
    rig.set_time(last_s)
    rig.caster.send(log.read_bytes())
    rig.caster.hang_up()
    rig.until(lambda: len(rig.caster.requests) == 2)
    rig.listener.close()
    run_jobs("ingest.")

    station = network.stations.get()
    streamed = station_observations(station, to_datetime(first_s), to_datetime(last_s + 1))
    assert rig.pieces() == last_s // 300 - first_s // 300 + 1
    assert streamed.systems.keys() == whole.systems.keys() - {"S"} >= {"G", "R"}
    for system, records in streamed.systems.items():
        expected = whole.systems[system]
        is_sample = np.isin(whole.time_gps_s[expected.epoch], streamed.time_gps_s)
        assert is_sample.sum() > 20 or system == "J"
        for code in (code for code in records.values if code.startswith("L")):
            np.testing.assert_allclose(
                records.values[code], expected.values[code][is_sample], atol=0.01, rtol=0
            )


def test_trouble_is_named_and_edits_take_effect(rig, monkeypatch):
    rig.stream.note(password="wr0ng")
    rig.until(lambda: rig.stream.state == "failing")
    assert rig.stream.last_error == "127.0.0.1: the login was refused"

    rig.stream.note(password="s3cret", version=1)
    rig.until(lambda: "HTTP/1.0" in rig.caster.requests[-1])
    satellites = {1: [(2.2e7, 2.2e7, 60)] * 2}
    rig.caster.send(rtcm.msm4(START_S - 7200, satellites))
    rig.until(lambda: "120 min behind this server's clock" in rig.stream.last_error)

    rig.caster.send(rtcm.msm4(START_S, satellites))
    rig.until(lambda: rig.stream.state == "streaming")

    # It falls silent: the link is renewed, and the clock closes the window.
    monkeypatch.setattr(stream_client, "SILENCE_S", 0.2)
    asked = len(rig.caster.requests)
    rig.until(lambda: "sent nothing" in rig.stream.last_error and len(rig.caster.requests) > asked)
    assert rig.pieces() == 0
    rig.set_time(START_S + 306)
    rig.until(lambda: rig.pieces() == 1)


def test_a_piece_outlasts_a_lost_database(rig, monkeypatch):
    receive, errors = listening.receive, [OperationalError("gone")] * 3

    def unsteady(*arguments, **options):
        if errors:
            raise errors.pop()
        return receive(*arguments, **options)

    monkeypatch.setattr(listening, "receive", unsteady)
    monkeypatch.setattr(listening.connection, "close", lambda: None)  # it holds the test's rows
    satellites = {1: [(2.2e7, 2.2e7, 60)] * 2}
    rig.caster.send(rtcm.msm4(START_S - 1, satellites) + rtcm.msm4(START_S, satellites))
    rig.until(lambda: rig.pieces() == 1)
    assert errors == []


def test_a_manager_edits_streams_under_the_rules_of_sources(client, manager):
    client.force_login(manager)
    body = {"network": "north", "username": "surveyor7", "password": "s3cret"}
    for url, words in (
        ("ntrip://127.0.0.1:1/BASE", "not a public address"),
        ("ntrip://caster.example", "Name the mount point"),
        ("ntrip://[caster/BASE", "not a valid URL"),
        ("", "must start with"),
    ):
        assert words in client.post("/api/v1/streams/", body | {"url": url}).text
        assert words in client.post("/manage/north/streams/new/", {"url": url, "version": 2}).text

    reply = client.post("/api/v1/streams/", body | {"url": "ntrip://caster.example/BAKE00CAN0"})
    stream = reply.json()
    assert (stream["station"], stream["state"], stream["has_login"]) == ("BAKE", "disabled", True)
    page = f"/manage/north/streams/{stream['id']}/"
    moved = client.post(page, {"url": "ntrip://other.example/BASE", "version": 2})
    assert "not sent to another server" in moved.text
    for shown in (reply, moved, client.get(page), client.get("/manage/north/streams/")):
        assert "s3cret" not in shown.text
        assert "surveyor7" not in shown.text

    client.post(f"{page}action/", {"action": "enable"})
    assert Stream.objects.get().enabled
    assert not Stream.objects.get().network.sources.exists()
    manager.networks.set([make_network("south")])
    assert client.get(page).status_code == client.post(f"{page}action/").status_code == 403
    assert client.get(f"/api/v1/streams/{stream['id']}/").status_code == 404
