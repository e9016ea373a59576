"""One satellite's hour at several stations, as in El-Gizawy's (2003) figures 4.12 to 4.15."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from processing.errors import InputError
from processing.geometry.timescale import hour_named, to_iso
from processing.indices.correlation import Autocorrelation, compute_autocorrelations
from processing.indices.plots import MOST_STATIONS
from processing.palette import SERIES_COLOURS, SIMULATED_COLOUR
from processing.slant import SlantSeries


def plot_autocorrelation(
    source: SlantSeries | Iterable[SlantSeries | Autocorrelation],
    time: str | datetime | np.datetime64,
    satellite: str | None = None,
) -> Figure:
    """Slant TEC in the hour that holds `time`, and its autocorrelation by time and by distance.

    Without a `satellite` it is the one that most stations tracked for all of the hour.
    """
    found: list[Autocorrelation] = []
    for item in [source] if isinstance(source, SlantSeries) else source:
        found += compute_autocorrelations(item) if isinstance(item, SlantSeries) else [item]
    curves = _chosen(found, hour_named(time), satellite)
    figure = Figure(figsize=(10, 8), layout="constrained")
    panels = figure.subplot_mosaic("aa;bc")
    tec, by_time, by_distance = panels["a"], panels["b"], panels["c"]
    styles = cycle((colour, dash) for dash in ("-", "--") for colour in SERIES_COLOURS)
    for curve, (colour, dash) in zip(curves, styles, strict=False):
        km = f", {curve.correlation_distance_km:.0f} km" * bool(len(curve.lag_km))
        label = f"{curve.station}: {curve.correlation_time_s:.0f} s{km}"
        tec.plot(curve.lag_s / 60, curve.tec_tecu, dash, c=colour, label=label)
        by_time.plot(curve.lag_s, curve.by_time, dash, c=colour)
        by_distance.plot(curve.lag_km, curve.by_distance, dash, c=colour)
        by_time.plot(curve.correlation_time_s, 1 / np.e, "o", c=colour)
        by_distance.plot(curve.correlation_distance_km, 1 / np.e, "o", c=colour)
    tec.set(xlabel="Minutes into the hour", ylabel="Slant TEC less its mean (TECU)", xlim=(0, 60))
    legend = tec.legend(title="Correlation time, distance", loc="upper left", bbox_to_anchor=(1, 1))
    for text in legend.get_texts():
        text.set_parse_math(False)
    _label(by_time, "Lag (s)")
    _label(by_distance, "Lag along the shell (km)")
    simulated = any(curve.simulated for curve in curves)
    hour = to_iso(curves[0].time_gps_s)[:16].replace("T", " ")
    figure.suptitle(
        f"{curves[0].satellite}, the hour from {hour} GPS time" + " (SIMULATED DATA)" * simulated,
        color=SIMULATED_COLOUR if simulated else "black",
    )
    return figure


def _chosen(
    found: Sequence[Autocorrelation], hour_gps_s: float, satellite: str | None
) -> list[Autocorrelation]:
    """The satellite's curves. Of too many stations, an even choice from steadiest to fastest."""
    by_satellite: dict[str, list[Autocorrelation]] = {}
    for curve in found:
        if curve.time_gps_s == hour_gps_s and np.isfinite(curve.correlation_time_s):
            by_satellite.setdefault(curve.satellite, []).append(curve)
    names, whole = sorted(by_satellite), f"all of the hour from {to_iso(hour_gps_s)} with no slip"
    if not names:
        raise InputError(f"no satellite was tracked for {whole}")
    name = (satellite or max(names, key=lambda each: len(by_satellite[each]))).strip().upper()
    if name not in names:
        raise InputError(f"{name} was not tracked for {whole}; these were: {', '.join(names)}")
    curves = sorted(by_satellite[name], key=lambda curve: -curve.correlation_time_s)
    kept = np.linspace(0, len(curves) - 1, min(len(curves), MOST_STATIONS)).round()
    return [curves[int(index)] for index in kept]


def _label(axes: Axes, lag: str) -> None:
    axes.axhline(0, color="0.7", linewidth=0.7)
    axes.axhline(1 / np.e, color="0.3", linewidth=0.7, linestyle=":")
    axes.text(0.99, 1 / np.e, "1/e", ha="right", va="bottom", transform=axes.get_yaxis_transform())
    axes.set(xlabel=lag, ylabel="Normalised autocorrelation", ylim=(-0.8, 1.02))
    axes.set_xlim(left=0)
