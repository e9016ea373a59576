"""The portal's hourly maps, made straight from files or tables."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.geometry.timescale import HOUR_S, hour_named, to_iso
from processing.indices.rteci import compute_rteci
from processing.indices.table import WINDOW_S, RteciTable
from processing.levels import DEFAULT_SETTINGS, Level, RteciSettings
from processing.maps.boundaries import fit_boundaries
from processing.maps.estimate import Model, mappable
from processing.maps.field import fit_field, shown_grid
from processing.maps.forecast import fit_forecast
from processing.maps.hour_map import Feature, HourMap, Place, feature
from processing.maps.nowcast import fit_nowcast
from processing.maps.stacks import MOST_HOURS, FieldStack, HourField, stack_fields
from processing.station import load_network
from processing.tec.signals import ALL_SYSTEMS

if TYPE_CHECKING:
    import folium
    import xarray as xr
    from matplotlib.figure import Figure

METHODS = ("measured", "nowcast", "boundaries", "forecast")
PICTURES = (".png", ".pdf", ".svg", ".jpg")
# The most hours that each kind of file holds.
FORMATS = {".geojson": MOST_HOURS, ".json": MOST_HOURS, ".nc": MOST_HOURS, ".html": 24}
FORMATS |= dict.fromkeys(PICTURES, 1)


@dataclass(frozen=True, eq=False)
class RteciMap:
    """Profiles, boundaries and fields of consecutive hours. A notebook shows it as a map."""

    hours: list[HourMap]
    stations: Mapping[str, Place]
    method: str
    simulated: bool

    def to_geojson(self) -> dict[str, Any]:
        """Each feature's `layer` is `field`, `boundary`, `profile` or `station`."""
        features = []
        for hour in self.hours:
            span = {"start": hour.start_gps_s, "end": hour.start_gps_s + HOUR_S}
            times = {name: f"{to_iso(time_gps_s)}Z" for name, time_gps_s in span.items()}
            features += self._layer("field", hour.area_features(), method=self.method, **times)
            lines = [line.to_feature() for line in hour.boundaries.lines]
            features += self._layer("boundary", lines, **times)
            features += self._layer("profile", hour.profile_features(), **times)
        stations = [
            feature({"type": "Point", "coordinates": [round(lon, 5), round(lat, 5)]}, station=code)
            for code, (lat, lon) in self.stations.items()
        ]
        features += self._layer("station", stations)
        return {"type": "FeatureCollection", "simulated": self.simulated, "features": features}

    def _layer(self, name: str, features: list[Feature], **shared: str) -> list[Feature]:
        added = {"layer": name, **shared, "simulated": self.simulated}
        return [each | {"properties": added | each["properties"]} for each in features]

    def to_xarray(self) -> "xr.Dataset":
        """The fields over time, latitude and longitude."""
        return self._stack().to_xarray()

    def _stack(self) -> FieldStack:
        fields = [
            HourField(hour.start_gps_s, hour.boundaries.end_gps_s, hour.grid, hour.table.settings)
            for hour in self.hours
        ]
        starts_gps_s = np.array([hour.start_gps_s for hour in self.hours])
        return stack_fields(fields, starts_gps_s, self.method, self.simulated)

    def plot(self, hour: int = 0) -> "Figure":
        """One of `hours`: the continuous RTECI map, the levels and each sector's profile."""
        from processing.maps.picture import draw_hour

        return draw_hour(self.hours[hour], self.stations, self.method, self.simulated)

    def to_folium(self) -> "folium.Map":
        """A map that holds all that it needs, Leaflet too."""
        from processing.maps.webmap import web_map

        check_format("a folium map", len(self.hours), ".html")
        return web_map(self)

    def _repr_html_(self) -> str | None:
        return self.to_folium()._repr_html_() if len(self.hours) <= FORMATS[".html"] else None

    def save(self, path: str | os.PathLike[str]) -> None:
        """As GeoJSON, NetCDF, HTML or a picture, by the name's ending."""
        path = Path(path)
        suffix = check_format(str(path), len(self.hours), path.suffix)
        if suffix in PICTURES:
            self.plot().savefig(path)
        elif suffix == ".nc":
            self._stack().write_netcdf(path)
        elif suffix == ".html":
            path.write_text(self.to_folium().get_root().render(), "utf-8")
        else:
            path.write_text(json.dumps(self.to_geojson(), allow_nan=False), "utf-8")


def check_format(name: str, hours: int, suffix: str) -> str:
    if (suffix := suffix.lower()) not in FORMATS:
        raise InputError(f"{name}: a map's name ends in one of {', '.join(FORMATS)}")
    if hours > (most := FORMATS[suffix]):
        raise InputError(f"{name}: holds at most {most} hour{'s' * (most > 1)}, not {hours}")
    return suffix


def map_rteci(
    source: Any,
    nav: Any = (),
    *,
    time: str | datetime | np.datetime64 | None = None,
    hours: int = 1,
    method: str = "measured",
    systems: str = ALL_SYSTEMS,
    settings: RteciSettings = DEFAULT_SETTINGS,
    stations: Mapping[str, Place] | None = None,
) -> RteciMap:
    """The maps of `hours` clock hours from the one that holds `time`, or of the most disturbed.

    `source` is an `RteciTable` or a list of them, whose `stations` may be given to be drawn, or
    the files of any number of stations as `load_series` takes them. `method` is one of `METHODS`.
    """
    if method not in METHODS:
        raise InputError(f"method {method!r} is not one of {', '.join(METHODS)}")
    if not 1 <= hours <= MOST_HOURS:
        raise InputError(f"a map holds 1 to {MOST_HOURS} hours, not {hours}")
    first_gps_s = None if time is None else hour_named(time)
    tables = [source] if isinstance(source, RteciTable) else source
    if not (isinstance(tables, Sequence) and tables and isinstance(tables[0], RteciTable)):
        network = load_network(source, nav, systems=systems)
        tables = [compute_rteci(series, settings) for series in network]
        sites = {series.site.code: series.site.geodetic for series in network}
        stations = {code: place[:2] for code, place in sites.items() if place}
    if len({table.simulated for table in tables}) > 1:
        raise InputError("simulated data cannot be mixed with real data")
    if len({table.settings for table in tables}) > 1:
        raise InputError("the tables were made with different settings")
    if not len(table := mappable(RteciTable.concatenate(tables))):
        raise InputError("the data gives no RTECI value to map")
    if first_gps_s is None:
        first_gps_s = _most_disturbed(table, hours)
    starts_gps_s: Floats = first_gps_s + HOUR_S * np.arange(hours, dtype=float)
    if not len(table.between(first_gps_s, first_gps_s + hours * HOUR_S)):
        span = f"{to_iso(table.time_gps_s.min())} to {to_iso(table.time_gps_s.max() + WINDOW_S)}"
        raise InputError(f"there is no data at {to_iso(first_gps_s)}: it runs from {span}")
    maps = [_map_hour(table, start_gps_s, method) for start_gps_s in starts_gps_s.tolist()]
    return RteciMap(maps, stations or {}, method, table.simulated)


def _most_disturbed(table: RteciTable, hours: int) -> float:
    """The start of the run of hours with most disturbed windows, or failing that, most windows."""
    hour = (table.time_gps_s // HOUR_S).astype(int)
    starts = np.unique(hour)
    starts = starts[starts <= max(starts[-1] - hours + 1, starts[0])]
    weight = (table.level > Level.QUIET) * table.level + 1 / len(table) / 2
    before = np.cumsum([0, *np.bincount(hour - starts[0], weight)])
    sums = before.take(starts - starts[0] + hours, mode="clip") - before[starts - starts[0]]
    return float(starts[sums.argmax()] * HOUR_S)


def _map_hour(whole: RteciTable, start_gps_s: float, method: str) -> HourMap:
    table = whole.between(start_gps_s, start_gps_s + HOUR_S)
    boundaries = fit_boundaries(table)
    end_gps_s = boundaries.end_gps_s
    if method == "measured" or not len(table):
        return HourMap(start_gps_s, table, boundaries, fit_field(table))
    model: Model = boundaries
    if method == "nowcast":
        model = fit_nowcast(whole, start_gps_s, end_gps_s)
    elif method == "forecast":
        model = fit_forecast(whole, end_gps_s)
    grid = shown_grid(method, model, start_gps_s, end_gps_s)
    return HourMap(start_gps_s, table, boundaries, grid)
