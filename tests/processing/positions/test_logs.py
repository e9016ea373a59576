"""Position logs, as RTKLIB itself writes them and as people save them."""

import gzip
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.geometry.frames import ecef_to_geodetic
from processing.geometry.timescale import to_iso
from processing.positions import rtklib
from processing.positions.labels import log_truth
from processing.positions.logs import MAX_LOG_BYTES, read_position_log
from processing.positions.tracks import Quality

LAYOUTS = {
    "degrees": [],
    "calendar": ["-t"],
    "utc": ["-t", "-u"],
    "sexagesimal": ["-t", "-g"],
    "commas": ["-t", "-s", ","],
    "baseline": ["-a"],
    "nmea": ["-n"],
}
GGA = "$GPGGA,{},5130.0000,N,00007.5000,W,{},09,1.0,10.0,M,45.0,M,,"
RMC = "$GPRMC,{},A,5130.0000,N,00007.5000,W,0.0,0.0,{},,,A"


@pytest.fixture(scope="module")
def written_by_rtklib(real_data):
    if not rtklib.is_installed():
        pytest.skip("RTKLIB is not installed")
    folder = real_data / "japan-2005-04-02"
    files = [folder / name for name in ("07590920.05o", "30400920.05o", "07590920.05n")]
    base = ["-r", "-3978242.4348", "3382841.1715", "3649902.7667"]

    def log(*options):
        command = [rtklib.PROGRAM, "-p", "2", *base, *options, *files]
        return subprocess.run(command, capture_output=True, check=True).stdout

    return log


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_track(written_by_rtklib, layout):
    plain = read_position_log(written_by_rtklib("-e"), "xyz.pos")
    track = read_position_log(written_by_rtklib(*LAYOUTS[layout]), "log")
    assert to_iso(plain.time_gps_s[0]) == "2005-04-02T00:00:00"
    assert plain.centre_m() == pytest.approx([-3976219.665, 3382372.544, 3652513.056], abs=0.02)
    assert track.time_gps_s == pytest.approx(plain.time_gps_s, abs=0.011)
    assert track.xyz_m == pytest.approx(plain.xyz_m, abs=0.003)
    assert (track.quality == plain.quality).all()
    assert track.likely_use() == "rtk"
    assert not track.warnings
    if layout != "nmea":
        assert log_truth(track).base_km == pytest.approx(3.335, abs=0.01)


def nmea(*lines):
    return "\r\n".join(lines).encode()


def test_nmea_is_dated_across_midnight_whichever_sentence_comes_first():
    log = nmea(
        GGA.format("235958", 1),
        GGA.format("235959", 4),
        GGA.format("000000", 0),  # no fix
        GGA.format("000001", 5),
        RMC.format("000001", "010121"),
        GGA.format("000002", 4) + "*00",  # a wrong checksum
        GGA.format("000003", 2),
    )
    track = read_position_log(gzip.compress(log), "log.nmea.gz")
    assert [to_iso(time)[8:] for time in track.time_gps_s] == [
        f"01T00:00:{second}" for second in (16, 17, 19, 21)
    ]
    assert track.quality.tolist() == [Quality.SINGLE, Quality.FIXED, Quality.FLOAT, Quality.DGPS]
    assert ecef_to_geodetic(track.centre_m()) == pytest.approx((51.5, -0.125, 55.0))
    assert track.warnings == ("1 damaged lines were passed over",)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"lat,lon\n1,2\n", "holds no position"),
        (nmea(GGA.format("120000", 1)), "log RMC or ZDA"),
        (b"%  GPST e-baseline(m)\n2000 1.0 1 2 3 1 8\n", "no `ref pos` line"),
        (b" " * (MAX_LOG_BYTES + 1), "limit of 64 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(content, cause):
    with pytest.raises(InputError, match=f"mine.log: .*{cause}"):
        read_position_log(content, "mine.log")


WORDS = ["%", "GPST", "ref", "pos", ":", "2021/01/01", "00:00:30", "nan", "1e400", "-0", "52", "5"]
WORDS += ["2138", "\n", ",", "e-baseline(m)", "(d'", GGA.format("99", 1), RMC.format("1", "320121")]


@given(st.lists(st.sampled_from(WORDS), max_size=40))
def test_any_text_gives_a_track_or_a_refusal(words):
    try:
        track = read_position_log(" ".join(words).encode(), "log")
    except InputError:
        return
    assert np.isfinite(track.xyz_m).all()
    assert (np.diff(track.time_gps_s) > 0).all()
