"""A network's kernels take the shape of its sky, if days left out bear that out."""

import numpy as np
import pytest

from processing.maps.cases import hours_of, trials
from processing.maps.parameters import NOWCAST, Scales
from processing.maps.tuning import retune
from tests.support.fields import START
from tests.support.patchy import CODES, SMOOTH, STRIPES, patchy_days


def trials_of(sizes_km, first_gps_s=START, **more):
    table = patchy_days(first_gps_s, sizes_km, **more)
    return [trial for hour in hours_of(table) for trial in trials(table, hour, CODES[2:6])]


def error(sample, parameters):
    said = (trial.ask(trial.field("nowcast", parameters, True)).rteci_tecu_s for trial in sample)
    seen = (trial.own.rteci_tecu_s for trial in sample)
    return np.std(np.log(np.concatenate([*said]) / np.concatenate([*seen])))


@pytest.fixture(scope="module")
def fitted():
    return retune(trials_of([STRIPES] * 5), "nowcast", NOWCAST, Scales())


def test_kernels_turn_to_stripes_that_run_north_and_do_better_on_later_days(fitted):
    assert fitted.east < 0.6
    assert fitted.north > 1.5 * fitted.east
    later = trials_of([STRIPES] * 3, START + 30 * 86400)
    assert error(later, fitted.applied_to(NOWCAST)) < 0.9 * error(later, NOWCAST)


def test_scales_in_use_stay_while_they_are_as_good_as_a_new_fit(fitted):
    near = Scales(**vars(fitted) | {"time": fitted.time + 0.01})
    assert retune(trials_of([STRIPES] * 5), "nowcast", NOWCAST, near) == near


@pytest.mark.parametrize(
    ("sizes_km", "level_tecu_s"),
    [([STRIPES] * 3, 0.005), ([STRIPES] * 5, 0.001), ([STRIPES, *[SMOOTH] * 4], 0.005)],
    ids=["too few days", "too calm", "a shape that does not last"],
)
def test_nothing_is_kept_that_days_left_out_do_not_bear_out(fitted, sizes_km, level_tecu_s):
    sample = trials_of(sizes_km, level_tecu_s=level_tecu_s)
    assert retune(sample, "nowcast", NOWCAST, fitted) == Scales()


def test_the_level_and_the_pass_beside_a_station_are_never_scaled():
    first, *middle, last = Scales(2, 2, 2, 2).applied_to(NOWCAST).corrections
    assert (first, last) == (NOWCAST.corrections[0], NOWCAST.corrections[-1])
    assert middle[0].north_km == 2 * NOWCAST.corrections[1].north_km
