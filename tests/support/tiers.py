"""`--quick` keeps the tests for everyday work, and a full run starts its longest files first."""

import pytest

_SLOW_FIXTURES = {"real_data", "page", "start_portal", "db", "transactional_db", "private_services"}
_SLOW_FOLDERS = ("journeys", "compatibility", "security", "scale")
_SLOW_FILES = ("test_scores.py", "test_tuning.py", "test_verify.py")  # they fit hundreds of maps
# A long file that began last would leave the other processes idle.
_FIRST = (*_SLOW_FOLDERS, *_SLOW_FILES, "test_replay.py")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="only the tests for everyday work")


def pytest_ignore_collect(collection_path, config):
    is_slow = collection_path.name in (*_SLOW_FOLDERS, *_SLOW_FILES)
    return (config.getoption("quick") and is_slow) or None


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        slow = {
            i
            for i in items
            if _SLOW_FIXTURES & {*i.fixturenames} or i.get_closest_marker("django_db")
        }
        config.hook.pytest_deselected(items=list(slow))
        items[:] = [item for item in items if item not in slow]
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: set(_FIRST).isdisjoint(item.nodeid.split("::")[0].split("/")))
