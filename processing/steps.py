"""Series as the steps between whole numbers, which compress several times better than floats."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, Ints, Strings


def to_steps(values: NDArray[Any], counts_per_unit: float) -> Ints:
    """The first count, then the change to each next one, in the narrowest type that holds them."""
    steps = np.diff(np.rint(values * counts_per_unit), prepend=0)
    largest = max(steps.max(initial=0), -steps.min(initial=0))
    return steps.astype(np.int16 if largest < 2**15 else np.int32 if largest < 2**31 else np.int64)


def from_steps(steps: Ints, counts_per_unit: float) -> Floats:
    return np.cumsum(steps, dtype=np.int64) / counts_per_unit


def narrow_names(satellite: Strings) -> NDArray[np.bytes_]:
    """The same as `astype("S3")`, which takes twenty times as long."""
    return np.ascontiguousarray(satellite, "U3").view(np.uint32).astype(np.uint8).view("S3")


def wide_names(satellite: NDArray[np.bytes_]) -> Strings:
    return satellite.view(np.uint8).astype(np.uint32).view("U3")
