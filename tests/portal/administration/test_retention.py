import os
from pathlib import Path

import pytest
from django.core.files.storage import default_storage

from portal.administration.retention import apply_retention
from portal.core import clock
from portal.core.storage import delete_unused_blobs, store_blob
from portal.ingest.models import DataFile
from portal.products import tasks
from portal.products.models import Point
from tests.support.loading import make_network, run_jobs
from tests.support.storms import HOUR, START, load_spine, snapshot, storm_files

pytestmark = pytest.mark.django_db
MIDNIGHT = START + HOUR


@pytest.fixture(autouse=True)
def _ten_days_later(monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: MIDNIGHT + 10.5 * clock.DAY)


def loaded(slug, **kept):
    orbits, observations = storm_files(piece_s=3600)
    load_spine(network := make_network(slug, simulated=True, **kept), *orbits, *observations)
    return network


def reprocess(network):
    tasks.reprocess.request(network.pk)
    run_jobs("products.")


def test_results_outlive_their_files():
    network = loaded("files", keep_files_days=10)
    before = snapshot(network)
    apply_retention()
    assert network.files.filter(name__contains="_MO").count() == 4  # they have only just come

    DataFile.objects.update(received_at=START)
    apply_retention()
    assert network.files.filter(name__contains="_MO").count() == 2
    reprocess(network)
    after = snapshot(network)
    assert after["hours"][0] == before["hours"][0]
    assert after["products"].keys() == before["products"].keys()


def test_each_network_keeps_its_points_as_long_as_it_says():
    short, long = loaded("short", keep_points_days=10), loaded("long")
    apply_retention()
    assert not Point.objects.filter(network=short, time__lt=MIDNIGHT).exists()
    assert Point.objects.filter(network=long, time__lt=MIDNIGHT).exists()
    assert Point.objects.filter(network=short, time__gte=MIDNIGHT).exists()

    long.keep_points_days = long.keep_products_days = 10
    long.save()
    apply_retention()
    assert Point.objects.earliest("time").time == MIDNIGHT
    assert [product.start for product in long.products.all()] == [MIDNIGHT]
    tasks.build_hour(short.pk, START.isoformat())
    assert short.products.count() == 2


def test_only_old_unused_blobs_are_deleted(settings):
    used = loaded("blobs").files.first().key
    old, taken_up = store_blob("tec", b"old"), store_blob("tec", b"taken up again")
    foreign = Path(settings.MEDIA_ROOT, "notes.txt")
    foreign.write_text("not a blob")
    for path in Path(settings.MEDIA_ROOT).rglob("*"):
        os.utime(path, (0, 0))
    young = store_blob("tec", b"young")
    store_blob("tec", b"taken up again")
    assert delete_unused_blobs() == 1
    assert [default_storage.exists(key) for key in (old, used, young, taken_up)] == [0, 1, 1, 1]
    assert foreign.exists()


def test_a_blob_is_kept_whatever_the_field_that_names_it_is_called(settings):
    named, unnamed = store_blob("logos", b"named"), store_blob("logos", b"unnamed")
    make_network(description=named)
    for path in Path(settings.MEDIA_ROOT).rglob("*"):
        os.utime(path, (0, 0))
    assert delete_unused_blobs() == 1
    assert [default_storage.exists(key) for key in (named, unnamed)] == [True, False]
