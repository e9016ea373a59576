"""Tells a watch that a bubble, a wall or waves are on their way. It changes no level."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from alerts.watches.models import Alert, Watch, WatchState
from alerts.watches.tracking import Kind
from processing.geometry.pierce import great_circle_km
from processing.geometry.timescale import from_datetime, to_datetime
from processing.levels import Level
from processing.structures.movers import SHAPES, Arrival, Mover, arrivals

NOTICE_S = 3600  # told once it could be overhead within this time
AGAIN_AFTER = timedelta(hours=3)  # bubbles come in trains, and one message stands for them all


def coming(
    watches: Sequence[Watch], movers: list[Mover], now: datetime
) -> dict[int, list[Arrival]]:
    """By watch, what matters to its use and threshold and is not overhead yet."""
    if not (watches and movers):
        return {}
    now_gps_s, found = from_datetime(now), {}
    lats, lons = np.array([(each.lat, each.lon) for each in watches]).T[:, :, None]
    away_km = great_circle_km(lats, lons, [m.lat_deg for m in movers], [m.lon_deg for m in movers])
    near = away_km <= [each.reach_km for each in movers]
    for row in np.flatnonzero(near.any(axis=1)).tolist():
        watch = watches[row]
        own = [movers[n] for n in np.flatnonzero(near[row]) if _matters(movers[n], watch)]
        due = [
            each
            for each in arrivals(own, watch.lat or 0.0, watch.lon or 0.0, now_gps_s)
            if each.time_gps_s > now_gps_s >= each.earliest_gps_s - NOTICE_S
        ]
        if due:
            found[watch.pk] = due
    return found


def _matters(mover: Mover, watch: Watch) -> bool:
    shape = SHAPES[mover.shape]
    is_enough = watch.threshold < Level.HIGH or mover.strength >= shape.high_from
    return watch.arrivals and watch.use in shape.harms and is_enough


def untold(watches: Sequence[Watch], due: dict[int, list[Arrival]], now: datetime) -> list[Alert]:
    """New alerts, not yet saved. Call it with the watches locked."""
    states = WatchState.objects.select_related("network").in_bulk([each.pk for each in watches])
    lately = Alert.objects.filter(
        watch__in=watches, kind=Kind.ARRIVAL, data_end__gt=now - AGAIN_AFTER
    )
    told = set(lately.values_list("watch", "verdict__arrival__mover__shape"))
    alerts = []
    for watch in watches:
        state = states.get(watch.pk) or WatchState()
        alerts += [
            Alert(
                user_id=watch.user_id,
                watch_id=watch.pk,
                kind=Kind.ARRIVAL.value,
                level=state.level_at(now),
                warning_open=bool(state.warned),
                name=watch.name,
                lat=watch.lat,
                lon=watch.lon,
                network=state.network.slug if state.network else "",
                use=watch.use,
                verdict={"arrival": asdict(each)},
                data_end=to_datetime(each.mover.time_gps_s),
            )
            for each in due[watch.pk]
            if (watch.pk, each.mover.shape) not in told and not watch.is_quiet_hour(now)
        ][:1]  # a second shape follows at the next turn
    return alerts


def arrival_of(kept: dict[str, Any]) -> Arrival | None:
    """From an alert's `verdict`."""
    if not (fields := kept.get("arrival")):
        return None
    return Arrival(**fields | {"mover": Mover(**fields["mover"])})
