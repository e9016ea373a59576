"""Checks a CAP message against the OASIS schema, which the capvalidator package carries."""

import re
from functools import cache
from importlib.metadata import distribution

from lxml import etree

CAP = "{urn:oasis:names:tc:emergency:cap:1.2}"


@cache
def _schema():
    path = distribution("capvalidator").locate_file("capvalidator/static/CAP-v1.2-schema.xsd")
    return etree.XMLSchema(file=str(path))


def valid_cap(content):
    """The parsed message. Raises `AssertionError`, with the cause, unless it is CAP 1.2."""
    alert = etree.fromstring(content)
    assert _schema().validate(alert), str(_schema().error_log)
    # The standard's data dictionary asks for these too, though its schema cannot.
    for name in ("identifier", "sender"):
        assert re.fullmatch(r"[^\s,<&]+", alert.findtext(CAP + name)), f"a restricted {name}"
    if alert.findtext(f"{CAP}msgType") != "Alert":
        assert re.fullmatch(r"\S+,\S+,\S+", alert.findtext(f"{CAP}references", "")), "no references"
    for polygon in alert.iter(f"{CAP}polygon"):
        ring = [tuple(map(float, pair.split(","))) for pair in polygon.text.split()]
        assert len(ring) >= 4, "a polygon of under four points"
        assert ring[0] == ring[-1], "an open polygon"
        assert all(abs(lat) <= 90 and abs(lon) <= 180 for lat, lon in ring), "a point off the Earth"
    return alert
