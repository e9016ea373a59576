"""When to speak: turns a run of levels into a start, an escalation and an all-clear.

`observe` takes in what the data says. `announce` compares that with what was last said, so a
message that quiet hours held back goes out later if, and only if, it still holds.
"""

from datetime import datetime, timedelta

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy

from processing.levels import Level

LEVEL_CHOICES = [(level.value, level.label) for level in Level]

# Substorms come in bursts, so one calm hour between two hourly maps is no end.
CALM_BEFORE_ALL_CLEAR = timedelta(minutes=90)
# The stations around a place deliver minutes apart, and the first must not end a warning alone.
WAIT_FOR_LATE_STATIONS = timedelta(minutes=10)
UNKNOWN_BEFORE_LOST = timedelta(minutes=30)
# Gaps too short to count as a loss still keep the all-clear away. A warning that nothing has borne
# out for this long therefore ends at the next of them, with word that coverage is lost.
UNCONFIRMED_BEFORE_LOST = timedelta(hours=4)
# Coverage that fails again this soon after coming back must then hold for a while.
RELAPSE_WITHIN = timedelta(hours=6)
STEADY_AFTER_RELAPSE = timedelta(hours=2)


class Kind(models.TextChoices):
    START = "start", gettext_lazy("Start")
    ESCALATION = "escalation", gettext_lazy("Escalation")
    ALL_CLEAR = "all_clear", gettext_lazy("All clear")
    COVERAGE_LOST = "coverage_lost", gettext_lazy("Coverage lost")
    COVERAGE_REGAINED = "coverage_regained", gettext_lazy("Coverage regained")
    ARRIVAL = "arrival", gettext_lazy("On its way")
    PLAN = "plan", gettext_lazy("Morning plan")
    TEST = "test", gettext_lazy("Test")


class Tracker(models.Model):
    """What is known about one place, baseline or network, and what was said. Times are data's."""

    level = models.SmallIntegerField(choices=LEVEL_CHOICES, default=Level.UNKNOWN.value)
    data_end = models.DateTimeField(null=True, help_text="Of the newest data that gave a level.")
    fresh_until = models.DateTimeField(null=True, help_text="When that data is overdue.")
    disturbed_at = models.DateTimeField(null=True, help_text="Of the newest worth a warning.")
    known_since = models.DateTimeField(null=True)
    unknown_since = models.DateTimeField(null=True)
    calm_since = models.DateTimeField(null=True)
    clear_at = models.DateTimeField(
        null=True, help_text="Set once the calm has lasted long enough."
    )
    warned = models.SmallIntegerField(
        choices=LEVEL_CHOICES,
        default=Level.QUIET.value,
        help_text="The level of the open warning; quiet if there is none.",
    )
    lost = models.BooleanField(default=False, help_text="The last message said: no coverage.")
    regained_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True

    def is_stale(self, now: datetime) -> bool:
        if self.fresh_until:
            return now > self.fresh_until
        return not self.data_end or (now - self.data_end).total_seconds() > settings.STALE_AFTER_S

    @staticmethod
    def stale_rows(now: datetime, prefix: str = "") -> models.Q:
        """As `is_stale`, for a query."""
        oldest = now - timedelta(seconds=settings.STALE_AFTER_S)
        no_habit = models.Q(**{f"{prefix}fresh_until": None, f"{prefix}data_end__lt": oldest})
        return no_habit | models.Q(**{f"{prefix}fresh_until__lt": now})

    def level_at(self, now: datetime) -> Level:
        return Level.UNKNOWN if self.is_stale(now) else Level(self.level)

    def observe(
        self,
        level: Level,
        data_end: datetime | None,
        threshold: int,
        now: datetime,
        fresh_until: datetime | None = None,
    ) -> None:
        if level == Level.UNKNOWN or data_end is None:
            self.level, self.unknown_since = Level.UNKNOWN.value, self.unknown_since or now
            self.known_since = self.calm_since = self.clear_at = None
            return
        if self.is_stale(data_end):
            self.known_since = self.calm_since = None  # nobody saw what happened in the gap
        self.level, self.data_end, self.unknown_since = level.value, data_end, None
        self.fresh_until = fresh_until
        self.disturbed_at = data_end if level >= threshold else self.disturbed_at or data_end
        self.known_since = self.known_since or data_end
        # Another station, with older data, may have come to have most say at a place.
        calm_since = self.calm_since or max(data_end, self.disturbed_at)
        self.calm_since = calm_since if level < threshold else None
        has_passed = self._has_held(self.calm_since, CALM_BEFORE_ALL_CLEAR)
        self.clear_at = (self.clear_at or now + WAIT_FOR_LATE_STATIONS) if has_passed else None

    def announce(self, threshold: int, now: datetime) -> Kind | None:
        """The message that is due, if any, which then counts as said."""
        level = self.level_at(now)
        if level == Level.UNKNOWN:
            return self._announce_loss(now)
        if level >= threshold and level > self.warned:
            kind = Kind.ESCALATION if self.warned else Kind.START
            self.warned = level.value
        elif self.warned and self.clear_at and now >= self.clear_at:
            kind, self.warned = Kind.ALL_CLEAR, Level.QUIET.value
        elif self.lost and self._is_steady(now):
            kind = Kind.COVERAGE_REGAINED
        else:
            return None
        if self.lost:
            self.lost, self.regained_at = False, now
        return kind

    def _announce_loss(self, now: datetime) -> Kind | None:
        if self.lost or not self.data_end:
            return None
        is_adrift = self.warned and self._has_held(self.disturbed_at, UNCONFIRMED_BEFORE_LOST)
        has_lasted = now - (self.unknown_since or now) >= UNKNOWN_BEFORE_LOST
        if self.is_stale(now) or has_lasted or is_adrift:
            self.lost = True
            return Kind.COVERAGE_LOST
        return None

    def _is_steady(self, now: datetime) -> bool:
        relapsed = self.regained_at and now - self.regained_at < RELAPSE_WITHIN
        return not relapsed or self._has_held(self.known_since, STEADY_AFTER_RELAPSE)

    def _has_held(self, since: datetime | None, duration: timedelta) -> bool:
        # Measured on the data, so time that merely passes clears nothing.
        return bool(since and self.data_end and self.data_end - since >= duration)
