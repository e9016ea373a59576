"""What the picture and the web map share: colours, outlines and words."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm

from processing.arrays import Floats
from processing.levels import Level, RteciSettings
from processing.maps.field import Grid
from processing.maps.stacks import sample_grid
from processing.palette import LEVEL_COLOURS

INK, UNKNOWN_COLOUR = "#17212b", "#e4e6e9"
KNOWN_LEVELS = (Level.QUIET, Level.MODERATE, Level.HIGH)
METHOD_WORDS = {
    "measured": "measured, and linear between pierce points",
    "nowcast": "the nowcast's mean over the hour",
    "boundaries": "by the sectors' profiles",
    "forecast": "forecast for half an hour after the data's end",
}


def rteci_scale(settings: RteciSettings) -> tuple[Colormap, LogNorm]:
    """Continuous and logarithmic, yet blue only where quiet and red only where high."""
    moderate, high = settings.moderate_tecu_s, settings.high_tecu_s
    stops = [
        (moderate / 10, "#123c69"),
        (moderate / 3, LEVEL_COLOURS[Level.QUIET]),
        (moderate * 0.8, "#a9dbe8"),
        (moderate, "#fff0a0"),
        ((moderate * high) ** 0.5, LEVEL_COLOURS[Level.MODERATE]),
        (high, "#e0582a"),
        (high * 1.5, LEVEL_COLOURS[Level.HIGH]),
        (high * 4, "#4a0612"),
    ]
    logs = np.log([value for value, _ in stops])
    shares = np.interp(logs, logs[[0, -1]], [0, 1]).tolist()
    colours = list(zip(shares, (colour for _, colour in stops), strict=True))
    return LinearSegmentedColormap.from_list("rteci", colours), LogNorm(stops[0][0], stops[-1][0])


def smooth_values(grid: Grid, lat_deg: Floats, lon_deg: Floats) -> Floats:
    """Linear between nodes, and the cell's own value beside the unknown. Never zero."""
    from scipy.interpolate import RegularGridInterpolator

    values = sample_grid(grid, lat_deg, lon_deg)
    if grid.values.size:
        axes = grid.lat_deg, grid.lon_deg
        between = RegularGridInterpolator(axes, grid.values.astype(float), bounds_error=False)
        linear = between(tuple(np.broadcast_arrays(lat_deg, lon_deg)))
        values = np.where(np.isnan(linear), values, linear)
    return np.maximum(values, 1e-9)


@cache
def countries() -> dict[str, Any]:
    """The pages' outlines. A checkout keeps them at its top, and an installed copy in `portal`."""
    top = Path(__file__).resolve().parents[2]
    installed = top / "portal/static/core/countries.json"
    path = installed if installed.exists() else top / "static/core/countries.json"
    return json.loads(path.read_text("utf-8"))
