"""From received files to stored points and products, in any order."""

import random
from datetime import timedelta

import numpy as np
import pytest

import processing
from portal.core import clock
from portal.core.models import Job, Queue
from portal.ingest.reading import delete_file
from portal.products import tasks
from portal.products.models import Point, StationHour
from portal.products.points import load_table
from portal.products.signals import product_built
from portal.products.situation import situation_at
from tests.support.loading import load, make_network, run_jobs
from tests.support.storms import HOUR, START, as_if_real, load_spine, snapshot, storm_files

pytestmark = pytest.mark.django_db
END = START + 2 * HOUR


@pytest.fixture
def network():
    return make_network(simulated=True)


def load_all(network, **options):
    orbits, observations = storm_files(**options)
    return load_spine(network, *orbits, *observations)


@pytest.fixture
def built():
    """Each product that is built, as (rolling, live)."""
    seen = []

    def note(product, live, **_):
        seen.append((product.rolling, live))

    product_built.connect(note)
    yield seen
    product_built.disconnect(note)


def test_stored_points_are_those_of_the_library(network):
    orbits, observations = storm_files()
    assert {file.status for file in load_all(network)} == {"done"}
    mine = [content for name, content in observations if name.startswith("CHUR")]
    expected = processing.rteci(mine, [content for _, content in orbits])
    stored = load_table(network, START, END, station=network.stations.get(code="CHUR"))
    assert len(stored) == len(expected) > 100
    assert stored.satellite.tolist() == expected.satellite.tolist()
    for name in ("time_gps_s", "rteci_tecu_s", "ipp_lat_deg", "ipp_lon_deg", "mag_lat_deg"):
        np.testing.assert_allclose(getattr(stored, name), getattr(expected, name), rtol=1e-6)
    assert {START.date(), END.date()} == set(Point.objects.values_list("time__date", flat=True))
    inside = Point.objects.filter(
        time=START + HOUR, position__intersects="POLYGON((-130 50,-60 50,-60 80,-130 80,-130 50))"
    )
    assert inside.exists()


def test_late_repeated_and_shuffled_pieces_end_as_whole_files_do(network):
    load_all(network)
    other = make_network("other", simulated=True)
    orbits, pieces = storm_files(piece_s=1200)
    shuffled = [*pieces, *pieces[:2]]
    random.Random(1).shuffle(shuffled)
    for batch in (shuffled[:4], storm_files()[0], shuffled[4:9], shuffled[9:], orbits):
        load_spine(other, *batch)
    assert other.products.count() == 2
    assert snapshot(other) == snapshot(network)


def test_observations_wait_for_their_orbits(network):
    orbits, observations = storm_files()
    file, *_ = load_spine(network, *observations)
    assert (file.status, "orbits" in file.error) == ("waiting", True)
    assert not network.products.exists()
    load_spine(network, *orbits)
    file.refresh_from_db()
    assert (file.status, file.error) == ("done", "")
    assert network.products.count() == 2


def test_only_shared_orbits_serve_another_network():
    orbits, observations = map(as_if_real, storm_files())
    (file, *_), lender = load_spine(make_network(), *observations), make_network("lender")
    for shared, status in ((False, "waiting"), (True, "done")):
        load_spine(lender, *orbits, shared=shared)
        file.refresh_from_db()
        assert file.status == status


def test_deleting_a_file_takes_its_data_out(network):
    files = load_all(network)
    other = make_network("other", simulated=True)
    orbits, observations = storm_files()
    load_spine(other, *orbits, *(file for file in observations if file[0].startswith("ALGO")))
    for file in files:
        if file.name.startswith("CHUR"):
            delete_file(file)
    run_jobs("products.")
    assert snapshot(network) == snapshot(other)


def test_an_excluded_or_deleted_station_leaves_the_products(network):
    load_all(network)
    station = network.stations.get(code="CHUR")
    for excluded, stations in ((True, 1), (False, 2)):
        station.excluded = excluded
        station.save()
        run_jobs("products.")
        assert {product.stations for product in network.products.all()} == {stations}
    network.stations.all().delete()
    run_jobs("products.")
    assert not network.products.exists()
    assert not Point.objects.exists()


def test_reprocessing_applies_new_settings_and_keeps_sealed_hours(network):
    load_all(network)
    StationHour.objects.filter(hour=START).update(sealed=True)
    network.mask_deg = 40
    network.save()
    tasks.reprocess.request(network.pk)
    run_jobs("products.")
    assert load_table(network, START, START + HOUR).elevation_deg.min() < 20
    assert load_table(network, START + HOUR, END).elevation_deg.min() > 39
    assert network.products.get(start=START + HOUR).settings["mask_deg"] == 40


@pytest.mark.parametrize("method", ["boundaries", "nowcast", "forecast"])
def test_stale_or_missing_data_gives_no_situation(network, settings, method):
    load_all(network)
    limit = END + timedelta(seconds=settings.STALE_AFTER_S)
    assert situation_at(network, limit, method).data_age_s == settings.STALE_AFTER_S
    assert situation_at(network, limit + timedelta(seconds=1), method) is None
    assert situation_at(network, START - timedelta(seconds=1), method) is None
    assert situation_at(network, None, method) is None


def test_a_forecast_comes_from_before_its_time(network):
    load_all(network)
    assert situation_at(network, START + 1.5 * HOUR, "forecast").product.start == START
    assert situation_at(network, START + 0.5 * HOUR, "forecast") is None


def test_only_fresh_real_data_is_live(monkeypatch, built):
    files = [file for group in storm_files(hours=1.5) for file in group]
    load_spine(make_network("history"), *as_if_real(files))
    assert set(built) == {(False, False)}

    monkeypatch.setattr(clock, "now", lambda: START + 1.6 * HOUR)
    load_spine(make_network(simulated=True), *files)
    assert set(built) == {(False, False), (True, False)}

    real = make_network("real")
    load_spine(real, *as_if_real(files))
    assert (True, True) in built
    now = situation_at(real, None, "nowcast")
    assert (now.product.start, now.data_age_s) == (START + 0.5 * HOUR, 360)

    built.clear()
    tasks.reprocess.request(real.pk)
    run_jobs("products.")
    assert set(built) == {(False, False), (True, False)}


def test_history_stays_out_of_the_live_queue(network):
    orbits, observations = storm_files()
    load(network, *orbits, *observations, run=False)
    run_jobs("ingest.")
    assert set(Job.objects.values_list("queue", flat=True)) == {Queue.BULK}


def test_real_monitors_keep_their_scintillation(real_data):
    from portal.ingest import reading
    from processing.geometry.timescale import from_datetime, to_datetime
    from processing.station import cut_station

    day = processing.read(real_data / "nordic-2023-02/NORTRO220230215.nc")
    start = to_datetime(day.time_gps_s.min() // 3600 * 3600) + 21 * HOUR
    hour = cut_station(day, from_datetime(start), from_datetime(start + HOUR))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "read_all", lambda *_, **__: [hour])
        (file,) = load_spine(network := make_network(), ("hour.nc", b"one hour of the day"))
    stored, expected = load_table(network, start, start + HOUR), processing.rteci(hour)
    assert file.status == "done"
    assert np.isfinite(stored.s4).any()
    np.testing.assert_allclose(stored.sigma_phi_rad, expected.sigma_phi_rad, rtol=1e-6)
    np.testing.assert_allclose(stored.rteci_tecu_s, expected.rteci_tecu_s, rtol=1e-6)
