"""The ground map as a collection. Its areas are those of `lookup/ground/`."""

import json
import re
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from django.contrib.gis.geos import GEOSGeometry, Polygon
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy

from alerts.lookup.ground import ground_map
from alerts.lookup.questions import Box, Scope
from alerts.lookup.uses import USE_NAMES
from alerts.ogc.features import WORLD, Collection, Feature, Page, box_shape, shape_of
from alerts.ogc.queries import Query, bad_cursor, cursor_numbers
from alerts.ogc.tiles import Tile
from portal.core import clock
from portal.core.parameters import parse_time
from portal.products.models import Product
from processing.errors import InputError
from processing.geometry.timescale import from_datetime, to_datetime
from processing.levels import Level

_STEP = timedelta(minutes=30)
_FINER_ZOOM, _FINEST_ZOOM = 6, 8
_LAST_GPS_S = 6_900_000_000  # late in the last year that a request may name


class Ground(Collection):
    description = gettext_lazy(
        "The level that a user would feel at each place on the ground. Without datetime it is the "
        "present. An interval gives a map for its start and for each half hour with data."
    )

    def __init__(self, use: str | None = None) -> None:
        self.use, self.name, self.title = use, "ground", gettext_lazy("Level on the ground")
        if use:
            self.name = f"ground-{use}"
            self.title = format_lazy("{}: {}", self.title, USE_NAMES[use])

    def page(self, query: Query) -> Page:
        """Maps take time to make, so a page holds no more than one."""
        time_gps_s, skipped = cursor_numbers(query.cursor, 2)
        if time_gps_s > _LAST_GPS_S:
            raise bad_cursor()
        time = to_datetime(time_gps_s) if query.cursor else _first_time(query)
        if time is None:
            return Page(matched=0)
        features = self._at(query.scope, time)
        if query.bbox:
            box = box_shape(query.bbox)
            features = [each for each in features if box.intersects(shape_of(each["geometry"]))]
        later, end = _time_after(query, time), skipped + query.limit
        cursor = f"{from_datetime(later):.0f}.0" if later else ""
        if end < len(features):
            cursor = f"{from_datetime(time):.0f}.{end}"
        is_only = not later and not query.cursor
        return Page(features[skipped:end], cursor, len(features) if is_only else None)

    def feature(self, query: Query, identifier: str) -> Feature | None:
        if not (parts := re.fullmatch(r"(\d{8}T\d{4})Z\.(\w+)\..+", identifier, re.ASCII)):
            return None
        try:
            time = parse_time(parts[1])
        except InputError:
            return None
        scope = replace(query.scope, use=parts[2] if parts[2] in USE_NAMES else None)
        return next((each for each in self._at(scope, time) if each["id"] == identifier), None)

    def drawn(self, query: Query, tile: Tile) -> list[Feature]:
        """Close up it is the finer map of a box, which neighbouring tiles share."""
        box = tile.within(min(tile.z - 1, _FINEST_ZOOM)).reach() if tile.z >= _FINER_ZOOM else None
        return self._at(query.scope, query.span[0] if query.span else query.scope.time, box)

    def _at(self, scope: Scope, time: datetime, box: Box | None = None) -> list[Feature]:
        """They cover the world: a GIS has no legend for a blank, so the unknown is a feature."""
        ground = ground_map(replace(scope, time=time, use=self.use or scope.use), box)
        areas = ground["features"]
        rest = _rest_of_world(json.dumps([area["geometry"] for area in areas]))
        unknown = {"level": Level.UNKNOWN.label, "network": None, "method": None}
        areas = [{"geometry": rest, "properties": unknown | {"data_age_s": None}}, *areas]
        shared = {"use": ground["use"], "time": clock.iso(ground["time"])}
        shared["simulated"] = ground["simulated"]
        prefix = f"{ground['time']:%Y%m%dT%H%MZ}.{ground['use'] or 'sky'}"
        features, seen = [], Counter[str]()
        for area in areas:
            own = area["properties"]
            name = ".".join(filter(None, (prefix, own["network"], own["level"])))
            features.append(
                {
                    "type": "Feature",
                    "id": f"{name}.{seen[name]}" if seen[name] else name,
                    "geometry": area["geometry"],
                    "properties": own | shared,
                }
            )
            seen[name] += 1
        return features


@lru_cache(maxsize=8)
def _rest_of_world(geometries: str) -> dict[str, Any]:
    rest: GEOSGeometry = Polygon.from_bbox(WORLD)
    rest.srid = 4326
    for geometry in json.loads(geometries):
        rest = rest.difference(shape_of(geometry).buffer(0))
    rest.normalize()  # which winds outer rings clockwise, and GeoJSON wants them the other way
    polygons: Any = [rest] if rest.geom_type == "Polygon" else rest
    rings = [[ring[::-1] for ring in polygon.coords] for polygon in polygons if not polygon.empty]
    return {"type": "MultiPolygon", "coordinates": rings}


def _first_time(query: Query) -> datetime | None:
    if query.span is None:
        return query.scope.time
    start, end = query.span
    known = Product.objects.filter(network__in=query.scope.networks, start__lte=start)
    # An interval that begins before all data, as an open one does, starts where the data starts.
    return start if start == end or known.exists() else _time_after(query, start)


def _time_after(query: Query, time: datetime) -> datetime | None:
    """The span's next half hour that lies in an hour with data."""
    if query.span is None:
        return None
    hour = clock.hour_of(time)
    time = hour + ((time - hour) // _STEP + 1) * _STEP
    products = Product.objects.filter(network__in=query.scope.networks, rolling=False)
    starts = products.filter(start__gte=clock.hour_of(time)).order_by("start")
    if (start := starts.values_list("start", flat=True).first()) is None:
        return None
    time = max(time, start)
    return time if time <= min(query.span[1], clock.now()) else None
