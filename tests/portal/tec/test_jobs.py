from datetime import timedelta
from unittest.mock import Mock

import numpy as np
import pytest
from django.core.files.storage import default_storage
from django.utils import timezone

from portal.core import clock
from portal.core.models import Job, Queue
from portal.ingest.reading import delete_file
from portal.stations.models import Station
from portal.tec.delays import l1_delay_m
from portal.tec.layers import _cached_maps, layer_at
from portal.tec.models import MapDay, StationDay, SwtecHour
from portal.tec.packing import load_tec
from processing.constants import L1_DELAY_M_PER_TECU
from processing.geometry.pierce import slant_to_vertical
from processing.geometry.timescale import DAY_S, HOUR_S
from tests.portal.tec.world import ALONE, START, WORLD, at, feed, ionex, work
from tests.support.loading import make_network


def results(network):
    """Keys end in the hash of their content."""
    days = StationDay.objects.filter(station__network=network).order_by("station__code", "day")
    hours = SwtecHour.objects.filter(triangle__network=network)
    return (
        [(row.station.code, row.day, row.bias_source, row.key[-64:]) for row in days],
        [(row.source, row.key[-64:]) for row in network.tec_maps.order_by("source", "day")],
        [(str(h.triangle), h.time, h.swtec_tecu, h.map_vtec_tecu) for h in hours],
    )


def test_files_become_tec_maps_and_delays(network, monkeypatch):
    assert StationDay.objects.exclude(key="").count() == 4
    delay_m = l1_delay_m(network, at(9.1), [50, 46, -30], [5, 8, 5], [90, 30, 90])
    stec_tecu = WORLD.vtec_tecu(np.array([50, 46]), np.array([5, 8]), START + 9.1 * HOUR_S)
    stec_tecu /= slant_to_vertical([90, 30], 350)
    np.testing.assert_allclose(delay_m[:2], stec_tecu * L1_DELAY_M_PER_TECU, atol=0.3)
    assert np.isnan(delay_m[2])
    known = [
        bool(np.isfinite(l1_delay_m(network, time, 50, 5, 90)))
        for time in (at(7.9), at(11), at(11.2), None)
    ]
    assert known == [False, True, False, False]

    # With the storage out of reach a lookup lacks the delay, and still answers.
    _cached_maps.cache_clear()
    monkeypatch.setattr(
        "django.core.files.storage.Storage.open", Mock(side_effect=ConnectionRefusedError)
    )
    assert np.isnan(l1_delay_m(network, at(9.1), 50, 5, 90))


def test_late_repeated_and_shuffled_files_end_the_same(network):
    feed(network, ionex())
    expected = results(network)
    assert {row[2] for row in expected[0]} == {"ionex"}
    assert len(expected[2]) == 2
    assert all(row[3] > 5 for row in expected[2])

    other = make_network("other", simulated=True)
    nav, *pieces = WORLD.files(START + 8 * HOUR_S, START + 10 * HOUR_S, HOUR_S)
    feed(other, ionex(), *pieces[:4:-1])
    assert "orbit" in other.stations.get(code="EAST").tec_days.get().problem
    feed(other, nav, *pieces[1:])
    feed(other, *pieces[:2])
    assert results(other) == expected


def test_what_is_withdrawn_leaves_the_results(network):
    before = results(network)
    (file,) = feed(network, ionex())
    delete_file(file)
    work()
    assert results(network) == before

    east = network.stations.get(code="EAST")
    east.excluded = True
    east.save()
    work()
    without = results(network)
    assert (without[0], without[2]) == (before[0], [])
    assert without[1] != before[1]
    for file in network.files.all():
        delete_file(file)
    work()
    assert results(network) == ([], [], [])


def test_the_last_good_bias_serves_until_the_day_is_complete(db):
    network = make_network(simulated=True)
    feed(network, *ALONE.files(START + DAY_S, START + DAY_S + HOUR_S))
    assert StationDay.objects.get().bias_source == "station"
    feed(network, *ALONE.files(START + 5 * HOUR_S, START + DAY_S))  # the day before comes late
    today, yesterday = StationDay.objects.all()
    assert (yesterday.complete, today.complete, today.bias_source) == (True, False, "earlier")
    assert today.receiver_bias_ns == yesterday.receiver_bias_ns
    tec = load_tec(today.key)
    assert tec.time_gps_s.min() == START + DAY_S
    truth_tecu = WORLD.vtec_tecu(*tec.pierce_points_deg(), tec.time_gps_s)
    assert np.sqrt(np.mean((tec.vtec_tecu - truth_tecu) ** 2)) < 0.7

    feed(network, *ALONE.files(START + DAY_S + 6 * HOUR_S, START + 2 * DAY_S))
    today.refresh_from_db()
    assert (today.complete, today.bias_source) == (True, "station")


def test_live_days_are_paced_and_leave_no_old_versions(
    db, monkeypatch, django_capture_on_commit_callbacks
):
    monkeypatch.setattr(clock, "now", lambda: at(9.1))
    monkeypatch.setattr("portal.core.jobs.wake", lambda queue: None)
    network = make_network(simulated=True)
    feed(network, *ALONE.files(START + 8 * HOUR_S, START + 9 * HOUR_S))
    first, first_map = StationDay.objects.get(), MapDay.objects.get()
    assert np.isfinite(l1_delay_m(network, None, 50, 5, 90))

    for piece in ALONE.files(START + 9 * HOUR_S, START + 9 * HOUR_S + 600, 300):
        feed(network, piece)
    waiting = Job.objects.get(name__startswith="tec.")
    assert waiting.queue == Queue.DEFAULT
    assert waiting.due_at > timezone.now() + timedelta(minutes=5)
    with django_capture_on_commit_callbacks(execute=True):
        work(delayed=True)
    assert StationDay.objects.get().data_end > at(9.1)
    stored = [
        default_storage.exists(row.key) for row in (first, first_map, StationDay.objects.get())
    ]
    assert stored == [False, False, True]


def test_relative_tec_follows_earlier_days_that_come_late(db):
    network = make_network(simulated=True)
    feed(network, ionex(0, 8.0), ionex(-1), ionex(-2))
    layer = layer_at(network, at(13.9))
    assert (layer.time, layer.stale, layer.icao_level) == (at(12), False, "severe")
    assert np.isnan(layer.relative).all()
    feed(network, ionex(-20, 3.0), ionex(-28, 3.0))
    layer = layer_at(network, at(13.9))
    assert layer.day.usual_days == 3
    np.testing.assert_allclose(layer.relative, 7, atol=0.06)
    assert np.isfinite(l1_delay_m(network, at(13.9), 50, 5, 45))
    assert (layer_at(network, None).icao_level, layer_at(network, at(30))) == ("unknown", None)


def test_a_sealed_day_keeps_its_tec(network):
    from portal.tec.tasks import update_day

    station = Station.objects.get(code="MIDL")
    station.hours.update(sealed=True)
    station.datasets.all().delete()
    update_day(station.pk, f"{at(0):%Y-%m-%d}")
    assert station.tec_days.get().key


def test_real_bias_files_that_come_later_are_applied(db, real_data):
    folder, network = real_data / "tec-2020-01-01", make_network()
    feed(network, next(folder.glob("BRUX*")), folder / "brdc0010.20n")
    assert any("no bias file" in text for text in StationDay.objects.get().warnings)
    feed(network, folder / "codg0010.20i.Z")
    row = StationDay.objects.get()
    assert (row.bias_source, row.receiver_bias_ns) == ("ionex", pytest.approx(5.814, abs=0.3))
    assert not any("no bias file" in text for text in row.warnings)
