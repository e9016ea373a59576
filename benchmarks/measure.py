"""Timing and reporting shared by the benchmarks."""

import resource
import sys
from collections.abc import Callable
from pathlib import Path

from tests.real_data import ABSENT, data_folder


def real_data() -> Path:
    """The folder of real station data, which is kept outside the repository."""
    if not data_folder().is_dir():
        sys.exit(ABSENT)
    return data_folder()


def used_cpu_s() -> float:
    """CPU time so far of this process and its finished children, such as the Hatanaka decoder."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def cpu_s(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time that `work` took over a few runs."""
    costs_s = []
    for _ in range(repeats):
        before_s = used_cpu_s()
        work()
        costs_s.append(used_cpu_s() - before_s)
    return min(costs_s)


def report(
    what: str, value: float, unit: str, at_most: float | None = None, at_least: float | None = None
) -> None:
    """Prints one figure and, where it has a target, whether it met it."""
    verdict = ""
    if at_most is not None:
        verdict = f"target at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    elif at_least is not None:
        verdict = f"target at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    print(f"{what:<62}{value:>10.2f} {unit:<12}{verdict}", flush=True)
