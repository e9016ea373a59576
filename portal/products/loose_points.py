"""Packs the points that release 0.1 stored, a row each in daily partitions.

Nothing adds to that table, and readers take it together with the packed one.
"""

import time
from contextlib import suppress
from datetime import UTC, datetime

from django.db import OperationalError, connection, transaction

from portal.core import clock
from portal.core.locks import lock_until_commit
from portal.products.points import LOOSE, PACKED, PARTS, packing_sql

_TURN_S = 30  # then other bulk work has its turn

_MOVE_SQL = f"""
    WITH moved AS (
        DELETE FROM {LOOSE} WHERE station_id = %s AND time >= %s AND time < %s RETURNING *
    )
    INSERT INTO {PACKED} (network_id, station_id, hour, {", ".join(PARTS)})
    {packing_sql(PARTS, "moved")}
"""


def pack_loose_points() -> bool:
    """The newest day first. True if it stopped with some left, and should be called again."""
    until_s = time.monotonic() + _TURN_S
    for partition in _partitions():
        day = datetime.strptime(partition[-8:], "%Y%m%d").replace(tzinfo=UTC)
        station_id: int | None = 0
        while station_id := _next_station(partition, station_id):
            # The station's lock keeps out whoever would replace or delete these points.
            with transaction.atomic(), connection.cursor() as cursor:
                lock_until_commit("station", station_id)
                cursor.execute(_MOVE_SQL, [station_id, day, day + clock.DAY])
            if time.monotonic() >= until_s:
                return True
        _drop(partition)
    return False


def _partitions() -> list[str]:
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT inhrelid::regclass::text FROM pg_inherits WHERE inhparent = %s::regclass",
            [LOOSE],
        )
        return sorted((name for (name,) in cursor), reverse=True)


def _next_station(partition: str, after_id: int | None) -> int | None:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT min(station_id) FROM {partition} WHERE station_id > %s", [after_id])
        return cursor.fetchone()[0]


def _drop(empty_partition: str) -> None:
    # Readers queue up behind a waiting DROP, so during a backup it is left for the next run.
    with suppress(OperationalError), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL lock_timeout = '2s'")
        cursor.execute(f"DROP TABLE IF EXISTS {empty_partition}")
