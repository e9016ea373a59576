"""Text from people and files stays text. The route table covers each page; these are the rest."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from urllib.parse import urlencode, urlsplit

import pytest
from django.db import connections

from portal.tec import station_plots, swtec_views
from processing.indices.plots import station_panels
from tests.security.asking import address_of, ask
from tests.security.calls import AT_STATION, HERE, SIM, V1
from tests.security.replies import check_mark, check_reply, media_type
from tests.security.routes import CALLS
from tests.security.world import MARKUP


@pytest.mark.filterwarnings("ignore:constrained_layout")  # the names are absurdly long
@pytest.mark.parametrize(
    "address",
    [
        *(f"/stations/{{station}}/{name}.svg" for name in station_plots.PLOTS),
        *(f"/tec/swtec/{{triangle}}/{name}.svg?other={{triangle}}" for name in swtec_views._PLOTS),
    ],
)
def test_plots_take_no_name_for_a_formula(world, address):
    zoomed = f"{address}{'&' if '?' in address else '?'}zoom=0,0.9"  # which lists the names too
    reply = world.client("anonymous").get(address_of(world, zoomed))
    assert (reply.status_code, media_type(reply)) == (200, "image/svg+xml")
    assert b'id="readings"' in reply.content
    check_reply(reply, "anonymous")
    check_mark(reply, True)


def test_nor_do_the_plots_of_commands():
    figure, _ = station_panels([MARKUP], "RTECI", False)
    image = io.BytesIO()
    figure.savefig(image, format="svg")
    assert b"&lt;X-M&gt;" in image.getvalue()


@pytest.mark.parametrize(
    ("address", "holds_names"),
    [
        (f"{V1}/rteci/{SIM}&format=csv", True),
        (f"{V1}/tec/file/{AT_STATION}", True),
        (f"{V1}/networks/sim/stations/export/", True),
        (f"{V1}/baselines/{{baseline}}/comparisons/?format=csv", True),
        (f"{V1}/baselines/{{baseline}}/quarter-hours/?format=csv", False),
        (f"{V1}/lookup/report/{HERE}&format=csv", True),
    ],
)
def test_a_spreadsheet_runs_nothing_in_an_export(world, address, holds_names):
    reply = world.client("manager").get(address_of(world, address))
    check_reply(reply, "manager")
    check_mark(reply, True)
    assert "<" not in reply["Content-Disposition"]
    cells = [cell for row in csv.reader(io.StringIO(reply.text)) for cell in row]
    assert any(cell.startswith(f"'{MARKUP}") for cell in cells) == holds_names


def test_the_pages_do_show_the_markup_as_text(world):
    pages = ["/stations/{station}/", f"/rtk/{SIM}", f"/tec/swtec/{SIM}", "/manage/real/sources/"]
    for address in pages:
        assert "&lt;X-M&gt;" in world.client("manager").get(address_of(world, address)).text
    files = world.client("manager").get(f"{V1}/uploads/?status=failed").json()["results"]
    assert "<X-M>" in files[0]["error"]


def test_markup_in_a_query_comes_back_as_text(world, isolated):
    groups = (["network"], ["time", "lat", "start"], ["station", "q", "name", "page", "next"])
    for call in CALLS:
        if call.method != "GET" or call.is_api or ".svg" in call.address or not call.allowed:
            continue
        for names in groups:
            query = urlencode(dict.fromkeys(names, MARKUP))
            address = call.address + ("&" if "?" in call.address else "?") + query
            reply = ask(world, max(call.allowed), replace(call, address=address))
            assert reply.status_code < 500, address
            check_reply(reply, max(call.allowed))


def test_markup_in_a_form_comes_back_as_text(world, isolated):
    for call in CALLS:
        if call.method == "POST" and not call.is_api and call.allowed:
            role = max(call.allowed)
            for text in (MARKUP, "a\0b"):
                file = (MARKUP, f"code,name,lat,lon\n{text},{text},{text},4\n".encode())
                body = {name: file if name == "file" else text for name in call.body}
                body |= {"action": call.body["action"]} if "action" in call.body else {}
                reply = ask(world, role, replace(call, body=body))
                assert reply.status_code < 500, str(call)
                check_reply(reply, role)


_OPEN_FIRST = """([kind, wanted]) => {
  for (const layer of Object.values(maps[0]?._layers ?? {})) {
    const given = layer[`get${kind}`]?.()?.getContent();
    const content = typeof given === "function" ? given(layer) : given;
    if ((content?.textContent ?? content)?.includes(wanted)) {
      return layer[`open${kind}`]()[`get${kind}`]().getElement().textContent;
    }
  }
}"""


@pytest.fixture
def served(world):
    """Answers a browser's requests from the test's own transaction, with no server between."""
    shared, client = connections["default"], world.client("manager")

    def answer(url):
        reply = client.get(url.removeprefix(f"http://{urlsplit(url).netloc}"))
        body = b"".join(reply.streaming_content) if reply.streaming else reply.content
        return {"status": reply.status_code, "headers": dict(reply.headers), "body": body}

    # Under Playwright's event loop Django would open a second connection, to an empty portal.
    shared.inc_thread_sharing()
    with ThreadPoolExecutor(
        1, initializer=connections.__setitem__, initargs=("default", shared)
    ) as thread:
        yield lambda route: route.fulfill(**thread.submit(answer, route.request.url).result())
    shared.dec_thread_sharing()


def test_maps_and_lists_in_a_browser(world, served, page):
    page.route("http://localhost/**", served)
    page.route("**/*.svg?*", lambda route: route.fulfill(body="", content_type="image/svg+xml"))
    page.add_init_script(
        """window.maps = [];
        document.addEventListener("load", () => {
          if (window.L && !window.hooked) L.Map.addInitHook(function () { maps.push(this); });
          window.hooked = !!window.L;
        }, true);"""
    )

    def shown(address, kind, start):
        """The text of the first tooltip or pop-up on the page's map that matches."""
        page.goto(f"http://localhost{address}")
        found = page.wait_for_function(_OPEN_FIRST, arg=[kind, start])
        assert page.locator("x-m, [x-m]").count() == 0
        return found.json_value()

    assert f"{MARKUP}0 to G" in shown(f"/map/{SIM}", "Tooltip", f"{MARKUP}0 to G")
    assert MARKUP in shown(f"/rtk/{SIM}", "Popup", MARKUP)
    assert MARKUP in shown("/manage/sim/stations/new/", "Tooltip", MARKUP)
    page.goto(f"http://localhost/upload/{SIM}")
    page.get_by_text(f"damaged {MARKUP.replace('/', '')}").first.wait_for()
    assert page.locator("x-m, [x-m]").count() == 0
