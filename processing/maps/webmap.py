"""The hours as a folium map in one file, which loads nothing from anywhere."""

import base64
import io
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import folium
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.image import imsave

from processing.levels import Level, RteciSettings
from processing.maps import looks
from processing.maps.hour_map import HourMap, HourMaps
from processing.maps.picture import draw_profiles
from processing.palette import LEVEL_COLOURS, SIMULATED_COLOUR

_LIMIT_DEG = 85.0  # of Web Mercator
_MOST_POINTS = 3000  # of all hours together
_PIXELS = 500
_STYLE = """
.leaflet-container { background: #f3f5f7; }
.leaflet-control-layers-list { max-height: 35vh; overflow-y: auto; }
.key { position: fixed; left: 8px; bottom: 24px; z-index: 1000; max-height: 60vh; overflow: auto;
  max-width: calc(100vw - 40px); padding: 8px 12px; background: #fff; border-radius: 6px;
  box-shadow: 0 1px 4px #0006; font: 13px/1.5 system-ui, sans-serif; color: #17212b; }
.key i { display: inline-block; width: 12px; height: 12px; margin: 0 3px -1px 0; }
.key img { display: block; width: 1000px; }
.scale { display: flex; justify-content: space-between; max-width: 300px; min-height: 10px; }
"""


class _Text(folium.Element):
    """Text as it is: folium would read it as a template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **_options: Any) -> str:
        return self.text


def web_map(maps: HourMaps) -> folium.Map:
    view = folium.Map(tiles=None, zoom_snap=0.25, max_zoom=12)
    view.default_js, view.default_css, view.glyphicons_css = [], [], ""  # all name other hosts
    page: Any = view.get_root()
    page.title = "Ionowatch RTECI map" + " (SIMULATED DATA)" * maps.simulated
    page.header.add_child(_Text(_leaflet()))
    page.html.add_child(_Text(_key(maps)))
    lon_deg = np.concatenate([hour.table.ipp_lon_deg for hour in maps.hours])
    lat_deg = np.concatenate([hour.table.ipp_lat_deg for hour in maps.hours])
    lat_deg = lat_deg.clip(-81, 81)  # or the last few degrees would take up half the view
    view.fit_bounds([[lat_deg.min(), lon_deg.min()], [lat_deg.max(), lon_deg.max()]])

    folium.map.CustomPane("coast", 410).add_to(view)
    outline = {"fill": False, "color": "#555", "weight": 0.7}
    coast = _shapes([{"geometry": looks.countries()}], lambda _: outline, pane="coast")
    coast.add_to(folium.FeatureGroup(control=False).add_to(view))
    for index, hour in enumerate(maps.hours):
        levels = _choice(view, f"{hour.label} levels", shown=index == 0)
        _shapes(hour.area_features(), _area_style, tooltip=["level"]).add_to(levels)
        _add_points(levels, hour, _MOST_POINTS // len(maps.hours))
        _add_boundaries(levels, hour)
        if hour.grid.values.size:
            continuous = _choice(view, f"{hour.label} RTECI", shown=False)
            _overlay(hour).add_to(continuous)
            _add_boundaries(continuous, hour)
    folium.map.CustomPane("stations", 420, pointer_events=True).add_to(view)
    stations = [
        {"geometry": _point(*place), "properties": {"station": _escaped(code)}}
        for code, place in maps.stations.items()
    ]
    if stations:
        dot = {"color": "white", "weight": 1.5, "fillColor": looks.INK, "fillOpacity": 1}
        marker = folium.CircleMarker(radius=6, fill=True)
        marker.options["pane"] = "stations"
        layer = _shapes(stations, lambda _: dot, ["station"], marker=marker)
        layer.add_to(folium.FeatureGroup("Stations").add_to(view))
    folium.LayerControl(collapsed=False).add_to(view)
    return view


def _leaflet() -> str:
    """From the package that the portal serves it from, found without importing that."""
    spec = find_spec("leaflet")
    if not (spec and spec.origin):
        raise ModuleNotFoundError("a web map needs the package django-leaflet")
    folder = Path(spec.origin).parent / "static/leaflet"
    script = re.sub(r"//# sourceMappingURL=.*", "", (folder / "leaflet.js").read_text("utf-8"))
    style = re.sub(r"[\w-]+: url\(.*?\);", "", (folder / "leaflet.css").read_text("utf-8"))
    icon = '<link rel="icon" href="data:,">'
    return f"{icon}<style>{style}{_STYLE}</style><script>{script}</script>"


def _escaped(text: str) -> str:
    """Safe in HTML, in a script, and in folium's templates."""
    return re.sub(r"[^\w ]", lambda match: f"&#{ord(match[0])};", text)


def _choice(view: folium.Map, name: str, shown: bool) -> folium.FeatureGroup:
    view.add_child(group := folium.FeatureGroup(name, overlay=False, show=shown))
    return group


def _point(lat_deg: float, lon_deg: float) -> dict[str, Any]:
    return {"type": "Point", "coordinates": [round(lon_deg, 3), round(lat_deg, 3)]}


def _shapes(
    features: list[dict[str, Any]], style: Any, tooltip: list[str] | None = None, **options: Any
) -> folium.GeoJson:
    whole = [
        {"type": "Feature", "id": str(number), "properties": {}} | each
        for number, each in enumerate(features)
    ]
    return folium.GeoJson(
        {"type": "FeatureCollection", "features": whole},
        style_function=lambda feature: style(feature["properties"]),
        tooltip=folium.GeoJsonTooltip(tooltip) if tooltip else None,
        smooth_factor=0.3,
        **options,
    )


def _area_style(own: dict[str, Any]) -> dict[str, Any]:
    level = Level[own["level"].upper()]
    opacity = 0.15 if level == Level.UNKNOWN else 0.4
    return {"stroke": False, "fillColor": LEVEL_COLOURS[level], "fillOpacity": opacity}


def _add_boundaries(group: folium.FeatureGroup, hour: HourMap) -> None:
    def style(own: dict[str, Any]) -> dict[str, Any]:
        return {"color": looks.INK, "weight": 2.5, "dashArray": "7 5" * (own["level"] != "high")}

    if lines := [line.to_feature() for line in hour.boundaries.lines]:
        _shapes(lines, style, ["level", "edge"]).add_to(group)


def _add_points(group: folium.FeatureGroup, hour: HourMap, most: int) -> None:
    """Of too many, every so many in order of RTECI, the worst among them."""
    order = np.argsort(-hour.table.rteci_30s_tecu_s)
    if not len(table := hour.table.select(order[:: len(order) // most + 1][::-1])):
        return
    columns = table.station, table.satellite, table.rteci_30s_tecu_s.round(5), table.level
    places = zip(table.ipp_lat_deg.tolist(), table.ipp_lon_deg.tolist(), strict=True)
    points = [
        {
            "geometry": _point(*place),
            "properties": {
                "signal": _escaped(f"{station} {satellite}"),
                "TECU/s": value,
                "level": Level(level).label,
            },
        }
        for place, station, satellite, value, level in zip(
            places, *(column.tolist() for column in columns), strict=True
        )
    ]

    def style(own: dict[str, Any]) -> dict[str, Any]:
        level = Level[own["level"].upper()]
        return _area_style(own) | {"fillOpacity": 0.9, "radius": 2 + level.value}

    tooltip = ["signal", "TECU/s", "level"]
    _shapes(points, style, tooltip, marker=folium.CircleMarker(fill=True)).add_to(group)


def _overlay(hour: HourMap) -> folium.raster_layers.ImageOverlay:
    """Leaflet stretches an image evenly in Mercator, so its rows are spaced that way."""
    grid = hour.grid
    south, north = grid.lat_deg[[0, -1]].clip(-_LIMIT_DEG, _LIMIT_DEG).tolist()
    west, east = grid.lon_deg[[0, -1]].tolist()
    top, bottom = np.arcsinh(np.tan(np.radians([north, south])))
    lat_deg = np.degrees(np.arctan(np.sinh(np.linspace(top, bottom, _PIXELS))))
    values = looks.smooth_values(grid, lat_deg[:, None], np.linspace(west, east, _PIXELS))
    colours, norm = looks.rteci_scale(hour.table.settings)
    imsave(file := io.BytesIO(), colours(norm(values), bytes=True), format="png")
    bounds = [[south, west], [north, east]]
    return folium.raster_layers.ImageOverlay(_address(file), bounds, opacity=0.85, pixelated=False)


def _address(png: io.BytesIO) -> str:
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def _key(maps: HourMaps) -> str:
    settings = maps.hours[0].table.settings
    mark = f'<b style="color: {SIMULATED_COLOUR}">SIMULATED DATA</b><br>' * maps.simulated
    levels = " ".join(
        f'<i style="background: {LEVEL_COLOURS[level]}"></i>{level.label}' for level in Level
    )
    profiles = []
    for hour in (each for each in maps.hours if each.boundaries.profiles):
        draw_profiles(hour, maps.simulated).savefig(file := io.BytesIO(), format="png", dpi=80)
        profiles.append(f'<img alt="The profiles from {hour.label}" src="{_address(file)}">')
    return (
        f'<div class="key">{mark}<b>RTECI on the {settings.shell_height_km:g} km shell</b>, '
        f"by the hour from each GPS time<br>The field: {looks.METHOD_WORDS[maps.method]}<br>"
        f"{levels}<br>Dashed: edge of moderate. Solid: edge of high.{_scale(settings)}"
        f"<details><summary>Latitude profiles</summary>{''.join(profiles) or 'None'}</details>"
        "<small>Outlines: Natural Earth</small></div>"
    )


def _scale(settings: RteciSettings) -> str:
    colours, norm = looks.rteci_scale(settings)
    stops = ", ".join(to_hex(colours(share)) for share in np.linspace(0, 1, 24))
    low, middle, high = (norm.inverse(share) for share in (0, 0.5, 1))
    return (
        f'<div class="scale" style="background: linear-gradient(90deg, {stops})"></div>'
        f'<div class="scale"><span>{low:.2g}</span><span>{middle:.2g} TECU/s</span>'
        f"<span>{high:.2g}</span></div>"
    )
