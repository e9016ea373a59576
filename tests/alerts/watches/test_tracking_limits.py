"""Each wait between a level and a message, to the second."""

from datetime import UTC, datetime, timedelta

import pytest

from alerts.watches.models import NetworkState
from processing.levels import Level
from tests.support.loading import make_network

START = datetime(2023, 2, 15, tzinfo=UTC)
UNKNOWN, QUIET, MODERATE, HIGH = Level
SECOND = 1 / 60
# The data comes a second too soon for a limit, or just in time.
either_side = pytest.mark.parametrize("early", [SECOND, 0])


def at(minutes):
    return START + timedelta(minutes=minutes)


def said(*steps):
    """The last message, after steps of minutes and a level. With no level, only time passes."""
    state = NetworkState()
    for minutes, level in steps:
        if level is not None:
            state.observe(level, at(minutes), MODERATE, at(minutes))
        kind = state.announce(MODERATE, at(minutes))
    return kind


def calm(first, last):
    return [(minutes, QUIET) for minutes in [*range(first, int(last), 30), last]]


@either_side
def test_an_all_clear_takes_90_minutes_of_calm_data(early):
    kind = said((0, MODERATE), *calm(5, 95 - early), (170, None))
    assert kind == (None if early else "all_clear")


@either_side
def test_and_then_waits_10_minutes_for_late_stations(early):
    kind = said((0, MODERATE), *calm(5, 95), (100, QUIET), (105 - early, None))
    assert kind == (None if early else "all_clear")


@either_side
def test_coverage_is_lost_after_30_minutes_of_unknown(early):
    kind = said((0, QUIET), (5, UNKNOWN), (20, UNKNOWN), (35 - early, None))
    assert kind == (None if early else "coverage_lost")


def test_or_when_the_data_is_over_80_minutes_old():
    assert said((0, QUIET), (80, None)) is None
    assert said((0, QUIET), (80 + SECOND, None)) == "coverage_lost"


@either_side
def test_a_warning_unconfirmed_for_4_hours_ends_at_the_next_gap(early):
    gaps = [step for m in (80, 140, 200, 260) for step in ((m, QUIET), (m + 1, UNKNOWN))]
    kind = said((0, MODERATE), (60, MODERATE), *gaps, (300 - early, QUIET), (301, UNKNOWN))
    assert kind == (None if early else "coverage_lost")


_REGAINED_AT_100 = (0, QUIET), (90, None), (100, QUIET), (190, None)


@either_side
def test_coverage_that_failed_again_must_hold_for_2_hours(early):
    assert said(*_REGAINED_AT_100, *calm(200, 320 - early)) == (
        None if early else "coverage_regained"
    )


@either_side
def test_unless_it_came_back_6_hours_ago(early):
    assert said(*_REGAINED_AT_100, (460 - early, QUIET)) == (None if early else "coverage_regained")


def test_a_level_without_data_behind_it_is_unknown():
    state = NetworkState()
    state.observe(QUIET, START, MODERATE, START)
    state.observe(QUIET, None, MODERATE, START)
    assert state.level_at(START) == UNKNOWN


@pytest.mark.parametrize(("habit", "limit"), [(None, 80), (25, 25), (120, 120)])
def test_the_query_for_stale_rows_agrees_with_the_rule(db, habit, limit):
    until = habit and at(habit)
    state = NetworkState.objects.create(network=make_network(), data_end=START, fresh_until=until)
    for now, is_stale in ((at(limit), False), (at(limit + SECOND), True)):
        found = NetworkState.objects.filter(NetworkState.stale_rows(now))
        assert found.exists() == state.is_stale(now) == is_stale
