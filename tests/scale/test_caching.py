"""What browsers and proxies may keep, and what goes out compressed."""

import gzip
import json
from datetime import timedelta

import pytest

from tests.support.lookups import END, FLIN_FLON, MADRID, MIDDLE, load_simulation

COUNTRIES = "/static/core/countries.json"
GZIP = {"Accept-Encoding": "gzip"}


def test_only_known_levels_of_finished_hours_may_be_kept(db, client, monkeypatch):
    load_simulation("storm", start=END - timedelta(hours=1))

    def lifetime(place, time=MIDDLE, **more):
        query = {"lat": place[0], "lon": place[1], "time": time.isoformat(), **more}
        return client.get("/api/v1/lookup/", query)["Cache-Control"]

    assert lifetime(FLIN_FLON) == "public, max-age=600"
    assert lifetime(MADRID) == lifetime(FLIN_FLON, END + timedelta(days=1)) == "no-cache"
    assert lifetime(FLIN_FLON, format="api") == "no-cache"
    monkeypatch.setattr("portal.core.clock.now", lambda: END + timedelta(minutes=30))
    assert lifetime(FLIN_FLON) == "no-cache"


@pytest.mark.django_db
def test_a_lookup_is_compressed_and_its_page_keeps_the_padding_that_hides_its_token(client):
    query = {"lat": 50, "lon": 4, "time": "2024-03-20"}
    plain, packed = (client.get("/api/v1/lookup/", query, headers=h) for h in ({}, GZIP))
    assert gzip.decompress(packed.content) == plain.content
    assert (packed["Content-Encoding"], int(packed["Content-Length"])) == (
        "gzip",
        len(packed.content),
    )
    assert all("Accept-Encoding" in reply["Vary"] for reply in (plain, packed))
    page = client.get("/api/v1/lookup/", query | {"format": "api"}, headers=GZIP)
    assert page.content[3] & gzip.FNAME


@pytest.mark.django_db
def test_static_files_are_compressed_and_can_be_revalidated(client):
    reply = client.get(COUNTRIES, headers=GZIP)
    packed = reply.getvalue()
    assert json.loads(gzip.decompress(packed)) == json.loads(client.get(COUNTRIES).getvalue())
    assert len(packed) < len(gzip.decompress(packed)) / 2

    again = client.get(COUNTRIES, headers=GZIP | {"If-None-Match": reply["ETag"]})
    assert (again.status_code, again.getvalue()) == (304, b"")
    part = client.get(COUNTRIES, headers=GZIP | {"Range": "bytes=0-9"})
    assert (part.status_code, part.getvalue()) == (206, gzip.decompress(packed)[:10])
