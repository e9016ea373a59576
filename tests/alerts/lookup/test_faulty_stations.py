"""What faulty stations give the lookup, and what their manager is told."""

from datetime import UTC, datetime
from unittest.mock import patch

import pytest

from alerts.lookup.scintillation import _measured
from portal.products.models import Point
from tests.support.lookups import load_hours

pytestmark = pytest.mark.django_db


def test_a_monitor_without_tec_shows_its_scintillation_and_no_level(client, real_data):
    network = load_hours("north", [real_data / "faults/tro2-no-tec.nc"])
    assert any("no RTECI" in text for text in network.files.get().all_warnings)
    time = datetime(2023, 2, 15, 21, 30, tzinfo=UTC).isoformat()
    query = {"lat": 69.65, "lon": 18.96, "time": time}
    _measured.cache_clear()
    with patch("django.core.files.storage.Storage.open", side_effect=ConnectionRefusedError):
        assert client.get("/api/v1/lookup/", query).json()["scintillation"] == []
    found = client.get("/api/v1/lookup/", query).json()
    (row,) = found["scintillation"]
    assert (found["level"], row["station"]) == ("unknown", "TRO2")
    assert 0.05 < row["sigma_phi_rad"] < 0.9


def test_a_moving_receiver_feeds_the_map_only_from_near_its_station(real_data):
    files = ["faults/brew-moving.15o.gz", "churchill-2015-05-01/igs18425.sp3.gz"]
    network = load_hours("road", [real_data / name for name in files])
    warnings = network.files.get(name__startswith="brew").all_warnings
    assert any("its ranges put it at places" in text for text in warnings)
    # At 25 m/s it is 25 km away after 17 minutes.
    assert Point.objects.latest("time").time == datetime(2015, 5, 1, 8, 10, tzinfo=UTC)
