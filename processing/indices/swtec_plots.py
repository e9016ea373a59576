"""Pictures of swTEC: by day and local time, as histograms, and triangle against triangle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from processing.arrays import Floats, Ints
from processing.errors import InputError
from processing.geometry.timescale import DAY_S, HOUR_S, to_datetime
from processing.palette import SERIES_COLOURS, SIMULATED_COLOUR
from processing.tec.plots import hours_axis, legend_on_top
from processing.translation import from_to, gettext_noop
from processing.translation import gettext as _

_SWTEC = "swTEC (TECU)"
_MAP = "IONEX VTEC (TECU)"
_LOCAL_TIME = gettext_noop("Local solar time (h)")
_STYLES = ("-", "--")


class History(NamedTuple):
    """One triangle's hours. `map_vtec_tecu` is NaN where there is no IONEX map."""

    name: str
    lon_deg: float
    time_gps_s: Floats
    swtec_tecu: Floats
    map_vtec_tecu: Floats

    def local_days_and_hours(self) -> tuple[Ints, Ints]:
        """Of the middle of each hour, by the mean sun."""
        local_s = self.time_gps_s + HOUR_S / 2 + self.lon_deg / 360 * DAY_S
        return np.divmod((local_s // HOUR_S).astype(int), 24)


def plot_swtec(history: History, simulated: bool = False) -> Figure:
    if not len(history.time_gps_s):
        raise InputError(f"{history.name}: no hour has enough data to plot")
    figure = Figure(figsize=(11, 8), layout="constrained")
    (calendar, map_calendar), (local, histogram) = figure.subplots(2, 2)
    draw_calendar(calendar, history)
    draw_calendar(map_calendar, history, of_map=True)
    draw_local_time(local, history)
    draw_histograms(histogram, [history])
    figure.suptitle(f"swTEC at {history.name}", parse_math=False)
    if simulated:
        figure.supxlabel("SIMULATED DATA", color=SIMULATED_COLOUR, fontweight="bold")
    return figure


def draw_calendar(axes: Axes, history: History, of_map: bool = False) -> None:
    """A cell for each hour, by day of year and local time."""
    values = history.map_vtec_tecu if of_map else history.swtec_tecu
    if not np.isfinite(values).any():
        draw_message(axes, _("No IONEX map covers these hours"))
        return
    day, hour = history.local_days_and_hours()
    grid = np.full((24, np.ptp(day) + 1), np.nan)
    grid[hour, day - day.min()] = values
    image = axes.imshow(
        grid,
        cmap="viridis" if of_map else "magma_r",
        vmin=0,
        vmax=max(float(np.nanquantile(values, 0.99)), 0.01),
        origin="lower",
        aspect="auto",
        interpolation="none",
        extent=(day.min() - 0.5, day.max() + 0.5, 0, 24),
    )
    years = dict.fromkeys(f"{to_datetime(each * DAY_S):%Y}" for each in (day.min(), day.max()))
    axes.set(
        xlabel=_("Day of year, %(years)s") % {"years": from_to(years)},
        ylabel=_(_LOCAL_TIME),
        facecolor="#d5dde3",
    )
    axes.set_yticks(range(0, 25, 6))
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda each, _: str(to_datetime(each * DAY_S).timetuple().tm_yday))
    )
    axes.figure.colorbar(image, ax=axes, label=_MAP if of_map else _SWTEC)


def draw_local_time(axes: Axes, history: History) -> None:
    """The median and the middle half of each local hour, beside the map's median."""
    hour = history.local_days_and_hours()[1]
    middles = np.arange(24) + 0.5
    low, median, high = _quartiles(history.swtec_tecu, hour)
    axes.fill_between(middles, low, high, color=SERIES_COLOURS[0], alpha=0.25, linewidth=0)
    axes.plot(middles, median, "o-", color=SERIES_COLOURS[0], markersize=4, label="swTEC")
    hours_axis(axes, _LOCAL_TIME)
    axes.set(ylabel=_SWTEC, ylim=(0, None))
    if np.isfinite(history.map_vtec_tecu).any():
        beside = axes.twinx()
        beside.plot(
            middles, _quartiles(history.map_vtec_tecu, hour)[1], "--", color=SERIES_COLOURS[1]
        )
        beside.set(ylabel=_MAP, ylim=(0, None))
        axes.plot([], [], "--", color=SERIES_COLOURS[1], label="IONEX VTEC")
    legend_on_top(axes)


def draw_histograms(axes: Axes, histories: Sequence[History]) -> None:
    """For one triangle or two."""
    values = np.concatenate([history.swtec_tecu for history in histories])
    bins = int(np.clip(2 * np.sqrt(len(values)), 8, 40))
    edges = np.linspace(0, max(values.max(), 0.01), bins + 1)
    for history, colour, style in zip(histories, SERIES_COLOURS, _STYLES, strict=False):
        shares = 100 * np.histogram(history.swtec_tecu, edges)[0] / len(history.swtec_tecu)
        figures = {"name": history.name, "median": np.median(history.swtec_tecu)}
        label = _("%(name)s: median %(median).2f") % figures
        axes.stairs(shares, edges, color=colour, linestyle=style, linewidth=1.6, label=label)
    axes.set(xlabel=_SWTEC, ylabel=_("Share of hours") + " (%)", xlim=(0, None))
    legend_on_top(axes, 1)


def draw_comparison(axes: Axes, first: History, second: History) -> None:
    """A dot for each hour that both triangles have."""
    rows1, rows2 = np.intersect1d(first.time_gps_s, second.time_gps_s, return_indices=True)[1:]
    if not len(rows1):
        draw_message(axes, _("The triangles have no hour in common"))
        return
    across, up = first.swtec_tecu[rows1], second.swtec_tecu[rows2]
    label = _("%(count)d hours") % {"count": len(up)}
    if len(up) > 2 and np.ptp(across) and np.ptp(up):
        label += ", " + _("correlation %(value).2f") % {"value": np.corrcoef(across, up)[0, 1]}
    top = max(across.max(), up.max(), 0.01) * 1.05
    axes.plot(across, up, ".", color=SERIES_COLOURS[0], alpha=0.6, label=label)
    axes.plot([0, top], [0, top], ":", color="#555", label=_("Equal"))
    axes.set(xlim=(0, top), ylim=(0, top))
    axes.set_xlabel(f"{first.name} (TECU)", parse_math=False)
    axes.set_ylabel(f"{second.name} (TECU)", parse_math=False)
    legend_on_top(axes)


def draw_message(axes: Axes, text: str) -> None:
    """Says why there is nothing to draw."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", va="center", color="#52606d", transform=axes.transAxes)


def _quartiles(values: Floats, hour: Ints) -> Floats:
    """Shaped (3, 24)."""
    of_hours = (values[(hour == each) & np.isfinite(values)] for each in range(24))
    blank = np.full(3, np.nan)
    return np.array([np.quantile(v, [0.25, 0.5, 0.75]) if len(v) else blank for v in of_hours]).T
