"""The shipped catalogues are whole, sound and compiled."""

import gettext
import shutil
import subprocess

import pytest

from portal.core.management.commands.catalogues import SHIPPED_FOLDER, extract
from portal.language_settings import SHIPPED
from tests.support.pseudo import PLACEHOLDER

pytestmark = pytest.mark.parametrize("code", sorted(set(SHIPPED) - {"en"}))
needs_gettext = pytest.mark.skipif(not shutil.which("msgfmt"), reason="GNU gettext is absent")
_MEND = "run `ionowatch manage catalogues`, and translate what it adds"


def _catalogue(code, suffix):
    return SHIPPED_FOLDER / code / "LC_MESSAGES" / f"django.{suffix}"


def _entries(path):
    with path.open("rb") as file:
        return gettext.GNUTranslations(file)._catalog


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    extract(path := tmp_path_factory.mktemp("catalogue") / "django.pot")
    return path


@needs_gettext
def test_every_sentence_is_translated_and_none_is_fuzzy(code, template):
    compared = subprocess.run(
        ["msgcmp", "--no-fuzzy-matching", _catalogue(code, "po"), template],
        capture_output=True,
        text=True,
    )
    assert compared.returncode == 0, f"{_MEND}\n{compared.stderr[-1500:]}"


@needs_gettext
def test_the_compiled_catalogue_is_that_of_the_source(code, tmp_path):
    compiled = tmp_path / "django.mo"
    subprocess.run(["msgfmt", "--check-format", "-o", compiled, _catalogue(code, "po")], check=True)
    assert _entries(compiled) == _entries(_catalogue(code, "mo")), _MEND


def test_translations_keep_their_placeholders_and_markup(code):
    entries, wrong = _entries(_catalogue(code, "mo")), []
    assert len(entries) > 500, _MEND
    for key, text in entries.items():
        source = key[0] if (has_plural := isinstance(key, tuple)) else key
        # Entities and per cent signs are the language's own matter.
        wanted, given = (
            {mark for mark in PLACEHOLDER.findall(each) if mark[0] != "&" and mark != "%%"}
            for each in (source, text)
        )
        # Only the English singular is compiled in, which may lack the count. msgfmt checks that.
        is_sound = wanted <= given if has_plural else wanted == given
        # A sentence may stand in an attribute, which a straight quotation mark would end.
        if source and (not is_sound or text.count('"') > source.count('"')):
            wrong.append((source, text))
    assert wrong == []
