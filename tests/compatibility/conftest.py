import pytest

from tests.compatibility.releases import COMMITS, checked_out


@pytest.fixture(scope="session", params=COMMITS, ids=lambda commit: commit[:7])
def release(request, tmp_path_factory):
    """The files of a released commit."""
    return checked_out(request.param, tmp_path_factory.mktemp("release"))
