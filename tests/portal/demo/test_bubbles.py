"""The demonstration's bubbles, against the times at which the simulated TEC overhead falls."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from html import unescape

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.core import clock
from portal.demo import storm, tropics
from processing.geometry.sun import solar_zenith_deg
from processing.geometry.timescale import from_datetime
from processing.levels import DEFAULT_SETTINGS
from processing.structures.following import follow
from processing.structures.movers import arrivals, current
from processing.verdicts.survey import StationPart
from tests.support.evidence import WITHOUT_MAPS, ask
from tests.support.loading import run_jobs
from tests.support.storms import small_storm

DAY = datetime(2025, 6, 21, tzinfo=UTC)


def true_arrival_gps_s(place, after_gps_s):
    """When the TEC overhead next falls a third of a trough's depth below the calm sky's."""
    times = after_gps_s + np.arange(0, 7200, 10.0)
    inside = tropics.BubbleTrain().vtec_tecu(*place, times) < -tropics.TROUGH.depth_tecu / 3
    return times[1:][inside[1:] & ~inside[:-1]][0]


@given(st.floats(0, 366 * 86400))
def test_at_any_time_a_bubble_is_due_at_a_station_in_the_dark(after_s):
    now_gps_s = from_datetime(DAY) + after_s
    place = tropics.place_at_night(now_gps_s)
    arrives_gps_s = true_arrival_gps_s(place, now_gps_s)
    assert arrives_gps_s - now_gps_s < 85 * 60
    assert (solar_zenith_deg(*place, np.array([now_gps_s, arrives_gps_s])) > 105).all()


def test_there_is_none_by_day():
    noon_gps_s = from_datetime(DAY) + 3600 * np.arange(6, 18, 0.01)
    assert not tropics.BubbleTrain().vtec_tecu(0.0, 0.0, noon_gps_s).any()


@pytest.mark.parametrize("hour", [0, 6, 12, 18])
def test_each_station_announces_its_bubble_half_an_hour_ahead(hour):
    sky, asked_gps_s = tropics.simulation(), from_datetime(DAY) + 3600 * hour
    place = tropics.place_at_night(asked_gps_s)
    (code,) = [code for code, at in tropics.PLACES.items() if at == place]
    arrives_gps_s = true_arrival_gps_s(place, asked_gps_s)
    now_gps_s = (arrives_gps_s - 1800) // 300 * 300
    span_gps_s = now_gps_s - 7200, now_gps_s
    data, orbits = sky.observations(code, *span_gps_s), sky.orbits(*span_gps_s)
    readings = StationPart.of(data, orbits, settings=DEFAULT_SETTINGS).readings
    (told,) = arrivals(current(follow(readings, [now_gps_s]), now_gps_s), *place, now_gps_s)
    assert told.mover.shape == "bubble"
    assert now_gps_s < told.earliest_gps_s <= arrives_gps_s <= told.latest_gps_s
    assert told.time_gps_s == pytest.approx(arrives_gps_s, abs=900)


@pytest.mark.django_db
def test_the_first_screen_leads_to_a_bubble_on_its_way(client, monkeypatch):
    place, sky = tropics.PLACES["BELM"], tropics.simulation()
    arrives_gps_s = true_arrival_gps_s(place, from_datetime(DAY) + 2 * 3600)
    end = DAY + timedelta(seconds=(arrives_gps_s - from_datetime(DAY) - 1800) // 300 * 300)
    monkeypatch.setattr(clock, "now", lambda: end + timedelta(seconds=10))
    monkeypatch.setattr(storm, "_HISTORY", timedelta(hours=1))
    monkeypatch.setattr(storm, "storm", lambda _sites: small_storm(["CHUR"]))
    monkeypatch.setattr(tropics, "simulation", lambda: replace(sky, sites=sky.sites[:1]))
    network = storm.storm_network()
    assert "plasma bubble" not in client.get("/").text
    storm.advance(network, end)
    run_jobs(*WITHOUT_MAPS, "structures.", delayed=True)

    first = client.get("/").text
    (south_deg,) = re.findall(r"addMap\(.*\[\[([-.\d]+),", first)
    assert float(south_deg) > 45  # the view is still that of the storm
    link = re.search(r'href="([^"]+)">See a simulated plasma bubble', first)[1]
    page = client.get(unescape(link))
    (coming,) = ask(client, place)["arrivals"]
    earliest, latest = (datetime.fromisoformat(coming[name]) for name in ("earliest", "latest"))
    assert from_datetime(earliest) <= arrives_gps_s <= from_datetime(latest)
    assert "expected overhead in about" in coming["summary"]
    assert coming["summary"] in page.text
    assert "simulated-tag" in page.text
    assert "bubble" in [each["properties"]["kind"] for each in page.context["drawn"]["movers"]]
