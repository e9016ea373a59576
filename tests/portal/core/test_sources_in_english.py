"""Unmarked English in the sources, which finds the branches that no rendered page takes."""

import re
from pathlib import Path

import pytest
from django.template.base import Lexer, TokenType

from tests.support import pseudo

ROOT = Path(__file__).parents[3]
_FIELD_LIST = re.compile(r'asks="[^"]*"| in "[^"]*"')
_QUOTED = re.compile(r"""(_\()?("[^"]*"|'[^']*')""")


def unmarked(source):
    html, is_inside = [], False
    for token in Lexer(source).tokenize():
        name = token.contents.partition(" ")[0]
        if token.token_type == TokenType.TEXT:
            html.append(" " if is_inside else token.contents)
        elif name in {"blocktranslate", "endblocktranslate", "comment", "endcomment"}:
            is_inside = not name.startswith("end")
        elif token.token_type != TokenType.COMMENT and name != "translate":
            bare = (
                text
                for mark, text in _QUOTED.findall(_FIELD_LIST.sub("", token.contents))
                if not mark
            )
            prose = [
                text[1:-1] for text in bare if re.search(r"[a-z]{2} [a-z]{2}|^.[A-Z][a-z]", text)
            ]
            html.append(" ".join(["", *prose, ""]))
    return [text for text in pseudo.texts_of("".join(html)) if pseudo.english_in(text)]


def test_the_check_finds_english():
    source = """{% if x %}<img alt="A map">{% translate "Fine" %}
        {{ y|default:"Not known" }}{% endif %}
        <b>{% blocktranslate %}Fine too{% endblocktranslate %} 5 km, RTK</b><code>lat</code>"""
    assert unmarked(source) == ["A map", "Not known"]
    assert pseudo.english_in(pseudo.disguise("It is %(level)s") % {"level": "high"}) == ["high"]


def _fail_on(found):
    if found:
        pytest.fail("\n".join(["English is left in:", *found]), pytrace=False)


def test_templates_mark_every_sentence():
    paths = sorted(p for p in (ROOT / "templates").rglob("*") if p.suffix in {".html", ".txt"})
    assert len(paths) > 100
    _fail_on([f"{p.relative_to(ROOT)}: {t[:90]}" for p in paths for t in unmarked(p.read_text())])


def test_scripts_hold_no_sentences():
    """They take theirs from the page, through `Ionowatch.say`."""
    found = []
    for path in sorted((ROOT / "static").glob("*/*.js")):
        code = re.sub(r"/\*.*?\*/|(?<![:\"'])//[^\n]*", "", path.read_text(), flags=re.S)
        for text in re.findall(r"\"[^\"\n]*\"|`[^`\n]*`|'[^'\n]*'", code):
            if re.search(
                r"\b[A-Z][a-z]+:? [a-z]|(\b[a-z]+ ){2}[a-z]+", re.sub(r"\$\{.*?\}", "#", text)
            ):
                found.append(f"{path.relative_to(ROOT)}: {text[:90]}")
    _fail_on(found)
