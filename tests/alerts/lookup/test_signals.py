"""What stations measured reaches the lookup and the points undimmed."""

from collections import Counter
from datetime import UTC, datetime

import pytest

import processing
from processing.combine import cut
from processing.geometry.timescale import from_datetime
from tests.support.lookups import load_hours

pytestmark = pytest.mark.django_db


def piece(path, start, minutes):
    start_gps_s = from_datetime(start)
    obs = cut(processing.read(path), start_gps_s, start_gps_s + 60 * minutes)
    return f"{path.name[:4]}{start:%H%M}.rnx", processing.write_observations(obs)


def test_the_flare_that_brussels_measured_as_high_is_high_there(client, real_data):
    folder, hour = real_data / "storm-2003-10", datetime(2003, 10, 28, 11, tzinfo=UTC)
    station = piece(folder / "brus3010.03o.gz", hour.replace(hour=10), 120)
    load_hours("brussels", [folder / "brdc3010.03n.gz", station], hour)

    def look_up(time, lat=50.798):
        query = {"lat": lat, "lon": 4.359, "time": f"2003-10-28T{time}Z"}
        return client.get("/api/v1/lookup/", query).json()

    found = look_up("11:02:30")
    assert found["level"] == look_up("11:02:30", lat=51.1)["level"] == "high"
    assert max(row["rteci_tecu_s"] for row in found["satellites"]) > 0.025
    assert look_up("11:55:00")["level"] == "quiet"


@pytest.mark.parametrize("name", ["60s", "15s-at-07"])
def test_stored_points_have_the_levels_of_the_whole_file(client, real_data, name):
    path = real_data / f"faults/chur-{name}.15o.gz"
    orbits = real_data / "churchill-2015-05-01/igs18425.sp3.gz"
    starts = [datetime(2015, 5, 1, hour, tzinfo=UTC) for hour in (5, 3)]
    load_hours("churchill", [orbits, *(piece(path, start, 120) for start in starts)])

    query = {"start": "2015-05-01T03:00Z", "end": "2015-05-01T07:00Z"}
    rows = [row["properties"] for row in client.get("/api/v1/rteci/", query).json()["features"]]
    levels = Counter(row["level"] for row in rows)
    assert levels == Counter(processing.rteci(path, orbits).to_pandas().level)
    assert levels["high"] == sum(row["rteci_30s_tecu_s"] > 0.015 for row in rows)
    assert levels["high"] == pytest.approx(112, rel=0.1)  # at 30 s

    page = client.get("/api/v1/rteci/", query | {"level": "High", "page_size": 70}).json()
    rest = client.get(page["next"]).json()
    high = [row["properties"] for row in page["features"] + rest["features"]]
    assert (high, rest["next"]) == ([row for row in rows if row["level"] == "high"], None)
    assert client.get("/api/v1/rteci/", {"level": "severe"}).status_code == 400
