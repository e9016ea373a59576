"""OGC API Features, tiles and rasters, read by GDAL's own programs and by xarray."""

import io
import json
import math
import os
import subprocess
from datetime import timedelta

import numpy as np
import pytest
import xarray as xr
from django.contrib.gis.gdal import GDALRaster
from django.contrib.gis.geos import GEOSGeometry, Point
from django.test import Client
from hypothesis import given, settings
from hypothesis import strategies as st
from openapi_spec_validator import validate
from PIL import Image, ImageColor

from alerts.ogc import collections
from alerts.ogc.queries import PARAMETERS
from portal.core import clock
from portal.products import layers, points_api
from portal.products.models import Boundary, PointHour
from portal.products.points import load_table
from portal.stations.models import Network
from processing.levels import Level
from processing.maps.hourly import map_rteci
from processing.palette import LEVEL_COLOURS, SIMULATED_COLOUR
from tests.support.loading import make_network
from tests.support.lookups import (
    END,
    FLIN_FLON,
    MADRID,
    START,
    load_simulation,
    shared_database,
)
from tests.support.serving import serving
from tests.support.storms import HOUR, small_storm

pytestmark = pytest.mark.django_db

OGC = "/api/v1/ogc/"
TIME = "2024-03-20T06:30:00Z"
PERIOD = "start=2024-03-20T04:00&end=2024-03-20T07:00"  # its first hour has no data
CODES = ("CHUR", "FLIN", "DUBO", "NLIB")


@pytest.fixture(scope="module", autouse=True)
def _network(django_db_setup, django_db_blocker, tmp_path_factory):
    def prepare():
        load_simulation("canada", small_storm(CODES))

    with shared_database(django_db_blocker, tmp_path_factory.mktemp("files"), prepare):
        yield


@pytest.fixture(scope="module")
def client():
    return Client()


@pytest.fixture
def network():
    return Network.objects.get(slug="canada")


def gdal(*command):
    environment = os.environ | {"no_proxy": "127.0.0.1", "GDAL_PAM_ENABLED": "NO"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def converted(*source):
    return json.loads(gdal("ogr2ogr", "-f", "GeoJSON", "/vsistdout/", *source))["features"]


def items(client, name, **query):
    """Every page's features."""
    features, reply = [], client.get(f"{OGC}collections/{name}/items", query)
    while True:
        assert (reply.status_code, reply["Content-Type"]) == (200, "application/geo+json")
        page = reply.json()
        assert page["numberReturned"] == len(page["features"]) <= query.get("limit", 1000)
        features += page["features"]
        if not (following := [each["href"] for each in page["links"] if each["rel"] == "next"]):
            assert len({each["id"] for each in features}) == len(features)
            return features
        assert f'<{following[0]}>; rel="next"' in reply["Link"]
        reply = client.get(following[0])


def own(features, name):
    return [each["properties"][name] for each in features]


def levels_at(features, place):
    point = Point(place[::-1], srid=4326)
    shapes = ((GEOSGeometry(json.dumps(each["geometry"])), each) for each in features)
    return own([each for shape, each in shapes if shape.contains(point)], "level")


def tile_at(client, name, place, z, suffix="png", **query):
    """The reply, and the place's pixel in it."""
    x = (place[1] + 180) / 360 * 2**z
    y = (1 - math.asinh(math.tan(math.radians(place[0]))) / math.pi) / 2 * 2**z
    reply = client.get(f"{OGC}tiles/{name}/{z}/{int(x)}/{int(y)}.{suffix}", query)
    assert (reply.status_code, reply["X-Ionowatch-Simulated"]) == (200, "true")
    return reply, (int(x % 1 * 256), int(y % 1 * 256))


def test_gdal_lists_the_collections_and_pages_through_them(client, network):
    stored = load_table(network, START + HOUR, END)
    with serving() as server:
        source = f"OAPIF:{server.url}{OGC}"
        listed = gdal("ogrinfo", "-ro", source)
        points = converted(source, "pierce-points", "-oo", "PAGE_SIZE=150")
        east = converted(source, "stations", "-spat", "-97", "45", "-90", "60")
        ground = converted(f"{source}?datetime={TIME}", "ground-ppp")
        whole = converted(f"{server.url}/api/v1/rteci/?{PERIOD}&all=true")
    for name in collections.COLLECTIONS:
        assert f": {name} (title: " in listed
    assert listed.count("(SIMULATED DATA)") == len(collections.COLLECTIONS)
    assert len(points) == len(stored) > 300
    assert sum(own(points, "rteci_tecu_s")) == pytest.approx(stored.rteci_tecu_s.sum(), 1e-4)
    assert sorted(own(east, "code")) == ["CHUR", "DUBO"]
    assert levels_at(ground, MADRID) == ["unknown"]
    assert levels_at(ground, FLIN_FLON) in (["moderate"], ["high"])
    assert len(whole) == len(load_table(network, START, END))
    assert set(own([*points, *east, *ground, *whole], "simulated")) == {True}


def test_the_links_lead_everywhere_and_keep_the_network(client):
    make_network("real")
    assert items(client, "stations") == []
    links = {each["rel"]: each for each in client.get(f"{OGC}?network=canada").json()["links"]}
    described = client.get(links["service-desc"]["href"], HTTP_ACCEPT=links["service-desc"]["type"])
    validate(described.json())
    assert described["Content-Type"] == "application/vnd.oai.openapi+json;version=3.0"
    classes = client.get(links["conformance"]["href"]).json()["conformsTo"]
    assert "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/core" in classes
    for collection in client.get(links["data"]["href"]).json()["collections"]:
        to = {each["rel"]: each["href"] for each in collection["links"]}
        assert client.get(to["self"]).json() == collection | {"simulated": True}
        feature = client.get(f"{to['items']}&datetime={TIME}").json()["features"][-1]
        alone = client.get(to["items"].replace("?", f"/{feature['id']}?")).json()
        assert feature.items() <= alone.items()
        assert client.get(alone["links"][0]["href"]).json() == alone


@pytest.mark.parametrize("use", ["", "rtk", "single"])
def test_the_ground_is_that_of_the_lookup(client, use):
    told = client.get("/api/v1/lookup/ground/", {"time": TIME, "use": use}).json()["features"]
    unknown, *areas = features = items(client, "ground", datetime=TIME, use=use, limit=2)
    assert [each["geometry"] for each in areas] == [each["geometry"] for each in told]
    assert own(areas, "level") == own(told, "level")
    assert own([unknown], "level") == ["unknown"]
    shapes = [GEOSGeometry(json.dumps(each["geometry"])) for each in features]
    assert sum(shape.area for shape in shapes) == pytest.approx(360 * 180, abs=1)
    assert shapes[0][0][0].is_counterclockwise
    for place in (FLIN_FLON, (41.8, -91.6), MADRID):
        asked = {"lat": place[0], "lon": place[1], "time": TIME, "use": use}
        level = client.get("/api/v1/lookup/", asked).json()["level"]
        assert levels_at(features, place) == [level]
        for z in (3, 22):
            reply, pixel = tile_at(client, "ground", place, z, time=TIME, use=use)
            colour = Image.open(io.BytesIO(reply.content)).getpixel(pixel)[:3]
            assert colour == ImageColor.getrgb(LEVEL_COLOURS[Level[level.upper()]]), (place, z)


def test_stale_data_is_unknown_and_in_no_tile(client, monkeypatch):
    assert own(items(client, "ground"), "level") == ["unknown"]
    for name in ("boundaries", "pierce-points"):
        assert {
            time[:13] for time in own(items(client, name), "time" if "-" in name else "start")
        } == {"2024-03-20T06"}
        assert not tile_at(client, name, FLIN_FLON, 2, "pbf")[0].content
    monkeypatch.setattr(clock, "now", lambda: END + timedelta(minutes=5))
    for name in ("boundaries", "pierce-points"):
        reply = tile_at(client, name, FLIN_FLON, 2, "pbf")[0]
        assert reply.content
        assert reply["Cache-Control"] == "no-cache"


def test_time_and_place_filter_the_features(client, network):
    stored = load_table(network, START, END)
    assert len(items(client, "pierce-points", datetime=f"../{END:%FT%TZ}", limit=311)) == len(
        stored
    )
    at = items(client, "pierce-points", datetime="2024-03-20T07:32:00+01:00")
    assert set(own(at, "time")) == {TIME}
    across = items(client, "pierce-points", datetime="2024-01-01/", bbox="170,50,-97,90")
    assert 0 < len(across) == ((stored.ipp_lon_deg <= -97) & (stored.ipp_lat_deg >= 50)).sum()
    forever = "0000-01-01T00:00:00Z/9999-12-31T00:00:00Z"
    assert len(items(client, "boundaries", datetime=forever, limit=1)) == Boundary.objects.count()
    assert set(own(items(client, "boundaries", datetime=TIME), "end")) == {"2024-03-20T07:00:00Z"}
    assert items(client, "boundaries", datetime=TIME, bbox="0,0,0,10,10,9") == []
    maps = items(client, "ground", datetime="2024-03-20T05:50:00Z/..", bbox="-4,40,-4,40")
    assert [time[11:16] for time in own(maps, "time")] == ["05:50", "06:00", "06:30"]
    network.stations.create(code="NOWHERE")
    assert own(items(client, "stations", bbox="0,0,1,1", datetime=TIME), "code") == ["NOWHERE"]


def test_pierce_points_run_on_through_a_second_network(client, network):
    count = len(items(client, "pierce-points", datetime=TIME))
    other = make_network("other", simulated=True)
    moved = network.stations.get(code="CHUR")
    network.stations.filter(pk=moved.pk).update(network=other)
    PointHour.objects.filter(station=moved).update(network=other)
    for limit in (7, 1000):
        features = items(client, "pierce-points", datetime=TIME, limit=limit)
        assert (len(features), set(own(features, "network"))) == (count, {"canada", "other"})


def test_tiles_hold_the_features_and_say_that_they_are_simulated(client, tmp_path, monkeypatch):
    path = tmp_path / "2-0-1.pbf"  # GDAL reads a tile's place from its name
    path.write_bytes(tile_at(client, "stations", FLIN_FLON, 2, "pbf")[0].content)
    found = {f["properties"]["code"]: f for f in converted(path, "-t_srs", "EPSG:4326")}
    assert found["FLIN"]["geometry"]["coordinates"] == pytest.approx(FLIN_FLON[::-1], abs=0.03)
    assert own(found.values(), "simulated") == [True] * 4
    mark = ImageColor.getrgb(SIMULATED_COLOUR)
    for name, level in (("boundaries", Level.MODERATE), ("pierce-points", Level.HIGH)):
        monkeypatch.setattr(collections, "_CELLS", 4)  # however few are kept, the worst stay
        picture = Image.open(io.BytesIO(tile_at(client, name, FLIN_FLON, 2, time=TIME)[0].content))
        colours = np.array([colour[:3] for _, colour in picture.getcolors(2**16)])
        assert list(ImageColor.getrgb(LEVEL_COLOURS[level])) in colours.tolist()
        assert np.abs(colours - mark).sum(axis=1).min() < 30


@pytest.mark.parametrize(
    ("address", "status", "cause"),
    [
        ("ogc/collections/ground/items?limt=3", 400, "'limt' is not a parameter"),
        ("ogc/collections/ground/items?limit=0", 400, "above zero"),
        ("ogc/collections/ground/items?bbox=0,9,1,nan", 400, "west,south"),
        ("ogc/collections/ground/items?datetime=2024-02-02/2024-01-01", 400, "ends before"),
        ("ogc/collections/ground/items?use=gps", 400, "not a use"),
        ("ogc/collections/pierce-points/items?cursor=0.x", 400, "next link"),
        ("ogc/collections/roads", 404, "choose from ground"),
        ("ogc/collections/stations/items/0", 404, "no such feature"),
        ("ogc/tiles/ground/1/2/0.png", 404, "no such tile"),
        ("ogc/tiles/ground/999999999999/0/0.png", 404, "no such tile"),
        ("ogc/tiles/ground/0/0/0.png?datetime=2024-01-01/..", 400, "one time"),
        ("field.tif?start=2024-03-20&end=2024-03-27T00:01", 400, "at most 168 hours"),
        ("field.nc?start=2024-03-20&end=2024-03-20", 400, "after its start"),
        ("field.nc?time=2024-01-01", 404, "no data"),
    ],
)
def test_bad_requests_are_told_why(client, django_assert_max_num_queries, address, status, cause):
    with django_assert_max_num_queries(4):
        reply = client.get(f"/api/v1/{address}")
    assert reply.status_code == status
    assert cause in reply.json()["detail"]


@settings(max_examples=40)
@given(
    name=st.sampled_from(["ground", "boundaries", "stations", "pierce-points"]),
    parameter=st.sampled_from(["", "cursor", *PARAMETERS]),
    text=st.text("0123456789._/-,TZe:G", max_size=24) | st.just("9999999999.9999999999_1_"),
)
def test_odd_text_is_no_server_error(client, name, parameter, text):
    rest = f"?{parameter}={text}" if parameter else f"/{text}"
    assert client.get(f"{OGC}collections/{name}/items{rest}").status_code < 500


def test_rasters_hold_the_fields_with_unknown_as_no_data(client, network, tmp_path):
    for name, more in (("f.tif", ""), ("l.tif", "&quantity=level"), ("f.nc", "")):
        reply = client.get(f"/api/v1/field{name[1:]}?{PERIOD}{more}", HTTP_ACCEPT="image/tiff")
        assert "canada-simulated-" in reply["Content-Disposition"]
        (tmp_path / name).write_bytes(reply.content)
    tiff = json.loads(gdal("gdalinfo", "-json", tmp_path / "f.tif"))
    netcdf = json.loads(gdal("gdalinfo", "-json", f"NETCDF:{tmp_path / 'f.nc'}:rteci"))
    assert tiff["geoTransform"] == netcdf["geoTransform"]
    assert all('ID["EPSG",4326]' in each["coordinateSystem"]["wkt"] for each in (tiff, netcdf))
    assert tiff["metadata"][""]["simulated"] == "true"
    assert tiff["bands"][2]["description"] == "2024-03-20T06:00:00Z SIMULATED"
    assert {band["noDataValue"] for band in tiff["bands"] + netcdf["bands"]} == {"NaN"}

    dataset = xr.load_dataset(tmp_path / "f.nc")
    assert dataset.attrs["simulated"] == "true"
    assert dataset.time[2] == np.datetime64("2024-03-20T06:00")
    assert dataset.rteci[0].isnull().all()
    assert (dataset.rteci.isnull() == dataset.level.isnull()).all()
    grid = client.get("/api/v1/field/", {"time": TIME, "grid": True}).json()["grid"]
    same = dataset.rteci[2].sel(lat=grid["lat_deg"], lon=grid["lon_deg"])
    np.testing.assert_allclose(same, np.array(grid["rteci_tecu_s"], float), atol=1e-7)
    assert same.count() == dataset.rteci[2].count() > 100
    for name, values in (("f.tif", dataset.rteci), ("l.tif", dataset.level.fillna(-1))):
        bands = GDALRaster(tmp_path / name).bands
        np.testing.assert_array_equal([band.data()[::-1] for band in bands], values)
    assert bands[2].nodata_value == -1
    assert bands[2].data().max() == Level.HIGH


def test_the_library_maps_an_hour_as_the_portal_does(network):
    product = network.products.get(start=START + HOUR, rolling=False)
    for method in layers.FIELDS:
        (hour,) = map_rteci(load_table(network, START, END), time=TIME, method=method).hours
        np.testing.assert_array_equal(hour.grid.values, layers.grid_of(product, method).values)


def test_a_page_of_rteci_tells_of_the_rest(client, network, monkeypatch):
    count = len(load_table(network, START, END))
    page = client.get(f"/api/v1/rteci/?{PERIOD}&page_size=5").json()
    links = {each["rel"]: each["href"] for each in page["links"]}
    assert (page["numberReturned"], page["numberMatched"], links["next"]) == (
        5,
        count,
        page["next"],
    )
    assert page["features"][0]["properties"]["time"] == "2024-03-20T05:00:00Z"
    monkeypatch.setattr(points_api, "_LARGEST_JSON_PAGE", 200)
    whole = json.loads(client.get(links["enclosure"]).getvalue())
    assert whole["features"][:5] == page["features"]
    assert len(whole["features"]) == whole["numberReturned"] == count
    monkeypatch.setattr(points_api, "_MOST_AT_ONCE", count - 1)
    assert "Shorten it" in client.get(links["enclosure"]).json()["detail"]
