"""What lets a crowd share the work of its lookups changes no answer."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from django.contrib.gis.geos import Point
from django.db import connection
from django.utils.translation import gettext_lazy

from alerts.lookup import api
from portal.core import memo
from portal.rtk.models import RotecEvent
from portal.rtk.nearby import nearby_events
from portal.stations.labelling import LabelledJSONRenderer, QuickJSONRenderer
from portal.stations.models import Station
from processing.geometry.pierce import destination
from processing.indices.rotec_causes import CAUSES
from processing.maps.peaks import REACH_KM, Peaks
from tests.support.loading import make_network


@pytest.fixture
def seconds(monkeypatch):
    """The memos' clock, which stands still until a test moves it."""
    now_s = [0.0]
    monkeypatch.setattr(memo, "monotonic", lambda: now_s[0])
    return now_s


def test_a_memo_lasts_a_second_and_keeps_nothing_found_before_a_change(seconds):
    kept, numbers = memo.Memo(), iter(range(9))
    assert [kept.get("a", numbers.__next__), kept.get("b", numbers.__next__)] == [0, 1]
    seconds[0] = 0.99
    assert kept.get("a", numbers.__next__) == 0
    seconds[0] = 1.0
    assert kept.get("a", numbers.__next__) == 2
    assert kept.get("c", lambda: kept.clear() or "before the change") == "before the change"
    assert kept.get("c", numbers.__next__) == 3


@pytest.mark.django_db(transaction=True)
def test_lookups_share_the_networks_but_follow_their_changes(
    client, seconds, django_assert_num_queries
):
    def ask(**query):
        return client.get("/api/v1/lookup/", {"lat": 50, "lon": 4, "time": "2024-03-20", **query})

    assert ask(network="new").status_code == 404
    network = make_network("new", simulated=True)
    assert ask(network="new").json()["simulated"] is ask().json()["simulated"] is True
    with django_assert_num_queries(1):  # for the newest data, since it has none
        ask(lat=-30)

    with connection.cursor() as cursor:  # as another process would, with no signal here
        cursor.execute("UPDATE stations_network SET simulated = false")
    seconds[0] += 1
    assert ask().json()["simulated"] is False
    network.delete()
    assert ask(network="new").status_code == 404


@pytest.mark.django_db(transaction=True)
def test_lookups_share_an_hours_events_but_follow_their_changes(seconds, django_assert_num_queries):
    network, noon = make_network(), datetime(2024, 3, 20, 12, tzinfo=UTC)
    near, far = (
        Station.objects.create(network=network, code=code, position=Point(4, lat_deg))
        for code, lat_deg in (("NEAR", 50), ("FAR", 60))
    )

    def add(station, minutes, satellite, sigma):
        figures = dict.fromkeys(("elevation_deg", "ipp_lat_deg", "ipp_lon_deg", "intensity"), 5)
        figures |= {"sigma_tecu_min": sigma, "max_rotec_tecu_min": sigma, "window_s": 900}
        when = {"start": noon + timedelta(minutes=minutes), "cause": next(iter(CAUSES))}
        return RotecEvent.objects.create(
            network=network, station=station, satellite=satellite, **figures, **when
        )

    def heard(minutes):
        events = nearby_events(network, 50.1, 4, noon + timedelta(minutes=minutes))
        return [(each["satellite"], each["max_rotec_tecu_min"]) for each in events]

    add(far, 0, "G09", 9)
    oldest = add(near, -75, "G01", 2)
    for minutes, satellite, sigma in ((0, "G01", 1), (30, "G02", 3)):
        add(near, minutes, satellite, sigma)
    assert heard(5) == [("G01", 2)]
    with django_assert_num_queries(0):
        assert [heard(6), heard(30)] == [[("G01", 1)], [("G02", 3), ("G01", 1)]]

    oldest.delete()
    add(near, -75, "G03", 2)
    seconds[0] += 1
    assert heard(5) == [("G03", 2), ("G01", 1)]


@pytest.mark.django_db
def test_a_lookup_that_is_stuck_does_not_stop_the_others(client):
    with api._answering:
        assert client.get("/api/v1/lookup/", {"lat": 50, "lon": 4}).json()["level"] == "unknown"
        assert api._answering.locked()
    client.get("/api/v1/lookup/", {"lat": 50, "lon": 4})
    assert not api._answering.locked()


def test_the_quick_renderer_gives_the_same_json():
    time = datetime(2024, 3, 20, 7, 1, 2, 345678, UTC)
    reply = {"times": [time, time.replace(microsecond=0)], "text": gettext_lazy("RTK") + "é\u2028"}
    reply |= {
        "numbers": (1e-5, np.float64(0.1), np.int8(2), -0.0, None),
        "lazy": gettext_lazy("PPP"),
    }
    for data in (reply, {"detail": "\ud800"}):
        for kind in ("application/json", "application/json; indent=2"):
            quick, usual = (
                r().render(data, kind) for r in (QuickJSONRenderer, LabelledJSONRenderer)
            )
            assert repr(json.loads(quick)) == repr(json.loads(usual))
            assert quick.count(b"\n") == usual.count(b"\n")


@pytest.mark.django_db
def test_every_json_reply_has_the_security_policy_and_every_page_its_own_nonce(client):
    first, page, second, other = (
        client.get(path)["Content-Security-Policy"] for path in ("/api/v1/", "/") * 2
    )
    assert first == second
    assert "default-src 'self'" in first
    assert "nonce" not in first
    assert "nonce" in page != other


def test_the_quick_test_for_peaks_misses_none_in_reach():
    random, ruled_out = np.random.default_rng(0), 0
    edges = [(lat, lon) for lat in (-90, -66.5, 0, 65.9, 66.6, 90) for lon in (-180, 0, 179.99)]
    for lat_deg, lon_deg in [*edges, *random.uniform((-90, -180), (90, 180), (200, 2)).round(2)]:
        peaks = Peaks(np.rint([[1, 100 * lat_deg, 100 * lon_deg, 500]]).astype(np.int32))
        around = destination(lat_deg, lon_deg, np.arange(0, 360, 5), REACH_KM / 111)
        assert peaks.may_reach(*around).all(), (lat_deg, lon_deg)
        ruled_out += not peaks.may_reach(*destination(lat_deg, lon_deg, 180, 10))
    assert ruled_out > 200
