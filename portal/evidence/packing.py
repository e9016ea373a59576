"""The stored form of one source's claims: a line of JSON and a block of numbers, compressed.

It knows no kind of evidence. A request joins hundreds of these, so each opens in microseconds.
"""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.verdicts.kind import Claims
from processing.verdicts.readings import Readings

_VERSION = 1
_WHERE = ("time_gps_s", "end_gps_s", "lat_deg", "lon_deg")
_FIGURE = "figures."
_FIELDS = [each.name for each in fields(Claims) if each.name not in {"rows", "figures"}]


@dataclass(frozen=True, eq=False)
class Group:
    """One `Claims` of one source as a table of numbers."""

    described: str  # JSON. Groups that are described alike are joined, whatever their source
    source: str
    system: str  # the one constellation that it is for; blank for any other choice
    table: Floats  # (rows, columns), starting with those of `_WHERE`

    @classmethod
    def of(cls, kind: str, number: int, claims: Claims, system: str = "") -> "Group":
        """`number` tells it from its kind's other claims for the same use."""
        values = {name: getattr(claims, name) for name in _FIELDS}
        columns = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        fixed = {name: value for name, value in values.items() if name not in columns}
        columns |= {_FIGURE + name: value for name, value in claims.figures.items()}
        table = np.column_stack([*(getattr(claims.rows, n) for n in _WHERE), *columns.values()])
        described = json.dumps([kind, number, fixed, list(columns)])
        return cls(described, str(claims.rows.source[0]), system, table.astype(float))

    def between(self, start_gps_s: float, end_gps_s: float) -> "Group":
        times_gps_s = self.table[:, 0]
        inside = (times_gps_s >= start_gps_s) & (times_gps_s < end_gps_s)
        return replace(self, table=self.table[inside])

    def ended_by(self, time_gps_s: float) -> "Group":
        return replace(self, table=self.table[self.table[:, 1] <= time_gps_s])


def pack(groups: Iterable[Group]) -> bytes:
    groups = [group for group in groups if len(group.table)]
    listed = [[each.described, each.source, each.system, *each.table.shape] for each in groups]
    numbers = b"".join(each.table.T.astype("<f8").tobytes() for each in groups)
    return zlib.compress(json.dumps([_VERSION, listed]).encode() + b"\n" + numbers, level=1)


def unpack(content: bytes) -> list[Group]:
    """Claims that a later version stored give none, and so leave their uses unknown."""
    line, _, numbers = zlib.decompress(content).partition(b"\n")
    version, listed = json.loads(line)
    values, groups, start = np.frombuffer(numbers, "<f8"), [], 0
    for described, source, system, rows, columns in listed if version == _VERSION else ():
        table = values[start : start + rows * columns].reshape(columns, rows).T
        groups.append(Group(described, source, system, table))
        start += table.size
    return groups


def for_system(groups: list[Group], system: str) -> list[Group]:
    """Of one stored hour's groups, those that a user of this constellation is to hear."""
    ranked = sorted((each for each in groups if each.system in {"", system}), key=_is_special)
    return list({(each.described, each.source): each for each in ranked}.values())


def _is_special(group: Group) -> bool:
    return bool(group.system)


def join(groups: Iterable[Group]) -> list[tuple[str, Claims]]:
    """The claims of all sources with their kinds, as `processing.verdicts.evidence.Bank` takes."""
    alike: dict[str, list[Group]] = defaultdict(list)
    for group in groups:
        alike[group.described].append(group)
    return [_claims(described, alike[described]) for described in sorted(alike)]


def _claims(described: str, groups: list[Group]) -> tuple[str, Claims]:
    kind, _, fixed, names = json.loads(described)
    start, end, lat, lon, *rest = np.concatenate([each.table for each in groups]).T
    source = np.repeat([each.source for each in groups], [len(each.table) for each in groups])
    given: dict[str, Any] = fixed | dict(zip(names, rest, strict=True))
    return kind, Claims(
        rows=Readings.of(kind, source, lat, lon, start, [], end_gps_s=end),
        figures={n.removeprefix(_FIGURE): given[n] for n in names if n.startswith(_FIGURE)},
        **{name: given[name] for name in _FIELDS if name in given},
    )
