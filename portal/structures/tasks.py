"""Bubbles, waves and walls are followed hour by hour, and stored as the network's evidence."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.db import transaction
from django.dispatch import receiver

import portal.evidence.tasks  # noqa: F401  Its receivers store what those below read.
from portal.core import clock
from portal.core.jobs import STAGE_EXTRAS, job, queue_for
from portal.core.models import Queue
from portal.evidence import storing
from portal.evidence.models import Origin, SourceHour
from portal.evidence.signals import evidence_changed
from portal.products.signals import station_measured
from portal.rtk.models import Wall
from portal.rtk.signals import walls_updated
from portal.stations.models import Network, Station
from processing.geometry.timescale import HOUR_S, from_datetime
from processing.indices.table import WINDOW_S
from processing.structures.following import EVERY_S, HISTORY_S, follow, wall_mover
from processing.structures.movers import Mover
from processing.verdicts.kinds import mover, ripple
from processing.verdicts.readings import Readings

_HISTORY = timedelta(seconds=HISTORY_S)
_ROW = timedelta(seconds=mover.ROW_S)


@job("structures.follow_hour", stage=STAGE_EXTRAS + 6)
@transaction.atomic
def follow_hour(network_id: int, hour: str, live: bool) -> None:
    if network := Network.objects.filter(pk=network_id).first():
        start, owner = datetime.fromisoformat(hour), storing.Owner(network, Origin.MOVERS)
        owner.lock()
        found = mover.readings(network.slug, _followed(network, start) + _walls(network, start))
        if storing.store(owner, found, start, start + clock.HOUR):
            evidence_changed.send(Network, network=network, live=live)


@job("structures.follow_span", stage=STAGE_EXTRAS + 5)
def follow_span(network_id: int, start: str, end: str) -> None:
    """After fresh data. The stations of a network ask for the same span, so this runs once."""
    if network := Network.objects.filter(pk=network_id).first():
        first, last = datetime.fromisoformat(start), datetime.fromisoformat(end)
        stored = SourceHour.objects.filter(
            network=network, origin=Origin.STATION, hour__gte=first, hour__lt=last
        )
        hours = set(stored.values_list("hour", flat=True).distinct())
        _request(network, hours, first, last, live=True)


def _followed(network: Network, hour: datetime) -> list[Mover]:
    """At each quarter-hour, and at the newest window that has ended."""
    stored = SourceHour.objects.filter(
        network=network,
        origin=Origin.STATION,
        station__excluded=False,
        hour__range=(hour - _HISTORY, hour),
    )
    rows = Readings.join([_ripples(row) for row in stored.order_by("id").defer("claims")])
    start_gps_s, now_gps_s = from_datetime(hour), from_datetime(clock.now())
    last_gps_s = min(rows.end_gps_s.max(initial=0), now_gps_s // WINDOW_S * WINDOW_S)
    times_gps_s = np.minimum(start_gps_s + np.arange(EVERY_S, HOUR_S + 1, EVERY_S), last_gps_s)
    return follow(rows, np.unique(times_gps_s[times_gps_s > start_gps_s]).tolist())


def _ripples(row: SourceHour) -> Readings:
    readings = storing.readings_of(row)
    return readings.select(readings.kind == ripple.KIND.name)


def _walls(network: Network, hour: datetime) -> list[Mover]:
    rows = Wall.objects.filter(
        network=network, time__gte=hour + _ROW, time__lt=hour + _ROW + clock.HOUR
    )
    return [wall_mover(row, from_datetime(row.time)) for row in rows.order_by("time", "lat_deg")]


def _request(
    network: Network, hours: set[datetime], start: datetime, end: datetime, live: bool
) -> None:
    """Also the hours of [start, end) that hold movers, which may have lost their ground."""
    held = SourceHour.objects.filter(
        network=network, origin=Origin.MOVERS, hour__gte=start, hour__lt=end
    )
    if hours := hours | set(held.values_list("hour", flat=True)):
        queue = max(queue_for(max(hours) + clock.HOUR), Queue.DEFAULT)
        # Each run reads every station, so a large network's fresh data gathers first.
        delay_s = min(network.stations.count() // 20 * 30, 120) if live else 0
        calls = [(network.pk, hour.isoformat(), live) for hour in sorted(hours)]
        follow_hour.request_each(calls, queue, delay_s)


@receiver(station_measured)
def _follow_station(station: Station, start: datetime, end: datetime, live: bool, **_: Any) -> None:
    if live:  # a warning waits for this transaction
        follow_span.request(station.network_id, start.isoformat(), (end + _HISTORY).isoformat())
        return
    own = SourceHour.objects.filter(
        station=station, origin=Origin.STATION, hour__gte=start, hour__lt=end + _HISTORY
    )
    hours = {row.hour for row in own.defer("claims") if len(_ripples(row))}
    _request(station.network, hours, start, end + _HISTORY, live)


@receiver(walls_updated)
def _follow_walls(network: Network, start: datetime, **_: Any) -> None:
    end = start + clock.DAY
    walls = Wall.objects.filter(network=network, time__gte=start, time__lt=end)
    hours = {clock.hour_of(time - _ROW) for time in walls.values_list("time", flat=True)}
    _request(network, hours, start - clock.HOUR, end, live=queue_for(end) == Queue.LIVE)
