"""The main job in a real browser, through a real broker, worker and web server."""

import signal

from tests.support.browser import PHONE, log_in
from tests.support.storms import as_if_real, storm_files


def test_from_upload_to_map_to_lookup(page, start_portal, tmp_path):
    # Far deeper than the path of a Unix socket may be.
    portal = start_portal("serve", data_dir=tmp_path / ("a deep folder " * 9) / "data")
    page.goto(portal.url)
    assert "No station data has arrived yet" in page.inner_text("#no-data")

    def upload(files):
        payloads = [{"name": n, "mimeType": "text/plain", "buffer": data} for n, data in files]
        page.set_input_files("#file", payloads)
        page.click("#upload button")

    orbits, observations = map(as_if_real, storm_files(codes=("CHUR", "FLIN", "DUBO", "NLIB")))
    log_in(page, portal.url, portal.admin_password)
    page.goto(f"{portal.url}/upload/")
    upload([*observations, ("login.rnx", b"<html><body>Please log in</body></html>")])
    page.locator(".state-waiting").nth(3).wait_for()
    page.locator("#files li", has_text="login.rnx").get_by_role("button", name="Retry").wait_for()
    upload(orbits)
    page.locator(".state-done").nth(len(orbits) + 3).wait_for()
    portal.wait_for(
        lambda: (
            [hour["stations"] for hour in portal.get("/api/v1/hours/").json()["hours"]] == [4, 4]
        )
    )

    page.set_viewport_size(PHONE)
    page.get_by_role("link", name="On the map").first.click()
    page.wait_for_selector("#shown:has-text('2024-03-09 23:00')")
    assert "the level now is unknown" in page.inner_text("#not-current")
    for level in ("quiet", "moderate", "high", "unknown"):
        assert page.locator(f"path[fill='url(#texture-{level})']").count() == 1
    assert page.locator(".leaflet-edges-pane path").count() >= 2
    assert page.locator("#profiles figure").count() >= 2
    page.click("#play")
    page.wait_for_selector("#shown:has-text('2024-03-10 00:00')")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]

    page.click("#to-lookup")
    for place, levels in (
        (("58°45′N", "94,1 W"), "#verdict:is(.level-moderate, .level-high)"),
        (("41.8", "-91.6"), "#verdict.level-quiet"),
        (("40.4", "-3.7"), "#verdict.level-unknown"),
    ):
        page.fill("#q", " ".join(place))
        with page.expect_navigation():
            page.press("#q", "Enter")
        assert page.locator(levels).count() == 1

    page.goto("about:blank")
    assert portal.stop(signal.SIGINT) == 0
