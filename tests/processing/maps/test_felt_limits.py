"""Both sides of the limits for a place's level, and for dropping satellites."""

import numpy as np
import pytest

from processing.maps.felt import felt_levels, held_levels, select_satellites
from tests.support.sights import Burst, sights_of


@pytest.mark.parametrize(
    ("satellites", "level"),
    [
        ("qqq", -1),
        ("qqqq", 0),
        ("qqqqq???", -1),
        ("qqqqqq???", 0),
        ("qqqm", 0),  # a fifth, but only one
        ("qqmm", 1),
        ("qqqh", 1),
        ("qqh", -1),
        ("qqmh", 1),
        ("qqhh", 2),
        ("q" * 12 + "mmm", 1),
        ("q" * 13 + "mmm", 0),
        ("q" * 12 + "mmm???", 1),  # a fifth of those that are known
        ("?" * 12 + "mmm", 1),
        ("?" * 13 + "mmm", -1),
        ("q" * 12 + "hhh", 2),
        ("q" * 13 + "hhh", 1),
    ],
)
def test_the_level_of_a_place(satellites, level):
    assert felt_levels(sights_of(satellites).counts()).tolist() == [level]


@pytest.mark.parametrize("level", [1, 2])
def test_a_lull_is_moderate_only_where_and_when_there_was_a_burst(level):
    now = sights_of("qqqq", "qqqq", "hhhh", "????")
    for place, held in enumerate(([1, 0, 2, -1], [0, 1, 2, -1], [0, 0, 2, -1], [0, 0, 2, -1])):
        burst = Burst(300, place, level)
        assert held_levels(burst, now, [150, 450, 750]).tolist() == held
        for earlier in ([150, 750], []):
            assert held_levels(burst, now, earlier).tolist() == [0, 0, 2, -1]


def dropped(levels, low_deg=15.0):
    """The first is overhead, the next five in a ring, and the rest in a ring near the horizon."""
    azimuth_deg = np.array([0, 0, 72, 144, 216, 288, 30, 150, 270])[: len(levels)]
    elevation_deg = np.array([90, *[low_deg] * 5, 5, 5, 5])[: len(levels)]
    sights = sights_of(levels, azimuth_deg=azimuth_deg, elevation_deg=elevation_deg)
    return np.flatnonzero(select_satellites(sights).drop).tolist()


@pytest.mark.parametrize("bad", "mh")
def test_six_satellites_must_be_left(bad):
    assert dropped("qqqqqq" + bad) == [6]
    assert dropped("qqqqq?" + bad) == [6]
    assert dropped("qqqqq" + bad) == []


def test_the_high_ones_go_alone_if_all_disturbed_ones_cannot():
    assert dropped("qqqqqqmh") == [6, 7]
    assert dropped("qqqqqmmh") == [7]
    assert dropped("qqqqqhhh") == []


@pytest.mark.parametrize("bad", "mh")
def test_what_is_left_must_have_a_pdop_of_at_most_four(bad):
    def pdop(low_deg):
        """Of one satellite overhead and five in a ring, in closed form."""
        low = np.radians(low_deg)
        return np.sqrt(4 / 5 / np.cos(low) ** 2 + 6 / 5 / (1 - np.sin(low)) ** 2)

    assert 3.97 < pdop(45.2) < 4 < pdop(45.4) < 4.03
    assert dropped("qqqqqq" + bad, 45.2) == [6]
    assert dropped("qqqqqq" + bad, 45.4) == []
