"""How long after a window's end its alerts have left, on a whole portal in real time.

Simulated stations all over the earth send GPS at 1 Hz through a caster on loopback, after three
quarters of an hour of history. All satellites slip where that history ends, so the watch that is
put at each station as the window ends alerts: the worst case for the mail.
"""

import socket
import threading
import time
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial

import click

from benchmarks.measure import report
from benchmarks.network import SPINE, unfinished_warning_work, watch_each
from benchmarks.serving import cpu_so_far_s, served_portal, wait_for_jobs
from processing.combine import merge_observations
from processing.geometry.timescale import GPS_EPOCH, to_datetime, utc_to_gps_s
from processing.indices.table import WINDOW_S
from processing.simulation import scattered_sites, storm
from processing.site import Site
from tests.support import rtcm
from tests.support.portal import Portal

_HISTORY_S = 9 * WINDOW_S  # at 30 s, and sent at once
_PREPARING_S_PER_STREAM = 0.7
_GIVE_UP_S = 240

_Epochs = deque[tuple[float, bytes]]


def _now_gps_s() -> float:
    return float(utc_to_gps_s(time.time() - GPS_EPOCH.timestamp()))


def _epochs(end_gps_s: float, site: Site) -> _Epochs:
    simulation, start_gps_s = replace(storm([site]), systems="G"), end_gps_s - WINDOW_S
    history = simulation.observations(site, start_gps_s - _HISTORY_S, start_gps_s)
    window = replace(simulation, interval_s=1).observations(site, start_gps_s, end_gps_s + 30)
    opening = rtcm.opening_messages(simulation, site, start_gps_s - _HISTORY_S, end_gps_s)
    return deque([(0.0, opening), *rtcm.epoch_messages(merge_observations([history, window]))])


def _cast(listening: socket.socket, unsent: dict[str, _Epochs]) -> None:
    """One thread for all mount points, so that the caster takes little from the portal."""
    clients = {}
    while len(clients) < len(unsent):
        client, _ = listening.accept()
        clients[client.recv(4096).split()[1].decode().lstrip("/")] = client
        client.sendall(b"ICY 200 OK\r\n")
    while any(unsent.values()):
        now_gps_s = _now_gps_s()
        for code, epochs in unsent.items():
            due = []
            while epochs and epochs[0][0] <= now_gps_s:
                due.append(epochs.popleft()[1])
            with suppress(OSError):  # the portal has been stopped
                clients[code].sendall(b"".join(due))
        time.sleep(1 - _now_gps_s() % 1)


def _add_streams(sites: list[Site], port: int) -> None:
    from portal.stations.models import Network
    from portal.streams.models import Stream

    network = Network.objects.create(slug="live", name="Live")
    for site in sites:
        url = f"ntrip://127.0.0.1:{port}/{site.code}"
        Stream.objects.create(
            network=network, name=site.code, url=url, station=site.code, enabled=True, trusted=True
        )


def _measure(portal: Portal, sites: list[Site], end_gps_s: float) -> None:
    from alerts.accounts.models import OutboxMail
    from portal.products.models import Product, StationHour

    def stations_up_to(time_gps_s: float) -> int:
        return StationHour.objects.filter(data_end=to_datetime(time_gps_s)).count()

    last_gps_s = end_gps_s - WINDOW_S
    portal.wait_for(lambda: stations_up_to(last_gps_s) == len(sites), 900, "the history")
    wait_for_jobs(portal, *SPINE)
    assert _now_gps_s() < end_gps_s - 10, "this machine was too slow to load the history in time"
    time.sleep(end_gps_s - 3 - _now_gps_s())
    watch_each(sites)
    time.sleep(max(end_gps_s - _now_gps_s(), 0))
    cpu_before_s, mapped_s = cpu_so_far_s(portal), []
    rolling = Product.objects.filter(rolling=True, data_end=to_datetime(end_gps_s))

    def done() -> bool:
        if not mapped_s and rolling.exists():
            mapped_s.append(_now_gps_s() - end_gps_s)
        return stations_up_to(end_gps_s) == len(sites) and not unfinished_warning_work(live=True)

    portal.wait_for(done, _GIVE_UP_S, "the window")
    report("window's end to the last mail", _now_gps_s() - end_gps_s, "s", at_most=20)
    report("  to the first map that holds the window", mapped_s[0], "s")
    report("  CPU of the whole portal meanwhile", cpu_so_far_s(portal) - cpu_before_s, "s")
    report("  stations on the live map", rolling.get().stations, "", at_least=len(sites))
    report("  mails in the outbox", OutboxMail.objects.count(), "", at_least=1)


@click.command(help=__doc__)
@click.option("--streams", type=click.IntRange(3, 500), default=200)
def main(streams: int) -> None:
    sites = list(scattered_sites(streams))
    ready_gps_s = _now_gps_s() + 45 + streams * _PREPARING_S_PER_STREAM
    end_gps_s = (ready_gps_s // WINDOW_S + 1) * WINDOW_S
    with ProcessPoolExecutor() as processes:
        made = processes.map(partial(_epochs, end_gps_s), sites)
        unsent = {site.code: epochs for site, epochs in zip(sites, made, strict=True)}
    with socket.create_server(("127.0.0.1", 0), backlog=streams) as caster:
        threading.Thread(target=_cast, args=(caster, unsent), daemon=True).start()
        with served_portal() as portal:
            _add_streams(sites, caster.getsockname()[1])
            _measure(portal, sites, end_gps_s)


if __name__ == "__main__":
    main()
