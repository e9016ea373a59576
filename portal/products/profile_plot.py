"""An hour's latitude profiles in one image, for readers without JavaScript."""

from typing import TYPE_CHECKING

import numpy as np

from portal.core.plots import new_figure
from portal.products import layers
from portal.products.models import Product
from processing.levels import Level
from processing.palette import LEVEL_COLOURS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_profiles(product: Product) -> "Figure":
    figure, settings = new_figure(4), product.rteci_settings()
    axes = figure.add_subplot(xlabel="Magnetic latitude (°)", ylabel="RTECI (TECU/s)")
    for profile in layers.layer_of(product, "profiles"):
        sector = f"{profile['min_mag_lon_deg']:g}° to {profile['max_mag_lon_deg']:g}°"
        axes.plot(*np.transpose(profile["curve"]), label=sector)
    limits = {Level.MODERATE: settings.moderate_tecu_s, Level.HIGH: settings.high_tecu_s}
    for (level, limit), style in zip(limits.items(), ("--", "-."), strict=True):
        axes.axhline(limit, color=LEVEL_COLOURS[level], linestyle=style, label=level.label)
    figure.legend(loc="outside upper center", ncols=4, fontsize=8, frameon=False)
    return figure
