"""RINEX observations: every dialect, and what damage costs."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing import InputError, read
from processing.formats import rinex_obs
from processing.site import station_code
from tests.support.rinex import (
    START_GPS_S,
    assert_same_observations,
    assert_true_values,
    epoch,
    epoch_numbers,
    event,
    header,
    record,
    rinex,
    value,
)

BOTH = pytest.mark.parametrize("version", [2.11, 3.04])


def body(version, *parts, **options):
    """Reads a file of epochs, given by number, and of text."""
    texts = (epoch(part, version) if isinstance(part, int) else part for part in parts)
    obs = read((header(version, **options) + "".join(texts)).encode())
    assert_true_values(obs)
    return obs


@pytest.mark.parametrize("version", [2.0, 2.11, 2.2, 3.0, 3.05, 4.0, 4.02, 4.99, 5.0])
def test_no_version_number_is_refused(version):
    obs = body(version, 0, 1)
    assert (obs.format, obs.warnings) == (f"RINEX {version:.2f}", ())
    assert [np.isfinite(v).sum() for v in obs.systems["G"].values.values()] == [6] * 6
    assert obs.site.code == "TEST"
    assert obs.site.geodetic[:2] == pytest.approx((50, 5))


@BOTH
@pytest.mark.parametrize("flag", [2, 3, 4, 5])
def test_events_shift_no_time(version, flag):
    lookalike = epoch(9, version).splitlines()[0]
    comments = [record("SPLICE", "COMMENT"), record(lookalike, "COMMENT")]
    obs = body(version, 0, event(flag, comments, version), 1, event(flag, [], version), 2)
    assert epoch_numbers(obs) == [0, 1, 2]
    assert ["the receiver moves" in text for text in obs.warnings] == [True] * (flag == 2)


@BOTH
def test_slip_records_are_not_observations(version):
    obs = body(version, 0, epoch(5, version, flag=6), 1)
    assert (epoch_numbers(obs), obs.warnings) == ([0, 1], ())


def test_types_may_change_between_epochs():
    change = event(4, [record("G    2 L2W L1C", "SYS / # / OBS TYPES")])
    obs = read((header() + epoch(0) + change + epoch(1)).encode())
    values = obs.systems["G"].values
    assert values["L1C"][[0, 3]].tolist() == [value(0, 1, 0), value(1, 1, 1)]
    assert np.isnan(values["C1C"][3:]).all()


@BOTH
def test_files_joined_end_to_end_are_one_file(version):
    obs = body(version, 0, 1, header(version), 2)
    assert (epoch_numbers(obs), obs.warnings) == ([0, 1, 2], ())
    other = header(version).replace("TEST", "ELSE")
    assert "marker changes to ELSE" in body(version, 0, other, 1).warnings[0]


@BOTH
def test_there_is_no_limit_on_satellites(version):
    names = [f"{system}{prn:02d}" for system in "GR" for prn in range(1, 100)]
    assert body(version, epoch(0, version, names)).satellites() == names


@BOTH
@pytest.mark.parametrize("digit", "1457")
def test_loss_of_lock_is_kept_and_is_no_decimal(version, digit):
    obs = body(version, 0, epoch(1, version, lli=digit), epoch(2, version, flag=1))
    for flags in obs.systems["G"].lli.values():
        assert flags.tolist() == [0] * 3 + [int(digit)] * 3 + [1] * 3


@pytest.mark.parametrize(
    ("system", "time_system", "ahead_s"),
    [("M", "GPS", 0), ("M", "GAL", 0), ("M", "GLO", 18), ("M", "BDT", 14), ("R", "", 18)],
)
def test_times_become_gps_time(system, time_system, ahead_s):
    obs = read(rinex(system=system, time_system=time_system))
    assert obs.time_gps_s[0] == START_GPS_S + ahead_s


@pytest.mark.parametrize(("version", "name"), [(3.02, "L2X"), (3.04, "L1X")])
def test_beidou_b1i_has_one_name_in_every_version(version, name):
    types = record("C    1 L1X", "SYS / # / OBS TYPES")
    obs = read((header(version, types) + epoch(0, satellites=["C19"])).encode())
    assert list(obs.systems["C"].values) == [name]


def test_scale_factors_and_glonass_channels_are_applied():
    extra = record("G  100   1 L2W", "SYS / SCALE FACTOR")
    extra += record("  3 R01  1 R02 -4", "GLONASS SLOT / FRQ #")
    extra += record("    R27 -7", "GLONASS SLOT / FRQ #")
    obs = read(rinex(extra=extra))
    assert obs.glonass_channels == {1: 1, 2: -4, 27: -7}
    assert obs.systems["G"].values["L2W"][0] == value(0, 1, 1) / 100
    assert obs.systems["G"].values["L1C"][0] == value(0, 1, 0)


@pytest.mark.parametrize("position", ["", f"{0:14.4f}" * 3, "unknown"])
def test_a_zero_or_missing_position_is_none(position):
    assert read(rinex(position=position)).site.xyz_m is None


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_names_need_not_be_ascii(encoding):
    text = rinex().decode().replace("TEST  ", "Tromsø")
    assert read(text.encode(encoding)).site.code == "TROMSØ"


@pytest.mark.parametrize(
    ("marker", "file_name", "code"),
    [
        ("BAKE00CAN", "", "BAKE"),
        ("ALGO CACS-GSD 883160 Algonquin Park", "", "ALGO"),
        ("DELFT-16", "in/delf0010.21d.gz", "DELF"),
        ("DELFT-16", "wsra0010.21d.gz", "DELFT-16"),
        ("", "BELE00BRA_R_20240100000_01D_30S_MO.crx", "BELE"),
        ("Site  b", "site.obs", "SITE B"),
    ],
)
def test_station_codes(marker, file_name, code):
    assert station_code(marker, file_name) == code


@BOTH
def test_a_miscounted_type_list_is_told(version):
    obs = read(rinex(version).replace(b"    6 ", b"    5 ", 1))
    assert len(obs.systems["G"].values) == 6
    assert "announces 5 observation types" in obs.warnings[0]


@BOTH
@pytest.mark.parametrize("damage", [("01 10", "13 10"), ("01 10", "02 30"), (".000", "x000")])
def test_a_bad_epoch_line_costs_one_epoch_and_its_line_is_named(version, damage):
    obs = body(version, 0, epoch(1, version).replace(*damage, 1), 2)
    line = (header(version) + epoch(0, version)).count("\n") + 1
    assert epoch_numbers(obs) == [0, 2]
    assert obs.warnings == (f"skipped 1 epoch with an unreadable epoch line, at line {line}",)


@BOTH
@given(line=st.integers(0, 11), damage=st.sampled_from(["lost", "junk", "doubled", "shifted"]))
def test_a_damaged_line_gives_a_warning_and_no_wrong_value(version, line, damage):
    lines = "".join(epoch(k, version) for k in (1, 2, 3)).splitlines(keepends=True)
    text = lines[line]
    lines[line] = {"lost": "", "junk": "#?!\n" + text, "doubled": text * 2}.get(damage, text[1:])
    obs = body(version, 0, *lines, 4)
    assert obs.warnings
    assert len(obs.time_gps_s) >= 3


@BOTH
def test_repeated_and_unordered_epochs_are_told(version):
    obs = body(version, 0, 1, 1, 3, 2)
    assert (epoch_numbers(obs), len(obs.systems["G"].prn)) == ([0, 1, 2, 3], 12)
    assert ["repeated" in obs.warnings[0], "backwards" in obs.warnings[1]] == [True, True]


def test_an_epoch_with_a_garbled_year_is_left_out():
    obs = body(3.04, 0, epoch(1).replace("2024", "2074"), 2)
    assert epoch_numbers(obs) == [0, 2]
    assert "2074-01-10" in obs.warnings[-1]


@BOTH
def test_a_file_cut_anywhere_keeps_its_whole_epochs(version):
    last = record("  2024     1    10     0     5    0.0000000     GPS", "TIME OF LAST OBS")
    whole = rinex(version, range(2), extra=last)
    tail = epoch(2, version).encode()
    for size in range(len(tail) - 1):
        obs = read(whole + tail[:size])
        assert_true_values(obs)
        assert epoch_numbers(obs)[:2] == [0, 1]
        assert "cut off" in obs.warnings[0]
    with pytest.raises(InputError, match="header is cut off"):
        read(whole[:200])


@BOTH
@pytest.mark.parametrize("size", [7, 100, 333])
def test_the_result_does_not_depend_on_where_blocks_end(version, size, monkeypatch):
    comment = event(4, [record("", "COMMENT")], version)
    data = rinex(version) + (comment + epoch(6, version) + "junk\n" + epoch(7, version)).encode()
    whole = read(data)
    monkeypatch.setattr(rinex_obs, "_BLOCK_BYTES", size)
    assert_same_observations(read(data), whole)
    assert read(data).warnings == whole.warnings != ()


def test_every_real_dialect_gives_the_independent_counts(real_data):
    with (real_data / "expected" / "formats.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if "/obs/" in row["file"]]
    assert len(rows) > 50
    for row in rows:
        obs = read(real_data / row["file"])
        if "DAMAGED" in row["what_is_special"]:
            assert len(obs.time_gps_s), row["file"]
            assert obs.warnings, row["file"]
            continue
        columns = [v for r in obs.systems.values() for k, v in r.values.items() if k[0] == "L"]
        counts = len(obs.time_gps_s), sum(np.isfinite(column).sum() for column in columns)
        assert counts == (int(row["epochs"]), int(row["nonzero_phase_values"])), row["file"]
        assert not any("skipped" in warning for warning in obs.warnings), row["file"]


@pytest.mark.parametrize("pair", ["AJAC3550.21O", "KOSG0010.95O", "delf0010.21o"])
def test_real_compact_files_equal_their_plain_twins(real_data, pair):
    plain = real_data / "formats" / "obs" / pair
    compact = plain.with_name(pair[:-1] + ("D" if pair.endswith("O") else "d"))
    assert_same_observations(read(compact), read(plain))
