"""Streams that deliver bytes, and what their managers learn when no values come of them."""

import socket
import threading
from datetime import UTC, datetime

import pytest
from pynmeagps import NMEAReader

from portal.core.keepalive import keep_alive
from portal.harvest.telling import report_unusable
from portal.ingest.models import DataFile
from portal.products.points import load_table
from portal.streams import client as stream_client
from portal.streams.framing import Framer
from portal.streams.ntrip import Connection, Mount, gga
from portal.streams.pieces import Cutter
from processing.geometry.timescale import to_datetime
from processing.simulation import Simulation
from tests.portal.streams.test_listening import SITE, START, START_S, rig  # noqa: F401
from tests.support import rtcm, ublox
from tests.support.loading import run_jobs

SIMULATION = Simulation([SITE], systems="G")
STATION = SIMULATION.observations(SITE, START_S, START_S + 1200)
MSM = dict(rtcm.epoch_messages(STATION))
ORBITS = b"".join(rtcm.ephemeris_messages(SIMULATION.navigation(START_S, START_S + 1200)))
POSITION = rtcm.position_message(SITE.xyz_m)


def play(rig, message, first_s=0, last_s=540):  # noqa: F811
    """Sends what `message` gives for every 30 s, with the clock and the workers in step."""
    for time_s in range(int(START_S) + first_s, int(START_S) + last_s + 1, 30):
        rig.set_time(time_s)
        rig.caster.send(message(time_s))
        rig.until(
            lambda at=time_s: any(
                each.health.heard_gps_s == at for each in rig.listener._followed.values()
            )
        )
        rig.listener.step(0)
        if DataFile.objects.filter(status="queued").exists():
            run_jobs("ingest.", "products.update_station", "products.apply_orbits")
    rig.listener.step(0)
    rig.stream.refresh_from_db()


def msm3(time_s):
    return rtcm.frame((1073, 12), (1, 12), (time_s % 604_800 * 1000, 30), (0, 115))


def single_frequency(time_s):
    return ublox.rawx(time_s, [(0, 1, 0, 2.2e7, 1e8, 64_500, 7)])


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (msm3, "(1073) lack whole ranges"),
        (lambda _: b"$GPGGA,,,,,,0,,,,,,,,*66\r\n", "neither RTCM 3 nor"),
        (lambda _: POSITION, "holds no observations"),
        (single_frequency, "single-frequency"),
        (lambda time_s: POSITION + MSM[time_s], "no source of orbits"),
        (lambda time_s: POSITION + ORBITS + MSM[time_s - time_s % 300], "five-minute window"),
    ],
)
def test_the_manager_learns_the_cause_within_ten_minutes(
    rig,  # noqa: F811
    manager,
    client,
    mailoutbox,
    message,
    cause,
):
    manager.email = "manager@example.org"
    manager.save()
    play(rig, message)
    assert rig.stream.state == "unusable"
    assert cause in rig.stream.unusable_cause
    report_unusable()
    assert [cause in mail.body for mail in mailoutbox] == [True]
    client.force_login(manager)
    assert cause in client.get("/manage/north/streams/").text


def test_a_stream_of_ephemerides_is_healthy(rig):  # noqa: F811
    play(rig, lambda _: ORBITS[:67], last_s=600)
    assert rig.stream.state == "streaming"


def test_a_ublox_stream_gives_values_and_ends_the_complaint(rig, network):  # noqa: F811
    play(rig, msm3, last_s=150)
    assert rig.stream.state == "unusable"
    raw, place = dict(ublox.epoch_messages(STATION)), ublox.position_message(*SITE.geodetic[:2])
    rig.caster.send(ORBITS)
    play(rig, lambda time_s: place + raw[time_s], 300, 1170)
    assert rig.stream.state == "streaming"
    assert network.stations.get().position.y == pytest.approx(58.759)
    assert len(load_table(network, START, to_datetime(START_S + 1200))) > 10


def test_a_ublox_stream_keeps_its_orbits_in_few_pieces():
    subframe = ublox.frame(b"\x02\x13", bytes([0, 1, 0, 0, 10, 0, 2, 0]) + bytes(40))
    ionosphere, cutter = ublox.ionosphere_message(1, range(8)), Cutter()
    pieces = [cutter.add(ionosphere, START_S)]
    for time_s in range(int(START_S), int(START_S) + 1801, 30):
        data = b"\xb5\x62\x01" + single_frequency(time_s) + subframe + bytes(8000)
        pieces += [cutter.add(frame, time_s) for frame in Framer().feed(data)]
    held = [(subframe in piece.data, ionosphere in piece.data) for piece in pieces if piece]
    assert held == [(kept, kept) for kept in (True, False, False, False, True, False)]


def test_a_caster_that_waits_for_a_position_gets_the_stations(rig, network, monkeypatch):  # noqa: F811
    monkeypatch.setattr(stream_client, "POSITION_AFTER_S", 0.05)
    network.stations.create(code="CHUR", position="SRID=4326;POINT(-94.089 58.759)")
    rig.caster.needs_position = True
    play(rig, lambda time_s: POSITION + MSM[time_s], last_s=0)
    told = NMEAReader.parse(rig.caster.positions[0])
    assert (told.lat, told.lon, rig.stream.state) == (58.759, -94.089, "streaming")


def test_a_virtual_station_is_refused(rig):  # noqa: F811
    rig.stream.note(lat_deg=58.0, lon_deg=266.0)
    rig.caster.needs_position = True
    virtual = rtcm.frame((1005, 12), (1, 12), (0, 6), (9, 4), (0, 118))
    play(rig, lambda time_s: MSM[time_s] + virtual, last_s=330)
    assert "Ntrip-GGA: $GPGGA," in rig.caster.requests[0]
    assert NMEAReader.parse(rig.caster.positions[0]).lon == -94
    assert "virtual station" in rig.stream.unusable_cause
    assert rig.pieces() == 0


@pytest.mark.parametrize("place", [(-33.99999999999, 7.5), (0.001, -179.25)])
def test_gga_is_what_a_parser_reads(place):
    told = NMEAReader.parse(gga((*place, 12.0), datetime(2024, 5, 11, 1, 2, 3, tzinfo=UTC)))
    assert (told.lat, told.lon, told.alt) == pytest.approx((*place, 12), abs=1e-6)


def test_a_receivers_own_port_is_read(client, manager):
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with server.accept()[0] as link:
                link.sendall(POSITION)

        threading.Thread(target=serve, daemon=True).start()
        url = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        with Connection(Mount(url=url, allow_private=True)) as connection:
            assert connection.read(30) == POSITION
    client.force_login(manager)
    for body, words in (
        ({"url": url}, "not a public address"),
        ({"url": "tcp://roof.example"}, "Name the port"),
        ({"url": "tcp://roof.example:5015"}, "code of the receiver"),
        ({"url": "ntrip://caster.example/A", "lat_deg": 50}, "both the latitude"),
        ({"url": "ntrip://caster.example/A", "lat_deg": 91, "lon_deg": 0}, "90"),
        ({"url": "tcp://roof.example:5015", "station": "roof"}, '"name":"ROOF"'),
    ):
        assert words in client.post("/api/v1/streams/", {"network": "north", **body}).text


@pytest.mark.skipif(not hasattr(socket, "TCP_USER_TIMEOUT"), reason="Linux only")
def test_both_ends_of_a_database_connection_are_kept_alive(db):
    from django.db import connection

    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        socket.create_connection(server.getsockname()) as link,
    ):

        class OverTcp:  # the tests' server has only a local socket
            fileno, execute = link.fileno, connection.cursor().execute

        keep_alive(OverTcp)
        assert link.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert link.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == 60_000
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM pg_settings WHERE name ~ '^tcp_' AND source='session'")
        assert cursor.fetchone() == (4,)
