"""Stored evidence: it is what the library would judge from, however and whenever it came."""

from datetime import timedelta
from importlib import import_module

import numpy as np
import pytest
from django.apps import apps

from portal.administration.restless import report_restless
from portal.administration.retention import apply_retention
from portal.core import clock
from portal.core.models import Job
from portal.evidence import packing
from portal.evidence.from_stations import is_surely_sound
from portal.evidence.gathering import evidence_near
from portal.evidence.models import SourceHour
from portal.evidence.tasks import assess_tracking
from processing.formats.reading import read
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import from_datetime
from processing.simulation import Background, Oval, Simulation, TroposphericCell, dense_sites
from processing.site import Site
from processing.verdicts.evidence import Evidence
from processing.verdicts.judging import judge
from processing.verdicts.measuring import measure_station
from tests.support.evidence import WITH_BASELINES, WITHOUT_MAPS, ask, feed, losing_lock, moment
from tests.support.loading import make_network, run_jobs

pytestmark = pytest.mark.django_db

HOUR = timedelta(hours=1)
START = moment("2024-03-09T23:00")
PLACE = (67.3, 14.4)
SITE = Site.at("NRTH", *PLACE, 0)
STORM = Simulation([SITE], (Background(), Oval(half_width_deg=12)), systems="GE")
CALM = Simulation([SITE], systems="G")


def files_of(simulation, hours, piece_s=None):
    return list(
        simulation.files(from_datetime(START), from_datetime(START + hours * HOUR), piece_s)
    )


def claims_of(network):
    rows = SourceHour.objects.filter(network=network).order_by("origin", "hour", "lat_deg")
    groups = [group for row in rows for group in packing.unpack(bytes(row.claims))]
    return [(g.described, g.system) for g in groups], np.concatenate(
        [g.table.ravel() for g in groups]
    )


def test_pieces_in_any_order_give_what_the_library_gives_for_the_whole():
    (_, navigation), (_, whole) = files_of(STORM, 3)
    orbits_file, *pieces = files_of(STORM, 3, piece_s=3600)
    network = make_network(simulated=True)
    for files in ([pieces[2]], [orbits_file], [pieces[0]], [pieces[1]]):
        feed(network, *files, jobs=WITHOUT_MAPS)

    library = Evidence(measure_station(read(whole), Orbits([read(navigation)])))
    stored = evidence_near([network], *PLACE, START, START + 3 * HOUR)
    asked = 67.0, 15.0, from_datetime(START) + np.arange(0, 3 * 3600, 300)
    errors_m = {}
    for systems in ("GRECJ", "E"):
        expected, found = (judge(each, *asked, systems=systems) for each in (library, stored))
        for use, verdicts in expected.items():
            assert found[use].level.tolist() == verdicts.level.tolist()
            assert found[use].error_m == pytest.approx(verdicts.error_m, rel=1e-3)
        errors_m[systems] = found["single"].error_m
    assert expected["ppp"].level.max() > 0
    assert errors_m["E"] != pytest.approx(errors_m["GRECJ"], rel=0.01)


def test_an_upgrade_makes_the_evidence_and_names_the_troposphere(client):
    sites, middle = dense_sites(2), START + HOUR * 5 / 8
    shower = TroposphericCell(50.5, 4.5, from_datetime(middle), 0.15, radius_km=10, duration_s=200)
    network = make_network(simulated=True)
    feed(network, *files_of(Simulation(sites, (Background(), shower), systems="G"), 1))
    before, rtk = claims_of(network), ask(client, (50.55, 4.5), middle)["uses"]["rtk"]
    assert (rtk["cause"], "troposphere" in rtk["summary"]) == ("troposphere", True)
    assert rtk["advice"][0].startswith("The troposphere is the likelier cause")

    SourceHour.objects.all().delete()
    network.stations.first().save()  # as a restart would, this drops what is cached
    found = ask(client, (50.55, 4.5), middle)
    assert found["level"] == "quiet"
    assert {(u["level"], u["reason"]) for u in found["uses"].values()} == {
        ("unknown", "no_evidence")
    }
    assert "nothing is known for RTK" in found["summary"]
    assert all("do not assume" in text for text in found["advice"].values())

    import_module("portal.evidence.migrations.0002_catch_up").request_evidence(apps, None)
    assert Job.objects.filter(name="evidence.catch_up").exists()
    run_jobs("evidence.", delayed=True)
    after = claims_of(network)
    assert after[0] == before[0]
    assert after[1] == pytest.approx(before[1], nan_ok=True)

    network.baselines.get().rover.delete()
    run_jobs(*WITH_BASELINES, delayed=True)
    kinds = [each["kind"] for each in ask(client, (50.55, 4.5), middle, use="rtk")["evidence"]]
    assert {"baseline", "i95"}.isdisjoint(kinds)
    network.keep_products_days = 1
    network.save()
    apply_retention()
    assert not SourceHour.objects.exists()


def test_lost_locks_under_a_calm_rteci_are_no_quiet_sky(client):
    burst = START + HOUR / 6, START + HOUR / 3
    network = make_network(simulated=True)
    feed(network, files_of(CALM, 1)[0], losing_lock(CALM, SITE, START, START + HOUR, burst))
    found = ask(client, PLACE, START + HOUR / 4)
    assert {each["level"] for each in found["satellites"]} == {"quiet"}
    assert (found["level"], found["evidence"][0]["kind"]) == ("moderate", "tracking")
    assert "NRTH" in found["summary"]
    assert found["uses"]["ppp"]["level"] in {"moderate", "high"}
    period = {"start": START.isoformat(), "end": (START + HOUR).isoformat()}
    windows = ask(client, PLACE, route="report/", **period)["windows"]
    assert "".join(window["level"][0] for window in windows) == "qqmmmmmmmmqq"
    ground = ask(client, PLACE, START + HOUR / 4, "ground/")["features"]
    assert "moderate" in [feature["properties"]["level"] for feature in ground]

    marks = ask(client, PLACE, START + HOUR / 4, "locks/")["features"]
    assert len(marks) >= 2
    for mark in marks:
        satellite = next(
            each
            for each in found["satellites"]
            if each["satellite"] == mark["properties"]["satellite"]
        )
        assert int(satellite["satellite"][1:]) % 2 == 0
        pierced = [satellite["ipp_lon_deg"], satellite["ipp_lat_deg"]]
        assert mark["geometry"]["coordinates"] == pytest.approx(pierced, abs=1.5)
    assert ask(client, PLACE, START, "locks/")["features"] == []

    station = network.stations.get()
    station.excluded = True
    station.save()
    assert ask(client, PLACE, START + HOUR / 4, use="ppp")["level"] == "unknown"


def test_a_station_that_always_loses_lock_is_flagged_and_warns_nobody(
    client, admin_client, mailoutbox
):
    start, end = START + HOUR, START + 9 * HOUR
    network = make_network(simulated=True)
    navigation = next(CALM.files(from_datetime(start), from_datetime(end)))
    feed(network, navigation, losing_lock(CALM, SITE, start, end, (start, end)), jobs=WITHOUT_MAPS)
    period = {"start": start.isoformat(), "end": end.isoformat()}
    seconds = ask(client, PLACE, route="report/", use="ppp", **period)["seconds"]
    assert (seconds["moderate"], seconds["high"]) == (0, 0)
    assert ask(client, PLACE, start + HOUR)["level"] == "unknown"  # no map was built
    assert ask(client, PLACE, start + HOUR, "locks/")["features"] == []

    for _ in range(2):
        report_restless(network)
    assert len(mailoutbox) == 1
    assert "NRTH slips or loses lock under a calm sky too" in mailoutbox[0].body
    health = admin_client.get(mailoutbox[0].body.split()[-1]).text
    assert "<strong>poor tracking</strong>" in health


def test_a_sound_station_is_assessed_again_before_it_could_have_turned(monkeypatch):
    day, network = moment("2024-03-10T00:00"), make_network(simulated=True)
    monkeypatch.setattr(clock, "now", lambda: day + 15 * HOUR)
    files = CALM.files(from_datetime(day), from_datetime(day + 15 * HOUR))
    feed(network, *files, jobs=("ingest.", "products.update_station", "evidence.assess"))
    station_id = network.stations.get().pk
    # Of 15 calm hours, fresh data may replace six. Three more that warn would then make half.
    for hours, sound in ((15, True), (17, True), (18, False)):
        monkeypatch.setattr(clock, "now", lambda hours=hours: day + hours * HOUR)
        assert is_surely_sound(station_id, day) == sound
    monkeypatch.setattr(clock, "now", lambda: day + 15 * HOUR)
    assess_tracking(station_id, (day - 24 * HOUR).isoformat())  # after a late file of that day
    assert not is_surely_sound(station_id, day)
