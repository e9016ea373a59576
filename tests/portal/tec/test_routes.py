import csv
import io
from dataclasses import replace

import numpy as np
import pytest

from portal.core import clock
from portal.stations.models import Station
from portal.tec.models import SwtecHour, Triangle
from portal.tec.tasks import propose
from processing.formats.reading import read
from processing.geometry.timescale import HOUR_S
from processing.site import Site
from tests.portal.tec.world import START, WORLD, at, feed, ionex, iso, work
from tests.support.loading import make_network

API = "/api/v1"


def test_a_stations_tec_as_pages_and_files(client, network):
    reply = client.get(f"{API}/tec/?station=midl&page_size=1500").json()
    assert (reply["simulated"], reply["bias_source"], reply["complete"]) == (True, "station", False)
    rest = client.get(reply["next"]).json()
    assert (len(reply["results"]) + len(rest["results"]), rest["next"]) == (reply["count"], None)
    table = client.get(f"{API}/tec/file/?station=MIDL&time={iso(3)}").content.decode()
    rows = list(csv.DictReader(io.StringIO(table)))
    assert [float(row["vtec_tecu"]) for row in rows] == [
        r["vtec_tecu"] for r in reply["results"] + rest["results"]
    ]
    one = client.get(f"{API}/tec/?station=MIDL&satellite={rows[0]['satellite']}").json()
    assert {row["satellite"] for row in one["results"]} == {rows[0]["satellite"]}
    cmn = client.get(f"{API}/tec/file/?station=MIDL&kind=cmn")
    assert "-simulated.Cmn" in cmn["Content-Disposition"]
    assert len(cmn.content.splitlines()) == 5 + reply["count"]
    assert client.get(f"{API}/tec/days/").json()["count"] == 4
    assert client.get(f"{API}/tec/days/?station=MIDL&end={iso(0)}").json()["count"] == 0

    statuses = {
        "tec/": 400,
        "tec/?station=NONE": 404,
        "tec/?station=MIDL&time=1999-01-01": 404,
        "tec/?station=MIDL&satellite=G99": 200,
        "tec/?station=MIDL&offset=999999": 200,
        "tec/file/?station=MIDL&kind=xls": 400,
        "tec/map/?time=noon": 400,
        "tec/map/?network=none": 404,
        "tec/ionex/?source=ionex": 404,
        "swtec/?triangle=999": 404,
        "swtec/?start=1980-01-06&end=2199-01-01": 200,
        f"triangles/{10**30}/": 404,
        "triangles/x/": 404,
    }
    assert {path: client.get(f"{API}/{path}").status_code for path in statuses} == statuses


def test_the_map_and_its_export_agree(client, network):
    reply = client.get(f"{API}/tec/map/?time={iso(9.1)}").json()
    assert (reply["status"], reply["icao_level"], reply["data_age_s"]) == ("ok", "none", 360)
    exported = read(client.get(f"{API}/tec/ionex/").content)
    assert exported.simulated
    lon, lat = np.transpose([each["geometry"]["coordinates"] for each in reply["features"]])
    vtec_tecu = [each["properties"]["vtec_tecu"] for each in reply["features"]]
    np.testing.assert_allclose(exported.vtec_at(lat, lon, START + 9 * HOUR_S), vtec_tecu, atol=0.06)

    stale = client.get(f"{API}/tec/map/").json()
    assert (stale["status"], stale["icao_level"]) == ("unknown", "unknown")
    assert {each["properties"]["icao_level"] for each in stale["features"]} == {"unknown"}
    missing = client.get(f"{API}/tec/map/?time={iso(20)}").json()
    assert (missing["status"], missing["features"]) == ("unknown", [])


def test_managers_edit_triangles_through_the_api(client, network, django_user_model):
    def send(method, path="", **body):
        return getattr(client, method)(f"{API}/triangles/{path}", body, "application/json")

    (proposed,) = client.get(f"{API}/triangles/").json()["results"]
    assert (proposed["inner"], proposed["outer"], proposed["proposed"]) == (
        "MIDL",
        ["EAST", "NORD", "WEST"],
        True,
    )
    assert len(client.get(f"{API}/swtec/?triangle={proposed['id']}").json()["results"]) == 2
    own, same = (
        f"{proposed['id']}/",
        {"network": "sim", "inner": "midl", "outer": ["NORD", "WEST", "EAST"]},
    )
    assert send("delete", own).status_code in (401, 403)
    user = django_user_model.objects.create_user("manager")
    make_network("elsewhere").managers.add(user)
    client.force_login(user)
    assert (send("delete", own).status_code, send("post", **same).status_code) == (403, 403)

    network.managers.add(user)
    assert "already has" in send("post", **same).json()["outer"][0]
    assert (
        "lies outside"
        in send("patch", own, inner="NORD", outer=["MIDL", "WEST", "EAST"]).json()["outer"][0]
    )
    assert "no station named" in send("patch", own, inner="NONE").json()["inner"][0]
    assert send("patch", own, network="elsewhere").status_code == 400

    # A tighter triangle replaces a proposal, but not a manager's choice.
    nearer = replace(WORLD, sites=[Site.at("NEAR", 50.4, 5)])
    feed(network, *nearer.files(START + 8 * HOUR_S, START + 10 * HOUR_S))
    tighter = Triangle.objects.get(inner__code="MIDL")
    assert str(tighter) == "MIDL in EAST–NEAR–WEST"
    changed = send("put", f"{tighter.pk}/", **same).json()
    assert (changed["proposed"], tighter.hours.count()) == (False, 0)
    propose.request(network.pk)
    work()
    assert Triangle.objects.get(inner__code="MIDL").hours.count() == 2

    assert send("delete", f"{tighter.pk}/").status_code == 204
    propose(network.pk)
    assert not Triangle.objects.in_use().filter(inner__code="MIDL")
    assert send("post", **same).status_code == 201


def test_pages_say_unknown_unless_data_is_fresh(
    client, network, monkeypatch, django_assert_max_num_queries
):
    station = Station.objects.get(code="MIDL")
    paths = "/stations/", f"/stations/{station.pk}/", "/tec/"
    for now, shown, absent in ((at(10.2), "quiet", "unknown"), (at(12), "unknown", "quiet")):
        monkeypatch.setattr(clock, "now", lambda now=now: now)
        for path in paths:
            html = client.get(path).content.decode()
            assert (
                f"level-{shown}" in html,
                f"level-{absent}" in html,
                "Simulated data" in html,
            ) == (True, False, True)
    with django_assert_max_num_queries(8):
        assert "NORD" not in client.get("/stations/?q=mid").content.decode()
    triangle = Triangle.objects.get()
    statuses = {
        f"/stations/{station.pk}/?day=2001-01-01": 200,
        f"/stations/{station.pk}/?day=never": 400,
        f"/stations/{station.pk}/none.svg": 404,
        f"/stations/{10**30}/": 404,
        "/tec/?source=x": 400,
        "/tec/?time=1980-01-06": 200,
        "/tec/swtec/?triangle=²": 404,
        "/tec/swtec/?until=2001-01-01": 200,
        f"/tec/swtec/{triangle.pk}/comparison.svg?until=2001-01-01": 200,
        f"/tec/swtec/{triangle.pk}/map-calendar.svg": 200,
        "/manage/sim/triangles/": 302,
    }
    assert {path: client.get(path).status_code for path in statuses} == statuses
    for name in ("tec", "rteci", "sky", "correlation", "scintillation", "kp", "bias"):
        assert (
            b"SIMULATED" in client.get(f"/stations/{station.pk}/{name}.svg?day=2001-01-01").content
        )


@pytest.mark.parametrize("path", ["/tec/", "/tec/swtec/", "/stations/"])
def test_an_empty_portal_explains_itself(client, db, path):
    assert 'class="empty"' in client.get(path).content.decode()
    assert client.get(f"{API}/tec/map/").json()["status"] == "unknown"


def test_a_monitor_has_no_calibrated_tec_and_says_why(client, db, real_data):
    feed(make_network(), real_data / "receivers" / "KNMI283M.17_.ismr.gz")
    station = Station.objects.get()
    assert "only scintillation monitors" in client.get("/tec/").content.decode()
    assert (
        "no code measurements"
        in client.get(f"{API}/tec/", {"station": station.code}).json()["detail"]
    )


def test_the_pages_in_a_browser(live_server, page, morning, admin_client):
    network = make_network("sim", simulated=True)
    feed(network, *morning, ionex(-1, 8.0), *(ionex(day) for day in (0, -2, -3, -4)))
    page.context.add_cookies(
        [
            {"name": k, "value": v.value, "url": live_server.url}
            for k, v in admin_client.cookies.items()
        ]
    )
    page.goto(f"{live_server.url}/tec/?time={iso(-10)}")
    assert "ICAO severe: from 175 TECU" in page.inner_text("#tec-legend")
    page.get_by_label("Against earlier days").check()
    assert "50 % or more" in page.inner_text("#tec-legend")
    page.click(".map")
    assert "% above the usual" in page.inner_text(".leaflet-popup")

    def plots_shown():
        images = page.locator("img.plot").all()
        for image in images:  # one that failed to load cannot be decoded
            image.evaluate("image => { image.loading = 'eager'; return image.decode(); }")
        return len(images)

    page.goto(f"{live_server.url}/stations/")
    page.get_by_role("link", name="MIDL").click()
    page.wait_for_selector("img.plot")
    assert plots_shown() == 5
    page.get_by_role("link", name="MIDL in").click()
    page.wait_for_selector("text=typically misses")
    assert plots_shown() == 4

    page.get_by_role("link", name="Edit triangles").click()
    page.get_by_role("link", name="Change").click()
    page.get_by_text("Change MIDL in").wait_for()
    page.get_by_label("First corner").select_option(label="NORD")
    page.get_by_role("button", name="Save").click()
    assert "four different stations" in page.inner_text(".errorlist")
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Remove").click()
    page.get_by_text("There is no triangle yet").wait_for()
    assert not SwtecHour.objects.exists()
    page.get_by_role("button", name="Propose again").click()
    page.get_by_text("being proposed").wait_for()
    work()
    assert SwtecHour.objects.count() == 2
