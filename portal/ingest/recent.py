"""What the last day's hours gave on the way to its results, so that a growing day reuses it.

Nothing rests on these rows: an hour that has none is computed from its datasets, to the same bytes.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from portal.core import clock
from portal.core.rows import execute, execute_binary
from portal.ingest import datasets
from portal.ingest.models import Dataset, RecentPart
from portal.stations.models import Station
from processing.arrays import Bools, Floats, run_slices
from processing.errors import InputError
from processing.geometry.timescale import HOUR_S, from_datetime, to_datetime
from processing.methods import METHOD_VERSIONS
from processing.observations import Observations
from processing.tec.arc_hours import LAYOUT_VERSION, cut_hours, join_hours
from processing.tec.arcs import ArcSeries
from processing.tec.series import LOOKAHEAD_S, LOOKBACK_S, DualFrequency, dual_frequency

# A day's RoTEC starts three hours before it, and is last computed some four hours after it.
KEPT = timedelta(hours=32)

ARCS, BIAS_EQUATIONS = "arcs", "bias"

_VERSION = " ".join(map(str, (LAYOUT_VERSION, *METHOD_VERSIONS.values())))

_READ_SQL = """
    SELECT start, content FROM ingest_recentpart
    WHERE station_id = %s AND kind = %s AND start >= %s AND start < %s AND version = %s
"""
_WRITE_SQL = """
    WITH gone AS (
        DELETE FROM ingest_recentpart
        WHERE station_id = %(station)s AND kind = %(kind)s
          AND start <> ALL (%(starts)s::timestamptz[])
          AND (start < %(oldest)s OR start >= %(start)s AND start < %(end)s)
    )
    INSERT INTO ingest_recentpart AS old (station_id, kind, version, start, content)
    SELECT %(station)s, %(kind)s, %(version)s, *
    FROM unnest(%(starts)s::timestamptz[], %(contents)b::bytea[])
    ON CONFLICT (station_id, kind, start)
    DO UPDATE SET version = excluded.version, content = excluded.content
    WHERE (old.version, old.content) <> (excluded.version, excluded.content)
"""


def read(station_id: int, kind: str, start: datetime, end: datetime) -> dict[float, bytes]:
    """The parts that start in [start, end), by that time in GPS seconds."""
    rows = execute_binary(_READ_SQL, [station_id, kind, start, end, _VERSION])
    return {from_datetime(time): content for time, content in rows}


def write(
    station_id: int, kind: str, parts: Mapping[float, bytes], start: datetime, end: datetime
) -> None:
    """Stores those that are recent. The other parts of [start, end) go, and so do old ones."""
    oldest = clock.now() - KEPT
    kept = {time: part for gps_s, part in parts.items() if (time := to_datetime(gps_s)) >= oldest}
    whose = {"station": station_id, "kind": kind, "version": _VERSION}
    times = {"start": start, "end": end, "oldest": oldest, "starts": list(kept)}
    execute(_WRITE_SQL, whose | times | {"contents": list(kept.values())})


def forget_old() -> None:
    """Of the stations that have fallen silent; the others drop their own."""
    RecentPart.objects.filter(start__lt=clock.now() - KEPT).delete()


def keep_arcs(
    station: Station, table: DualFrequency | None, start: datetime, end: datetime
) -> None:
    """After the whole hours of [start, end) were measured. The caller holds the station's lock."""
    hours_gps_s = _hours_gps_s(start, end)
    hours_gps_s = hours_gps_s[hours_gps_s >= from_datetime(clock.now() - KEPT)]
    parts = {}
    if table is not None and len(hours_gps_s):
        parts = cut_hours(ArcSeries.of(table), hours_gps_s.tolist())
    write(station.pk, ARCS, parts, start, end)


def arc_series(
    station: Station, near: Sequence[Dataset], start: datetime, end: datetime
) -> ArcSeries:
    """The whole hours of [start, end), whose datasets are `near`. Raises `InputError` if empty."""
    hours_gps_s = _hours_gps_s(start, end)
    observed = np.zeros(len(hours_gps_s), dtype=bool)
    for each in (each for each in near if each.kind == Observations.kind):
        first_gps_s, last_gps_s = from_datetime(each.start), from_datetime(each.end)
        observed |= (hours_gps_s <= last_gps_s + 1) & (hours_gps_s + HOUR_S > first_gps_s)
    kept = read(station.pk, ARCS, start, end)
    parts = {hour: kept[hour] for hour in hours_gps_s[observed].tolist() if hour in kept}
    errors = []
    for missing_gps_s in _runs(hours_gps_s, observed & ~np.isin(hours_gps_s, list(parts))):
        try:
            parts |= _computed(station, missing_gps_s)
        except InputError as error:
            errors.append(error)
    if not parts:
        none = InputError(f"{station.code}: no epoch falls on a multiple of 30 s")
        raise errors[0] if errors else none
    series = join_hours([parts[hour] for hour in sorted(parts)])
    return replace(series, warnings=tuple(dict.fromkeys([*series.warnings, *map(str, errors)])))


def _hours_gps_s(start: datetime, end: datetime) -> Floats:
    return np.arange(from_datetime(start), from_datetime(end), HOUR_S)


def _runs(hours_gps_s: Floats, wanted: Bools) -> Iterator[list[float]]:
    return (hours_gps_s[run].tolist() for run in run_slices(wanted) if wanted[run.start])


def _computed(station: Station, hours_gps_s: list[float]) -> dict[float, bytes]:
    """Consecutive hours, with the margins that make them the same as when they were measured."""
    first, end = to_datetime(hours_gps_s[0] - LOOKBACK_S), to_datetime(hours_gps_s[-1] + HOUR_S)
    observations = datasets.station_observations(
        station, first, end + timedelta(seconds=LOOKAHEAD_S)
    )
    if observations is None:
        return {}
    table = dual_frequency(observations, datasets.orbits_for(station.network, first, end))
    return cut_hours(ArcSeries.of(table), hours_gps_s)
