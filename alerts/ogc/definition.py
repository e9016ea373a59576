"""The OpenAPI definition of the OGC routes. QGIS reads its page size from `parameters/limit`."""

from typing import Any

from alerts.lookup.uses import LONGEST_BASE_KM, OLDEST_CORRECTION_S, USE_NAMES
from alerts.ogc.collections import COLLECTIONS
from alerts.ogc.queries import LARGEST_LIMIT, PARAMETERS, USUAL_LIMIT
from alerts.ogc.tiles import MOST_ZOOM
from portal.products.layers import METHODS

JSON, GEOJSON = "application/json", "application/geo+json"
OPENAPI = "application/vnd.oai.openapi+json;version=3.0"

_TEXT = {"type": "string"}
_BOX = {"type": "array", "minItems": 4, "maxItems": 6, "items": {"type": "number"}}
_LIMIT = {"type": "integer", "minimum": 1, "maximum": LARGEST_LIMIT, "default": USUAL_LIMIT}


def _number(kind: str, most: float) -> dict[str, Any]:
    return {"type": kind, "minimum": 0, "maximum": most}


_QUERY: dict[str, tuple[dict[str, Any], str]] = {
    "network": (_TEXT, "If left out, all real networks; with none, the simulated ones."),
    "use": (_TEXT | {"enum": list(USE_NAMES)}, "Makes the level of `ground` that use's verdict."),
    "method": (_TEXT | {"enum": list(METHODS)}, "For the ground map; the best if left out."),
    "systems": (_TEXT, "For the ground map: constellations, such as `GE`."),
    "base_km": (_number("number", LONGEST_BASE_KM), "The distance to the RTK or DGPS base."),
    "correction_age_s": (_number("number", OLDEST_CORRECTION_S), "The age of DGPS corrections."),
    "bbox": (_BOX, "west,south,east,north in degrees. It may span the antimeridian."),
    "datetime": (_TEXT, "An RFC 3339 time, or `start/end` with `..` for an open end."),
    "time": (_TEXT, "An instant, in place of `datetime`."),
    "limit": (_LIMIT, "The most features on a page."),
    "cursor": (_TEXT, "As given in the link `next`."),
    "f": (_TEXT | {"enum": ["json", "geojson"]}, "Has no effect."),
    "format": (_TEXT | {"enum": ["json"]}, "JSON, even for a browser."),
    "lang": (_TEXT, "The language of titles and errors, such as `fr`."),
}
_PATH: dict[str, dict[str, Any]] = {
    "collectionId": _TEXT | {"enum": list(COLLECTIONS)},
    "featureId": _TEXT,
    "z": _number("integer", MOST_ZOOM),
    **dict.fromkeys("xy", _number("integer", 2**MOST_ZOOM - 1)),
}
_ONE, _TILE = "/collections/{collectionId}", "/tiles/{collectionId}/{z}/{x}/{y}"
_ROUTES = {
    "/": ("getLandingPage", "Links to all the rest.", JSON),
    "/api": ("getApi", "This definition.", OPENAPI),
    "/conformance": ("getConformanceDeclaration", "The standard's classes that hold.", JSON),
    "/collections": ("getCollections", "The collections.", JSON),
    _ONE: ("describeCollection", "One collection, with its extent.", JSON),
    f"{_ONE}/items": ("getFeatures", "A page of features. Follow the link `next`.", GEOJSON),
    f"{_ONE}/items/{{featureId}}": ("getFeature", "One feature.", GEOJSON),
    f"{_TILE}.png": ("getMapTile", "An XYZ tile of 256 pixels.", "image/png"),
    f"{_TILE}.pbf": ("getVectorTile", "An XYZ vector tile.", "application/vnd.mapbox-vector-tile"),
}


def definition(server: str) -> dict[str, Any]:
    parameters: dict[str, Any] = {
        name: {"name": name, "in": "query", "required": False, "style": "form", "explode": False}
        | {"schema": _QUERY[name][0], "description": _QUERY[name][1]}
        for name in PARAMETERS
    }
    for name, schema in _PATH.items():
        parameters[name] = {"name": name, "in": "path", "required": True, "schema": schema}
    return {
        "openapi": "3.0.3",
        "info": {"title": "Ionowatch: OGC API Features", "version": "1"},
        "servers": [{"url": server}],
        "paths": {path: {"get": _operation(path, *about)} for path, about in _ROUTES.items()},
        "components": {"parameters": parameters},
    }


def _operation(path: str, name: str, summary: str, kind: str) -> dict[str, Any]:
    names = [*(each for each in _PATH if f"{{{each}}}" in path), *PARAMETERS]
    errors = {
        "400": "A parameter is unknown or wrong.",
        "404": "There is no such network, collection, feature or tile.",
        "429": "Too many requests.",
    }
    return {
        "operationId": name,
        "summary": summary,
        "parameters": [{"$ref": f"#/components/parameters/{each}"} for each in names],
        "responses": {
            "200": {"description": summary, "content": {kind: {}}},
            **{code: {"description": text, "content": {JSON: {}}} for code, text in errors.items()},
        },
    }
