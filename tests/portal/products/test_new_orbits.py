"""An orbit file has computed again what it changes, and nothing else."""

import pytest

from portal.ingest.reading import delete_file
from portal.products.signals import station_updated
from processing.geometry.timescale import from_datetime
from tests.support.loading import make_network, run_jobs
from tests.support.storms import HOUR, START, load_spine, small_storm, snapshot

pytestmark = pytest.mark.django_db


@pytest.fixture
def computed():
    seen = []

    def note(station, **_):
        seen.append(station.code)

    station_updated.connect(note)
    yield seen
    station_updated.disconnect(note)


def files(systems, hours=1):
    made = small_storm(("CHUR",), systems).files(*map(from_datetime, (START, START + hours * HOUR)))
    made = list(made)
    return [f for f in made if "_MO" not in f[0]], [f for f in made if "_MO" in f[0]]


def test_orbits_that_repeat_what_was_known_cost_no_station_its_hours(computed):
    network, (orbits, observations) = make_network(simulated=True), files("G")
    load_spine(network, *orbits, *observations)
    computed.clear()
    rows = load_spine(network, *[(name, content + b"\n") for name, content in orbits])
    assert network.files.count() == 2 * len(orbits) + len(observations)
    assert ({row.status for row in rows}, computed) == ({"done"}, [])


def test_orbits_of_a_further_constellation_come_and_go_with_their_file():
    (both, observations), (gps, _) = files("GE"), files("G")
    late, whole = make_network(simulated=True), make_network("whole", simulated=True)
    load_spine(whole, *gps, *both, *observations)
    load_spine(late, *gps, *observations)
    with_gps = snapshot(late)
    rows = load_spine(late, *both)
    assert with_gps != snapshot(late) == snapshot(whole)
    for row in rows:
        delete_file(row)
    run_jobs("products.")
    assert snapshot(late) == with_gps
