"""Runs `benchmarks.network` on the release's code and then on today's, and compares the figures.

Both are driven and timed by today's benchmark. Give its arguments, such as `500 --load 20`.
The release's portal stays up, idle, so that the two can then take lookups in turn.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks.crowd import Served, measure_lookups
from benchmarks.measure import report
from benchmarks.network import STAYING
from benchmarks.release import checkout, environment

_ROOT = Path(__file__).parents[1]
_DRIVER = ("benchmarks/network.py", "benchmarks/serving.py", "benchmarks/crowd.py")
_FIGURE = re.compile(r"(.+?) +(-?\d+\.\d\d) ")
_AT_MOST = {"first file to maps and mail": 1 / 3, "all the hour's work": 0.4}


@contextmanager
def _measured(name: str, tree: Path, note: Path) -> Iterator[tuple[dict[str, float], Served]]:
    """The figures of a tree's hour, and its portal."""
    print(name)
    command = [sys.executable, "-u", "-m", "benchmarks.network", *sys.argv[1:], "--stay", note]
    figures: dict[str, float] = {}
    with subprocess.Popen(
        command, cwd=tree, env=environment(tree), stdout=subprocess.PIPE, text=True
    ) as run:
        for line in run.stdout or ():
            if line.strip() == STAYING:
                break
            print(line, end="", flush=True)
            if found := _FIGURE.match(line):
                figures.setdefault(found[1].strip(), float(found[2]))
        else:
            sys.exit(f"the benchmark failed in {tree}")
        try:
            url, end = note.read_text().split()
            yield figures, Served(name, url, datetime.fromisoformat(end))
        finally:
            note.unlink()


def main() -> None:
    with checkout() as tree:
        for name in _DRIVER:
            shutil.copy(_ROOT / name, tree / name)
        with (
            _measured("The release", tree, tree / "release.txt") as (released, old),
            _measured("Today's code", _ROOT, tree / "today.txt") as (today, new),
        ):
            rates = [np.array(measure_lookups([old, new], past)) for past in (False, True)]
    print("Today's over the release's")
    for what, value in today.items():
        if released.get(what):
            report(f"  {what}", value / released[what], "times", _AT_MOST.get(what))
    for what, (before, now) in zip(("for now", "for other times"), rates, strict=True):
        least = 2 if what == "for now" else None
        report(f"  lookups {what}", now.mean() / before.mean(), "times", at_least=least)
        report("    in the round in which they were closest", (now / before).min(), "times")


if __name__ == "__main__":
    main()
