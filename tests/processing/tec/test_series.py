from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.combine import cut, merge_observations
from processing.errors import InputError, MissingOrbitsError, MissingPositionError
from processing.indices.rteci import compute_rteci
from processing.site import Site
from processing.tec.series import LOOKAHEAD_S, LOOKBACK_S, dual_frequency, slant_series
from processing.tec.signals import check_systems, essential
from processing.tec.tracking import count_tracking
from tests.support.passes import (
    LIGHT_M_S,
    START_GPS_S,
    FixedSky,
    assert_same_rteci,
    column,
    observe,
    quiet_tec,
    slip,
    stormy_tec,
)

SKY = FixedSky()
GLONASS_MINUS_7_HZ = {"1": 1598.0625e6, "2": 1242.9375e6}


def clean(*args, **options):
    return observe(quiet_tec(120), *args, code_noise_m=0.01, **options)


def rteci(obs):
    return compute_rteci(slant_series(obs, SKY))


@pytest.mark.parametrize(
    ("system", "signals", "mhz", "chosen"),
    [
        ("G", "1C 1W 2L 2W 5Q", {"1": 1575.42, "2": 1227.6, "5": 1176.45}, "L1C L2W C1W C2W"),
        ("G", "1C 5X", {"1": 1575.42, "5": 1176.45}, "L1C L5X C1C C5X"),
        ("G", "1 2", {"1": 1575.42, "2": 1227.6}, "L1 L2 C1 C2"),
        ("R", "1C 1P 2C 2P", {"1": 1598.0625, "2": 1242.9375}, "L1C L2P C1P C2P"),
        ("E", "1X 7X 5X", {"1": 1575.42, "5": 1176.45, "7": 1207.14}, "L1X L5X C1X C5X"),
        ("E", "1C 7Q", {"1": 1575.42, "7": 1207.14}, "L1C L7Q C1C C7Q"),
        ("C", "2I 7I 6I", {"2": 1561.098, "6": 1268.52, "7": 1207.14}, "L2I L6I C2I C6I"),
        ("C", "1I 7I", {"1": 1561.098, "7": 1207.14}, "L1I L7I C1I C7I"),
        ("C", "1P 5P", {"1": 1575.42, "5": 1176.45}, "L1P L5P C1P C5P"),
        ("J", "1C 2X", {"1": 1575.42, "2": 1227.6}, "L1C L2X C1C C2X"),
    ],
)
def test_every_pair_gives_the_true_tec(system, signals, mhz, chosen):
    obs = clean(signals.split(), system, {band: value * 1e6 for band, value in mhz.items()})
    table = dual_frequency(essential(obs), FixedSky(glonass_channels={1: -7}))
    names = (table.phase1_name, table.phase2_name, table.code1_name, table.code2_name)
    assert " ".join(np.unique(name).item() for name in names) == chosen
    assert np.ptp(table.phase_tec_tecu - quiet_tec(120)[:, 0]) < 0.08
    assert np.abs(table.code_tec_tecu - quiet_tec(120)[:, 0]).max() < 0.7
    assert set(table.arc) == {0}


def test_a_flickering_signal_gives_way_to_a_steady_one_and_is_taken_back_later():
    obs = clean(("1C", "2W", "2L"))
    column(obs, "L2W")[30:70:3] = np.nan
    table = dual_frequency(obs, SKY)
    assert len(table) == 120
    assert [np.unique(table.phase2_name[table.arc == arc]).item() for arc in set(table.arc)] == [
        "L2W",
        "L2L",
        "L2W",
    ]
    assert not table.slip.any()


def test_a_missing_code_does_not_end_the_arc():
    obs = clean(("1C", "1W", "2W"))
    column(obs, "C1W")[40] = column(obs, "C2W")[80:] = np.nan
    table = dual_frequency(obs, SKY)
    assert set(table.arc) == {0}
    assert np.isnan(table.code_tec_tecu).sum() == 41


def test_essential_drops_what_tec_does_not_use():
    obs = clean()
    records = obs.systems["G"]
    records.values["S1C"] = records.values["D1C"] = records.values["C1C"]
    kept = essential(replace(obs, systems={"G": records, "S": records}))
    assert {name: set(r.values) for name, r in kept.systems.items()} == {
        "G": {"L1C", "C1C", "L2W", "C2W"}
    }


@pytest.mark.parametrize(
    ("interval_s", "used_s"), [(1, 30), (5, 30), (15, 30), (20, 60), (30, 30), (60, 60)]
)
def test_any_rate_gives_the_index_of_30_or_60_second_samples(interval_s, used_s):
    time_s = np.arange(0, 1800, interval_s)[:, None]
    tec_tecu = 20 + np.sin(2 * np.pi * time_s / 300)
    table = rteci(observe(tec_tecu, interval_s=interval_s, code_noise_m=0.05))
    rates = np.diff(np.sin(2 * np.pi * np.arange(0, 301, used_s) / 300)) / used_s
    # The first window lacks its first rate, which at 60 s leaves it less than half covered.
    assert set(table.interval_s) == {used_s}
    assert table.samples[-5:].tolist() == [300 / used_s] * 5
    assert table.rteci_tecu_s[-5:] == pytest.approx(rates.std(ddof=1), rel=0.03)


def test_a_flag_between_thinned_samples_still_ends_the_arc():
    obs = observe(quiet_tec(600, 1, 1), interval_s=1, code_noise_m=0.05)
    column(obs, "L1C", flags=True)[100] = 1
    table = dual_frequency(obs, SKY)
    assert (table.time_gps_s[table.slip] - START_GPS_S).tolist() == [120]


def test_epochs_slightly_off_the_grid_give_the_same_windows():
    obs = observe(stormy_tec(120))
    drifting = replace(obs, time_gps_s=obs.time_gps_s + np.linspace(-0.02, 0.02, 120))
    assert_same_rteci(rteci(drifting), rteci(obs))


def test_no_rate_is_taken_across_a_missing_epoch():
    obs = clean()
    before, after = cut(obs, 0, START_GPS_S + 450), cut(obs, START_GPS_S + 480, np.inf)
    table = rteci(merge_observations([before, after]))
    assert (table.samples[1], table.interval_s[1]) == (8, 30)


def test_a_station_may_change_from_30_to_60_seconds():
    fast = cut(clean(), 0, START_GPS_S + 1800)
    slow = cut(observe(quiet_tec(60, 1, 60), interval_s=60), START_GPS_S + 1800, np.inf)
    table = rteci(merge_observations([fast, slow]))
    assert table.interval_s[:6].tolist() == [30] * 6
    assert table.interval_s[-5:].tolist() == [60] * 5


@given(seed=st.integers(0, 10**6), window=st.integers(6, 14), interval_s=st.sampled_from([30, 60]))
def test_a_window_needs_only_the_promised_stretch_of_data(seed, window, interval_s):
    random = np.random.default_rng(seed)
    tec_tecu = (random.standard_t(2, (160, 12)) * random.choice([0.02, 0.2, 1], 12)).cumsum(0)
    obs = observe(tec_tecu, ("1C", "1W", "2W", "2L"), interval_s=interval_s, code_noise_m=0.6)
    for name in obs.systems["G"].values:
        values = column(obs, name)
        values[random.random(values.shape) < random.choice([0, 0.03, 0.4], 12)] = np.nan
        values += (
            random.integers(-3, 4, values.shape) * (random.random(values.shape) < 0.03)
        ).cumsum(0)
    start = START_GPS_S + 300 * window
    part = cut(obs, start - LOOKBACK_S, start + 300 + LOOKAHEAD_S)
    assert_same_rteci(
        rteci(part).between(start, start + 300), rteci(obs).between(start, start + 300)
    )


def test_each_kind_of_unusable_input_has_its_own_message():
    with pytest.raises(InputError, match=r"test\.rnx: single-frequency"):
        dual_frequency(clean(("1C",)), SKY)
    with pytest.raises(InputError, match=r"test\.rnx: no observations of Galileo"):
        dual_frequency(clean(), SKY, systems="E")
    with pytest.raises(MissingPositionError, match=r"test\.rnx: .*position"):
        dual_frequency(replace(clean(), site=Site("TEST")), SKY)
    with pytest.raises(MissingOrbitsError, match=r"test\.rnx: no orbits cover .*2024-01-10T00:00"):
        dual_frequency(clean(), FixedSky(until_gps_s=0))
    with pytest.raises(InputError, match="real observations cannot be used with simulated orbits"):
        dual_frequency(clean(), FixedSky(simulated=True))


def test_what_is_lost_for_want_of_orbits_is_named():
    sky = FixedSky(until_gps_s=START_GPS_S + 1800, unknown=("G02",))
    table = dual_frequency(observe(quiet_tec(120, 3)), sky)
    assert len(table) == 120
    assert table.warnings == (
        "skipped 2024-01-10T00:30:00 to 2024-01-10T00:59:30: no orbits cover that time",
        "skipped G02: no orbit",
    )


def test_glonass_satellites_with_no_channel_are_named():
    obs = observe(quiet_tec(120, 2), ("1C", "2C"), "R", GLONASS_MINUS_7_HZ)
    table = dual_frequency(replace(obs, glonass_channels={2: -7}), SKY)
    assert set(table.satellite) == {"R02"}
    assert table.warnings[0].startswith("skipped R01: the GLONASS frequency channel")
    with pytest.raises(MissingOrbitsError, match="R01 R02"):
        dual_frequency(obs, SKY)


def test_a_position_on_the_wrong_side_of_the_earth_is_noticed():
    assert "below the horizon" in dual_frequency(clean(), FixedSky(-40)).warnings[0]


@pytest.mark.parametrize("text", ["GE", "ge", "G,E", "G E", "gps+galileo"])
def test_systems_may_be_typed_loosely(text):
    assert check_systems(text) == "GE"


def test_slips_and_a_lost_second_frequency_are_counted_per_window():
    obs = observe(quiet_tec(30, 3), code_noise_m=0.05)
    slip(obs, 12, 5, 0)
    column(obs, "L2W")[23:26, 1] = np.nan
    column(obs, "L2W")[:, 2] = np.nan  # never had one, so has lost nothing
    counts = count_tracking(obs, SKY, dual_frequency(obs, SKY))
    assert counts.samples.tolist() == [20, 20, 17]
    assert counts.slips.tolist() == [0, 1, 0]
    assert counts.second_lost.tolist() == [0, 0, 3]


def test_glonass_phases_in_metres_take_their_channel_from_the_orbits():
    obs = clean(("1C", "2C"), "R", GLONASS_MINUS_7_HZ)
    records = obs.systems["R"]
    for band, hz in GLONASS_MINUS_7_HZ.items():
        records.values[f"M{band}C"] = records.values.pop(f"L{band}C") * LIGHT_M_S / hz
        records.lli[f"M{band}C"] = records.lli.pop(f"L{band}C")
    table = dual_frequency(essential(obs), FixedSky(glonass_channels={1: -7}))
    assert np.ptp(table.phase_tec_tecu - quiet_tec(120)[:, 0]) < 0.08
    with pytest.raises(MissingOrbitsError, match="R01: the GLONASS frequency channel"):
        dual_frequency(obs, SKY)
