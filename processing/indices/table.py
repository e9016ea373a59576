"""The table of five-minute RTECI values that every map and warning is made from."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from processing.arrays import Floats, Ints, Strings, Table
from processing.levels import DEFAULT_SETTINGS, Levels, RteciSettings, level_labels, on_30_s_scale

if TYPE_CHECKING:
    import pandas as pd

WINDOW_S = 300

_NOT_FLOAT: dict[str, type] = {"station": np.str_, "satellite": np.str_, "samples": np.int16}


def window_starts_gps_s(time_gps_s: Floats) -> Floats:
    """The start of the window that holds each time. `//` takes ten times as long on floats."""
    return np.floor(time_gps_s / WINDOW_S) * WINDOW_S


@dataclass(frozen=True, eq=False, kw_only=True)
class RteciTable(Table):
    """A row per station, window and satellite. Directions are those at the window's middle."""

    station: Strings
    time_gps_s: Floats  # the window's start
    satellite: Strings
    rteci_tecu_s: Floats  # as measured at `interval_s`; compare and map `rteci_30s_tecu_s`
    samples: Ints
    elevation_deg: Floats
    azimuth_deg: Floats
    ipp_lat_deg: Floats
    ipp_lon_deg: Floats
    mag_lat_deg: Floats
    mag_lon_deg: Floats
    interval_s: Floats  # 30, or 60 for monitor data
    s4: Floats  # NaN unless a scintillation monitor measured it
    sigma_phi_rad: Floats
    settings: RteciSettings = DEFAULT_SETTINGS
    simulated: bool = False
    warnings: tuple[str, ...] = ()

    @classmethod
    def column_names(cls) -> list[str]:
        described = {"settings", "simulated", "warnings"}
        return [field.name for field in fields(cls) if field.name not in described]

    @classmethod
    def from_columns(
        cls, settings: RteciSettings = DEFAULT_SETTINGS, simulated: bool = False, **given: Any
    ) -> "RteciTable":
        """A table from sequences by column name; a column left out is NaN, zero or blank."""
        rows = len(next(iter(given.values()), ()))
        for name in cls.column_names():
            dtype = _NOT_FLOAT.get(name, np.float64)
            absent = np.zeros(rows, dtype) if name in _NOT_FLOAT else np.full(rows, np.nan)
            given[name] = np.asarray(given.get(name, absent), dtype=dtype)
        return cls(settings=settings, simulated=simulated, **given)

    @property
    def rteci_30s_tecu_s(self) -> Floats:
        """On the scale of the thresholds, whatever the sampling was."""
        return on_30_s_scale(self.rteci_tecu_s, self.interval_s)

    @property
    def level(self) -> Levels:
        return self.settings.classify(self.rteci_30s_tecu_s)

    def between(self, start_gps_s: float, end_gps_s: float) -> "RteciTable":
        """The windows that start in [start, end)."""
        return self.select((self.time_gps_s >= start_gps_s) & (self.time_gps_s < end_gps_s))

    def to_pandas(self) -> "pd.DataFrame":
        frame = super().to_pandas()
        frame.insert(4, "level", level_labels(self.level))
        return frame
