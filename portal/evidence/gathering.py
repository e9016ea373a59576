"""The stored claims of many sources, joined and ready to be judged."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from math import cos, degrees, radians
from typing import Any, TypeVar

import numpy as np
from django.conf import settings
from django.db.models import Count, F, Max, Q, QuerySet, Sum, Window
from django.db.models.functions import Abs, Least, RowNumber
from django.db.models.signals import post_delete, post_save

from portal.core import clock
from portal.core.memo import Memo
from portal.evidence import packing
from portal.evidence.models import Origin, SourceHour
from portal.evidence.packing import Group
from portal.evidence.signals import evidence_changed
from portal.products.freshness import allowances
from portal.rtk.models import Baseline
from portal.stations.models import Network, Station
from processing.constants import EARTH_RADIUS_KM
from processing.indices.table import WINDOW_S
from processing.verdicts.evidence import REACH_KM, Bank, Evidence
from processing.verdicts.kind import Claims
from processing.verdicts.readings import Readings

Derived = TypeVar("Derived")

# A source's weight falls with the cube of its distance, so those beyond these have next to none.
_NEAREST_SOURCES = 24
_ROWS_PER_PAUSE_S = 150  # a large network's evidence, which changes all the time, is joined seldom

_stamps: Memo[tuple[Any, ...]] = Memo(lambda stamp: max(1, stamp[0] / _ROWS_PER_PAUSE_S))


@dataclass(frozen=True)
class Speaker:
    """A source's network, and how long its newest window goes on speaking."""

    network_id: int
    fresh_s: float


class Gathered(Evidence):
    """Evidence whose claims are already made. It holds no readings."""

    def __init__(self, hours: list[list[Group]], speakers: dict[str, Speaker]) -> None:
        super().__init__(Readings.join([]))
        self._hours, self.speakers = hours, speakers
        self._joined: dict[str, list[tuple[str, Claims]]] = {}
        self._ready: dict[tuple[str, str], Bank] = {}
        self._earlier: dict[float, Gathered] = {}
        self._derived: dict[object, Any] = {}

    def derived(self, make: Callable[["Gathered"], Derived]) -> Derived:
        """`make(self)`, which is kept for as long as this evidence is."""
        if make not in self._derived:
            self._derived[make] = make(self)
        return self._derived[make]

    def bank(self, use: str, systems: str) -> Bank:
        system = systems if len(systems) == 1 else ""
        if system not in self._joined:
            groups = (each for hour in self._hours for each in packing.for_system(hour, system))
            self._joined[system] = packing.join(groups)
        if (use, system) not in self._ready:
            claims = [each for each in self._joined[system] if each[1].use == use]
            fresh_s = {name: speaker.fresh_s for name, speaker in self.speakers.items()}
            self._ready[use, system] = Bank(claims, fresh_s)
        return self._ready[use, system]

    def known_at(self, time_gps_s: float) -> "Gathered":
        """For a forecast: what had ended by then, from the sources that were not overdue."""
        window_gps_s = time_gps_s // WINDOW_S * WINDOW_S
        if window_gps_s not in self._earlier:
            hours = [[each.ended_by(window_gps_s) for each in hour] for hour in self._hours]
            current = {
                each.source
                for hour in hours
                for each in hour
                if (window_gps_s - each.table[:, 1] <= self.speakers[each.source].fresh_s).any()
            }
            speakers = {
                name: replace(each, fresh_s=max(each.fresh_s, settings.STALE_AFTER_S))
                for name, each in self.speakers.items()
            }
            kept = [[g for g in hour if g.source in current and len(g.table)] for hour in hours]
            self._earlier = {window_gps_s: Gathered(kept, speakers)}
        return self._earlier[window_gps_s]

    def places(self, network: Network) -> np.ndarray:
        """Shaped (n, 2): the latitudes and longitudes of a network's sources."""
        groups = (each for hour in self._hours for each in hour)
        own = [g.table[0, 2:4] for g in groups if self.speakers[g.source].network_id == network.pk]
        return np.unique(np.reshape(own, (-1, 2)), axis=0)


def evidence_at(networks: Sequence[Network], time: datetime, at_once: bool = False) -> Gathered:
    """What can speak at a time, anywhere. It is cached in this process.

    Another process's change shows within a second, or a few in a large network; or `at_once`.
    """
    network_ids, hour = tuple(each.pk for each in networks), clock.hour_of(time)

    def stamp() -> tuple[Any, ...]:
        figures = Count("id"), Sum("id"), Max("made_at")
        return tuple(speaking(network_ids, hour, hour).aggregate(*figures).values())

    known = _stamps.get((network_ids, hour), stamp, anew=at_once)
    return _gathered(network_ids, hour, _is_recent(time), settings.STALE_AFTER_S, known)


def evidence_near(
    networks: Sequence[Network],
    lat_deg: float,
    lon_deg: float,
    start: datetime,
    end: datetime,
    without: Collection[str] = (),
) -> Gathered:
    """What can speak at one place in a period, but for all that rests on the stations `without`."""
    reach_deg = degrees(REACH_KM / EARTH_RADIUS_KM)
    rows = speaking([each.pk for each in networks], clock.hour_of(start), end)
    in_reach = Q(lat_deg__range=(lat_deg - reach_deg, lat_deg + reach_deg))
    rows = rows.filter(in_reach | Q(origin=Origin.MOVERS))  # one row holds all of a network's
    if without:
        rows = rows.exclude(origin__in=[Origin.I95, Origin.WALLS, Origin.MOVERS])
        for way in ("station", "baseline__reference", "baseline__rover"):
            rows = rows.exclude(**{f"{way}__code__in": without})
    apart_deg = Abs(F("lon_deg") - lon_deg)
    east_deg = Least(apart_deg, 360 - apart_deg) * cos(radians(lat_deg))
    away = east_deg**2 + (F("lat_deg") - lat_deg) ** 2
    ranked = rows.annotate(rank=Window(RowNumber(), [F("hour"), F("origin")], away.asc()))
    nearest = ranked.filter(rank__lte=_NEAREST_SOURCES).values("pk")
    return _gather(SourceHour.objects.filter(pk__in=nearest), _is_recent(end))


def speaking(network_ids: Sequence[int], first: datetime, last: datetime) -> QuerySet[SourceHour]:
    """The rows of the sources that have a say, for the clock hours from `first` to `last`."""
    oldest = clock.hour_of(first - timedelta(seconds=clock.longest_fresh_s() + 1))
    has_say = Q(
        baseline__enabled=True, baseline__reference__excluded=False, baseline__rover__excluded=False
    )
    return SourceHour.objects.filter(
        Q(station=None) | Q(station__excluded=False),
        Q(baseline=None) | has_say,
        network__in=network_ids,
        hour__range=(oldest, last),
    )


def _is_recent(time: datetime) -> bool:
    """The present goes by each station's habit of delivery, and the past by one limit."""
    return (clock.now() - time).total_seconds() <= clock.longest_fresh_s()


@lru_cache(maxsize=12)
def _gathered(
    network_ids: tuple[int, ...], hour: datetime, is_recent: bool, _limit_s: int, _stamp: object
) -> Gathered:
    return _gather(speaking(network_ids, hour, hour), is_recent)


def _gather(rows: QuerySet[SourceHour], is_recent: bool) -> Gathered:
    stations = "station", "baseline__reference", "baseline__rover"
    found = list(rows.order_by("hour", "id").values_list("claims", "network", *stations))
    allowed = allowances({pk for row in found for pk in row[2:] if pk}) if is_recent else {}
    hours = []
    speakers: dict[str, Speaker] = {}
    for claims, network_id, *station_ids in found:
        hours.append(groups := packing.unpack(bytes(claims)))
        own_s = [allowed[pk].total_seconds() for pk in station_ids if pk in allowed]
        speaker = Speaker(network_id, max(own_s, default=settings.STALE_AFTER_S))
        speakers |= {group.source: speaker for group in groups}
    return Gathered(hours, speakers)


evidence_changed.connect(_stamps.clear)
for _model in (Station, Baseline):
    post_save.connect(_stamps.clear, _model)
    post_delete.connect(_stamps.clear, _model)
