"""Stored datasets as the science takes them: a station's data, orbits, biases and maps."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from django.db.models import Q, QuerySet

from portal.core import clock, rows
from portal.core.storage import read_blob
from portal.ingest.models import Dataset
from portal.ingest.packing import unpack
from portal.stations.models import Network, Station
from processing.combine import thin
from processing.content import Content
from processing.geometry.ephemerides import Navigation, PreciseOrbits
from processing.geometry.orbits import REACH_S, Orbits
from processing.geometry.timescale import from_datetime
from processing.observations import Observations
from processing.station import StationData, cut_station, merge_station

INTERVAL_S = 30
_LONGEST_PIECE = timedelta(minutes=10)
ORBIT_KINDS = (Navigation.kind, PreciseOrbits.kind)
ORBIT_REACH = timedelta(seconds=REACH_S)


def load(dataset: Dataset) -> Content:
    return unpack(read_blob(dataset.key))


def station_datasets(station: Station, start: datetime, end: datetime) -> list[Dataset]:
    """Those that hold samples of [start, end)."""
    # None is longer than a day, which keeps the search of the index short.
    clauses = 'WHERE station_id = %s AND "end" >= %s AND "end" < %s AND start < %s'
    near = rows.select(Dataset, clauses, [station.pk, start, end + clock.DAY, end])
    return sorted(near, key=_precedence)


def _precedence(dataset: Dataset) -> tuple[timedelta, datetime, datetime, str]:
    """Where datasets overlap the longer wins; the order of arrival must never matter.

    Among a stream's pieces the earlier wins, since a decoder flags a slip where it starts.
    """
    length = max(dataset.end - dataset.start, _LONGEST_PIECE)
    return -length, dataset.start, dataset.end, dataset.key


def merged(
    station: Station, datasets: Iterable[Dataset], kind: str, start: datetime, end: datetime
) -> StationData | None:
    """The samples of one kind in [start, end), at the position that the station is to use."""
    span_gps_s = from_datetime(start), from_datetime(end)
    loaded = (load(dataset) for dataset in datasets if dataset.kind == kind)
    parts = [cut_station(item, *span_gps_s) for item in loaded if isinstance(item, StationData)]
    if not (parts := [part for part in parts if len(part.time_gps_s)]):
        return None
    data = merge_station(parts)
    return replace(data, site=station.site(data.site), source=station.code)


def station_observations(station: Station, start: datetime, end: datetime) -> Observations | None:
    """A station's phases and codes in [start, end), every 30 s."""
    data = merged(station, station_datasets(station, start, end), Observations.kind, start, end)
    return thin(data, INTERVAL_S) if isinstance(data, Observations) else None


def support_datasets(
    network: Network, kinds: Iterable[str], start: datetime, end: datetime
) -> QuerySet[Dataset]:
    """The network's own, and for a real network the shared ones too."""
    usable = Q(file__network=network)
    if not network.simulated:
        usable |= Q(file__shared=True)
    return Dataset.objects.filter(usable, kind__in=kinds, end__gte=start, start__lte=end)


def contents(network: Network, kind: str, start: datetime, end: datetime) -> list[Content]:
    """Biases, maps or indices that touch the span. They are cached: do not change them."""
    return [_cached(key) for key in _keys(network, [kind], start, end)]


def orbits_for(network: Network, start: datetime, end: datetime) -> Orbits:
    """Every orbit within reach of the span's days, so that all stations share one object."""
    first = clock.day_of(start) - ORBIT_REACH
    last = clock.day_of(end) + clock.DAY + ORBIT_REACH
    return _orbits(_keys(network, ORBIT_KINDS, first, last))


def _keys(
    network: Network, kinds: Iterable[str], start: datetime, end: datetime
) -> tuple[str, ...]:
    sql, parameters = _keys_sql(network.pk, network.simulated, tuple(kinds), start, end)
    return tuple(key for (key,) in rows.execute(sql, parameters))


@lru_cache(maxsize=64)
def _keys_sql(
    network_id: int, simulated: bool, kinds: tuple[str, ...], start: datetime, end: datetime
) -> tuple[str, tuple[Any, ...]]:
    """Every station of a network asks the same, so the query is composed once."""
    datasets = support_datasets(Network(pk=network_id, simulated=simulated), kinds, start, end)
    return datasets.order_by("key").values_list("key").distinct().query.sql_with_params()


@lru_cache(maxsize=4)
def _orbits(keys: tuple[str, ...]) -> Orbits:
    return Orbits(map(_cached, keys))


@lru_cache(maxsize=32)
def _cached(key: str) -> Content:
    return unpack(read_blob(key))
