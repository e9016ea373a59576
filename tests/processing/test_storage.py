import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from processing import storage
from processing.errors import InputError

DTYPES = st.sampled_from(["?", "i1", ">i4", "f4", "f8", "U3", "S2"]).map(np.dtype)


@given(hnp.arrays(DTYPES, hnp.array_shapes(min_dims=0, min_side=0, max_side=3)))
def test_any_array_comes_back_as_it_was(array):
    data = storage.dump("grid", {"name": "é"}, values=array.T)
    header, arrays = storage.load("grid", data)
    assert header == {"name": "é"}
    np.testing.assert_array_equal(arrays["values"], array.T, strict=True)
    assert arrays["values"].flags.writeable
    assert storage.dump("grid", header, **arrays) == data


def test_each_kind_has_a_version_of_its_own(monkeypatch):
    first = storage.dump("tec", {})
    with monkeypatch.context() as later:
        later.setitem(storage.VERSIONS, "tec", 2)
        tec, grid = storage.dump("tec", {}), storage.dump("grid", {})
        assert [storage.load("tec", each)[0] for each in (first, tec)] == [{}, {"version": 2}]
    assert storage.load("grid", grid) == ({}, {})
    with pytest.raises(InputError, match="tec version 2; upgrade"):
        storage.load("tec", tec)
    with pytest.raises(InputError, match="stored tec: holds grid"):
        storage.load("tec", grid)
    with pytest.raises(InputError, match="damaged"):
        storage.load("grid", grid[:-9])
