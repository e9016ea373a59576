"""The plots of a station's page. Each takes the station and a day."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import partial

import numpy as np
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from portal.core import clock
from portal.core.plots import new_figure
from portal.geomagnetic.history import values_between
from portal.products.correlations import load_correlations
from portal.products.points import load_table
from portal.stations.models import Station
from portal.tec.blobs import read_current
from portal.tec.models import StationDay, midnight
from portal.tec.packing import load_tec
from processing.arrays import Floats
from processing.date_ticks import DateTicks
from processing.geometry.timescale import DAY_S, HOUR_S
from processing.indices.scintillation import ICAO_S4, ICAO_SIGMA_PHI_RAD
from processing.indices.swtec_plots import draw_message
from processing.indices.table import WINDOW_S, RteciTable
from processing.levels import Level, Levels
from processing.palette import LEVEL_COLOURS, LEVEL_MARKERS, SERIES_COLOURS
from processing.tec.plots import draw_day, hours_axis, legend_on_top
from processing.translation import icao_name

_BIAS_HISTORY = timedelta(days=180)
_LOWEST_TECU_S = 1e-4
_STORM_KP = 4.5  # 5- counts as 5
_BIAS_MARKS = {
    "station": ("o", gettext_noop("Own data")),
    "ionex": ("s", gettext_noop("IONEX map")),
    "earlier": ("x", gettext_noop("Carried")),
}


def _figure(height_in: float) -> Figure:
    """As wide as the portal's other plots, and sharp where its dots are drawn as an image."""
    size_in = new_figure().get_figwidth(), height_in
    return Figure(figsize=size_in, dpi=200, layout="constrained")


def _panel(height_in: float = 3.2, **options: str) -> tuple[Figure, Axes]:
    figure = _figure(height_in)
    return figure, figure.add_subplot(**options)


def _rteci_table(station: Station, day: date) -> RteciTable:
    return load_table(station.network, midnight(day), midnight(day) + clock.DAY, station=station)


def _hours(time_gps_s: Floats) -> Floats:
    return time_gps_s % DAY_S / HOUR_S


def _draw_by_level(axes: Axes, x: Floats, y: Floats, levels: Levels, size: float = 2.2) -> None:
    for level in (Level.QUIET, Level.MODERATE, Level.HIGH):
        rows = levels == level
        axes.plot(
            *(x[rows], y[rows], LEVEL_MARKERS[level]),
            color=LEVEL_COLOURS[level],
            markersize=size * (1 if level == Level.QUIET else 1.5),
            markeredgewidth=0,
            label=_(level.label).capitalize(),
            rasterized=True,  # thousands of markers make a heavy image
        )
    axes.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1.09 if axes.name == "polar" else 1),
        ncols=3,
        frameon=False,
        markerscale=5 / size,
        borderaxespad=0.1,
        fontsize=9,
    )


def _tec(station: Station, day: date) -> Figure:
    figure, axes = _panel(3.5)
    row = station.tec_days.filter(day=day).first()
    if row and (tec := read_current(row, "key", load_tec)) is not None:
        draw_day(axes, tec)
    else:
        draw_message(axes, _("No calibrated TEC on this day"))
    return figure


def _rteci(station: Station, day: date) -> Figure:
    (figure, axes), table = _panel(), _rteci_table(station, day)
    values = np.maximum(table.rteci_30s_tecu_s, _LOWEST_TECU_S)
    _draw_by_level(axes, _hours(table.time_gps_s + WINDOW_S / 2), values, table.level)
    for threshold in (table.settings.moderate_tecu_s, table.settings.high_tecu_s):
        axes.axhline(threshold, color="#555", linestyle="--", linewidth=0.8)
    hours_axis(axes)
    axes.set(yscale="log", ylabel="RTECI (TECU/s)", ylim=(_LOWEST_TECU_S * 0.8, None))
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    per_minute = axes.secondary_yaxis(
        "right", functions=(partial(np.multiply, 60), partial(np.multiply, 1 / 60))
    )
    per_minute.set_ylabel("TECU/min")
    per_minute.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    return figure


def _sky(station: Station, day: date) -> Figure:
    (figure, axes), table = _panel(4.4, projection="polar"), _rteci_table(station, day)
    _draw_by_level(axes, np.radians(table.azimuth_deg), 90 - table.elevation_deg, table.level)
    axes.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 90))
    # Translators: the letters for north, east, south and west, with spaces between them.
    axes.set_xticks(np.radians([0, 90, 180, 270]), _("N E S W").split())
    axes.set_yticks([30, 60], ["60°", "30°"])
    axes.fmt_xdata = lambda angle: _("Azimuth %(angle).0f°") % {"angle": np.degrees(angle)}
    axes.fmt_ydata = lambda zenith_deg: _("Elevation %(angle).0f°") % {"angle": 90 - zenith_deg}
    return figure


def _correlation(station: Station, day: date) -> Figure:
    figure, axes = _panel()
    table = load_correlations(station.network, midnight(day), midnight(day) + clock.DAY, station)
    levels = table.settings.classify(table.mean_rteci_tecu_s)
    _draw_by_level(axes, _hours(table.time_gps_s) + 0.5, table.correlation_time_s, levels, 3.5)
    hours_axis(axes)
    axes.set(ylabel=_("Correlation time (s)"), ylim=(0, None))
    return figure


def _scintillation(station: Station, day: date) -> Figure:
    figure, table = _figure(4.2), _rteci_table(station, day)
    panels = (("S4", table.s4, ICAO_S4), ("σφ (rad)", table.sigma_phi_rad, ICAO_SIGMA_PHI_RAD))
    for axes, (name, values, limits) in zip(figure.subplots(2, sharex=True), panels, strict=True):
        hours = _hours(table.time_gps_s + WINDOW_S / 2)
        axes.plot(hours, values, ".", color=SERIES_COLOURS[0], markersize=2.5, rasterized=True)
        for limit, level in zip(limits, ("moderate", "severe"), strict=True):
            axes.axhline(limit, color="#555", linestyle="--", linewidth=0.8)
            axes.annotate(f" {icao_name(level)}", (0, limit), va="bottom", fontsize=8)
        hours_axis(axes)
        axes.set(ylabel=name, ylim=(0, max(axes.get_ylim()[1], 1.25 * max(limits))))
        axes.label_outer()
    return figure


def _kp(_station: Station, day: date) -> Figure:
    figure, axes = _panel(2.2)
    for row in values_between("kp", midnight(day), midnight(day) + clock.DAY):
        forecast = row.status == row.Status.FORECAST
        colour = LEVEL_COLOURS[Level.HIGH if row.value >= _STORM_KP else Level.QUIET]
        bar = axes.bar(
            row.start.hour + 1.5, row.value, 2.8, color=colour, alpha=0.4 if forecast else 1
        )
        axes.bar_label(
            bar, [f"{row.value:.1f}" + ("\n" + _("forecast") if forecast else "")], fontsize=8
        )
    hours_axis(axes, gettext_noop("Hour of the day (UTC)"))
    axes.set(ylabel="Kp", ylim=(0, 10.5), yticks=[0, 3, 6, 9])
    return figure


def _bias(station: Station, day: date) -> Figure:
    figure, axes = _panel()
    span = day - _BIAS_HISTORY, day + _BIAS_HISTORY
    rows: list[StationDay] = list(station.tec_days.filter(day__range=span).exclude(key=""))
    if not rows:
        draw_message(axes, _("No receiver bias within half a year of this day"))
        return figure
    for (source, (marker, label)), colour in zip(_BIAS_MARKS.items(), SERIES_COLOURS, strict=False):
        if own := [row for row in rows if row.bias_source == source]:
            axes.errorbar(
                np.array([row.day for row in own], dtype="datetime64[D]"),
                [row.bias().bias_ns for row in own],
                [row.bias().sigma_ns for row in own],
                fmt=marker,
                color=colour,
                markersize=4,
                elinewidth=0.8,
                label=_(label),
            )
    margin, locator = timedelta(days=3), AutoDateLocator(minticks=3, maxticks=8)
    axes.set(xlim=(rows[-1].day - margin, rows[0].day + margin), ylabel=_("Receiver bias (ns)"))
    axes.xaxis.set(major_locator=locator, major_formatter=DateTicks(locator))
    axes.grid(alpha=0.25)
    legend_on_top(axes)
    return figure


PLOTS: dict[str, Callable[[Station, date], Figure]] = {
    "tec": _tec,
    "rteci": _rteci,
    "sky": _sky,
    "correlation": _correlation,
    "scintillation": _scintillation,
    "kp": _kp,
    "bias": _bias,
}
