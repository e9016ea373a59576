"""Satellite positions and measured scintillation, prepared once for each build of a product."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np
from django.db import transaction

from portal.core import clock
from portal.ingest.datasets import orbits_for
from portal.products.inputs import HISTORY
from portal.products.models import Product, ProductPart
from portal.products.points import load_table
from portal.stations.models import Station
from processing import storage
from processing.geometry.frames import geodetic_to_ecef
from processing.geometry.sky import Sky
from processing.geometry.timescale import from_datetime
from processing.indices.scintillation import Scintillation, strongest_by_station
from processing.indices.table import RteciTable
from processing.maps.estimate import MAX_AGE_S
from processing.slant import SlantSeries

SCINTILLATION_SPAN = timedelta(minutes=15)

_PART = "lookup.sky"
_UNIT_M = 2000.0  # 0.006° from the ground, and the highest orbits still fit in 16 bits
_NO_POSITION = np.iinfo(np.int16).min
_STAND_INS = 20


@dataclass(frozen=True)
class Prepared:
    sky: Sky
    scintillation: Scintillation


def prepared_for(product: Product) -> Prepared:
    """Cached in this process."""
    return _prepared(product, product.built_at)


def store(product_id: int) -> None:
    if not (product := Product.objects.filter(pk=product_id).first()):
        return
    content = _build(product)
    with transaction.atomic():
        # The product may have been withdrawn or built again meanwhile.
        if Product.objects.select_for_update().filter(pk=product_id, built_at=product.built_at):
            ProductPart.objects.update_or_create(
                product=product, name=_PART, defaults={"content": content}
            )


@lru_cache(maxsize=256)
def _prepared(product: Product, _built_at: datetime) -> Prepared:
    rows = ProductPart.objects.filter(product=product, name=_PART)
    stored = next(iter(rows.values_list("content", flat=True)), None)
    # A fresh product must answer at once, even in the moment before its job has run.
    header, arrays = storage.load(_PART, bytes(stored) if stored else _build(product))
    positions = arrays.pop("positions")
    sky = Sky(
        header["start_gps_s"],
        arrays.pop("satellites"),
        np.where(positions == _NO_POSITION, np.nan, positions * _UNIT_M),
        arrays.pop("from_angles"),
    )
    return Prepared(sky, Scintillation(**arrays))


def _build(product: Product) -> bytes:
    network, end = product.network, product.data_end + timedelta(seconds=MAX_AGE_S)
    span_gps_s = from_datetime(product.start), from_datetime(end)
    sky = Sky.from_orbits(orbits_for(network, product.start, end), *span_gps_s)

    # No further back than the product itself looks, so that late files rebuild both alike.
    stations = _angle_stations(product, has_orbits=len(sky.satellites) > 0)
    tables = [
        load_table(network, product.start - HISTORY, product.end, station=s) for s in stations
    ]
    table = RteciTable.concatenate(tables or [RteciTable.from_columns()])
    places = {s.code: (s.position.y, s.position.x) for s in stations if s.position}
    xyz_m = {code: geodetic_to_ecef(*place) for code, place in places.items()}
    sky = sky.filled_from(Sky.from_points(table, xyz_m, *span_gps_s))

    recent = table.between(from_datetime(product.start - SCINTILLATION_SPAN), np.inf)
    positions = np.where(np.isnan(sky.xyz_m), _NO_POSITION, np.rint(sky.xyz_m / _UNIT_M))
    return storage.dump(
        _PART,
        {"start_gps_s": sky.start_gps_s},
        satellites=sky.satellites,
        positions=positions.astype(np.int16),
        from_angles=sky.from_angles,
        **strongest_by_station(recent, places).columns(),
    )


def _angle_stations(product: Product, has_orbits: bool) -> list[Station]:
    """The scintillation monitors; or, with neither monitors nor orbits, some other stations."""
    stations = product.network.stations.filter(excluded=False, position__isnull=False)
    monitors = stations.filter(
        datasets__kind=SlantSeries.kind,
        datasets__end__range=(product.start - HISTORY, product.end + clock.DAY),
        datasets__start__lt=product.end,
    )
    return list(monitors.distinct()) or ([] if has_orbits else list(stations[:_STAND_INS]))
