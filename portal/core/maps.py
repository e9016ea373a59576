"""The folium map that every page starts from, with nothing fetched from another host."""

from collections.abc import Sequence

from django.conf import settings
from django.template.loader import render_to_string
from django.utils.safestring import SafeString, mark_safe

from portal.core.parameters import AnyRequest

Place = tuple[float, float]  # latitude and longitude in degrees

_WORLD = [(-55.0, -170.0), (75.0, 170.0)]
_MERCATOR_LIMIT_DEG = 83.0


def bounds_around(places: Sequence[Place], margin_deg: float = 6.0) -> list[Place]:
    """The south-west and north-east corners of a view that holds the places."""
    if not places:
        return _WORLD
    lats, lons = [lat for lat, _ in places], [lon for _, lon in places]
    south = max(min(lats) - margin_deg, -_MERCATOR_LIMIT_DEG)
    north = min(max(lats) + margin_deg / 2, _MERCATOR_LIMIT_DEG)
    return [(south, min(lons) - margin_deg), (north, max(lons) + margin_deg)]


def render_map(request: AnyRequest, name: str, bounds: Sequence[Place], label: str) -> SafeString:
    """A map's HTML. The page's own script adds layers in `Ionowatch.onMap(name, callback)`.

    folium's page header is left out: it links to CDNs, and `core/map_head.html` stands in for it.
    """
    import folium  # it brings pandas, which workers and commands should not wait for

    view = folium.Map(tiles=None, zoom_snap=0.25, min_zoom=1, world_copy_jump=True)
    if settings.TILE_URL:
        folium.TileLayer(settings.TILE_URL, attr=settings.TILE_ATTRIBUTION or "Tiles").add_to(view)
    corners = [[float(lat_deg), float(lon_deg)] for lat_deg, lon_deg in bounds]
    view.fit_bounds(corners)
    figure = view.get_root()
    figure.render()
    context = {
        "name": name,
        "label": label,
        "variable": view.get_name(),
        "script": mark_safe(figure.script.render()),  # type: ignore[attr-defined]
        "bounds": corners,
        "has_tiles": bool(settings.TILE_URL),
        "nonce": request.csp_nonce,  # type: ignore[union-attr]
    }
    return render_to_string("core/map.html", context)
