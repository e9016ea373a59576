"""Stores a source's readings by the hour, each with the claims that follow from them."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from django.utils import timezone

from portal.core import clock
from portal.core.locks import lock_until_commit
from portal.core.rows import execute, insert, select
from portal.evidence import bursts, packing
from portal.evidence.models import Origin, SourceHour
from portal.evidence.packing import Group
from portal.rtk.models import Baseline
from portal.stations.models import Network, Station
from processing.arrays import run_starts
from processing.geometry.timescale import HOUR_S, from_datetime
from processing.tec.signals import ALL_SYSTEMS
from processing.verdicts.evidence import MEMORY_S, Evidence
from processing.verdicts.kinds import KINDS
from processing.verdicts.readings import Readings

MEMORY = timedelta(hours=np.ceil(MEMORY_S / HOUR_S))

_Rows = dict[datetime, SourceHour]


@dataclass(frozen=True)
class Owner:
    """Whose evidence it is."""

    network: Network
    origin: Origin
    station: Station | None = None
    baseline: Baseline | None = None

    def condition(self) -> tuple[str, list[object]]:
        """What chooses its hours, as SQL with its values."""
        values = [self.network.pk, self.origin.value]
        if not (row := self.station or self.baseline):
            return "network_id = %s AND origin = %s", values
        # The sum keeps the planner from the index that holds the whole network's hour.
        key = "station_id" if self.station else "baseline_id"
        return f"{key} = %s AND network_id + 0 = %s AND origin = %s", [row.pk, *values]

    def is_restless(self) -> bool:
        """In its newest hour."""
        whose, values = self.condition()
        sql = f"SELECT restless FROM evidence_sourcehour WHERE {whose} ORDER BY hour DESC LIMIT 1"
        return any(restless for (restless,) in execute(sql, values))

    def lock(self) -> None:
        lock_until_commit(
            f"evidence {self.origin}", (self.station or self.baseline or self.network).pk
        )


def store(
    owner: Owner,
    readings: Readings,
    start: datetime,
    end: datetime,
    sealed: Collection[datetime] = (),
) -> bool:
    """Replaces the whole hours of [start, end), and says whether any changed. Needs a transaction.

    A `sealed` hour has lost files, so it is never replaced by a poorer one.
    """
    owner.lock()
    rows = _around(owner, start, end)
    before = _contents(rows)
    parts = {}
    for hour in clock.hours_between(start, end - clock.HOUR):
        part = readings.between(from_datetime(hour), from_datetime(hour + clock.HOUR))
        row = rows.get(hour)
        if row and hour in sealed and len(readings_of(row)) > len(part):
            continue
        if not len(part):
            rows.pop(hour, None)
            continue
        if row is None:
            earlier = max((each for each in rows if each < hour), default=None)
            restless = bool(earlier and rows[earlier].restless)
            row = rows[hour] = SourceHour(**vars(owner), hour=hour, restless=restless)
        row.readings, row.lat_deg, row.lon_deg = part.to_bytes(), part.lat_deg[0], part.lon_deg[0]
        parts[hour] = part
    _claim(rows, start, parts)
    return _replace(owner, before, rows)


def mark_restless(owner: Owner, start: datetime, end: datetime, restless: bool) -> bool:
    """Sets whether slips and lost locks count in [start, end); says whether that is a change."""
    owner.lock()
    whose, values = owner.condition()
    differing = f"WHERE {whose} AND hour >= %s AND hour < %s AND restless <> %s LIMIT 1"
    if not select(SourceHour, differing, [*values, start, end, restless]):
        return False
    rows = _around(owner, start, end)
    before = _contents(rows)
    for hour, row in rows.items():
        row.restless = restless if start <= hour < end else row.restless
    _claim(rows, start, {})
    return _replace(owner, before, rows)


def readings_of(row: SourceHour) -> Readings:
    return Readings.from_bytes(bytes(row.readings))


def _around(owner: Owner, start: datetime, end: datetime) -> _Rows:
    """The span's rows, those that it remembers, and those that remember it."""
    whose, values = owner.condition()
    clauses = f"WHERE {whose} AND hour >= %s AND hour < %s ORDER BY hour"
    return {
        row.hour: row
        for row in select(SourceHour, clauses, [*values, start - MEMORY, end + MEMORY])
    }


def _claim(rows: _Rows, start: datetime, at_hand: dict[datetime, Readings]) -> None:
    """Makes the claims from `start` on again, so the order in which files came cannot matter."""
    if not (due := [row for hour, row in rows.items() if hour >= start]):
        return
    parts = [at_hand.get(hour) or readings_of(rows[hour]) for hour in sorted(rows)]
    readings = Readings.join(parts)
    forgetful = [name for name, kind in KINDS.items() if not kind.remembers]
    is_past = readings.time_gps_s < from_datetime(start)
    if is_past.any():
        readings = readings.select(~(is_past & np.isin(readings.kind, forgetful)))
    groups = {flag: _groups(readings, flag) for flag in {row.restless for row in due}}
    for row in due:
        span_gps_s = from_datetime(row.hour), from_datetime(row.hour + clock.HOUR)
        row.claims = packing.pack(group.between(*span_gps_s) for group in groups[row.restless])


def _contents(rows: _Rows) -> dict[datetime, object]:
    return {hour: (bytes(r.readings), bytes(r.claims), r.restless) for hour, r in rows.items()}


def _replace(owner: Owner, before: dict[datetime, object], rows: _Rows) -> bool:
    """Writes the hours that differ, and says whether there were any."""
    after = _contents(rows)
    if not (changed := [hour for hour in before | after if before.get(hour) != after.get(hour)]):
        return False
    whose, values = owner.condition()
    for hour in before.keys() & changed:
        execute(f"DELETE FROM evidence_sourcehour WHERE {whose} AND hour = %s", [*values, hour])
    for row in (rows[hour] for hour in changed if hour in rows):
        row.made_at = timezone.now()
        insert(row)
    return True


def _groups(readings: Readings, restless: bool) -> list[Group]:
    """For a user of every constellation; and of each alone, where a kind tells them apart."""
    groups = []
    for source in sorted(set(readings.source[run_starts(readings.source)].tolist())):
        evidence = Evidence(
            readings.select(readings.source == source), restless=[source] if restless else []
        )
        present = set(evidence.readings.kind[run_starts(evidence.readings.kind)].tolist())
        for kind in KINDS:
            if kind not in present or not len(rows := evidence.rows(kind)):
                continue
            groups += (common := _claimed(kind, rows, ""))
            if kind == bursts.KIND:
                groups.append(Group.of(kind, 1, bursts.claim(rows)))
            systems = sorted(set(rows.satellite.astype("U1").tolist()) - {""})
            for system in systems if common and len(systems) > 1 else ():
                alone = _claimed(kind, rows, system)
                groups += [each for each in alone if not any(_alike(each, c) for c in common)]
    return groups


def _claimed(kind: str, rows: Readings, system: str) -> list[Group]:
    groups, seen = [], Counter[str]()
    for claims in KINDS[kind].claim(rows, system or ALL_SYSTEMS):
        seen[claims.use] += 1
        if len(claims.rows):
            groups.append(Group.of(kind, seen[claims.use], claims, system))
    return groups


def _alike(first: Group, second: Group) -> bool:
    return first.described == second.described and np.array_equal(
        first.table, second.table, equal_nan=True
    )
