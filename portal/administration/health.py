"""How a network's stations, sources and queues are doing."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.db.models import OuterRef, QuerySet, Subquery

from portal.core import clock
from portal.core.runner import job_counts
from portal.ingest.models import DataFile
from portal.products.models import StationHour
from portal.stations.models import Network, Station
from processing.geometry.pierce import great_circle_km

HOURS = 24

_NEIGHBOURS, _FEWEST_NEIGHBOURS, _NEIGHBOUR_KM = 5, 2, 1500
_FEWEST_HOURS = 6
_NOISY_RATIO = 3
# Of the moderate threshold. Noise below this cannot bring about a false warning.
_HARMLESS_SHARE = 0.2


@dataclass
class StationHealth:
    id: int
    code: str
    excluded: bool
    data_age_s: float | None
    silent: bool
    windows: list[int]  # of twelve, in each hour
    availability: float
    slips_per_1000: float | None
    second_lost_share: float | None
    noise_tecu_s: float | None
    neighbours_noise_tecu_s: float | None = None
    noisy: bool = False
    restless: bool = False  # it slips or loses lock under a calm sky too


def with_data_end(stations: QuerySet[Station]) -> QuerySet[Any]:
    """Adds `data_end`, the end of each station's newest window."""
    hours = StationHour.objects.filter(station=OuterRef("pk"), hour__lte=clock.now())
    newest = hours.exclude(data_end=None).order_by("-hour").values("data_end")[:1]
    return stations.annotate(data_end=Subquery(newest))


def network_health(network: Network, time: datetime | None = None) -> dict[str, Any]:
    """Over the 24 whole hours before the one that holds `time`, or before this one."""
    end = clock.hour_of(time or clock.now())
    hours = list(clock.hours_between(end - HOURS * clock.HOUR, end - clock.HOUR))
    rows = StationHour.objects.filter(station__network=network, hour__range=(hours[0], hours[-1]))
    by_station: dict[int, dict[datetime, StationHour]] = defaultdict(dict)
    for row in rows.defer("correlations"):
        by_station[row.station_id][row.hour] = row
    stations = list(with_data_end(network.stations.select_related("restless")))
    report = [_station_health(network, each, hours, by_station[each.pk]) for each in stations]
    _flag_noisy(network, stations, report)
    troubled = [DataFile.Status.WAITING, DataFile.Status.FAILED]
    return {
        "network": network.slug,
        "simulated": network.simulated,
        "hours": hours,
        "stations": report,
        "failing_feeds": _failing_feeds(network),
        "files": {each.value: network.files.filter(status=each).count() for each in troubled},
        "queue_depth": job_counts(set_aside=False),
    }


def _station_health(
    network: Network, station: Any, hours: list[datetime], rows: dict[datetime, StationHour]
) -> StationHealth:
    windows = [rows[hour].windows if hour in rows else 0 for hour in hours]
    samples = sum(row.samples for row in rows.values())
    lost = [row.second_lost for row in rows.values() if row.second_lost is not None]
    noises = [row.noise_tecu_s for row in rows.values() if row.noise_tecu_s is not None]
    age = max(clock.now() - station.data_end, timedelta()) if station.data_end else None
    return StationHealth(
        id=station.pk,
        code=station.code,
        excluded=station.excluded,
        restless=hasattr(station, "restless"),
        data_age_s=None if age is None else round(age.total_seconds()),
        silent=age is None or age > network.silent_after_h * clock.HOUR,
        windows=windows,
        availability=sum(windows) / (12 * len(hours)),
        slips_per_1000=1000 * sum(row.slips for row in rows.values()) / samples
        if samples
        else None,
        second_lost_share=sum(lost) / (sum(lost) + samples) if lost and samples else None,
        # The calmest hours show the receiver; the others show the sky.
        noise_tecu_s=float(np.quantile(noises, 0.1)) if len(noises) >= _FEWEST_HOURS else None,
    )


def _flag_noisy(network: Network, stations: list[Station], report: list[StationHealth]) -> None:
    rated = [
        (station.position.x, station.position.y, health)
        for station, health in zip(stations, report, strict=True)
        if station.position and health.noise_tecu_s is not None
    ]
    lon_deg, lat_deg = np.array([each[:2] for each in rated]).reshape(-1, 2).T
    noise_tecu_s = np.array([health.noise_tecu_s for _, _, health in rated])
    for index, (_, _, health) in enumerate(rated):
        apart_km = great_circle_km(lat_deg[index], lon_deg[index], lat_deg, lon_deg)
        apart_km[index] = np.inf
        near = np.argsort(apart_km)[:_NEIGHBOURS]
        near = near[apart_km[near] <= _NEIGHBOUR_KM]
        if len(near) >= _FEWEST_NEIGHBOURS:
            usual_tecu_s = health.neighbours_noise_tecu_s = float(np.median(noise_tecu_s[near]))
            limit_tecu_s = max(
                _NOISY_RATIO * usual_tecu_s, _HARMLESS_SHARE * network.moderate_tecu_s
            )
            health.noisy = bool(noise_tecu_s[index] > limit_tecu_s)


def _failing_feeds(network: Network) -> list[dict[str, Any]]:
    feeds: dict[str, Any] = {"source": network.sources, "stream": network.streams}
    return [
        {
            "kind": kind,
            "name": feed.name,
            "state": feed.state,
            "error": feed.unusable_cause if feed.state == "unusable" else feed.last_error,
        }
        for kind, rows in feeds.items()
        for feed in rows.filter(enabled=True)
        if feed.state in {"failing", "silent", "unusable"}
    ]
