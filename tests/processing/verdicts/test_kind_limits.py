"""Both sides of the limits of each kind of evidence. The figures are the manual's."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from processing.geometry.magnetic import to_magnetic
from processing.levels import Level
from processing.simulation import Receiver, Simulation
from processing.structures.movers import Mover
from processing.tec.series import dual_frequency
from processing.verdicts.evidence import REACH_KM, Evidence
from processing.verdicts.judging import judge
from processing.verdicts.kind import StationInput
from processing.verdicts.kinds import KINDS, i95, mover, rotec, tracking, wall
from processing.verdicts.kinds.baseline import readings as baseline_readings
from processing.verdicts.ranges import range_errors_m
from processing.verdicts.readings import Readings

T0 = 1_400_000_400.0
END = T0 + 300
DEG_KM = 111.19493
UNKNOWN, QUIET, MODERATE, HIGH = Level
# Of the L1 less L2 residual, this share is the delay on L1.
L1_SHARE = 1 / ((77 / 60) ** 2 - 1)


def row(kind, *figures, lat_deg=0, times=T0, **more):
    return Readings.of(kind, "HERE", lat_deg, 0, times, figures, **more)


def baseline(mean_abs_mm=4, troposphere_mm=7, level=0, length_km=20):
    return row("baseline", length_km, mean_abs_mm, 0.1, troposphere_mm, 1, level)


def delays(up_m=0, east_m=0, north_m=0, system="G", ring=5, low_deg=20, lat_deg=0):
    """One satellite overhead and a ring, with the delays that move a position by this much."""
    azimuth_deg = np.array([0, *np.arange(ring) * 360 / ring])
    elevation_deg = np.array([90, *[low_deg] * ring])
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    across_m = (east_m * np.sin(azimuth) + north_m * np.cos(azimuth)) * np.cos(elevation)
    model_m = 3 + np.sin(elevation)
    delay_m = model_m + ord(system) + across_m + up_m * np.sin(elevation)  # with a code bias
    names = [f"{system}{number:02d}" for number in range(ring + 1)]
    figures = azimuth_deg, elevation_deg, delay_m, model_m
    return row("delay", *figures, times=[T0] * len(names), satellite=names, lat_deg=lat_deg)


def paths(*s4_and_sigma_phi):
    names = [f"G{number:02d}" for number in range(len(s4_and_sigma_phi))]
    figures = np.transpose(s4_and_sigma_phi)
    return row("scintillation", *figures, times=[T0] * len(names), satellite=names)


def waves(*sigmas_tecu_min):
    names = [f"G{number:02d}" for number in range(len(sigmas_tecu_min))]
    return rotec.readings("HERE", 0, 0, [T0] * len(names), 300, names, (0, 0), sigmas_tecu_min, 1)


def judged(use, *tables, km=0, age_s=0, **options):
    evidence = Evidence(Readings.join(tables))
    return judge(evidence, km / DEG_KM, 0, END + age_s, uses=[use], **options)[use]


def stress(use, *tables, **options):
    """With a calm source that can say quiet, but silences nothing."""
    calm = row("rates", 9, 0, 0, 0, 0, lat_deg=0)
    return judged(use, replace(calm, source=np.array(["CALM"])), *tables, **options).stress[0]


ROUGH = {
    "delay": delays(up_m=50),
    "rates": row("rates", 9, 20, 20, 20, 0.9),
    "tracking": row("tracking", 9, 9, 9, 0),
    "baseline": baseline(900),
    "shower": baseline(troposphere_mm=900),
    "i95": i95.readings("HERE", 0, 0, END - 3600, 50),
    "rotec": waves(9),
    "wall": wall.readings("HERE", 0, 0, T0, 400),
    "scintillation": paths((0.9, 0)),
}


@pytest.mark.parametrize(
    ("kind", "use", "reach_km", "lasts_s"),
    [
        ("delay", "single", 600, 4800),
        ("rates", "ppp", 500, 4800),
        ("rates", "dgps", 500, 4800),
        ("rates", "rtk", 300, 4800),
        ("tracking", "ppp", 500, 4800),
        ("tracking", "rtk", 300, 4800),
        ("baseline", "rtk", 150, 4800),
        ("baseline", "dgps", 150, 4800),
        ("shower", "rtk", 50, 4800),
        ("i95", "rtk", 300, 4800),
        ("rotec", "rtk", 300, 900),
        ("wall", "rtk", 500, 1800),
        ("wall", "dgps", 500, 1800),
        ("scintillation", "rtk", 300, 4800),
        ("scintillation", "ppp", 300, 4800),
    ],
)
def test_how_far_and_how_long_each_kind_warns(kind, use, reach_km, lasts_s):
    km, age_s = np.array(
        [(reach_km - 0.4, 0), (reach_km + 0.4, 0), (0, lasts_s), (0, lasts_s + 1)]
    ).T
    warned = judged(use, ROUGH[kind], km=km, age_s=age_s).level > QUIET
    assert warned.tolist() == [True, False, True, False]
    assert reach_km <= REACH_KM  # the portal gathers nothing from further away


def test_which_kinds_can_say_quiet():
    calm = {
        "delay": delays(),
        "rates": row("rates", 9, 0, 0, 0, 0),
        "tracking": row("tracking", 9, 0, 0, 0),
        "baseline": baseline(),
        "i95": i95.readings("HERE", 0, 0, END - 3600, 0),
        "rotec": waves(0),
        "wall": wall.readings("HERE", 0, 0, T0, 0),
        "scintillation": paths((0, 0)),
    }
    quiet = {
        f"{kind} {use}"
        for kind, rows in calm.items()
        for use, said in judge(Evidence(rows), 0, 0, END).items()
        if said.level[0] != UNKNOWN
    }
    assert quiet == {"delay single", "rates rtk", "rates ppp", "rates dgps", "baseline rtk"}


def test_a_baseline_gives_its_gradient_less_its_multipath():
    delay_m = 0.0075 * L1_SHARE
    said = judged("rtk", baseline(8.5), base_km=60)
    assert said.stress[0] == pytest.approx(3 * delay_m)
    assert said.at(0).evidence[0].figures["gradient_mm_km"] == float(f"{50 * delay_m:.3g}")
    assert judged("rtk", baseline(3.9)).stress[0] == 0
    assert judged("rtk", baseline(4, 25), base_km=40).stress[0] == pytest.approx(2 * 0.8 * 0.024)
    assert stress("dgps", baseline(8.5)) == pytest.approx(1.4 * delay_m * 100 / 20)
    assert stress("dgps", baseline(8.5, length_km=1)) == pytest.approx(1.4 * delay_m * 100 / 5)


@pytest.mark.parametrize("level", [QUIET, MODERATE, HIGH])
def test_at_its_own_length_a_baseline_gives_at_least_its_own_level(level):
    said = judged("rtk", baseline(level=level, length_km=20.4), base_km=np.array([20, 19]))
    assert said.level.tolist() == [level, max(level - 1, QUIET)]


def test_a_baseline_speaks_until_the_end_of_its_quarter_hour():
    figures = dict.fromkeys(("mean_abs_mm", "peak_l1_cycles", "troposphere_mm"), 1)
    quarters = SimpleNamespace(time_gps_s=np.array([T0]), fixed=3, possible=4, **figures)
    rows = baseline_readings("A–B", 0, 0, 20, quarters, QUIET)
    assert (rows.end_gps_s[0], KINDS["baseline"].named(rows)["fixed_share"][0]) == (T0 + 900, 0.75)


def test_a_baseline_under_5_km_silences_no_station():
    for length_km, level in ((4.99, HIGH), (5, QUIET)):
        assert judged("rtk", baseline(length_km=length_km), ROUGH["rates"]).level[0] == level


@pytest.mark.parametrize(("mag_lat_deg", "sweep_km_s"), [(54, 0.32), (60, 0.46), (-66, 0.6)])
def test_rates_are_gradients_at_the_speed_of_the_plasma(mag_lat_deg, sweep_km_s):
    lats = np.sign(mag_lat_deg) * np.arange(45.0, 80)
    magnetic = np.abs(to_magnetic(lats, 0 * lats, T0)[0])
    lat_deg = np.interp(abs(mag_lat_deg), magnetic, lats)
    rows, here = row("rates", 9, 7.5, 3, 4, 0, lat_deg=lat_deg), {"km": lat_deg * DEG_KM}
    gradient_m_km = 0.005 / sweep_km_s
    assert judged("rtk", rows, **here).stress[0] == pytest.approx(20 * gradient_m_km, rel=0.005)
    dgps = judged("dgps", rows, base_km=np.array([100, 0]), **here).stress
    assert dgps[1] == pytest.approx(2 * 0.0085 * 10)
    assert dgps[0] == pytest.approx(np.hypot(1.4 * gradient_m_km * 100, dgps[1]), rel=0.005)


def test_the_stress_of_i95_waves_and_walls():
    assert stress("rtk", i95.readings("HERE", 0, 0, END - 3600, 1.96)) == pytest.approx(0.016)
    strongest_m_km = 0.6 / 60 * 0.16237 / 0.32
    assert stress("rtk", waves(0.1, 0.6, 0.2)) == pytest.approx(20 * strongest_m_km / 2, rel=1e-4)
    assert stress("dgps", wall.readings("HERE", 0, 0, T0, -30)) == pytest.approx(3)


@pytest.mark.parametrize(
    ("measured", "warns"),
    [
        ([(0.8, 0)], True),
        ([(0.79, 0.69)], False),
        ([(np.nan, 0.7)], True),
        ([(0.5, 0), (0, 0.4)], True),
        ([(0.49, 0), (0, 0.4)], False),
        ([(0.5, 0), (0, 0.39)], False),
    ],
)
def test_one_severe_path_or_two_moderate_ones_warn(measured, warns):
    for use in ("rtk", "ppp"):
        said = judged(use, paths(*measured, (0.1, 0.1))).at(0)
        assert said.level == (MODERATE if warns else UNKNOWN)
        assert not warns or said.evidence[0].figures["scintillating"] == len(measured)


def test_scintillation_warns_a_fifth_above_the_threshold():
    for use, moderate in (("rtk", 0.017), ("ppp", 0.17)):
        assert judged(use, paths((0.9, 0.9), (0.9, 0.9))).stress == pytest.approx(1.2 * moderate)


@pytest.mark.parametrize(
    ("satellites", "broken", "warns"), [(9, 3, True), (10, 3, False), (2, 1, False), (2, 2, True)]
)
def test_a_third_of_the_satellites_broken_warns_at_once_but_never_one_alone(
    satellites, broken, warns
):
    calm = row("tracking", 9, 0, 0, 0, times=T0 - 300 * np.arange(1, 12))
    for use in ("rtk", "ppp"):
        said = judged(use, calm, row("tracking", satellites, broken, broken, 0))
        assert (said.level[0] > QUIET) == warns
    assert stress("rtk", row("tracking", 2, 1, 1, 0)) == pytest.approx(0.017 / 4 / 0.33)


@pytest.mark.parametrize(
    ("calm_windows", "stepped_share", "breaking", "restless"),
    [
        (72, 0.08, 36, True),
        (72, 0.08, 35, False),
        (71, 0.08, 71, None),
        (72, 0.09, 72, None),
    ],
)
def test_restless_takes_half_of_six_calm_hours(calm_windows, stepped_share, breaking, restless):
    times = T0 + 300 * np.arange(calm_windows)
    broken = 4 * (np.arange(calm_windows) >= calm_windows - breaking)
    sky = row("rates", 9, 0, 0, 0, stepped_share, times=times)
    own = row("tracking", 9, broken, broken, 0, times=times)
    assert tracking.is_restless(Readings.join([sky, own, own])) is restless


def test_only_slips_and_losses_are_ignored_at_a_restless_station():
    assert {name for name, kind in KINDS.items() if kind.needs_sound_tracking} == {
        "tracking",
        "lost_lock",
    }


@pytest.mark.parametrize(
    ("shape", "warned"), [("bubble", "rtk ppp"), ("wall", "rtk dgps"), ("wave", "")]
)
def test_a_moving_thing_warns_where_it_is_expected_in_each_half_hour(shape, warned):
    thing = Mover(shape, 0, 0, END, 0, 500, 50, 100, 99)  # northwards, 900 km in a half hour
    evidence = Evidence(mover.readings("net", [thing]))

    def levels(ahead_km, age_s, aside_km=0):
        said = judge(evidence, *thing.point(ahead_km, aside_km), END + np.array(age_s))
        return {use: each.level.tolist() for use, each in said.items() if each.level.max() > QUIET}

    assert levels(450, [0, 1800, 1801]) == {use: [1, 1, -1] for use in warned.split()}
    assert levels(3150, [5399, 5400, 7200, 7201]) == {u: [-1, 1, 1, -1] for u in warned.split()}
    # Along the ground, which is shorter than the way along the shell.
    for km, is_inside in ((249.6, True), (250.4, False)):
        assert bool(levels(450 - km * 6721 / 6371, [0])) == bool(warned and is_inside)
    for aside_km in (-1, 1) if warned else ():
        half_km = 0.6 * {"bubble": 600, "wall": 500}[shape]
        assert levels(450, [0], aside_km * (half_km + 250))
        assert not levels(450, [0], aside_km * (half_km + 280))


def test_moving_things_are_stored_whole():
    things = [
        Mover("wall", 1, 2, END, 3, 0.5, 5, 6, 7),
        Mover("wave", 8, 9, END, 1, 0.5, 3, 4, 5, False),
    ]
    rows = Evidence(mover.readings("net", things)).rows("mover")
    assert rows.time_gps_s.tolist() == [END - 60] * 2
    assert mover.movers_of(mover.claim(rows, "G")[0]) == things


def single(*tables, **options):
    said = judged("single", *tables, **options).at(0)
    return said.evidence[0].figures if said.evidence else None


def test_the_error_of_one_frequency_is_that_of_a_position_solved_from_the_delays():
    solved = {"error_m": 13, "horizontal_m": 5, "vertical_m": 12, "satellites": 6}
    assert single(delays(-12, 3, 4)) == solved
    assert single(delays(-12, 3, 4), delays(-12, 3, 4, "E"), systems="E") == solved


def test_satellites_are_weighted_as_receivers_weigh_them():
    random = np.random.default_rng(1)
    azimuth, elevation = random.uniform(0, 6.28, 8), random.uniform(0.18, 1.5, 8)
    left_m, model_m = random.normal(0, 5, 8), random.uniform(1, 12, 8)
    across = np.cos(elevation) * [np.sin(azimuth), np.cos(azimuth)]
    design = np.column_stack([*across, np.sin(elevation), np.ones(8)])
    sigma_m = np.sqrt(2.4**2 + (model_m / 2) ** 2 + (0.3 / np.sin(elevation)) ** 2)
    shift_m = np.linalg.lstsq(design / sigma_m[:, None], left_m / sigma_m)[0][:3]
    figures = *np.degrees([azimuth, elevation]), left_m + model_m, model_m
    rows = row("delay", *figures, times=[T0] * 8, satellite=[f"G0{n}" for n in range(8)])
    assert judged("single", rows).stress[0] == pytest.approx(np.linalg.norm(shift_m), rel=1e-5)


def test_a_position_needs_five_satellites_and_a_pdop_of_at_most_six():
    assert single(delays(ring=4))["satellites"] == 5
    assert single(delays(ring=3)) is None
    # The PDOP of one satellite overhead and five in a ring passes 6 at 54.2°.
    assert single(delays(low_deg=54))
    assert single(delays(low_deg=54.4)) is None


def test_gps_alone_counts_where_it_is_worse_and_any_system_where_the_users_own_is_missing():
    both = delays(up_m=20), delays(up_m=2, system="E")
    assert [single(*both, systems=each)["error_m"] for each in ("GE", "E", "R")] == [20, 2, 11]
    assert single(delays(), delays(up_m=20, system="E"), systems="GE")["error_m"] == 10


def test_range_errors_are_the_nearest_stations_and_need_three_of_a_constellation():
    near = delays(20.246, ring=2, low_deg=30), delays(system="E", ring=1)
    near += (delays(system="C", ring=3),)
    far = replace(delays(99, lat_deg=3), source=np.full(6, "FAR"))
    earlier = replace(delays(50), time_gps_s=np.full(6, T0 - 300), end_gps_s=np.full(6, T0))
    evidence = Evidence(Readings.join([*near, far, earlier]))
    others = dict.fromkeys(["C00", "C01", "C02", "C03", "G01", "G02"], 0)
    assert range_errors_m(evidence, 1, 0, END) == others | {"G00": 10.12}
    assert range_errors_m(evidence, 2, 0, END)["G00"] > 60
    assert range_errors_m(evidence, -6, 0, END) == {}


@cache
def calm_table():
    sky = Simulation(receiver=Receiver(slips_per_hour=0), systems="G")
    return dual_frequency(sky.observations("NLIB", T0, END), sky.orbits(T0, END))


def delays_measured(samples=3, elevation_deg=10, system="G", second_mhz=1227.6, sent="TGD"):
    """Of one satellite that broadcasts a group delay of 10 ns under one name."""
    table = calm_table()
    table = table.select(np.flatnonzero(table.satellite == table.satellite[0])[:samples])
    given = {"elevation_deg": elevation_deg, "satellite": f"{system}01"}
    given |= {"frequency2_hz": second_mhz * 1e6, "code1_m": 2e7, "code2_m": 2e7}
    table = replace(table, **{name: np.full(samples, value) for name, value in given.items()})
    orbits = SimpleNamespace(contents=[], group_delays_s=lambda _: {sent: 1e-8})
    rows = KINDS["delay"].measure(StationInput(calm_series(), None, table, orbits))
    return KINDS["delay"].named(rows)["delay_m"].tolist()


def test_a_delay_needs_three_samples_from_10_degrees_up():
    assert len(delays_measured()) == 1
    assert delays_measured(samples=2) == delays_measured(elevation_deg=9.9) == []


@pytest.mark.parametrize(
    ("system", "second_mhz", "sent"),
    [
        ("G", 1227.6, "TGD"),
        ("J", 1227.6, "TGD"),
        ("E", 1176.45, "BGD_E5a"),
        ("E", 1207.14, "BGD_E5b"),
    ],
)
def test_a_delay_needs_the_group_delay_of_its_own_two_signals(system, second_mhz, sent):
    signals = {"system": system, "second_mhz": second_mhz}
    assert delays_measured(**signals, sent=sent) == pytest.approx([-2.998], abs=0.001)
    assert delays_measured(**signals, sent="TGD1") == []


@pytest.mark.parametrize("slips", [1, 2])
def test_two_slips_in_a_window_are_a_burst(slips):
    series = calm_series()
    arc = 3 * series.arc + np.minimum((series.time_gps_s - T0) // 60, slips).astype(int)
    assert bool(len(KINDS["lost_lock"].measure(StationInput(replace(series, arc=arc))))) == (
        slips == 2
    )


@cache
def calm_series():
    series = calm_table().to_slant()
    return series.select(np.isin(series.satellite, series.satellite[series.elevation_deg > 20]))


def rates_of(satellites=4, samples=4, step_tecu=0.0):
    series = calm_series()
    kept = np.isin(series.satellite, np.unique(series.satellite)[:satellites])
    series = series.select(kept & (series.time_gps_s < T0 + 30 * samples))
    series = replace(series, tec_tecu=step_tecu * (series.time_gps_s > T0))
    return KINDS["rates"].named(KINDS["rates"].measure(StationInput(series)))


def test_rates_need_three_steps_on_four_satellites():
    assert rates_of()["satellites"].tolist() == [4]
    assert len(rates_of(satellites=3)["satellites"]) == len(rates_of(samples=3)["satellites"]) == 0


def test_a_step_of_over_5_cm_resets_an_ambiguity():
    tecu_per_m = L1_SHARE / 0.16237
    shares = [rates_of(step_tecu=m * tecu_per_m)["stepped_share"][0] for m in (0.0499, 0.0501)]
    assert shares == [0, 1]
