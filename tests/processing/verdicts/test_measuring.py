from dataclasses import replace

import numpy as np
import pytest

from processing.combine import cut
from processing.constants import L1_DELAY_M_PER_TECU
from processing.simulation import (
    DEMO_SITES,
    Background,
    Receiver,
    Simulation,
    Slip,
    TroposphericCell,
    dense_sites,
    storm,
)
from processing.tec.series import LOOKAHEAD_S, LOOKBACK_S, slant_series
from processing.verdicts.evidence import Evidence
from processing.verdicts.judging import judge
from processing.verdicts.kinds import KINDS
from processing.verdicts.klobuchar import klobuchar_m, terms_at
from processing.verdicts.measuring import measure_station
from processing.verdicts.ranges import range_errors_m
from processing.verdicts.survey import BaselinePart, StationPart, Survey

T0 = 1_394_042_400.0  # 2024-03-09 18:00, noon in North America
SPAN = T0, T0 + 3600
CALM = Simulation(receiver=Receiver(slips_per_hour=0))
PLACE = 41.772, -91.575  # NLIB


def rows_of(kind, readings):
    rows = readings.select(readings.kind == kind)
    return rows, KINDS[kind].named(rows)


def test_the_broadcast_model_has_its_specified_night_and_peak():
    terms = (2e-8, 0, 0, 0, 72_000, 0, 0, 0)
    slant_m = 299_792_458 * (1 + 16 * 0.03**3)
    assert klobuchar_m(terms, 0, 0, 0, 90, 0.0) == pytest.approx(5e-9 * slant_m)
    assert klobuchar_m(terms, 0, 90, 0, 90, 8 * 3600.0) == pytest.approx(25e-9 * slant_m)


def test_each_day_has_its_own_coefficients_whatever_the_files_order():
    days = [
        replace(CALM.navigation(t, t + 3600), klobuchar=((np.nan, alpha, *[1.0] * 7),))
        for t, alpha in ((T0 + 86_400, 2.0), (T0, 1.0))
    ]
    assert terms_at(days, T0 + np.array([-1e6, 0, 86_400]))[:, 0].tolist() == [1, 1, 2]


def test_the_measured_delay_is_the_true_one_but_for_one_bias_per_constellation():
    sky = replace(CALM, effects=[Background(40, 80)], receiver=Receiver(code_noise_m=0.01))
    readings = measure_station(sky.observations("NLIB", *SPAN), sky.orbits(*SPAN))
    rows, named = rows_of("delay", readings)
    truth = sky.truth("NLIB", *SPAN)
    truth = truth.select(truth.elevation_deg >= 10)
    true_m = [
        truth.stec_tecu[(truth.satellite == name) & (truth.time_gps_s // 300 * 300 == start)].mean()
        for name, start in zip(rows.satellite, rows.time_gps_s, strict=True)
    ]
    off_m = named["delay_m"] - np.array(true_m) * L1_DELAY_M_PER_TECU
    system = rows.satellite.astype("U1")
    assert set(system) == set("GEC")
    assert max(np.ptp(off_m[system == letter]) for letter in "GEC") < 0.3

    evidence = Evidence(readings)
    assert judge(evidence, *PLACE, T0 + 900)["single"].level > 0
    assert judge(evidence, *PLACE, T0 + 900, systems="R")["single"].level > 0
    assert max(range_errors_m(evidence, *PLACE, T0 + 900).values()) > 5
    assert range_errors_m(evidence, 0, 0, T0 + 900) == {}


def test_an_hour_with_its_margins_gives_what_the_whole_file_gives():
    sky = replace(storm(), systems="GE", receiver=Receiver(slips_per_hour=3))
    span = T0 - 3600, T0 + 7200
    whole, orbits = sky.observations("CHUR", *span), sky.orbits(*span)
    part = cut(whole, T0 - LOOKBACK_S, T0 + 3600 + LOOKAHEAD_S)
    first, second = (measure_station(obs, orbits).between(*SPAN) for obs in (whole, part))
    assert set(first.kind) == {"delay", "rates", "tracking", "lost_lock"}
    assert first.to_bytes() == second.to_bytes()


def test_satellites_that_vanish_are_evidence_and_a_station_that_stops_is_not():
    sky = replace(CALM, systems="G")
    obs, orbits = sky.observations("NLIB", *SPAN), sky.orbits(*SPAN)
    truth = sky.truth("NLIB", T0 + 1800, T0 + 1830)
    highest = truth.select(np.argsort(-truth.elevation_deg)[:4])
    gps = obs.systems["G"]
    during = (gps.epoch >= 60) & (gps.epoch < 80)

    lossy = replace(obs, systems={"G": gps.select(~(during & np.isin(gps.prn, highest.prn)))})
    for data in (lossy, slant_series(lossy, orbits)):
        readings = measure_station(data, orbits)
        rows, named = rows_of("lost_lock", readings)
        assert set(rows.satellite) == set(highest.satellite)
        assert named["lost_samples"].tolist() == [10] * 8
        assert sorted(rows.ipp_lat_deg[:4]) == pytest.approx(sorted(highest.ipp_lat_deg), abs=0.3)
        said = judge(Evidence(readings), *PLACE, T0 + np.array([1700, 1900]))
        assert said["ppp"].level.tolist() == said["rtk"].level.tolist() == [0, 1]

    stopped = replace(obs, systems={"G": gps.select(~during)})
    assert "lost_lock" not in measure_station(stopped, orbits).kind


def test_a_burst_of_slips_is_mapped_and_a_lone_slip_is_not():
    truth = replace(CALM, systems="G").truth("NLIB", T0, T0 + 30)
    first, second = truth.satellite[np.argsort(-truth.elevation_deg)[:2]].tolist()
    slips = [Slip("NLIB", first, T0 + after_s, (9, 2), True) for after_s in (930, 1020, 1110)]
    sky = replace(CALM, systems="G", slips=[*slips, Slip("NLIB", second, T0 + 2000, (9, 2))])
    readings = measure_station(sky.observations("NLIB", *SPAN), sky.orbits(*SPAN))
    rows, named = rows_of("lost_lock", readings)
    assert (rows.satellite.tolist(), named["slips"].tolist()) == ([first], [3])
    assert rows_of("tracking", readings)[1]["slips"][[3, 6]].tolist() == [3, 1]


def test_a_monitor_gives_every_use_but_single_frequency():
    series = slant_series(CALM.observations("NLIB", *SPAN), CALM.orbits(*SPAN))
    said = judge(Evidence(measure_station(series)), *PLACE, T0 + 3000)
    assert [int(each.level[0]) for each in said.values()] == [0, 0, 0, -1]
    assert not len(measure_station(series.select(slice(0))))


def test_the_demo_has_a_place_with_all_four_verdicts_and_a_baseline():
    sky = storm(DEMO_SITES)
    pair, orbits = [sky.observations(code, *SPAN) for code in ("DUBO", "DUB1")], sky.orbits(*SPAN)
    survey = Survey(orbits, [StationPart.of(pair[0], orbits)], [BaselinePart.of(*pair, orbits)])
    said = judge(survey.evidence(), 49.9, -97.1, T0 + 3000)
    assert min(each.level[0] for each in said.values()) >= 0
    assert "baseline" in {each.kind for each in said["rtk"].at(0).evidence}


def test_a_shower_over_one_end_of_a_baseline_is_blamed_on_the_troposphere():
    shower = TroposphericCell(50.5, 4.5, T0 + 5850, peak_m=0.12, radius_km=12)
    sky = Simulation(dense_sites(2, spacing_km=20), (Background(), shower), systems="G")
    span = T0, T0 + 3 * 3600
    pair, orbits = [sky.observations(site, *span) for site in sky.sites], sky.orbits(*span)
    evidence = Survey(orbits, [], [BaselinePart.of(*pair, orbits)]).evidence()
    said = judge(evidence, 50.5, 4.5, [T0 + 1000, T0 + 5850])["rtk"]
    assert [said.at(index).cause for index in (0, 1)] == [None, "troposphere"]
