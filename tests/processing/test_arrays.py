from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from processing.arrays import Table, after, before, by_name_then, run_starts

NAMES = st.lists(st.text("GEø0\U0001f6f0", max_size=5), min_size=1, max_size=6)


@given(NAMES, st.sampled_from([0, 1, 7, 1500]), st.integers(0, 10**6))
def test_names_are_compared_and_sorted_as_text_is(names, count, seed):
    random = np.random.default_rng(seed)
    column = np.array(names)[random.integers(len(names), size=2 * count)][::2]
    times = random.integers(3, size=count)
    rows = list(zip(column.tolist(), times.tolist(), strict=True))
    assert run_starts(column, times).tolist() == [a != b for a, b in pairwise([None, *rows])]
    assert by_name_then(column, times).tolist() == sorted(range(count), key=rows.__getitem__)


@given(st.lists(st.integers(0, 9)))
def test_the_rows_before_and_after(numbers):
    values = np.array(numbers, int)
    assert before(values, -1).tolist() == [-1, *numbers][:-1]
    assert after(values, -1).tolist() == [*numbers, -1][1:]
    assert before(values, -np.inf).tolist() == [-np.inf, *numbers][:-1]
    assert after(values, np.inf).tolist() == [*numbers, np.inf][1:]


def test_a_selection_keeps_the_description_and_nothing_worked_out_from_the_rows():
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Sums(Table):
        values: np.ndarray
        unit: str = ""

        @cached_property
        def total(self):
            return self.values.sum()

    table = Sums(values=np.array([1, 2, 4]), unit="m")
    assert table.total == 7
    for rows in (np.array([False, True, True]), np.array([1, -1]), slice(1, None)):
        assert (table.select(rows).total, table.select(rows).unit) == (6, "m")
    assert Sums.concatenate([table, table]).total == 14
