"""Which days are looked for, and when. The rows outlast any outage, here or at an archive."""

import math
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta

from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.core.rows import insert
from portal.harvest.archives.paths import DAY
from portal.harvest.models import Day
from portal.harvest.sweep import Outcome, Sweep
from portal.stations.models import Network
from processing.errors import InputError

MAX_BACKFILL_DAYS = 3660

# How long after a day's end its files may still turn up: observations, and support files.
# The IGS's final orbits take up to 19 days.
_LATE = {False: timedelta(days=4), True: timedelta(days=25)}
# How far back a network's first round goes. Biases are published days late.
_FIRST_REACH = {False: timedelta(days=1), True: timedelta(days=7)}
_LONGEST_CATCH_UP = timedelta(days=30)
_SHORTEST_PAUSE = timedelta(minutes=15)


def dates_between(first: date, last: date) -> list[date]:
    return [first + number * DAY for number in range((last - first).days + 1)]


def check_span(first: date, last: date) -> None:
    """Raises `InputError` unless these days can be filled in."""
    if last < first:
        raise InputError(
            _("the last day, %(last)s, comes before the first, %(first)s")
            % {"last": last, "first": first}
        )
    if first > timezone.now().date():
        raise InputError(_("%(first)s has not come yet") % {"first": first})
    if first.year < 1980 or (last - first).days >= MAX_BACKFILL_DAYS:
        raise InputError(
            _("choose at most %(limit)s days, none before 1980") % {"limit": MAX_BACKFILL_DAYS}
        )


def want_days(network_id: int, dates: Iterable[date], support: bool, again: bool = False) -> None:
    """Has the workers look for these days, unless they already have and `again` is false."""
    now = timezone.now()
    rows = [
        Day(network_id=network_id, support=support, date=day, due_at=now, wanted_at=now)
        for day in sorted(dates)
        if day <= now.date()
    ]
    if again:
        fields, key = ["due_at", "wanted_at", "visited"], ["network", "support", "date"]
        Day.objects.bulk_create(
            rows, update_conflicts=True, update_fields=fields, unique_fields=key
        )
    else:
        for row in rows:
            insert(row, "ON CONFLICT DO NOTHING")


def want_history(network: Network, first: date, last: date) -> int:
    """Has the workers fill in these days. Returns how many they are."""
    check_span(first, last)
    if not network.sources.filter(enabled=True).exclude(template="").exists():
        raise InputError(
            _("the network %(slug)s has no enabled source with a path template")
            % {"slug": network.slug}
        )
    dates = dates_between(first, min(last, timezone.now().date()))
    for support in (True, False):
        want_days(network.pk, dates, support, again=True)
    return len(dates)


def keep_up(network_id: int, support: bool) -> None:
    """Wants each day since the last round, so that a portal that was down leaves no gap."""
    today = timezone.now().date()
    recent = Day.objects.filter(
        network=network_id, support=support, date__gte=today - _LONGEST_CATCH_UP
    )
    latest = recent.aggregate(latest=Max("date"))["latest"] or today
    first = min(latest, today - _FIRST_REACH[support])
    known = set(recent.filter(date__gte=first).values_list("date", flat=True))
    want_days(network_id, set(dates_between(first, today)) - known, support)


def look_again(network_id: int) -> None:
    """After a source or a station was added or mended: open days need not wait for their turn."""
    Day.objects.filter(network=network_id, due_at__gt=timezone.now()).update(due_at=timezone.now())


def visit(day: Day, budget_s: float = math.inf) -> Outcome:
    """Sweeps a day, and says when to come back: ever more rarely, and in the end never."""
    start = datetime.combine(day.date, time(), UTC)
    sweep = Sweep(
        network=day.network,
        start=start,
        end=start + DAY,
        support=day.support,
        urgent=day.support and day.date == timezone.now().date(),
        budget_s=budget_s,
    )
    outcome = sweep.run()
    if not outcome.unfinished:
        now, troubled = timezone.now(), bool(outcome.problems)
        late_for, wanted_for = now - (start + DAY), now - day.wanted_at
        if troubled and wanted_for < _LONGEST_CATCH_UP:
            due_at = now + max(_SHORTEST_PAUSE / 3, min(late_for, wanted_for) / 8)
        elif late_for < _LATE[day.support]:
            due_at = now + max(_SHORTEST_PAUSE, late_for / 8)
        else:
            due_at = None
        # A request that came meanwhile has changed the row, and stays due.
        unchanged = Day.objects.filter(pk=day.pk, wanted_at=day.wanted_at)
        unchanged.update(due_at=due_at, troubled=troubled, visited=True)
    return outcome
