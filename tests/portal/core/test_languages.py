"""Which language a reader gets."""

import pytest
from django.contrib.auth.models import User
from django.core.exceptions import ImproperlyConfigured
from django.template import Context, Template
from django.utils import translation

from portal import language_settings
from portal.core import languages
from tests.support import pseudo

pytestmark = pytest.mark.django_db
PAGE = "/help/"


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("", "en"),
        ("fr-CA,en;q=0.8", "fr"),
        ("de,pt-BR;q=0.7,en;q=0.5", "pt"),
        ("no", "nb"),
        ("nn-NO,en;q=0.5", "nb"),
        ("en-GB,fr;q=0.9", "en"),
        ("fr;q=0", "en"),
        ("de", "en"),
        (";;,<x>", "en"),
    ],
)
def test_a_browser_gets_its_language(client, header, expected):
    reply = client.get(PAGE, headers={"Accept-Language": header})
    assert reply["Content-Language"] == expected
    assert f'<html lang="{expected}">' in reply.text
    assert {"Accept-Language", "Cookie"} <= set(reply["Vary"].split(", "))
    assert translation.get_language() == "en"


def test_a_choice_outlasts_its_page_and_beats_the_browser(client):
    client.get(f"{PAGE}?lang=nb")
    for address in (PAGE, f"{PAGE}?lang=xx"):
        assert client.get(address, headers={"Accept-Language": "fr"})["Content-Language"] == "nb"


def test_a_widget_or_the_api_changes_nobody_s_choice(client):
    for address in ("/widget/?lat=50&lon=4&lang=fr", "/api/v1/?lang=fr"):
        reply = client.get(address)
        assert reply["Content-Language"] == "fr"
        assert "django_language" not in reply.cookies


def test_the_operator_s_language_is_for_people_and_not_for_programs(client, settings):
    settings.DEFAULT_LANGUAGE = "pt"
    assert client.get(PAGE)["Content-Language"] == "pt"
    assert client.get("/api/v1/", headers={"Accept-Language": "de"})["Content-Language"] == "pt"
    assert client.get("/api/v1/")["Content-Language"] == "en"


def test_messages_follow_only_the_user_s_own_choice(client):
    user = User.objects.create_user("kari")
    client.force_login(user)
    client.get(PAGE, headers={"Accept-Language": "fr"})
    client.get(f"{PAGE}?lang=pt", headers={"Sec-Fetch-Site": "cross-site"})
    assert languages.language_of(user) == "en"
    client.get(f"{PAGE}?lang=nb", headers={"Sec-Fetch-Site": "same-origin"})
    assert languages.language_of(user) == "nb"


def test_a_new_account_keeps_the_language_that_it_was_made_in(settings):
    with translation.override("fr"):
        user = User.objects.create_user("anne")
    assert languages.language_of(user) == "fr"
    settings.LANGUAGES = [("en", "English")]
    assert languages.language_of(user) == "en"


@pytest.mark.parametrize("code", language_settings.SHIPPED)
def test_no_language_writes_a_decimal_comma(code):
    with translation.override(code):
        assert Template("{{ x }} {{ x|floatformat:1 }}").render(Context({"x": 1234.5})) == (
            "1234.5 1234.5"
        )


def test_the_operator_s_folder_adds_languages(tmp_path):
    for locale in ("sv", "pt_BR", "fr"):
        (tmp_path / locale / "LC_MESSAGES").mkdir(parents=True)
        (tmp_path / locale / "LC_MESSAGES" / "django.mo").touch()
    offered = language_settings.languages(str(tmp_path))
    assert offered[4:] == [("pt-br", "Português Brasileiro"), ("sv", "Svenska")]
    with pytest.raises(ImproperlyConfigured, match=r"IONOWATCH_LANGUAGE must name .* not 'de'"):
        language_settings.among(offered, "LANGUAGE", ["de"])
    with pytest.raises(ImproperlyConfigured, match="must be a folder"):
        language_settings.languages(str(tmp_path / "absent"))


def test_a_language_is_labelled_until_a_person_has_checked_it(client, settings, monkeypatch):
    pseudo.install(monkeypatch)
    label = pseudo.disguise("Machine-translated")
    assert "Machine-translated" not in client.get(PAGE).text
    page = client.get(f"{PAGE}?x=1&lang={pseudo.CODE}").text
    assert label in page
    assert 'href="?x=1&amp;lang=fr"' in page
    settings.MACHINE_TRANSLATED_LANGUAGES = []
    assert label not in client.get(PAGE).text


def test_only_english_parts_thousands_with_a_comma():
    assert languages.whole_number(1200.4) == "1,200"
    with translation.override("fr"):
        assert languages.whole_number(1200.4) == "1\N{NARROW NO-BREAK SPACE}200"
