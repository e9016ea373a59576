"""Which of the portal's bias and IONEX files serve a day. Their order of arrival never matters."""

import hashlib
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from portal.core import clock
from portal.core.rows import execute
from portal.core.storage import read_blob
from portal.ingest.datasets import support_datasets
from portal.ingest.packing import unpack
from portal.stations.models import Network
from portal.tec.models import midnight
from processing.content import Content
from processing.grades import is_provisional
from processing.tec.biases import CodeBiases
from processing.tec.files import biases_in
from processing.tec.grid import VtecMaps

KINDS = (CodeBiases.kind, VtecMaps.kind)
# Biases are published days or weeks late, so the newest earlier ones serve for this long.
REACH = timedelta(days=45)


class _File(NamedTuple):
    kind: str
    start: datetime
    end: datetime
    key: str


@dataclass(frozen=True)
class Support:
    """Storage keys of the files that lend satellites' biases, and of the day's maps, best first."""

    bias_keys: tuple[str, ...]
    ionex_keys: tuple[str, ...]

    @property
    def digest(self) -> str:
        return hashlib.blake2b(repr(self).encode(), digest_size=16).hexdigest()

    def biases(self) -> list[CodeBiases]:
        return biases_in([_content(key) for key in self.bias_keys])

    def ionex(self) -> VtecMaps | None:
        """The map with the most known nodes: a global one before a regional or an exported one.

        A rapid map gives way to a final one that is nearly as large.
        """
        found = [item for item in map(_content, self.ionex_keys) if isinstance(item, VtecMaps)]
        return max(
            found,
            key=lambda maps: maps.extent() * (0.9 if is_provisional(maps.source) else 1),
            default=None,
        )


def support_for(network: Network, day: date) -> Support:
    start = midnight(day)
    rows = [_File(*row) for row in execute(*_near_sql(network.pk, network.simulated, start))]
    chosen: list[_File] = []
    for kind in KINDS:
        of_kind = [row for row in rows if row.kind == kind]
        newest = max((row.end for row in of_kind), default=start)
        chosen += [row for row in of_kind if row.end > start or row.end == newest]
    # Yesterday's file ends with a map at midnight, which is no map of this day.
    maps = [
        row
        for row in chosen
        if row.kind == VtecMaps.kind and (row.end > start or row.start == start)
    ]
    return Support(_keys(chosen), _keys(maps))


@lru_cache(maxsize=64)
def _near_sql(network_id: int, simulated: bool, start: datetime) -> tuple[str, tuple[Any, ...]]:
    """Every station of a network asks the same, so the query is composed once."""
    network, end = Network(pk=network_id, simulated=simulated), start + clock.DAY
    near = support_datasets(network, KINDS, start - REACH, end).filter(start__lt=end)
    return near.order_by("key").values_list(*_File._fields).query.sql_with_params()


def _keys(rows: list[_File]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(row.key for row in rows))


@lru_cache(maxsize=8)
def _content(key: str) -> Content:
    return unpack(read_blob(key))
