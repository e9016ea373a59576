"""A station's new hours make its RoTEC and its baselines stale; these, the network's I95 and walls.

None of this runs in the live queue, so it never holds up a warning for a place.
"""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models.signals import pre_delete
from django.dispatch import receiver

from portal.core import rows
from portal.core.jobs import STAGE_EXTRAS, job, queue_for, requesting_transaction
from portal.core.locks import lock_until_commit
from portal.core.models import Queue
from portal.products.signals import station_updated
from portal.rtk import proposing, solving, station_days
from portal.rtk.models import Baseline
from portal.rtk.signals import baseline_updated, i95_updated, rotec_updated, walls_updated
from portal.rtk.spans import BLOCK, DAY
from portal.stations.fetching import station_with_network
from portal.stations.models import Network, Station
from portal.stations.signals import station_changed
from processing.observations import Observations

PROPOSALS_LOCK = "rtk proposals"

# Data that comes every few minutes is left to gather, since results are by the quarter-hour.
_SMALL_STEP = timedelta(minutes=15)
_GATHER_S = 600
# A network's products wait for all of its stations' and baselines' that are due.
_STAGE_NETWORK = STAGE_EXTRAS + 5

# A station's network, where its RoTEC ends, and where its data does.
_NEWEST_SQL = """
    SELECT network_id,
        (SELECT data_end FROM rtk_stationday WHERE station_id = own.id ORDER BY start DESC LIMIT 1),
        (SELECT max("end") FROM ingest_dataset WHERE station_id = own.id)
    FROM stations_station own WHERE id = %s
"""

_time = datetime.fromisoformat


@job("rtk.propose", stage=STAGE_EXTRAS - 2)
@transaction.atomic
def propose(network_id: int) -> None:
    lock_until_commit(PROPOSALS_LOCK, network_id)
    if network := Network.objects.filter(pk=network_id).first():
        refresh_baseline.request_each((new.pk,) for new in proposing.update_proposals(network))


@job("rtk.refresh_baseline", stage=STAGE_EXTRAS - 1)
def refresh_baseline(baseline_id: int) -> None:
    """Asks for all of a baseline's history. It raises no alert."""
    if baseline := Baseline.with_stations(baseline_id):
        _request_i95(baseline)
        stations = baseline.reference, baseline.rover
        first, second = (BLOCK.with_data(station, Observations.kind) for station in stations)
        for start in sorted(first & second, reverse=True):
            queue = _queue(start + BLOCK.length)
            solve_block.request(baseline_id, start.isoformat(), False, queue=queue)


@job("rtk.refresh_station", queue=Queue.BULK)
def refresh_station(station_id: int) -> None:
    if station := Station.objects.filter(pk=station_id).first():
        update_day.request_each(_calls(station_id, DAY.with_data(station)), queue=Queue.BULK)


@job("rtk.solve_block")
@transaction.atomic
def solve_block(baseline_id: int, start: str, live: bool) -> None:
    lock_until_commit("rtk baseline", baseline_id)
    baseline = Baseline.with_stations(baseline_id)
    if baseline and baseline.enabled and solving.solve_block(baseline, _time(start), live):
        queue = _queue(_time(start) + BLOCK.length)
        update_i95.request(
            baseline.network_id,
            start,
            queue=queue,
            delay_s=_network_delay_s(queue, baseline.network),
        )
        live = live and not baseline.network.simulated
        baseline_updated.send(Baseline, baseline=baseline, live=live, start=_time(start))


@job("rtk.update_station", stage=STAGE_EXTRAS - 3)
def update_station(station_id: int, start: str, end: str, live: bool) -> None:
    """Computes, or asks for, all that depends on a station's data in [start, end)."""
    if not (found := rows.execute(_NEWEST_SQL, [station_id])):
        return
    [(network_id, done, newest)] = found
    span, queue = (_time(start), _time(end)), Queue.DEFAULT if live else Queue.BULK
    delay_s = _GATHER_S if live and done and newest and newest - done < _SMALL_STEP else 0
    own = rows.select(Baseline, "WHERE reference_id = %s OR rover_id = %s", [station_id] * 2)
    days = [(station_id, day.isoformat(), live) for day in DAY.affected_by(*span)]
    at_once = live and not delay_s  # requests for history merge, which these need not
    with requesting_transaction():
        update_day.request_each([] if at_once else days, queue, delay_s)
        for block in BLOCK.affected_by(*span):
            calls = [(each.pk, block.isoformat(), live) for each in own if each.enabled]
            solve_block.request_each(calls, queue, delay_s)
        if not any(each.proposed for each in own):
            propose.request(network_id, queue=queue, delay_s=delay_s)
    for arguments in days if at_once else ():
        update_day(*arguments)


@job("rtk.update_day")
def update_day(station_id: int, start: str, live: bool = False) -> None:
    with requesting_transaction():
        lock_until_commit("rtk station", station_id)
        if (station := station_with_network(station_id)) is None:
            return
        changes = station_days.update_day(station, _time(start), live)
        if changes.wall_days:
            queue = _queue(_time(start) + DAY.length)
            calls = _calls(station.network_id, changes.wall_days)
            update_walls.request_each(calls, queue, _network_delay_s(queue, station.network))
        if since := changes.events_from:
            rotec_updated.send(Station, station=station, start=_time(start), since=since)


@job("rtk.update_i95", stage=_STAGE_NETWORK)
@transaction.atomic
def update_i95(network_id: int, start: str) -> None:
    lock_until_commit("rtk i95", network_id)
    if network := Network.objects.filter(pk=network_id).first():
        solving.update_i95(network, _time(start))
        i95_updated.send(Network, network=network, start=_time(start))


@job("rtk.update_walls", stage=_STAGE_NETWORK)
@transaction.atomic
def update_walls(network_id: int, start: str) -> None:
    lock_until_commit("rtk walls", network_id)
    if network := Network.objects.filter(pk=network_id).first():
        station_days.update_walls(network, _time(start))
        walls_updated.send(Network, network=network, start=_time(start))


def _calls(row_id: int, starts: Iterable[datetime]) -> list[tuple[int, str]]:
    return [(row_id, start.isoformat()) for start in starts]


def _queue(data_time: datetime) -> Queue:
    return max(queue_for(data_time), Queue.DEFAULT)


def _network_delay_s(queue: Queue, network: Network) -> float:
    """Each run reads every station or baseline, so a large network's fresh results gather first."""
    return min(network.stations.count() // 20 * 30, _GATHER_S) if queue == Queue.DEFAULT else 0


def _request_i95(baseline: Baseline) -> None:
    starts = baseline.solutions.values_list("start", flat=True)
    update_i95.request_each(_calls(baseline.network_id, starts), queue=Queue.BULK)


@receiver(station_updated)
def _follow_hours(station: Station, start: datetime, end: datetime, queue: Queue, **_: Any) -> None:
    arguments = station.pk, start.isoformat(), end.isoformat(), queue == Queue.LIVE
    update_station.request(*arguments, queue=max(queue, Queue.DEFAULT))


@receiver(station_changed)
def _follow_station(station: Station, **_: Any) -> None:
    propose.request(station.network_id)


@receiver(pre_delete, sender=Station)
def _forget_station(instance: Station, **_: Any) -> None:
    propose.request(instance.network_id)
    days = instance.rotec_days.exclude(ramps=[]).values_list("start", flat=True)
    update_walls.request_each(_calls(instance.network_id, days), queue=Queue.BULK)


@receiver(pre_delete, sender=Baseline)
def _forget_baseline(instance: Baseline, **_: Any) -> None:
    lock_until_commit("rtk baseline", instance.pk)
    _request_i95(instance)
