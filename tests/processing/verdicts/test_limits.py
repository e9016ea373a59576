"""Both sides of each limit by which evidence is joined. The figures are the manual's."""

from dataclasses import dataclass, field
from unittest.mock import patch

import numpy as np
import pytest

from processing.errors import InputError
from processing.levels import Level
from processing.verdicts.advice import advise
from processing.verdicts.evidence import Evidence
from processing.verdicts.filters import ppp_stress, rtk_gradient
from processing.verdicts.judging import judge
from processing.verdicts.kind import Claims, Kind
from processing.verdicts.kinds import KINDS
from processing.verdicts.memory import remembered
from processing.verdicts.readings import Readings
from processing.verdicts.uses import USES

NOW = 1_400_000_400.0
DEG_KM = 111.19493
UNKNOWN, QUIET, MODERATE, HIGH = Level
THRESHOLDS = {"rtk": (0.017, 0.038), "ppp": (0.17, 0.45), "dgps": (2, 4), "single": (7.5, 15)}


@dataclass
class Source:
    """Evidence that claims just this stress. Those of one kind share the first one's role."""

    stress: float = 0.0
    km: float = 0.0
    age_s: float = 0.0
    role: str = "measures"
    kind: str = "a"
    more: dict = field(default_factory=dict)
    base_km: float = np.nan


def verdict(use, *sources, **options):
    def claim(rows, systems):
        first = next(each for each in sources if each.kind == rows.kind[0])
        stress, base_km = np.array(
            [(sources[int(n)].stress, sources[int(n)].base_km) for n in rows.source]
        ).T
        figures = {"third": stress / 3, "absent": stress * np.nan}
        return [Claims(use, first.role, 3000, rows, figures, stress, base_km=base_km, **first.more)]

    tables = [
        Readings.of(each.kind, str(number), each.km / DEG_KM, 0, NOW - 300 - each.age_s, [])
        for number, each in enumerate(sources)
    ]
    with patch.dict(KINDS, {each.kind: Kind(each.kind, (), claim) for each in sources}):
        return judge(Evidence(Readings.join(tables)), 0, 0, NOW, uses=[use], **options)[use].at(0)


@pytest.mark.parametrize("use", THRESHOLDS)
def test_each_level_begins_at_its_stress(use):
    moderate, high = THRESHOLDS[use]
    assert USES[use].levels(np.array([moderate, high])).tolist() == [MODERATE, HIGH]
    for level, stress in ((MODERATE, moderate), (HIGH, high)):
        below, above = (verdict(use, Source(stress * share)) for share in (0.999, 1.001))
        assert (below.level, below.evidence[0].level) == (level - 1, level - 1)
        assert (above.level, above.cause) == (level, "ionosphere")
        assert verdict(use, Source(stress)).evidence[0].level == level


@pytest.mark.parametrize(
    ("use", "errors_m", "far_beyond"),
    [
        ("rtk", (0.015, 0.05, 0.25), {0.06: 0.4, 0.24: 0.8}),
        ("ppp", (0.16, 0.35, 1.0), {0.8: 1.8, 2: 1.8}),
        ("dgps", (0.7, 2.1, 4.0), {0.5: 0.85, 0.75: 1.03, 1: 1.2, 40: 40}),
        ("single", (1.3, 7.1, 14), {2: 2.1, 100: 95}),
    ],
)
def test_the_error_rises_with_the_stress(use, errors_m, far_beyond):
    for stress, error_m in [
        *zip((0, *THRESHOLDS[use]), errors_m, strict=True),
        *far_beyond.items(),
    ]:
        assert verdict(use, Source(stress)).error_m == pytest.approx(error_m, rel=0.02)
    error_m, low_m, high_m = USES[use].error_m(np.linspace(0, 1.7 * THRESHOLDS[use][1], 400), 0.0)
    assert (np.diff(error_m) > 0).all()
    assert error_m / low_m == pytest.approx(high_m / error_m)
    scatter = np.log(high_m / error_m) / 1.6
    assert 0.279 < scatter.min() < scatter.max() < 0.851


@pytest.mark.parametrize(
    ("use", "alike_km", "drift_km_s"),
    [("rtk", 300, 0.1), ("ppp", 500, 0.1), ("dgps", 500, 0.1), ("single", 1000, 0.2)],
)
def test_the_range_widens_with_distance_and_age_up_to_a_limit(use, alike_km, drift_km_s):
    def variance(low_m, high_m):
        return (np.log(high_m / low_m) / 2 / 1.6) ** 2

    here, away = variance(*USES[use].error_m(np.zeros(2), np.array([0, alike_km]))[1:])
    assert away - here == pytest.approx(0.25)
    for source, added in (
        (Source(km=0.6 * alike_km, age_s=0.8 * alike_km / drift_km_s), 0.25),
        (Source(km=2.9 * alike_km), 0.5),
    ):
        assert variance(*verdict(use, source).error_range_m) == pytest.approx(
            here + added, abs=0.01
        )


@pytest.mark.parametrize(
    ("role", "calm"),
    [("measures", QUIET), ("estimates", QUIET), ("hints", UNKNOWN), ("warns", UNKNOWN)],
)
def test_all_evidence_can_warn_but_only_some_can_say_quiet(role, calm):
    said = verdict("ppp", Source(role=role))
    assert (said.level, said.reason) == (calm, "no_evidence" if calm == UNKNOWN else None)
    assert verdict("ppp", Source(0.2, role=role)).level == MODERATE


@pytest.mark.parametrize(
    ("role", "km", "level"),
    [
        ("estimates", 84.6, QUIET),
        ("estimates", 85.4, HIGH),
        ("hints", 84.6, QUIET),
        ("hints", 85.4, HIGH),
        ("warns", 0, HIGH),
        ("measures", 0, HIGH),
    ],
)
def test_a_measurement_silences_an_estimate_unless_it_is_75_km_further(role, km, level):
    rough = Source(1, km=10, role=role, kind="b")
    assert verdict("ppp", Source(km=km), rough).level == level
    assert verdict("ppp", Source(km=km, role="estimates"), rough).level == HIGH


def test_a_moderate_map_counts_with_no_station_within_75_km_and_a_high_one_always():
    assert verdict("ppp", Source(km=74.6), felt=MODERATE).level == QUIET
    assert verdict("ppp", Source(km=75.4), felt=MODERATE).level == MODERATE
    assert verdict("ppp", Source(role="warns"), felt=MODERATE).level == MODERATE
    assert verdict("ppp", Source(), felt=HIGH).error_m == 1.0
    for felt in (UNKNOWN, QUIET):
        assert verdict("ppp", Source(km=99), felt=felt).error_m == 0.16
    for felt in (MODERATE, HIGH):
        said = verdict("single", Source(km=99), felt=felt)
        assert (said.error_m, len(said.evidence)) == (1.3, 1)


@pytest.mark.parametrize(
    ("use", "felt", "from_km"),
    [
        ("rtk", MODERATE, 11.33),
        ("rtk", HIGH, 4.25),
        ("dgps", MODERATE, 1000),
        ("dgps", HIGH, 333.3),
    ],
)
def test_a_rough_map_warns_from_a_distance_to_the_base(use, felt, from_km):
    assert verdict(use, felt=felt, base_km=0.999 * from_km).level == UNKNOWN
    said = verdict(use, felt=felt, base_km=1.001 * from_km)
    assert (said.level, said.distance_km) == (MODERATE, None)
    share = 1 if use == "rtk" else 2**-0.5
    assert [each.figures for each in said.advice if each.figures] == [
        {"base_km": int(from_km * share)}
    ]


@pytest.mark.parametrize(("km", "level"), [(29.6, HIGH), (30.4, QUIET)])
def test_what_was_measured_as_high_within_30_km_is_not_averaged_down(km, level):
    assert verdict("ppp", Source(), Source(0.45, km=km)).level == level
    assert verdict("ppp", Source(), Source(0.449, km=km)).level == QUIET


def test_sources_of_a_kind_are_averaged_by_nearness_and_the_worst_kind_decides():
    near, far = (10**2 + 10**2) ** -1.5, (20**2 + 10**2) ** -1.5
    said = verdict("dgps", Source(1.9, km=10), Source(3.9, km=-20), Source(2.1, kind="b"))
    mean = (1.9 * near + 3.9 * far) / (near + far)
    assert said.error_m == verdict("dgps", Source(mean)).error_m
    assert [each.source for each in said.evidence] == ["0", "2"]


def test_a_verdict_shows_its_evidence_with_the_weightiest_first():
    sources = (
        Source(0.01, 80.26, 100),
        Source(0.19, 5, 10, "warns", "b"),
        Source(0.1, 200, kind="c"),
    )
    said = verdict("ppp", *sources, felt=QUIET)
    assert [each.kind for each in said.evidence] == ["b", "c", "a", "rteci"]
    assert (said.evidence[2].distance_km, said.evidence[2].age_s) == (80.3, 100)
    assert said.evidence[2].figures == {"third": 0.00333}
    assert (said.distance_km, said.data_age_s) == (80.3, 100)  # of the nearest that can say quiet
    assert verdict("ppp", sources[1]).distance_km == 5
    assert verdict("ppp", *sources, felt=MODERATE).evidence[0].kind == "rteci"
    assert verdict("ppp", *sources).evidence[-1].kind == "a"
    assert verdict("ppp", sources[0]).cause is None


def test_evidence_speaks_from_its_start_until_it_is_80_minutes_old():
    ages_s = -301, -300, 4800, 4801
    said = [verdict("ppp", Source(age_s=age_s)) for age_s in ages_s]
    assert [each.level for each in said] == [UNKNOWN, QUIET, QUIET, UNKNOWN]
    assert (said[1].data_age_s, said[3].reason, said[3].distance_km) == (0, "stale", 0)
    far = verdict("ppp", Source(km=3000.44))
    assert (far.reason, far.distance_km) == ("too_far", 3000.4)


def test_an_event_has_a_span_of_its_own():
    span = {"after_s": 600.0, "lasts_s": 900.0}
    said = [verdict("ppp", Source(1, age_s=age_s, more=span)) for age_s in (599, 600, 900, 901)]
    assert [each.level for each in said] == [UNKNOWN, HIGH, HIGH, UNKNOWN]


def test_what_is_assumed_of_the_base_and_the_corrections():
    assumed = {use: verdict(use, Source()) for use in USES}
    assert [each.base_km for each in assumed.values()] == [20, None, 100, None]
    assert [each.correction_age_s for each in assumed.values()] == [None, None, 10, None]
    near, far = Source(km=10, base_km=39.64), Source(km=20, base_km=40.6)
    assert verdict("rtk", near, far).base_km == verdict("rtk", far, near).base_km == 39.6
    assert verdict("rtk", far).base_km == 40
    assert verdict("rtk", near, base_km=0).base_km == 0


def test_distance_and_age_add_to_the_stress_in_quadrature():
    source = Source(1, more={"per_km": 0.02, "per_s": 0.1})
    assert (
        verdict("dgps", source, correction_age_s=20).error_m == verdict("dgps", Source(3)).error_m
    )


@pytest.mark.parametrize(
    ("name", "taken", "refused"),
    [
        ("base_km", 0, -0.1),
        ("base_km", 2000, 2000.1),
        ("correction_age_s", 0, -0.1),
        ("correction_age_s", 600, 600.1),
    ],
)
def test_options_are_taken_up_to_their_limits(name, taken, refused):
    assert getattr(verdict("dgps", Source(), **{name: taken}), name) == taken
    with pytest.raises(InputError, match="must be 0 to"):
        verdict("dgps", Source(), **{name: refused})


def advice(use, terms=(0, 0, 0), base_km=20, age_s=10, **figures):
    found = advise(use, MODERATE, terms, base_km, age_s, "ionosphere", figures)
    return {each.code: each.figures for each in found}


@pytest.mark.parametrize(
    ("terms", "base_km"),
    [
        ((0, 0.0169, 0), 1),
        ((0, 0.0171, 0), None),
        ((0, 0.017 / 19.9, 0), 19),
        ((0, 0.017 / 20.1, 0), None),  # no shorter than it is
        ((0.008, 0.00099, 0), 15),
        ((0.018, 0.001, 0), None),
        ((0, 0, 0), None),
    ],
)
def test_a_shorter_baseline_is_advised_where_one_would_do(terms, base_km):
    shorter = {"shorten_baseline": {"base_km": base_km}} if base_km else {}
    assert advice("rtk", terms) == shorter | {"check_fix": {}}


def test_dgps_is_quiet_at_the_advised_distance_and_age():
    source = Source(more={"per_km": 0.02, "per_s": 0.1})
    said = verdict("dgps", source, correction_age_s=30)
    assert [each.figures for each in said.advice] == [{"base_km": 70}, {"age_s": 14}, {}]
    assert verdict("dgps", source, base_km=70, correction_age_s=14).level == QUIET
    assert verdict("dgps", source, base_km=71, correction_age_s=15).level == MODERATE


def test_the_advised_distance_follows_the_mean_of_the_sources():
    steep = {"more": {"per_km": np.array([0.004, 0.002])}}
    said = verdict("rtk", Source(km=40, **steep), Source(km=-40, **steep))
    assert said.advice[0].figures == {"base_km": 5}  # 17 mm at 3 mm/km


def test_the_advice_comes_from_the_worst_evidence_alone():
    by_age, by_distance = {"more": {"per_s": 0.3}}, {"kind": "b", "more": {"per_km": 0.021}}
    said = verdict("dgps", Source(**by_distance), Source(**by_age))
    assert [each.figures for each in said.advice] == [{"age_s": 4}, {}]


def test_the_advice_has_the_figures_of_the_worst_evidence_and_each_place_its_own():
    def claim(rows, systems):
        figures = {"settling_min": rows.values[:, 1]}
        return [Claims("ppp", "measures", 100, rows, figures, rows.values[:, 0])]

    tables = [
        Readings.of(kind, ["S", "N"], [0, 40], 0, [NOW, NOW], figures)
        for kind, figures in (("a", ([0.2, 0.9], [10, 20])), ("b", ([0.3, 0.1], [30, 40])))
    ]
    with patch.dict(KINDS, {name: Kind(name, (), claim) for name in "ab"}):
        said = judge(Evidence(Readings.join(tables)), [0, 40], 0, NOW, uses=["ppp"])["ppp"]
    both = said.at(0), said.at(1)
    assert [each.advice[0].figures["minutes"] for each in both] == [30, 20]
    assert [{each.source for each in one.evidence} for one in both] == [{"S"}, {"N"}]
    errors_m = np.column_stack([said.error_m, said.error_low_m, said.error_high_m])
    assert errors_m == pytest.approx(np.array([(v.error_m, *v.error_range_m) for v in both]), 0.01)


def test_the_source_that_adds_most_speaks_for_its_kind():
    assert verdict("ppp", Source(0.01), Source(0.4, km=10)).evidence[0].source == "1"
    assert verdict("ppp", Source(km=10), Source()).evidence[0].source == "1"
    assert not verdict("ppp", felt=HIGH).evidence[0].outweighed


def test_no_place_gives_no_verdict():
    assert len(judge(Evidence(Readings.join([])), [], [], NOW)["rtk"]) == 0


def test_distances_are_along_great_circles():
    north = Readings.of("rates", "A", 60, 45, NOW, (9, 0, 0, 0, 0))
    said = judge(Evidence(north), 60, -135, NOW)["ppp"].at(0)
    assert said.distance_km == round(60 * DEG_KM, 1)  # over the pole


def test_the_height_is_distrusted_at_over_twice_the_horizontal_error():
    assert "distrust_height" in advice("single", horizontal_m=4, vertical_m=8.1)
    assert list(advice("single", horizontal_m=4, vertical_m=8)) == ["use_dual_frequency"]
    assert list(advice("single")) == ["use_dual_frequency"]


def test_ppp_is_told_of_the_slip_threshold_that_was_tried():
    tried = {"from_m": 0.05, "to_m": 0.5, "error_from_m": 1.86, "error_to_m": 0.18}
    assert advice("ppp") == {"raise_slip_threshold": tried, "observe_longer": {}}


def windows(*times_s, source="A"):
    return Readings.of("rates", source, 0, 0, NOW + np.array(times_s), [])


def test_a_filter_remembers_three_hours_of_its_own_source_and_no_missing_window():
    def last(rows, *values):
        return remembered(rows, np.array(values, float), 10_799)[-1]

    assert last(windows(0, 10_799), 1, 0) == pytest.approx(1 / (1 + np.e))
    assert last(windows(0, 10_800), 1, 0) == last(windows(0, 1, 2, 10_800), 1, 0, 0, 0) == 0
    assert remembered(windows(0, 300, 600), np.array([1.0, 0, 0]), 1e9) == pytest.approx(
        [1, 1 / 2, 1 / 3]
    )
    assert last(windows(0, 300, source=["A", "B"]), 1, 0) == 0
    assert last(windows(0, 300, 600), 1, np.nan, 1) == pytest.approx(1)
    assert np.isnan(last(windows(0, 300), 1, np.nan))


@pytest.mark.parametrize(
    ("borne", "fade_s", "at_once"),
    [
        (lambda *given: ppp_stress(*given)[0], 3000, 0.52),
        (lambda *given: rtk_gradient(*given), 5400, 0.7),
    ],
)
def test_a_new_burst_counts_at_once_and_an_old_one_fades(borne, fade_s, at_once):
    assert borne(windows(0, 300, 600), np.array([0, 0, 0.5]))[-1] == pytest.approx(at_once / 2)
    assert borne(windows(0, fade_s), np.array([1.0, 0]))[-1] == pytest.approx(1 / (1 + np.e))


@pytest.mark.parametrize(
    ("shares", "minutes"),
    [((0.35, 0), 0), ((0.36, 0), 5), ((1, 0), 55), ((0.7, 0.169), 50), ((0.7, 0.17), 0)],
)
def test_a_wait_is_advised_while_only_the_past_warns(shares, minutes):
    assert np.nan_to_num(ppp_stress(windows(0, 300), np.array(shares, float))[1][-1]) == minutes
