"""Evidence follows whatever it is made from, and watches follow the evidence."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models.functions import TruncDay
from django.dispatch import receiver

from portal.core import clock
from portal.core.jobs import STAGE_EXTRAS, job, queue_for
from portal.core.locks import lock_until_commit
from portal.core.models import Queue
from portal.evidence import from_rtk, from_stations, storing
from portal.evidence.models import Origin
from portal.evidence.signals import evidence_changed
from portal.evidence.storing import Owner
from portal.products.measuring import Measurement, measure
from portal.products.models import StationHour
from portal.products.signals import station_measured
from portal.products.station_hours import stored_hours
from portal.rtk import signals as rtk
from portal.rtk.models import Baseline, I95Hour, Solution, StationDay, Wall
from portal.rtk.spans import BLOCK, DAY
from portal.stations.fetching import station_with_network
from portal.stations.models import Network, Station

_ASSESS_EVERY_S = 3600  # while data streams in
# After the baselines' blocks that are due, so that each is judged by all that was learnt.
_STAGE = STAGE_EXTRAS + 1

_time = datetime.fromisoformat


@job("evidence.update_baseline", stage=_STAGE)
@transaction.atomic
def update_baseline(baseline_id: int, start: str, live: bool) -> None:
    if baseline := Baseline.with_stations(baseline_id):
        owner = Owner(baseline.network, Origin.BASELINE, baseline=baseline)
        span = _time(start), _time(start) + BLOCK.length
        owner.lock()
        if storing.store(owner, from_rtk.baseline_readings(baseline, *span), *span):
            _announce(baseline.network, live)


@job("evidence.update_rotec", stage=_STAGE)
@transaction.atomic
def update_rotec(station_id: int, start: str, since: str | None = None) -> None:
    """The day from `start`, or its hours from `since` on."""
    if station := station_with_network(station_id):
        owner = Owner(station.network, Origin.ROTEC, station=station)
        span = _time(since or start), _time(start) + DAY.length
        owner.lock()
        if storing.store(owner, from_rtk.rotec_readings(station, *span), *span):
            _announce(station.network, _is_fresh(span[1]))


@job("evidence.update_network", stage=_STAGE)
@transaction.atomic
def update_network(network_id: int, origin: str, start: str) -> None:
    """A block's I95, or a day's walls."""
    if network := Network.objects.filter(pk=network_id).first():
        owner = Owner(network, Origin(origin))
        is_i95 = origin == Origin.I95
        span = _time(start), _time(start) + (BLOCK if is_i95 else DAY).length
        owner.lock()
        read = from_rtk.i95_readings if is_i95 else from_rtk.wall_readings
        if storing.store(owner, read(network, *span), *span):
            _announce(network, _is_fresh(span[1]))


@job("evidence.assess_tracking", stage=_STAGE)
def assess_tracking(station_id: int, day: str, appended: bool = False) -> None:
    """`appended` says that only the last few hours have changed."""
    if appended and from_stations.is_surely_sound(station_id, _time(day)):
        return
    with transaction.atomic():
        station = station_with_network(station_id)
        if station and from_stations.assess_tracking(station, _time(day)):
            _announce(station.network, live=False)


@job("evidence.measure_day", queue=Queue.BULK)
@transaction.atomic
def measure_day(station_id: int, day: str) -> None:
    """Makes a station's evidence from its stored files, and leaves its points as they are."""
    lock_until_commit("station", station_id)
    if station := station_with_network(station_id):
        start, end = _time(day), _time(day) + clock.DAY
        hours = stored_hours(station, start, end)
        _follow_station(station, start, end, measure(station, start, end), hours, live=False)


@job("evidence.catch_up", queue=Queue.DEFAULT)
def catch_up() -> None:
    """Asks for the evidence of everything that is stored, the newest day first."""
    days = StationHour.objects.values_list(TruncDay("hour"), "station").distinct()
    by_day: dict[datetime, list[tuple[int, str]]] = {}
    for day, station_id in days.order_by():
        by_day.setdefault(day, []).append((station_id, day.isoformat()))
    for day in sorted(by_day, reverse=True):
        measure_day.request_each(by_day[day], queue=_queue(day + clock.DAY))
    _request_blocks(Baseline.objects.all())
    rotec_days = StationDay.objects.values_list("station", "start")
    update_rotec.request_each(((pk, day.isoformat()) for pk, day in rotec_days), queue=Queue.BULK)
    for origin, span, rows in (
        (Origin.I95, BLOCK, I95Hour.objects.values_list("network", "start")),
        (Origin.WALLS, DAY, Wall.objects.values_list("network", "time")),
    ):
        calls = ((pk, origin.value, span.start_of(time).isoformat()) for pk, time in rows)
        update_network.request_each(calls, queue=Queue.BULK)


def _is_fresh(end: datetime) -> bool:
    return queue_for(end) == Queue.LIVE


def _queue(end: datetime) -> Queue:
    return max(queue_for(end), Queue.DEFAULT)


def _announce(network: Network, live: bool) -> None:
    evidence_changed.send(Network, network=network, live=live)


def _request_blocks(baselines: Iterable[Baseline]) -> None:
    blocks = Solution.objects.filter(baseline__in=baselines).values_list("baseline", "start")
    calls = ((pk, start.isoformat(), False) for pk, start in blocks)
    update_baseline.request_each(calls, queue=Queue.BULK)


@receiver(station_measured)
def _follow_station(
    station: Station,
    start: datetime,
    end: datetime,
    measurement: Measurement,
    hours: list[StationHour],
    live: bool,
    **_: Any,
) -> None:
    """Stored at once, since the measurement is at hand and a warning may wait for it."""
    if not from_stations.store_station(station, measurement, hours, start, end):
        return
    _announce(station.network, live)
    days = {clock.day_of(hour) for hour in clock.hours_between(start, end - clock.HOUR)}
    appended = live and end - start <= from_stations.LONGEST_APPENDED
    calls = [(station.pk, day.isoformat(), appended) for day in days]
    assess_tracking.request_each(calls, _queue(end), _ASSESS_EVERY_S if live else 0)


@receiver(rtk.baseline_updated)
def _follow_baseline(
    baseline: Baseline, live: bool, start: datetime | None = None, **_: Any
) -> None:
    if start:
        queue = _queue(start + BLOCK.length)
        update_baseline.request(baseline.pk, start.isoformat(), live, queue=queue)


@receiver(rtk.limits_changed)
def _follow_limits(baselines: list[Baseline], **_: Any) -> None:
    _request_blocks(baselines)


@receiver(rtk.rotec_updated)
def _follow_rotec(station: Station, start: datetime, since: datetime, **_: Any) -> None:
    times = start.isoformat(), clock.hour_of(since).isoformat()
    update_rotec.request(station.pk, *times, queue=_queue(start + DAY.length))


@receiver(rtk.i95_updated)
def _follow_i95(network: Network, start: datetime, **_: Any) -> None:
    queue = _queue(start + BLOCK.length)
    update_network.request(network.pk, Origin.I95.value, start.isoformat(), queue=queue)


@receiver(rtk.walls_updated)
def _follow_walls(network: Network, start: datetime, **_: Any) -> None:
    queue = _queue(start + DAY.length)
    update_network.request(network.pk, Origin.WALLS.value, start.isoformat(), queue=queue)
