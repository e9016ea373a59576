"""A trial's models are drawn only near its station, which must change no answer."""

import numpy as np
import pytest

from processing.maps.cases import METHODS, Trial, leave_one_out, leave_one_out_in_turn
from processing.maps.memo import Memo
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


def test_hours_in_turn_give_the_cases_of_each_hour_alone(storm_table):
    hours = [START - 3600, START, START + 9 * 3600]  # the last has no data
    stations = ["FLIN", "NONE", str(storm_table.station[0])]
    found = leave_one_out_in_turn(storm_table, hours, stations)
    assert [len(cases) > 0 for cases in found] == [True, True, False]
    for hour, cases in zip(hours, found, strict=True):
        alone = leave_one_out(storm_table, hour, stations)
        assert cases.station.tolist() == alone.station.tolist()
        for method in METHODS:
            np.testing.assert_allclose(getattr(cases, method), getattr(alone, method), rtol=0.005)


def test_a_memo_works_again_only_when_the_windows_differ():
    memo, calls = Memo(), []

    def work(table, number):
        calls.append(number)
        return table.rteci_tecu_s.sum()

    table = patch(0.001, (50, 60), (0, 10), 10)
    assert memo.call(work, table, 1) == memo.call(work, table.select(np.arange(10)), 1)
    table.rteci_tecu_s[3] = 1
    assert memo.call(work, table, 1) == memo.call(work, table, 2) > 1
    assert calls == [1, 1, 2]
