"""Days of a live network through a running portal: do memory, connections and queues stay level?

Simulated GPS stations under a storm send hourly files 0 to 40 minutes late, with repeats and
reordering. Every job runs, TEC, RTK and skill among them; half the stations' places are watched,
and a user asks after each step. The clock moves half an hour at a time, once maps and warnings are
up to date, and every six hours it waits for the rest of the work.

--lean needs a third of the CPU: the clock moves by the hour, and work that no map or warning waits
for is held back until the end of each day.
"""

import re
from dataclasses import astuple, dataclass, replace
from datetime import UTC, datetime

import click
import numpy as np

from benchmarks.measure import report
from benchmarks.serving import cpu_so_far_s, memory_mb, throwaway_folder, wait_for_jobs
from portal.services.folder import REPLAY_CLOCK_FILE
from portal.services.session import portal_session
from processing.geometry.timescale import DAY_S, HOUR_S, from_datetime
from processing.simulation import scattered_sites, storm
from processing.site import Site
from tests.support.portal import Portal
from tests.support.replays import as_if_real

_START = datetime(2024, 3, 9, tzinfo=UTC)
_SAMPLE_H = 6
_MOST_GROWTH = 1.15
_PATIENCE_S = 6 * HOUR_S
_HOLD_SQL = """
    CREATE OR REPLACE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN NEW.due_at = now() + interval '1 year'; RETURN NEW; END $$;
    CREATE TRIGGER hold BEFORE INSERT ON core_job FOR EACH ROW
        WHEN (NEW.name ~ '^(tec|rtk|skill|proof|planner|structures)[.]') EXECUTE FUNCTION hold()
"""
_RELEASE_SQL = """
    DROP TRIGGER hold ON core_job;
    UPDATE core_job SET due_at = now() WHERE due_at > now() + interval '300 days'
"""


@dataclass(frozen=True)
class Sample:
    """Six hours: the peaks of the first four, and the whole portal's CPU time."""

    memory_mb: float
    connections: float
    jobs: float
    messages: float  # waiting in the broker
    cpu_s: float


def _look(portal: Portal) -> tuple[float, ...]:
    import redis
    from django.db import connection

    from portal import environment
    from portal.core import runner
    from portal.services.roles import QUEUES

    with connection.cursor() as cursor, redis.Redis.from_url(environment.redis_url()) as broker:
        cursor.execute("SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()")
        connections = cursor.fetchone()[0] + len(broker.client_list())
        messages = sum(broker.llen(queue) for queue in QUEUES)
    return memory_mb(portal), connections, runner.unfinished_jobs().count(), messages


def _is_unknown(portal: Portal, site: Site) -> bool:
    lat_deg, lon_deg, _ = site.geodetic
    portal.get("/map/frame/").raise_for_status()
    return portal.get("/api/v1/lookup/", lat=lat_deg, lon=lon_deg).json()["level"] == "unknown"


def _execute(sql: str) -> None:
    from django.db import connection

    with connection.cursor() as cursor:
        for statement in re.split(r";\n", sql):
            cursor.execute(statement)


def _play(portal: Portal, stations: int, days: int, lean: bool) -> list[Sample]:
    from django.contrib.auth.models import User

    from alerts.watches import rehearsal
    from portal.demo import replay
    from portal.demo.arrivals import Conditions, schedule

    sites = scattered_sites(stations, (45, 65), (-120, -70))
    start_gps_s = from_datetime(_START)
    simulation = replace(storm(sites), systems="G")
    recording = as_if_real(simulation, start_gps_s, start_gps_s + days * DAY_S)
    arrivals = schedule(recording.times_gps_s(), Conditions(repeats=0.02, reordering=0.02))
    network = replay.new_network(simulated=False)
    rehearsal.start_afresh(User.objects.get(username="admin"), sites)

    print(" hour  memory MB  connections  jobs  messages  CPU s  unknown answers", flush=True)
    samples, looks, unknown, cpu_before_s = [], [], 0, cpu_so_far_s(portal)
    step_s = HOUR_S if lean else HOUR_S // 2
    steps = replay.play(network, recording, arrivals, replay.wait_for_workers, step_s)
    if lean:
        _execute(_HOLD_SQL)
    for step, now in enumerate(steps, 1):
        hours = (now - _START).total_seconds() // HOUR_S
        if hours > 24 * days:
            continue
        unknown += hours >= 2 and _is_unknown(portal, sites[step % stations])
        looks.append(_look(portal))
        if step * step_s % (_SAMPLE_H * HOUR_S) == 0:
            if lean and hours % 24 == 0:
                _execute(_RELEASE_SQL)
            if not lean or hours % 24 == 0:
                wait_for_jobs(portal, timeout_s=_PATIENCE_S)
            if lean and hours % 24 == 0 and hours < 24 * days:
                _execute(_HOLD_SQL)
            cpu_s = cpu_so_far_s(portal)
            samples.append(Sample(*np.max(looks, axis=0), cpu_s - cpu_before_s))
            looks, cpu_before_s = [], cpu_s
            row = hours, *astuple(samples[-1]), unknown
            print(
                "{:5.0f} {:10.0f} {:12.0f} {:5.0f} {:9.0f} {:6.0f} {:16}".format(*row), flush=True
            )
    report("lookups at a station that were unknown", unknown, "", at_most=0)
    return samples


def _check_the_work(portal: Portal, days: int) -> None:
    """A level run counts only if it did the work."""
    from alerts.watches.models import Alert, WatchState
    from portal.core.models import Job
    from portal.ingest.models import DataFile
    from portal.products.models import Product

    wait_for_jobs(portal, timeout_s=_PATIENCE_S)
    report("files that were not used", DataFile.objects.exclude(status="done").count(), "", 0)
    report("jobs set aside", Job.objects.filter(set_aside=True).count(), "", at_most=0)
    report("hours mapped", Product.objects.filter(rolling=False).count(), "", at_least=24 * days)
    report("alerts", Alert.objects.count(), "", at_least=1)
    report(
        "warnings left hanging", WatchState.objects.filter(warned__gt=0, lost=False).count(), "", 0
    )


@click.command(help=__doc__)
@click.option("--stations", type=click.IntRange(2, 500), default=50, show_default=True)
@click.option("--days", type=click.IntRange(2, 14), default=3, show_default=True)
@click.option("--lean", is_flag=True)
def main(stations: int, days: int, lean: bool) -> None:
    with throwaway_folder() as folder:
        folder.mkdir(mode=0o700)
        (folder / REPLAY_CLOCK_FILE).touch()
        with Portal(folder) as portal, portal_session(folder):
            samples = _play(portal, stations, days, lean)
            _check_the_work(portal, days)
    # The first day fills the caches, and has no day before it to look back on.
    *_, before, last = np.array([*map(astuple, samples)]).reshape(days, -1, 5)
    print("The last day against the one before")
    for column, what in enumerate(("peak memory", "peak connections", "peak of waiting jobs")):
        growth = last[:, column].max() / before[:, column].max()
        report(f"  {what}", growth, "times", at_most=_MOST_GROWTH)
    report("  peak of messages in the broker", last[:, 3].max() - before[:, 3].max(), "more", 50)
    report("  CPU", last[:, 4].sum() / before[:, 4].sum(), "times", at_most=_MOST_GROWTH)


if __name__ == "__main__":
    main()
