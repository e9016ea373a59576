"""Maps made by the real pipeline, from a simulated sky that is stormy or calm as a test needs."""

import re
from datetime import timedelta
from xml.etree import ElementTree

import pytest
from django.contrib.gis.geos import Point, Polygon

from alerts.watches import bulletins, tasks
from alerts.watches.models import Alert, Bulletin
from portal.products.tasks import reprocess
from processing.geometry.timescale import from_datetime
from processing.simulation import Background, Oval, Simulation
from processing.site import Site
from tests.support.cap import CAP, valid_cap
from tests.support.loading import load, make_network, run_jobs

ATOM = "{http://www.w3.org/2005/Atom}"
PLACE = {"name": "Secret quay", "lat": 67.3, "lon": 14.4}
NORTH, SOUTH = Site.at("NRTH", 67.3, 14.4, 0), Site.at("STH0", 40.0, 14.4, 0)
STORM = (Background(), Oval(half_width_deg=12, peak_tecu_s=0.05))
UP_TO_ALERTS = ("ingest.", "products.apply", "products.reprocess", "products.update")
UP_TO_ALERTS += ("products.build_rolling", "watches.")
HOUR = timedelta(hours=1)


@pytest.fixture
def deliver(time):
    """Lets an hour pass, and loads the stations' files for it, or for an earlier one."""

    def deliver(network, effects=STORM, sites=(NORTH,), late=timedelta()):
        time.now += HOUR
        span = from_datetime(time.now - late - HOUR), from_datetime(time.now - late)
        files = list(Simulation(sites, effects, systems="GE").files(*span))
        if not network.simulated:
            files = [(name, text.replace(b"SIMULATED", b"TEST ONLY")) for name, text in files]
        load(network, *files, run=False)
        run_jobs(*UP_TO_ALERTS, delayed=True)
        tasks.follow_clock()

    return deliver


def kinds(model=Alert):
    return [row.kind for row in model.objects.order_by("created_at")]


def cap_messages(client, slug="test"):
    """Oldest first, fetched as a reader of the Atom feed would."""
    feed = ElementTree.fromstring(client.get(f"/alerts/feeds/{slug}/atom.xml").content)
    links = feed.findall(f"{ATOM}entry/{ATOM}link[@type='application/cap+xml']")
    return [valid_cap(client.get(link.get("href")).content) for link in links[::-1]]


def test_a_storm_warns_the_places_under_it_as_the_lookup_would(client, post, deliver, mailoutbox):
    post("watches", **PLACE, systems="E")
    post("watches", **PLACE | {"lat": -30})
    deliver(make_network())
    alert = Alert.objects.get()
    answer = client.get("/api/v1/lookup/", {"lat": 67.3, "lon": 14.4, "systems": "E"}).json()
    assert alert.get_level_display() == answer["level"] == "high"
    assert {name[0] for name in alert.satellites} == {"E"}
    assert alert.satellites[0] in mailoutbox[0].body

    post("watches", **PLACE | {"name": "Made in the storm"})
    run_jobs("watches.")
    assert mailoutbox[1].subject.startswith("Made in the storm: RTK fixes may fail")


def test_back_filled_reprocessed_and_simulated_storms_send_nothing(post, deliver, time):
    post("watches", **PLACE)
    network = make_network()
    deliver(network, late=5 * HOUR)
    deliver(make_network("toy", simulated=True))
    assert kinds() == []

    deliver(network, [Background()])
    network.moderate_tecu_s, network.high_tecu_s = 1e-6, 2e-6
    network.save()
    reprocess.request(network.pk)
    run_jobs(*UP_TO_ALERTS, delayed=True)
    assert network.products.get(rolling=True).high_points > 100
    post("watches", **PLACE)
    run_jobs("watches.")
    tasks.follow_clock()
    assert kinds() == []
    assert not bulletins.issued(network).exists()


def test_the_feed_follows_a_storm_in_cap(client, post, deliver, time):
    post("watches", **PLACE)
    network = make_network(name="Nord <&> \x07Norge")
    deliver(network)
    for _ in range(4):
        deliver(network, [Background()])
    for wait in (HOUR / 4, 2 * HOUR):
        time.now += wait
        tasks.follow_clock()
    assert kinds() == ["start", "all_clear", "coverage_lost"]
    assert kinds(Bulletin)[:2] == ["start", "update"]
    assert kinds(Bulletin)[-2:] == ["all_clear", "coverage_lost"]

    start, update, *_, clear, lost = cap_messages(client)
    order = ["identifier", "sender", "sent", "status", "msgType", "scope", "references", "info"]
    assert [child.tag.removeprefix(CAP) for child in update] == order
    identifier, sender, sent, *rest = (child.text for child in start[:6])
    assert rest == ["Actual", "Alert", "Public"]
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d-00:00", sent)
    assert update.findtext(f"{CAP}references") == f"{sender},{identifier},{sent}"
    assert start.findtext(f".//{CAP}headline") == "Nord <&>  Norge: RTK fixes may fail (high)"
    assert [m.findtext(f".//{CAP}severity") for m in (start, lost)] == ["Severe", "Unknown"]
    assert clear.findtext(f".//{CAP}responseType") == "AllClear"
    rings = [[p.split(",") for p in each.text.split()] for each in start.iter(f"{CAP}polygon")]
    areas = [Polygon([(float(lon), float(lat)) for lat, lon in ring]) for ring in rings]
    assert any(area.contains(Point(14.4, 67.3)) for area in areas)
    assert not any(area.contains(Point(14.4, 50)) for area in areas)
    assert "Secret" not in client.get("/alerts/feeds/test/atom.xml").text


def test_a_feed_gives_no_all_clear_when_the_disturbed_station_stops(db, deliver, time):
    network = make_network()
    deliver(network, sites=(NORTH, SOUTH))
    for _ in range(4):
        deliver(network, sites=(SOUTH,))
    time.now += HOUR / 4
    tasks.follow_clock()
    assert "all_clear" not in kinds(Bulletin)
    assert kinds(Bulletin)[-1] == "coverage_lost"


def test_simulated_and_test_messages_are_marked(client, user, admin_client, deliver):
    deliver(make_network(simulated=True))
    assert client.post("/alerts/feeds/test/test/").status_code == 403
    assert "Send a test" in admin_client.get("/alerts/feeds/").text
    admin_client.post("/alerts/feeds/test/test/")
    messages = cap_messages(client)
    assert [message.findtext(f"{CAP}status") for message in messages] == ["Exercise", "Test"]
    assert messages[0].findtext(f".//{CAP}headline").startswith("SIMULATED: ")
    assert "Exercise" in client.get("/alerts/feeds/test/cap.xml").text
