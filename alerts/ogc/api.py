"""OGC API Features, Part 1 (OGC 17-069r4), and tiles of the same collections."""

from typing import Any
from urllib.parse import quote, urlencode

from django.http import Http404, HttpResponse, JsonResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param
from rest_framework.views import APIView

from alerts.ogc import tiles
from alerts.ogc.collections import COLLECTIONS
from alerts.ogc.definition import GEOJSON, JSON, OPENAPI, definition
from alerts.ogc.features import Collection, data_span
from alerts.ogc.queries import CHOICES, Query, read_query
from portal.core import clock
from portal.core.renderers import SIMULATED_HEADER, BrowsableRenderer
from portal.products.replies import with_lifetime
from portal.stations.labelling import LabelledJSONRenderer
from processing.errors import InputError

_CLASSES = "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf"
_CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
_TILE_TYPES = {"png": "image/png", "pbf": "application/vnd.mapbox-vector-tile"}


class _GeoJsonRenderer(LabelledJSONRenderer):
    media_type = GEOJSON


class AnyAccept(DefaultContentNegotiation):
    """For a route with one kind of reply, which is not JSON. Its errors are."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


class _View(APIView):
    schema = None  # `definition` describes these routes, as the standard has it
    query: Query

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if request.method in ("GET", "HEAD"):
            self.query = read_query(request)

    def handle_exception(self, exc: Exception) -> Response:
        response = super().handle_exception(exc)
        response.data |= {"code": response.status_text, "description": response.data["detail"]}
        return response

    def link(self, path: str, rel: str, kind: str = JSON, **more: Any) -> dict[str, Any]:
        """It keeps the request's choices, so that a client stays with its network and use."""
        kept = {name: self.request.GET[name] for name in CHOICES if name in self.request.GET}
        href = self.request.build_absolute_uri(reverse("api:ogc")) + path
        return {"href": href + f"?{urlencode(kept)}" * bool(kept), "rel": rel, "type": kind, **more}

    def reply(self, **content: Any) -> Response:
        return Response({"simulated": self.query.scope.simulated, **content})

    def labelled(self, title: Any) -> str:
        is_simulated = self.query.scope.simulated
        return _("%(title)s (SIMULATED DATA)") % {"title": title} if is_simulated else str(title)

    def described(self, collection: Collection, span: Any) -> dict[str, Any]:
        box = list(collection.bbox(self.query.scope.networks))
        extent: dict[str, Any] = {"spatial": {"bbox": [box], "crs": _CRS84}}
        if span and collection.is_timed:
            extent["temporal"] = {"interval": [[clock.iso(time) for time in span]]}
        path, tile = f"collections/{collection.name}", f"tiles/{collection.name}/{{z}}/{{x}}/{{y}}"
        return {
            "id": collection.name,
            "title": self.labelled(collection.title),
            "description": collection.description,
            "itemType": "feature",
            "crs": [_CRS84],
            "extent": extent,
            "links": [
                self.link(path, "self"),
                self.link(f"{path}/items", "items", GEOJSON),
                *(
                    self.link(f"{tile}.{suffix}", "tiles", kind, templated=True)
                    for suffix, kind in _TILE_TYPES.items()
                ),
            ],
        }


def _collection(name: str) -> Collection:
    if name not in COLLECTIONS:
        message = _("There is no collection named %(name)r: choose from %(names)s.")
        raise Http404(message % {"name": name[:40], "names": ", ".join(COLLECTIONS)})
    return COLLECTIONS[name]


class Landing(_View):
    """OGC API Features. Give this address to QGIS, ArcGIS or GDAL."""

    name = "OGC API Features"

    def get(self, request: Request) -> Response:
        return self.reply(
            title=self.labelled("Ionowatch"),
            description=_("Where the ionosphere is spoiling GNSS positions."),
            links=[
                self.link("", "self"),
                self.link("api", "service-desc", OPENAPI),
                self.link("conformance", "conformance"),
                self.link("collections", "data"),
            ],
        )


class Conformance(_View):
    def get(self, request: Request) -> Response:
        return self.reply(
            conformsTo=[f"{_CLASSES}/{name}" for name in ("core", "geojson", "oas30")]
        )


class Definition(_View):
    content_negotiation_class = AnyAccept

    def get(self, request: Request) -> HttpResponse:
        server = request.build_absolute_uri(reverse("api:ogc")).rstrip("/")
        return JsonResponse(definition(server), content_type=OPENAPI)


class Collections(_View):
    def get(self, request: Request) -> Response:
        span = data_span(self.query.scope.networks)
        return self.reply(
            links=[self.link("collections", "self")],
            collections=[self.described(each, span) for each in COLLECTIONS.values()],
        )


class OneCollection(_View):
    def get(self, request: Request, name: str) -> Response:
        return self.reply(**self.described(_collection(name), data_span(self.query.scope.networks)))


class Items(_View):
    """Follow the link `next` until there is none: a page may be short before the last."""

    renderer_classes = [_GeoJsonRenderer, LabelledJSONRenderer, BrowsableRenderer]

    def get(self, request: Request, name: str) -> Response:
        page, own = _collection(name).page(self.query), request.build_absolute_uri()
        links = [{"href": own, "rel": "self", "type": GEOJSON}]
        if page.cursor:
            following = replace_query_param(own, "cursor", page.cursor)
            links.append({"href": following, "rel": "next", "type": GEOJSON})
        response = self.reply(
            type="FeatureCollection",
            timeStamp=clock.iso(timezone.now()),
            **({} if page.matched is None else {"numberMatched": page.matched}),
            numberReturned=len(page.features),
            links=[*links, self.link(f"collections/{name}", "collection")],
            features=page.features,
        )
        response["Link"] = ", ".join(f'<{link["href"]}>; rel="{link["rel"]}"' for link in links)
        return with_lifetime(request, None, response)


class Item(_View):
    renderer_classes = Items.renderer_classes

    def get(self, request: Request, name: str, identifier: str) -> Response:
        if not (feature := _collection(name).feature(self.query, identifier)):
            raise Http404(_("There is no such feature."))
        links = [
            self.link(f"collections/{name}/items/{quote(identifier)}", "self", GEOJSON),
            self.link(f"collections/{name}", "collection"),
        ]
        return with_lifetime(request, None, self.reply(**feature, links=links))


class Tile(_View):
    content_negotiation_class = AnyAccept

    def get(self, request: Request, name: str, z: int, x: int, y: int, suffix: str) -> HttpResponse:
        collection, span, tile = _collection(name), self.query.span, tiles.Tile(z, x, y)
        if suffix not in _TILE_TYPES or not tile.exists:
            message = _("There is no such tile: they are .png or .pbf, at zoom 0 to %(most)d.")
            raise Http404(message % {"most": tiles.MOST_ZOOM})
        if span and span[0] != span[1]:
            raise InputError(_("A tile shows one time, so datetime cannot be an interval."))
        features = collection.drawn(self.query, tile)
        simulated = self.query.scope.simulated
        if suffix == "png":
            content = tiles.picture(tile, features, simulated)
        else:
            content = tiles.vectors(tile, features, name)
        response = HttpResponse(content, _TILE_TYPES[suffix])
        response[SIMULATED_HEADER] = str(simulated).lower()
        end = clock.hour_of(span[0]) + clock.HOUR if span else None
        has_data = any(each["properties"].get("level") != "unknown" for each in features)
        return with_lifetime(request, end if has_data else None, response)
