"""The collections: the ground map, boundaries, stations and pierce points."""

import json
import re
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.contrib.gis.db.models import Extent
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy

from alerts.lookup.uses import USE_NAMES
from alerts.ogc.features import WORLD, Collection, Feature, Page, box_shape
from alerts.ogc.ground import Ground
from alerts.ogc.queries import Query, bad_cursor, cursor_numbers
from alerts.ogc.tiles import Tile
from portal.core import clock
from portal.products.models import Boundary, Product
from portal.products.points import Box, load_table
from portal.products.points_api import count_points, parse_cursor, point_features, read_page
from portal.products.replies import chosen_product
from portal.products.situation import newest_product
from portal.stations.models import Network, Station
from processing.geometry.timescale import from_datetime, to_datetime
from processing.indices.table import WINDOW_S, RteciTable

_WINDOW = timedelta(seconds=WINDOW_S)
_CELLS = 64  # along a tile's side; a crowded tile keeps one pierce point in each


def _shown_products(query: Query) -> list[Product]:
    """Those of the hour asked for, or else the ones that are still fresh."""
    time = query.span[0] if query.span else None
    return list(filter(None, (chosen_product(each, time) for each in query.scope.networks)))


class _Rows(Collection):
    """A collection with a database row for each feature."""

    geometry: str

    def rows(self, networks: list[Network]) -> QuerySet[Any]:
        raise NotImplementedError

    def properties(self, row: Any) -> dict[str, Any]:
        raise NotImplementedError

    def matching(self, query: Query) -> QuerySet[Any]:
        rows = self.rows(query.scope.networks).order_by("pk")
        if query.bbox:
            inside = Q(**{f"{self.geometry}__intersects": box_shape(query.bbox)})
            rows = rows.filter(inside | Q(**{f"{self.geometry}__isnull": True}))
        return rows

    def page(self, query: Query) -> Page:
        (after,), rows = cursor_numbers(query.cursor, 1), self.matching(query)
        found = list(rows.filter(pk__gt=after)[: query.limit + 1])
        cursor = str(found[-2].pk) if len(found) > query.limit else ""
        return Page([self._feature(row) for row in found[: query.limit]], cursor, rows.count())

    def feature(self, query: Query, identifier: str) -> Feature | None:
        if not re.fullmatch(r"[0-9]{1,18}", identifier):
            return None
        row = self.rows(query.scope.networks).filter(pk=identifier).first()
        return row and self._feature(row)

    def drawn(self, query: Query, tile: Tile) -> list[Feature]:
        rows = self.matching(replace(query, bbox=tile.reach())).filter(self.shown(query))
        return [self._feature(row) for row in rows]

    def shown(self, query: Query) -> Q:
        raise NotImplementedError

    def _feature(self, row: Any) -> Feature:
        shape = getattr(row, self.geometry)
        return {
            "type": "Feature",
            "id": row.pk,
            "geometry": json.loads(shape.json) if shape else None,
            "properties": self.properties(row),
        }


class Stations(_Rows):
    name, geometry, is_timed = "stations", "position", False
    title = gettext_lazy("Stations")
    description = gettext_lazy("The receivers. An excluded one is left out of maps and warnings.")

    def rows(self, networks: list[Network]) -> QuerySet[Any]:
        return Station.objects.filter(network__in=networks).select_related("network")

    def properties(self, row: Station) -> dict[str, Any]:
        own = {name: getattr(row, name) for name in ("code", "name", "height_m", "excluded")}
        return own | {"network": row.network.slug, "simulated": row.network.simulated}

    def shown(self, query: Query) -> Q:
        return Q(excluded=False, position__isnull=False)

    def bbox(self, networks: list[Network]) -> Box:
        return self.rows(networks).aggregate(box=Extent("position"))["box"] or WORLD


class Boundaries(_Rows):
    name, geometry = "boundaries", "line"
    title = gettext_lazy("Boundaries")
    description = gettext_lazy(
        "Each hour's edges of the moderate and the high region on the ionospheric shell. No line "
        "does not mean quiet. Without datetime they are those of the newest hour with data."
    )

    def rows(self, networks: list[Network]) -> QuerySet[Any]:
        lines = Boundary.objects.filter(product__network__in=networks)
        return lines.select_related("product__network")

    def matching(self, query: Query) -> QuerySet[Any]:
        lines = super().matching(query)
        if query.span is None:
            networks = query.scope.networks
            newest = (chosen_product(each, None) or newest_product(each) for each in networks)
            return lines.filter(product__in=list(filter(None, newest)))
        hours = clock.hour_of(query.span[0]), query.span[1]
        return lines.filter(product__rolling=False, product__start__range=hours)

    def shown(self, query: Query) -> Q:
        return Q(product__in=_shown_products(query))

    def properties(self, row: Boundary) -> dict[str, Any]:
        product = row.product
        return {
            **{name: getattr(row, name) for name in ("level", "edge", "hemisphere")},
            **{name: clock.iso(getattr(product, name)) for name in ("start", "end", "data_end")},
            "network": product.network.slug,
            "simulated": product.network.simulated,
        }


class PiercePoints(Collection):
    name = "pierce-points"
    title = gettext_lazy("Pierce points")
    description = gettext_lazy(
        "Five-minute RTECI values where the signals cross the ionospheric shell. Without datetime "
        "they are those of the newest hour with data."
    )

    def page(self, query: Query) -> Page:
        """The networks in turn. A cursor is a network's number and the cursor of `rteci/`."""
        (number,), within = cursor_numbers(query.cursor, 1), query.cursor.partition(".")[2]
        try:
            after = parse_cursor(within) if within else None
        except ValueError:
            raise bad_cursor() from None
        networks, features = query.scope.networks, list[Feature]()
        for index in range(number, len(networks)):
            if len(features) == query.limit:
                return Page(features, str(index), _matched(query))
            start, end = _span(networks[index], query, after and after.time)
            asked = {"start": start, "end": end, "cursor": after, "bbox": query.bbox}
            asked = {name: value for name, value in asked.items() if value}
            table, cursor = read_page(networks[index], None, asked, query.limit - len(features))
            features += _point_features(networks[index], table)
            if cursor:
                return Page(features, f"{index}.{cursor}", _matched(query))
            after = None
        return Page(features, "", None if query.cursor else len(features))

    def feature(self, query: Query, identifier: str) -> Feature | None:
        try:
            place = parse_cursor(identifier)
        except ValueError:
            return None
        stations = Station.objects.filter(network__in=query.scope.networks, excluded=False)
        if (station := stations.filter(pk=place.station_id).first()) is None:
            return None
        table = load_table(station.network, place.time, place.time + _WINDOW, station=station)
        features = _point_features(station.network, table)
        return next((each for each in features if each["id"] == identifier), None)

    def drawn(self, query: Query, tile: Tile) -> list[Feature]:
        features = []
        for product in _shown_products(query):
            table = load_table(product.network, product.start, product.end, bbox=tile.reach())
            features += _point_features(product.network, _thinned(table))
        return sorted(features, key=lambda each: each["properties"]["rteci_30s_tecu_s"])


def _span(network: Network, query: Query, reached: datetime | None) -> tuple[datetime, datetime]:
    """The limits of the windows' starts. A new hour does not move one that is being paged."""
    if query.span:
        start = to_datetime(from_datetime(query.span[0]) // WINDOW_S * WINDOW_S)
        return start, query.span[1] + timedelta(microseconds=1)
    newest = newest_product(network)
    hour = clock.hour_of(reached or (newest.start if newest else clock.now()))
    return hour, hour + clock.HOUR


def _matched(query: Query) -> int | None:
    if query.cursor or query.bbox:
        return None
    counts = [count_points(each, None, *_span(each, query, None)) for each in query.scope.networks]
    return None if None in counts else sum(filter(None, counts))


def _point_features(network: Network, table: RteciTable) -> list[Feature]:
    ids, features = dict(network.stations.values_list("code", "pk")), point_features(table)
    for feature, time_gps_s in zip(features, table.time_gps_s.tolist(), strict=True):
        own = feature["properties"]
        feature["id"] = f"{time_gps_s:.0f}_{ids[own['station']]}_{own['satellite']}"
        own["network"] = network.slug
    return features


def _thinned(table: RteciTable) -> RteciTable:
    """Of points too close to tell apart the worst is kept, so that no warning is lost."""
    if len(table) <= _CELLS**2:
        return table
    table = table.select(np.argsort(-table.rteci_30s_tecu_s))
    row, column = (
        np.rint((deg - deg.min()) / (np.ptp(deg) or 1) * (_CELLS - 1))
        for deg in (table.ipp_lat_deg, table.ipp_lon_deg)
    )
    return table.select(np.unique(row * _CELLS + column, return_index=True)[1])


COLLECTIONS: dict[str, Collection] = {
    each.name: each
    for each in (Ground(), *map(Ground, USE_NAMES), Boundaries(), Stations(), PiercePoints())
}
