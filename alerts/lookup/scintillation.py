"""S4 and sigma-phi as the monitors around a place last measured them."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from django.conf import settings
from django.db.models.signals import post_delete, post_save

from alerts.lookup.skies import SCINTILLATION_SPAN
from portal.core import clock
from portal.core.memo import Memo
from portal.core.storage import StorageUnavailableError, read_blob
from portal.ingest.models import Dataset
from portal.ingest.packing import unpack
from portal.ingest.signals import dataset_changed
from portal.stations.models import Network, Station
from processing.arrays import run_slices
from processing.geometry.pierce import great_circle_km
from processing.geometry.timescale import from_datetime, to_datetime
from processing.indices.scintillation import (
    ICAO_S4,
    ICAO_SIGMA_PHI_RAD,
    Scintillation,
    icao_level,
    strongest_by_station,
    window_means,
)
from processing.indices.table import WINDOW_S
from processing.slant import SlantSeries

NEARBY_KM = 500.0

_MOST_MONITORS = 3


class _Piece(NamedTuple):
    """One stored dataset of a monitor."""

    key: str
    station: str
    lat_deg: float
    lon_deg: float


_recent_pieces: Memo[list[_Piece]] = Memo()
post_save.connect(_recent_pieces.clear, Station)
post_delete.connect(_recent_pieces.clear, Station)
dataset_changed.connect(_recent_pieces.clear)


def scintillation_at(
    networks: Iterable[Network],
    lat_deg: float,
    lon_deg: float,
    time: datetime,
    from_points: Scintillation | None = None,
) -> list[dict[str, Any]]:
    """As `nearby_scintillation`, from the monitors' own data.

    That holds what gave no RTECI too, and needs no map. `from_points` stands in for monitors whose
    files have been deleted.
    """
    tables = [] if from_points is None else [from_points]
    pieces = [piece for network in networks for piece in _pieces(network, time)]
    if not pieces:
        return nearby_scintillation(tables[0], lat_deg, lon_deg, time) if tables else []
    tables = [t.select(~np.isin(t.station, [piece.station for piece in pieces])) for t in tables]
    away_km = great_circle_km(lat_deg, lon_deg, *np.transpose([piece[2:] for piece in pieces]))
    try:
        tables += [_measured(p) for p, km in zip(pieces, away_km, strict=True) if km <= NEARBY_KM]
    except StorageUnavailableError:  # a warning must not wait for the storage
        tables = [] if from_points is None else [from_points]
    if not tables:
        return []
    table = Scintillation.concatenate(tables)
    table = table.select(np.lexsort((table.time_gps_s, table.station)))
    return nearby_scintillation(table, lat_deg, lon_deg, time)


def _pieces(network: Network, time: datetime) -> list[_Piece]:
    end = to_datetime((from_datetime(time) // WINDOW_S + 1) * WINDOW_S)

    def find() -> list[_Piece]:
        start = end - timedelta(seconds=settings.STALE_AFTER_S + WINDOW_S) - SCINTILLATION_SPAN
        rows = Dataset.objects.filter(
            kind=SlantSeries.kind,
            end__range=(start, end + clock.DAY),
            start__lt=end,
            station__network=network,
            station__excluded=False,
            station__position__isnull=False,
        ).values_list("key", "station__code", "station__position")
        return [_Piece(key, code, place.y, place.x) for key, code, place in rows if place]

    return _recent_pieces.get((network.pk, end), find)


@lru_cache(maxsize=2048)
def _measured(piece: _Piece) -> Scintillation:
    series = unpack(read_blob(piece.key))
    assert isinstance(series, SlantSeries)
    means = window_means(replace(series, site=replace(series.site, code=piece.station)))
    return strongest_by_station(means, {piece.station: (piece.lat_deg, piece.lon_deg)})


def nearby_scintillation(
    table: Scintillation, lat_deg: float, lon_deg: float, time: datetime
) -> list[dict[str, Any]]:
    """The strongest values in each near monitor's last quarter of an hour, nearest first."""
    if not len(table.station):
        return []
    away_km = great_circle_km(lat_deg, lon_deg, table.lat_deg, table.lon_deg)
    age_s = from_datetime(time) - table.time_gps_s
    usable = np.flatnonzero(
        (away_km <= NEARBY_KM) & (age_s >= 0) & (age_s <= settings.STALE_AFTER_S)
    )
    monitors = [usable[run] for run in run_slices(table.station[usable])]
    found = []
    for rows in sorted(monitors, key=lambda rows: away_km[rows[0]])[:_MOST_MONITORS]:
        last = rows[-1]
        rows = rows[age_s[rows] - age_s[last] < SCINTILLATION_SPAN.total_seconds()]
        s4, sigma_phi_rad = (
            np.fmax.reduce(table.s4[rows]),
            np.fmax.reduce(table.sigma_phi_rad[rows]),
        )
        found.append(
            {
                "station": str(table.station[last]),
                "distance_km": round(float(away_km[last]), 1),
                "time": to_datetime(table.time_gps_s[last]),
                "s4": None if np.isnan(s4) else round(float(s4), 3),
                "s4_level": icao_level(s4, ICAO_S4),
                "sigma_phi_rad": None
                if np.isnan(sigma_phi_rad)
                else round(float(sigma_phi_rad), 3),
                "sigma_phi_level": icao_level(sigma_phi_rad, ICAO_SIGMA_PHI_RAD),
            }
        )
    return found
