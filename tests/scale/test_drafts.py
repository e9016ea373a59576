"""A map that several workers share is the map that one would make, and appears only when whole."""

from datetime import timedelta

import pytest
from django.utils import timezone

from portal.core import runner
from portal.core.models import Job
from portal.products import building, shares, tasks
from portal.products.models import Draft, DraftPart
from portal.products.signals import product_built
from tests.support.loading import load, make_network, run_jobs
from tests.support.storms import HOUR, START, as_if_real, load_spine, storm_files

CODES = ("CHUR", "ALGO", "YELL")
_FIGURES = "rolling", "start", "data_end", "fresh_until", "changes_at", "stations", "high_points"


@pytest.fixture
def files(db, monkeypatch):
    monkeypatch.setattr("portal.core.clock.now", lambda: START + HOUR + timedelta(minutes=5))
    orbits, observed = storm_files(start=START - HOUR, hours=2, codes=CODES)
    return as_if_real([*orbits, *observed])


@pytest.fixture
def begun(files, monkeypatch):
    """A network with a map of two stations, and drafts that hold a third."""
    monkeypatch.setattr(building, "SHARED_FROM_STATIONS", 3)
    load_spine(network := make_network(), *files[:-1])
    load(network, files[-1], run=False)
    run_jobs("ingest.", "products.update", "products.build_rolling")
    assert Draft.objects.count() == 1
    return network


def contents(network):
    return [
        (
            [getattr(product, name) for name in _FIGURES],
            {part.name: bytes(part.content) for part in product.parts.all()},
            [(each.level, each.edge, each.line.wkt) for each in product.boundaries.all()],
        )
        for product in network.products.order_by("rolling", "start")
    ]


def one_share():
    assert runner.run_next(periodic=False, prefixes=["products.build_share"])


def test_shares_make_what_one_job_makes_and_alert_alike(files, monkeypatch):
    built = []

    def note(product, live, **_):
        built.append((product.network.slug, product.rolling, live))

    load_spine(whole := make_network("whole"), *files)
    monkeypatch.setattr(building, "SHARED_FROM_STATIONS", 3)
    monkeypatch.setattr(building, "_build", pytest.fail)
    product_built.connect(note)
    load_spine(shared := make_network("shared"), *files)
    product_built.disconnect(note)
    assert contents(shared) == contents(whole)
    assert sorted(built) == [("shared", False, False)] * 2 + [("shared", True, True)]
    assert not Draft.objects.exists()
    assert not DraftPart.objects.exists()


def test_the_old_map_stands_until_the_last_share_and_a_later_build_waits(begun):
    before = contents(begun)
    one_share()
    begun.stations.filter(code="ALGO").update(excluded=True)
    tasks.build_rolling.request(begun.pk, True)
    run_jobs("products.build_rolling")
    one_share()
    assert contents(begun) == before
    one_share()
    assert contents(begun) != before
    run_jobs("products.build_rolling", delayed=True)
    product = begun.products.get(rolling=True)
    assert set(shares.layers.layer_of(product, "points")["station"]) == {"CHUR", "YELL"}


def test_a_share_that_keeps_failing_does_not_block_later_maps(begun, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setitem(shares.SHARES, "forecast", shares.Share(lambda *_: 1 / 0, HOUR))
        for _ in range(runner.MAX_TRIES + len(shares.SHARES)):
            Job.objects.update(due_at=timezone.now())
            runner.run_next(periodic=False, prefixes=["products.build_share"])
    assert Job.objects.get(set_aside=True).name == "products.build_share"
    assert begun.products.get(rolling=True).stations == 2
    tasks.build_rolling.request(begun.pk, True)
    run_jobs("products.build_rolling", "products.build_share")
    assert begun.products.get(rolling=True).stations == 3
