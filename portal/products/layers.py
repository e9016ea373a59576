"""A product's parts: its fitted models, and the layers that are ready to be sent as they are."""

import json
import zlib
from functools import lru_cache
from typing import Any

import numpy as np

from portal.products.models import Product, ProductPart
from processing.indices.table import RteciTable
from processing.levels import DEFAULT_SETTINGS, RteciSettings
from processing.maps.boundaries import Boundaries
from processing.maps.estimate import Model
from processing.maps.field import Grid
from processing.maps.gridded import GriddedModel
from processing.maps.polygons import level_polygons
from processing.maps.profiles import sector_of

METHODS = ("nowcast", "boundaries", "forecast")
MEASURED = "measured"  # the hour's own values, interpolated linearly
FIELDS = (MEASURED, *METHODS)

_MOST_DRAWN_POINTS = 3000


def pack_json(document: Any) -> bytes:
    text = json.dumps(document, separators=(",", ":"), allow_nan=False)
    return zlib.compress(text.encode(), level=2)


def area_features(grid: Grid, settings: RteciSettings) -> list[dict[str, Any]]:
    """A GeoJSON feature for each level. Together they cover the world."""
    return [
        {"type": "Feature", "geometry": geometry, "properties": {"level": level.label}}
        for level, geometry in level_polygons(grid, settings).items()
    ]


def drawn_points(table: RteciTable) -> dict[str, list[Any]]:
    """Columns for drawing. A large network's are a fair sample, so that pages stay light.

    The index is on the 30 s scale, as the thresholds and curves that it is drawn among are.
    """
    if len(table) > _MOST_DRAWN_POINTS:
        chosen = np.random.default_rng(0).choice(len(table), _MOST_DRAWN_POINTS, replace=False)
        table = table.select(chosen)
    table = table.select(np.argsort(table.rteci_30s_tecu_s, kind="stable"))  # the worst on top
    return {
        "lat_deg": table.ipp_lat_deg.round(2).tolist(),
        "lon_deg": table.ipp_lon_deg.round(2).tolist(),
        "mag_lat_deg": table.mag_lat_deg.round(2).tolist(),
        "sector": sector_of(table.mag_lon_deg).tolist(),
        "rteci_tecu_s": table.rteci_30s_tecu_s.round(5).tolist(),
        "level": table.level.tolist(),
        "station": table.station.tolist(),
        "satellite": table.satellite.tolist(),
    }


def model_of(product: Product, method: str) -> Model | None:
    """One of `METHODS`, cached in this process. None if the product has just been withdrawn."""
    return _model(product.pk, product.built_at, method)


def grid_of(product: Product, field: str) -> Grid | None:
    """The RTECI behind one of `FIELDS`."""
    content = _content(product.pk, f"grid.{field}")
    return Grid.from_bytes(content) if content else None


def areas_of(product: Product | None, field: str) -> list[dict[str, Any]]:
    """The features of one of `FIELDS`. With no product the whole world is unknown."""
    nothing = Grid(np.empty(0), np.empty(0), np.empty((0, 0)))
    stored = layer_of(product, f"areas.{field}") if product else None
    return stored or area_features(nothing, DEFAULT_SETTINGS)


def layer_of(product: Product, name: str) -> Any:
    """A stored JSON document, such as `profiles` or `points`."""
    content = _content(product.pk, name)
    return json.loads(zlib.decompress(content)) if content else []


@lru_cache(maxsize=96)
def _model(product_id: int, _built_at: object, method: str) -> Model | None:
    if not (content := _content(product_id, f"model.{method}")):
        return None
    return (Boundaries if method == "boundaries" else GriddedModel).from_bytes(content)


def _content(product_id: int, name: str) -> bytes:
    parts = ProductPart.objects.filter(product=product_id, name=name)
    return bytes(next(iter(parts.values_list("content", flat=True)), b""))
