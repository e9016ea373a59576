from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.geometry import frames, magnetic, pierce, sun, timescale

LATS, LONS = st.floats(-89.9, 89.9), st.floats(-180, 179.999)


def at(label):
    return float(timescale.from_datetime64(label))


def unit(lat_deg, lon_deg):
    lat, lon = np.radians([lat_deg, lon_deg])
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def test_the_week_number_rolled_over_on_the_known_dates():
    assert at("1999-08-22") == 1024 * timescale.WEEK_S
    assert timescale.to_iso(2048 * timescale.WEEK_S) == "2019-04-07T00:00:00"
    assert timescale.to_gps_s(at("2006-01-01"), "BDT") == 1356 * timescale.WEEK_S + 14


@pytest.mark.parametrize(
    ("utc", "ahead_s"),
    [
        ("1980-01-06", 0),
        ("2000-07-15", 13),
        ("2012-10-14", 16),
        ("2016-12-31T23:59:59", 17),
        ("2017-01-01", 18),
    ],
)
def test_leap_seconds(utc, ahead_s):
    assert timescale.utc_to_gps_s(at(utc)) == at(utc) + ahead_s
    assert timescale.gps_to_utc_s(at(utc) + ahead_s) == at(utc)
    label = timescale.gps_label(timescale.to_datetime(at(utc)).astimezone(ZoneInfo("Asia/Tokyo")))
    assert (label, label.tzinfo) == (timescale.to_datetime(at(utc) + ahead_s), UTC)


def test_the_ellipsoid_has_its_defined_axes():
    np.testing.assert_allclose(frames.geodetic_to_ecef(0, 90), [0, 6_378_137, 0], atol=1e-4)
    np.testing.assert_allclose(frames.geodetic_to_ecef(90, 0), [0, 0, 6_356_752.3142], atol=1e-4)


@given(LATS, LONS, st.floats(-500, 3e7))
def test_geodetic_coordinates_round_trip(lat_deg, lon_deg, height_m):
    xyz_m = frames.geodetic_to_ecef(lat_deg, lon_deg, height_m)
    again_m = frames.geodetic_to_ecef(*frames.ecef_to_geodetic(xyz_m))
    np.testing.assert_allclose(again_m, xyz_m, rtol=0, atol=1e-4)


def test_azimuth_runs_from_north_through_east():
    place_m = frames.geodetic_to_ecef(0, 0)
    targets_m = place_m + np.array([[0, 0, 1], [1, 1, 0], [0, -1, 0]]) * 1000
    np.testing.assert_allclose(frames.look_angles(place_m, targets_m), [[0, 90, 270], [0, 45, 0]])


@given(LATS, LONS, st.floats(0, 360), st.floats(0, 90))
def test_a_pierce_point_is_where_the_ray_meets_the_sphere(lat, lon, azimuth_deg, elevation_deg):
    up, north, east = unit(lat, lon), unit(lat + 90, lon), unit(0, lon + 90)
    forward, rightward, upward = unit(elevation_deg, azimuth_deg)
    ray = forward * north + rightward * east + upward * up
    length_km = np.sqrt((6371 * upward) ** 2 + 6721**2 - 6371**2) - 6371 * upward
    met = (6371 * up + length_km * ray) / 6721
    found = unit(*pierce.pierce_point(lat, lon, azimuth_deg, elevation_deg, 350))
    np.testing.assert_allclose(found, met, atol=1e-9)
    assert pierce.slant_to_vertical(elevation_deg, 350) == pytest.approx(ray @ met)


@pytest.mark.parametrize("elevation_deg", [10, 20, 45, 90])
def test_slant_and_reach_agree_with_the_gps_specification(elevation_deg):
    # IS-GPS-200 approximates both for a shell at 350 km, in semicircles.
    elevation = elevation_deg / 180
    slant = 1 / pierce.slant_to_vertical(elevation_deg, 350)
    assert slant == pytest.approx(1 + 16 * (0.53 - elevation) ** 3, rel=0.03)
    reach_deg = pierce.pierce_point(0, 0, 0, elevation_deg, 350)[0]
    assert reach_deg == pytest.approx(180 * (0.0137 / (elevation + 0.11) - 0.022), abs=0.25)


def test_flin_flon_is_at_the_magnetic_latitude_that_the_thesis_gives():
    assert magnetic.to_magnetic(54.726, -101.978, at("2000-07-15"))[0] == pytest.approx(
        63.29, abs=0.03
    )


@pytest.mark.parametrize(
    ("year", "pole_deg"),
    [("2000", (79.5, -71.6)), ("2010", (80.0, -72.2)), ("2020", (80.6, -72.7))],
)
def test_the_geomagnetic_pole_is_where_igrf_puts_it(year, pole_deg):
    assert magnetic.dipole_pole(at(year)) == pytest.approx(pole_deg, abs=0.1)


@given(LATS, LONS, st.floats(0, 2e9))
def test_magnetic_coordinates_round_trip(lat_deg, lon_deg, time_gps_s):
    there = magnetic.to_magnetic(lat_deg, lon_deg, time_gps_s)
    back = magnetic.to_geographic(*there, time_gps_s)
    np.testing.assert_allclose(unit(*back), unit(lat_deg, lon_deg), atol=1e-9)


def test_the_sun_at_a_solstice_and_when_the_equation_of_time_peaks():
    assert sun.subsolar_point(at("2024-06-20T20:51"))[0] == pytest.approx(23.44, abs=0.01)
    noon_gps_s = at("2023-11-03T12:00:18")  # sundials are 16.4 minutes fast
    lat_deg, lon_deg = sun.subsolar_point(noon_gps_s)
    assert lon_deg == pytest.approx(-16.4 / 4, abs=0.05)
    mag_lon_deg = magnetic.to_magnetic(-lat_deg, lon_deg + 180, noon_gps_s)[1]
    assert magnetic.magnetic_local_time_h(mag_lon_deg + 15, noon_gps_s) == pytest.approx(1)
