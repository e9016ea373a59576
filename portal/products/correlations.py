"""Correlation time, distance and amplitude, kept with each station-hour as a short list of rows."""

import math
from datetime import datetime
from typing import Any

import numpy as np

from portal.products.models import StationHour
from portal.stations.models import Network, Station
from processing.geometry.timescale import from_datetime
from processing.indices.correlation import CorrelationTable

# A stored row is the satellite's name and then these, null where not known.
_COLUMNS = ("mean_rteci_tecu_s", "correlation_time_s", "correlation_distance_km", "amplitude_tecu")


def stored_rows(table: CorrelationTable) -> list[list[Any]]:
    values = np.column_stack([getattr(table, name) for name in _COLUMNS]).tolist()
    return [
        [satellite, *(float(f"{value:.5g}") if math.isfinite(value) else None for value in row)]
        for satellite, row in zip(table.satellite.tolist(), values, strict=True)
    ]


def load_correlations(
    network: Network, start: datetime, end: datetime, station: Station | None = None
) -> CorrelationTable:
    """The hours that start in [start, end). Excluded stations are left out unless named."""
    hours = StationHour.objects.filter(station__network=network, hour__gte=start, hour__lt=end)
    hours = hours.filter(station=station) if station else hours.filter(station__excluded=False)
    stored = hours.order_by("hour", "station__code")
    rows = [
        (code, from_datetime(hour), *row)
        for code, hour, rows in stored.values_list("station__code", "hour", "correlations")
        for row in rows
    ]
    kinds = {"station": np.str_, "time_gps_s": float, "satellite": np.str_}
    columns: dict[str, Any] = {
        name: np.array([row[index] for row in rows], dtype=kinds.get(name, float))
        for index, name in enumerate([*kinds, *_COLUMNS])
    }
    return CorrelationTable(
        settings=network.rteci_settings(), simulated=network.simulated, **columns
    )
