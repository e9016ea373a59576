"""A pytest plugin that points Django at a throw-away data folder before anything imports it."""

import atexit
import gc
import os
import shutil
import tempfile
from pathlib import Path

import pytest

SCIENCE_TESTS = Path(__file__).resolve().parents[1] / "processing"

# Whatever portal the developer's shell points at, no test may touch it.
_OPERATORS_VARIABLES = ("DATABASE_URL", "BROKER_URL", "SECRET_KEY", "DJANGO_SETTINGS_MODULE")


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(early_config):
    # At its usual pace the collector takes a tenth of the run, going through imported modules.
    gc.set_threshold(50_000, 20, 100)
    for name in list(os.environ):
        ours = name.startswith("IONOWATCH_") and not name.startswith("IONOWATCH_TEST_")
        if ours or name in _OPERATORS_VARIABLES:
            del os.environ[name]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    folder = os.environ["IONOWATCH_DATA_DIR"] = tempfile.mkdtemp(prefix="ionowatch-test-")
    # Enabling a source adds the public archives, and no test may reach those.
    os.environ["IONOWATCH_ARCHIVE_MIRROR"] = f"{folder}/no-archives"
    early_config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))

    # The science needs no Django, and its tests start sooner without.
    options = early_config.known_args_namespace
    chosen = [Path(path).resolve() for path in options.file_or_dir]
    science_only = chosen and all(path.is_relative_to(SCIENCE_TESTS) for path in chosen)
    if not science_only:
        os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    return (yield)


def pytest_collection_finish():
    gc.freeze()  # the modules and the list of tests last to the end
    atexit.register(gc.unfreeze)  # or ncompress reports its own functions as leaked
