"""Runs `benchmarks.network` on the release's code and then on today's, and compares the figures.

Both are driven and timed by today's benchmark. Give its arguments, such as `500 --load 20`.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.measure import report
from benchmarks.release import checkout, environment

_ROOT = Path(__file__).parents[1]
_DRIVER = ("benchmarks/network.py", "benchmarks/serving.py")
_FIGURE = re.compile(r"(.+?) +(-?\d+\.\d\d) ")
# Today's figure over the release's: at most, and at least.
_TARGETS: dict[str, tuple[float | None, float | None]] = {
    "first file to maps and mail": (1 / 3, None),
    "all the hour's work": (0.4, None),
    "rate": (None, 2),
}


def _figures(tree: Path, arguments: list[str]) -> dict[str, float]:
    command = [sys.executable, "-u", "-m", "benchmarks.network", *arguments]
    figures = {}
    with subprocess.Popen(
        command, cwd=tree, env=environment(tree), stdout=subprocess.PIPE, text=True
    ) as run:
        for line in run.stdout or ():
            print(line, end="", flush=True)
            if found := _FIGURE.match(line):
                figures.setdefault(found[1].strip(), float(found[2]))
    if run.returncode:
        sys.exit(f"the benchmark failed in {tree}")
    return figures


def main() -> None:
    with checkout() as tree:
        for name in _DRIVER:
            shutil.copy(_ROOT / name, tree / name)
        print("The release")
        released = _figures(tree, sys.argv[1:])
    print("Today's code")
    today = _figures(_ROOT, sys.argv[1:])
    print("Today's over the release's")
    for what, value in today.items():
        if released.get(what):
            report(f"  {what}", value / released[what], "times", *_TARGETS.get(what, ()))


if __name__ == "__main__":
    main()
