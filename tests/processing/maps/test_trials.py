"""A trial's models are drawn only near its station, which must change no answer."""

import numpy as np
import pytest

from processing.maps.cases import Trial
from tests.support.fields import END, START, patch


@pytest.mark.parametrize(
    ("lat_deg", "lon_deg"), [((55, 75), (0, 60)), ((-90, -70), (-180, 180)), ((50, 70), (160, 200))]
)
def test_models_for_one_station_answer_it_as_the_whole_ones_do(lat_deg, lon_deg):
    def sky(lat, lon):
        return 0.004 * np.exp(np.sin(lat / 2) + np.cos(lon / 9))

    others = patch(sky, lat_deg, lon_deg, 1500, (START - 7200, END))
    own = patch(sky, (lat_deg[0], lat_deg[1] + 20), lon_deg, 200, seed=1)  # partly out of reach
    trial = Trial(START, own, others, has_past=True)
    near = trial.estimates()
    for method, model in trial.models().items():
        whole = trial.ask(model)
        assert 50 < np.isfinite(whole.rteci_tecu_s).sum() < 200
        # A node on the edge of a 2 % step may round either way.
        np.testing.assert_allclose(near[method].rteci_tecu_s, whole.rteci_tecu_s, rtol=0.02)
