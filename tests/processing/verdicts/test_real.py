"""Against the position errors that RTKLIB had at real stations."""

import numpy as np
import pytest

from processing.combine import cut
from processing.formats.reading import read
from processing.geometry.orbits import load_orbits
from processing.geometry.timescale import from_datetime64
from processing.levels import Level
from processing.positions.scores import Score, score, window_starts_gps_s
from processing.positions.truth import parse_truth_table
from processing.verdicts.evidence import Evidence
from processing.verdicts.judging import judge
from processing.verdicts.measuring import measure_station
from processing.verdicts.survey import BaselinePart, StationPart, Survey


def evidence_of(real_data, observations, orbits):
    return Evidence(
        measure_station(read(real_data / observations), load_orbits(real_data / orbits))
    )


def scored(real_data, evidence, name, use):
    path = real_data / f"expected/position-{name}.csv"
    truth = parse_truth_table(path.read_text(), path.name)
    truth = truth.select(truth.use == use)
    times_gps_s = window_starts_gps_s(truth).ravel()
    said = judge(evidence, truth.lat_deg[0], truth.lon_deg[0], times_gps_s)[use]
    return score(truth, said.level, said.error_low_m, said.error_high_m)


def assert_trustworthy(total: Score):
    shares = total.shares()
    assert total.bad >= 15
    assert shares["bad_told_quiet"] <= 0.1
    assert shares["good_warned"] <= 0.25
    assert shares["unknown"] <= 0.1
    assert 0.8 <= shares["range_holds"] <= 0.95


def test_single_frequency_in_the_storm_of_2003(real_data):
    known = {
        code: evidence_of(
            real_data, f"storm-2003-10/{code.lower()}3030.03o.gz", "storm-2003-10/brdc3030.03n.gz"
        )
        for code in ("AMC2", "GARL")
    }
    assert_trustworthy(sum((scored(real_data, known[c], c, "single") for c in known), Score()))
    said = judge(known["AMC2"], 38.8, -104.5, from_datetime64("2003-10-30T23:00"))["single"].at(0)
    assert said.level == Level.HIGH
    assert said.error_range_m[0] <= 29 <= said.error_range_m[1]


def test_ppp_in_a_substorm(real_data):
    folder = "churchill-2015-05-01"
    known = evidence_of(real_data, f"{folder}/chur1210.15d.gz", f"{folder}/igs18425.sp3.gz")
    assert_trustworthy(scored(real_data, known, "CHUR", "ppp"))


def test_rtk_on_hawaii(real_data):
    folder = real_data / "hawaii-2012-10-28"
    pair = [read(folder / f"{code}3020.12o.gz") for code in ("ahup", "ainp")]
    orbits = load_orbits(folder / "ainp3020.12n")
    stations = [StationPart.of(obs, orbits) for obs in pair]
    survey = Survey(orbits, stations, [BaselinePart.of(*pair, orbits)])
    assert_trustworthy(scored(real_data, survey.evidence(), "AHUP-AINP", "rtk"))


@pytest.mark.parametrize(("name", "warned"), [("chur-flags-often", 1), ("brew-half-cycles", 0)])
def test_flags_in_a_storm_warn_and_unsettled_half_cycles_do_not(real_data, name, warned):
    orbits = "churchill-2015-05-01/igs18425.sp3.gz"
    rows = evidence_of(real_data, f"faults/{name}.15o.gz", orbits).rows("tracking")
    said = judge(Evidence(rows), rows.lat_deg, rows.lon_deg, rows.time_gps_s)["ppp"]
    assert np.mean(said.level > Level.QUIET) == warned


def test_a_dutch_evening_is_warned_for_rtk_and_for_nothing_else(real_data):
    folder, evening_gps_s = (
        real_data / "netherlands-2021-01-01",
        from_datetime64("2021-01-01T20:00"),
    )
    pair = [read(folder / f"{code}0010.21d.gz") for code in ("delf", "zegv")]
    pair = [cut(obs, evening_gps_s - 7200, np.inf) for obs in pair]
    orbits = load_orbits(folder / "cbw10010.21n.gz")
    survey = Survey(orbits, [StationPart.of(pair[0], orbits)], [BaselinePart.of(*pair, orbits)])
    said = judge(survey.evidence(), 52.05, 4.6, evening_gps_s + 450 + 900 * np.arange(16))
    assert said["rtk"].level.min() > Level.QUIET
    assert {*said["ppp"].level, *said["dgps"].level, *said["single"].level} == {Level.QUIET}
