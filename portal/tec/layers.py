"""Reads a network's finished VTEC maps: at places, or as a layer."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from django.conf import settings
from django.db.models.signals import post_save

from portal.core import clock
from portal.core.memo import Memo
from portal.core.rows import select
from portal.products.situation import allowed_age_s
from portal.stations.models import Network
from portal.tec.blobs import read_current
from portal.tec.models import MapDay
from portal.tec.packing import load_maps
from processing.arrays import Floats
from processing.geometry.timescale import from_datetime, to_datetime
from processing.tec.advisory import icao_levels, relative_tec
from processing.tec.grid import LONGEST_STEP_S, VtecMaps
from processing.tec.regional import MAP_STEP_S

# Stations report at different speeds, so the newest map may rest on a few of them.
_ENOUGH_COVER = 0.8

_DAYS_SQL = "WHERE network_id = %s AND day BETWEEN %s AND %s ORDER BY source DESC, day DESC"

_cached_maps = lru_cache(maxsize=8)(load_maps)
_days: Memo[list[MapDay]] = Memo()
post_save.connect(_days.clear, MapDay)


@dataclass(frozen=True)
class Layer:
    """One map, shaped (latitude, longitude)."""

    day: MapDay
    time: datetime
    data_age_s: float
    stale: bool
    step_s: float  # between the day's maps
    lat_deg: Floats
    lon_deg: Floats
    vtec_tecu: Floats
    sigma_tecu: Floats
    relative: Floats
    shell_height_km: float

    @property
    def icao_level(self) -> str:
        """The highest on the map."""
        return "unknown" if self.stale else str(icao_levels(np.nanmax(self.vtec_tecu)))


def with_nulls(values: Floats, digits: int) -> list[Any]:
    """Nested lists for JSON, which has no NaN."""
    cells = values.round(digits).astype(object)
    cells[np.isnan(values)] = None
    return cells.tolist()


def maps_of(row: MapDay, field: str = "key") -> VtecMaps | None:
    """They are cached: do not change them."""
    return read_current(row, field, _cached_maps)


def fresh_days(network: Network, time: datetime, limit_s: float | None = None) -> list[MapDay]:
    """Those that may hold a fresh map at a time: the network's own first, and the later first."""
    since = time - timedelta(seconds=limit_s or settings.STALE_AFTER_S)
    span = network.pk, since.date(), time.date()
    rows = _days.committed(span, lambda: select(MapDay, _DAYS_SQL, span))
    return [row for row in rows if row.data_end >= since]


def layer_at(network: Network, time: datetime | None, source: str = "") -> Layer | None:
    """The last map that is fresh at a time. With no time, the newest there is, however old."""
    asked = time or clock.now()
    limit_s = settings.STALE_AFTER_S if time else allowed_age_s(network)
    rows = [row for row in fresh_days(network, asked, limit_s) if source in ("", row.source)]
    candidates = [(row, asked) for row in rows]
    if time is None:
        past = network.tec_maps.filter(data_end__lte=asked)
        past = past.filter(source=source) if source else past
        # Of one day, the network's own map comes before an imported one.
        candidates += [(row, row.data_end) for row in past.order_by("-day", "-source")[:1]]
    for row, until in candidates:
        maps = maps_of(row)
        if maps and (index := _last_full_map(maps, from_datetime(until), limit_s)) is not None:
            return _layer(row, maps, index, asked, stale=until != asked)
    return None


def _step_s(maps: VtecMaps) -> float:
    return min(float(np.diff(maps.time_gps_s).max(initial=MAP_STEP_S)), LONGEST_STEP_S)


def _last_full_map(maps: VtecMaps, until_gps_s: float, limit_s: float) -> int | None:
    # Between two imported maps the data is not old, however far apart they are.
    between_s = _step_s(maps) if until_gps_s < maps.time_gps_s[-1] else 0
    recent = maps.recent(until_gps_s, max(limit_s, between_s))
    cover = np.isfinite(maps.vtec_tecu[recent]).sum(axis=(1, 2))
    if not cover.any():
        return None
    return int(recent[cover >= _ENOUGH_COVER * cover.max()][0])


def _layer(row: MapDay, maps: VtecMaps, index: int, asked: datetime, stale: bool) -> Layer:
    time, vtec_tecu = to_datetime(maps.time_gps_s[index]), maps.vtec_tecu[index]
    usual_tecu = np.full_like(vtec_tecu, np.nan)
    if usual := maps_of(row, "usual_key"):
        usual_tecu = usual.vtec_at(maps.lat_deg[:, None], maps.lon_deg, maps.time_gps_s[index])
    return Layer(
        day=row,
        time=time,
        data_age_s=(asked - time).total_seconds(),
        stale=stale,
        step_s=_step_s(maps),
        lat_deg=maps.lat_deg,
        lon_deg=maps.lon_deg,
        vtec_tecu=vtec_tecu,
        sigma_tecu=maps.sigma_tecu[index],
        relative=relative_tec(vtec_tecu, usual_tecu),
        shell_height_km=maps.shell_height_km,
    )
