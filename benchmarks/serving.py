"""A throw-away `ionowatch serve` on the loopback address, and simulated files to feed it."""

import gzip
import os
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import hatanaka

from portal.services.session import portal_session
from processing.geometry.timescale import from_datetime
from processing.simulation import storm
from processing.site import Site
from tests.support.portal import Portal, descendants
from tests.support.storms import as_if_real

File = tuple[str, bytes]

_BATCH = 50


@contextmanager
def throwaway_folder() -> Iterator[Path]:
    """A data folder, with an environment that leads to no other portal, archive or mail server."""
    for name in list(os.environ):
        if name.startswith("IONOWATCH_") or name in ("DATABASE_URL", "BROKER_URL"):
            del os.environ[name]
    with tempfile.TemporaryDirectory(prefix="ionowatch-benchmark-") as folder:
        (mirror := Path(folder, "no-archives")).mkdir()
        os.environ["IONOWATCH_ARCHIVE_MIRROR"] = str(mirror)
        os.environ["IONOWATCH_ANONYMOUS_REQUESTS_PER_MINUTE"] = "0"
        yield Path(folder, "data")


@contextmanager
def served_portal() -> Iterator[Portal]:
    """This process's Django works on it too, so a process can have only one."""
    with throwaway_folder() as folder, Portal(folder) as portal, portal_session(folder):
        yield portal


def archive_files(sites: Sequence[Site], start: datetime, end: datetime) -> list[File]:
    """Orbits, then a storm at each site on four constellations, packed as archives pack them.

    They lose their mark, since a simulated network raises no alert. Keep them to a throw-away
    portal.
    """
    batches = [sites[first : first + _BATCH] for first in range(0, len(sites), _BATCH)]
    if len(batches) < 3:
        return _packed_files(start, end, sites)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as processes:
        made = list(processes.map(partial(_packed_files, start, end), batches))
    return list(dict(file for batch in made for file in batch).items())


def _packed_files(start: datetime, end: datetime, sites: Sequence[Site]) -> list[File]:
    simulation = replace(storm(sites), systems="GREC")
    packed = []
    for file in simulation.files(from_datetime(start), from_datetime(end)):
        [(name, content)] = as_if_real([file])
        if "_MO" in name:
            name, content = name.replace(".rnx", ".crx"), hatanaka.rnx2crx(content)
        packed.append((f"{name}.gz", gzip.compress(content, 6)))
    return packed


def cpu_so_far_s(portal: Portal) -> float:
    """Of all its processes, the database's and those that have ended among them."""
    ticks = 0
    for stat in _process_files(portal, "stat"):
        ticks += sum(map(int, stat.rpartition(")")[2].split()[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def memory_mb(portal: Portal) -> float:
    """Of all its processes, with the pages that they share counted once."""
    lines = "".join(_process_files(portal, "smaps_rollup")).splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 1000


def _process_files(portal: Portal, name: str) -> Iterator[str]:
    for pid in descendants(portal.process.pid, portal.pid("database"), portal.pid("broker")):
        with suppress(OSError):
            yield Path(f"/proc/{pid}/{name}").read_text()


def wait_for_jobs(portal: Portal, *prefixes: str, timeout_s: float = 1800) -> None:
    """Until no job with a name like these is left, without the pauses in which work gathers."""
    from django.utils import timezone

    from portal.core import runner

    names = [name for name in runner.JOB_TYPES if name.startswith(prefixes or "")]
    jobs = runner.unfinished_jobs().filter(name__in=names)

    def done() -> bool:
        assert not (failed := list(jobs.exclude(error="").values_list("name", "error"))), failed
        if not jobs.filter(due_at__lte=timezone.now()).exists():
            jobs.update(due_at=timezone.now())
        return not jobs.exists()

    portal.wait_for(done, timeout_s, "the jobs")
