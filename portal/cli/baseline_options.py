"""What the commands `baseline` and `rtk` share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np

from portal.cli import options, output
from processing.baselines.reports import Columns
from processing.baselines.settings import DEFAULT_ALERT_MM_KM, DEFAULT_BASELINE_SETTINGS
from processing.errors import InputError
from processing.geometry.orbits import Orbits
from processing.tec.signals import check_systems


def positive(_context: click.Context, _option: click.Parameter, value: float | None) -> Any:
    if value is not None and not 0 < value < math.inf:
        raise click.BadParameter(f"{value:g} is not a positive number")
    return value


_OPTIONS = (
    click.option(
        "--systems",
        default=DEFAULT_BASELINE_SETTINGS.systems,
        show_default=True,
        callback=lambda _context, _option, text: check_systems(text),
        help="G GPS, E Galileo, C BeiDou, J QZSS.",
    ),
    options.mask_option(DEFAULT_BASELINE_SETTINGS.mask_deg),
    click.option(
        "--ratio",
        default=DEFAULT_BASELINE_SETTINGS.ratio,
        show_default=True,
        help="The threshold of a rover's ratio test.",
    ),
    click.option(
        "--quiet-deviation",
        "quiet_deviation_mm",
        type=float,
        callback=positive,
        help="The residual's deviation on a quiet day, in mm.  [default: learnt, or else assumed]",
    ),
    click.option(
        "--alert",
        "alert_mm_km",
        default=DEFAULT_ALERT_MM_KM,
        show_default=True,
        callback=positive,
        help="The slant gradient that raises an alert, in mm/km.",
    ),
)


def shared_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def require_orbits(orbits: Orbits, path: Path) -> Orbits:
    if not orbits.contents:
        raise InputError(f"{path}: needs orbits; give a navigation or SP3 file with --nav")
    return orbits


def write_table(columns: Columns, simulated: bool) -> None:
    rows = len(next(iter(columns.values())))
    marked = {**columns, "simulated": np.full(rows, simulated)}
    output.write_csv(marked, dict.fromkeys(columns, ".4f"))
