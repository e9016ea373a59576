"""Monitors with a noisy clock, with no TEC, and of NovAtel's make."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import processing
from processing.errors import InputError
from processing.indices.oscillator import without_clock_noise
from processing.station import cut_station, merge_station
from processing.tec.lacking import NO_TEC

BILT = 52.10, 5.18
HEADING = "Week, GPS TOW, PRN, RxStatus, Az, Elv, L1 CNo, S4, S4 Cor, 1SecSigma, 3SecSigma\n"


def novatel(without_l2=()):
    lines = [HEADING]
    for minute in range(20):
        tec = "0, " * 8 if minute in without_l2 else "30, 0.1, 31, 0.2, 29, -0.1, 33, -0.2, "
        lock_s = 0 if minute in without_l2 else 9000
        lines.append(
            f"1970, {60 * minute + 60}.00, 7, 00E40000, 10, 80, 45, 0.9, 0, {'0.3, ' * 5}0, 0, "
            f"{tec}9000, 08109C04, {lock_s}, 40\n"
        )
    return "".join(lines).encode()


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(0.3, 6), st.integers(6, 30), st.integers(0, 99))
def test_a_clock_is_never_scintillation_nor_calm_and_hides_no_stronger_sky(clock_rad, count, seed):
    sky_rad = np.random.default_rng(seed).uniform(0.02, 0.08, (10, count))
    sky_rad[:, 0] = 2 * clock_rad
    time_s = np.arange(10.0).repeat(count)
    found, (warning,) = without_clock_noise(time_s, np.hypot(sky_rad, clock_rad).ravel())
    assert "receiver's own noise" in warning
    assert found[::count] == pytest.approx(2 * clock_rad, rel=0.02)
    assert np.isfinite(found).sum() == 10


def test_a_storm_on_every_satellite_is_no_clock():
    sigma_phi_rad = np.random.default_rng(1).lognormal(np.log(0.6), 0.5, 60 * 20)
    found, warnings = without_clock_noise(np.arange(60.0).repeat(20), sigma_phi_rad)
    assert (found.tolist(), warnings) == (sigma_phi_rad.tolist(), [])


def test_novatels_zeros_for_a_lost_carrier_are_no_calm_sky_and_its_s4_stays():
    series = processing.read(novatel(without_l2=range(9, 20)), "ABCD001.ismr")
    assert (series.format, series.warnings) == ("NovAtel ISMR", ())
    joined = merge_station([cut_station(series, 0, series.time_gps_s[9]), series])
    for each in (series, joined):
        assert each.s4[np.isnan(each.tec_tecu)].tolist() == [0.9] * 11
        assert len(processing.rteci(each, position=BILT)) == 2
    none = processing.rteci(novatel(without_l2=range(20)), position=BILT)
    assert (len(none), none.warnings[0]) == (0, NO_TEC)


@pytest.mark.parametrize("data", [b"", b"\r\n", HEADING.encode()])
def test_an_empty_monitor_file_is_called_empty(data):
    with pytest.raises(InputError, match="the file is empty"):
        processing.read(data, "ABCD001.ismr")


def test_knmi_reads_alike_in_both_layouts_and_its_clock_is_named(real_data):
    names = "receivers/KNMI283M.17_.ismr.gz", "faults/KNMI283-gsv4004b.ismr.gz"
    tables = [processing.rteci(real_data / name, position=BILT, systems="G") for name in names]
    assert tables[0].rteci_tecu_s == pytest.approx(tables[1].rteci_tecu_s)
    for table in tables:
        assert (len(table), np.isfinite(table.sigma_phi_rad).sum()) == (89, 0)
        assert "receiver's own noise" in table.warnings[0]


def test_tromsos_scintillation_survives_without_tec(real_data):
    series = processing.read(real_data / "faults/tro2-no-tec.nc")
    assert (len(series), np.isfinite(series.sigma_phi_rad).sum()) == (5291, 4706)
    strongest_rad = np.nanmax(series.sigma_phi_rad[series.elevation_deg >= 30])
    assert (strongest_rad, series.warnings) == (pytest.approx(0.90, abs=0.005), ())
