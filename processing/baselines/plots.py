"""Pictures of a baseline's and a network's results. Figures are not registered with pyplot."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from processing.arrays import Floats
from processing.baselines.i95 import I95, I95_LEVEL_NAMES, I95_LEVELS_PPM
from processing.baselines.nominal import Nominal, judge
from processing.baselines.quarter_hours import NEAR_HALF_CYCLE
from processing.baselines.residuals import RESIDUAL_MM_PER_TECU
from processing.baselines.results import BaselineResults
from processing.baselines.settings import POSITION_WINDOW_S, QUARTER_HOUR_S
from processing.date_ticks import DateTicks
from processing.geometry.timescale import HOUR_S, to_datetime64
from processing.levels import Level
from processing.palette import LEVEL_COLOURS, LEVEL_MARKERS, SERIES_COLOURS, SIMULATED_COLOUR
from processing.translation import gettext as _

Span = tuple[float, float]  # in GPS seconds


@dataclass(frozen=True)
class Subject:
    """What a baseline's plots show."""

    results: BaselineResults
    nominal: Nominal
    alert_mm_km: float
    span_gps_s: Span


def _draw_levels(figure: FigureBase, subject: Subject) -> None:
    axes, quarters = _axes(figure, subject.span_gps_s), subject.results.quarter_hours
    verdicts = judge(quarters, subject.nominal)
    middle = to_datetime64(quarters.time_gps_s + QUARTER_HOUR_S / 2)
    deviation_mm = np.nan_to_num(quarters.deviation_mm)
    for level in map(Level, np.unique(verdicts.level)):
        rows = verdicts.level == level
        style: dict[str, Any] = {"color": LEVEL_COLOURS[level], "label": _(level.label), "ms": 4}
        axes.plot(middle[rows], deviation_mm[rows], LEVEL_MARKERS[level], clip_on=False, **style)
    limit_mm = subject.nominal.deviation_mm * np.sqrt(verdicts.f_critical.min())
    _mark(axes, limit_mm, _("disturbed above"))
    axes.set_ylabel(_("Variation in 15 min (mm)"))
    axes.set_ylim(bottom=0)
    _legend(axes)


def _draw_residuals(figure: FigureBase, subject: Subject) -> None:
    axes, residuals = _axes(figure, subject.span_gps_s), subject.results.residuals
    _dots(axes, residuals.time_gps_s, residuals.residual_mm)
    axes.set_ylabel(_("Ionospheric residual (mm)"))
    to_tecu = partial(np.multiply, 1 / RESIDUAL_MM_PER_TECU)
    to_mm = partial(np.multiply, RESIDUAL_MM_PER_TECU)
    tecu = axes.secondary_yaxis("right", functions=(to_tecu, to_mm))
    tecu.set_ylabel("TECU")


def _draw_position(figure: FigureBase, subject: Subject) -> None:
    errors = subject.results.position_errors
    panels = figure.subplots(2, sharex=True, sharey=True)
    for axes, part, name in zip(
        panels, ("ionosphere", "rest"), (_("Ionosphere"), _("The rest")), strict=True
    ):
        for direction, colour, style in zip(
            ("north", "east", "up"), SERIES_COLOURS, ("-", "--", ":"), strict=False
        ):
            error_cm = 100 * getattr(errors, f"{part}_{direction}_m")
            line = _broken(errors.time_gps_s, error_cm, POSITION_WINDOW_S)
            axes.plot(*line, style, color=colour, lw=1.2, label=_(direction))
        axes.set_ylabel(f"{name} (cm)")
        axes.grid(alpha=0.3)
    _time_axis(panels[1], subject.span_gps_s)
    _legend(panels[0])


def _draw_field(figure: FigureBase, subject: Subject) -> None:
    trials, quarters = subject.results.field_trials, subject.results.quarter_hours
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 3))
    middle = to_datetime64(trials.time_gps_s + POSITION_WINDOW_S / 2)
    outcome = np.select([trials.wrong, trials.fixed], [Level.HIGH, Level.QUIET], Level.MODERATE)
    for level in (Level.QUIET, Level.MODERATE, Level.HIGH):
        rows = outcome == level
        top.plot(middle[rows], outcome[rows], "|", color=LEVEL_COLOURS[level], ms=10)
    top.set_yticks(range(3), [_("fixed"), _("no fix"), _("wrong fix")])
    top.set_ylim(-0.6, 2.6)
    line = _broken(quarters.time_gps_s, quarters.peak_l1_cycles, QUARTER_HOUR_S)
    bottom.plot(*line, ".-", color=SERIES_COLOURS[0], ms=3, lw=1)
    _mark(bottom, NEAR_HALF_CYCLE, _("near half a cycle"))
    bottom.set_ylabel(_("Residual (L1 cycles)"))
    bottom.set_ylim(bottom=0)
    _time_axis(bottom, subject.span_gps_s)


def _draw_troposphere(figure: FigureBase, subject: Subject) -> None:
    axes, quarters = _axes(figure, subject.span_gps_s), subject.results.quarter_hours
    line = _broken(quarters.time_gps_s, quarters.troposphere_mm, QUARTER_HOUR_S)
    axes.plot(*line, ".-", color=SERIES_COLOURS[2], ms=3, lw=1)
    axes.set_ylabel(_("Tropospheric index (mm)"))
    axes.set_ylim(bottom=0)


def _draw_gradients(figure: FigureBase, subject: Subject) -> None:
    axes, gradients = _axes(figure, subject.span_gps_s), subject.results.gradients
    # Passes too short to level scatter by metres, and would hide everything else.
    gradients = gradients.select((gradients.assured_mm_km > 0) | (gradients.sigma_mm_km < 5))
    _dots(axes, gradients.time_gps_s, abs(gradients.gradient_mm_km))
    _gradient_scale(axes, abs(gradients.gradient_mm_km), subject.alert_mm_km)


def _gradient_scale(axes: Axes, sizes_mm_km: Floats, alert_mm_km: float) -> None:
    _mark(axes, alert_mm_km, _("alert above"))
    axes.set_yscale("symlog", linthresh=1, linscale=0.4)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(ylabel=_("Slant gradient (mm/km)"), ylim=(0, 3 * sizes_mm_km.max(initial=alert_mm_km)))


PLOTS: dict[str, Callable[[FigureBase, Subject], None]] = {
    "levels": _draw_levels,
    "position": _draw_position,
    "field": _draw_field,
    "residuals": _draw_residuals,
    "troposphere": _draw_troposphere,
    "gradients": _draw_gradients,
}


def plot_baseline(title: str, subject: Subject, simulated: bool) -> Figure:
    """All of `PLOTS` on one sheet."""
    figure = titled_figure(title, simulated, (13, 11))
    for part, draw in zip(figure.subfigures(3, 2, squeeze=False).flat, PLOTS.values(), strict=True):
        draw(part, subject)
    return figure


def draw_i95(figure: FigureBase, index: I95, span_gps_s: Span) -> None:
    """A bar per hour, against the levels 2, 4 and 8."""
    axes = _axes(figure, span_gps_s)
    width = np.timedelta64(int(0.9 * HOUR_S), "s")
    middle = to_datetime64(index.time_gps_s + HOUR_S / 2)
    if len(index):
        axes.bar(middle, index.i95_ppm, width, color=SERIES_COLOURS[0])
    for level_ppm, name in zip(I95_LEVELS_PPM, I95_LEVEL_NAMES[1:], strict=True):
        _mark(axes, level_ppm, _(name))
    axes.set(ylabel="I95 (ppm)", ylim=(0, 1.1 * index.i95_ppm.max(initial=I95_LEVELS_PPM[-1])))


def draw_steepest(
    figure: FigureBase, starts_gps_s: Floats, mm_km: Floats, alert_mm_km: float, span_gps_s: Span
) -> None:
    """A network's steepest gradient in each quarter-hour."""
    axes = _axes(figure, span_gps_s)
    axes.plot(*_broken(starts_gps_s, mm_km, QUARTER_HOUR_S), ".-", color=SERIES_COLOURS[0], lw=1)
    _gradient_scale(axes, mm_km, alert_mm_km)


def titled_figure(title: str, simulated: bool, size_in: tuple[float, float]) -> Figure:
    figure = Figure(figsize=size_in, layout="constrained")
    if simulated:
        figure.suptitle(f"{title} (SIMULATED DATA)", color=SIMULATED_COLOUR, parse_math=False)
    else:
        figure.suptitle(title, parse_math=False)
    return figure


def _axes(figure: FigureBase, span_gps_s: Span) -> Axes:
    axes = figure.subplots()
    _time_axis(axes, span_gps_s)
    return axes


def _time_axis(axes: Axes, span_gps_s: Span) -> None:
    start, end = to_datetime64(span_gps_s)
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(DateTicks(locator, show_offset=False))
    label = _("GPS time, from %(day)s") % {"day": start.astype("datetime64[D]")}
    axes.set(xlim=(start, end), xlabel=label)


def _dots(axes: Axes, time_gps_s: Floats, values: Floats) -> None:
    labels = to_datetime64(time_gps_s)
    axes.plot(labels, values, "o", color=SERIES_COLOURS[0], ms=2, mew=0, rasterized=True)


def _broken(starts_gps_s: Floats, values: Floats, window_s: float) -> tuple[np.ndarray, Floats]:
    """A line through the windows' middles that stops at gaps, so that none reads as calm."""
    gaps = np.flatnonzero(np.diff(starts_gps_s) > window_s) + 1
    middles_gps_s = np.insert(starts_gps_s, gaps, starts_gps_s[gaps]) + window_s / 2
    return to_datetime64(middles_gps_s), np.insert(values, gaps, np.nan)


def _mark(axes: Axes, value: float, name: str) -> None:
    axes.axhline(value, color="0.35", linewidth=0.8, linestyle="--")
    box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
    place = axes.get_yaxis_transform()
    axes.text(0.01, value, name, transform=place, va="bottom", fontsize=8, bbox=box)


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderpad=0)
