"""CPU time of the lookup's routes in the web process, against the API's index as the baseline.

It loads a simulated storm into a throw-away portal; no server is started.
"""

import os
import tempfile
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.measure import cpu_s, report
from portal.services.session import portal_session
from processing.geometry.timescale import from_datetime
from processing.simulation import storm

_END = datetime(2024, 3, 20, 7, tzinfo=UTC)
_TIME = _END - timedelta(minutes=55)
_CALLS = 200


def _measure() -> None:
    from django.test import Client

    from alerts.lookup.places import assess_places
    from tests.support.loading import load, make_network

    files = storm().files(from_datetime(_END - timedelta(hours=3)), from_datetime(_END))
    load(make_network("storm", simulated=True), *files)
    random, client = np.random.default_rng(0), Client(HTTP_HOST="localhost")
    lats, lons = random.uniform(40, 65, 10_000), random.uniform(-120, -75, 10_000)

    def each_ms(path: str, calls: int, step: timedelta = timedelta()) -> float:
        numbers = count()

        def call() -> None:
            for _, n in zip(range(calls), numbers, strict=False):
                query = {"lat": lats[n], "lon": lons[n], "time": (_TIME + n * step).isoformat()}
                assert client.get(path, query).status_code == 200

        return cpu_s(call) / calls * 1000

    index_ms, lookup_ms = each_ms("/api/v1/", _CALLS), each_ms("/api/v1/lookup/", _CALLS)
    report("API index", index_ms, "ms")
    report("lookup", lookup_ms, "ms")
    report(
        "lookup, each for another time",
        each_ms("/api/v1/lookup/", _CALLS, timedelta(seconds=1)),
        "ms",
    )
    report("lookup / API index", lookup_ms / index_ms, "times")
    report("lookup page, with 3 hours in its strip", each_ms("/lookup/", 10), "ms")
    uncached_ms = each_ms("/api/v1/lookup/ground/", 1, timedelta(minutes=5))
    report("ground map, not cached", uncached_ms, "ms")
    report("ground map, cached", each_ms("/api/v1/lookup/ground/", 20), "ms")
    places_s = cpu_s(lambda: assess_places(lats, lons, _TIME))
    report("10,000 places at once", places_s, "s")
    report("one by one / at once", lookup_ms * 10 / places_s, "times")


def main() -> None:
    for name in ("DATABASE_URL", "BROKER_URL", "IONOWATCH_S3_BUCKET"):
        os.environ.pop(name, None)  # never the operator's own portal
    os.environ["IONOWATCH_ANONYMOUS_REQUESTS_PER_MINUTE"] = "0"
    with tempfile.TemporaryDirectory() as folder, portal_session(Path(folder), join_demo=False):
        _measure()


if __name__ == "__main__":
    main()
