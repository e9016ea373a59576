import csv

import pytest

from portal.rtk.models import Baseline, RotecEvent
from tests.support.loading import make_network, run_jobs

JSON = {"content_type": "application/json"}
TABLES = ("quarter-hours", "position-error", "field", "residuals", "gradients")
NETWORK_ROUTES = ("baselines", "i95", "gradient-alerts", "walls", "rotec", "climatology")


def get(client, route, status=200, **query):
    reply = client.get(f"/api/v1/{route}/", query)
    assert reply.status_code == status, reply.content
    return reply.json()


def test_every_product_of_a_storm_is_served(client, network, django_assert_max_num_queries):
    with django_assert_max_num_queries(6):
        listed = get(client, "baselines", time="2024-01-10T12:05")
    assert listed["simulated"] is True
    assert {each["properties"]["level"] for each in listed["features"]} == {"high"}
    route = f"baselines/{listed['features'][0]['id']}"
    now = get(client, route)
    assert now["geometry"]["coordinates"][0] == pytest.approx([4.5, 50.5])
    assert now["properties"]["level"] == "unknown"
    assert now["properties"]["quiet_deviation_source"] == "assumed"

    figures = get(client, f"{route}/summary")["figures"]
    assert figures["length_m"] == pytest.approx(15_006, abs=10)
    assert figures["fixed_share"] > 0.9
    rows = {name: get(client, f"{route}/{name}")["results"] for name in TABLES}
    assert (len(rows["quarter-hours"]), len(rows["position-error"])) == (12, 36)
    assert any(row["alert"] for row in rows["gradients"])
    hour = {"start": "2024-01-10T10:00", "end": "2024-01-10T11:00"}
    download = client.get(f"/api/v1/{route}/field/", {**hour, "format": "csv"}).text
    trials = list(csv.DictReader(download.splitlines()))
    assert [(row["fixed"], row["simulated"]) for row in trials] == [("true", "true")] * 12
    (comparison, _) = get(client, f"{route}/comparisons")["results"]
    assert comparison["kind"] == "orientation"
    assert get(client, f"{route}/summary", time="2023-01-01")["figures"] is None
    get(client, f"{route}/residuals", 400, start="2024-01-01", end="2024-01-03")

    assert [row["band"] for row in get(client, "i95")["results"]] == ["normal", "severe", "severe"]
    alerts = get(client, "gradient-alerts")
    assert alerts["count"] > get(client, "gradient-alerts", alert_mm_km=400)["count"] > 0
    assert min(row["assured_mm_km"] for row in alerts["results"]) > alerts["alert_mm_km"] == 100
    (wall,) = get(client, "walls")["features"]
    assert wall["properties"]["azimuth_deg"] == pytest.approx(225, abs=10)

    events = get(client, "rotec", station="d001", min_intensity=9)["features"]
    assert {(e["properties"]["station"], e["properties"]["intensity"]) for e in events} == {
        ("D001", 9)
    }
    table, first = get(client, "rotec/table", station="D001"), events[0]["properties"]
    assert table["intensities"][first["satellite"]][table["times"].index(first["time"])] == 9
    climate = get(client, "climatology")
    assert [(row["period"], row["events"]) for row in climate["by_season"]] == [
        ("winter", RotecEvent.objects.count())
    ]
    get(client, "rotec", 404, station="NONE")


@pytest.mark.parametrize("has_network", [False, True])
def test_an_empty_portal_answers_and_bad_times_are_refused(client, db, has_network):
    if has_network:
        make_network()
    for route in NETWORK_ROUTES:
        assert get(client, route)["simulated"] is False
        get(client, route, 400, time="soon", start="soon")
    get(client, "walls", 400, start="2024-01-02", end="2024-01-01")
    get(client, "baselines/99999999999999999999", 404)


def test_only_managers_edit_baselines(client, network, manager, django_user_model):
    url = f"/api/v1/baselines/{network.baselines.first().pk}/"
    assert client.delete(url).status_code == 401
    stranger = django_user_model.objects.create_user("stranger")
    make_network("other").managers.add(stranger)
    client.force_login(stranger)
    new = {"network": "dense", "reference": "d001", "rover": "D000"}
    assert client.patch(url, {"enabled": False}, **JSON).status_code == 403
    assert client.post("/api/v1/baselines/", new, **JSON).status_code == 403
    assert client.patch("/api/v1/networks/dense/rtk/", {"ratio": 2}, **JSON).status_code == 403

    client.force_login(manager)
    changed = client.patch(url, {"quiet_deviation_mm": 9}, **JSON).json()["properties"]
    assert (changed["quiet_deviation_source"], changed["proposed"]) == ("given", False)
    for bad in ({"quiet_deviation_mm": "nan"}, {"quiet_deviation_mm": -1}, {"rover": "D002"}, []):
        assert client.patch(url, bad, **JSON).status_code == 400
    for bad in ({}, {"rover": "D001"}, {"rover": "NONE"}):  # a twin, one station, no station
        assert client.post("/api/v1/baselines/", new | bad, **JSON).status_code == 400
    assert client.delete(url).status_code == 204
    created = client.post("/api/v1/baselines/", new, **JSON)
    assert created.status_code == 201
    run_jobs("rtk.")
    assert Baseline.objects.get(pk=created.json()["id"]).quarter_hours.count() == 12


def test_new_settings_compute_the_history_again(client, network, manager):
    client.force_login(manager)
    url = "/api/v1/networks/dense/rtk/"
    for bad in ({"rotec_window_s": 420}, {"mask_deg": 89}, {"alert_mm_km": "nan"}):
        assert client.patch(url, bad, **JSON).status_code == 400
    assert client.patch(url, {"rotec_window_s": 1800}, **JSON).status_code == 200
    run_jobs("rtk.")
    assert get(client, "rotec/table", station="D000")["times"][1] == "2024-01-10T10:30:00Z"
