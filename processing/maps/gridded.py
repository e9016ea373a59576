"""A probability field in space and time, gridded so that asking it is an interpolation."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing import storage
from processing.arrays import Floats
from processing.geometry.magnetic import to_magnetic
from processing.levels import RteciSettings
from processing.maps.calibration import UNCALIBRATED, Calibration
from processing.maps.estimate import Estimate
from processing.maps.lattice import Lattice
from processing.maps.peaks import Peaks
from processing.maps.rays import RayKernel, Rays

_STEP = 0.02  # of the stored logarithms: 2 % in RTECI
_NO_DATA = np.iinfo(np.int16).min
_CHUNK = 20_000  # points interpolated at once, which keeps the work in the processor's cache
TYPICAL_ELEVATION_DEG = 35.0
_TYPICAL_SINE = np.sin(np.radians(TYPICAL_ELEVATION_DEG))
_MOST_GAIN = 2.0


def obliquity(elevation_deg: ArrayLike) -> Floats:
    """Zero at a typical elevation, and where none is given; positive below it."""
    below = _TYPICAL_SINE - np.sin(np.radians(elevation_deg))
    return np.where(np.isnan(below), 0.0, below)


def elevation_gain(
    log_rteci: NDArray[np.floating], growth: float, settings: RteciSettings
) -> Floats:
    """The effect of elevation in a sky of this level, against that at the moderate threshold.

    Mapping to the vertical shrinks a disturbed ray too much. A quiet ray shows receiver noise.
    """
    gain = 1 + growth * (log_rteci - math.log(settings.moderate_tecu_s))
    return np.minimum(np.maximum(gain, 0.0), _MOST_GAIN)


def exceedance(log_median: Floats, spread: Floats, threshold_tecu_s: float) -> Floats:
    """The chance that a log-logistic value is above a threshold."""
    return 0.5 + 0.5 * np.tanh((log_median - np.log(threshold_tecu_s)) / (2 * spread))


@dataclass(frozen=True, eq=False, kw_only=True)
class GriddedModel:
    """A nowcast or a forecast.

    The RTECI of a single window is taken to be log-logistic. Each node holds the logarithm of its
    median, and its spread.
    """

    lattice: Lattice
    nodes: NDArray[np.int16]  # (rows, times, columns, 2), in steps of _STEP
    elevation_slope: float  # of log RTECI against `obliquity`
    lift: float  # in spreads: bursts put the RTECI to be expected above the median
    valid_gps_s: tuple[float, float]
    settings: RteciSettings
    elevation_growth: float = 0.0  # see `elevation_gain`
    peaks: Peaks | None = None  # near these the level is high, whatever the nodes say
    calibration: Calibration = UNCALIBRATED
    rays: Rays | None = None  # corrects a line of sight whose direction is given

    @staticmethod
    def quantise(values: NDArray[np.floating]) -> NDArray[np.int16]:
        """Node values in their stored form; NaN marks a node away from data."""
        return np.where(np.isnan(values), _NO_DATA, np.rint(values / _STEP)).astype(np.int16)

    @cached_property
    def _padded(self) -> NDArray[np.float32]:
        return self.lattice.padded(np.where(self.nodes == _NO_DATA, np.nan, self.nodes * _STEP))

    def at(
        self,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        time_gps_s: ArrayLike,
        elevation_deg: ArrayLike | None = None,
        azimuth_deg: ArrayLike | None = None,
    ) -> Estimate:
        """The estimate at geographic pierce points. The arguments broadcast."""
        angles_deg: tuple[ArrayLike, ...] = ()
        if elevation_deg is not None and azimuth_deg is not None:
            angles_deg = azimuth_deg, elevation_deg
        shift = 0.0 if elevation_deg is None else self.elevation_slope * obliquity(elevation_deg)
        mag_lat_deg, mag_lon_deg = to_magnetic(lat_deg, lon_deg, time_gps_s)
        shape = np.broadcast(mag_lat_deg, time_gps_s, shift, *angles_deg).shape
        points = np.empty((3, *shape))
        points[0], points[1], points[2] = mag_lat_deg, mag_lon_deg, time_gps_s
        log_median, spread = self._interpolate(*points.reshape(3, -1)).T.reshape(2, *shape)
        gain = elevation_gain(log_median, self.elevation_growth, self.settings)
        log_median = log_median + shift * gain
        if self.rays and angles_deg and self.rays.may_change(mag_lat_deg):
            log_median = log_median + self.rays.change(lat_deg, lon_deg, time_gps_s, *angles_deg)
        log_quoted = self.calibration.log_rteci(log_median + self.lift * spread, self.settings)
        if self.peaks is not None and np.count_nonzero(self.peaks.may_reach(lat_deg, lon_deg)):
            asked = np.broadcast_arrays(lat_deg, lon_deg, points[2], *angles_deg)
            least = np.log(self.settings.high_tecu_s) + self.peaks.excess(*asked)
            log_median = np.maximum(log_median, least - self.lift * spread)
            log_quoted = np.maximum(log_quoted, least)
        rteci_tecu_s = np.exp(log_quoted)
        p_active, p_high = self.calibration.chances(
            exceedance(log_median, spread, self.settings.moderate_tecu_s),
            exceedance(log_median, spread, self.settings.high_tecu_s),
        )
        return Estimate(self.settings.classify(rteci_tecu_s), rteci_tecu_s, p_active, p_high)

    def _interpolate(self, mag_lat_deg: Floats, mag_lon_deg: Floats, time_gps_s: Floats) -> Floats:
        first_gps_s, last_gps_s = self.valid_gps_s
        in_time = (time_gps_s >= first_gps_s) & (time_gps_s <= last_gps_s)
        [asked] = (in_time & np.isfinite(mag_lat_deg + mag_lon_deg)).nonzero()
        if 0 < len(asked) == len(time_gps_s) <= _CHUNK:
            return self.lattice.interpolate(self._padded, mag_lat_deg, mag_lon_deg, time_gps_s)
        values = np.full((len(time_gps_s), 2), np.nan)
        for start in range(0, len(asked), _CHUNK):
            part = asked[start : start + _CHUNK]
            values[part] = self.lattice.interpolate(
                self._padded, mag_lat_deg[part], mag_lon_deg[part], time_gps_s[part]
            )
        return values

    def to_bytes(self) -> bytes:
        header = {
            "elevation_slope": self.elevation_slope,
            "elevation_growth": self.elevation_growth,
            "lift": self.lift,
            "calibration": asdict(self.calibration),
            "valid_gps_s": self.valid_gps_s,
            "settings": asdict(self.settings),
        }
        # Differences along each row are small numbers, which compress far better.
        planes = np.moveaxis(self.nodes, -1, 0)
        steps = np.ascontiguousarray(np.diff(planes, prepend=np.int16(0)))
        lattice = self.lattice
        axes = {"rows": lattice.rows, "columns": lattice.columns, "times": lattice.times_gps_s}
        extras: storage.Arrays = {} if self.peaks is None else {"peaks": self.peaks.rows.T.copy()}
        if self.rays:
            header["rays"] = {"end_gps_s": self.rays.end_gps_s, "kernel": asdict(self.rays.kernel)}
            extras["tracks"] = self.rays.tracks.T.copy()
        return storage.dump("probability field", header, steps=steps, **axes, **extras)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        header, arrays = storage.load("probability field", data)
        planes = np.cumsum(arrays["steps"], axis=-1, dtype=np.int16)
        settings, rays = RteciSettings(**header["settings"]), None
        if about := header.get("rays"):
            kernel = RayKernel(**about["kernel"])
            rays = Rays(arrays["tracks"].T, about["end_gps_s"], settings.shell_height_km, kernel)
        return cls(
            lattice=Lattice(arrays["rows"], arrays["columns"], arrays["times"]),
            nodes=np.ascontiguousarray(np.moveaxis(planes, 0, -1)),
            elevation_slope=header["elevation_slope"],
            elevation_growth=header.get("elevation_growth", 0.0),  # older fields have none
            lift=header["lift"],
            valid_gps_s=tuple(header["valid_gps_s"]),
            settings=settings,
            rays=rays,
            peaks=Peaks(arrays["peaks"].T) if "peaks" in arrays else None,
            calibration=Calibration.from_fields(header.get("calibration", {})),
        )
