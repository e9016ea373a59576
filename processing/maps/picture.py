"""An hour in one picture: El-Gizawy's (2003) continuous map (figure 5.8), levels and profiles."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.geometry.frames import wrap_longitude_deg
from processing.geometry.magnetic import to_geographic
from processing.levels import Level
from processing.maps import looks
from processing.maps.hour_map import HourMap
from processing.maps.looks import INK, KNOWN_LEVELS, UNKNOWN_COLOUR
from processing.maps.profiles import SECTOR_DEG, sector_of, threshold_tecu_s
from processing.palette import LEVEL_COLOURS, LEVEL_MARKERS, SIMULATED_COLOUR
from processing.verdicts.evidence import unit_vectors

_WIDTH_IN, _MAPS_IN, _ROW_IN, _COLUMNS = 13.0, 6.4, 2.3, 5
_WIDEST_DEG = 65.0  # from the data's middle; a wider network is drawn on the whole world
_PIXELS = 500
_MOST_NAMES = 40
_EDGES = {Level.MODERATE: ("--", "o"), Level.HIGH: ("-", "D")}
_HALO: Any = [withStroke(linewidth=3, foreground="white")]


@dataclass(frozen=True, eq=False)
class _View:
    """Stereographic about the data's middle, which serves the poles and the antimeridian too."""

    basis: Floats | None  # east, north and up there; None for the world in plain degrees
    limits: tuple[float, float, float, float]  # left, right, bottom, top

    @classmethod
    def around(cls, lat_deg: Floats, lon_deg: Floats) -> "_View":
        points = unit_vectors(lat_deg, lon_deg)
        up = points.sum(axis=0)
        up /= np.linalg.norm(up) or 1
        if not len(points) or (points @ up).min() < np.cos(np.radians(_WIDEST_DEG)):
            return cls(None, (-180, 180, -90, 90))
        lon = np.arctan2(up[1], up[0])
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        basis = np.array([east, np.cross(up, east), up])
        x, y = cls(basis, (0, 0, 0, 0)).project(lat_deg, lon_deg)
        half = max(np.ptp(x), np.ptp(y)) / 2 + 0.035
        mid_x, mid_y = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
        return cls(basis, (mid_x - half, mid_x + half, mid_y - half, mid_y + half))

    def project(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Floats, Floats]:
        """NaN far round the back."""
        lats, lons = (np.ravel(a).astype(float) for a in np.broadcast_arrays(lat_deg, lon_deg))
        if self.basis is None:
            return lons, lats
        east, north, up = self.basis @ unit_vectors(lats, lons).T
        scale = 1 / np.where(up > -0.5, 1 + up, np.nan)
        return east * scale, north * scale

    def places(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if self.basis is None:
            return y, x
        along = np.stack([2 * x, 2 * y, 1 - x**2 - y**2], axis=-1) @ self.basis
        out, side, up = np.moveaxis(along, -1, 0)
        return np.degrees(np.arctan2(up, np.hypot(out, side))), np.degrees(np.arctan2(side, out))

    def holds(self, x: Floats, y: Floats) -> Any:
        left, right, bottom, top = self.limits
        return (x >= left) & (x <= right) & (y >= bottom) & (y <= top)


def draw_hour(
    hour: HourMap, stations: Mapping[str, tuple[float, float]], method: str, simulated: bool
) -> Figure:
    table, rows = hour.table, _profile_rows(hour)
    figure = Figure(figsize=(_WIDTH_IN, _MAPS_IN + rows * _ROW_IN), layout="constrained")
    title = f"RTECI on the {table.settings.shell_height_km:g} km shell, the hour from {hour.label}"
    title += " GPS time" + " (SIMULATED DATA)" * simulated
    figure.suptitle(title, color=SIMULATED_COLOUR if simulated else "black")
    top: Figure | SubFigure = figure
    if rows:
        heights_in = _MAPS_IN, rows * _ROW_IN
        top, bottom = figure.subfigures(2, squeeze=False, height_ratios=heights_in)[:, 0]
        _draw_profiles(bottom, hour)
    places = np.array(list(stations.values())).reshape(-1, 2).T
    view = _View.around(
        np.append(table.ipp_lat_deg, places[0]), np.append(table.ipp_lon_deg, places[1])
    )
    x, y = np.meshgrid(*np.linspace(view.limits[::2], view.limits[1::2], _PIXELS).T)
    values = looks.smooth_values(hour.grid, *view.places(x, y))
    continuous, classed = top.subplots(1, 2)
    _draw_values(continuous, view, hour, values)
    continuous.set_title(f"RTECI: {looks.METHOD_WORDS[method]}", size=10)
    _draw_levels(classed, view, hour, values)
    classed.set_title(f"Its levels, and the {len(table):,} pierce points", size=10)
    for axes in (continuous, classed):
        _draw_land(axes, view)
        _draw_boundaries(axes, view, hour)
        _draw_stations(axes, view, stations)
        axes.set(xlim=view.limits[:2], ylim=view.limits[2:], facecolor=UNKNOWN_COLOUR, aspect=1)
    top.legend(handles=_key(), loc="outside lower center", ncols=7, frameon=False)
    return figure


def draw_profiles(hour: HourMap, simulated: bool) -> Figure:
    """The profiles alone. The hour must have one."""
    figure = Figure(figsize=(_WIDTH_IN, _profile_rows(hour) * _ROW_IN + 0.6), layout="constrained")
    figure.suptitle(hour.label + " (SIMULATED DATA)" * simulated)
    _draw_profiles(figure, hour)
    return figure


def _profile_rows(hour: HourMap) -> int:
    return -(-len({profile.sector for profile in hour.boundaries.profiles}) // _COLUMNS)


def _draw_values(axes: Axes, view: _View, hour: HourMap, values: Floats) -> None:
    settings = hour.table.settings
    colours, norm = looks.rteci_scale(settings)
    image = axes.imshow(values, colours, norm, origin="lower", extent=view.limits)
    bar = axes.figure.colorbar(image, ax=axes, shrink=0.8, extend="both", label="TECU/s")
    ticks = [settings.moderate_tecu_s / 5, settings.moderate_tecu_s, settings.high_tecu_s]
    ticks.append(settings.high_tecu_s * 3)
    bar.set_ticks(ticks, labels=[f"{tick:.3g}" for tick in ticks])
    bar.minorticks_off()


def _draw_levels(axes: Axes, view: _View, hour: HourMap, values: Floats) -> None:
    table, settings = hour.table, hour.table.settings
    if np.isfinite(values).any():
        axes.contourf(
            values,
            levels=[0, settings.moderate_tecu_s, settings.high_tecu_s, 1e9],
            colors=[LEVEL_COLOURS[level] for level in KNOWN_LEVELS],
            extent=view.limits,
            alpha=0.4,
        )
    for level in KNOWN_LEVELS:
        rows = table.level == level
        x, y = view.project(table.ipp_lat_deg[rows], table.ipp_lon_deg[rows])
        axes.plot(x, y, LEVEL_MARKERS[level], c=LEVEL_COLOURS[level], ms=3, mew=0, rasterized=True)


def _draw_land(axes: Axes, view: _View) -> None:
    rings = [ring for polygon in looks.countries()["coordinates"] for ring in polygon]
    lon_deg, lat_deg = np.array([point for ring in rings for point in (*ring, [np.nan] * 2)]).T
    axes.plot(*view.project(lat_deg, lon_deg), color="0.3", linewidth=0.45)
    axes.set(xticks=[], yticks=[])
    step_deg = 30 if view.basis is None else 5 if np.ptp(view.limits[:2]) < 0.25 else 10
    along = np.linspace(-1, 1, 1441)
    for lat in range(step_deg - 90, 90, step_deg):
        _draw_graticule(axes, view, view.project(lat, along * 180), 0, _degrees(lat, "NS"))
    for lon in range(-180, 180, 2 * step_deg):
        _draw_graticule(axes, view, view.project(along * 85, lon), 1, _degrees(lon, "EW"))


def _draw_graticule(
    axes: Axes, view: _View, line: tuple[Floats, Floats], across: int, label: str
) -> None:
    """A parallel is named where it meets the left side, and a meridian at the bottom."""
    if not (inside := np.flatnonzero(view.holds(*line))).size:
        return
    axes.plot(*line, color="0.45", linewidth=0.3, linestyle=":")
    end, (low, high) = inside[line[across][inside].argmin()], view.limits[2 * across :][:2]
    if line[across][end] - low < 0.03 * (high - low):
        axis = axes.xaxis if across else axes.yaxis
        labels = [*(text.get_text() for text in axis.get_ticklabels()), label]
        axis.set_ticks([*axis.get_ticklocs(), line[1 - across][end]], labels, size=8)


def _degrees(value: int, sides: str) -> str:
    return f"{abs(value)}°{sides[value < 0] if value % 180 else ''}"


def _draw_boundaries(axes: Axes, view: _View, hour: HourMap) -> None:
    for line in hour.boundaries.lines:
        dash, marker = _EDGES[line.level]
        for part in line.geometry()["coordinates"]:
            lon_deg, lat_deg = np.array(part).T
            axes.plot(*view.project(lat_deg, lon_deg), dash, c=INK, lw=1.6, path_effects=_HALO)
        crossings = [(c.mag_lat_deg, p.centre_mag_lon_deg) for p, c in line.members]
        mag_lat_deg, mag_lon_deg = np.array(crossings).T
        at = view.project(*to_geographic(mag_lat_deg, mag_lon_deg, line.time_gps_s))
        axes.plot(*at, marker, mfc="white", mec=INK, ms=5)


def _draw_stations(axes: Axes, view: _View, stations: Mapping[str, tuple[float, float]]) -> None:
    for code, place in stations.items():
        (x,), (y,) = view.project(*place)
        axes.plot(x, y, "*", c=INK, mec="white", mew=0.6, ms=10)
        if len(stations) <= _MOST_NAMES:
            style: Any = {"size": 7, "parse_math": False, "path_effects": _HALO}
            axes.annotate(code, (x, y), (5, 3), textcoords="offset points", **style)


def _key() -> list[Any]:
    levels = [
        Line2D([], [], c=LEVEL_COLOURS[each], marker=LEVEL_MARKERS[each], ls="", label=each.label)
        for each in KNOWN_LEVELS
    ]
    edges = [
        Line2D([], [], c=INK, ls=dash, marker=marker, mfc="white", label=f"edge of {level.label}")
        for level, (dash, marker) in _EDGES.items()
    ]
    unknown = Patch(facecolor=UNKNOWN_COLOUR, edgecolor="0.5", label="unknown")
    return [*levels, unknown, *edges, Line2D([], [], c=INK, marker="*", ls="", label="station")]


def _draw_profiles(figure: Figure | SubFigure, hour: HourMap) -> None:
    table, profiles = hour.table, hour.boundaries.profiles
    sectors = sorted({profile.sector for profile in profiles})
    # From west to east, also for a network across magnetic 180°.
    gaps = np.diff(sectors, prepend=sectors[-1] - 360 / SECTOR_DEG)
    sectors = np.roll(sectors, -gaps.argmax()).tolist()
    rows = _profile_rows(hour)
    grid, first = figure.add_gridspec(rows, -(-len(sectors) // rows)), None
    for index, sector in enumerate(sectors):
        axes = figure.add_subplot(grid[index], sharey=first)
        first = first or axes
        own = table.select(sector_of(table.mag_lon_deg) == sector)
        for level in KNOWN_LEVELS:
            points = own.select(own.level == level)
            style: Any = {"c": LEVEL_COLOURS[level], "ms": 2.5, "mew": 0, "rasterized": True}
            axes.plot(points.mag_lat_deg, points.rteci_30s_tecu_s, LEVEL_MARKERS[level], **style)
        for profile in (each for each in profiles if each.sector == sector):
            lat_deg = np.linspace(profile.min_mag_lat_deg, profile.max_mag_lat_deg)
            axes.plot(lat_deg, profile.rteci_tecu_s(lat_deg), c=INK)
        for level, (dash, _) in _EDGES.items():
            axes.axhline(threshold_tecu_s(level, table.settings), c="0.4", lw=0.7, ls=dash)
        west_deg = float(wrap_longitude_deg(sector * SECTOR_DEG - 180))
        axes.set_title(f"Magnetic longitude {west_deg:g}° to {west_deg + SECTOR_DEG:g}°", size=9)
        axes.tick_params(labelsize=8)
    figure.supxlabel("Magnetic latitude (°)", size=10)
    figure.supylabel("RTECI (TECU/s)", size=10)
