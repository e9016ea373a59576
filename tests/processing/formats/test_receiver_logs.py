import binascii
import random
import shutil
import struct

import numpy as np
import pytest
from pyrtcm import RTCMReader

import processing
from processing.errors import InputError
from processing.formats import receiver_logs, rtcm, rtklib
from processing.formats.log_census import passed_over
from processing.formats.log_frames import NOVATEL, RTCM
from processing.formats.rtcm_dating import first_epoch_gps_s
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import DAY_S, WEEK_S, to_iso
from processing.simulation import THESIS_SITES, Simulation
from tests.support.orbits import SUNDAY_GPS_S
from tests.support.rtcm import epoch_messages, frame, position_message

pytestmark = pytest.mark.skipif(not rtklib.is_available(), reason="RTKLIB is not installed")

START_GPS_S = SUNDAY_GPS_S - 150
STATION = Simulation(systems="G").observations("ALGO", START_GPS_S, START_GPS_S + 300)
MESSAGES = [message for _, message in epoch_messages(STATION)]
LOG = position_message(THESIS_SITES[3].xyz_m) + b"".join(MESSAGES)


@pytest.mark.parametrize(
    ("name", "label", "epochs", "day", "systems", "place_deg", "has_orbits"),
    [
        ("oemv_200911218.gps", "NovAtel", 46, "2009-12-18", "GR", (35.9, 138.4), True),
        ("20230819-061342qlnav.nov", "NovAtel", 30, "2023-08-19", "GRECJ", (34.4, 132.4), True),
        ("F9T-L2-5min.ubx.gz", "u-blox UBX", 299, "2025-08-11", "GEC", (44.1, -121.3), False),
        ("log_0000.sbf", "Septentrio SBF", 12, "2025-04-01", "GREC", (50.8, 4.7), True),
        ("javad_20110115.jps", "Javad GREIS", 130, "2011-01-15", "GRJ", (35.7, 139.8), True),
        ("GMSD7_20121014.rtcm3", "RTCM 3", 257, "2012-10-13", "GRCJ", (30.6, 131.0), True),
        ("testglo.rtcm3", "RTCM 3", 186, "2009-12-18", "GR", (35.9, 138.4), True),
    ],
)
def test_real_logs(real_data, name, label, epochs, day, systems, place_deg, has_orbits):
    station, *rest = processing.read_all((real_data / "receivers" / name).read_bytes(), "nameless")
    assert (station.format, len(station.time_gps_s)) == (label, epochs)
    assert to_iso(station.time_gps_s[0]).startswith(day)
    assert set(systems) <= set(station.systems)
    assert station.site.geodetic[:2] == pytest.approx(place_deg, abs=0.1)
    assert bool(rest) == has_orbits
    if has_orbits:  # what was tracked must be above the horizon
        names, when = np.array(station.satellites()), station.time_gps_s[0]
        elevation_deg = Orbits(rest).look_angles(station.site.xyz_m, names, when)[1]
        assert np.isfinite(elevation_deg).sum() >= 8
        assert np.nanmin(elevation_deg) > -2


def test_a_log_s_own_orbits_give_it_slant_tec(real_data):
    series = processing.load_series(real_data / "receivers/testglo.rtcm3")
    assert {name[0] for name in series.satellite} == set("GR")


def test_rtcm_is_dated_by_the_hint_across_the_end_of_a_week():
    (station,) = processing.read_all(LOG, "algo1320.rt3", time_hint_gps_s=START_GPS_S + 2 * DAY_S)
    assert (station.site.code, station.warnings) == ("ALGO", ())
    assert station.site.xyz_m == pytest.approx(STATION.site.xyz_m, abs=0.001)
    assert station.time_gps_s.tolist() == STATION.time_gps_s.tolist()
    np.testing.assert_allclose(
        station.systems["G"].values["C2W"], STATION.systems["G"].values["C2W"], rtol=0, atol=0.02
    )


@pytest.mark.parametrize(
    "name", ["a_20240511.rtcm3", "2024-05-12_0000.log", "ALGO00CAN_S_20241322355_05M.rtcm3"]
)
def test_rtcm_is_dated_by_its_name_with_a_warning(name):
    station = processing.read(LOG, name)
    assert station.time_gps_s[0] == START_GPS_S
    assert station.warnings == (
        "RTCM 3 gives no week: the log was dated 2024-05-11 by the file's name",
    )


def test_undated_rtcm_is_taken_as_of_the_last_seven_days_with_a_warning():
    start_gps_s, (warning,) = first_epoch_gps_s(MESSAGES, "log", None, START_GPS_S + 6 * DAY_S)
    assert start_gps_s == START_GPS_S
    assert "last seven days" in warning
    station = processing.read(LOG, "log")
    assert station.site.code == "0001"
    assert (station.time_gps_s[0] - START_GPS_S) % WEEK_S == 0
    assert "last seven days" in station.warnings[0]


def test_ephemerides_overrule_a_wrong_hint(real_data):
    path = real_data / "receivers/testglo.rtcm3"
    station = processing.read(path, time_hint_gps_s=SUNDAY_GPS_S)  # 14 years late
    assert to_iso(station.time_gps_s[0]) == "2009-12-18T23:07:00"
    assert "by its ephemerides" in station.warnings[0]


@pytest.mark.parametrize(
    ("number", "week_field", "time_field", "first_week", "size_bits"),
    [
        (1019, "DF076", "DF093", 0, 488),
        (1042, "DF489", "DF505", 1356, 511),
        (1045, "DF289", "DF304", 1024, 496),
        (1046, "DF289", "DF304", 1024, 504),
    ],
)
def test_ephemeris_dates_agree_with_pyrtcm(number, week_field, time_field, first_week, size_bits):
    message = frame((number, 12), (random.Random(1).getrandbits(size_bits), size_bits - 12))
    theirs = RTCMReader.parse(message)
    time_s = (getattr(theirs, week_field) + first_week) * WEEK_S + getattr(theirs, time_field)
    assert rtcm.ephemeris_in_era_s(message) == time_s % rtcm.ERA_S


def test_a_damaged_and_cut_off_log_gives_its_good_epochs_and_says_so():
    data = bytearray(b"ICY 200 OK\r\n\r\n" + LOG[:-20])
    data[len(data) // 2] ^= 0xFF
    station = processing.read(bytes(data), "log", time_hint_gps_s=START_GPS_S)
    assert len(station.time_gps_s) == 8
    damaged, cut_off = station.warnings
    assert "damaged" in damaged
    assert "cut off" in cut_off


def test_a_cut_off_end_does_not_cost_the_start():
    station = processing.read(b"".join(map(binex_epoch, range(10)))[:-30], "log")
    assert station.time_gps_s.tolist() == STATION.time_gps_s[:9].tolist()
    assert "cut off" in station.warnings[0]


def binex_epoch(epoch):
    """A 0x7f-05 record with both GPS signals of each satellite."""
    records, minutes_ms = (
        STATION.systems["G"],
        divmod(round(STATION.time_gps_s[epoch] * 1000), 60_000),
    )
    rows = np.flatnonzero(records.epoch == epoch)
    body = struct.pack(">BIHB", 5, *minutes_ms, len(rows) - 1)
    for row in rows:
        first_mm, second_mm = (round(records.values[code][row] * 1000) for code in ("C1C", "C2W"))
        body += bytes([records.prn[row], 0x20, 1, 100]) + first_mm.to_bytes(5) + bytes(3)
        body += bytes([17, 100]) + (second_mm - first_mm).to_bytes(2, signed=True) + bytes(3)
    checked = bytes([0x7F, 0x80 | len(body) >> 7, len(body) & 0x7F]) + body
    return b"\xe2" + checked + binascii.crc_hqx(checked, 0).to_bytes(2)


def test_binex():
    station = processing.read(b"".join(map(binex_epoch, range(10))), "log")
    assert (station.format, station.time_gps_s.tolist()) == ("BINEX", STATION.time_gps_s.tolist())
    np.testing.assert_allclose(
        station.systems["G"].values["C2W"], STATION.systems["G"].values["C2W"], rtol=0, atol=0.002
    )


def test_a_log_without_measurements_says_so():
    with pytest.raises(InputError, match=r"^log: the RTCM 3 log holds no raw measurements"):
        processing.read(position_message(STATION.site.xyz_m) * 3, "log")


def test_without_rtklib_the_message_names_the_package(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    binex = b"".join(map(binex_epoch, range(10)))
    if rtklib.has_package():
        station = processing.read(binex, "log")
        assert station.time_gps_s.tolist() == STATION.time_gps_s.tolist()
        assert "pyrtklib5" in station.warnings[0]
    monkeypatch.setattr(rtklib, "has_package", lambda: False)
    with pytest.raises(InputError, match=r"^log: .*BINEX.*apt install rtklib"):
        processing.read(binex, "log")
    assert len(processing.read(LOG, "log").time_gps_s) == 10


def test_noise_and_false_openings_are_not_logs(monkeypatch):
    assert not any(receiver_logs.sniff(random.Random(seed).randbytes(2**16)) for seed in range(10))
    assert not any(receiver_logs.sniff(sync * 30_000) for sync in (b"$@", b"\xb5\x62", b"~~005"))
    checked = []
    monkeypatch.setattr(rtcm, "crc24", lambda data: checked.append(len(data)) or 1)
    assert not any(RTCM.frames(b"\xd3\x03" * 30_000))
    assert sum(checked) < 10 * 60_000


@pytest.mark.parametrize("name", ["log_0000.sbf", "testglo.rtcm3", "javad_20110115.jps"])
def test_mutated_logs_are_read_or_refused(real_data, name):
    sound, read = (real_data / "receivers" / name).read_bytes()[:60_000], 0
    for seed in range(6):
        chance = np.random.default_rng(seed)
        data = np.frombuffer(sound, dtype=np.uint8)[chance.integers(3000) :].copy()
        data[chance.integers(len(data), size=4**seed)] = chance.integers(256, size=4**seed)
        try:
            read += len(processing.read_all(data.tobytes(), "log"))
        except InputError:
            continue
    assert read >= 3


@pytest.mark.skipif(not shutil.which("convbin"), reason="RTKLIB is not installed")
def test_what_rtklib_passes_over_is_named(real_data):
    """pyrtklib5 finds these three satellites in the same log."""
    folder = real_data / "receivers"
    assert processing.read_all(folder / "log_0000.sbf")[0].warnings == (
        "in the log, but not decoded by RTKLIB: C38, C43, E34",
    )
    assert processing.read_all(folder / "20230819-061342qlnav.nov")[0].warnings == ()
    log = (folder / "oemv_200911218.gps").read_bytes()
    rinex = f"{'G    2 C1C L1C':60}SYS / # / OBS TYPES\nEND OF HEADER\nG03\n"
    (warning,) = passed_over(NOVATEL, log, rinex)
    assert "GLONASS band 1, GLONASS band 2, GPS band 2, G06, " in warning
