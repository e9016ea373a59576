"""An administrator makes the portal the operator's own."""

import re
from email import message_from_bytes, policy
from io import BytesIO

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import translation
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from alerts.watches.models import Bulletin
from portal.branding import colours
from portal.branding.markup import to_html
from portal.branding.models import Branding, Page, portal_name
from tests.support.browser import PHONE
from tests.support.loading import make_network, run_jobs
from tests.support.serving import serving

NAME = 'Sør & "Nord", <GNSS> 5%'
ESCAPED = "Sør &amp; &quot;Nord&quot;, &lt;GNSS&gt; 5%"
LOOK = {"name": NAME, "header_colour": "#ffd84d", "header_text_colour": "#1a1a1a"}
LOOK |= {"link_colour": "#00613a", "operator": "Survey office", "contact_email": "a@example.org"}


def picture(size=(300, 100), kind="PNG"):
    file = BytesIO()
    Image.new("RGB", size, "#c00000").save(file, kind)
    return file.getvalue()


def save(client, logo=None, **changes):
    files = {"new_logo": SimpleUploadedFile("logo.png", logo)} if logo else {}
    return client.post("/branding/", LOOK | files | changes)


def test_the_name_reaches_pages_the_manifest_mails_and_cap(admin_client, client, mailoutbox):
    assert save(admin_client).status_code == 302
    for path in ("/", "/help/", "/offline/", "/widget/?lat=1&lon=1"):
        text = client.get(path).text
        assert f"{ESCAPED}</title>" in text
        assert not re.search(r"Ionowatch\b(?!\.)", text)
    manifest = client.get("/manifest.webmanifest").json()
    assert (manifest["name"], manifest["theme_color"]) == (NAME, "#ffd84d")

    client.post("/accounts/signup/", {"email": "b@example.org"})
    run_jobs("accounts.")
    (mail,) = mailoutbox
    assert NAME in mail.subject
    assert NAME in mail.body
    sent = message_from_bytes(mail.message().as_bytes(), policy=policy.default)
    assert [address.display_name for address in sent["From"].addresses] == [NAME]
    Bulletin.objects.create(network=make_network(), kind="test")
    feed = client.get("/alerts/feeds/test/atom.xml").text
    cap = client.get(re.search(r'href="(\S+/cap/\S+)"', feed)[1]).text
    assert '<senderName>Sør &amp; "Nord"' in cap
    assert "Ionowatch" not in feed + cap


def test_a_logo_becomes_the_icons_and_can_be_removed(admin_client):
    def centres():
        for icon in admin_client.get("/manifest.webmanifest").json()["icons"]:
            image = Image.open(BytesIO(admin_client.get(icon["src"]).content))
            assert icon["sizes"] == "{}x{}".format(*image.size)
            yield image.getpixel((image.width // 2, image.height // 2))

    save(admin_client, picture())
    save(admin_client, name="Renamed")  # with no new file it stays
    assert set(centres()) == {(192, 0, 0)}
    save(admin_client, remove_logo="on")
    assert (192, 0, 0) not in centres()
    assert admin_client.get("/branding/icon-99999.png").status_code == 404


def test_what_cannot_be_read_or_shown_is_refused_with_its_cause(admin_client):
    for changes, cause in (
        ({"header_text_colour": "#ffffff"}, "the contrast is 1.3 to 1"),
        ({"link_colour": "#767676"}, "too light"),  # enough on white, but not on a verdict
        ({"link_colour": "red;}"}, "#rrggbb"),
        ({"header_colour": "#12345"}, "#rrggbb"),
        ({"name": "Two\nlines"}, "one line"),
        ({"contact_url": "javascript:alert(1)"}, "valid URL"),
        ({"logo": b"<svg xmlns='http://www.w3.org/2000/svg'/>"}, "Export an SVG"),
        ({"logo": picture()[:90]}, "whole PNG"),
        ({"logo": picture((4001, 1))}, "4000 pixels"),
        ({"logo": picture() + bytes(2**21)}, "2 MB"),
    ):
        assert cause in str(save(admin_client, **changes).context["form"].errors), cause
    assert not Branding.objects.exists()


def test_contrast_agrees_with_published_values_and_the_style_sheet(settings):
    assert colours.contrast("#000000", "#ffffff") == pytest.approx(21)
    assert colours.contrast("#767676", "#ffffff") == pytest.approx(4.54, abs=0.005)
    sheet = (settings.ASSETS_DIR / "static/core/ionowatch.css").read_text()
    grounds = re.findall(r"--(?:page|card|\w+-tint): (#\w+);", sheet.replace("#fff;", "#ffffff;"))
    assert set(grounds) == {*colours.LIGHT_GROUNDS, *colours.DARK_GROUNDS}


@given(st.binary(min_size=3, max_size=3))
def test_any_link_colour_can_be_read_in_the_dark(channels):
    assert colours.contrast(colours.for_the_dark(f"#{channels.hex()}"), *colours.DARK_GROUNDS) > 4.5


def test_texts_are_by_language_and_the_facts_of_privacy_stay(admin_client, client):
    assert "push address and keys" in client.get("/privacy/").text
    admin_client.post("/branding/texts/?language=fr", {"name": "Veille", "privacy": "# Vie privée"})
    text = client.get("/privacy/").text
    assert '<div lang="fr"><h2>Vie privée</h2>' in text
    assert "push address and keys" in text
    admin_client.post("/branding/texts/", {"privacy": "Ours"})
    assert (Page.closest("privacy").text, portal_name()) == ("Ours", "Ionowatch")
    with translation.override("fr-ca"):
        assert (Page.closest("privacy").text, portal_name()) == ("# Vie privée", "Veille")
    admin_client.post("/branding/texts/?language=fr", {})
    assert (Page.objects.get().text, Branding.current().names) == ("Ours", {})
    assert admin_client.get("/branding/texts/?language=zz").status_code == 400


def test_an_operators_text_runs_nothing_and_loads_nothing():
    html = to_html(
        "<script>x</script> <img src=x onerror=y> ![a](/a.png) [b](javascript:x)"
        " [c](JaVa&#x53;cript:x) <data:text/html,x> [d](mailto:a@example.org) {{ user }}"
    )
    assert set(re.findall(r"<(\w+)", html)) == {"p", "a"}
    assert re.findall(r'href="(.*?)"', html) == ["/a.png", "mailto:a@example.org"]


def test_the_pages_in_the_operators_colours_on_a_phone(page, admin_client):
    save(admin_client, picture(kind="JPEG"))
    page.set_viewport_size(PHONE)
    with serving() as site:
        session = admin_client.cookies["sessionid"].value
        page.context.add_cookies([{"name": "sessionid", "value": session, "url": site.url}])
        for path, scheme in (("/help/", "dark"), ("/branding/", "light")):
            page.emulate_media(color_scheme=scheme)
            page.goto(site.url + path)
            found = Axe().run(page, options={"resultTypes": ["violations"]})
            assert found.violations_count == 0, found.generate_report()
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        style = "(element) => getComputedStyle(element).backgroundColor"
        assert page.locator("header.site").evaluate(style) == "rgb(255, 216, 77)"
        assert page.locator("main button").evaluate(style) == "rgb(0, 97, 58)"
