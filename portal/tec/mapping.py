"""Builds a network's days of VTEC maps, and the median of the days before each."""

import hashlib
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from django.utils import timezone

from portal.core.storage import store_blob
from portal.stations.models import Network
from portal.tec.blobs import discard, read_current
from portal.tec.models import MapDay, StationDay, midnight
from portal.tec.packing import load_maps, load_samples, pack_maps
from portal.tec.support import support_for
from processing.geometry.timescale import DAY_S, from_datetime, to_datetime
from processing.tec.advisory import LEAST_REFERENCE_DAYS, REFERENCE_DAYS, usual_maps
from processing.tec.grid import VtecMaps
from processing.tec.regional import MapSamples, grid_samples

REFERENCE_SPAN = timedelta(days=REFERENCE_DAYS)

_MOST_MAPS = 97
_MOST_NODES = 8000


def update_maps(network: Network, source: str, day: date) -> tuple[MapDay | None, MapDay | None]:
    """The day's row before and after. The caller holds the network's map lock."""
    rows = network.tec_maps.filter(source=source, day=day)
    old, new = rows.first(), None
    maps = _own_maps(network, day) if source == MapDay.Source.NETWORK else _ionex(network, day)
    if maps is not None and len(known := maps.known()):
        axes = b"".join(axis.tobytes() for axis in (maps.time_gps_s, maps.lat_deg, maps.lon_deg))
        fields = {
            "key": store_blob(_folder(network, source), pack_maps(maps)),
            "grid": hashlib.blake2b(axes, digest_size=16).hexdigest(),
            "data_end": to_datetime(maps.time_gps_s[known[-1]]),
            "computed_at": timezone.now(),
        }
        new, _ = network.tec_maps.update_or_create(source=source, day=day, defaults=fields)
    else:
        rows.delete()
    if old:
        discard({old.key, old.usual_key} - ({new.key, new.usual_key} if new else set()))
    return old, new


def update_usual(row: MapDay) -> None:
    """The caller holds the network's map lock."""
    before = row.network.tec_maps.filter(
        source=row.source, day__lt=row.day, day__gte=row.day - REFERENCE_SPAN
    )
    earlier, key = list(before.order_by("day")), ""
    if len(earlier) >= LEAST_REFERENCE_DAYS and (maps := read_current(row, "key", load_maps)):
        loaded = (read_current(each, "key", load_maps) for each in earlier)
        usual = usual_maps(maps, filter(None, loaded))
        key = store_blob(_folder(row.network, row.source), pack_maps(usual))
    MapDay.objects.filter(pk=row.pk).update(usual_key=key, usual_days=len(earlier))
    discard({row.usual_key} - {key})


def _folder(network: Network, source: str) -> str:
    return f"tec/{source}{network.pk}"


def _own_maps(network: Network, day: date) -> VtecMaps | None:
    days = StationDay.objects.filter(station__network=network, station__excluded=False, day=day)
    loaded = (
        read_current(row, "samples_key", load_samples) for row in days.order_by("station__code")
    )
    if not (samples := [each for each in loaded if each is not None]):
        return None
    return grid_samples(MapSamples.concatenate(samples), network.shell_height_km, network.simulated)


def _ionex(network: Network, day: date) -> VtecMaps | None:
    if (maps := support_for(network, day).ionex()) is None:
        return None
    since_s = maps.time_gps_s - from_datetime(midnight(day))
    rows = np.flatnonzero((since_s >= 0) & (since_s <= DAY_S))
    maps = maps.select(rows[:: max(-(-len(rows) // _MOST_MAPS), 1)])
    # Replies and the median of earlier days must stay bounded, however fine the file's grid is.
    step = int(np.ceil(np.sqrt(len(maps.lat_deg) * len(maps.lon_deg) / _MOST_NODES)))
    return replace(
        maps,
        lat_deg=maps.lat_deg[::step],
        lon_deg=maps.lon_deg[::step],
        vtec_tecu=maps.vtec_tecu[:, ::step, ::step],
        sigma_tecu=maps.sigma_tecu[:, ::step, ::step],
    )
