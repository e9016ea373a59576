"""Released commits, taken from git and run beside today's code."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
COMMITS = ("3d37287f85969f11fb16e771b5a59c53ee9bf52d",)


def checked_out(commit, folder):
    done = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if done.returncode:
        pytest.skip(f"the released commit {commit[:7]} is not in this checkout's history")
    subprocess.run(["tar", "-x"], cwd=folder, input=done.stdout, check=True)
    return folder


def run_in(tree, *arguments, data_dir):
    """Runs Python with a tree's packages in place of the installed ones, and gives its output."""
    ours = {"PYTHONPATH": str(tree), "IONOWATCH_DATA_DIR": str(data_dir)}
    command = [sys.executable, "-P", *map(str, arguments)]
    done = subprocess.run(command, cwd=tree, env=os.environ | ours, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def script_result(tree, script, *arguments, data_dir):
    """The JSON that one of the scripts here prints when it runs on that tree's code."""
    return json.loads(run_in(tree, HERE / script, *arguments, data_dir=data_dir))
