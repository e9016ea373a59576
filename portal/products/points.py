"""RTECI tables into and out of the database, where a station's hour is one row of records."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from django.db import transaction
from numpy.typing import NDArray

from portal.core import clock
from portal.core.rows import execute, execute_binary
from portal.stations.models import Network, Station
from processing.arrays import run_slices
from processing.geometry.timescale import HOUR_S, from_datetime, to_datetime
from processing.indices.table import RteciTable

Box = Sequence[float]  # west, south, east, north in degrees; west > east spans the antimeridian
_Columns = dict[str, NDArray[Any]]

PACKED, LOOSE = "products_pointhour", "products_loosepoint"
_MEASURES = "rteci_tecu_s", "elevation_deg", "azimuth_deg", "mag_lat_deg", "mag_lon_deg"
# Each column of `PointHour` holds a record for each point, in order of time and satellite. What
# repeats stands apart from the measures, so that PostgreSQL compresses it. The view `Point` reads
# this layout too.
PARTS = {
    "seconds": np.dtype([("second", ">i2")]),
    "satellites": np.dtype([("satellite", "S3")]),
    "samples": np.dtype([("samples", ">i2")]),
    "intervals": np.dtype([("interval_s", ">f4")]),
    "scintillation": np.dtype([("s4", ">f4"), ("sigma_phi_rad", ">f4")]),
    "measures": np.dtype(
        [*((name, ">f4") for name in _MEASURES), ("ipp_lat_deg", ">f8"), ("ipp_lon_deg", ">f8")]
    ),
}
_RECORD_OF_LOOSE = {
    "seconds": "int2send((extract(epoch FROM time)::bigint %% 3600)::smallint)",
    "satellites": "textsend(satellite)",
    "samples": "int2send(samples)",
    "intervals": "float4send(interval_s)",
    "scintillation": "float4send(s4) || float4send(sigma_phi_rad)",
    "measures": " || ".join(f"float4send({name})" for name in _MEASURES)
    + " || float8send(ST_Y(position)) || float8send(ST_X(position))",
}
# A search reads this much at once, and the rest of the last hour that it has begun.
_BATCH_STATION_HOURS, _BATCH_LOOSE_POINTS = 24, 5000


class Place(NamedTuple):
    """A row's place in the order that tables are loaded in."""

    time: datetime
    station_id: int
    satellite: str


def replace_points(station: Station, start: datetime, end: datetime, table: RteciTable) -> None:
    """Makes the table the station's rows in the whole hours of [start, end).

    The caller holds the station's lock.
    """
    if (start, end) != (clock.hour_of(start), clock.hour_of(end)):
        raise ValueError(f"points are replaced by whole hours, not from {start} to {end}")
    order = np.lexsort((table.satellite, table.time_gps_s))
    columns = {name: column[order] for name, column in table.columns().items()}
    hours, columns["second"] = np.divmod(np.round(columns["time_gps_s"]), HOUR_S)
    parts = [np.empty(len(table), record) for record in PARTS.values()]
    for records in parts:
        for name in records.dtype.names or ():
            records[name] = columns[name]
    with transaction.atomic(savepoint=False):
        _delete("station_id", station.pk, start, end)
        for run in run_slices(hours):
            key = station.network_id, station.pk, to_datetime(hours[run.start] * HOUR_S)
            execute(
                f"INSERT INTO {PACKED} (network_id, station_id, hour, {', '.join(PARTS)}) "
                f"VALUES (%s, %s, %s{', %b' * len(PARTS)})",
                [*key, *(records[run].tobytes() for records in parts)],
            )


def delete_points(station: Station) -> None:
    """The caller holds the station's lock."""
    _delete("station_id", station.pk, "-infinity", "infinity")


def delete_points_before(network: Network, day: datetime) -> None:
    """A day at a time, so that years of them do not make one long transaction."""
    while first := first_time(network, to_datetime(0), day):
        _delete("network_id", network.pk, "-infinity", clock.day_of(first) + clock.DAY)


def _delete(key: str, pk: int, start: datetime | str, end: datetime | str) -> None:
    # The loose ones first: whatever is being packed meanwhile is then seen by the second.
    for table, time in ((LOOSE, "time"), (PACKED, "hour")):
        sql = f"DELETE FROM {table} WHERE {key} = %s AND {time} >= %s AND {time} < %s"
        execute(sql, [pk, start, end])


def load_table(
    network: Network,
    start: datetime,
    end: datetime,
    *,
    station: Station | None = None,
    bbox: Box | None = None,
    after: Place | None = None,
    limit: int | None = None,
) -> RteciTable:
    """The windows that start in [start, end). Excluded stations are left out unless named.

    Rows are in order of time, station and satellite. With a `limit` the stations of a window are
    in the order of their ids, as `after` expects; otherwise in that of their codes.
    """
    codes = _codes(network, station)
    ids = sorted(codes) if limit is not None else sorted(codes, key=codes.__getitem__)
    start = max(start, after.time) if after else start
    if limit is None:
        # Sums depend on the order of their terms, and ids on the order in which files came.
        batches: Iterable[_Columns] = [_read(network, ids, start, end, PARTS)]
    else:
        batches = _batches(network, ids, start, end, PARTS)
    tables, names = [], np.array([codes[pk] for pk in ids], dtype=np.str_)
    for columns in batches:
        rows = np.flatnonzero(_wanted(columns, ids, bbox, after))
        rows = rows[np.argsort(columns["time_gps_s"][rows], kind="stable")][:limit]
        # Taking is several times as quick from columns that lie together in the machine's order.
        chosen = {
            name: column.astype(column.dtype.newbyteorder("=")).take(rows)
            for name, column in columns.items()
        }
        chosen["station"], chosen["satellite"] = (
            names.take(chosen["station"]),
            _text(chosen["satellite"]),
        )
        tables.append(chosen)
        if limit is not None and (limit := limit - len(rows)) <= 0:
            break
    joined = tables[0]
    if len(tables) > 1:
        joined = {name: np.concatenate([each[name] for each in tables]) for name in joined}
    return RteciTable.from_columns(network.rteci_settings(), network.simulated, **joined)


def load_stations(
    network: Network, stations: Collection[Station], start: datetime, end: datetime
) -> RteciTable:
    """The windows that start in [start, end), station by station, excluded or not."""
    columns = _read(network, [each.pk for each in stations], start, end, PARTS)
    columns["station"] = np.array([each.code for each in stations], np.str_)[columns["station"]]
    return RteciTable.from_columns(network.rteci_settings(), network.simulated, **columns)


def count_points_up_to(
    most: int, network: Network, station: Station | None, start: datetime, end: datetime
) -> int | None:
    """How many rows `load_table` would give; None if that is more than `most`."""
    count = 0
    for columns in _batches(network, list(_codes(network, station)), start, end, ["seconds"]):
        if (count := count + len(columns["time_gps_s"])) > most:
            return None
    return count


def first_time(network: Network, start: datetime, end: datetime) -> datetime | None:
    """Of the windows that start in [start, end), at any of the network's stations."""
    ids = list(network.stations.values_list("pk", flat=True))
    for columns in _batches(network, ids, start, end, ["seconds"]):
        if len(columns["time_gps_s"]):
            return to_datetime(columns["time_gps_s"].min())
    return None


def packing_sql(parts: Iterable[str], loose_rows: str) -> str:
    """A query that gives loose rows as packed ones: network, station, hour and these parts."""
    packed = (f"string_agg({_RECORD_OF_LOOSE[p]}, '' ORDER BY time, satellite)" for p in parts)
    return (
        f"SELECT network_id, station_id, date_trunc('hour', time, 'UTC'), {', '.join(packed)} "
        f"FROM {loose_rows} GROUP BY 1, 2, 3"
    )


def _codes(network: Network, station: Station | None) -> dict[int, str]:
    if station:
        return {station.pk: station.code}
    return dict(network.stations.filter(excluded=False).values_list("pk", "code"))


def _wanted(columns: _Columns, ids: list[int], bbox: Box | None, after: Place | None) -> Any:
    wanted = np.ones(len(columns["station"]), bool)
    if bbox:
        lat_deg, lon_deg = columns["ipp_lat_deg"], columns["ipp_lon_deg"]
        join = np.logical_and if bbox[0] <= bbox[2] else np.logical_or
        wanted &= join(lon_deg >= bbox[0], lon_deg <= bbox[2])
        wanted &= (lat_deg >= bbox[1]) & (lat_deg <= bbox[3])
    if after:
        rows = np.flatnonzero(columns["time_gps_s"] == from_datetime(after.time))
        pks = np.array(ids, np.int64)[columns["station"][rows]]
        is_later = columns["satellite"][rows] > after.satellite.encode()
        wanted[rows] &= (pks > after.station_id) | ((pks == after.station_id) & is_later)
    return wanted


def _text(satellites: NDArray[np.bytes_]) -> NDArray[np.str_]:
    """Many times quicker than `astype`, and the same for ASCII."""
    return satellites.view(np.uint8).astype(np.uint32).view("U3")


def _batches(
    network: Network, ids: list[int], start: datetime, end: datetime, parts: Collection[str]
) -> Iterator[_Columns]:
    """As `_read`, some hours at a time, so that a span of years costs only what is taken of it."""
    whose = _whose(ids)
    last_sql = f"""SELECT least(
        (SELECT hour FROM {PACKED} WHERE {whose} AND hour >= %(hour)s AND hour < %(end)s
            ORDER BY hour OFFSET {_BATCH_STATION_HOURS} LIMIT 1),
        (SELECT time FROM {LOOSE} WHERE {whose} AND time >= %(start)s AND time < %(end)s
            ORDER BY time OFFSET {_BATCH_LOOSE_POINTS} LIMIT 1))"""
    while True:
        [(last,)] = execute_binary(last_sql, _parameters(network, ids, start, end))
        stop = min(clock.hour_of(last) + clock.HOUR, end) if last else end
        yield _read(network, ids, start, stop, parts)
        if (start := stop) >= end:
            return


def _read(
    network: Network, ids: list[int], start: datetime, end: datetime, parts: Collection[str]
) -> _Columns:
    """The fields of these parts, with `time_gps_s`, and as `station` an index into `ids`.

    Rows are in the order of `ids`, then of time and satellite. One statement reads both tables,
    so points that are being packed are seen once.
    """
    whose = _whose(ids)
    loose = f"{LOOSE} WHERE {whose} AND time >= %(start)s AND time < %(end)s"
    found = execute_binary(
        f"SELECT network_id, station_id, hour, {', '.join(parts)} FROM {PACKED} "
        f"WHERE {whose} AND hour >= %(hour)s AND hour < %(end)s "
        f"UNION ALL {packing_sql(parts, loose)}",
        _parameters(network, ids, start, end),
    )
    index_of = {pk: index for index, pk in enumerate(ids)}
    found.sort(key=lambda row: (index_of[row[1]], row[2]))
    columns: _Columns = {}
    for number, part in enumerate(parts, 3):
        records = np.frombuffer(b"".join([row[number] for row in found]), PARTS[part])
        columns |= {name: records[name] for name in records.dtype.names or ()}
    sizes = np.array([len(row[3]) // PARTS["seconds"].itemsize for row in found], int)
    hours_gps_s = np.array([from_datetime(row[2]) for row in found], float)
    columns["station"] = np.array([index_of[row[1]] for row in found], int).repeat(sizes)
    columns["time_gps_s"] = times = hours_gps_s.repeat(sizes) + columns.pop("second")
    inside = (times >= from_datetime(start)) & (times < from_datetime(end))
    return columns if inside.all() else {name: each[inside] for name, each in columns.items()}


def _whose(ids: list[int]) -> str:
    # The sums keep the planner on the index that reads no more rows than it must.
    if len(ids) == 1:
        return "station_id = %(first_id)s AND network_id + 0 = %(network)s"
    return "network_id = %(network)s AND station_id + 0 = ANY(%(ids)s::bigint[])"


def _parameters(network: Network, ids: list[int], start: datetime, end: datetime) -> dict[str, Any]:
    whose = {"network": network.pk, "ids": ids, "first_id": ids[0] if ids else None}
    return whose | {"start": start, "hour": clock.hour_of(start), "end": end}
