"""The released code beside today's: machines differ, so only a ratio within one run compares."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.compatibility.releases import COMMITS, checked_out


@contextmanager
def checkout(commit: str = COMMITS[0]) -> Iterator[Path]:
    """That commit's files from git, compiled as an install's are."""
    with tempfile.TemporaryDirectory(prefix="ionowatch-release-") as folder:
        tree = checked_out(commit, Path(folder))
        subprocess.run([sys.executable, "-m", "compileall", "-qq", folder], check=True)
        yield tree


def environment(tree: Path) -> dict[str, str]:
    """For a Python that is to import a tree's packages in place of the installed ones."""
    return os.environ | {"PYTHONPATH": str(tree)}
