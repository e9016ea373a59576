"""Pictures of a station's RTECI, and the parts that other pictures share.

Figures are not registered with pyplot.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap
from matplotlib.figure import Figure, SubFigure

from processing.arrays import Floats, Ints, Strings
from processing.date_ticks import DateTicks
from processing.errors import InputError
from processing.geometry.timescale import to_datetime64
from processing.indices.table import WINDOW_S, RteciTable
from processing.levels import Level
from processing.palette import LEVEL_COLOURS, LEVEL_MARKERS, SIMULATED_COLOUR
from processing.translation import from_to
from processing.translation import gettext as _

MOST_STATIONS = 12

_WIDTH_IN = 10.0
_STATION_HEIGHT_IN = 7.0
_MOST_LABELS = 36
_LOWEST_TECU_S = 1e-4
_KNOWN_LEVELS = (Level.QUIET, Level.MODERATE, Level.HIGH)


def plot_rteci(table: RteciTable) -> Figure:
    """For each station, every RTECI value against time, and the level of each satellite."""
    codes = list(dict.fromkeys(table.station.tolist()))
    figure, panels = station_panels(codes, "RTECI", table.simulated)
    for code, (top, bottom) in zip(codes, panels, strict=True):
        rows = table.select(table.station == code)
        _draw_rteci_values(top, rows)
        _draw_levels(bottom, rows)
    return figure


def station_panels(codes: list[str], what: str, simulated: bool) -> tuple[Figure, list[list[Axes]]]:
    if not 0 < len(codes) <= MOST_STATIONS:
        raise InputError(f"a plot takes 1 to {MOST_STATIONS} stations with data, not {len(codes)}")
    figure = Figure(figsize=(_WIDTH_IN, _STATION_HEIGHT_IN * len(codes)), layout="constrained")
    parts: Sequence[SubFigure] = figure.subfigures(len(codes), squeeze=False)[:, 0].tolist()
    panels = []
    for code, part in zip(codes, parts, strict=True):
        title = f"{what} at {code}" + (" (SIMULATED DATA)" if simulated else "")
        part.suptitle(title, color=SIMULATED_COLOUR if simulated else "black", parse_math=False)
        panels.append(list(part.subplots(2, sharex=True, height_ratios=(2, 3))))
    return figure, panels


def _draw_rteci_values(axes: Axes, table: RteciTable) -> None:
    labels = to_datetime64(table.time_gps_s + WINDOW_S / 2)
    values = np.maximum(table.rteci_30s_tecu_s, _LOWEST_TECU_S)
    for level in _KNOWN_LEVELS:
        rows = table.level == level
        marker, colour = LEVEL_MARKERS[level], LEVEL_COLOURS[level]
        axes.plot(labels[rows], values[rows], marker, ms=3.5, mew=0, c=colour, label=level.label)
    for threshold in (table.settings.moderate_tecu_s, table.settings.high_tecu_s):
        axes.axhline(threshold, color="0.4", linewidth=0.7, linestyle="--")
    axes.set(yscale="log", ylabel="RTECI (TECU/s)")
    scales = (lambda per_s: np.asarray(per_s) * 60, lambda per_min: np.asarray(per_min) / 60)
    per_minute = axes.secondary_yaxis("right", functions=scales)
    per_minute.set_ylabel("TECU/min")
    legend_above(axes)


def _draw_levels(axes: Axes, table: RteciTable) -> None:
    satellites, row = np.unique(table.satellite, return_inverse=True)
    starts_gps_s = np.arange(table.time_gps_s.min(), table.time_gps_s.max() + 1, WINDOW_S)
    grid = np.full((len(satellites), len(starts_gps_s)), -1, dtype=np.int8)
    grid[row, np.searchsorted(starts_gps_s, table.time_gps_s)] = table.level
    colours = ListedColormap([LEVEL_COLOURS[level] for level in _KNOWN_LEVELS])
    draw_grid(axes, satellites, starts_gps_s, grid, WINDOW_S, colours)


def legend_above(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderpad=0)


def draw_grid(
    axes: Axes,
    satellites: Strings,
    starts_gps_s: Floats,
    grid: Ints,
    window_s: float,
    colours: Colormap,
) -> None:
    """A cell per satellite and window, coloured by its whole number; -1 is left blank."""
    edges = to_datetime64(np.append(starts_gps_s, starts_gps_s[-1] + window_s))
    axes.pcolormesh(
        edges,
        np.arange(len(satellites) + 1) - 0.5,
        np.ma.masked_less(grid, 0),
        cmap=colours,
        norm=BoundaryNorm(np.arange(colours.N + 1) - 0.5, colours.N),
        rasterized=True,
    )
    every = -(-len(satellites) // _MOST_LABELS)
    axes.set_yticks(range(0, len(satellites), every), satellites[::every].tolist(), fontsize=6)
    axes.invert_yaxis()
    axes.set(xlim=(edges[0], edges[-1]), xlabel=_days(starts_gps_s))
    locator = dates.AutoDateLocator(minticks=4, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(DateTicks(locator, show_offset=False))


def _days(time_gps_s: Floats) -> str:
    days = np.unique(to_datetime64(time_gps_s[[0, -1]]).astype("datetime64[D]"))
    return _("GPS time, %(days)s") % {"days": from_to(days.astype(str))}
