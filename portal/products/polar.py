"""An hour seen from above the magnetic pole, with the sun at the top, where the oval is round."""

from typing import TYPE_CHECKING, Any

import numpy as np
from django.utils.translation import gettext as _

from portal.core.plots import new_figure
from portal.products import layers
from portal.products.models import Product
from processing.geometry.magnetic import magnetic_local_time_h, to_geographic, to_magnetic
from processing.geometry.timescale import HOUR_S, from_datetime
from processing.levels import Level
from processing.maps.field import Grid
from processing.palette import LEVEL_COLOURS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HATCHES = ["", "//", "xx"]
_LINE_STYLES = {"moderate": "--", "high": "-"}


def draw_polar(product: Product, field: str) -> "Figure":
    """One dial for each hemisphere that has stations."""
    time_gps_s = from_datetime(product.data_end) + (HOUR_S / 2 if field == "forecast" else 0)
    places = [marker["place"] for marker in product.network.station_markers()]
    lat_deg, lon_deg = np.array(places).reshape(-1, 2).T
    mag_lat_deg, mag_lon_deg = to_magnetic(lat_deg, lon_deg, time_gps_s)
    signs = [sign for sign in (1, -1) if (sign * mag_lat_deg >= 0).any()] or [1]
    figure, grid = new_figure(5.2 * len(signs)), layers.grid_of(product, field)
    for row, sign in enumerate(signs, 1):
        axes = figure.add_subplot(len(signs), 1, row, projection="polar")
        here = sign * mag_lat_deg >= 0
        lowest_deg = np.clip((sign * mag_lat_deg[here]).min(initial=60) // 10 * 10 - 10, 0, 50)
        if grid and grid.values.size:
            _fill_levels(axes, product, grid, sign, lowest_deg, time_gps_s)
        for line in product.boundaries.filter(hemisphere="north" if sign > 0 else "south"):
            line_lon_deg, line_lat_deg = np.array(line.magnetic).T
            angle = np.unwrap(_angle(line_lon_deg, time_gps_s))
            axes.plot(angle, 90 - sign * line_lat_deg, _LINE_STYLES[line.level], color="#17212b")
        angle = _angle(mag_lon_deg[here], time_gps_s)
        axes.plot(angle, 90 - sign * mag_lat_deg[here], "o", color="#17212b", ms=4, mec="white")
        _label(axes, sign, lowest_deg, angle)
    time = f"{product.data_end:%Y-%m-%d %H:%M}"
    figure.suptitle(_("Magnetic latitude and local time, %(time)s UTC") % {"time": time}, size=11)
    return figure


def _angle(mag_lon_deg: np.ndarray, time_gps_s: float) -> np.ndarray:
    return magnetic_local_time_h(mag_lon_deg, time_gps_s) * np.pi / 12


def _fill_levels(
    axes: Any, product: Product, grid: Grid, sign: int, lowest_deg: float, time_gps_s: float
) -> None:
    from scipy.interpolate import RegularGridInterpolator

    from_pole_deg, mag_lon_deg = np.arange(0, 90.1 - lowest_deg, 0.5), np.arange(-180.0, 181, 2)
    lat_deg, lon_deg = to_geographic(sign * (90 - from_pole_deg[:, None]), mag_lon_deg, time_gps_s)
    sample = RegularGridInterpolator((grid.lat_deg, grid.lon_deg), grid.values, bounds_error=False)
    settings = product.rteci_settings()
    axes.contourf(
        np.unwrap(_angle(mag_lon_deg, time_gps_s)),
        from_pole_deg,
        sample(tuple(np.broadcast_arrays(lat_deg, lon_deg))),
        levels=[-1, settings.moderate_tecu_s, settings.high_tecu_s, 1e9],
        colors=[LEVEL_COLOURS[level] for level in (Level.QUIET, Level.MODERATE, Level.HIGH)],
        hatches=_HATCHES,
        alpha=0.65,
    )


def _label(axes: Any, sign: int, lowest_deg: float, station_angles: np.ndarray) -> None:
    axes.set_facecolor("#e4e6e9")
    axes.set_theta_zero_location("S")
    axes.set_thetalim(0, 2 * np.pi)
    axes.set_xticks(np.arange(4) * np.pi / 2, [_("midnight"), "06", _("noon"), "18"])
    rings_deg = np.arange(80, lowest_deg, -10 if lowest_deg > 20 else -20)
    axes.set_rticks(
        90 - rings_deg, [f"{ring:.0f}°{'N' if sign > 0 else 'S'}" for ring in rings_deg]
    )
    axes.set_rlim(0, 90 - lowest_deg)
    axes.fmt_xdata = lambda angle: f"{angle * 12 / np.pi % 24:.1f} h MLT"
    axes.fmt_ydata = lambda radius: f"{90 - radius:.1f}°{'N' if sign > 0 else 'S'}"
    # The rings are labelled on the side away from the stations, where no data lies under the text.
    axes.set_rlabel_position(150 if np.cos(station_angles).sum() >= 0 else 30)
