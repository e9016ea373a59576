"""Brings a station's stored points and hourly figures in line with its data."""

import hashlib
import json
from datetime import datetime
from typing import Any

import numpy as np

from portal.core import clock, rows
from portal.ingest.reading import refresh_status
from portal.products.correlations import stored_rows
from portal.products.freshness import is_early
from portal.products.measuring import Measurement, measure
from portal.products.models import StationHour
from portal.products.points import replace_points
from portal.products.signals import station_measured
from portal.stations.models import Station
from processing.geometry.timescale import HOUR_S, from_datetime, to_datetime
from processing.indices.table import WINDOW_S, RteciTable


def update_hours(
    station: Station, start: datetime, end: datetime, live: bool = False
) -> list[datetime]:
    """Computes the whole hours of [start, end), and returns those whose result has changed.

    The caller holds the station's lock, so the last to come has seen every dataset.
    """
    measurement = measure(station, start, end)
    rteci = measurement.rteci()
    stored = {row.hour: row for row in stored_hours(station, start, end)}
    changed = []
    for hour in clock.hours_between(start, end - clock.HOUR):
        table = rteci.between(from_datetime(hour), from_datetime(hour + clock.HOUR))
        figures = _figures(measurement, table, from_datetime(hour))
        digest = _digest(station, table, figures) if figures else None
        row = stored.get(hour)
        if row and row.sealed and row.points > len(table):
            continue  # what is left of its files gives less than they did
        if digest == (row.digest if row else None):
            continue
        replace_points(station, hour, hour + clock.HOUR, table)
        if row:
            rows.execute("DELETE FROM products_stationhour WHERE id = %s", [row.pk])
            del stored[hour]
        if digest:
            # Data from a wrong clock does not become right once its time has come.
            was_early = row and row.early and row.data_end == figures["data_end"]
            early = bool(was_early) or is_early(figures["data_end"])
            stored[hour] = rows.insert(
                StationHour(station=station, hour=hour, digest=digest, early=early, **figures)
            )
        changed.append(hour)
    made = {"measurement": measurement, "hours": list(stored.values()), "live": live}
    station_measured.send(Station, station=station, start=start, end=end, **made)
    _settle(measurement, start, end)
    return changed


def stored_hours(station: Station, start: datetime, end: datetime) -> list[StationHour]:
    clauses = "WHERE station_id = %s AND hour >= %s AND hour < %s"
    return rows.select(StationHour, clauses, [station.pk, start, end])


def _figures(measurement: Measurement, table: RteciTable, hour_gps_s: float) -> dict[str, Any]:
    """The fields of a `StationHour`; none if no satellite was tracked."""
    for result in measurement.results:
        tracking = result.tracking.select(
            result.tracking.time_gps_s // HOUR_S * HOUR_S == hour_gps_s
        )
        if not len(tracking):
            continue
        correlation = result.correlation.select(result.correlation.time_gps_s == hour_gps_s)
        second_lost, values = tracking.second_lost.sum(), table.rteci_30s_tecu_s
        return {
            "data_end": to_datetime(table.time_gps_s.max() + WINDOW_S) if len(table) else None,
            "windows": len(np.unique(table.time_gps_s)),
            "points": len(table),
            "samples": int(tracking.samples.sum()),
            "slips": int(tracking.slips.sum()),
            "second_lost": None if np.isnan(second_lost) else int(second_lost),
            "noise_tecu_s": _rounded(np.quantile(values, 0.25)) if len(table) else None,
            "mean_tecu_s": _rounded(values.mean()) if len(table) else None,
            "correlations": stored_rows(correlation),
        }
    return {}


def _rounded(value: np.floating[Any]) -> float:
    return float(f"{value:.5g}")


def _digest(station: Station, table: RteciTable, figures: dict[str, Any]) -> str:
    """Covers all that the network's products take from the station, to the stored precision."""
    described = [figures, station.excluded, [*vars(station.network.rteci_settings()).values()]]
    digest = hashlib.blake2b(json.dumps(described, default=str).encode(), digest_size=16)
    for name, column in table.columns().items():
        is_measure = column.dtype.kind == "f" and name != "time_gps_s"
        digest.update((column.astype(np.float32) if is_measure else column).tobytes())
    return digest.hexdigest()


def _settle(measurement: Measurement, start: datetime, end: datetime) -> None:
    files = set()
    for dataset in measurement.datasets:
        if start <= dataset.start and dataset.end < end and (new := measurement.changes(dataset)):
            rows.update(dataset, *new)
            if new & {"pending", "waits_for"}:
                files.add(dataset.file_id)
    if files:
        refresh_status(files)
