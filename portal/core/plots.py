"""Plots as SVG images, sized so that their text stays readable on a phone."""

import io
import json
from typing import TYPE_CHECKING
from xml.sax.saxutils import escape

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from processing.errors import InputError
from processing.palette import SIMULATED_COLOUR

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH_IN = 5.2
_NARROWEST = 0.01


def new_figure(height_in: float = 3.2) -> "Figure":
    """An empty figure. It is not registered with pyplot, which is unsafe in threads."""
    from matplotlib.figure import Figure

    return Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")


def svg_response(
    figure: "Figure", simulated: bool, request: HttpRequest | None = None
) -> HttpResponse:
    """The figure as an image. The simulated mark is drawn in, since an image can be saved alone.

    With `?zoom=START,END` in the request, it shows that share of its x axis and lists its values.
    """
    from portal.core import plot_readings

    if stretch := _stretch(request):
        plot_readings.zoom(figure, *stretch)
    marks = [_("SIMULATED DATA")] * simulated + [_("REPLAY")] * bool(settings.REPLAY_CLOCK)
    if marks:
        figure.supxlabel(", ".join(marks), color=SIMULATED_COLOUR, fontsize=9, fontweight="bold")
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    content = image.getvalue()
    if stretch:
        readings = escape(json.dumps(plot_readings.describe(figure), separators=(",", ":")))
        content = content.replace(
            b"</svg>", f'<desc id="readings">{readings}</desc></svg>'.encode()
        )
    return HttpResponse(content, content_type="image/svg+xml")


def _stretch(request: HttpRequest | None) -> tuple[float, float] | None:
    if request is None or not (text := request.GET.get("zoom")):
        return None
    try:
        start, end = map(float, text.split(","))
        if start >= 0 and start + _NARROWEST <= end <= 1:
            return start, end
    except ValueError:
        pass
    raise InputError(f"zoom needs two shares from 0 to 1, at least {_NARROWEST} apart: 0.25,0.5")
