"""Until when each station's newest data counts, by that station's own habit of delivery.

A station's *wait* is how old its newest data has grown by the time that more comes: five minutes
for a stream, and an hour and a half for hourly files that are published half an hour late.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import ceil

from django.conf import settings
from django.db.models import Max

from portal.core import clock, rows
from portal.products.models import Habit
from portal.stations.models import Network, Station
from processing.indices.table import WINDOW_S

_WAITS_KEPT = 12
# A station is overdue three usual waits after its next delivery was due, within these limits.
_LEAST_SLACK_S, _MOST_SLACK_S = 1200, 2700
_ONE_DELIVERY = timedelta(minutes=2)  # files that come this close together came as one

_RECENT = "hour BETWEEN %s AND %s AND data_end BETWEEN %s AND %s AND NOT early"
_ENDS_SQL = f"""
    SELECT station.id, code, max(data_end)
    FROM products_stationhour JOIN stations_station AS station ON station.id = station_id
    WHERE network_id = %s AND NOT excluded AND {_RECENT} GROUP BY station.id
"""


@dataclass(frozen=True)
class Freshness:
    data_end: datetime  # of the station's newest window
    until: datetime  # after this the station is overdue, and its data says nothing of the present


def station_freshness(network: Network) -> dict[str, Freshness]:
    """By code, the stations with data that is recent now. Some of them may be overdue.

    It depends on when files came, so it is for the rolling product and never for a clock hour's.
    """
    ends = rows.execute(_ENDS_SQL, [network.pk, *_recent_bounds()])
    allowed = allowances(pk for pk, _, _ in ends)
    return {code: Freshness(end, end + allowed[pk]) for pk, code, end in ends}


def allowances(station_ids: Iterable[int]) -> dict[int, timedelta]:
    """By station, how old its newest data may be now."""
    wanted = set(station_ids)
    waits_s = dict(Habit.objects.filter(station__in=wanted).values_list("station", "waits_s"))
    return {pk: timedelta(seconds=allowance_s(waits_s.get(pk, []))) for pk in wanted}


def allowance_s(waits_s: list[int]) -> int:
    """How old the newest data may grow at a station that has lately had these waits."""
    if not waits_s:
        return settings.STALE_AFTER_S
    # One outage is no habit, but two are.
    usual_s = sorted(waits_s)[-2 if len(waits_s) > 3 else -1]
    slack_s = min(max(3 * usual_s, _LEAST_SLACK_S), _MOST_SLACK_S)
    return min(ceil((usual_s + slack_s) / WINDOW_S) * WINDOW_S, clock.longest_fresh_s())


def is_early(data_end: datetime | None) -> bool:
    """A window's last sample comes before its end. Anything later is from a wrong clock."""
    return data_end is not None and data_end > clock.now() + timedelta(seconds=WINDOW_S)


def note_delivery(station: Station) -> None:
    """Learns from live data that has just been computed. The caller holds the station's lock."""
    newest = f"SELECT max(data_end) FROM products_stationhour WHERE station_id = %s AND {_RECENT}"
    [(end,)], now = rows.execute(newest, [station.pk, *_recent_bounds()]), clock.now()
    habit = next(iter(rows.select(Habit, "WHERE station_id = %s", [station.pk])), None)
    if end is None or (habit and end <= habit.data_end):
        return
    if habit is None:
        habit, before = Habit(station=station), _start_of_first_delivery(station, end)
    else:
        # A wait that no habit could cover was an outage.
        is_outage = (now - habit.data_end).total_seconds() > clock.longest_fresh_s()
        before = None if is_outage or now - habit.noted_at < _ONE_DELIVERY else habit.data_end
    if before:
        habit.waits_s = [*habit.waits_s, round((now - before).total_seconds())][-_WAITS_KEPT:]
    habit.data_end, habit.noted_at = end, now
    if habit._state.adding:
        rows.insert(habit)
    else:
        rows.update(habit, "data_end", "noted_at", "waits_s")


def _start_of_first_delivery(station: Station, end: datetime) -> datetime | None:
    """A file of an hour or less promises another like it. A longer one is a single import."""
    near = station.datasets.filter(end__gte=end - timedelta(seconds=WINDOW_S), start__lt=end)
    start = near.aggregate(start=Max("start"))["start"]
    return start if start and end - start <= clock.HOUR + _ONE_DELIVERY else None


def _recent_bounds() -> list[datetime]:
    now = clock.now()
    oldest = now - timedelta(seconds=clock.longest_fresh_s())
    latest = now + timedelta(seconds=WINDOW_S)
    return [oldest - clock.HOUR, latest, oldest, latest]
