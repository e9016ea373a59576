"""The one table in which every kind of evidence is stored and gathered."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from processing import storage
from processing.arrays import Floats, Strings, Table
from processing.indices.table import WINDOW_S

MOST_FIGURES = 6

_STORED = "readings"


@dataclass(frozen=True, eq=False, kw_only=True)
class Readings(Table):
    """A row per kind, source and window, and for some kinds per satellite too.

    `values` is shaped (rows, MOST_FIGURES); the kind's `figures` name its columns. Figures are
    only ever added at the end, so rows that were stored earlier read as NaN there.
    """

    kind: Strings
    source: Strings  # a station's code, or a baseline's name
    lat_deg: Floats  # the source's
    lon_deg: Floats
    time_gps_s: Floats  # the window's start
    end_gps_s: Floats  # where its data ends
    satellite: Strings  # blank where the row speaks for the whole sky
    ipp_lat_deg: Floats
    ipp_lon_deg: Floats
    values: Floats

    @classmethod
    def of(
        cls,
        kind: str,
        source: ArrayLike,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        time_gps_s: ArrayLike,
        figures: Sequence[ArrayLike],
        *,
        end_gps_s: ArrayLike | None = None,
        satellite: ArrayLike = "",
        ipp_deg: tuple[ArrayLike, ArrayLike] = (np.nan, np.nan),
    ) -> "Readings":
        """A row for each time; the other arguments broadcast, and None is NaN."""
        starts = np.array(time_gps_s, dtype=float, ndmin=1)

        def column(given: ArrayLike, dtype: Any = np.float32) -> Any:
            # Numbers are rounded as in storage, so that a stored hour gives what a fresh one gave.
            given = np.asarray(given, dtype)
            full = np.empty(starts.shape, given.dtype if dtype is str else float)
            full[...] = given
            return full

        values = np.full((len(starts), MOST_FIGURES), np.nan)
        for index, figure in enumerate(figures):
            values[:, index] = np.asarray(figure, np.float32)
        return cls(
            kind=column(kind, str),
            source=column(source, str),
            lat_deg=column(lat_deg),
            lon_deg=column(lon_deg),
            time_gps_s=starts,
            end_gps_s=starts + WINDOW_S if end_gps_s is None else column(end_gps_s, float),
            satellite=column(satellite, str),
            ipp_lat_deg=column(ipp_deg[0]),
            ipp_lon_deg=column(ipp_deg[1]),
            values=values,
        )

    @classmethod
    def join(cls, tables: Sequence["Readings"]) -> "Readings":
        """The rows of any number of tables."""
        return cls.concatenate(tables) if tables else _NONE

    def between(self, start_gps_s: float, end_gps_s: float) -> "Readings":
        """The windows that start in [start, end)."""
        return self.select((self.time_gps_s >= start_gps_s) & (self.time_gps_s < end_gps_s))

    def to_bytes(self) -> bytes:
        """The same rows always give the same bytes."""
        arrays = self.columns()
        for name, column in arrays.items():
            if column.dtype.kind == "U":
                arrays[name] = column.astype(f"U{np.char.str_len(column).max(initial=1)}")
            elif not name.endswith("gps_s"):
                arrays[name] = np.ascontiguousarray(column, np.float32)
        return storage.dump(_STORED, {}, kinds=arrays.pop("kind"), **arrays)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Readings":
        """Raises `InputError` if they are damaged or of another version."""
        arrays = storage.load(_STORED, data)[1]
        arrays["kind"] = arrays.pop("kinds")
        return cls(**{k: v.astype(float) if v.dtype.kind == "f" else v for k, v in arrays.items()})


_NONE = Readings.of("", "", 0, 0, [], [])
