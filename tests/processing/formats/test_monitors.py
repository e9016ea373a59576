"""BiScEF and ISMR files, and arcs across several of them."""

import contextlib
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import processing
from processing.errors import InputError
from processing.formats import biscef, ismr
from processing.indices.rteci import compute_rteci
from processing.tec.series import LOOKAHEAD_S, LOOKBACK_S, cut_monitor, merge_monitor
from processing.tec.tracking import count_monitor_tracking
from tests.support.passes import SITE, assert_same_rteci

WEEK = 2296
WEEK_GPS_S = WEEK * 604_800
MINUTES = np.arange(30)


def biscef_bytes(rows=slice(None), attributes=None, **changes):
    variables = {
        "GPSWeek": WEEK,
        "TOW": 30 + 60 * MINUTES,
        "SVID": 40,
        "Azimuth": 10.0,
        "Elevation": 90.0,
        "TECtow_uncal": 20.0 + 0.6 * (MINUTES % 2),
        "lockts1": 1000 + 60 * MINUTES,
        "lockts2": 254,
        "S4s1": 0.5,
        "S4cors1": 0.3,
        "Phi60s1": 0.25,
    } | changes
    dataset = netCDF4.Dataset("test.nc", "w", memory=1)
    place = {"ReceiverLatitude": 69.5, "ReceiverLongitude": 18.9}
    dataset.setncatts({"BiScEFVersion": "1.0", "ReceiverCode": "tro2", **(attributes or place)})
    dataset.createDimension("UNIXTime", len(MINUTES[rows]))
    for name, values in variables.items():
        if values is not None:
            dataset.createVariable(name, "f8", "UNIXTime")[:] = np.broadcast_to(values, 30)[rows]
    return bytes(dataset.close())


def ismr_text(minutes=MINUTES, lock_s=None):
    lines = []
    for minute in minutes:
        cells = ["nan"] * 62
        cells[:9] = WEEK, 60 * (minute + 1), 73, 0, 10, 90, 45.0, 0.5, 0.3
        cells[13] = 0.25
        cells[16:24] = 33.0, 0.1, 39.0, 0.2, 31.0, -0.1, 36.0, -0.2
        cells[24], cells[26] = 9000, (lock_s or {}).get(minute, 9000)
        lines.append(",".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def read_ismr(text):
    return replace(ismr.parse(text.encode(), "KNMI283M.17_.ismr"), site=SITE)


def test_biscef_is_used_at_60_seconds_with_its_scintillation():
    series = processing.read(biscef_bytes())
    assert (series.site.code, series.satellites()) == ("TRO2", ["R03"])
    assert series.site.geodetic[:2] == pytest.approx((69.5, 18.9))
    table = compute_rteci(series)
    assert table.samples.tolist() == [4, 5, 5, 5, 5, 5]
    assert table.rteci_tecu_s[1] == pytest.approx(np.std([0.01, -0.01] * 2 + [0.01], ddof=1))
    assert (table.interval_s[1], table.s4[1], table.sigma_phi_rad[1]) == pytest.approx(
        (60, 0.4, 0.25)
    )


def test_a_short_lock_time_or_a_change_of_signal_ends_the_arc():
    data = biscef_bytes(
        lockts2=np.where(MINUTES == 7, 20, 254), TECtow_uncal=np.where(MINUTES < 20, 20.0, 29.0)
    )
    series = biscef.parse(data, "a.nc")
    assert np.flatnonzero(np.diff(series.arc)).tolist() == [6, 19]
    assert count_monitor_tracking(series).slips.tolist() == [0, 1, 0, 0, 1, 0]


@pytest.mark.parametrize(("lock_s", "arcs"), [(254, 1), (20, 2)])
def test_arcs_carry_across_files_unless_lock_was_lost_between_them(lock_s, arcs):
    locks = np.where(MINUTES == 12, lock_s, 254)
    whole, first, second = (
        biscef.parse(biscef_bytes(rows, lockts2=locks), "a.nc")
        for rows in (slice(None), slice(12), slice(12, None))
    )
    merged = merge_monitor([second, first, second])
    assert len(set(merged.arc)) == arcs
    assert_same_rteci(compute_rteci(merged), compute_rteci(whole))


@pytest.mark.parametrize("leap_s", [0, 18])
def test_biscef_needs_only_unix_time(leap_s):
    unix_s = 315_964_800 + WEEK_GPS_S + 60 * MINUTES - leap_s
    series = biscef.parse(biscef_bytes(GPSWeek=None, TOW=None, UNIXTime=unix_s), "a.nc")
    assert series.time_gps_s[0] == WEEK_GPS_S


def test_biscef_with_tec_changes_gives_30_second_samples():
    changes = {"dTEC6045": 0.1, "dTEC4530": 0.2, "dTEC3015": -0.1, "dTEC15tow": -0.2}
    series = biscef.parse(biscef_bytes(TECtow_uncal=None, **changes), "a.nc")
    assert series.interval_s == 30
    assert series.tec_tecu[:4] == pytest.approx([0, 0.3, 0, 0.3])


def test_unusable_biscef_is_refused_with_its_cause():
    with pytest.raises(InputError, match=r"a\.nc: no row holds TEC, S4 or sigma-phi"):
        biscef.parse(biscef_bytes(TECtow_uncal=None, TECtow=20.0, S4s1=None, Phi60s1=None), "a.nc")
    with pytest.raises(InputError, match=r"a\.nc: .*damaged or cut off"):
        biscef.parse(biscef_bytes()[:3000], "a.nc")
    assert biscef.parse(biscef_bytes(attributes={"Agency": "x"}), "a.nc").site.xyz_m is None


def test_ismr_gives_rteci_from_the_phase_changes_and_not_the_code_tec():
    series = processing.read(ismr_text().encode(), name="KNMI283M.17_.ismr")
    assert (series.site.code, series.site.xyz_m, series.satellites()) == ("KNMI", None, ["E03"])
    table = compute_rteci(replace(series, site=SITE))
    assert table.rteci_tecu_s[1] == pytest.approx(np.std([0.01, -0.01] * 5, ddof=1))
    assert (table.interval_s[1], table.s4[1], table.sigma_phi_rad[1]) == pytest.approx(
        (30, 0.4, 0.25)
    )


def test_ismr_uses_no_change_from_before_the_lock():
    assert compute_rteci(read_ismr(ismr_text(lock_s={6: 40}))).samples[1] == 9


@given(split=st.integers(1, 29))
def test_ismr_files_join_wherever_they_were_cut(split):
    merged = merge_monitor(
        [read_ismr(ismr_text(part)) for part in (MINUTES[split:], MINUTES[:split])]
    )
    assert_same_rteci(compute_rteci(merged), compute_rteci(read_ismr(ismr_text())))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-16"),
        lambda text: ("Week,TOW,SVID\n" + text).replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: text.replace("nan", "").encode(),
    ],
)
def test_ismr_saved_by_a_spreadsheet_reads_the_same(saved):
    series = processing.read(saved(ismr_text()), name="a.csv")
    assert series.warnings == ()
    assert series.tec_tecu.tolist() == read_ismr(ismr_text()).tec_tecu.tolist()


def test_a_damaged_first_ismr_line_is_not_taken_for_a_heading():
    series = ismr.parse(b"n/a" + ismr_text().encode().lstrip(b"0123456789"), "x.ismr")
    assert series.warnings == ("skipped a damaged line, at line 1",)


def test_a_cut_off_ismr_line_is_skipped_with_a_warning():
    series = read_ismr(ismr_text()[:-200])
    assert len(series) == 59
    assert "line 30" in series.warnings[0]


@given(
    st.lists(st.tuples(st.integers(0, 999), st.sampled_from(b"0123456789,.-e\n\0n")), max_size=30)
)
def test_mutated_ismr_is_read_or_refused_cleanly(edits):
    data = bytearray(ismr_text(MINUTES[:5]).encode())
    for place, byte in edits:
        data[place] = byte
    with contextlib.suppress(InputError):
        assert np.isfinite(ismr.parse(bytes(data), "a.ismr").tec_tecu).all()


@pytest.mark.parametrize(("day", "share"), [("14", 0.17), ("15", 0.50)])
def test_the_nordic_days_have_their_known_share_of_active_windows(real_data, day, share):
    paths = (real_data / "nordic-2023-02").glob(f"*{day}.nc")
    measured = np.concatenate([processing.rteci(path).rteci_tecu_s for path in paths])
    assert (measured > 0.005).mean() == pytest.approx(share, abs=0.01)


def test_a_monitor_hour_needs_only_the_promised_stretch_of_data(real_data):
    days = [processing.read(path) for path in (real_data / "nordic-2023-02").glob("NORNYA*")]
    whole = compute_rteci(merge_monitor(days))
    for start in whole.time_gps_s[0] + 3600 * np.arange(20, 48):
        parts = [cut_monitor(day, start - LOOKBACK_S, start + 3600 + LOOKAHEAD_S) for day in days]
        hour = compute_rteci(merge_monitor(parts)).between(start, start + 3600)
        assert_same_rteci(hour, whole.between(start, start + 3600))


def test_a_real_ismr_hour_at_mid_latitude_is_quiet(real_data):
    table = processing.rteci(
        real_data / "receivers" / "KNMI283M.17_.ismr.gz", position=(52.1, 5.18)
    )
    assert {name[0] for name in table.satellite} == set("GREC")
    assert (table.level == 0).mean() > 0.98
