"""The widget on another site's page, and that page reading the API."""

import re
from html import unescape

import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.support.browser import PHONE
from tests.support.loading import make_network
from tests.support.serving import serving

PLACE = "lat=67.283&lon=14.375&use=ppp"
READ = """([url, options]) =>
  fetch(url, options).then(({ headers }) => headers.get("X-Ionowatch-Simulated"),
    () => "refused")"""


@pytest.fixture
def _quiet(monkeypatch):
    from alerts.lookup.answers import answer

    def quiet(question):
        found = answer(question)
        found["uses"]["ppp"] |= {"summary": "PPP should work as usual.", "data_age_s": 240}
        return found | {"level": "quiet"}

    monkeypatch.setattr("alerts.widget.views.answer", quiet)


@pytest.mark.usefixtures("_quiet")
def test_another_site_frames_it_sees_it_age_and_reads_the_api(page, db, settings):
    # `page` comes before `db`: its event loop gives this thread another connection.
    make_network(simulated=True)
    page.set_viewport_size(PHONE)
    page.clock.install()
    with serving() as site, serving() as other:
        settings.SITE_URL = site.url
        shown = page.request.get(f"{site.url}/widget/code/?{PLACE}").text()
        line = unescape(re.search(r"<textarea.*?>(.*)</textarea>", shown)[1])
        page.goto(f"{other.url}/static/widget/widget.css")  # of another origin, with no policy
        page.evaluate("(line) => (document.body.innerHTML = line)", line)
        frame = page.frame_locator("iframe")
        frame.locator(
            "#current.level-quiet:has-text('Bodø · PPP'):has-text('Simulated')"
        ).wait_for()
        assert not frame.locator("#lost").is_visible()
        page.frames[1].wait_for_load_state()
        found = Axe().run(page.frames[1], options={"resultTypes": ["violations"]})
        assert found.violations_count == 0, found.generate_report()
        assert page.context.cookies() == []

        page.context.set_offline(True)
        page.clock.fast_forward("04:00")
        frame.locator("#lost").wait_for()
        assert "quiet" not in frame.locator("main").inner_text()
        page.context.set_offline(False)
        frame.locator("#current").wait_for()
        # With no script, it is the style sheet's timers that run out.
        page.frames[1].evaluate("document.getAnimations().forEach((timer) => timer.finish())")
        assert "quiet" not in frame.locator("main").inner_text()

        api = f"{site.url}/api/v1/networks/"
        assert page.evaluate(READ, [api, {}]) == "true"
        for options in (
            {"credentials": "include"},
            {"method": "POST"},
        ):
            assert page.evaluate(READ, [api, options]) == "refused", options
        assert page.evaluate(READ, [f"{site.url}/push/token/", {}]) == "refused"
    expected = re.compile("CORS policy|ERR_FAILED|DISCONNECTED|favicon")
    page.problems[:] = [text for text in page.problems if not expected.search(text)]


def test_only_it_may_be_framed_and_it_never_shows_another_time(client, db):
    for query, status in ((f"{PLACE}&time=2020-01-01", 200), ("lat=<i>", 400), ("network=x", 400)):
        reply = client.get(f"/widget/?{query}")
        assert (reply.status_code, reply.get("X-Frame-Options")) == (status, None)
        assert "frame-ancestors *" in reply["Content-Security-Policy"]
        assert "<i>" not in reply.text
        assert "level-unknown" in reply.text
        assert status == 400 or reply.context["answer"]["time"].year > 2020
    assert client.get(f"/widget/code/?{PLACE}")["X-Frame-Options"] == "DENY"


def test_a_preflight_allows_no_login_and_no_change(client):
    """Not in the browser, whose driver answers preflights itself."""
    asked = {"Origin": "https://other.invalid", "Access-Control-Request-Method": "DELETE"}
    reply = client.options("/api/v1/watches/1/", headers=asked)
    assert reply["Access-Control-Allow-Methods"] == "GET, HEAD, OPTIONS"
    assert "authorization" not in reply["Access-Control-Allow-Headers"]
    assert "Access-Control-Allow-Credentials" not in reply
