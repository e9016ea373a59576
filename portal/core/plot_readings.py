"""Zooms any finished figure, and lists its values, for static/core/plots.js to read by touch."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PathCollection, QuadMesh
from matplotlib.container import BarContainer
from matplotlib.dates import ConciseDateFormatter, num2date
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch
from matplotlib.ticker import AutoLocator, FixedLocator, ScalarFormatter

from processing.arrays import Floats

# A name, points shaped (n, 2), and for a coloured field the value at each.
Series = tuple[str, Floats, Floats | None]

_CELLS_PER_INCH = 16  # one reading in each, which is finer than a finger


def zoom(figure: Figure, start: float, end: float) -> None:
    """Shows only that stretch of each x axis, given as shares of its whole length."""
    if (start, end) == (0, 1):
        return
    # Panels may share their x axis, so all limits are worked out before any is set.
    scales = [(axes, axes.xaxis.get_transform()) for axes in _flat(figure)]
    ends = [scale.transform(np.array(axes.get_xlim())) for axes, scale in scales]
    for (axes, scale), (left, right) in zip(scales, ends, strict=True):
        axes.set_xlim(*scale.inverted().transform(left + (right - left) * np.array([start, end])))
        is_fixed = isinstance(axes.xaxis.get_major_locator(), FixedLocator)
        if is_fixed and isinstance(axes.xaxis.get_major_formatter(), ScalarFormatter):
            axes.xaxis.set_major_locator(AutoLocator())


def describe(figure: Figure) -> dict[str, Any]:
    """Of a figure that has been drawn. Positions are shares of the image, from its top left."""
    boxes = [axes.get_position() for axes in _flat(figure)]
    return {
        "flat": bool(boxes),
        "left": boxes[0].x0 if boxes else 0,
        "right": boxes[0].x1 if boxes else 1,
        "readings": [row for axes in _panels(figure) for row in _readings(figure, axes)],
    }


def _panels(figure: Figure) -> list[Axes]:
    return [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]


def _flat(figure: Figure) -> list[Axes]:
    """The panels that can be stretched along x: not dials, and not plans drawn to scale."""
    panels = _panels(figure)
    return [axes for axes in panels if axes.name == "rectilinear" and axes.get_aspect() == "auto"]


def _readings(figure: Figure, axes: Axes) -> Iterator[tuple[float, float, str]]:
    if axes.name != "rectilinear" and not axes.fmt_ydata:
        return  # a dial's radius is seldom the value itself
    to_image, box = axes.transData + figure.transFigure.inverted(), axes.get_position()
    x_label = next(
        filter(None, (a.get_xlabel() for a in axes.get_shared_x_axes().get_siblings(axes))), ""
    )
    taken: set[tuple[int, ...]] = set()
    for name, points, values in reversed(list(_series(axes))):  # the last is drawn on top
        at = to_image.transform(points) if len(points) else np.empty((0, 2))
        rows = np.flatnonzero(((at >= box.p0 - 1e-6) & (at <= box.p1 + 1e-6)).all(axis=1))
        if values is not None:
            rows = rows[np.isfinite(values[rows])]
            rows = rows[np.argsort(-values[rows], kind="stable")]  # a cell tells its worst
        cells = (at[rows] * figure.get_size_inches() * _CELLS_PER_INCH).astype(int)
        for index in np.unique(cells, axis=0, return_index=True)[1]:
            if (cell := tuple(cells[index])) in taken:
                continue
            taken.add(cell)
            row = rows[index]
            parts = [
                "" if name.startswith("_") else name,
                _said(x_label, axes.xaxis, axes.fmt_xdata, points[row, 0]),
                _said(axes.get_ylabel(), axes.yaxis, axes.fmt_ydata, points[row, 1]),
                "" if values is None else f"{values[row]:.3g}",
            ]
            yield round(at[row, 0], 4), round(1 - at[row, 1], 4), " · ".join(filter(None, parts))


def _said(label: str, axis: Axis, own_format: Any, value: float) -> str:
    formatter = axis.get_major_formatter()
    if own_format:
        text = own_format(value)
    elif isinstance(formatter, ConciseDateFormatter):
        return f"{num2date(value + 1e-8):%Y-%m-%d %H:%M}"
    elif isinstance(formatter, ScalarFormatter) or axis.get_scale() != "linear":
        text = f"{value:.4g}"
    else:  # names, such as satellites'
        ticks = np.asarray(axis.get_majorticklocs())
        is_fixed = isinstance(axis.get_major_locator(), FixedLocator) and len(ticks)
        tick = ticks[np.argmin(abs(ticks - value))] if is_fixed else value
        text = formatter(tick) if abs(tick - value) <= 0.5 else ""
    return f"{' '.join(label.split())}: {text}" if label and text else text


def _series(axes: Axes) -> Iterator[Series]:
    """What is drawn from data. Guides, such as thresholds, are placed in other coordinates."""
    for image in axes.images:
        cells: Floats = np.ma.filled(np.ma.asarray(image.get_array(), float), np.nan)
        left, right, bottom, top = image.get_extent()
        first, last = (bottom, top) if image.origin == "lower" else (top, bottom)
        x = np.linspace(left, right, 2 * cells.shape[1] + 1)[1::2]
        y = np.linspace(first, last, 2 * cells.shape[0] + 1)[1::2]
        if cells.ndim == 2:
            yield "", np.dstack(np.meshgrid(x, y)).reshape(-1, 2), cells.ravel()
    for group in axes.collections:
        name = str(group.get_label())
        if isinstance(group, QuadMesh):
            corners = np.asarray(group.get_coordinates())
            cells = np.ma.filled(np.ma.asarray(group.get_array(), float), np.nan).ravel()
            centres = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2)
            if len(cells) == len(centres):
                yield name, centres, cells
        elif isinstance(group, PathCollection):
            yield name, np.asarray(group.get_offsets(), float), None
        elif isinstance(group, LineCollection) and group.get_transform() == axes.transData:
            yield name, np.array([line[-1] for line in group.get_segments() if len(line)]), None
    for bars in axes.containers:
        if isinstance(bars, BarContainer):
            tops = [
                (bar.get_x() + bar.get_width() / 2, bar.get_y() + bar.get_height()) for bar in bars
            ]
            yield str(bars.get_label()), np.array(tops, float), None
    for patch in axes.patches:
        if isinstance(patch, StepPatch) and patch.get_data_transform() == axes.transData:
            heights, edges, _ = patch.get_data()
            yield (
                str(patch.get_label()),
                np.column_stack([(edges[1:] + edges[:-1]) / 2, heights]),
                None,
            )
    for line in axes.lines:
        if line.get_transform() == axes.transData:
            yield str(line.get_label()), np.asarray(line.get_xydata(), float), None
