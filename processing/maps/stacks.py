"""The fields of a run of hours on one grid, as GIS and science tools want them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats
from processing.errors import InputError
from processing.geometry.timescale import HOUR_S, to_datetime64
from processing.levels import Level, Levels, RteciSettings
from processing.maps.field import Grid

if TYPE_CHECKING:
    import xarray as xr

MOST_HOURS = 168

_HDF5 = Lock()  # the library must not be used by two threads at once


class HourField(NamedTuple):
    start_gps_s: float  # of the clock hour
    data_end_gps_s: float
    grid: Grid
    settings: RteciSettings


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldStack:
    """Arrays of shape (hours, lat, lon). An hour without data is there too, and all unknown."""

    starts_gps_s: Floats
    data_ends_gps_s: Floats  # the hour's own end where it has no data
    lat_deg: Floats  # of the cells' centres, rising evenly
    lon_deg: Floats
    rteci_tecu_s: NDArray[np.float32]  # NaN where unknown
    level: Levels
    method: str
    settings: RteciSettings  # of the last hour with data; each hour's levels follow its own
    simulated: bool

    @property
    def times_gps_s(self) -> Floats:
        """Each hour's start; for a forecast, the time that it is for."""
        return self.data_ends_gps_s + HOUR_S / 2 if self.method == "forecast" else self.starts_gps_s

    def description(self) -> dict[str, str]:
        """What every file says of itself."""
        return {
            "title": "Ionowatch RTECI field" + " (SIMULATED DATA)" * self.simulated,
            "simulated": str(self.simulated).lower(),
            "method": self.method,
            **{name: f"{value:g}" for name, value in vars(self.settings).items()},
            "comment": (
                "Values are on the ionospheric shell, not on the ground. No data means unknown, "
                "not quiet. Times are GPS clock readings, which run ahead of UTC (18 s since 2017)."
            ),
        }

    def to_xarray(self) -> "xr.Dataset":
        """A dataset by the CF conventions, in which unknown is NaN."""
        import xarray as xr

        axes, mapped = ("time", "lat", "lon"), {"grid_mapping": "crs"}
        index = {"long_name": "rate of TEC index, in TECU/s", "units": "1e16 m-2 s-1"}
        flags = {
            "flag_values": np.arange(3, dtype=np.int16),
            "flag_meanings": "quiet moderate high",
        }
        level = np.where(self.level == Level.UNKNOWN, np.float32(np.nan), self.level)
        dataset = xr.Dataset(
            {
                "rteci": (axes, self.rteci_tecu_s, index | mapped),
                "level": (axes, level, {"long_name": "disturbance level"} | flags | mapped),
                "crs": ((), np.int32(0), _WGS_84),
            },
            {
                "time": ("time", to_datetime64(self.times_gps_s), _axis("time", "T")),
                "lat": ("lat", self.lat_deg, _axis("latitude", "Y") | {"units": "degrees_north"}),
                "lon": ("lon", self.lon_deg, _axis("longitude", "X") | {"units": "degrees_east"}),
            },
            {"Conventions": "CF-1.8", "source": "Ionowatch", **self.description()},
        )
        if self.method == "forecast":
            issued = {"standard_name": "forecast_reference_time"}
            dataset.coords["issued"] = "time", to_datetime64(self.data_ends_gps_s), issued
        else:
            ends_gps_s = np.column_stack([self.starts_gps_s, self.starts_gps_s + HOUR_S])
            dataset["time_bounds"] = ("time", "ends"), to_datetime64(ends_gps_s)
            dataset["time"].attrs["bounds"] = "time_bounds"
        for name, variable in dataset.variables.items():
            variable.encoding = dict(_TIME if variable.dtype.kind == "M" else _ENCODINGS[str(name)])
        return dataset

    def write_netcdf(self, path: Path | str, **attributes: str) -> None:
        with _HDF5:
            self.to_xarray().assign_attrs(attributes).to_netcdf(path, engine="netcdf4")


_WGS_84 = {
    "grid_mapping_name": "latitude_longitude",
    "longitude_of_prime_meridian": 0.0,
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "crs_wkt": (
        'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
    ),
}
_TIME = {
    "units": "seconds since 1980-01-06",
    "calendar": "standard",
    "dtype": "float64",
    "_FillValue": None,
}
_ENCODINGS: dict[str, dict[str, Any]] = {
    "rteci": {"zlib": True, "_FillValue": np.nan},
    # Not a byte, which GDAL before 3.7 reads without its sign.
    "level": {"zlib": True, "dtype": "int16", "_FillValue": Level.UNKNOWN.value},
    **{name: {"_FillValue": None} for name in ("lat", "lon", "crs")},
}


def _axis(standard_name: str, axis: str) -> dict[str, str]:
    return {"standard_name": standard_name, "axis": axis}


def stack_fields(
    fields: Sequence[HourField], starts_gps_s: Floats, method: str, simulated: bool
) -> FieldStack:
    """The fields at their places among the hours `starts_gps_s`, on the finest of their grids."""
    if not (fields := [field for field in fields if field.grid.values.size]):
        raise InputError("no hour of the period has a field")
    lat_deg = _common_axis([field.grid.lat_deg for field in fields])
    lon_deg = _common_axis([field.grid.lon_deg for field in fields])
    values = np.full((len(starts_gps_s), len(lat_deg), len(lon_deg)), np.nan, np.float32)
    level = np.full(values.shape, Level.UNKNOWN, np.int8)
    data_ends_gps_s = starts_gps_s + float(HOUR_S)
    for field in fields:
        hour = np.searchsorted(starts_gps_s, field.start_gps_s)
        values[hour] = sample_grid(field.grid, lat_deg[:, None], lon_deg)
        level[hour] = field.settings.classify(values[hour])
        data_ends_gps_s[hour] = field.data_end_gps_s
    return FieldStack(
        starts_gps_s=starts_gps_s,
        data_ends_gps_s=data_ends_gps_s,
        lat_deg=lat_deg,
        lon_deg=lon_deg,
        rteci_tecu_s=values,
        level=level,
        method=method,
        settings=fields[-1].settings,
        simulated=simulated,
    )


def sample_grid(grid: Grid, lat_deg: Floats, lon_deg: Floats) -> Floats:
    """The value of the cell that each place lies in, NaN outside. The arguments broadcast."""
    if not grid.values.size:
        return np.full(np.broadcast(lat_deg, lon_deg).shape, np.nan)
    padded = np.pad(grid.values, 1, constant_values=np.nan)
    return padded[_cell(grid.lat_deg, lat_deg), _cell(grid.lon_deg, lon_deg)]


def _cell(axis_deg: Floats, places_deg: Floats) -> NDArray[np.intp]:
    half_deg = (axis_deg[1] - axis_deg[0]) / 2
    return np.searchsorted([axis_deg[0] - half_deg, *(axis_deg + half_deg)], places_deg)


def _common_axis(axes_deg: list[Floats]) -> Floats:
    step_deg = min(axis[1] - axis[0] for axis in axes_deg)
    first, last = min(axis[0] for axis in axes_deg), max(axis[-1] for axis in axes_deg)
    return np.arange(np.floor(first / step_deg), np.ceil(last / step_deg) + 1) * step_deg
