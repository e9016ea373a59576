import pytest

from portal.demo import files
from portal.stations.models import Network
from tests.support.loading import run_jobs
from tests.support.storms import as_if_real, storm_files

pytestmark = pytest.mark.django_db


@pytest.fixture
def show(tmp_path, monkeypatch, capsys):
    """Shows files, doing the workers' part while it waits, and returns what it said."""
    monkeypatch.setattr(files.time, "sleep", lambda _s: run_jobs("ingest.", "products."))

    def show(*named):
        for name, content in named:
            (tmp_path / name).write_bytes(content)
        files.show_files([tmp_path / name for name, _ in named])
        return capsys.readouterr().err

    return show


def test_simulated_files_are_shown_as_simulated(show, client):
    orbits, stations = storm_files(hours=1, codes=("CHUR",))
    said = show(*orbits, *stations, ("notes.txt", b"Made for a course."))
    assert list(Network.objects.values_list("simulated", flat=True)) == [True]
    assert "the files are simulated" in said
    assert "notes.txt: " in said
    assert "1 of 3 files are not on show" in said
    assert client.get("/api/v1/hours/").json()["hours"]


def test_files_that_wait_or_are_of_the_other_kind_are_named(show):
    _, (first, second) = storm_files(hours=1)
    real, simulated = sorted((first, second), key=lambda file: len(file[1]))
    said = show(*as_if_real([real]), simulated)
    assert "simulated data cannot go into a real network" in said
    assert f"{real[0]}: " in said
    assert "2 of 2 files are not on show" in said
