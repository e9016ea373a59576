"""What all collections share: their description, a page of features, and geometry."""

import json
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.contrib.gis.geos import GEOSGeometry, MultiPolygon, Polygon

from alerts.ogc.queries import Query
from alerts.ogc.tiles import Feature, Tile
from portal.products.models import Product
from portal.products.points import Box
from portal.stations.models import Network

WORLD = (-180.0, -90.0, 180.0, 90.0)


@dataclass(frozen=True)
class Page:
    features: list[Feature] = field(default_factory=list)
    cursor: str = ""  # of the next page, if there may be one
    matched: int | None = None  # on all pages together, where that is quick to tell


class Collection:
    name: str
    title: Any
    description: Any
    is_timed = True

    def page(self, query: Query) -> Page:
        raise NotImplementedError

    def feature(self, query: Query, identifier: str) -> Feature | None:
        raise NotImplementedError

    def drawn(self, query: Query, tile: Tile) -> list[Feature]:
        """What holds at the time asked for, or now. A tile shows no age, so nothing is stale."""
        raise NotImplementedError

    def bbox(self, networks: list[Network]) -> Box:
        """Holds all its features."""
        return WORLD


def data_span(networks: list[Network]) -> tuple[datetime, datetime] | None:
    # One network at a time, so that the index finds each end without reading the history.
    hours = [Product.objects.filter(network=n, rolling=False).order_by("start") for n in networks]
    ends = [product for each in hours for product in (each.first(), each.last()) if product]
    return (min(p.start for p in ends), max(p.end for p in ends)) if ends else None


def shape_of(geometry: dict[str, Any]) -> GEOSGeometry:
    """Only for geometry that the portal made: GDAL reads it, and would follow a `crs` in it."""
    return GEOSGeometry(json.dumps(geometry))


def box_shape(bbox: Box) -> GEOSGeometry:
    """In two parts if it spans the antimeridian. A box with no area is given a hair of one."""
    west, south, east, north = bbox
    widths = [(west, east)] if west <= east else [(west, 180), (-180, east)]
    parts = [Polygon.from_bbox((w, south, e + 1e-9, north + 1e-9)) for w, e in widths]
    return MultiPolygon(parts, srid=4326)
