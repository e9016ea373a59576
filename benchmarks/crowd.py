"""Lookups by a crowd, at portals on 127.0.0.1 whose rate limit is lifted. It needs wrk.

Several portals take short rounds in turn, so that a machine whose speed wanders treats all alike.
Each round has new connections, since a server may share them evenly or not.
"""

import json
import statistics
import subprocess
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

import numpy as np

from benchmarks.measure import report
from tests.support.portal import request

_CLIENTS = 8
_ROUNDS, _ROUND_S = 12, 3
_ADDRESSES = 5000  # more than a round can ask
SPAN = timedelta(hours=2)  # of the data that `benchmarks.network` loads


class Served(NamedTuple):
    name: str
    url: str
    end: datetime  # of its data


def _addresses(end: datetime | None, seed: int) -> list[str]:
    """Places all over the earth; now, or else each at its own time in the hours before `end`."""
    random = np.random.default_rng(seed)
    lats_deg = np.degrees(np.arcsin(random.uniform(-0.98, 0.98, _ADDRESSES)))
    questions = [
        {"lat": f"{lat:.4f}", "lon": f"{random.uniform(-180, 180):.4f}"} for lat in lats_deg
    ]
    for question in questions if end else ():
        question["time"] = f"{end - SPAN * random.uniform():%Y-%m-%dT%H:%M:%S}"
    return [f"/api/v1/lookup/?{urlencode(question)}" for question in questions]


def _round(url: str, addresses: list[str]) -> dict[str, float]:
    script = Path(__file__).with_name("lookups.lua")
    options = ["-t1", f"-c{_CLIENTS}", f"-d{_ROUND_S}s", "--timeout=10s", f"--script={script}"]
    with tempfile.NamedTemporaryFile("w") as listed:
        print(*addresses, sep="\n", file=listed, flush=True)
        printed = subprocess.check_output(["wrk", *options, url, "--", listed.name], text=True)
    run = json.loads(printed.splitlines()[-1])
    return run | {"rate": run["replies"] / run["elapsed_s"]}


def measure_lookups(portals: list[Served], past: bool) -> list[list[float]]:
    """Reports on each portal, and returns the rates of its rounds."""
    ends = [portal.end if past else None for portal in portals]
    rounds = [
        [
            _round(portal.url, _addresses(end, seed))
            for portal, end in zip(portals, ends, strict=True)
        ]
        for seed in range(1 + _ROUNDS)
    ][1:]  # the first gives each web process its models and connections
    rates = []
    for portal, end, own in zip(portals, ends, zip(*rounds, strict=True), strict=True):
        print(
            f"{portal.name}: {_CLIENTS} clients, {'each for another time' if past else 'for now'}"
        )
        levels = [request("GET", portal.url + a).json()["level"] for a in _addresses(end, 0)[:100]]
        report("  of 100, with a known level", 100 - levels.count("unknown"), "", at_least=50)
        rates.append([each["rate"] for each in own])
        report("  lookups", statistics.mean(rates[-1]), "a second", at_least=200)
        report("  in the slowest round", min(rates[-1]), "a second")
        report("  in the fastest round", max(rates[-1]), "a second")
        p95_ms = statistics.mean(each["p95_ms"] for each in own)
        report("  95th percentile, mean of the rounds", p95_ms, "ms", at_most=50)
        report("  failed", sum(each["failed"] for each in own), "", at_most=0)
    return rates
