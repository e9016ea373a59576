"""Pictures of a station's RoTEC."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from processing.arrays import Strings
from processing.geometry.timescale import to_datetime64
from processing.indices.climatology import (
    SEASONS,
    EventCounts,
    IndexAt,
    Period,
    RotecDays,
    count_events,
)
from processing.indices.plots import draw_grid, legend_above, station_panels
from processing.indices.rotec import INTENSITY_STEPS_TECU_MIN, Rotec, RotecSamples, RotecWindows
from processing.indices.rotec_causes import CAUSES
from processing.palette import SERIES_COLOURS, SIMULATED_COLOUR
from processing.translation import gettext as _
from processing.translation import gettext_noop

PLOTTED_PERIODS: tuple[Period, ...] = ("day", "month_of_year", "season", "local_time")

_CALM_COLOUR = "#d5dde3"
_CYCLES = {
    "month_of_year": [f"{month:02d}" for month in range(1, 13)],
    "season": list(SEASONS),
    "local_time": [f"{hour:02d}" for hour in range(24)],
}
_PERIOD_NAMES = {
    "day": gettext_noop("Day"),
    "month": gettext_noop("Month"),
    "month_of_year": gettext_noop("Month of the year"),
    "season": gettext_noop("Season"),
    "local_time": gettext_noop("Local time (h)"),
}


def plot_rotec(results: Sequence[Rotec]) -> Figure:
    """For each station, RoTEC against time with its events, and the satellite-by-time table."""
    windows = RotecWindows.concatenate([result.windows for result in results])
    codes = list(dict.fromkeys(windows.station.tolist()))
    figure, panels = station_panels(codes, "RoTEC", windows.simulated)
    for code, (top, bottom) in zip(codes, panels, strict=True):
        own = [result.samples for result in results if code in result.windows.station]
        rows = windows.select(windows.station == code)
        draw_rotec(top, Rotec(RotecSamples.concatenate(own), rows))
        draw_intensities(bottom, rows)
    return figure


def plot_climatology(days: RotecDays, kp_at: IndexAt, simulated: bool) -> Figure:
    """Events by day, month of the year, season and local time."""
    figure = Figure(figsize=(11, 7), layout="constrained")
    title = "RoTEC events" + (" (SIMULATED DATA)" if simulated else "")
    figure.suptitle(title, color=SIMULATED_COLOUR if simulated else "black")
    for axes, by in zip(figure.subplots(2, 2).flat, PLOTTED_PERIODS, strict=True):
        draw_counts(axes, count_events(days, by, kp_at), by)
    return figure


def draw_counts(axes: Axes, counts: EventCounts, by: Period) -> None:
    """Events per 100 windows observed, on all days and without storms. Grey is unobserved."""
    slots = _CYCLES.get(by) or _calendar(counts.period)
    place = np.flatnonzero(np.isin(slots, counts.period))
    with np.errstate(invalid="ignore"):
        calm = 100 * counts.events_without_storms / counts.observed_without_storms
    share = 100 * counts.events / counts.observed
    # Lines draw far faster than bars, and stay visible among years of days.
    width_pt = max(0.8, 200 / max(len(slots), 8))
    axes.vlines(place, 0, share, color=SERIES_COLOURS[4], linewidth=width_pt)
    axes.plot([], [], "s", color=SERIES_COLOURS[4], label=_("all days"))
    if np.isfinite(calm).any():
        axes.plot(place, calm, "o", color=SERIES_COLOURS[-1], ms=3, label=_("no storms"))
    missing = ~np.isin(np.arange(len(slots)), place)
    if missing.any():
        edges, shaded = np.arange(len(slots) + 1) - 0.5, missing.astype(float)
        behind: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "zorder": 0}
        axes.stairs(shaded, edges, fill=True, color="0.92", label=_("no data"), **behind)
    margin = max(0.5, len(slots) / 100)  # the frame would hide the first and the last line
    every = -(-len(slots) // (12 if by in _CYCLES else 4))
    slots = [_(slot) for slot in slots] if by == "season" else slots
    axes.set_xticks(range(0, len(slots), every), slots[::every])
    axes.fmt_xdata = lambda slot: str(slots[round(slot)])
    axes.set(xlabel=_(_PERIOD_NAMES[by]), ylabel=_("Events per 100 windows"))
    axes.set(
        xlim=(-margin, len(slots) - 1 + margin), ylim=(0, 1.05 * np.nanmax([1.0, *share, *calm]))
    )
    legend_above(axes)


def _calendar(periods: Strings) -> list[str]:
    """Every day or month from the first to the last."""
    known = periods.astype("datetime64")
    return np.arange(known[0], known[-1] + 1).astype(str).tolist() if len(known) else [""]


def draw_intensities(axes: Axes, windows: RotecWindows) -> None:
    """The satellite-by-time table of event intensities, with its scale. Blank is unobserved."""
    steps = len(INTENSITY_STEPS_TECU_MIN)
    colours = ListedColormap([_CALM_COLOUR, *colormaps["YlOrRd"](np.linspace(0.2, 1, steps))])
    draw_grid(axes, *windows.intensity_grid(), windows.settings.window_s, colours)
    scale = axes.figure.colorbar(
        axes.collections[-1], ax=axes, location="bottom", ticks=range(steps + 1), aspect=50
    )
    scale.minorticks_off()
    scale.set_label(_("Event intensity (0 is calm, blank is not observed)"))


def draw_rotec(axes: Axes, rotec: Rotec) -> None:
    """Every sample against time, and the peak of each event marked by its cause."""
    samples, windows = rotec.samples, rotec.windows
    labels = to_datetime64(samples.time_gps_s)
    axes.plot(labels, samples.rotec_tecu_min, ".", color="0.55", ms=1.5, rasterized=True)
    labels = to_datetime64(windows.time_gps_s + windows.settings.window_s / 2)
    for (cause, name), colour, marker in zip(CAUSES.items(), SERIES_COLOURS, "os*", strict=False):
        if (rows := windows.cause == cause).any():
            peaks = windows.max_rotec_tecu_min[rows]
            axes.plot(labels[rows], peaks, marker, color=colour, fillstyle="none", label=_(name))
    axes.set_ylabel("RoTEC (TECU/min)")
    if windows.intensity.any():
        legend_above(axes)
