"""A network's fresh hour through a running portal: from upload to map, boundaries and alerts.

The hour before is loaded first. By default its TEC, RTK and skill jobs are left unfinished, so the
fresh hour has to get past them. Each size has a portal of its own.
"""

import os
import shutil
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from multiprocessing import get_context
from pathlib import Path

import click

from benchmarks.crowd import Served, measure_lookups
from benchmarks.measure import report
from benchmarks.serving import (
    File,
    archive_files,
    cpu_so_far_s,
    memory_mb,
    served_portal,
    wait_for_jobs,
)
from processing.simulation import scattered_sites
from processing.site import Site
from tests.support.portal import Portal, upload

_HOUR = timedelta(hours=1)
_SENDERS = 2
_MEMORY_EVERY_S = 4  # looking is not cheap
_WATCHES_PER_USER = 10
STAYING = "The portal stays."
SPINE = ("ingest.", "products.", "lookup.", "watches.")


@dataclass(frozen=True)
class Cost:
    elapsed_s: float
    cpu_s: float
    memory_mb: float


def _send(portal: Portal, token: str, files: list[File], spread_s: float = 0) -> None:
    started_s = time.monotonic()

    def send(number: int) -> None:
        time.sleep(max(started_s + spread_s * number / len(files) - time.monotonic(), 0))
        upload(portal.url, token, *files[number]).raise_for_status()

    with ThreadPoolExecutor(_SENDERS) as senders:
        list(senders.map(send, range(len(files))))


def watch_each(sites: list[Site]) -> None:
    from django.contrib.auth.models import User

    from alerts.accounts.models import ConfirmedAddress
    from alerts.watches.models import Watch

    for number, site in enumerate(sites):
        if number % _WATCHES_PER_USER == 0:
            user = User.objects.create(username=f"user{number}", email=f"{number}@example.org")
            ConfirmedAddress.objects.create(user=user, address=user.email)
        lat_deg, lon_deg, _ = site.geodetic
        # In bulk, since saving one would have it evaluated on the hour before.
        [watch] = Watch.objects.bulk_create(
            [Watch(user=user, name=site.code, lat=lat_deg, lon=lon_deg)]
        )
        watch.channels.set(user.channels.all())


def unfinished_warning_work(live: bool = False) -> bool:
    """Whether a file, a map or a message still waits; with `live`, clock hours' maps may."""
    from alerts.watches.delivery import pending
    from portal.core import runner
    from portal.core.models import Queue

    names = [name for name in runner.JOB_TYPES if name.startswith(SPINE)]
    jobs = runner.unfinished_jobs().filter(name__in=names)
    return jobs.filter(queue__lte=Queue.LIVE if live else Queue.DEFAULT).exists() or (
        pending().exists()
    )


def _fresh_hour(portal: Portal, token: str, files: list[File], spread_s: float) -> Cost:
    """Ends when every file is in the live map and its clock hour's, and the last mail has left.

    The new orbits also have earlier hours computed again, as bulk work that is timed with the rest.
    """
    from portal.products.models import Product

    rolling = Product.objects.filter(rolling=True)
    before = set(rolling.values_list("built_at", flat=True))
    builds, memories_mb = set(), [memory_mb(portal)]
    started_s, cpu_before_s = time.monotonic(), cpu_so_far_s(portal)

    def done() -> bool:
        builds.update(rolling.values_list("built_at", flat=True))
        if time.monotonic() - started_s > _MEMORY_EVERY_S * len(memories_mb):
            memories_mb.append(memory_mb(portal))
        return sending.done() and not unfinished_warning_work()

    with ThreadPoolExecutor(1) as background:
        sending = background.submit(_send, portal, token, files, spread_s)
        portal.wait_for(done, spread_s + 1200, "the fresh hour")
        sending.result()
    elapsed_s, cpu_s = time.monotonic() - started_s, cpu_so_far_s(portal) - cpu_before_s
    if spread_s:
        report("  last file to maps and mail", elapsed_s - spread_s, "s")
    else:
        report("  first file to maps and mail", elapsed_s, "s")
    report("  CPU of the whole portal meanwhile", cpu_s, "s")
    report("  builds of the live map", len(builds - before), "times")
    report("  memory of the whole portal, before", memories_mb[0], "MB")
    report("  and at its peak", max(memories_mb), "MB")
    return Cost(elapsed_s, cpu_s, max(memories_mb))


def _check(portal: Portal, stations: int, end: datetime) -> None:
    """A fast run counts only if it did the work."""
    from alerts.accounts.models import OutboxMail
    from alerts.watches.models import Alert

    frame = portal.get("/map/frame/").json()
    assert frame["rolling"]
    assert datetime.fromisoformat(frame["data_end"]) == end, frame["data_end"]
    report("  stations on the live map", frame["stations"], "", at_least=stations)
    report("  its RTECI points", frame["point_count"], "")
    report("  its boundaries", len(frame["boundaries"]), "", at_least=1)
    report("  alerts", Alert.objects.count(), "", at_least=1)
    report("  mails in the outbox", OutboxMail.objects.count(), "", at_least=1)


def _maps_of(start: datetime) -> set[tuple[bool, int, int, int]]:
    from portal.products.models import Product

    figures = "rolling", "points", "moderate_points", "high_points"
    return set(Product.objects.filter(start=start).values_list(*figures))


def measure(
    stations: int, spread_s: float, settled: bool, millions: int, stay: Path | None
) -> Cost:
    sites = list(scattered_sites(stations))
    end = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    earlier, fresh = (archive_files(sites, end - n * _HOUR, end - (n - 1) * _HOUR) for n in (2, 1))
    print(f"{stations} stations, {sum(len(content) for _, content in fresh) / 1e6:.1f} MB an hour")
    with served_portal() as portal:
        from django.contrib.auth.models import User

        from alerts.accounts.tokens import issue_token
        from portal.core import runner

        _, token = issue_token(User.objects.get(username="admin"), "benchmark")
        _send(portal, token, earlier)
        wait_for_jobs(portal, *(() if settled else SPINE))
        watch_each(sites)
        report("  jobs left from the hour before", runner.unfinished_jobs().count(), "")
        report("  load average at the start", os.getloadavg()[0], "")
        cost = _fresh_hour(portal, token, fresh, spread_s)
        _check(portal, stations, end)
        maps = _maps_of(end - _HOUR)

        started_s, cpu_before_s = time.monotonic(), cpu_so_far_s(portal)
        wait_for_jobs(portal)
        rest_s, rest_cpu_s = time.monotonic() - started_s, cpu_so_far_s(portal) - cpu_before_s
        report("  then earlier hours, TEC, RTK and skill", rest_s, "s")
        report("  all the hour's work", cost.elapsed_s + rest_s, "s")
        report("  CPU of all the hour's work", cost.cpu_s + rest_cpu_s, "s")
        report("  maps that this still changed", len(_maps_of(end - _HOUR) - maps), "", at_most=0)
        if millions:
            from benchmarks.load import measure_load

            measure_load(portal, end, millions)
        if stay:
            stay.write_text(f"{portal.url} {end.isoformat()}")
            print(STAYING, flush=True)
            portal.wait_for(lambda: not stay.exists(), 3600, "leave to stop")
        elif millions:
            for past in (False, True):
                measure_lookups([Served("Lookups", portal.url, end)], past)
    return cost


@click.command(help=__doc__)
@click.argument("sizes", nargs=-1, type=click.IntRange(10, 5000))
@click.option("--spread", type=click.IntRange(0, 600), default=0, help="Seconds to send it over.")
@click.option("--settled", is_flag=True, help="Finish all jobs of the hour before.")
@click.option(
    "--load",
    type=click.IntRange(0, 50),
    default=0,
    metavar="MILLIONS",
    help="Then give the largest this many RTECI rows, and measure its lookups and pages.",
)
@click.option(
    "--stay",
    type=click.Path(path_type=Path),
    help="At the end write the portal's address there, and serve until the file is deleted.",
)
def main(sizes: tuple[int, ...], spread: int, settled: bool, load: int, stay: Path | None) -> None:
    if load and not shutil.which("wrk"):
        sys.exit("wrk is not installed: apt-get install wrk")
    costs, sizes = {}, sizes or (50, 500)
    for size in sorted(sizes, reverse=True):
        millions = load if size == max(sizes) else 0
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            costs[size] = process.submit(measure, size, spread, settled, millions, stay).result()
    if (growth := max(costs) / min(costs)) > 1:
        small, large = costs[min(costs)], costs[max(costs)]
        print(f"For {growth:g} times the data")
        report("  time", large.elapsed_s / small.elapsed_s, "times", at_most=growth)
        report("  CPU", large.cpu_s / small.cpu_s, "times", at_most=growth)
        report("  peak memory", large.memory_mb / small.memory_mb, "times", at_most=growth)


if __name__ == "__main__":
    main()
