"""What must hold for any reply, whatever was asked."""

import csv
import io
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

from tests.security.world import CREDENTIAL, MANAGERS_OWN, USERS_MAIL, USERS_OWN

# Administrators read the outbox, and see the names of tokens so that they can revoke them.
READERS = {
    CREDENTIAL: set(),
    USERS_OWN: {"user"},
    USERS_MAIL: {"user", "administrator"},
    MANAGERS_OWN: {"manager", "administrator"},
}
_ELSEWHERE = re.compile(r"\s*(https?:)?//(?!testserver/)", re.I)
_TIME_WITHOUT_Z = re.compile(r'(?m)(?:^|[",])\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+(?:\+00:00)?[",\r]')
_LOADING = {"src", "srcset", "data", "poster", "action", "formaction"}


def media_type(reply):
    return reply.get("Content-Type", "").split(";")[0]


def check_reply(reply, role):
    text, kind = reply.content.decode(errors="replace"), media_type(reply)
    for word, readers in READERS.items():
        assert role in readers or word not in f"{text}{reply.headers}".lower(), f"shows {word}"
    policy = dict(rule.split(" ", 1) for rule in reply["Content-Security-Policy"].split("; "))
    assert policy["default-src"] == "'self'"
    assert re.fullmatch(r"'self'( 'nonce-[^']+')?", policy["script-src"])
    may_be_framed = reply.wsgi_request.path == "/widget/" and "X-Frame-Options" not in reply
    assert policy["frame-ancestors"] == ("*" if may_be_framed else "'none'")
    assert reply["X-Content-Type-Options"] == "nosniff"
    if reply.wsgi_request.path.startswith("/api/") and kind.endswith(("json", "csv")):
        assert not _TIME_WITHOUT_Z.findall(text)
    if kind == "text/html":
        _Page(policy["script-src"]).feed(text)
    elif kind.endswith("xml") and text:
        tags = {element.tag.rpartition("}")[2].lower() for element in _elements(reply)}
        assert not tags & {"x-m", "script"}
    elif kind == "text/csv":
        cells = (cell for row in csv.reader(io.StringIO(text)) for cell in row)
        assert not [cell for cell in cells if cell.startswith("=")]


def _elements(reply):
    return ElementTree.fromstring(reply.content).iter()


class _Page(HTMLParser):
    """Fails on the world's markup, on scripts that the policy would stop, and on other hosts."""

    def __init__(self, script_policy):
        super().__init__()
        self.script_policy = script_policy

    def handle_starttag(self, tag, pairs):
        attributes, where = dict(pairs), self.get_starttag_text()
        assert tag != "x-m", "text became an element"
        assert not [name for name in attributes if "x-m" in name or name.startswith("on")], where
        loading = _LOADING | ({"href"} if tag != "a" else set())
        assert not [v for k, v in pairs if k in loading and _ELSEWHERE.match(v or "")], where
        is_code = tag == "script" and attributes.get("type") != "application/json"
        if is_code and "src" not in attributes:
            assert f"'nonce-{attributes.get('nonce')}'" in self.script_policy, where


def check_mark(reply, simulated):
    """Every kind of reply says in its own way whether it is simulated."""
    kind, header = media_type(reply), reply.get("X-Ionowatch-Simulated")
    if kind == "text/html":
        assert (b'class="simulated-banner"' in reply.content) == simulated
    elif kind == "image/svg+xml":
        assert (b"SIMULATED DATA" in reply.content) == simulated
    elif kind == "application/json":
        assert reply.json()["simulated"] is simulated
        assert header == str(simulated).lower() or not reply.wsgi_request.path.startswith("/api/")
    else:
        assert header == str(simulated).lower()
        assert not simulated or b"simulated" in reply.content.lower()
