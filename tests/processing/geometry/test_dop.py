import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.geometry.dop import dilution


def test_the_textbook_tetrahedron():
    # One satellite overhead and three on the horizon: HDOP = VDOP = 2/√3 and GDOP = √3.
    dop = dilution(np.array([0.0, 0, 120, 240]), np.array([90.0, 0, 0, 0]))
    assert (dop.hdop, dop.vdop) == pytest.approx((2 / 3**0.5, 2 / 3**0.5))
    assert (dop.pdop, dop.gdop) == pytest.approx(((8 / 3) ** 0.5, 3**0.5))


def test_satellites_that_fix_no_position_have_no_dop():
    assert dilution(np.array([0.0, 120, 240]), np.array([20.0, 40, 60])) is None
    assert dilution(np.arange(0.0, 360, 60), np.full(6, 30.0)) is None  # height and clock merge


@given(st.integers(0, 10**6), st.integers(5, 40))
def test_it_is_the_diagonal_of_the_inverse_normal_matrix(seed, count):
    random = np.random.default_rng(seed)
    azimuth_deg, elevation_deg = random.uniform(0, 360, count), random.uniform(5, 90, count)
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    sight = np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth)
    design = np.column_stack([*sight, np.sin(elevation), np.ones(count)])
    east, north, up, clock = np.linalg.inv(design.T @ design).diagonal()
    expected = np.sqrt([east + north + up + clock, east + north + up, east + north, up])
    assert list(vars(dilution(azimuth_deg, elevation_deg)).values()) == pytest.approx(expected)


def test_satellites_in_one_line_or_plane_have_no_dop():
    assert dilution(np.full(5, 33.0), np.full(5, 41.0)) is None
    assert dilution(np.array([33.0, 33, 33, 213, 213]), np.array([10.0, 30, 80, 20, 50])) is None


@given(st.integers(0, 10**6), st.integers(6, 30))
def test_dropping_a_satellite_never_improves_the_geometry(seed, count):
    random = np.random.default_rng(seed)
    azimuth_deg, elevation_deg = random.uniform(0, 360, count), random.uniform(10, 90, count)
    fewer = dilution(azimuth_deg[1:], elevation_deg[1:])
    assert fewer.pdop >= dilution(azimuth_deg, elevation_deg).pdop - 1e-9
