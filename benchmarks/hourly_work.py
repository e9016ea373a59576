"""What each kind of job costs in three hours of a day, and what the data adds to the storage.

The day before is loaded first. The hour to 01 h also finishes that day, the hour to 05 h is about
the lightest, and the hour to 23 h has the most of its own day behind it. The jobs run one by one in
this process, on a clock that is set to five minutes past each hour. Work that is done less often
than hourly is run too, and counts with its mean for an hour. Fresh RoTEC is computed within
rtk.update_station, and fresh TEC within tec.pace_day unless it has to wait.
"""

import os
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest.mock import patch

import click

from benchmarks.alerts import database_cpu_s
from benchmarks.measure import report, used_cpu_s
from benchmarks.serving import archive_files, throwaway_folder
from portal.services.session import portal_session
from processing.simulation import dense_sites, scattered_sites
from processing.site import Site

_DAY = datetime(2024, 3, 20, tzinfo=UTC)
_HOUR = timedelta(hours=1)
_HOURS = (1, 5, 23)
_RUNS_AN_HOUR = {"skill.refit": 1 / 24, "planner.learn": 1 / 6}
# RTKLIB goes through the day so far every four hours, and once more when it has ended.
_PROOF_HOURS_AN_HOUR = (sum(range(1, 24, 4)) + 24) / 24
_PROOF_AT = 5
_TO_THE_WARNING = ("ingest.read_file", "products.update_station", "products.follow_orbits")
_OF_BASELINES = ("rtk.solve_block", "evidence.update_baseline", "rtk.update_i95")
_OF_STATIONS = (
    *("tec.pace_day", "tec.update_day", "tec.update_swtec", "rtk.update_station"),
    *("rtk.update_day", "evidence.update_rotec", "evidence.assess_tracking"),
)
_TABLES_SQL = """
    SELECT coalesce(pg_partition_root(oid), oid)::regclass::text, sum(pg_total_relation_size(oid))
    FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace GROUP BY 1
"""


def _run_jobs(skipped: tuple[str, ...]) -> Counter[str]:
    """Runs them all, and returns the CPU seconds by name."""
    from django.utils import timezone

    from portal.core import runner

    costs_s = Counter()
    while runner.unfinished_jobs().update(due_at=timezone.now()):
        while job := runner.due_jobs(periodic=False).first():
            assert not job.error, f"{job.name}: {job.error}"
            if job.name.startswith(skipped):
                job.delete()
                continue
            before_s = used_cpu_s() + database_cpu_s()
            runner.run_next(periodic=False)
            costs_s[job.name] += used_cpu_s() + database_cpu_s() - before_s
    return costs_s


def _deliver(sites: Sequence[Site], first: int, last: int, *skipped: str) -> Counter[str]:
    """Each station's file for these hours of the day, and the work that follows."""
    from portal.core.models import Queue
    from portal.stations.models import Network
    from tests.support.loading import load

    start, end = _DAY + first * _HOUR, _DAY + last * _HOUR
    with (
        patch("portal.core.clock.now", lambda: end + timedelta(minutes=5)),
        # A small network would publish after each station's evidence, and a large one does not.
        patch("alerts.watches.tasks.is_large", lambda network: True),
    ):
        files = archive_files(sites, start, end)
        load(Network.objects.get(slug="test"), *files, run=False, queue=Queue.LIVE)
        return _run_jobs(skipped)


def _hourly_costs_s(sites: Sequence[Site]) -> list[Counter[str]]:
    loaded, hours, proof_s = -24, [], Counter()
    for hour in _HOURS:
        _deliver(sites, loaded, hour - 2, "proof.", "skill.", "watches.", "structures.")
        _deliver(sites, hour - 2, hour - 1, "proof.")
        costs_s = _deliver(sites, hour - 1, hour, *(() if hour == _PROOF_AT else ("proof.",)))
        for name in list(costs_s):
            costs_s[name] *= _RUNS_AN_HOUR.get(name, 1)
            if name.startswith("proof."):
                proof_s[name] = costs_s.pop(name) / hour * _PROOF_HOURS_AN_HOUR
        hours.append(costs_s)
        loaded = hour
    return [costs_s + proof_s for costs_s in hours]


def _print_costs(hours: list[Counter[str]], stations: int) -> None:
    def line(what: str, names: Sequence[str]) -> None:
        costs_ms = [sum(hour[name] for name in names) / stations * 1e3 for hour in hours]
        ratio = f"{costs_ms[-1] / costs_ms[0]:10.2f}" if costs_ms[0] else ""
        print(f"{what:<48}{''.join(f'{each:10.1f}' for each in costs_ms)}{ratio}")

    names = [name for name, _ in sum(hours, Counter()).most_common()]
    groups = {
        "Stations, to the warning": _TO_THE_WARNING,
        "Stations, after it": _OF_STATIONS,
        "Baselines": _OF_BASELINES,
    }
    groups["The network as a whole"] = tuple(set(names).difference(*groups.values()))
    heads = [*(f"{hour:02d} h" for hour in _HOURS), f"{_HOURS[-1]:02d} / {_HOURS[0]:02d}"]
    print(f"{'CPU of worker and database, ms a station':<48}{''.join(f'{h:>10}' for h in heads)}")
    for title, members in groups.items():
        if present := [name for name in names if name in members]:
            line(title, present)
            for name in present:
                line(f"  {name}", [name])
    line("All the hour's work", names)
    line("  without the proof, which is a day's mean", [n for n in names if "proof." not in n])


def _sizes(files: Path) -> Counter[str]:
    """Bytes by table, and by folder of the storage without the blobs that were replaced."""
    from django.db import connection

    from portal.core.storage import used_keys

    with connection.cursor() as cursor:
        cursor.execute("VACUUM FULL")
        cursor.execute(_TABLES_SQL)
        sizes = Counter({f"table {name}": int(size) for name, size in cursor})
    for key in set(filter(None, used_keys())):
        sizes[f"files in {key.partition('/')[0]}/"] += (files / key).stat().st_size
    return sizes


def _measure(stations: int, dense: bool) -> None:
    from django.conf import settings

    from portal.rtk.models import Baseline
    from portal.tec.models import Triangle
    from tests.support.loading import make_network

    sites = dense_sites(stations, spacing_km=30) if dense else scattered_sites(stations)
    make_network()
    empty = _sizes(settings.MEDIA_ROOT)
    hours = _hourly_costs_s(sites)
    baselines, triangles = Baseline.objects.count(), Triangle.objects.count()
    print(f"{stations} stations, {baselines} baselines, {triangles} triangles")
    report("load average", os.getloadavg()[0], "")
    _print_costs(hours, stations)
    print(f"Stored for {24 + _HOURS[-1]} hours")
    for name, size in (_sizes(settings.MEDIA_ROOT) - empty).most_common(12):
        report(f"  {name}", size / 1e6, "MB")


@click.command(help=__doc__)
@click.argument("stations", type=click.IntRange(3, 500), default=12)
@click.option("--dense", is_flag=True, help="Stations 30 km apart, which have RTK baselines.")
def main(stations: int, dense: bool) -> None:
    with throwaway_folder() as folder, portal_session(folder, join_demo=False):
        _measure(stations, dense)


if __name__ == "__main__":
    main()
