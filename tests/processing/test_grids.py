"""UTM against PROJ, and MGRS against references made with NGA's GeoTrans."""

import pytest
from django.contrib.gis.geos import Point
from hypothesis import given
from hypothesis import strategies as st

from processing.coordinates import parse_place
from processing.errors import InputError
from processing.grids import grid_places


@given(st.integers(1, 60), st.floats(-79, 83), st.floats(-7, 7))
def test_utm_agrees_with_proj_to_a_centimetre(zone, lat_deg, east_deg):
    lon_deg = (6 * zone - 3 + east_deg) % 360 - 180
    half, srid = ("north", 32600) if lat_deg >= 0 else ("south", 32700)
    x, y = Point(lon_deg, lat_deg, srid=4326).transform(srid + zone, clone=True).coords
    lat, lon = parse_place(f"{zone} {half} {x:09.3f} {abs(y):09.3f}")
    assert (lat - lat_deg, (lon - lon_deg + 180) % 360 - 180) == pytest.approx((0, 0), abs=1e-7)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("34WDC2083828164", (69.65, 18.96)),
        ("32VKN9723000510", (60.39, 5.32)),
        ("33XWG1481383004", (78.22, 15.65)),
        ("04QFJ1823856884", (21.31, -157.86)),
        ("23KLP3260394635", (-23.55, -46.64)),
        ("58CEU3923257811", (-77.85, 166.67)),
        ("36MVE4436198894", (-0.01, 32.5)),
    ],
)
def test_mgrs(text, place):
    assert parse_place(text) == pytest.approx(place, abs=5e-5)


def test_the_ways_of_writing_utm_agree():
    ways = [
        "33W 653500 7731800",
        "utm33 n 653500,0 7731800,0",
        "Zone 33N, 653500mE 7731800mN",
        "33N N 7731800 E 653500",
        "33N 7731800 653500",
    ]
    assert len(set(map(parse_place, ways))) == 1
    assert parse_place("33N -32000 6734000") == pytest.approx((60.39, 5.32), abs=0.02)  # Bergen


def test_an_unclear_hemisphere_is_not_guessed():
    assert parse_place("23S 333000 7394000")[0] < 0  # too far up for band S
    north, south = grid_places("18S 323000 4307000")
    assert (round(north[0]), round(south[0])) == (39, -51)
    with pytest.raises(InputError, match="north or south"):
        parse_place("18S 323000 4307000")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("33U 653500 7731800", "band U"),
        ("33I 653500 7731800", "not a UTM latitude band"),
        ("33N 9653500 7731800", "outside its UTM zone"),
        ("34WDC208282 1", "as many digits"),
        ("34WZC208282", "no MGRS square"),
    ],
)
def test_a_wrong_reference_is_told_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_place(text)
