"""The first screen, the lookup and the report, as a surveyor uses them on a phone."""

import re
from datetime import timedelta
from html import unescape

import pytest
from axe_playwright_python.sync_playwright import Axe

from alerts.lookup.drawing import sky_marks
from alerts.lookup.templatetags.lookup import metres
from portal.stations.models import Network
from tests.support.browser import PHONE
from tests.support.lookups import END, load_simulation, shared_database
from tests.support.serving import serving

pytestmark = pytest.mark.django_db

NOW = END - timedelta(minutes=2)
THOMPSON = "lat=55.744&lon=-97.856"  # under the simulated oval
WARNED = "#verdict:is(.level-moderate, .level-high)"
# The level that the map's own shapes give the spot where the place's mark stands.
UNDER_THE_MARK = """() => {
  const { x, y, width, height } = document.querySelector("path.map-label").getBoundingClientRect();
  return [...document.querySelectorAll(".leaflet-areas-pane path")].filter((path) =>
    path.isPointInFill(new DOMPoint(x + width / 2, y + height / 2).matrixTransform(path.getScreenCTM().inverse()))
  ).at(-1).getAttribute("fill").match(/texture-(\\w+)/)[1];
}"""  # noqa: E501


@pytest.fixture(scope="module", autouse=True)
def _storm(django_db_setup, django_db_blocker, tmp_path_factory):
    def prepare():
        network = load_simulation("storm", start=END - timedelta(hours=1))
        network.name = "<b>Storm</b>"
        network.save()
        network.stations.filter(code=network.stations.first().code).update(code="<img src=x>")

    with shared_database(django_db_blocker, tmp_path_factory.mktemp("files"), prepare):
        yield


@pytest.fixture
def _during_the_storm(monkeypatch):
    monkeypatch.setattr("portal.core.clock.now", lambda: NOW)


@pytest.fixture
def site(_during_the_storm):
    with serving() as server:
        yield server


@pytest.fixture
def phone(site, page):
    page.set_viewport_size(PHONE)
    return page


def submit(page, action):
    with page.expect_navigation():
        action()
    return page.inner_text("main")


def wait_for_ground(page):
    page.wait_for_selector(".leaflet-areas-pane path >> nth=1", state="attached")


def assert_light(site):
    """All that the last screen took, with nothing from the browser's cache."""
    assert {"/static/core/countries.json", "/api/v1/lookup/ground/"} <= dict(site.sent).keys()
    assert sum(size for _, size in site.sent) < 300_000
    site.sent.clear()


def assert_accessible(page, schemes=("light",)):
    for scheme in schemes:
        page.emulate_media(color_scheme=scheme)
        # Only colours differ in the dark.
        options = {"runOnly": ["color-contrast"]} if scheme == "dark" else {}
        found = Axe().run(page, options={"resultTypes": ["violations"], **options})
        assert found.violations_count == 0, found.generate_report()
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_two_taps_and_the_typing_lead_to_a_towns_verdict(site, phone):
    phone.goto(site.url)
    wait_for_ground(phone)
    phone.wait_for_selector(".map-town")
    assert "What do you work with?" in phone.inner_text("main")
    assert_light(site)

    phone.click("#q")
    phone.keyboard.type("thompson ca")
    submit(phone, lambda: phone.click("[role=option]:has-text('km from Winnipeg')"))
    wait_for_ground(phone)
    phone.wait_for_selector(".map-town")
    assert_light(site)

    told = phone.request.get(f"{site.url}/api/v1/lookup/?{THOMPSON}").json()["uses"]
    verdict = phone.locator(WARNED)
    assert verdict.bounding_box()["y"] + verdict.bounding_box()["height"] < PHONE["height"]
    for part in ("Thompson", told["rtk"]["summary"], "01:58 CDT (06:58\xa0UTC)", "Warn me here"):
        assert part in verdict.inner_text()
    assert re.search(r"\d\sc?m to [\d.]+\sc?m", verdict.inner_text())
    assert re.search(r"\d+ km away · .* old", phone.inner_text("#evidence"))
    assert phone.evaluate(UNDER_THE_MARK) == told["rtk"]["level"]
    assert_accessible(phone, ("dark", "light"))

    submit(phone, lambda: phone.click("#use-single"))
    phone.goto(site.url)  # a later visit
    wait_for_ground(phone)
    assert phone.inner_text("h1") == "Thompson"
    assert phone.inner_text(".sentence") == told["single"]["summary"]
    assert phone.evaluate(UNDER_THE_MARK) == told["single"]["level"]
    assert phone.locator("#uses-title.visually-hidden").count() == 1
    assert f"{THOMPSON}&use=single" in phone.get_attribute("#warn", "href")

    with phone.expect_response(re.compile(r"ground/\?.*use=single.*bbox=")):
        phone.click(".leaflet-control-zoom-in", modifiers=["Shift"])
    phone.click("#play")
    phone.wait_for_selector("#verdict .pinned:has-text('01:30 CDT')")
    phone.wait_for_selector("#verdict .pinned", state="detached")
    assert phone.evaluate(UNDER_THE_MARK) == told["single"]["level"]
    assert "Thompson" not in submit(phone, lambda: phone.click("text=Forget this place"))


def test_a_page_left_open_refreshes_itself_and_turns_unknown(site, phone, monkeypatch):
    phone.clock.install()
    phone.goto(f"{site.url}/?{THOMPSON}")
    wait_for_ground(phone)
    monkeypatch.setattr("portal.core.clock.now", lambda: NOW + timedelta(minutes=1))
    phone.clock.fast_forward(65_000)
    phone.wait_for_selector(f"{WARNED}:has-text('01:59 CDT')")

    phone.context.set_offline(True)
    phone.clock.fast_forward("10:00")
    phone.wait_for_selector("#verdict.level-unknown:has-text('cannot reach the server')")
    assert re.search(r"was “(high|moderate)”, 10 min ago", phone.inner_text("#verdict"))
    assert phone.title() == "Thompson: unknown"
    assert phone.evaluate(UNDER_THE_MARK) == "unknown"
    assert phone.locator(".level:not(.level-unknown, .legend *):visible").count() == 0

    phone.context.set_offline(False)
    phone.wait_for_selector(WARNED)
    # The server answers, but the stations have fallen silent.
    monkeypatch.setattr("portal.core.clock.now", lambda: NOW + timedelta(hours=3))
    phone.clock.fast_forward(65_000)
    phone.wait_for_selector("#verdict.level-unknown:has-text('See the newest data')")
    assert phone.evaluate(UNDER_THE_MARK) == "unknown"
    phone.problems[:] = [text for text in phone.problems if "DISCONNECTED" not in text]


def test_the_lookup_its_plots_and_the_report(site, phone):
    phone.context.grant_permissions(["geolocation"])
    phone.context.set_geolocation({"latitude": 56.5, "longitude": -99.25})
    phone.goto(f"{site.url}/lookup/?base_km=25")
    text = submit(phone, lambda: phone.click("#locate"))
    assert "56.5000° N, 99.2500° W" in text
    assert "Network <b>Storm</b>" in text
    assert phone.locator(".sky use").count() == phone.locator("#satellites tbody tr").count() > 8
    assert_accessible(phone)

    tools = phone.locator(".plot-tools")
    phone.locator(".sky use").first.click(force=True)
    assert phone.locator(".sky use").first.get_attribute("data-reading") in tools.last.inner_text()
    frame, ticks = phone.locator(".plot-frame").first, phone.inner_text(".strip-ticks")
    frame.click(position={"x": frame.bounding_box()["width"] - 4, "y": 30})
    assert re.match(r"(high|moderate): 01:\d\d CDT", tools.first.inner_text())
    tools.first.get_by_label("Zoom in").click()
    assert phone.inner_text(".strip-ticks").split()[0] != ticks.split()[0]

    text = submit(phone, lambda: phone.click("text=Report to print or save"))
    assert phone.locator(WARNED).count() == 1
    assert "RTK, 25 km from the base" in text
    assert "FLIN\t261 km" in phone.inner_text("#stations")
    assert "2024-03-19 0" in phone.inner_text("#gaps")
    assert_accessible(phone, ("dark", "light"))
    with phone.expect_download() as download:
        phone.click("text=Save CSV")
    assert "simulated" in download.value.suggested_filename
    phone.emulate_media(media="print")
    assert not phone.is_visible(".lookup-form")
    for part in (".simulated-banner", "#evidence", "#stations", "#gaps", "#permalink"):
        assert phone.is_visible(part)


def test_the_expert_map_and_a_plot_that_is_pinched(site, phone):
    phone.goto(f"{site.url}/map/?time=2024-03-20T06:30")
    phone.locator("#profiles .plot-frame").first.click()
    assert "TECU/s" in phone.locator("#profiles output").first.inner_text()
    assert_accessible(phone)

    phone.goto(f"{site.url}/lookup/report/")
    phone.evaluate(
        """() => {
          const plot = Ionowatch.element("img", { className: "plot", id: "all", alt: "" });
          plot.src = "/map/profiles.svg?time=2024-03-20T06:30";
          document.querySelector("main").replaceChildren(plot);
          document.dispatchEvent(new Event("ionowatch:changed"));
          return plot.decode();
        }"""
    )
    phone.click(".plot-frame")
    phone.wait_for_selector("output:has-text('RTECI (TECU/s): 0.0')")
    touch, y = phone.context.new_cdp_session(phone), phone.locator("#all").bounding_box()["y"] + 99
    with phone.expect_request(re.compile(r"zoom=0\.[1-9]")):
        for kind, apart in (("touchStart", 20), ("touchMove", 50), ("touchMove", 80)):
            points = [{"x": 200 + side * apart, "y": y, "id": side + 1} for side in (-1, 1)]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    phone.wait_for_selector("#all[src^='data:']")


def test_the_answer_and_its_errors_need_no_javascript(site, page):
    plain = page.context.browser.new_context(java_script_enabled=False).new_page()
    plain.goto(f"{site.url}/lookup/")
    plain.fill("[name=lat]", "54,726")
    plain.fill("[name=time]", "2024-03-20T01:30")
    assert "decimal comma" in submit(plain, lambda: plain.click("text=Look up"))
    plain.fill("[name=lon]", "101,978 W")
    plain.click("#lookup-form summary")
    plain.uncheck("[name=systems][value=E]")
    text = submit(plain, lambda: plain.click("text=Look up"))
    for part in ("01:30 CDT (06:30\xa0UTC)", "Single frequency", "PDOP", "The 24 hours before"):
        assert part in text
    assert {name[0] for name in plain.locator("#satellites tbody th").all_inner_texts()} == {"G"}

    plain.fill("#q", "Churchill")
    assert "Other matches" in submit(plain, lambda: plain.press("#q", "Enter"))
    assert plain.locator("#verdict:has-text('Churchill'):has-text('06:30')").count() == 1


@pytest.mark.usefixtures("_during_the_storm")
def test_a_permanent_link_means_the_same_to_anyone_at_any_time(client, monkeypatch):
    def findings(text):
        return re.findall(r'<section class="card (?:verdict|spells).*?</section>', text, re.S)

    client.get(f"/?{THOMPSON}&use=dgps&base_km=80")
    period = "start=2024-03-20T01:00&end=2024-03-20T01:45&clock=local"
    first = client.get(f"/lookup/report/?{period}").text
    link = unescape(re.search(r'id="permalink" href="([^"]+)"', first)[1])
    assert f"{THOMPSON}&use=dgps&base_km=80&start=2024-03-20T06:00:00Z" in link

    client.get("/?q=Madrid&use=rtk&base_km=3&correction_age_s=50")
    monkeypatch.setattr("portal.core.clock.now", lambda: NOW + timedelta(days=400))
    assert findings(client.get(link).text) == findings(first) != []


@pytest.mark.usefixtures("_during_the_storm")
@pytest.mark.parametrize("use", ["rtk", "ppp", "dgps", "single"])
def test_no_page_reassures_a_use_that_is_not_quiet(client, use):
    for place in (THOMPSON, "lat=40.4&lon=-3.7"):
        level = client.get(f"/api/v1/lookup/?{place}&use={use}").json()["level"]
        for path in ("/", "/lookup/", "/lookup/report/"):
            text = client.get(f"{path}?{place}&use={use}").text
            assert path == "/lookup/report/" or f'verdict level-{level}" id="verdict"' in text
            assert level == "quiet" or not re.search("as usual|usual accuracy|not the sky", text)


def test_bad_input_and_an_empty_portal(client):
    assert client.get("/?method=measured").url == "/map/?method=measured"
    bad = ["/lookup/?time=<i>", "/lookup/report/?lat=<i>&lon=1", "/?use=<i>", "/?q=<i>zzqx"]
    for address in (*bad, "/lookup/?systems=<i>", "/?base_km=<i>"):
        reply = client.get(address)
        assert reply.status_code == 400
        assert "<i>" not in reply.text.lower()
        assert "&lt;i&gt;" in reply.text.lower()
    assert 'name="use" value="ppp"' in client.get("/?q=zzqx&use=ppp").text
    client.cookies["ionowatch_place"] = "lat=999&lon=1&use=none"
    assert client.get("/").status_code == 200

    Network.objects.all().delete()
    assert "No station data has arrived yet" in client.get("/").text
    assert "Do not take this for quiet" in client.get("/lookup/?lat=60&lon=10").text
    assert "cannot be ruled out in them" in client.get("/lookup/report/?lat=60&lon=10").text


def test_errors_are_told_in_the_unit_that_suits_them():
    told = [metres(value).replace("\xa0", " ") for value in (0.004, 0.031, 0.999, 1.64, 9.99, 29.4)]
    assert told == ["0.4 cm", "3.1 cm", "1 m", "1.6 m", "10 m", "29 m"]


def test_the_sky_plot_has_north_up_and_east_right_and_keeps_labels_apart():
    angles = [(0, 0), (90, 45), (90, 45)]
    north, east, twin = sky_marks([{"azimuth_deg": a, "elevation_deg": e} for a, e in angles])
    assert (north["x"], north["y"], east["x"], east["y"]) == (0, -180, 90, 0)
    assert (east["label_x"], east["label_y"]) != (twin["label_x"], twin["label_y"])
