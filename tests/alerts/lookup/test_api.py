"""The lookup's routes and `assess_places`, on a simulated storm whose truth is known."""

import csv
import io
import json
from datetime import datetime, timedelta
from time import sleep

import jsonschema_rs
import numpy as np
import pytest
from django.contrib.gis.geos import GEOSGeometry, Point
from django.utils import timezone

from alerts.lookup import schema, skies
from alerts.lookup.places import assess_places
from portal.core import clock
from portal.geomagnetic.models import IndexValue
from portal.products.building import build_hour, build_rolling
from portal.products.models import PointHour, Product, ProductPart, StationHour
from portal.products.points import load_table, replace_points
from portal.skill.models import NetworkScore
from portal.stations.models import Network
from processing.geometry.frames import geodetic_to_ecef
from processing.geometry.timescale import from_datetime
from processing.levels import Level
from processing.simulation import Background, Simulation, Wave, dense_sites
from tests.support.loading import run_jobs
from tests.support.lookups import (
    END,
    FLIN_FLON,
    MADRID,
    MIDDLE,
    START,
    STORM,
    load_simulation,
    shared_database,
)

pytestmark = pytest.mark.django_db

BRUSSELS = (50.5, 4.5)
HOUR = timedelta(hours=1)
SCHEMAS = {
    "": schema.ANSWER,
    "forecast/": schema.AHEAD,
    "report/": schema.HISTORY,
    "ground/": schema.GROUND,
    "locks/": schema.LOCKS,
}


@pytest.fixture(scope="module", autouse=True)
def _networks(django_db_setup, django_db_blocker, tmp_path_factory):
    def prepare():
        load_simulation("canada", real=True)
        load_simulation("belgium", Simulation(dense_sites(3), systems="GE"), real=True)

    with shared_database(django_db_blocker, tmp_path_factory.mktemp("files"), prepare):
        yield


def strict(described):
    """An OpenAPI 3.0 schema as JSON Schema that allows no undescribed key."""
    if not isinstance(described, dict):
        return described
    converted = {name: strict(value) for name, value in described.items()}
    if described.get("type") == "object":
        converted["additionalProperties"] = False
    return {"anyOf": [converted, {"type": "null"}]} if described.get("nullable") else converted


@pytest.fixture
def ask(client):
    """Every reply is checked against what the API's schema promises."""

    def ask(place=FLIN_FLON, time=MIDDLE, route="", **more):
        query = {"lat": place[0], "lon": place[1], "time": time.isoformat() if time else "", **more}
        reply = client.get(f"/api/v1/lookup/{route}", query)
        assert reply.status_code == 200, reply.content
        jsonschema_rs.validate(strict(SCHEMAS[route]), reply.json())
        return reply.json()

    return ask


def set_clock(monkeypatch, time):
    monkeypatch.setattr(clock, "now", lambda: time)


def column(found, name):
    return np.array([row[name] for row in found["satellites"]])


def test_the_satellites_are_those_in_view_and_have_the_true_levels(ask):
    found, time_gps_s = ask(), from_datetime(MIDDLE)
    assert (found["level"], found["network"], found["data_age_s"]) == ("high", "canada", 0)
    assert found["summary"].startswith("RTK fixes may fail")

    orbits = STORM.orbits(from_datetime(START), from_datetime(END))
    names = np.array(orbits.satellites())
    azimuth_deg, elevation_deg = orbits.look_angles(geodetic_to_ecef(*FLIN_FLON), names, time_gps_s)
    up = elevation_deg >= 15
    assert column(found, "satellite").tolist() == names[up].tolist()
    assert column(found, "elevation_deg") == pytest.approx(elevation_deg[up], abs=0.03)
    assert column(found, "azimuth_deg") == pytest.approx(azimuth_deg[up], abs=0.3)

    pierced = column(found, "ipp_lat_deg"), column(found, "ipp_lon_deg")
    truly_active = STORM.effects[1].rteci_tecu_s(*pierced, time_gps_s) > 0.005
    assert (np.isin(column(found, "level"), ["moderate", "high"]) == truly_active).mean() >= 0.8
    high = next(row for row in found["satellites"] if row["level"] == "high")
    assert (high["correlation_time_s"], high["correlation_distance_km"]) == (409, 36)
    errors_m = column(found, "range_error_m")
    assert len(set(errors_m)) > len(Level)  # each satellite's own, and no constant for its level
    assert high["range_error_m"] > errors_m.min()


def test_the_network_that_knows_the_place_answers(ask):
    found = ask(BRUSSELS)
    assert (found["level"], found["network"], found["drop"]) == ("quiet", "belgium", [])
    assert found["dop"]["kept"] == found["dop"]["all"]
    assert ask(BRUSSELS, network="canada")["level"] == "unknown"


def test_simulated_and_real_never_mix(ask):
    Network.objects.filter(slug="canada").update(simulated=True)
    assert [ask()[key] for key in ("level", "simulated")] == ["unknown", False]
    assert assess_places(*zip(FLIN_FLON), MIDDLE, networks=Network.objects.all()).network == [None]
    for route in SCHEMAS:
        assert ask(route=route, network="canada")["simulated"] is True


def test_a_place_away_from_the_stations_is_unknown(ask):
    for place in (MADRID[0], -30), (90, 0), (-90, 180):
        found = ask(place)
        assert (found["level"], found["reason"]) == ("unknown", "not_covered")
        assert "do not assume" in found["advice"]["rtk"]


def test_old_data_is_unknown_and_points_to_the_newest(ask, settings):
    limit = END + timedelta(seconds=settings.STALE_AFTER_S)
    assert ask(BRUSSELS, limit)["level"] == "quiet"
    stale = ask(BRUSSELS, limit + timedelta(seconds=1))
    assert (stale["level"], stale["reason"], stale["satellites"]) == ("unknown", "stale", [])
    assert stale["data_age_s"] == settings.STALE_AFTER_S + 1
    assert ask(BRUSSELS, None)["newest_time"] == "2024-03-20T06:55:00Z"
    assert ask(BRUSSELS, START - HOUR)["reason"] == "no_data"
    assert ask((0, 0), None)["newest_time"] is None


def test_an_empty_portal_knows_nothing(ask):
    PointHour.objects.all().delete()
    Network.objects.all().delete()
    assert ask()["level"] == ask(route="report/")["level"] == "unknown"
    assert ask(route="ground/")["features"] == []
    assert {step["level"] for step in ask(route="forecast/")["forecast"]} == {"unknown"}


def test_constellations_and_method_can_be_chosen(ask):
    assert {name[0] for name in column(ask(systems="galileo"), "satellite")} == {"E"}
    assert ask(systems=["G", "E"])["systems"] == ask(systems="e,g")["systems"] == "GE"
    assert [ask(systems="J")[key] for key in ("level", "reason")] == ["unknown", "few_satellites"]
    assert ask()["method"] == "nowcast"
    score = {"hours": 1, "start": START, "data_end": END, "counts": {}, "by_level": {}, "by_kp": {}}
    canada = Network.objects.get(slug="canada")
    NetworkScore.objects.create(network=canada, best_method="boundaries", **score)
    assert (ask()["method"], ask(method="nowcast")["method"]) == ("boundaries", "nowcast")


def test_a_networks_own_expectations_are_used(ask):
    own = {"correlation_time_s": 100, "correlation_distance_km": 12, "amplitude_tecu": 20}
    Network.objects.update(own_expectations={"high": own})
    found = ask()
    assert 100 in column(found, "correlation_time_s")
    assert "12 km" in found["advice"]["dgps"]


def disturb(network, start, end, rteci_tecu_s):
    for station in network.stations.all():
        table = load_table(network, START, END, station=station)
        times = table.time_gps_s
        inside = (times >= from_datetime(start)) & (times < from_datetime(end))
        table.rteci_tecu_s[inside] = rteci_tecu_s
        replace_points(station, START, END, table)


def test_a_fresh_product_answers_at_once_and_its_job_changes_nothing(ask, monkeypatch):
    set_clock(monkeypatch, END + timedelta(minutes=2))
    network = Network.objects.get(slug="belgium")
    build_rolling(network, live=False)
    assert ask(BRUSSELS, None)["level"] == "quiet"

    disturb(network, START, END, 0.05)
    build_rolling(network, live=False)
    before_job = ask(BRUSSELS, None)
    assert (before_job["level"], before_job["data_age_s"]) == ("high", 120)
    skies.store(network.products.get(rolling=True).pk)
    assert ProductPart.objects.filter(product__rolling=True, name="lookup.sky").exists()
    skies._prepared.cache_clear()
    assert ask(BRUSSELS, None) == before_job


def test_a_lull_is_no_all_clear_in_the_next_hour_either(ask, monkeypatch):
    network, full_hour, step = Network.objects.get(slug="belgium"), END - HOUR, HOUR / 12
    disturb(network, full_hour - 4 * step, full_hour - 2 * step, 0.03)
    build_hour(network, START)
    build_hour(network, full_hour)
    times = [full_hour + n * step for n in range(12)]
    past = [ask(BRUSSELS, time) for time in times]
    levels = [found["level"] for found in past]
    assert (set(levels[:4]), set(levels[8:])) == ({"moderate"}, {"quiet"})
    assert "only just calmed down" in past[3]["summary"]
    report = ask(BRUSSELS, END, "report/", start=full_hour.isoformat(), end=END.isoformat())
    assert [window["level"] for window in report["windows"]] == levels

    for entry in (9, 3, 1):  # as it stood then, with nothing later
        set_clock(monkeypatch, times[entry])
        for station in network.stations.all():
            kept = load_table(network, START, times[entry], station=station)
            replace_points(station, START, END, kept)
        StationHour.objects.filter(hour=full_hour).update(data_end=times[entry])
        build_rolling(network, live=False)
        live = ask(BRUSSELS, None)
        assert (live["level"], live["data_age_s"]) == (levels[entry], 0)


def test_a_lookup_takes_few_queries(ask, django_assert_max_num_queries):
    ask(network="canada")
    with django_assert_max_num_queries(5):
        ask(time=MIDDLE + timedelta(minutes=1), network="canada")


def test_a_change_by_another_process_shows_within_a_second(ask):
    assert ask(network="canada")["data_age_s"] == 0
    Product.objects.update(data_end=MIDDLE - timedelta(minutes=1))  # which sends no signal
    sleep(1.05)
    assert ask(network="canada")["data_age_s"] == 60


def test_the_forecast_hour_and_then_the_outlook(ask, monkeypatch):
    set_clock(monkeypatch, END + timedelta(minutes=30))
    tomorrow = START + timedelta(hours=25)
    IndexValue.objects.create(
        index="kp",
        start=tomorrow,
        value=7,
        status=IndexValue.Status.FORECAST,
        received_at=timezone.now(),
    )
    ahead = ask(time=None, route="forecast/")
    levels = [step["level"] for step in ahead["forecast"]]
    assert set(levels[:3]) <= {"moderate", "high"}
    assert levels[3] == "unknown"  # by then the data is stale
    assert [(row["kp"], row["position"]) for row in ahead["outlook"]] == [(7, "inside")]
    assert ask(MADRID, None, "forecast/")["outlook"][0]["position"] == "outside"

    soon, later = ask(time=END + HOUR), ask(time=tomorrow + HOUR)
    assert (soon["method"], "forecast" in soon["summary"]) == ("forecast", True)
    assert (later["level"], later["reason"], later["outlook"]["kp"]) == ("unknown", "future", 7)


def test_a_past_forecast_uses_no_later_data(ask):
    steps = ask(time=START + timedelta(minutes=70), route="forecast/")["forecast"]
    assert {step["data_end"] for step in steps} == {"2024-03-20T06:00:00Z"}


def test_the_report_tells_the_sky_from_the_equipment(ask):
    period = {"start": START.isoformat(), "end": END.isoformat()}
    stormy, calm = ask(route="report/", **period), ask(BRUSSELS, route="report/", **period)
    assert stormy["summary"].startswith("It may have been the sky")
    assert stormy["windows"][18]["level"] == ask()["level"]
    assert (calm["level"], calm["seconds"]["quiet"], len(calm["spells"])) == ("quiet", 7200, 1)
    assert calm["summary"].startswith("It was probably not the sky")

    day = ask(BRUSSELS, END + HOUR, "report/")
    assert len(day["windows"]) == 288
    spells = [(spell["level"], spell["duration_s"] / 3600) for spell in day["spells"]]
    assert spells == [("unknown", 21), ("quiet", 2), ("unknown", 1)]
    assert (day["level"], "cannot be ruled out" in day["summary"]) == ("unknown", True)


def test_the_report_as_csv(ask, client):
    query = {"lat": FLIN_FLON[0], "lon": FLIN_FLON[1], "start": START.isoformat()}
    reply = client.get("/api/v1/lookup/report/", {**query, "format": "csv"})
    rows = list(csv.DictReader(io.StringIO(reply.text)))
    windows = ask(route="report/", start=START.isoformat())["windows"]
    assert [row["level"] for row in rows] == [window["level"] for window in windows]
    assert rows[0]["disturbed"].split() == windows[0]["disturbed"] != []
    first = [rows[0][name] for name in ("time", "lon_deg", "simulated")]
    assert first == ["2024-03-20T05:00:00Z", "-101.978", "false"]


def test_watches_the_lookup_and_the_ground_map_agree(ask):
    random = np.random.default_rng(1)
    lats, lons = random.uniform(30, 75, 2500), random.uniform(-135, -65, 2500)  # two chunks
    found = assess_places(lats, lons, MIDDLE)
    assert set(found.level.tolist()) == set(Level)
    networks, data_ends = found.network, found.data_end
    for entry in range(0, 2500, 100):
        single = ask((lats[entry], lons[entry]))
        assert single["level"] == Level(found.level[entry]).label
        if single["level"] != "unknown":
            warned = {row["satellite"]: row["level"] for row in single["satellites"]}
            warned = {
                name: level for name, level in warned.items() if level in {"moderate", "high"}
            }
            assert {name: level.label for name, level in found.disturbed[entry].items()} == warned
            assert (networks[entry].slug, data_ends[entry]) == ("canada", END)

    drawn = np.full(2500, Level.UNKNOWN)
    for feature in ask(route="ground/")["features"]:
        area = GEOSGeometry(json.dumps(feature["geometry"])).prepared
        inside = [area.contains(Point(lon, lat)) for lat, lon in zip(lats, lons, strict=True)]
        drawn[inside] = Level[feature["properties"]["level"].upper()]
    assert (drawn == found.level).mean() > 0.93


@pytest.mark.parametrize("use", ["", "rtk", "ppp", "dgps", "single"])
def test_the_map_the_report_and_the_lookup_give_one_verdict(ask, use):
    asked = {"use": use, "base_km": 12}
    features = ask(route="ground/", **asked)["features"]
    areas = [(f["properties"]["level"], GEOSGeometry(json.dumps(f["geometry"]))) for f in features]
    seen = set()
    for lat, lon in [(lat, lon) for lat in range(40, 72, 6) for lon in (-126, -102, -78)]:
        drawn = [level for level, area in areas if area.contains(Point(lon, lat))] or ["unknown"]
        found = ask((lat, lon), **asked)
        assert drawn == [found["level"]]
        assert not use or found["level"] == found["uses"][use]["level"]
        seen.add(found["level"])
    assert len(seen) > 1

    period = {"start": (MIDDLE - HOUR).isoformat(), "end": MIDDLE.isoformat()}
    for window in ask(route="report/", **period, **asked)["windows"][::4]:
        found = ask(time=datetime.fromisoformat(window["time"]), **asked)
        assert (found["level"], found["evidence"]) == (window["level"], window["evidence"])


def test_a_box_gives_a_map_as_fine_as_the_view(ask):
    """RTK's evidence ends 300 km from the easternmost station, at about 9° E."""
    features = ask(route="ground/", use="rtk", bbox="8,50,10,51")["features"]
    (area,) = [GEOSGeometry(json.dumps(feature["geometry"])) for feature in features]
    lons = np.arange(8.72, 9.2, 0.08).round(2)
    known = [ask((50.52, lon), use="rtk")["level"] != "unknown" for lon in lons]
    assert (area.valid, set(known)) == (True, {True, False})
    assert [area.contains(Point(lon, 50.52)) for lon in lons] == known
    assert ask(route="ground/", bbox="179,50,-179,51")["features"] == []
    assert ask(route="ground/", bbox="-180,-90,180,90") == ask(route="ground/")


def test_each_answer_stops_where_its_evidence_does(ask):
    assert (ask()["distance_km"] < 5, ask()["place_data_age_s"]) == (True, 0)
    between, beyond = ask((50.5, 14.0)), ask((50.5, 20.0), use="ppp")
    assert (between["level"], round(between["distance_km"], -1)) == ("quiet", 660)
    assert {each["reason"] for each in between["uses"].values()} == {"not_covered"}
    assert (beyond["level"], round(beyond["distance_km"], -2)) == ("unknown", 1100)
    assert "the nearest station is 1,0" in beyond["summary"]
    assert "the nearest station is 1,0" in ask((50.5, 20.0))["summary"]


def test_a_uses_forecast_persists_with_a_widening_range(ask):
    time = START + timedelta(minutes=70)
    steps = ask(BRUSSELS, time, "forecast/", use="ppp")["forecast"]
    assert {(step["level"], step["data_end"]) for step in steps} == {
        ("quiet", "2024-03-20T06:10:00Z")
    }
    highs_m = [step["uses"]["ppp"]["error_m"]["high"] for step in steps]
    assert highs_m[0] < highs_m[-1]


def test_a_report_for_a_use_names_its_evidence_stations_and_gaps(ask, client):
    period = {"start": START.isoformat(), "end": (END + HOUR).isoformat(), "use": "ppp"}
    report = ask(BRUSSELS, route="report/", **period)
    assert (report["level"], "cannot be ruled out" in report["summary"]) == ("unknown", True)
    assert [(gap["start"], gap["duration_s"]) for gap in report["gaps"]] == [
        ("2024-03-20T07:00:00Z", 3600)
    ]
    assert report["stations"][0] == {"station": "D000", "distance_km": 0, "seconds": 7200}
    query = {"lat": BRUSSELS[0], "lon": BRUSSELS[1], "format": "csv", **period}
    first = next(csv.DictReader(io.StringIO(client.get("/api/v1/lookup/report/", query).text)))
    assert (first["use"], first["source"], first["ppp_level"]) == ("ppp", "D000", "quiet")
    assert float(first["error_m"]) == report["windows"][0]["error_m"]["expected"]
    assert report["windows"][0]["evidence"][0]["label"] in first["evidence"]


def test_no_places_need_no_answer():
    assert assess_places([], [], MIDDLE).network == []


@pytest.mark.parametrize(
    ("query", "status", "cause"),
    [
        ("?", 400, "Give a latitude and a longitude"),
        ("?lat=60", 400, "only one coordinate"),
        ("?lat=91&lon=0", 400, "outside -90 to 90"),
        ("?lat=inf&lon=0", 400, "not a latitude"),
        ("?lat=60&lon=10&time=yesterday", 400, "ISO 8601"),
        ("?lat=60&lon=10&method=magic", 400, "not a method"),
        ("?lat=60&lon=10&use=radar", 400, "not a use"),
        ("?lat=60&lon=10&base_km=nan", 400, "base_km must be a number"),
        ("ground/?bbox=1,2,3", 400, "bbox must be"),
        ("ground/?correction_age_s=-1", 400, "correction_age_s must be a number"),
        ("?lat=60&lon=10&systems=GX", 400, "not a list of constellations"),
        ("?lat=60&lon=10&network=nowhere", 404, "no network named"),
        ("report/?lat=60&lon=10&start=2024-03-02&end=2024-03-01", 400, "after its start"),
        ("report/?lat=60&lon=10&start=2024-03-01&end=2024-03-09", 400, "at most 7 days"),
        ("report/?lat=60&lon=10&method=forecast&format=csv", 400, "from measurements"),
    ],
)
def test_bad_input_is_refused_with_its_cause(client, query, status, cause):
    reply = client.get(f"/api/v1/lookup/{query}")
    assert reply.status_code == status
    assert cause in reply.json()["detail"]


@pytest.mark.parametrize("time", ["1980-01-06", "2199-12-31T23:59:59.999999"])
def test_the_ends_of_time_are_unknown(client, time):
    for route in SCHEMAS:
        reply = client.get(f"/api/v1/lookup/{route}", {"lat": 0, "lon": 0, "time": time})
        assert (reply.status_code, reply.json().get("level", "unknown")) == (200, "unknown")


def test_l1_delays_and_a_wave_that_the_level_does_not_show(ask):
    canberra, start = (-35.3, 149.1), END - 3 * HOUR
    wave = Wave(*canberra, amplitude_tecu=0.4, wavelength_km=200, period_s=900)
    sites = dense_sites(3, *canberra)
    simulation = Simulation(sites, (Background(), wave), systems="G")
    load_simulation("canberra", simulation, start, real=True)
    run_jobs("tec.", "rtk.update_station", "rtk.update_day", delayed=True)

    found = ask(canberra)
    assert (found["level"], found["network"]) == ("quiet", "canberra")
    assert found["events"][0]["station"] in {site.code for site in sites}
    assert found["summary"].startswith("RTK may still suffer")
    truth = simulation.truth(sites[0], from_datetime(MIDDLE), from_datetime(MIDDLE) + 1)
    true_m = dict(zip(truth.satellite, truth.stec_tecu * 0.162, strict=True))
    delays_m = {row["satellite"]: row["l1_delay_m"] for row in found["satellites"]}
    assert delays_m == pytest.approx({name: true_m[name] for name in delays_m}, rel=0.15)
