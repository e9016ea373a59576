"""The scintillation map, and thresholds from quiet days."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from django.contrib.auth.models import User
from django.contrib.gis.geos import Point

from portal.products.models import StationHour
from portal.products.points import replace_points
from portal.stations.models import Station
from processing.formats.biscef_writer import write_monitor
from processing.geometry.timescale import from_datetime
from processing.indices.table import RteciTable
from processing.simulation import Simulation, dense_sites
from processing.tec.series import dual_frequency
from tests.support.evidence import WITHOUT_MAPS, ask, feed
from tests.support.loading import make_network

pytestmark = pytest.mark.django_db

START = datetime(2024, 3, 1, tzinfo=UTC)
HOUR, DAY = timedelta(hours=1), timedelta(days=1)
ROUTE = "/api/v1/networks/test/thresholds/"


def scintillating_monitor():
    """Half an hour at Brussels, and the two highest satellites: severe in S4, moderate in phase."""
    sky = Simulation(dense_sites(1), systems="G")
    span = from_datetime(START), from_datetime(START) + 1800
    series = dual_frequency(sky.observations("D000", *span), sky.orbits(*span)).to_slant()
    names = list(dict.fromkeys(series.satellite[np.argsort(-series.elevation_deg)].tolist()))
    s4 = np.where((series.satellite == names[0]) | (series.elevation_deg < 25), 0.85, 0.05)
    phase = np.where(series.satellite == names[1], 0.45, 0.05)
    return ("d000.nc", write_monitor(replace(series, s4=s4, sigma_phi_rad=phase), *span)), names[:2]


def test_scintillation_is_mapped_on_icaos_scale_and_reaches_the_verdict(client):
    file, (severe, moderate) = scintillating_monitor()
    feed(make_network(), file, jobs=WITHOUT_MAPS)

    def mapped(time):
        reply = client.get("/api/v1/structures/scintillation/", {"time": time.isoformat()}).json()
        return {f["properties"]["satellite"]: f["properties"] for f in reply["features"]}

    found = mapped(START + HOUR / 2)
    assert (found[severe]["s4"], found[severe]["s4_level"]) == (0.85, "severe")
    levels = {name: each["icao_level"] for name, each in found.items()}
    assert (levels.pop(severe), levels.pop(moderate)) == ("severe", "moderate")
    assert set(levels.values()) == {"none"}  # reflections low down are left out
    assert mapped(START - HOUR) == mapped(START + 3 * HOUR) == {}
    verdict = ask(client, (50.5, 4.5), START + HOUR / 2, use="ppp")
    assert (verdict["level"], verdict["evidence"][0]["kind"]) == ("moderate", "scintillation")


def store_days(network, tops_tecu_s):
    """Each day's values rise evenly to its top."""
    station = Station.objects.create(network=network, code="AAAA", position=Point(4, 50))
    for number, top in enumerate(tops_tecu_s):
        day, size = START + number * DAY, 576
        table = RteciTable.from_columns(
            time_gps_s=from_datetime(day) + np.arange(size) // 2 * 300,
            satellite=["G01", "G02"] * (size // 2),
            rteci_tecu_s=np.linspace(0, top, size),
            **dict.fromkeys(("ipp_lat_deg", "ipp_lon_deg", "interval_s"), np.full(size, 30)),
        )
        replace_points(station, day, day + DAY, table)
        counts = {"windows": 12, "points": 24, "samples": 240, "slips": 0, "mean_tecu_s": top / 2}
        StationHour.objects.bulk_create(
            StationHour(station=station, hour=day + hour * HOUR, **counts) for hour in range(24)
        )


@pytest.fixture
def network(client):
    network, manager = make_network(), User.objects.create_user("manager")
    network.managers.add(manager)
    client.force_login(manager)
    return network


def test_a_proposal_changes_nothing_until_it_is_adopted(client, network):
    store_days(network, [0.002, 0.02] * 5)
    found = client.get(ROUTE).json()
    assert found["proposed"] == {"moderate_tecu_s": 0.004, "high_tecu_s": 0.012}
    assert found["quiet_days"] == [f"2024-03-0{day}" for day in (1, 3, 5, 7, 9)]
    assert found["warned_percent"]["proposed"] == pytest.approx({"quiet": 0, "worst": 80}, abs=0.3)
    assert 'value="0.004"' in client.get("/manage/test/thresholds/").text
    for bad in ({}, {"moderate_tecu_s": "nan"}, {"moderate_tecu_s": 0.02}, {"moderate_tecu_s": 0}):
        assert client.post(ROUTE, {"high_tecu_s": 0.012} | bad).status_code == 400
    assert client.get(ROUTE).json()["current"]["moderate_tecu_s"] == 0.005

    page = client.post("/manage/test/thresholds/", found["proposed"], follow=True).text
    assert "are adopted" in page
    assert "Adopt the proposal" not in page
    assert client.get(ROUTE).json()["current"] == found["proposed"]


@pytest.mark.parametrize(
    ("tops", "reason"),
    [([], "too_few_days"), ([0.002] * 9, "too_few_days"), ([0.02] * 10, "never_quiet")],
)
def test_no_proposal_says_why(client, network, tops, reason):
    store_days(network, tops)
    found = client.get(ROUTE).json()
    assert (found["proposed"], found["reason"]) == (None, reason)
    assert found["summary"] in client.get("/manage/test/thresholds/").text
