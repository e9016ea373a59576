import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.levels import Level
from processing.verdicts.advice import ADVICE
from processing.verdicts.evidence import Evidence
from processing.verdicts.judging import judge
from processing.verdicts.kinds import tracking, wall
from processing.verdicts.readings import Readings
from processing.verdicts.uses import USES

T0 = 1_400_000_400.0
DEG_KM = 111.195
CALM, ROUGH = (9, 0.1, 0.1, 0.1, 0.0), (9, 2.0, 2.0, 2.0, 0.9)


def rates(figures, windows=range(12), source="HERE", north_km=0):
    times = T0 + 300 * np.array(windows)
    return Readings.of("rates", source, 10 + north_km / DEG_KM, 180, times, figures)


def broken(count, windows, source="HERE"):
    times = T0 + 300 * np.array(windows)
    return Readings.of("tracking", source, 10, 180, times, (9, count, 3 * count, 0))


def baseline(mean_abs_mm, troposphere_mm=5, level=0, length_km=20):
    figures = (length_km, mean_abs_mm, 0.1, troposphere_mm, 1, level)
    return Readings.of("baseline", "A–B", 10, 180, [T0 + 2700], figures, end_gps_s=T0 + 3600)


def ask(use, *tables, north_km=0, after_s=3500, evidence=None, **options):
    known = Evidence(Readings.join(tables), **evidence or {})
    return judge(known, 10 + north_km / DEG_KM, -180, T0 + after_s, **options)[use].at(0)


def test_each_use_is_unknown_past_its_own_reach_and_says_why():
    levels = {use: ask(use, rates(CALM), north_km=400).level.label for use in USES}
    assert levels == {"rtk": "unknown", "ppp": "quiet", "dgps": "quiet", "single": "unknown"}
    far = ask("ppp", rates(CALM), north_km=1741)
    assert (far.reason, far.distance_km, far.error_m) == ("too_far", 1741, None)
    assert ask("single", rates(CALM)).reason == "no_evidence"
    assert ask("ppp", rates(CALM), after_s=-1).level == Level.UNKNOWN


def test_each_source_goes_stale_at_its_own_pace():
    assert ask("ppp", rates(CALM), after_s=4800).data_age_s == 1200
    assert ask("ppp", rates(CALM), after_s=4800, evidence={"fresh_s": {"HERE": 900}}).reason == (
        "stale"
    )


def test_a_calm_map_or_sound_tracking_vouches_for_nothing_but_a_rough_map_warns():
    assert ask("ppp", broken(0, range(12)), felt=Level.QUIET).level == Level.UNKNOWN
    warned = ask("ppp", felt=Level.MODERATE)
    assert (warned.level, warned.evidence[0].kind) == (Level.MODERATE, "rteci")
    assert ask("single", felt=Level.HIGH).level == Level.UNKNOWN


def test_the_range_widens_with_distance():
    near, far = (ask("ppp", rates(CALM), north_km=km).error_range_m for km in (0, 450))
    assert far[0] < near[0] < near[1] < far[1]


def test_calm_neighbours_do_not_dull_what_a_nearby_station_measured():
    ring = [rates(CALM, source=f"S{n}", north_km=n) for n in range(6)]
    assert ask("ppp", *ring, rates(ROUGH, north_km=25)).level == Level.HIGH
    assert ask("ppp", *ring, rates(ROUGH, north_km=400)).level == Level.QUIET


def test_ppp_stays_warned_for_as_long_as_its_advice_says():
    day = rates(ROUGH), rates(CALM, range(12, 60))
    advice = ask("ppp", *day, after_s=3700).advice[0]
    assert advice.code == "wait_to_converge"
    assert 60 <= advice.figures["minutes"] <= 90
    assert ask("ppp", *day, after_s=3600 + 3500).level == Level.MODERATE
    assert ask("ppp", *day, after_s=3700 + 60 * advice.figures["minutes"]).level == Level.QUIET


def test_lost_locks_warn_although_the_other_satellites_are_calm():
    storm = rates(CALM), broken(0, range(11)), broken(4, [11])
    for use in ("ppp", "rtk"):
        assert ask(use, *storm).level == Level.MODERATE
        assert ask(use, *storm).evidence[0].kind == "tracking"
        assert ask(use, *storm, evidence={"restless": ["HERE"]}).level == Level.QUIET


def test_only_a_station_that_breaks_through_its_calm_hours_is_restless():
    day = range(288)

    def restless(*tables):
        return tracking.is_restless(Readings.join(tables))

    assert restless(rates(CALM, day), broken(4, day)) is True
    assert restless(rates(CALM, day), broken(4, day[:72]), broken(0, day[72:])) is False
    assert restless(rates(ROUGH, day), broken(4, day)) is None
    assert restless(rates(CALM, day[:48]), broken(4, day[:48])) is None
    assert restless() is None


def test_rtk_scales_to_the_base_and_the_advised_distance_is_quiet():
    said = ask("rtk", baseline(40))
    assert (said.level, said.base_km, said.cause) == (Level.HIGH, 20, "ionosphere")
    advised_km = said.advice[0].figures["base_km"]
    assert ask("rtk", baseline(40), base_km=advised_km).level == Level.QUIET
    assert ask("rtk", baseline(40), base_km=advised_km + 1).level == Level.MODERATE


def test_a_baseline_outweighs_estimates_only_while_it_has_a_level():
    said = ask("rtk", baseline(5), rates(ROUGH))
    assert said.level == Level.QUIET
    assert [each.kind for each in said.evidence if each.outweighed] == ["rates"]
    assert ask("rtk", baseline(5, level=-1), rates(ROUGH)).level == Level.HIGH
    assert ask("rtk", baseline(5, level=-1)).level == Level.UNKNOWN
    assert ask("rtk", baseline(4, length_km=1), rates(ROUGH), base_km=20).level == Level.HIGH
    assert ask("rtk", baseline(5, level=1)).level == Level.MODERATE


def test_the_troposphere_is_named_when_it_is_the_cause():
    said = ask("rtk", baseline(5, troposphere_mm=35))
    assert (said.level, said.cause) == (Level.MODERATE, "troposphere")
    assert said.advice[0].code == "troposphere"
    assert ask("rtk", baseline(60, troposphere_mm=35)).cause == "ionosphere"


def test_dgps_follows_distance_age_and_walls():
    assert ask("dgps", rates(ROUGH), base_km=20).level == Level.QUIET
    old = ask("dgps", rates(ROUGH), base_km=20, correction_age_s=500)
    assert (old.level, old.advice[0].code) == (Level.MODERATE, "fresher_corrections")
    front = wall.readings("wall", 11, 180, T0 + 3000, 400)
    assert ask("dgps", rates(CALM), front, base_km=20).level == Level.HIGH
    assert ask("dgps", rates(CALM), front, base_km=20, after_s=5500).level == Level.QUIET


@pytest.mark.parametrize(
    "options", [{"base_km": -1}, {"base_km": np.inf}, {"correction_age_s": 1e4}, {"uses": ["x"]}]
)
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError):
        ask("rtk", rates(CALM), **options)


def test_readings_survive_storage_and_damage_is_named():
    rows = Readings.join([rates((9, 0.123, None)), wall.readings("Ås", 1.1, 2.2, T0, 400.7)])
    for table in (rows, Readings.join([])):
        again = Readings.from_bytes(table.to_bytes())
        np.testing.assert_equal(again.columns(), table.columns())
    with pytest.raises(InputError, match="damaged"):
        Readings.from_bytes(rows.to_bytes()[:-30])


@given(
    st.lists(st.tuples(st.integers(-700, 700), st.integers(0, 30), st.floats(0, 1)), max_size=8),
    st.integers(0, 9000),
    st.sampled_from(list(Level)),
)
def test_a_verdict_needs_no_later_window_no_order_and_no_other_place(seen, after_s, felt):
    tables = [
        rates((9, 2 * x, 2 * x, x, x), [window], f"S{km // 300}", km // 300 * 300)
        for km, window, x in {
            (km // 300, window): (km, window, x) for km, window, x in seen
        }.values()
    ]
    past = [table for table in tables[::-1] if table.time_gps_s[0] <= T0 + after_s]
    together = judge(Evidence(Readings.join(tables)), [12, 10], -180, T0 + after_s, felt=felt)
    for use, verdicts in together.items():
        many, alone = verdicts.at(1), ask(use, *past, after_s=after_s, felt=felt)
        assert (many.level, many.error_m, many.advice) == (alone.level, alone.error_m, alone.advice)
        assert bool(alone.advice) == (alone.level > Level.QUIET)
        assert {advice.code for advice in alone.advice} <= set(ADVICE)
