"""Brings watches up to date with live data, and raises the alerts that are then due."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import F, Q, QuerySet

from alerts.lookup.places import asked_at, assess, sources_at
from alerts.lookup.verdicts import Case
from alerts.watches import arrivals
from alerts.watches.copying import insert_all
from alerts.watches.models import Alert, Delivery, LevelChange, Watch, WatchState
from alerts.watches.stored_verdicts import stored
from alerts.watches.tracking import Kind
from portal.core import clock
from portal.evidence.gathering import evidence_at
from portal.products.freshness import Freshness
from portal.rtk.models import Baseline
from portal.rtk.status import allowed_ages, baseline_state
from portal.stations.models import Network
from portal.structures.moving import under_way
from processing.geometry.timescale import from_datetime, to_datetime
from processing.levels import Level
from processing.structures.movers import Arrival

_BATCH = 2000
_STATE_FIELDS = [each.attname for each in WatchState._meta.fields if not each.primary_key]


@dataclass(frozen=True)
class _Reading:
    asked: tuple[object, ...]  # what the watch was when it was read
    level: Level
    data_end: datetime | None
    network: Network | None
    satellites: list[str] = field(default_factory=list)
    fresh_until: datetime | None = None
    verdict: dict[str, Any] = field(default_factory=dict)


def _asked(watch: Watch) -> tuple[object, ...]:
    return watch.subject, watch.use, watch.set_up


def running_watches() -> QuerySet[Watch]:
    return Watch.objects.filter(active=True, user__is_active=True)


def evaluate_places(watches: QuerySet[Watch], live_networks: Collection[int]) -> None:
    """A place that another network answers for is left as it is, until that one has live data."""
    real, now = list(Network.objects.filter(simulated=False)), clock.now()
    groups: dict[tuple[str, str], list[Watch]] = defaultdict(list)
    for watch in watches.exclude(lat=None):
        groups[watch.systems, watch.use].append(watch)
    if not groups:
        return
    sources, evidence = sources_at(real, now, None), evidence_at(real, now, at_once=True)
    readings: dict[int, _Reading] = {}
    for (systems, use), watched in groups.items():
        for start in range(0, len(watched), _BATCH):
            group = watched[start : start + _BATCH]
            given = [(each.lat, each.lon, each.base_km, each.correction_age_s) for each in group]
            lats, lons, bases_km, ages_s = np.array(given, float).T
            asked = asked_at(lats, lons, from_datetime(now))
            sky = assess(sources, evidence, asked, systems)
            case = Case(asked, sky, evidence, systems, bases_km, ages_s)
            for watch, reading in zip(group, _read(case, use, group, real), strict=True):
                if reading.network is None or reading.network.pk in live_networks:
                    readings[watch.pk] = reading
    _settle(list(readings), readings)
    movers = under_way(evidence, from_datetime(now), live_networks)
    for watched in groups.values():
        for start in range(0, len(watched), _BATCH):
            if due := arrivals.coming(watched[start : start + _BATCH], movers, now):
                _announce_arrivals(due, now)


@transaction.atomic
def _announce_arrivals(due: dict[int, list[Arrival]], now: datetime) -> None:
    locked = running_watches().select_for_update(of=["self"], no_key=True)
    alerts = arrivals.untold(list(locked.filter(pk__in=due)), due, now)
    for rows in (alerts, _deliveries(alerts)):
        insert_all(rows)


def _read(case: Case, use: str, group: list[Watch], networks: list[Network]) -> Iterator[_Reading]:
    sky, basis = case.sky, case.basis(use or None)
    verdicts = case.verdicts([use])[use] if use else None
    levels = verdicts.level if verdicts else sky.level
    by_id, mapped = {each.pk: each for each in networks}, sky.freshness(*case.asked[:2])
    for entry, (watch, level) in enumerate(zip(group, levels.tolist(), strict=True)):
        source, fresh = sky.source[entry], mapped[entry]
        network = source.network if source else None
        if basis.known[entry] and (use or not fresh):
            times_gps_s = basis.end_gps_s[entry], basis.until_gps_s[entry]
            fresh, network = (
                Freshness(*map(to_datetime, times_gps_s)),
                by_id[basis.network_id[entry]],
            )
        yield _Reading(
            _asked(watch),
            Level(level),
            fresh.data_end if fresh else None,
            network,
            sorted(sky.disturbed[entry]),
            fresh.until if fresh else None,
            stored(verdicts.at(entry)) if verdicts else {},
        )


def evaluate_baseline(baseline: Baseline) -> None:
    level, data_end = baseline_state(baseline)
    until = data_end and data_end + allowed_ages([baseline])[baseline.pk]
    readings = {
        watch.pk: _Reading(_asked(watch), level, data_end, baseline.network, fresh_until=until)
        for watch in running_watches().filter(baseline=baseline)
    }
    _settle(list(readings), readings)


def follow_clock() -> None:
    """Notices data that has stopped, all-clears that are due, and quiet hours that have ended.

    It reads no map, only what live data left in the states, so history cannot get in this way.
    """
    stale = WatchState.stale_rows(clock.now(), "state__")
    fading = (stale | Q(state__level=Level.UNKNOWN)) & Q(state__lost=False)
    clearing = Q(state__warned__gt=Level.QUIET, state__clear_at__isnull=False)
    unsaid = Q(state__level__gt=F("state__warned"))
    held = Q(quiet_from__isnull=False) & (unsaid | Q(state__lost=True) & ~stale)
    watches = running_watches().filter(fading | clearing | held, state__data_end__isnull=False)
    _settle(list(watches.values_list("pk", flat=True)), {})


def _settle(watch_ids: list[int], readings: dict[int, _Reading]) -> None:
    # In batches, so that a user who saves a watch never waits long for its lock.
    for start in range(0, len(watch_ids), _BATCH):
        _settle_batch(watch_ids[start : start + _BATCH], readings)


@transaction.atomic
def _settle_batch(watch_ids: list[int], readings: dict[int, _Reading]) -> None:
    """States, alerts and deliveries are committed together: none is lost, and none is doubled."""
    locked = running_watches().select_for_update(of=["self"], no_key=True)
    watches = list(locked.filter(pk__in=watch_ids))
    # Read after the locks are had, or they could be from before another worker's commit.
    states = WatchState.objects.in_bulk(watch_ids)
    slugs = dict(Network.objects.values_list("pk", "slug"))
    now = clock.now()
    changed, changes, alerts = [], [], []
    for watch in watches:
        state = states.get(watch.pk) or WatchState(watch_id=watch.pk)
        before, level_before = _values(state), state.level
        _observe(watch, state, readings.get(watch.pk), now)
        if state.level != level_before:
            changes.append(LevelChange(watch_id=watch.pk, level=state.level, time=now))
        if not watch.is_quiet_hour(now) and (kind := state.announce(watch.threshold, now)):
            alerts.append(_alert(watch, state, kind, slugs.get(state.network_id or 0, "")))
        if _values(state) != before:
            changed.append(state)
    WatchState.objects.filter(pk__in=[state.pk for state in changed]).delete()
    for rows in (changed, changes, alerts, _deliveries(alerts)):
        insert_all(rows)


def _values(state: WatchState) -> list[object]:
    return [getattr(state, name) for name in _STATE_FIELDS]


def _observe(watch: Watch, state: WatchState, reading: _Reading | None, now: datetime) -> None:
    if reading and reading.asked == _asked(watch):
        state.observe(reading.level, reading.data_end, watch.threshold, now, reading.fresh_until)
        state.satellites, state.verdict = reading.satellites, reading.verdict
        state.network_id = reading.network.pk if reading.network else state.network_id
    if state.level_at(now) == Level.UNKNOWN:
        state.observe(Level.UNKNOWN, None, watch.threshold, now)
        state.satellites, state.verdict = [], {}


def _alert(watch: Watch, state: WatchState, kind: Kind, network: str) -> Alert:
    return Alert(
        user_id=watch.user_id,
        watch_id=watch.pk,
        kind=kind.value,
        level=state.level,
        warning_open=bool(state.warned),
        name=watch.name,
        lat=watch.lat,
        lon=watch.lon,
        baseline=watch.baseline_id,
        network=network,
        satellites=state.satellites,
        use=watch.use,
        verdict=state.verdict,
        data_end=state.data_end,
    )


def _deliveries(alerts: list[Alert]) -> list[Delivery]:
    alert_ids = {alert.watch_id: alert.pk for alert in alerts}
    links = Watch.channels.through.objects.filter(watch__in=alert_ids, channel__enabled=True)
    return [
        Delivery(alert_id=alert_ids[watch_id], channel_id=channel_id)
        for watch_id, channel_id in links.order_by("watch").values_list("watch", "channel")
    ]
