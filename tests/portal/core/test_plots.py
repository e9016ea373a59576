"""Any plot can be zoomed, and lists its values at the spots where they are drawn."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest

from portal.core.plots import new_figure, svg_response
from processing.errors import InputError


def readings(rf, figure, zoom):
    image = ElementTree.fromstring(svg_response(figure, False, rf.get("/", {"zoom": zoom})).content)
    return json.loads(image.find("*[@id='readings']").text)


def test_panels_that_share_an_axis_are_zoomed_once_and_read_in_their_units(rf):
    figure = new_figure()
    top, bottom = figure.subplots(2, sharex=True)
    top.plot([2, 7, 12], [5, 8, np.nan], label="<G07>")
    top.axhline(6)
    top.set(xlim=(0, 24), ylim=(0, 10), ylabel="TEC")
    bottom.pcolormesh([6, 8, 10], [0, 1], np.ma.masked_invalid([[np.nan, 3.0]]))
    bottom.set(xlabel="Hour", xlim=(0, 24))
    found = readings(rf, figure, "0.25,0.5")
    assert top.get_xlim() == (6, 12)
    (x, y, line), (_, _, cell) = found["readings"]
    assert (line, cell) == ("<G07> · Hour: 7 · TEC: 8", "Hour: 9 · 0.5 · 3")
    box = top.get_position()
    assert (x, 1 - y) == pytest.approx(
        (box.x0 + box.width / 6, box.y0 + box.height * 0.8), abs=1e-3
    )


@pytest.mark.parametrize("zoom", ["1", "0.5,0.5", "nan,1", "-1,2", "a,b"])
def test_a_bad_zoom_is_refused(rf, zoom):
    with pytest.raises(InputError, match="two shares"):
        readings(rf, new_figure(), zoom)
