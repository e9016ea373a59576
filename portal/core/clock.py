"""The time of data.

Stored data times are GPS labels tagged as UTC, since windows and hours are cut on GPS time. Times
of the portal's own doings (a file received, a job due) use Django's `timezone.now`.
"""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from django.conf import settings
from django.utils import timezone

from processing.geometry.timescale import gps_label

HOUR = timedelta(hours=1)
DAY = timedelta(days=1)

_USUAL_STALE_AFTER_S = 4800
_LONGEST_HABIT_S = 7200  # no model answers for longer after its data


def now() -> datetime:
    """The present, as a GPS label. In a replay it is the replay's."""
    if settings.REPLAY_CLOCK and (text := settings.REPLAY_CLOCK.read_text()):
        return datetime.fromisoformat(text)
    return gps_label(timezone.now())


def set_replay_time(time: datetime) -> None:
    """For every process of the portal at once."""
    assert settings.REPLAY_CLOCK, "only a replay's clock can be set"
    draft = settings.REPLAY_CLOCK.with_suffix(".new")
    draft.write_text(time.isoformat())
    draft.replace(settings.REPLAY_CLOCK)


def longest_fresh_s() -> int:
    """No station's data counts for longer, whatever its habit.

    An operator who has lowered `STALE_AFTER_S` wants nothing older shown, so that is the limit.
    """
    if settings.STALE_AFTER_S < _USUAL_STALE_AFTER_S:
        return settings.STALE_AFTER_S
    return max(settings.STALE_AFTER_S, _LONGEST_HABIT_S)


def iso(time: datetime) -> str:
    """To the second, as the API writes times: `2023-02-15T21:00:00Z`."""
    return f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%S}Z"


def hour_of(time: datetime) -> datetime:
    """The start of the hour that holds a time."""
    return time.replace(minute=0, second=0, microsecond=0)


def day_of(time: datetime) -> datetime:
    """The start of the day that holds a time."""
    return hour_of(time).replace(hour=0)


def hours_between(first: datetime, last: datetime) -> Iterator[datetime]:
    """The start of every hour from the one that holds `first` to the one that holds `last`."""
    hour = hour_of(first)
    while hour <= last:
        yield hour
        hour += HOUR
