from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.real_data import ABSENT, data_folder

pytest_plugins = [
    "tests.support.browser",
    "tests.support.database",
    "tests.support.portal",
    "tests.support.tiers",
]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Results of another implementation, and altered copies of real files. They have no public source.
_NOT_PUBLIC = ("expected", "faults", "indices/noaa-planetary-k-index-forecast-objects.json")


class _DataFolder(type(Path())):
    def __truediv__(self, name):
        for part in _NOT_PUBLIC:
            if str(name).startswith(part) and not Path(self, part).exists():
                pytest.skip(f"the test data lacks {part}, which cannot be fetched")
        return Path(self, name)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real station data, which is kept outside the repository."""
    if not data_folder().is_dir():
        pytest.skip(ABSENT)
    return _DataFolder(data_folder())
