"""What comes out of RTCM 3, u-blox and Septentrio messages."""

import binascii
import gzip
import random
import shutil
import struct
import subprocess
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyrtcm import RTCMReader

import processing
from processing.errors import InputError
from processing.formats import rtcm_ephemerides, rtcm_log, rtklib
from processing.formats.log_frames import RTCM
from processing.formats.rtcm import message_type
from processing.geometry.ephemerides import Kepler
from tests.support import rtcm, ublox
from tests.support.orbits import SUNDAY_GPS_S

START_S = SUNDAY_GPS_S + 3600
needs_convbin = pytest.mark.skipif(not shutil.which("convbin"), reason="RTKLIB is not installed")


def read(data):
    return processing.read(data, "log", time_hint_gps_s=START_S)


def msm(number, time_s, satellites, signals, chance):
    """Any MSM, with every cell present and random content."""
    masks = sum(1 << 64 - n for n in satellites), sum(1 << 32 - n for n in signals)
    cells = len(satellites) * len(signals)
    size = 36 * len(satellites) + 80 * cells
    head = (number, 12), (1, 12), (time_s % 604_800 * 1000, 30), (0, 19)
    return rtcm.frame(
        *head, (masks[0], 64), (masks[1], 32), (-1, cells), (chance.getrandbits(size), size)
    )


def legacy(time_s, phase_m, lock=127):
    """A 1004 of G01, whose phases lie so far from its code."""
    phase = (round(phase_m / 0.0005), 20), (lock, 7)
    head = (1004, 12), (1, 12), (time_s % 604_800 * 1000, 30), (0, 1), (1, 5), (0, 4)
    first = (1, 6), (0, 1), (1000, 24), *phase, (73, 8), (0, 8)
    return rtcm.frame(*head, *first, (3, 2), (0, 14), *phase, (0, 8))


@settings(max_examples=20)
@given(
    st.sampled_from([1124, 1125, 1126, 1127]),
    st.sets(st.integers(1, 63), min_size=1, max_size=6),
    st.sets(st.sampled_from([2, 8, 14, 22, 23, 24, 25, 30, 31, 32]), min_size=1, max_size=4),
    st.integers(0, 999),
)
def test_beidou_msm_agrees_with_pyrtcm(number, satellites, signals, seed):
    message = msm(number, START_S - 14, satellites, signals, random.Random(seed))
    theirs, fine = vars(RTCMReader.parse(message)), number % 10 >= 6
    if any(value == 255 for key, value in theirs.items() if key.startswith("DF397")):
        return
    station = read(message)
    records = station.systems["C"]
    assert (station.time_gps_s.tolist(), records.prn.tolist()) == ([START_S], sorted(satellites))
    megahertz = {"1": 1575.42, "2": 1561.098, "5": 1176.45, "6": 1268.52, "7": 1207.14}
    for cell in range(theirs["NCell"]):
        row, key = cell // len(signals), f"_{cell + 1:02d}"
        name = theirs["CELLSIG" + key]
        rough_ms = theirs[f"DF397_{row + 1:02d}"] + theirs[f"DF398_{row + 1:02d}"]
        code_m = (rough_ms + theirs[("DF405" if fine else "DF400") + key]) * rtcm.LIGHT_M_MS
        phase_ms = rough_ms + theirs[("DF406" if fine else "DF401") + key]
        assert records.values["C" + name][row] == pytest.approx(code_m, abs=1e-3)
        cycles = phase_ms * megahertz[name[0]] * 1000
        assert records.values["L" + name][row] == pytest.approx(cycles, abs=1e-3)
        assert records.lli["L" + name][row] >> 1 == theirs["DF420" + key]


@needs_convbin
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("faults/beidou3-signals.rtcm3", "-r rtcm3 -tr 2024/08/18 21:00:00"),
        ("receivers/testglo.rtcm3", "-r rtcm3 -tr 2009/12/18 23:00:00"),
        ("receivers/F9T-L2-5min.ubx.gz", "-r ubx"),
    ],
)
def test_real_logs_give_all_that_convbin_gives(real_data, tmp_path, name, options):
    data = (real_data / name).read_bytes()
    (tmp_path / "log").write_bytes(gzip.decompress(data) if name.endswith("gz") else data)
    command = ["convbin", *options.split(), "-v", "3.04", "-o", "obs", "-n", "nav", "log"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    station, *orbits = processing.read_all(data, "log")
    theirs = processing.read(tmp_path / "obs")
    np.testing.assert_allclose(station.time_gps_s, theirs.time_gps_s, rtol=0, atol=1e-6)
    for system, expected in theirs.systems.items():
        records = station.systems[system]
        keys = [each.epoch.astype(int) * 100 + each.prn for each in (records, expected)]
        rows = np.searchsorted(*keys)
        for code, values in expected.values.items():
            known = np.isfinite(values)
            found = records.values[code][rows][known]
            np.testing.assert_allclose(found, values[known], rtol=0, atol=0.001)
    for found in orbits:
        expected = processing.read(tmp_path / "nav")
        assert found.satellite.tolist() == expected.satellite.tolist()
        assert found.time_gps_s.tolist() == expected.time_gps_s.tolist()
        columns = [column for column in range(Kepler.SENT) if column != 2]  # not when it was sent
        np.testing.assert_allclose(found.values[:, columns], expected.values[:, columns], rtol=1e-9)


@needs_convbin
@pytest.mark.parametrize(("number", "size"), [(1044, 485), (1045, 496)])
def test_ephemerides_without_a_real_sample_agree_with_convbin(tmp_path, monkeypatch, number, size):
    satellite = (2, 4) if number == 1044 else (2, 6)
    size -= 12 + satellite[1]
    message = rtcm.frame((number, 12), satellite, (random.Random(2).getrandbits(size), size))
    (tmp_path / "log").write_bytes(message)
    command = "convbin -r rtcm3 -tr 2024/05/12 01:00:00 -v 3.04 -n nav log"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.setattr(rtcm_ephemerides, "holds_orbit", lambda *_: [True])
    found = rtcm_ephemerides.navigation({message: START_S}, "log", Counter())
    expected, columns = processing.read(tmp_path / "nav"), [*range(20), 24, 25]
    assert found.message.tolist() == expected.message.tolist()
    np.testing.assert_allclose(found.values[:, columns], expected.values[:, columns], rtol=1e-9)


@pytest.mark.parametrize("fault", ["control", "1004-and-1074", "no-1020", "no-last-message"])
def test_a_real_stream_gives_its_rows_despite_its_fault(real_data, fault):
    log, orbits = (real_data / f"faults/str2-{each}-20180712.rtcm3" for each in (fault, "orbits"))
    rows = Counter(name[0] for name in processing.rteci(log, orbits).satellite)
    assert rows == {"G": 9, "R": 6}
    assert ("1020" in " ".join(processing.read(log).warnings)) == (fault == "no-1020")


def test_todays_signals_and_orbits_are_read(real_data):
    def tracked(name, system, phase):
        records = processing.read(real_data / "faults" / name).systems[system]
        return len(set(records.prn[np.isfinite(records.values[phase])]))

    assert [tracked("beidou3-signals.rtcm3", "C", p) for p in ("L5X", "L7D", "L1X")] == [8, 8, 8]
    assert tracked("ublox-l5.ubx.gz", "G", "L5Q") == 6


@pytest.mark.parametrize("decoder", ["convbin", "pyrtklib5"])
def test_a_ublox_log_gives_its_orbits_position_and_ionosphere(real_data, monkeypatch, decoder):
    if not (shutil.which(decoder) if decoder == "convbin" else rtklib.has_package()):
        pytest.skip(f"{decoder} is not installed")
    if decoder == "pyrtklib5":
        monkeypatch.setenv("PATH", "")
    log = gzip.decompress((real_data / "faults/ublox-galileo-orbits.ubx.gz").read_bytes())
    counts = [20, 3, -2, -1, 60, 5, -4, 2]
    station, orbits = processing.read_all(log + ublox.ionosphere_message(6, counts), "log")
    galileo = [int(name[1:]) for name in orbits.satellites() if name[0] == "E"]
    assert galileo == [2, 8, 10, 11, 16, 18, 25, 30, 36]
    # The log holds no position. This one is RTKLIB's, from the same ranges.
    assert station.site.xyz_m == pytest.approx((4313758, 452890, 4661050), abs=30)
    units = 2.0 ** np.array([-30, -27, -24, -24, 11, 14, 16, 16])
    assert orbits.klobuchar[0][1:] == pytest.approx(counts * units, rel=1e-3)


def test_ublox_flags_and_unknown_signals():
    locks_ms, statuses = [5000, 6000, 500, 1500, 2500, 3500], [7, 7, 7, 3, 15, 15]
    log = b"".join(
        ublox.rawx(
            START_S + second,
            [(2, 5, signal, 2.3e7, 1e8, lock_ms, status) for signal in (0, 4, 15)],
        )
        for second, (lock_ms, status) in enumerate(zip(locks_ms, statuses, strict=True))
    )
    station = read(log)
    assert list(station.systems["E"].values) == ["C1C", "L1C", "C5Q", "L5Q"]
    assert station.systems["E"].lli["L5Q"].tolist() == [1, 0, 1, 2, 1, 0]
    assert station.warnings == ("not used: the unknown signal 15 of gnssId 2 (6 times)",)


@pytest.mark.parametrize("batch", [3, 8000])
def test_a_constellation_in_two_kinds_of_message_is_taken_from_one(monkeypatch, batch):
    monkeypatch.setattr(rtcm_log, "_BATCH_MESSAGES", batch)
    log = b"".join(
        rtcm.msm4(START_S + second, {1: [(2.2e7, 2.2e7, 600)] * 2}) * (second % 10 == 0)
        + legacy(START_S + second, 50)
        for second in range(60)
    )
    records = read(log).systems["G"]
    assert records.lli["L1C"].tolist() == [1, 0, 0, 0, 0, 0]
    assert np.ptp(records.values["L1C"]) == 0


def test_a_legacy_phase_is_followed_through_its_roll_over(monkeypatch):
    monkeypatch.setattr(rtcm_log, "_BATCH_MESSAGES", 2)
    wavelength_m = rtcm.WAVELENGTH_M["1"]
    sent = (np.arange(745, 757) + 750) % 1500 - 750
    log = b"".join(legacy(START_S + 5 * n, cycles * wavelength_m) for n, cycles in enumerate(sent))
    np.testing.assert_allclose(np.diff(read(log).systems["G"].values["L1C"]), 1, atol=0.01)


def test_a_lock_time_shorter_than_a_gap_is_a_loss_of_lock():
    epochs = (0, 10), (5, 15), (65, 20), (70, 25)
    log = b"".join(legacy(START_S + second, 0, lock_s) for second, lock_s in epochs)
    assert read(log).systems["G"].lli["L1C"].tolist() == [1, 0, 1, 0]


def test_what_cannot_be_used_is_named():
    chance = random.Random(1)
    partial = b"".join(msm(1093, START_S + second, [1], [2, 14], chance) for second in range(3))
    with pytest.raises(InputError, match=r"messages 1093 were not used.*MSM4"):
        read(partial)
    odd = msm(1074, START_S, [1], [2, 5], chance) + rtcm.frame((1041, 12), (0, 470))
    said = " ".join(read(partial + odd).warnings)
    assert all(words in said for words in ("1093", "1041", "unknown GPS signal 5"))


@settings(max_examples=40)
@given(
    st.sampled_from([1004, 1012, 1019, 1020, 1033, 1042, 1074, 1085, 1087, 1107, 1137]),
    st.binary(max_size=200),
)
def test_any_content_under_a_sound_checksum_is_read_or_refused_by_name(number, content):
    log = rtcm.frame((number, 12), *((byte, 8) for byte in content))
    log += ublox.frame(b"\x02\x15", content) * 2
    frames = [frame for _, frame in RTCM.frames(log) if message_type(frame) == number]
    rtcm_log.parse_all(frames, "log", START_S, None)
    try:
        processing.read_all(log + legacy(START_S, 0), "log", time_hint_gps_s=START_S)
    except InputError as error:
        assert "unforeseen" not in str(error)  # noqa: PT017


def meas3(time_s, range_m):
    """A Meas3Ranges block of G05: L1 C/A as a long master, L2C and L2 P(Y) as long slaves."""
    week, tow_s = divmod(int(time_s), 604_800)
    body = struct.pack("<IHBBHBB", tow_s * 1000, week, 0, 0, 1, 0, 0) + bytes([1, 1 << 4])
    high, low = divmod(round(range_m * 1000), 2**32)
    body += struct.pack("<IIH", 5 << 28 | 2_097_152 << 6 | high << 2, low, 0b10011 << 6 | 35)
    for later_mm in (7000, 3000):
        body += struct.pack("<IHB", 4 << 28 | 5 << 24 | 2_097_152 << 2, later_mm, 30)
    return sbf_block(4109, body) + sbf_block(5922, body[:6])  # and EndOfMeas


def sbf_block(number, body):
    body += bytes(-len(body) % 4)
    checked = struct.pack("<HH", number, len(body) + 8) + body
    return b"$@" + struct.pack("<H", binascii.crc_hqx(checked, 0)) + checked


def test_septentrio_meas3(monkeypatch):
    log = b"".join(meas3(START_S + second, 2.2e7 + second) for second in range(5))
    if rtklib.has_package():
        station = read(log)
        values = station.systems["G"].values
        assert station.satellites() == ["G05"]
        assert station.time_gps_s.tolist() == [START_S + second for second in range(5)]
        np.testing.assert_allclose(values["C1C"], 2.2e7 + np.arange(5), rtol=0, atol=0.001)
        np.testing.assert_allclose(values["C2W"] - values["C1C"], 3, atol=0.001)
        phase_m = values["L2W"] * rtcm.WAVELENGTH_M["2"]
        np.testing.assert_allclose(phase_m, values["C2W"], rtol=0, atol=0.001)
    if shutil.which("convbin"):
        monkeypatch.setattr(rtklib, "has_package", lambda: False)
        with pytest.raises(InputError, match="Meas3 needs pyrtklib5"):
            read(log)
