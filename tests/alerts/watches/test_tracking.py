from datetime import UTC, datetime, time, timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alerts.watches.models import Watch, WatchState
from processing.levels import Level

START, STEP = datetime(2023, 2, 15, tzinfo=UTC), timedelta(minutes=15)
LEVELS = {".": Level.QUIET, "m": Level.MODERATE, "H": Level.HIGH, "?": Level.UNKNOWN}


def said(levels, threshold=Level.MODERATE):
    """The messages by step, from a character each quarter of an hour. A space brings no data."""
    state, messages = WatchState(), {}
    for step, mark in enumerate(levels):
        now = START + step * STEP
        if mark != " ":
            state.observe(LEVELS[mark], None if mark == "?" else now, threshold, now)
        if kind := state.announce(threshold, now):
            messages[step] = kind.value
    return messages


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ("......", {}),
        (".mmHH.........", {1: "start", 3: "escalation", 12: "all_clear"}),
        ("m.m..m....m......m", {0: "start"}),
        ("HmHmHmH", {0: "start"}),
        ("m   .   .   .  ", {0: "start", 13: "all_clear"}),
        ("m.....?......", {0: "start"}),
        ("m.          ", {0: "start", 7: "coverage_lost"}),
        (
            "m.      ........",
            {0: "start", 7: "coverage_lost", 8: "coverage_regained", 15: "all_clear"},
        ),
        (".??.??.", {}),
        (".???H", {3: "coverage_lost", 4: "start"}),
        ("????????", {}),
        (".???.???.???.???", {3: "coverage_lost", 4: "coverage_regained", 7: "coverage_lost"}),
    ],
)
def test_what_is_said_and_when(levels, expected):
    assert said(levels) == expected


def test_a_watch_for_high_ignores_moderate():
    assert said("mmHmmmmmmmm", Level.HIGH) == {2: "start", 10: "all_clear"}


def test_the_first_station_of_an_hour_cannot_end_a_warning_alone():
    state, kinds = WatchState(), []
    for hour, minutes_late, mark in [
        (0, 1, "H"),
        (1, 1, "."),
        (2, 1, "."),
        (3, 1, "."),
        (3, 6, "H"),
    ]:
        data_end = START + timedelta(hours=hour)
        now = data_end + timedelta(minutes=minutes_late)
        state.observe(LEVELS[mark], data_end, Level.MODERATE, now)
        kinds.append(state.announce(Level.MODERATE, now))
    assert kinds == ["start", None, None, None, None]
    assert state.announce(Level.MODERATE, now + STEP) is None


@given(st.lists(st.tuples(st.sampled_from(".mH? "), st.integers(1, 8)), max_size=25))
def test_no_run_of_levels_flaps_or_clears_without_data(runs):
    levels = "".join(mark * count for mark, count in runs)
    messages = said(levels)
    for step, kind in messages.items():
        if kind == "all_clear":
            calm = levels[: step + 1].rpartition("?")[2].rpartition("m")[2].rpartition("H")[2]
            assert len(calm.strip()) >= 7
    warnings = [kind for kind in messages.values() if not kind.startswith("coverage")]
    allowed = {"start": {"escalation", "all_clear"}, "escalation": {"all_clear"}}
    assert all(b in allowed.get(a, {"start"}) for a, b in pairwise(["all_clear", *warnings]))
    if levels.endswith(("m", "H")):
        assert warnings[-1] != "all_clear"


@pytest.mark.parametrize(
    ("utc", "is_quiet"),
    [
        ("2023-02-15T20:59", False),
        ("2023-02-15T21:00", True),
        ("2023-02-16T04:59", True),
        ("2023-02-16T05:00", False),
        ("2023-07-15T20:00", True),
        ("2023-07-16T04:00", False),
    ],
)
def test_quiet_hours_follow_the_local_clock_through_the_year(utc, is_quiet):
    watch = Watch(quiet_from=time(22), quiet_until=time(6), time_zone="Europe/Oslo")
    assert watch.is_quiet_hour(datetime.fromisoformat(f"{utc}Z")) == is_quiet


def test_a_warning_that_short_gaps_keep_from_clearing_still_ends():
    messages = said("m" + "....?" * 5)
    assert list(messages.values())[:2] == ["start", "coverage_lost"]


@pytest.mark.parametrize("minutes", [25, 120])
def test_coverage_is_lost_when_the_places_own_data_is_overdue(minutes):
    state, until = WatchState(), START + timedelta(minutes=minutes)
    state.observe(Level.QUIET, START, Level.MODERATE, START, until)
    assert state.announce(Level.MODERATE, until) is None
    assert state.announce(Level.MODERATE, until + timedelta(seconds=1)) == "coverage_lost"
