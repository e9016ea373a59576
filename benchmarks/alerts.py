"""Evaluates 10,000 watches against a live map, on a throw-away portal.

It is the worst case: every watch is new and under a storm, so nearly all raise an alert.
"""

import os
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.measure import real_data, report, used_cpu_s

WATCHES = 10_000
USERS = 2000
STORM = datetime(2023, 2, 15, 22, tzinfo=UTC)


def load_storm() -> int:
    """Makes the live map of ten monitors, and returns their network's id."""
    from portal.core import runner
    from portal.core.models import Job
    from portal.ingest.models import DataFile
    from portal.ingest.receiving import receive
    from portal.stations.models import Network

    network = Network.objects.create(slug="nordic", name="Nordic")
    for path in sorted(real_data().glob("nordic-2023-02/*20230215.nc")):
        receive(network, path.name, path.read_bytes(), origin=DataFile.Origin.IMPORT)
    needed = ["ingest.read_file", "products.update_station", "products.build_rolling"]
    while runner.run_next(periodic=False):
        Job.objects.exclude(name__in=needed).delete()
    return network.pk


def add_watches() -> None:
    from django.contrib.auth.models import User

    from alerts.watches.models import Channel, Watch

    random = np.random.default_rng(0)
    users = User.objects.bulk_create(User(username=f"user{n}") for n in range(USERS))
    channels = Channel.objects.bulk_create(Channel(user=user, kind="email") for user in users)
    watches = Watch.objects.bulk_create(
        Watch(
            user=users[n % USERS],
            name=f"Place {n}",
            lat=random.uniform(64, 71),
            lon=random.uniform(8, 28),
            systems=random.choice(["G", "GR", "GE", "GRECJ"]),
        )
        for n in range(WATCHES)
    )
    link = Watch.channels.through
    link.objects.bulk_create(
        link(watch=watch, channel=channels[n % USERS]) for n, watch in enumerate(watches)
    )


def database_cpu_s() -> float:
    """So far, of the server process behind this connection. NaN except on Linux."""
    from django.db import connection

    if sys.platform != "linux":
        return np.nan
    # The id that clock_getcpuclockid gives, which Python does not offer.
    return time.clock_gettime(~connection.connection.info.backend_pid << 3 | 2)


def measure(network_id: int) -> None:
    from alerts.watches.models import Delivery
    from alerts.watches.tasks import evaluate_places

    for what in ("as a storm starts", "as it goes on"):
        started_s, cpu_before_s = time.perf_counter(), used_cpu_s() + database_cpu_s()
        evaluate_places(network_id)
        wall_s, cpu_s = (
            time.perf_counter() - started_s,
            used_cpu_s() + database_cpu_s() - cpu_before_s,
        )
        report(f"{WATCHES} watches {what}, elapsed", wall_s, "s", at_most=10)
        report("  CPU of the worker and the database", cpu_s, "s", at_most=10)
        report("  deliveries waiting", Delivery.objects.count(), "rows", at_least=WATCHES / 2)


def main() -> None:
    real_data()
    with tempfile.TemporaryDirectory(prefix="ionowatch-benchmark-") as folder:
        for name in ("DATABASE_URL", "BROKER_URL", "IONOWATCH_S3_BUCKET"):
            os.environ.pop(name, None)
        from portal.services.session import portal_session

        with portal_session(Path(folder)), patch("portal.core.clock.now", lambda: STORM):
            network_id = load_storm()
            add_watches()
            measure(network_id)


if __name__ == "__main__":
    main()
