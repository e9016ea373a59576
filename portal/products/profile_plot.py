"""An hour's latitude profiles in one image, for readers without JavaScript."""

from typing import TYPE_CHECKING

import numpy as np
from django.utils.translation import gettext as _

from portal.core.plots import new_figure
from portal.core.templatetags.ionowatch import level_name
from portal.products import layers
from portal.products.models import Product
from processing.levels import Level
from processing.palette import LEVEL_COLOURS
from processing.translation import from_to

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_profiles(product: Product) -> "Figure":
    figure, settings = new_figure(4), product.rteci_settings()
    axes = figure.add_subplot(xlabel=_("Magnetic latitude (°)"), ylabel="RTECI (TECU/s)")
    for profile in layers.layer_of(product, "profiles"):
        sector = from_to(f"{profile[f'{end}_mag_lon_deg']:g}°" for end in ("min", "max"))
        axes.plot(*np.transpose(profile["curve"]), label=sector)
    limits = {Level.MODERATE: settings.moderate_tecu_s, Level.HIGH: settings.high_tecu_s}
    for (level, limit), style in zip(limits.items(), ("--", "-."), strict=True):
        axes.axhline(
            limit, color=LEVEL_COLOURS[level], linestyle=style, label=level_name(level.label)
        )
    figure.legend(loc="outside upper center", ncols=4, fontsize=8, frameon=False)
    return figure
