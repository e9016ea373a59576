from datetime import datetime

import numpy as np
import pytest

from processing.geometry.timescale import from_datetime, from_datetime64
from processing.maps.outlook import outlook
from processing.planning.aacgm import aacgm_local_time_h, magnetic_equator, to_aacgm
from processing.planning.climate import bubbles


@pytest.mark.parametrize("time", [datetime(2003, 10, 30, 5), datetime(2026, 12, 24, 20)])
def test_the_grid_agrees_with_aacgmv2(time):
    aacgmv2 = pytest.importorskip("aacgmv2")
    chance = np.random.default_rng(0)
    lat, lon = chance.uniform(-90, 90, 1500), chance.uniform(-180, 180, 1500)
    true_lat, true_lon, true_h = aacgmv2.get_aacgm_coord_arr(lat, lon, 0, time)
    mag_lat, mag_lon = to_aacgm(lat, lon, from_datetime(time))
    auroral = (np.abs(true_lat) > 40) & (np.abs(true_lat) < 85)
    assert np.abs(mag_lat - true_lat)[auroral].max() < 0.15
    assert np.abs((mag_lon - true_lon + 180) % 360 - 180)[auroral].max() < 0.3
    local_h = aacgm_local_time_h(mag_lon, from_datetime(time))
    assert np.abs((local_h - true_h + 12) % 24 - 12)[auroral].max() < 0.2
    assert np.isfinite(mag_lat).all()


def test_published_places():
    now = from_datetime64("2020-01-01")
    # Tromsø and Longyearbyen lie near 67° and 75°; Jicamarca and Thumba on the dip equator.
    assert to_aacgm([69.66, 78.2], [18.94, 15.8], now)[0] == pytest.approx([66.9, 75.5], abs=0.4)
    assert magnetic_equator([-76.87, 76.87], now)[0] == pytest.approx([-11.95, 8.5], abs=2)
    assert magnetic_equator(-45, now)[1] == pytest.approx(-20, abs=3)  # over Brazil


def test_the_outlook_takes_corrected_latitude():
    # The dipole puts Dublin at 55.5°, which would be inside the oval's edge of 54° at Kp 6.
    assert outlook(53.35, -6.26, from_datetime64("2024-01-01"), 6).position == "near"


def test_bubbles_follow_sunset_season_and_longitude():
    def at(place, day, local_h):
        return bubbles(*place, from_datetime64(day) + (local_h - place[1] / 15) * 3600)

    belem, kwajalein = (-1.4, -48.5), (9.4, 167.5)
    assert at(belem, "2024-01-10", 22) > 0.8
    assert at(belem, "2024-06-20", 22) < 0.2
    assert at(kwajalein, "2024-08-10", 22) > 2 * at(kwajalein, "2024-12-20", 22)
    assert max(at(belem, "2024-01-10", hour) for hour in range(6, 18)) < 0.02
    assert at((45, -48.5), "2024-01-10", 22) < 0.01
