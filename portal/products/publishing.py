"""Puts a finished product in the place of the one before, as a whole."""

import json
import zlib
from datetime import datetime
from typing import Any

from django.contrib.gis.geos import LineString, MultiLineString
from django.utils import timezone

from portal.core import clock
from portal.products.inputs import Order
from portal.products.models import Boundary, Product, ProductPart
from portal.products.shares import FIGURES, Parts
from portal.products.signals import product_built
from portal.products.situation import FRESHNESS_PART, pack_freshness
from portal.stations.models import Network
from processing.maps.boundaries import Boundaries


def withdraw(network: Network, order: Order) -> None:
    """For an order that found no points."""
    network.products.filter(**_identity(order)).delete()


def _identity(order: Order) -> dict[str, Any]:
    """What tells a product from the network's others."""
    return {"rolling": True} if order.rolling else {"rolling": False, "start": order.start}


def publish(network: Network, order: Order, parts: Parts) -> None:
    """Takes the parts of all shares. Needs a transaction."""
    figures = json.loads(zlib.decompress(parts.pop(FIGURES)))
    untils, is_overdue = [each.until for each in order.fresh().values()], not order.on_time()
    if order.rolling:
        parts[FRESHNESS_PART] = pack_freshness(network, order.fresh())
    product, _ = network.products.update_or_create(
        **_identity(order),
        defaults={
            **figures,
            "start": order.start,
            "end": order.start + clock.HOUR,
            "data_end": datetime.fromisoformat(figures["data_end"]),
            "fresh_until": max(untils, default=None),
            "changes_at": None if is_overdue else min(untils),
            "built_at": timezone.now(),
        },
    )
    product.parts.all().delete()
    ProductPart.objects.bulk_create(
        ProductPart(product=product, name=name, content=content) for name, content in parts.items()
    )
    product.boundaries.all().delete()
    lines = Boundaries.from_bytes(parts["model.boundaries"]).lines
    features = [line.to_feature() for line in lines]
    Boundary.objects.bulk_create(
        Boundary(product=product, line=_line(f["geometry"]), **f["properties"]) for f in features
    )
    live = order.live and not network.simulated and not is_overdue
    product_built.send(Product, product=product, live=live)


def _line(geometry: dict[str, Any]) -> MultiLineString:
    return MultiLineString([LineString(part) for part in geometry["coordinates"]], srid=4326)
