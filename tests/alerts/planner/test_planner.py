"""The plan through the portal, on the demonstration's storm."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import numpy as np
import pytest

from alerts.planner import archive, conditions, mornings
from alerts.planner.models import Conditions, Morning, RecordedHour, ScoredDay
from alerts.watches import delivery
from alerts.watches.channels import webhook
from alerts.watches.models import Alert, Channel, Watch
from portal.core import clock
from portal.demo.tour import PLAN_PLACE
from portal.geomagnetic.models import IndexValue
from portal.products.models import Product
from portal.stations.models import Network
from processing.geometry.timescale import from_datetime
from processing.planning import scoring
from processing.planning.drivers import Drivers
from processing.planning.model import prior
from processing.planning.plan import best_run, chances
from processing.simulation import THESIS_SITES, storm
from tests.support.evidence import ask, feed
from tests.support.inboxes import web_server
from tests.support.loading import make_network, run_jobs
from tests.support.lookups import FLIN_FLON, MADRID, shared_database
from tests.support.planning import DUBO, PLACES, START, oval_record, oval_strength

NOW = datetime(2024, 3, 20, 11, 2, tzinfo=UTC)  # six in the morning at DUBO
CODES = ("DUBO", "FLIN", "NLIB")
HOUR = timedelta(hours=1)

pytestmark = pytest.mark.django_db


@pytest.fixture(scope="module", autouse=True)
def _storm(django_db_setup, django_db_blocker, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")

    def prepare():
        network = make_network("storm", simulated=True)
        sites = [site for site in THESIS_SITES if site.code in CODES]
        end_gps_s = from_datetime(clock.hour_of(NOW))
        feed(network, *replace(storm(sites), systems="GE").files(end_gps_s - 7200, end_gps_s))
        run_jobs("planner.record", "planner.learn", delayed=True)

    with shared_database(django_db_blocker, folder, prepare):
        yield folder


@pytest.fixture(autouse=True)
def _now(_storm, monkeypatch, settings):
    settings.MEDIA_ROOT = _storm
    monkeypatch.setattr(clock, "now", lambda: NOW)


def plan(client, place, **more):
    return ask(client, place, route="plan/", **more)


def add_archive():
    """Four earlier days of the same oval, without the cost of their files."""
    network, newest = Network.objects.get(), Product.objects.filter(rolling=False).latest("start")
    record = oval_record(
        4 * 24 + 9, {code: tuple(round(v, 3) for v in PLACES[code]) for code in CODES}
    )
    for n in range(4 * 24 + 9):
        start = START + n * HOUR
        newest.pk, newest.start, newest.end, newest.data_end = None, start, *[start + HOUR] * 2
        newest.save()
        rows = record.select(record.time_gps_s == from_datetime(start)).to_array().tobytes()
        RecordedHour.objects.create(product=newest, built_at=newest.built_at, rows=rows)
    while not archive.learn(network):
        pass


def test_a_new_network_starts_from_the_prior_and_says_so(client):
    found = plan(client, DUBO, use="ppp")
    assert (found["basis"]["kind"], found["simulated"]) == ("prior", True)
    assert "not yet learned" in found["basis"]["summary"]
    assert len(found["hours"]) == 72
    assert all(0 < hour["p_trouble"] < 1 for hour in found["hours"])
    assert all(hour["satellites"] >= 8 and 1 < hour["pdop"] < 4 for hour in found["hours"])
    assert [day["date"] for day in found["days"]] == ["2024-03-20", "2024-03-21", "2024-03-22"]
    for day in found["days"]:
        start = datetime.fromisoformat(day["best"]["start"])
        assert 12 <= start.hour <= 19  # 07 to 17 at the place
    # A night shift is steered clear of the oval, which comes nearest around midnight.
    south = (47.5, -95.0)
    best = plan(client, south, work_from=20, work_until=10)["days"][1]["best"]
    start_gps_s = from_datetime(datetime.fromisoformat(best["start"]))
    assert oval_strength(south, start_gps_s, 3) < 0.005


def test_with_an_archive_the_best_hours_avoid_the_simulated_oval(client):
    add_archive()
    found = plan(client, DUBO, work_hours=2)
    assert found["basis"]["kind"] == "archive"
    strength = {
        hour["start"]: oval_strength(DUBO, from_datetime(datetime.fromisoformat(hour["start"])))
        for hour in found["hours"]
    }
    best = [strength[hour["start"]] for hour in found["hours"] if hour["best"]]
    working = [strength[hour["start"]] for hour in found["hours"] if hour["working"]]
    assert len(best) == 6
    assert max(best) < 0.005 < max(working)

    score = client.get("/api/v1/lookup/plan/skill/").json()
    assert score["basis"]["scored_days"] == 3
    assert score["targets"]["sky"][1]["network"]["skill_vs_persistence"] > 0
    # A plan for the past has learned nothing from what came after.
    assert ask(client, DUBO, NOW - 60 * HOUR, "plan/")["basis"]["kind"] == "prior"


@pytest.mark.parametrize("use", ["", "rtk", "ppp"])
def test_the_first_hour_agrees_with_the_lookup(client, use):
    for place, is_warned in ((FLIN_FLON, True), (PLACES["NLIB"], False)):
        level, found = ask(client, place, use=use)["level"], plan(client, place, use=use)
        assert found["level_now"] == level != "unknown"
        assert (found["hours"][0]["trouble"] == "likely") == (level != "quiet") == is_warned


def test_nothing_to_go_on_is_unknown(client, monkeypatch):
    def check(place, reason):
        found = plan(client, place)
        assert found["reason"] == reason
        assert {(each["trouble"], each["p_trouble"]) for each in found["hours"]} == {
            ("unknown", None)
        }
        assert not any(day["best"] for day in found["days"])

    check(MADRID, "no_data")
    monkeypatch.setattr(clock, "now", lambda: NOW + 5 * HOUR)
    first, second = plan(client, DUBO)["hours"][:2]
    assert (first["reason"], second["reason"]) == ("stale", None)
    monkeypatch.setattr(clock, "now", lambda: NOW + 30 * HOUR)
    check(DUBO, "stale")


def test_no_plan_is_shown_without_skill(client):
    assert plan(client, DUBO, use="single")["reason"] == "no_skill"
    good, bad = (scoring.Score(100, 30, error, 25, 20, 20, error) for error in (10, 22))
    for n in range(7):
        scores = scoring.to_json({"sky": [good, good, good, bad]})
        ScoredDay.objects.create(
            network=Network.objects.get(), day=START - 24 * n * HOUR, scores=scores
        )
    found = plan(client, DUBO)
    assert [hour["reason"] for hour in found["hours"]] == [None] * 13 + ["no_skill"] * 59
    assert [bool(day["best"]) for day in found["days"]] == [True, False, False]


def test_each_distance_of_rtk_goes_by_its_own_score(client):
    def hours_shown(base_km):
        found = plan(client, DUBO, use="rtk", base_km=base_km)
        return sum(hour["p_trouble"] is not None for hour in found["hours"])

    # The prior beats climatology at 20 km only an hour ahead.
    assert [hours_shown(km) for km in (5, 8, 20)] == [72, 2, 2]
    page = client.get("/lookup/plan/", {"lat": DUBO[0], "lon": DUBO[1], "use": "rtk"}).text
    assert "A base within 5 km" in page
    # Pooled, these would have skill at every lead.
    good, bad = (scoring.Score(100, 30, error, 25, 20, 20, error) for error in (10, 22))
    scores = scoring.to_json({"rtk": [good, good, good, bad], "near_rtk": [good, good, bad, good]})
    for n in range(7):
        day = START - 24 * n * HOUR
        counted = scores | scoring.to_json({"sky": [good] * 4})
        ScoredDay.objects.create(network=Network.objects.get(), day=day, scores=counted)
    assert [hours_shown(km) for km in (2, 8, 35)] == [72 - 8, 5, 13]
    published = client.get("/api/v1/lookup/plan/skill/").json()["targets"]
    assert [published[name][3]["has_skill"] for name in ("rtk", "near_rtk")] == [False, True]


@pytest.mark.parametrize(
    "bad", ["work_from=24", "work_hours=0", "work_until=7.5", "time=2031-01-01"]
)
def test_bad_questions_are_refused(client, bad):
    for route in ("/api/v1/lookup/plan/", "/lookup/plan/", "/lookup/plan/calendar.ics"):
        assert client.get(f"{route}?lat=50&lon=-96&{bad}").status_code == 400


def test_the_page_and_the_calendar_tell_the_same_plan(client):
    found, query = plan(client, DUBO, use="ppp"), {"lat": DUBO[0], "lon": DUBO[1], "use": "ppp"}
    page = client.get("/lookup/plan/", query).text
    assert all(day["summary"] in page for day in found["days"])
    content = client.get("/lookup/plan/calendar.ics", query).content
    assert max(map(len, content.split(b"\r\n"))) <= 75
    lines = content.decode().replace("\r\n ", "").split("\r\n")
    starts = [day["best"]["start"].replace("-", "").replace(":", "") for day in found["days"]]
    assert [line[8:] for line in lines if line.startswith("DTSTART:")] == starts
    assert sum(line.startswith("SUMMARY:SIMULATED: Best hours for PPP") for line in lines) == 3
    assert (
        "SUMMARY:SIMULATED: No plan" in client.get("/lookup/plan/calendar.ics?lat=40&lon=-3").text
    )
    assert client.get("/lookup/plan/").status_code == 200


def test_a_morning_message_goes_once_through_the_watchs_channel(client, admin_user, settings):
    settings.ALLOW_PRIVATE_ADDRESSES = True
    watch = Watch.objects.create(user=admin_user, name="Pit", lat=DUBO[0], lon=DUBO[1], use="ppp")
    client.force_login(admin_user)
    choose = partial(client.post, "/lookup/plan/mornings/")
    assert choose({"watch": watch.pk, "hour": "25"}).status_code == 400
    choose({"watch": watch.pk, "hour": "6"})
    assert mornings.due() == []  # simulated data sends nothing
    Network.objects.update(simulated=False)
    choose({"watch": watch.pk, "hour": "7"})
    assert mornings.due() == []
    choose({"watch": watch.pk, "hour": "6"})
    assert mornings.due() == [watch.pk]
    with web_server() as server:
        channel = Channel(user=admin_user, kind="webhook", address=server.url)
        webhook.prepare(channel)
        channel.save()
        watch.channels.add(channel)
        mornings.send(watch.pk)
        mornings.send(watch.pk)
        delivery.send_waiting(channel.pk)
    (call,) = server.calls
    assert (call.json["type"], call.json["data"]["title"]) == (
        "alert.plan",
        "Pit: Best hours for PPP",
    )
    assert call.json["data"]["days"] == plan(client, DUBO, use="ppp")["days"]
    assert Alert.objects.count() == 1
    assert "Best hours for PPP" in client.get(watch.get_absolute_url()).text
    choose({"watch": watch.pk, "hour": ""})
    assert not Morning.objects.exists()


def test_a_morning_message_has_its_own_working_day_by_page_and_api(client, admin_user):
    Network.objects.update(simulated=False)
    watch = Watch.objects.create(user=admin_user, name="Pit", lat=DUBO[0], lon=DUBO[1], use="ppp")
    client.force_login(admin_user)
    route, night = f"/api/v1/watches/{watch.pk}/morning/", {"work_from": 22, "work_until": 5}
    put = partial(client.put, route, content_type="application/json")
    assert client.get(route).status_code == 404
    for bad in ({}, {"hour": 24}, {"hour": 6, "work_hours": 0}, {"hour": 6, "work_from": -1}):
        assert put(bad).status_code == 400
    assert put({"hour": 5}).json().items() >= {"work_from": 7, "work_until": 17}.items()

    choose = partial(client.post, "/lookup/plan/mornings/")
    assert choose({"watch": watch.pk, "hour": "6", "work_until": "25"}).status_code == 400
    choose({"watch": watch.pk, "hour": "6", **night})
    client.patch(route, {"work_hours": 2}, "application/json")
    assert 'value="22"' in client.get("/lookup/plan/mornings/").text
    mornings.send(watch.pk)
    told = Alert.objects.get().verdict
    assert told["days"] == plan(client, DUBO, use="ppp", work_hours=2, **night)["days"]
    assert told["days"] != plan(client, DUBO, use="ppp")["days"]
    assert told["url"].endswith("work_from=22&work_until=5&work_hours=2")
    assert client.get(route).json()["sent_on"] == "2024-03-20"

    assert client.delete(route).status_code == 204
    Watch.objects.update(lat=None, lon=None)
    assert "needs a place" in put({"hour": 6}).text
    assert not Morning.objects.exists()


def test_whenever_the_demonstration_starts_its_plan_avoids_the_oval():
    """It has eight hours of data and the prior. The page offers PPP from 07 to 17."""
    record, hours_gps_s = oval_record(32), from_datetime(START) + 3600 * np.arange(104.0)
    strength = np.array([oval_strength(PLAN_PLACE, each) for each in hours_gps_s])
    day, local_h = np.divmod(np.arange(104) - 6, 24)
    for first in range(8, 32):
        ahead = slice(first, first + 72)
        known = record.select(np.isin(record.time_gps_s, hours_gps_s[first - 8 : first]))
        chance = chances(prior(), known, Drivers(), PLAN_PLACE, "ppp", hours_gps_s[ahead])
        for each in (1, 2):
            working = ((day == each) & (local_h >= 7) & (local_h < 17))[ahead]
            best = best_run(chance, np.full(72, np.nan), working, 3)
            assert strength[ahead][best].max() < 0.005 < strength[ahead][working].max()


def test_space_weather_is_fetched_only_on_request_and_changes_no_plan(client, settings, tmp_path):
    Network.objects.update(simulated=False)
    before = plan(client, DUBO)["hours"]
    conditions.note_conditions()
    assert not Conditions.objects.exists()
    values = {"active": True, "by_gsm": 0, "bz_gsm": -8, "proton_speed": 512}
    minutes = [values | {"time_tag": f"2024-03-20T10:{n}:00"} for n in range(10, 60)]
    (tmp_path / "rtsw").mkdir()
    for name in ("mag", "wind"):
        (tmp_path / "rtsw" / f"rtsw_{name}_1m.json").write_text(json.dumps(minutes))
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        settings.SPACE_WEATHER_URL = f"http://127.0.0.1:{server.server_port}/"
        conditions.note_conditions()
        assert "404" in Conditions.objects.earliest("hour").error
        grid = {"Observation Time": "2024-03-20T10:55:00Z", "coordinates": [[0, 60, 30], [0, 0, 3]]}
        (tmp_path / "ovation_aurora_latest.json").write_text(json.dumps(grid))
        conditions.note_conditions()
        server.shutdown()
    row = Conditions.objects.earliest("hour")
    assert (row.solar_wind, row.ovation, row.error) == (pytest.approx(16384), pytest.approx(10), "")
    assert plan(client, DUBO)["hours"] == before


def test_a_kp_forecast_counts_and_kp_measured_later_does_not(client):
    Network.objects.update(simulated=False)
    before = plan(client, DUBO)["hours"][16]["p_trouble"]
    start, status = clock.hour_of(NOW) + 16 * HOUR, IndexValue.Status
    IndexValue.objects.create(
        index="kp", start=start, value=7, status=status.DEFINITIVE, received_at=NOW
    )
    conditions.note_conditions()
    assert plan(client, DUBO)["hours"][16]["p_trouble"] == before
    IndexValue.objects.update(status=status.FORECAST)
    conditions.note_conditions()
    assert plan(client, DUBO)["hours"][16]["p_trouble"] > before + 0.1
