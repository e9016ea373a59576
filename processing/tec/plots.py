"""The picture of a station's day of TEC. Figures are not registered with pyplot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from processing.arrays import Floats, run_starts
from processing.constants import L1_DELAY_M_PER_TECU, SYSTEM_NAMES
from processing.geometry.timescale import DAY_S, HOUR_S, to_iso
from processing.palette import SERIES_COLOURS, SIMULATED_COLOUR
from processing.tec.advisory import ICAO_MODERATE_TECU, ICAO_SEVERE_TECU
from processing.tec.calibrated import CalibratedTec
from processing.translation import gettext as _
from processing.translation import gettext_noop, icao_name

_BIAS_SOURCES = {
    "station": "from its own data",
    "ionex": "against the IONEX map",
    "earlier": "from an earlier day",
    "given": "as given",
}


def plot_tec(days: Sequence[CalibratedTec]) -> Figure:
    """A panel for each station-day."""
    figure = Figure(figsize=(10, 5 * len(days)), layout="constrained")
    for axes, tec in zip(figure.subplots(len(days), squeeze=False)[:, 0], days, strict=True):
        draw_day(axes, tec, legend_columns=6)
        bias = tec.receiver_bias
        axes.set_title(
            f"{tec.site.code}, {to_iso(tec.time_gps_s.min())[:10]}: receiver bias "
            f"{bias.bias_ns:.2f} ± {bias.sigma_ns:.2f} ns {_BIAS_SOURCES[tec.bias_source]}",
            pad=24,
            parse_math=False,
        )
    if any(tec.simulated for tec in days):
        figure.supxlabel("SIMULATED DATA", color=SIMULATED_COLOUR, fontweight="bold")
    return figure


def draw_day(axes: Axes, tec: CalibratedTec, legend_columns: int = 3) -> None:
    """Each satellite's VTEC and their mean, against the hour, with the delay that it means."""
    midnight_gps_s = tec.time_gps_s.min() // DAY_S * DAY_S
    system = tec.satellite.astype("U1")
    for (letter, name), colour in zip(SYSTEM_NAMES.items(), SERIES_COLOURS, strict=False):
        if len(own := tec.select(system == letter)):
            hours = (own.time_gps_s - midnight_gps_s) / HOUR_S
            breaks = run_starts(own.arc) | (np.diff(hours, prepend=0) > 0.1)
            line = _broken(hours, breaks), _broken(own.vtec_tecu, breaks)
            axes.plot(*line, color=colour, linewidth=0.7, alpha=0.6, label=name)
    mean = tec.mean_vtec(300)
    hours = (mean.time_gps_s + 150 - midnight_gps_s) / HOUR_S
    gaps = np.diff(hours, prepend=0) > 0.1
    axes.plot(
        _broken(hours, gaps), _broken(mean.vtec_tecu, gaps), "k", linewidth=2, label=_("Mean")
    )
    for level_tecu, name in ((ICAO_MODERATE_TECU, "moderate"), (ICAO_SEVERE_TECU, "severe")):
        if tec.vtec_tecu.max() > 0.8 * level_tecu:
            axes.axhline(level_tecu, color="#555", linestyle="--", linewidth=1)
            axes.annotate(f" {icao_name(name)}", (0, level_tecu), va="bottom", fontsize=8)
    hours_axis(axes)
    axes.set(ylabel=_("Vertical TEC (TECU)"), ylim=(0, None))
    delay = (lambda tecu: tecu * L1_DELAY_M_PER_TECU, lambda m: m / L1_DELAY_M_PER_TECU)
    axes.secondary_yaxis("right", functions=delay).set_ylabel(_("L1 delay overhead (m)"))
    legend_on_top(axes, legend_columns)


def hours_axis(axes: Axes, label: str = "Hour of the day (GPS time)") -> None:
    gettext_noop("Hour of the day (GPS time)")  # puts the default into the catalogues
    axes.set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel=_(label))
    axes.fmt_xdata = lambda hour: "{:02d}:{:02d}".format(*divmod(round(hour * 60), 60))
    axes.grid(alpha=0.25)


def legend_on_top(axes: Axes, columns: int = 3) -> None:
    place: dict[str, Any] = {
        "loc": "lower center",
        "bbox_to_anchor": (0.5, 1),
        "borderaxespad": 0.1,
    }
    legend = axes.legend(ncols=columns, frameon=False, fontsize=9, **place)
    for text in legend.get_texts():
        text.set_parse_math(False)  # station codes are users' text


def _broken(values: Floats, breaks: np.ndarray) -> Floats:
    """With NaN before each break, so that one line draws many arcs."""
    return np.insert(values, np.flatnonzero(breaks), np.nan)
