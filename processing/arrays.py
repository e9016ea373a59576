"""Array aliases, and the base of every table that holds one array per column."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from processing.geometry.timescale import to_datetime64

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Strings = NDArray[np.str_]

# Many short names are compared several times as fast letter by letter as they are as text.
_MANY_NAMES, _SHORT_NAME_BYTES = 500, 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """Equal-length one-dimensional arrays; fields that are not arrays describe the whole table."""

    def columns(self) -> dict[str, NDArray[Any]]:
        """The array fields by name, in the order they are declared."""
        return {
            name: value
            for name in self.__dataclass_fields__
            if isinstance(value := self.__dict__.get(name), np.ndarray)
        }

    def __len__(self) -> int:
        for name in self.__dataclass_fields__:
            if isinstance(value := self.__dict__.get(name), np.ndarray):
                return len(value)
        return 0

    def select(self, rows: Bools | Ints | slice) -> Self:
        """The given rows, by mask, index or slice."""
        columns = self.columns()
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.shape == (len(self),):
            rows = rows.nonzero()[0]  # once, where each column would go through the mask again
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "i":
            return self._with({name: column.take(rows, 0) for name, column in columns.items()})
        return self._with({name: column[rows] for name, column in columns.items()})

    def _with(self, columns: dict[str, NDArray[Any]]) -> Self:
        """As `dataclasses.replace`, which takes longer than a small table's selection does."""
        table, own, names = object.__new__(type(self)), self.__dict__, self.__dataclass_fields__
        table.__dict__.update({name: own[name] for name in own if name in names}, **columns)
        return table

    @classmethod
    def concatenate(cls, tables: Sequence[Self]) -> Self:
        """The rows of one or more tables in turn, described as the first one is."""
        joined = {
            name: np.concatenate([getattr(table, name) for table in tables])
            for name in tables[0].columns()
        }
        return tables[0]._with(joined)

    def to_pandas(self) -> "pd.DataFrame":
        """One row per row, with `time_gps_s` turned into a `time` column (GPS time)."""
        import pandas as pd

        frame = pd.DataFrame(self.columns()).rename(columns={"time_gps_s": "time"})
        if "time" in frame:
            frame["time"] = to_datetime64(frame["time"].to_numpy())
        return frame

    def to_xarray(self) -> "xr.Dataset":
        """A dataset over whichever of station, time and satellite the table has as columns."""
        frame = self.to_pandas()
        dimensions = [name for name in ("station", "time", "satellite") if name in frame]
        return (frame.set_index(dimensions) if dimensions else frame).to_xarray()


def run_starts(*keys: NDArray[Any]) -> Bools:
    """True at the first row and wherever any key differs from the row before."""
    starts = np.empty(len(keys[0]), dtype=bool)
    starts[:1], later = True, starts[1:]
    later[:] = _changes(keys[0])
    for key in keys[1:]:
        later |= _changes(key)
    return starts


def _changes(key: NDArray[Any]) -> Bools:
    if key.dtype.kind != "U" or len(key) < _MANY_NAMES or key.itemsize > _SHORT_NAME_BYTES:
        return key[1:] != key[:-1]
    letters, width = np.ascontiguousarray(key).view(np.uint32), key.itemsize // 4
    differs = letters[width:] != letters[:-width]
    changes = differs[::width].copy()
    for place in range(1, width):
        changes |= differs[place::width]
    return changes


def by_name_then(names: Strings, *keys: NDArray[Any]) -> Ints:
    """The stable order by name, then by each key. Sorting the text itself is far slower."""
    if names.dtype != "U3":
        return np.lexsort((*keys[::-1], names))
    first, second, third = np.ascontiguousarray(names).view(np.uint32).reshape(-1, 3).T
    return np.lexsort((*keys[::-1], (first.astype(np.int64) << 21 | second) << 21 | third))


def before(values: NDArray[Any], first: Any) -> NDArray[Any]:
    """The value of the row before each, and `first` for the first row."""
    shifted = np.empty(values.shape, np.result_type(values, first))
    shifted[:1], shifted[1:] = first, values[:-1]
    return shifted


def after(values: NDArray[Any], last: Any) -> NDArray[Any]:
    """The value of the row after each, and `last` for the last row."""
    shifted = np.empty(values.shape, np.result_type(values, last))
    shifted[:-1], shifted[-1:] = values[1:], last
    return shifted


def run_slices(*keys: NDArray[Any]) -> list[slice]:
    """One slice per run of rows over which every key stays the same."""
    edges = [*np.flatnonzero(run_starts(*keys)).tolist(), len(keys[0])]
    return [slice(start, end) for start, end in pairwise(edges)]
