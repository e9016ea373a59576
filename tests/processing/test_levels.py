"""Both sides of each limit that defines a level."""

from dataclasses import astuple

import numpy as np
import pytest

from processing.errors import InputError
from processing.levels import (
    DEFAULT_SETTINGS,
    THESIS_EXPECTATIONS,
    RteciSettings,
    level_labels,
    on_30_s_scale,
)


def test_a_level_begins_above_its_threshold():
    levels = DEFAULT_SETTINGS.classify([np.nan, 0, 0.005, 0.00501, 0.015, 0.01501])
    assert " ".join(level_labels(levels)) == "unknown quiet quiet moderate moderate high"


def test_the_defaults_and_expectations_are_those_of_the_thesis():
    assert astuple(DEFAULT_SETTINGS) == (350, 15, 0.005, 0.015)
    published = [(696, 75, 3.03), (461, 47, 4.26), (409, 36, 11.01)]
    assert [astuple(THESIS_EXPECTATIONS[level]) for level in range(3)] == published
    assert THESIS_EXPECTATIONS[2].range_error_m == pytest.approx(1.79, abs=0.005)


def test_slower_samples_are_scaled_up_and_an_unknown_interval_is_not():
    scaled = on_30_s_scale(2.0, [15, 30, 60, 0, np.nan])
    assert scaled == pytest.approx([2 / 1.301, 2, 2 * 1.301, 2, 2], rel=1e-3)
    for interval_s, each in zip([15, 30, 60, 0, np.nan], scaled, strict=True):
        assert on_30_s_scale([2.0, 2.0], interval_s) == pytest.approx([each, each])


@pytest.mark.parametrize(
    ("name", "taken", "refused"),
    [
        ("shell_height_km", 100, 99.9),
        ("shell_height_km", 2000, 2000.1),
        ("mask_deg", 0, -0.1),
        ("mask_deg", 89.9, 90),
        ("moderate_tecu_s", 1e-9, 0),
        ("moderate_tecu_s", 0.0149, 0.015),
        ("high_tecu_s", 1e9, np.inf),
    ],
)
def test_settings_are_taken_up_to_their_limits(name, taken, refused):
    assert getattr(RteciSettings(**{name: taken}), name) == taken
    with pytest.raises(InputError):
        RteciSettings(**{name: refused})
