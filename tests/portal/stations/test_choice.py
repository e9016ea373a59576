from tests.support.browser import PHONE
from tests.support.loading import make_network
from tests.support.serving import serving


def test_a_long_network_name_fits_a_phone(transactional_db, page):
    make_network("short")
    make_network("long", name="The permanent reference stations of the national mapping agency")
    page.set_viewport_size(PHONE)
    with serving() as site:
        for path in ("/map/", "/tec/", "/rtk/", "/skill/"):
            page.goto(site.url + path)
            assert page.get_by_role("combobox", name="Network").is_visible(), path
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path
