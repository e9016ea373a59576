"""A receiver's flags neither hide a storm nor make one."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import processing
from processing.indices.rteci import compute_rteci
from processing.levels import Level
from processing.tec.series import dual_frequency, merge_monitor, slant_series
from tests.support.passes import FixedSky, column, observe, quiet_tec, series_of, stormy_tec

SKY = FixedSky()
SIGNALS = st.sampled_from([("1C", "2W"), ("1C", "5Q"), ("1", "2")])


def levels(obs):
    return compute_rteci(slant_series(obs, SKY)).level


def flag(obs, name, flagged, slipped_share, random):
    column(obs, name, flags=True)[flagged] |= 1
    slipped = flagged & (random.random(flagged.shape) < slipped_share)
    column(obs, name)[:] += (random.choice([-3, -1, 1, 2], flagged.shape) * slipped).cumsum(0)


@settings(max_examples=25)
@given(
    SIGNALS, st.integers(0, 1), st.floats(0.2, 1), st.sampled_from([0, 0.1, 0.5, 1]), st.randoms()
)
def test_flags_and_their_slips_leave_a_calm_sky_quiet(signals, carrier, share, slipped, chance):
    random = np.random.default_rng(chance.getrandbits(32))
    obs = observe(quiet_tec(120, 4), signals)
    flag(obs, f"L{signals[carrier]}", random.random((120, 4)) < share, slipped, random)
    assert (levels(obs) == Level.QUIET).all()


@pytest.mark.parametrize(("share", "slipped"), [(0.7, 0.1), (1, 0)])
def test_a_storm_that_is_flagged_all_the_time_is_still_high(share, slipped):
    obs, random = observe(stormy_tec(120, 8), code_noise_m=0.2), np.random.default_rng(0)
    flag(obs, "L2W", random.random((120, 8)) < share, slipped, random)
    assert np.count_nonzero(levels(obs) == Level.HIGH) >= 0.95 * 12 * 8


def test_a_flag_that_the_phases_disprove_still_ends_the_arc_of_an_ambiguity():
    obs = observe(quiet_tec(40), code_noise_m=0.1)
    column(obs, "L2W", flags=True)[10:20] = 1
    column(obs, "L2W")[15:] += 2
    table = dual_frequency(obs, SKY)
    assert np.flatnonzero(table.slip & ~table.bridged).tolist() == [15]
    assert table.lost_lock.sum() == table.arc.max() == 10
    assert np.flatnonzero(np.diff(table.to_slant().arc)).tolist() == [14]


@settings(max_examples=25)
@given(
    SIGNALS,
    st.sampled_from([(0,), (1,), (0, 1)]),
    st.sampled_from([3, 10, 100]),
    st.sampled_from([0, 0.6, 1.1]),
    st.randoms(),
)
def test_half_cycles_leave_a_calm_sky_quiet(signals, carriers, samples, trend_tecu, chance):
    random = np.random.default_rng(chance.getrandbits(32))
    obs = observe(quiet_tec(120, 4) + trend_tecu * np.arange(120)[:, None], signals)
    for name in (f"L{signals[carrier]}" for carrier in carriers):
        column(obs, name, flags=True)[10 : 10 + samples] = 2
        column(obs, name)[10 : 10 + samples] += 0.5 * (random.random((samples, 4)) < 0.5)
    found = levels(obs)
    assert len(found) >= 4
    assert (found == Level.QUIET).all()


def test_a_storm_under_a_standing_half_cycle_flag_is_still_high():
    obs = observe(stormy_tec(120, 8), code_noise_m=0.2)
    column(obs, "L2W", flags=True)[:] = 2
    assert np.count_nonzero(levels(obs) == Level.HIGH) >= 0.9 * 12 * 8


def test_short_lock_times_cost_a_monitor_only_the_satellites_whose_tec_jumps():
    tec_tecu = quiet_tec(120, 2, 60)
    tec_tecu[:, 1] = np.random.default_rng(0).normal(0, 8, 120)
    series = replace(series_of(tec_tecu, 60), lock_s=np.resize([26.0, 20.0, 8.0], 240))
    table = compute_rteci(merge_monitor([series]))
    assert table.satellite.tolist() == ["G01"] * 24
    assert (table.level == Level.QUIET).all()
    assert table.warnings[0].startswith("no RTECI from G02: the monitor never holds their lock")


@pytest.fixture
def fault(real_data):
    orbits = processing.load_orbits([real_data / "churchill-2015-05-01/igs18425.sp3.gz"])
    return lambda name: processing.rteci(real_data / f"faults/{name}.15o.gz", orbits)


def test_a_real_substorm_keeps_its_levels_when_flagged_or_resampled(fault):
    def by_window(table):
        return dict(zip(zip(table.time_gps_s, table.satellite), table.level))  # noqa: B905

    control = by_window(fault("chur-control"))
    assert np.bincount(list(control.values())).tolist() == [133, 165, 112]
    disturbed = [key for key, level in control.items() if level > Level.QUIET]
    for name in ("flags-often", "flags-always"):
        found = by_window(fault(f"chur-{name}"))
        assert np.mean([found.get(key, -1) > Level.QUIET for key in disturbed]) > 0.95
        assert all(found[key] == Level.QUIET for key in control.keys() - disturbed)
    for name in ("15s-at-07", "20s", "60s"):
        assert np.bincount(fault(f"chur-{name}").level) == pytest.approx([133, 165, 112], rel=0.1)


def test_real_half_cycles_raise_no_warning(fault):
    table = fault("brew-half-cycles")
    assert len(table) >= 157
    assert (table.level == Level.QUIET).all()
