"""A day that grows by the hour ends as it would from one file, with none of its parts kept."""

from datetime import timedelta

import pytest
from django.forms.models import model_to_dict

from portal.core import clock
from portal.evidence.models import Origin, SourceHour
from portal.ingest import recent
from portal.ingest.models import RecentPart
from portal.ingest.reading import delete_file
from portal.rtk.models import RotecEvent
from processing.geometry.timescale import HOUR_S, to_datetime
from processing.simulation import storm
from processing.site import Site
from tests.portal.tec.world import START
from tests.support.loading import load, make_network, run_jobs

STORM = storm([Site.at("AURO", 66, -30)])
FIRST = START - 2 * HOUR_S  # so that passes run through midnight
END = FIRST + 4 * HOUR_S


@pytest.fixture
def feed(db, monkeypatch):
    def feed(network, now_gps_s, *files):
        monkeypatch.setattr(clock, "now", lambda: to_datetime(now_gps_s + 300))
        rows = load(network, *files, run=False)
        names = "tec.pace_day", "tec.update_day", "rtk.update_station", "rtk.update_day"
        spine = "ingest.", "products.update_station", "products.apply_orbits"
        run_jobs(*spine, *names, "evidence.update_rotec", delayed=True)
        return rows

    return feed


def results(network):
    """Keys end in the hash of their content."""
    station = network.stations.get()
    events = RotecEvent.objects.filter(station=station).order_by("start", "satellite")
    evidence = SourceHour.objects.filter(station=station, origin=Origin.ROTEC).order_by("hour")
    return (
        [(row.day, row.key[-64:], row.samples_key[-64:]) for row in station.tec_days.all()],
        list(station.rotec_days.order_by("start").values_list("key", "events", "ramps")),
        [model_to_dict(row, exclude=["id", "network", "station"]) for row in events],
        [(row.hour, bytes(row.readings), bytes(row.claims)) for row in evidence],
    )


def test_fresh_late_and_withdrawn_hours_end_as_one_old_file(feed, monkeypatch):
    whole, live = make_network("whole", simulated=True), make_network("live", simulated=True)
    feed(whole, END + 100 * HOUR_S, *STORM.files(FIRST, END))
    assert not RecentPart.objects.exists()
    expected = results(whole)
    assert all(expected)

    navigation, *pieces = STORM.files(FIRST, END, HOUR_S)
    with monkeypatch.context() as patch:
        patch.setattr(recent, "_computed", None)  # no dataset is read again
        feed(live, FIRST + HOUR_S, navigation, pieces[0])
        feed(live, FIRST + 2 * HOUR_S, pieces[1])
        feed(live, END, pieces[3])
        with_gap = results(live)
        (late,) = feed(live, END, pieces[2])
        assert results(live) == expected != with_gap
        delete_file(late)
        feed(live, END)
        assert results(live) == with_gap

    RecentPart.objects.filter(start=to_datetime(FIRST)).delete()
    feed(live, END, pieces[2])
    assert results(live) == expected

    recent.forget_old()
    assert RecentPart.objects.exists()
    monkeypatch.setattr(clock, "now", lambda: to_datetime(END) + recent.KEPT + timedelta(minutes=1))
    recent.forget_old()
    assert not RecentPart.objects.exists()
