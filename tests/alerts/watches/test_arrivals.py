"""Bubbles, walls and waves reach the lookup, the map and a watch while data is still arriving."""

import re
from datetime import UTC, datetime, timedelta

from django.contrib.gis.geos import Point, Polygon

from alerts.watches import wording
from alerts.watches.models import Alert, Watch
from portal.rtk.models import Wall
from portal.rtk.signals import walls_updated
from processing.geometry.timescale import from_datetime
from processing.simulation import Background, Bubble, Simulation, Wave, dense_sites
from tests.support.evidence import WITHOUT_MAPS, ask, feed
from tests.support.loading import make_network, run_jobs
from tests.support.storms import as_if_real

JOBS = (*WITHOUT_MAPS, "structures.", "products.build_rolling", "watches.")
MINUTE = timedelta(minutes=1)
MIDDLE_OVERHEAD = datetime(2024, 3, 10, 1, tzinfo=UTC)
BELEM = (-2.0, -48.0)
BUBBLE = Bubble(*BELEM, from_datetime(MIDDLE_OVERHEAD), speed_m_s=150)
ARRIVES = MIDDLE_OVERHEAD - timedelta(seconds=1000 * BUBBLE.width_km / 2 / BUBBLE.speed_m_s)


def deliver(network, sky, start, end):
    feed(network, *as_if_real(sky.files(from_datetime(start), from_datetime(end))), jobs=JOBS)


def test_a_bubble_is_announced_well_before_it_arrives(client, post, time, mailoutbox):
    post("watches", name="Site", lat=BELEM[0], lon=BELEM[1], use="rtk")
    post("watches", name="Opted out", lat=BELEM[0], lon=BELEM[1], use="rtk", arrivals=False)
    post("watches", name="Behind it", lat=BELEM[0], lon=BELEM[1] - 7)
    network = make_network()
    sky = Simulation(dense_sites(1, *BELEM), (Background(30), BUBBLE), systems="GE")
    start = MIDDLE_OVERHEAD - 90 * MINUTE
    for before in (60, 45, 30):
        time.now = (end := MIDDLE_OVERHEAD - before * MINUTE) + MINUTE
        deliver(network, sky, start, end)
        start = end
        (coming,) = ask(client, BELEM)["arrivals"]
        earliest, latest = map(datetime.fromisoformat, (coming["earliest"], coming["latest"]))
        assert (coming["kind"], coming["overhead"]) == ("bubble", False)
        assert earliest <= ARRIVES <= latest

    alert = Alert.objects.get(kind="arrival")  # once, and to one watch
    assert alert.name == "Site"
    assert ARRIVES - alert.data_end >= 45 * MINUTE
    (mail,) = [each for each in mailoutbox if each.subject == "Site: Plasma bubble on the way"]
    told = wording.payload(alert)["data"]["arrival"]
    assert f"between {told['earliest'][11:16]} and {told['latest'][11:16]}" in mail.body
    assert "Plasma bubble on the way" in client.get("/alerts/history/").text
    assert coming["summary"] in client.get("/lookup/", {"lat": BELEM[0], "lon": BELEM[1]}).text

    (drawn,) = client.get("/api/v1/structures/").json()["features"]
    true_lon_deg = BELEM[1] - 0.15 * 29 * 60 / 117
    ring = Polygon(drawn["geometry"]["coordinates"][0])
    assert ring.distance(Point(true_lon_deg, BELEM[0])) < 0.5
    later = ask(client, BELEM, MIDDLE_OVERHEAD, use="ppp")
    assert later["level"] == "moderate"
    assert "mover" in [each["kind"] for each in later["evidence"]]

    time.now += timedelta(hours=3)
    assert ask(client, BELEM)["arrivals"] == []


def test_waves_and_a_wall_are_told_to_those_they_harm(client, post, time):
    south = {"lat": 45.5, "lon": 4.5}
    post("watches", name="Rover", **south, use="rtk")
    post("watches", name="Boat", **south, use="dgps", level="high")
    network = make_network()
    sky = Simulation(dense_sites(3), (Background(), Wave(50.5, 4.5)), systems="G")
    deliver(network, sky, time.now - 45 * MINUTE, time.now)
    (waves,) = ask(client, (45.5, 4.5))["arrivals"]
    assert (waves["kind"], waves["uses"]) == ("wave", ["rtk"])
    assert abs(waves["heading_deg"] - 180) <= 5
    told = Alert.objects.filter(kind="arrival")
    assert [each.name for each in told.all()] == ["Rover"]

    Wall.objects.create(
        **{"network": network, "time": time.now - 10 * MINUTE, "lat_deg": 50, "lon_deg": 4.5},
        **{"slope_mm_km": 200, "slant_slope_mm_km": 250, "width_km": 56, "speed_m_s": 250},
        **{"azimuth_deg": 180, "rising": True, "satellites": [], "stations": []},
    )
    walls_updated.send(None, network=network, start=time.now.replace(hour=0))
    run_jobs(*JOBS, delayed=True)
    wall = next(each for each in ask(client, (45.5, 4.5))["arrivals"] if each["kind"] == "wall")
    assert wall["time"] == "2023-02-15T12:23:00Z"  # 500 km at 250 m/s
    assert sorted(each.name for each in told.all()) == ["Boat", "Rover", "Rover"]


def test_a_watch_tells_of_arrivals_until_its_owner_says_otherwise(client, user):
    place = {"name": "Site", "lat": -2, "lon": -48, "level": "high"}
    made = client.post("/api/v1/watches/", place).json()  # a form body, as curl sends
    assert made["arrivals"] is True
    edit = f"/alerts/watches/{made['id']}/edit/"
    for sent, kept in ((None, True), (False, False), (None, False), (True, True)):
        chosen = {} if sent is None else {"arrivals": sent}
        form = place | chosen | {"systems": "G", "time_zone": "UTC", "active": "on"}
        page = client.post(edit, form, follow=True).text
        assert Watch.objects.get().arrivals is kept
        assert ("does not tell of what is on its way" in page) is not kept
        assert re.search(rf'name="arrivals" value="{kept}"[^>]* checked', client.get(edit).text)
