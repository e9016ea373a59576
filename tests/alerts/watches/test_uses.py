"""Watches and feeds for one use, under waves that spoil RTK while RTECI stays quiet."""

from datetime import timedelta
from xml.etree import ElementTree

import pytest
from django.contrib.gis.geos import Point, Polygon

from alerts.watches import wording
from alerts.watches.models import Alert, Watch, WatchState
from alerts.watches.tasks import follow_clock
from processing.geometry.timescale import from_datetime
from processing.simulation import Background, Simulation, Wave, dense_sites
from tests.support.evidence import WITH_BASELINES, WITHOUT_MAPS, ask, feed
from tests.support.loading import make_network, run_jobs
from tests.support.storms import as_if_real

CAP = "{urn:oasis:names:tc:emergency:cap:1.2}"
LIVE = ("products.build_rolling", "watches.")
HERE = (50.55, 4.5)
PLACE = {"lat": HERE[0], "lon": HERE[1]}
WAVES = Simulation(dense_sites(2), (Background(), Wave(*HERE, 0.45, 120, 1500)), systems="G")


def last_hour(time):
    return as_if_real(WAVES.files(from_datetime(time.now) - 3600, from_datetime(time.now)))


def test_a_watch_and_a_feed_say_what_the_lookup_says_for_their_use(client, post, time, mailoutbox):
    plain = post("watches", name="Plain", **PLACE)
    rover = post("watches", name="Rover", **PLACE, use="rtk", base_km=30)
    post("watches", name="Beside the base", **PLACE, use="rtk", base_km=1)
    assert (plain["use"], rover["use"], rover["base_km"]) == (None, "rtk", 30)
    network = make_network(moderate_tecu_s=0.008)  # one low ray reaches 0.0067 TECU/s
    feed(network, *last_hour(time), jobs=(*WITHOUT_MAPS, *LIVE))
    assert not network.products.get(rolling=True).moderate_points
    alert = Alert.objects.get()
    assert (alert.name, alert.kind) == ("Rover", "start")
    assert "baseline" not in [each["kind"] for each in ask(client, HERE, use="rtk")["evidence"]]
    from_rates = client.get(f"/api/v1/watches/{rover['id']}/").json()["now"]

    run_jobs(*WITH_BASELINES, *LIVE, delayed=True)  # the baseline comes later, with no new map
    found = ask(client, HERE, use="rtk", base_km=30)
    now = client.get(f"/api/v1/watches/{rover['id']}/").json()["now"]
    assert found["evidence"][0]["kind"] == "baseline"
    assert (now["level"], now["error_m"]) == (found["level"], found["uses"]["rtk"]["error_m"])
    assert now["error_m"] != from_rates["error_m"]
    assert now["advice"][0] in client.get("/alerts/").text
    assert (ask(client, HERE)["level"], {a.name for a in Alert.objects.all()}) == (
        "quiet",
        {"Rover"},
    )
    assert mailoutbox[0].subject.startswith("Rover: RTK fixes may")
    assert "30 km from the base" in mailoutbox[0].body
    data = wording.payload(alert)["data"]
    assert (data["use"], data["advice"]) == ("rtk", from_rates["advice"])
    assert data["url"].endswith("use=rtk&base_km=30.0")

    assert client.get("/alerts/feeds/test/cap.xml").status_code == 404
    assert client.get("/alerts/feeds/test/atom.xml?use=radar").status_code == 400
    assert "RTK fixes may" in client.get("/alerts/feeds/test/atom.xml?use=rtk").text
    message = ElementTree.fromstring(client.get("/alerts/feeds/test/cap.xml?use=rtk").content)
    assert [each.text for each in message.iter(f"{CAP}value")][-1] == "rtk"
    rings = [[p.split(",") for p in each.text.split()] for each in message.iter(f"{CAP}polygon")]
    areas = [Polygon([(float(lon), float(lat)) for lat, lon in ring]) for ring in rings]
    assert any(area.contains(Point(HERE[1], HERE[0])) for area in areas)
    assert not any(area.contains(Point(20, 50)) for area in areas)

    time.now += timedelta(hours=3)
    follow_clock()
    assert (
        "No recent data gives a verdict for RTK"
        in client.get("/alerts/feeds/test/cap.xml?use=rtk").text
    )
    client.patch(f"/api/v1/watches/{rover['id']}/", {"use": None}, "application/json")
    assert not WatchState.objects.filter(watch=rover["id"]).exists()  # its warning was of RTK


def test_the_form_takes_a_use_from_the_lookup(client, user):
    page = client.get("/alerts/watches/new/", PLACE | {"use": "dgps", "base_km": "150"}).text
    assert '<option value="dgps" selected>' in page
    given = {"name": "Boat", "use": "dgps", "base_km": "150,5", "level": "high", "systems": "G"}
    client.post("/alerts/watches/new/", PLACE | given | {"time_zone": "UTC"})
    assert Watch.objects.values_list("use", "base_km").get() == ("dgps", 150.5)


@pytest.mark.parametrize("bad", [{"use": "radar"}, {"base_km": -1}, {"correction_age_s": "nan"}])
def test_a_bad_use_is_refused(post, bad):
    assert set(post("watches", 400, name="Quay", **PLACE, **bad)) >= set(bad)
