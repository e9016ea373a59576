"""Place search, against positions from atlases."""

import pytest
from django.contrib.gis.geos import Point

from portal.places.search import name_of, time_zone_at
from tests.support.loading import make_network

pytestmark = pytest.mark.django_db

TROMSO = (69.65, 18.96)


def found(client, text, **more):
    return client.get("/api/v1/places/", {"q": text, **more}).json()["results"]


@pytest.mark.parametrize(
    ("spellings", "place"),
    [
        (["Tromsø", "tromso", " TROMSOE ", "Tromsö", "Tromso\u0308", "Romsa", "Тромсё"], TROMSO),
        (["34WDC2084028200", "34W DC 208 282", "33W 653500 7731800", "69,65 18,96"], TROMSO),
        (["Guovdageaidnu", "Kautok"], (69.01, 23.04)),
        (["Godthåb", "Nuuk"], (64.18, -51.72)),
        (["München", "Muenchen", "Munich"], (48.14, 11.58)),
        (["Aarhus", "Århus"], (56.16, 10.21)),
        (["sao paulo", "São Paulo, Brazil"], (-23.55, -46.64)),
        (["Saint Johns, Canada", "St. John's CA"], (47.56, -52.71)),
        (["Bergen", "Bergen Norway"], (60.39, 5.32)),
        (["Springfield IL", "Springfield, IL, USA"], (39.80, -89.64)),
        (["flin-flon", "Flin Flon"], (54.77, -101.88)),
        (["Москва"], (55.75, 37.62)),
        (["東京"], (35.69, 139.69)),
    ],
)
def test_every_spelling_finds_the_place_first(client, spellings, place):
    for text in spellings:
        first = found(client, text)[0]
        assert (first["lat_deg"], first["lon_deg"]) == pytest.approx(place, abs=0.04), text


def test_stations_are_found_and_draw_the_towns_near_them_forward(client):
    assert found(client, "Hamilton")[0]["country_code"] == "CA"
    network = make_network("south")
    network.stations.create(code="HAMT", name="Te Rapa", position=Point(175.11, -37.81))
    assert found(client, "Hamilton")[0]["time_zone"] == "Pacific/Auckland"
    for text in ("hamt", "te rapa"):
        assert ("station", "HAMT") in [(row["kind"], row["name"]) for row in found(client, text)]
    assert found(client, "hamt")[0]["kind"] == "station"
    assert len(found(client, "s", limit=3)) == 3


def test_a_map_is_given_the_largest_towns_of_its_view_even_across_the_date_line(client):
    def names(bbox):
        rows = client.get("/api/v1/places/", {"bbox": bbox}).json()["results"]
        return [row["name"] for row in rows]

    assert names("15,68,25,71")[0] == "Tromsø"
    assert {"Labasa", "Apia"} <= set(names("175,-25,-168,-10")) == set(names("175,-25,192,-10"))


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ({}, "Give either q"),
        ({"q": "x" * 401}, "400"),
        ({"q": "95, 10"}, "outside -90"),
        ({"q": "60 N"}, "only one coordinate"),
        ({"q": "61W 653500 7731800"}, "no UTM zone 61"),
        ({"bbox": "1,2,3"}, "four numbers"),
        ({"bbox": "nan,0,1,1"}, "some width"),
    ],
)
def test_bad_input_is_told_its_cause(client, query, cause):
    reply = client.get("/api/v1/places/", query)
    assert reply.status_code == 400
    assert cause in reply.text


def test_towns_of_one_name_and_country_are_told_apart(client):
    cities = {row["near"].split(" km from ")[-1] for row in found(client, "Thompson, Canada")}
    assert {"Vancouver", "Winnipeg"} <= cities


def test_nonsense_finds_nothing(client):
    assert [found(client, text) for text in ("zzqqxx", ".*", "|", ",", "😀")] == [[]] * 5


def test_a_place_is_named_for_its_town_and_keeps_its_own_time():
    assert name_of(*TROMSO) == "Tromsø"
    assert name_of(78.32, 15.647) == "11 km from Longyearbyen"
    assert name_of(30, -40) == "30.0000° N, 40.0000° W"
    assert [time_zone_at(*at).key for at in (TROMSO, (30, -40))] == ["Europe/Oslo", "Etc/GMT+3"]
    assert all(time_zone_at(lat, lon) for lat in (-90, 90) for lon in (-180, 180))
