"""Under a thick layer, a ray's direction tells what its pierce point does not."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.geometry.pierce import pierce_point
from processing.indices.table import RteciTable
from processing.levels import Level
from processing.maps import rays
from processing.maps.forecast import fit_forecast
from processing.maps.gridded import GriddedModel
from processing.maps.nowcast import fit_nowcast
from processing.maps.parameters import NOWCAST
from tests.support.fields import END, QUIET, START, rows


def seen(stations, lat_deg=(64, 72), lon_deg=(5, 35), seed=0):
    """Twenty still satellites, through patches at 120 and 700 km that have nothing in common."""
    chance = np.random.default_rng(seed)
    place = [chance.uniform(*span, (stations, 1, 1)) for span in (lat_deg, lon_deg)]
    azimuth_deg, elevation_deg = 137.5 * np.arange(20) % 360, np.linspace(16, 80, 20)
    low, shell, high = (
        pierce_point(*place, azimuth_deg, elevation_deg, km) for km in (120, 350, 700)
    )
    patches = np.sin(low[0] / 2) + np.sin(high[0] / 2 + high[1] / 9)
    noise = chance.normal(0, 0.2, (stations, 12, 20))
    return rows(
        *shell,
        np.arange(START, END, 300)[:, None],
        0.004 * np.exp(0.6 * patches + noise),
        station=np.array([f"{seed}{k:03}" for k in range(stations)])[:, None, None],
        satellite=np.array([f"G{k:02}" for k in range(20)]),
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
    )


def ask(model, user, with_azimuth=True, later_s=150):
    asked = user.ipp_lat_deg, user.ipp_lon_deg, user.time_gps_s + later_s, user.elevation_deg
    return model.at(*asked, user.azimuth_deg if with_azimuth else None).rteci_tecu_s


def error(model, user, *args):
    return np.std(np.log(ask(model, user, *args) / user.rteci_tecu_s))


@pytest.mark.parametrize(
    ("stations", "lat_deg", "lon_deg"),
    [(9, (64, 72), (5, 35)), (9, (-72, -64), (165, 195)), (150, (56, 78), (-20, 50))],
    ids=["a few stations", "in the south, across 180°", "more than one solution holds"],
)
def test_users_between_stations_are_told_better(stations, lat_deg, lon_deg):
    table, users = seen(stations, lat_deg, lon_deg), seen(6, lat_deg, lon_deg, seed=1)
    nowcast, forecast = fit_nowcast(table, START, END), fit_forecast(table, END)
    assert error(nowcast, users) < 0.85 * error(nowcast, users, False)
    assert error(forecast, users, True, 3750) < 0.9 * error(forecast, users, False, 3750)
    assert ask(GriddedModel.from_bytes(nowcast.to_bytes()), users) == pytest.approx(
        ask(nowcast, users)
    )


@settings(max_examples=40)
@given(st.floats(-80, 80), st.floats(-180, 180), st.floats(0, 360), st.floats(15, 90))
def test_the_direction_is_that_from_the_station_to_the_pierce_point(lat, lon, azimuth, elevation):
    def xyz(lat_deg, lon_deg, radius_km):
        a, b = np.radians([lat_deg, lon_deg])
        return radius_km * np.array([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])

    pierced = pierce_point(lat, lon, azimuth, elevation, 350)
    way = xyz(*pierced, 6721) - xyz(lat, lon, 6371)
    place, _ = rays._coordinates(np.array([[*pierced, azimuth, elevation]]).T, END, 350)
    assert place[0, 3:] / 1000 == pytest.approx(way / np.linalg.norm(way), abs=1e-3)


def test_the_field_answers_alone_where_rays_tell_nothing():
    table, users = seen(6), seen(2, seed=1)
    model = fit_nowcast(table, START, END)
    older = fit_nowcast(table, START, END, replace(NOWCAST, rays=None))
    older = GriddedModel.from_bytes(older.to_bytes())
    blind = replace(users, azimuth_deg=users.azimuth_deg * np.nan)
    assert ask(model, blind) == pytest.approx(ask(older, users, False))
    assert (model.at(20, 100, END - 150, 40, [0, 90]).level == Level.UNKNOWN).all()
    assert model.at([], [], END, [], []).level.shape == (0,)
    assert fit_nowcast(seen(6, (0, 8), (70, 80)), START, END).rays is None


def test_the_order_of_rows_and_of_questions_is_no_matter():
    table, users = seen(6), seen(1, seed=1)
    shuffled = table.select(np.random.default_rng(0).permutation(len(table)))
    model, first = fit_nowcast(table, START, END), users.between(START, START + 300)
    assert ask(fit_nowcast(shuffled, START, END), users) == pytest.approx(ask(model, users), 0.021)
    at_once = ask(model, first, True, np.arange(150, 3600, 300)[:, None])
    assert at_once.ravel() == pytest.approx(ask(model, users), 1e-4)


def test_a_burst_holds_for_rays_beside_it_and_on_the_map_but_not_for_one_across_it():
    calm = seen(6)
    calm = replace(calm, rteci_tecu_s=np.full(len(calm), QUIET))
    burst = rows(68, 20, START + 1500, 0.016, azimuth_deg=359.0, elevation_deg=30.0)
    model = fit_nowcast(RteciTable.concatenate([calm, burst]), START, END)
    model = GriddedModel.from_bytes(model.to_bytes())
    assert model.at(68.6, 20, START + 1600).level == Level.HIGH
    assert model.at(68.6, 20, START + 1600, 32, 3).level == Level.HIGH
    assert model.at(68, 20, START + 1600, 30, 180).level < Level.HIGH
