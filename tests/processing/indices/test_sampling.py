"""The same sky gives the same levels, however the receiver samples it."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from processing import read, write_observations
from processing.combine import cut, merge_observations, thin
from processing.formats import rinex_obs
from processing.indices.correlation import compute_correlation, range_error_m
from processing.indices.rteci import compute_rteci
from processing.tec.series import slant_series
from tests.support.passes import (
    START_GPS_S,
    FixedSky,
    column,
    observe,
    quiet_tec,
    series_of,
    stormy_tec,
)
from tests.support.rinex import assert_same_observations

SPAN_S, SATELLITES = 5400, 30
MOST_POINTS = 6  # by which the share of a level may change


def storm_each_second():
    """Rates that forget themselves in 12 s, as under the aurora; from calm rays to severe ones."""
    keep = np.exp(-1 / 12)
    noise = np.random.default_rng(0).normal(0, 1, (SPAN_S + 60, SATELLITES))
    rate = lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise, axis=0)
    return 40 + (rate * np.geomspace(0.002, 0.06, SATELLITES)).cumsum(0)


STORM_TECU = storm_each_second()


def sampled(tec_tecu, interval_s, offset_s):
    obs = observe(tec_tecu[offset_s::interval_s], interval_s=interval_s, code_noise_m=0.15)
    return replace(obs, time_gps_s=obs.time_gps_s + offset_s)


def shares(obs):
    table = compute_rteci(slant_series(obs, FixedSky())).between(0, START_GPS_S + SPAN_S)
    assert len(table) > 0.85 * SATELLITES * SPAN_S / 300
    return 100 * np.bincount(table.level) / len(table)


@settings(max_examples=30)
@given(
    st.sampled_from([1, 5, 10, 15, 20, 30, 60]), st.integers(0, 59), st.sampled_from([0, 0.7, 1])
)
def test_resampling_shifting_and_flagging_a_storm_keep_the_share_of_each_level(
    interval_s, offset_s, flagged
):
    obs = sampled(STORM_TECU, interval_s, offset_s)
    flags = column(obs, "L2W", flags=True)
    flags[:, 10:] = np.random.default_rng(offset_s).random(flags[:, 10:].shape) < flagged
    assert shares(obs) == pytest.approx(shares(sampled(STORM_TECU, 30, 0)), abs=MOST_POINTS)


@pytest.mark.parametrize(
    ("interval_s", "offset_s", "step_s"), [(15, 7, 30), (5, 3, 30), (20, 7, 60), (10, 15, 30)]
)
def test_a_grid_of_the_files_own_survives_blocks_and_pieces(
    interval_s, offset_s, step_s, monkeypatch
):
    obs = sampled(quiet_tec(900, 2, 1), interval_s, offset_s)
    column(obs, "L1C", flags=True)[[5, 18], 0] = 1
    data = write_observations(obs)
    whole = thin(read(data), 30)
    assert set(np.diff(whole.time_gps_s)[1:-1]) == {step_s}
    assert column(whole, "L1C", flags=True).sum() == 2

    monkeypatch.setattr(rinex_obs, "_BLOCK_BYTES", 1000)
    assert_same_observations(thin(read(data, tec_interval_s=30), 30), whole)
    edges = START_GPS_S + np.array([0, 130, 200, 455, 900])
    pieces = [cut(read(data), *span) for span in pairwise(edges)]
    pieces = [thin(piece, 30, keep_last=True) for piece in pieces]
    assert_same_observations(thin(merge_observations(pieces[::-1]), 30), whole)


def test_the_index_stays_as_measured_while_levels_and_hourly_means_allow_for_the_interval():
    series = series_of(stormy_tec(121, step_tecu=0.27), 60)
    table = compute_rteci(series)
    rates = np.diff(series.tec_tecu)[4:9] / 60
    assert table.rteci_tecu_s[1] == pytest.approx(rates.std(ddof=1))
    assert table.rteci_30s_tecu_s == pytest.approx(1.3 * table.rteci_tecu_s, rel=0.002)
    assert table.level.tolist() == (table.rteci_30s_tecu_s > 0.005).tolist()
    hourly = compute_correlation(series).mean_rteci_tecu_s
    assert hourly[0] == pytest.approx(table.rteci_30s_tecu_s[:12].mean())


def test_the_range_error_is_that_of_a_random_walk_at_the_index():
    series = series_of(stormy_tec(120, 200))
    hours = compute_correlation(series)
    told_m = range_error_m(hours.mean_rteci_tecu_s, np.full(200, 90.0))
    real_m = np.sqrt(np.mean(hours.amplitude_tecu**2)) * 0.1624
    assert told_m.mean() == pytest.approx(real_m, rel=0.1)
