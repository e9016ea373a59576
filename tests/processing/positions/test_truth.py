"""Good and bad quarter-hours, against tables that were made without this code."""

import numpy as np
import pytest

from processing.errors import InputError
from processing.formats.reading import read
from processing.geometry.frames import geodetic_to_ecef
from processing.geometry.orbits import load_orbits
from processing.levels import Level
from processing.positions import rtklib
from processing.positions.labels import log_truth, station_truth
from processing.positions.scores import Score, score
from processing.positions.tracks import Quality, Track
from processing.positions.truth import Truth, parse_truth_table, write_truth_table

needs_rtklib = pytest.mark.skipif(not rtklib.is_installed(), reason="RTKLIB is not installed")
START_GPS_S = 1_300_000_500


@needs_rtklib
@pytest.mark.parametrize(
    ("day", "files", "orbits", "table", "use"),
    [
        ("storm-2003-10", ["amc23030.03o.gz"], "brdc3030*", "AMC2", "single"),
        ("kourou-2016-01-05", ["koug0050.16o.gz"], "*.sp3.gz", "KOUG", "ppp"),
        ("hawaii-2012-10-28", ["ahup3020.12o.gz", "ainp3020.12o.gz"], "*n", "AHUP-AINP", "rtk"),
    ],
)
def test_rtklib_gives_the_expected_quarters(real_data, day, files, orbits, table, use):
    rover, *base = (read(real_data / day / name, tec_interval_s=30) for name in files)
    found = station_truth(rover, load_orbits((real_data / day).glob(orbits)), *base, uses=[use])
    path = real_data / f"expected/position-{table}.csv"
    expected = parse_truth_table(path.read_text(), str(path))
    expected = expected.select(expected.use == use)
    assert (found.time_gps_s == expected.time_gps_s).all()
    assert (found.station[0], found.base[0]) == (expected.station[0], expected.base[0])
    assert found.bad.any()
    assert (found.label == expected.label).mean() >= 0.95
    assert np.nanmedian(found.error_m / expected.error_m) == pytest.approx(1, abs=0.05)
    again = parse_truth_table(write_truth_table(found), "any.csv")
    assert (again.label == found.label).all()
    assert again.error_m == pytest.approx(found.error_m, abs=1e-4, nan_ok=True)


def track_of(east_m, quality):
    """An epoch a minute, on the equator at longitude 0."""
    x_m, _, _ = geodetic_to_ecef(0, 0)
    count = len(east_m)
    return Track(
        time_gps_s=START_GPS_S + 60.0 * np.arange(count),
        x_m=np.full(count, x_m),
        y_m=np.asarray(east_m, float),
        z_m=np.zeros(count),
        quality=np.broadcast_to(quality, count),
        satellites=np.full(count, 9),
    )


def test_a_still_receivers_errors_count_from_its_median():
    track = track_of(np.repeat([0, 0, 12, 0, 0], [15, 15, 15, 15, 5]), Quality.SINGLE)
    truth = log_truth(track)
    assert truth.label.tolist() == ["good", "good", "bad", "good", "data_gap"]
    assert truth.error_m == pytest.approx([0, 0, 12, 0, 0])


def test_a_moving_receiver_has_no_error_but_its_fixes_still_tell():
    east_m = 100.0 * np.arange(45)
    assert set(log_truth(track_of(east_m, Quality.SINGLE)).label) == {"moving"}
    truth = log_truth(track_of(east_m, np.repeat([1, 2, 1], 15)))
    assert truth.label.tolist() == ["good", "bad", "good"]
    assert np.isnan(truth.error_m).all()
    assert (np.diff(truth.lon_deg) > 0.01).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,lat_deg,lon_deg\n", "no column of labels"),
        ("time,lat_deg,lon_deg,ppp\n2020-01-01T00:07,1,2,bad", "not the start of a quarter-hour"),
        ("time,lat_deg,lon_deg,ppp\n2020-01-01T00:15,100,2,bad", "not in degrees"),
        ("time,lat_deg,lon_deg,ppp\nnoon,1,2,bad", "cannot be read"),
    ],
)
def test_a_bad_table_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_truth_table(text, "table.csv")


def test_a_quarter_has_its_worst_known_level_and_silence_earns_nothing():
    rows = [
        ("bad", 2.0, [-1, 0, 0]),
        ("bad", 9.0, [0, 2, -1]),
        ("bad", 2.0, [-1, -1, -1]),
        ("good", 0.1, [0, 1, 0]),
        ("good", 0.4, [0, 0, 0]),
        ("good", 0.6, [2, 2, 2]),  # too poor for a warning to be false
        ("settling", 2.0, [0, 0, 0]),
    ]
    label, error_m, level = zip(*rows, strict=True)
    truth = Truth.from_columns(np.arange(7) * 900, use="ppp", label=label, error_m=error_m)
    level = np.array(level, np.int8)
    low_m, high_m = (np.where(level == Level.UNKNOWN, np.nan, end_m) for end_m in (0.2, 3.0))
    found = score(truth, level, low_m, high_m)
    assert found == Score(3, 1, 1, 2, 1, 0, 4, 2)
    assert (found + found).shares() == {
        "bad_told_quiet": 0.5,
        "good_warned": 0.5,
        "unknown": 0.2,
        "range_holds": 0.5,
    }
