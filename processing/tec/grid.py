"""Vertical TEC on a grid at a series of times: an IONEX file, or a network's own maps."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Bools, Floats, Ints
from processing.content import Content
from processing.geometry.pierce import slant_to_vertical
from processing.geometry.timescale import DAY_S
from processing.tec.biases import CodeBiases

LONGEST_STEP_S = 3 * 3600  # maps further apart than this say nothing about the time between
# CODE's modified single-layer mapping function, which allows for the layer's thickness.
_MODIFIED_HEIGHT_KM = 506.7
_MODIFIED_ZENITH_SCALE = 0.9782


@dataclass(frozen=True, eq=False, kw_only=True)
class VtecMaps(Content):
    """Values are shaped (time, latitude, longitude), NaN where not known. Every axis rises.

    Longitudes may run past 180 so that a region can lie across the antimeridian.
    """

    kind: ClassVar[str] = "ionex"

    time_gps_s: Floats
    lat_deg: Floats
    lon_deg: Floats
    vtec_tecu: Floats
    sigma_tecu: Floats
    shell_height_km: float
    thin_shell: bool = True  # False if slant TEC was mapped with CODE's modified function
    biases: CodeBiases | None = None

    def epochs_gps_s(self) -> list[float]:
        return self.time_gps_s.tolist()

    def satellites(self) -> list[str]:
        return [] if self.biases is None else self.biases.satellites()

    def select(self, maps: Ints | slice) -> "VtecMaps":
        """The maps with these indices."""
        return replace(
            self,
            time_gps_s=self.time_gps_s[maps],
            vtec_tecu=self.vtec_tecu[maps],
            sigma_tecu=self.sigma_tecu[maps],
        )

    def known(self) -> Ints:
        """The indices of the maps that are not blank."""
        return np.flatnonzero(self._is_known)

    def recent(self, time_gps_s: float, most_age_s: float) -> Ints:
        """The indices of the maps up to a time and no older than this, the newest first."""
        age_s = time_gps_s - self.time_gps_s
        return ((age_s >= 0) & (age_s <= most_age_s)).nonzero()[0][::-1]

    def extent(self) -> float:
        """How much is known, in square degrees times seconds."""
        spans = np.ptp(self.lat_deg) * np.ptp(self.lon_deg) * (np.ptp(self.time_gps_s) + 1)
        return float(spans * np.isfinite(self.vtec_tecu).mean())

    def to_vertical(self, elevation_deg: ArrayLike) -> Floats:
        """The factor from slant to vertical TEC that the maps were made with."""
        if self.thin_shell:
            return slant_to_vertical(elevation_deg, self.shell_height_km)
        zenith_deg = _MODIFIED_ZENITH_SCALE * (90 - np.asarray(elevation_deg))
        return slant_to_vertical(90 - zenith_deg, _MODIFIED_HEIGHT_KM)

    def vtec_at(self, lat_deg: ArrayLike, lon_deg: ArrayLike, time_gps_s: ArrayLike) -> Floats:
        """VTEC in TECU at any places and times, which broadcast; NaN outside the maps."""
        lat, lon, time = np.broadcast_arrays(lat_deg, lon_deg, time_gps_s)
        before, after, share = _bracket(self.time_gps_s, time)
        step_s = self.time_gps_s[after] - self.time_gps_s[before]
        share = np.where((step_s > LONGEST_STEP_S) & (share % 1 > 0), np.nan, share)
        values = []
        for index in (before, after):
            # The ionosphere follows the sun, so a global map is turned to the time asked for.
            turn_deg = (time - self.time_gps_s[index]) * 360 / DAY_S if self._is_global else 0.0
            values.append(self._bilinear(self.vtec_tecu, index, lat, lon + turn_deg))
        return _blend(values[0], values[1], share)

    def latest_vtec(
        self, lat_deg: ArrayLike, lon_deg: ArrayLike, time_gps_s: float, most_age_s: float
    ) -> Floats:
        """As `vtec_at`; where no later map has a value, the last one no older than this serves."""
        lat, lon = np.broadcast_arrays(lat_deg, lon_deg)
        vtec_tecu = np.full(lat.shape, np.nan)
        # For live data the following map is blank, or there is none.
        if self._is_known[self.time_gps_s.searchsorted(time_gps_s)]:
            vtec_tecu[...] = self.vtec_at(lat, lon, time_gps_s)
        blank, recent = np.isnan(vtec_tecu), self.recent(time_gps_s, most_age_s)
        if len(recent) and np.count_nonzero(blank):
            values = self._bilinear(self.vtec_tecu, recent[:, None], lat[blank], lon[blank])
            newest = np.isnan(values).argmin(axis=0)
            vtec_tecu[blank] = values[newest, np.arange(len(newest))]
        return vtec_tecu

    @cached_property
    def _is_known(self) -> Bools:
        """Of each map, and of the one after the last."""
        return np.append(np.isfinite(self.vtec_tecu).any(axis=(1, 2)), False)

    @property
    def _is_global(self) -> bool:
        return bool(self.lon_deg[-1] - self.lon_deg[0] >= 360)

    def _bilinear(self, values: Floats, index: Ints, lat: Floats, lon: Floats) -> Floats:
        if self._is_global:  # the usual grid stops 2.5° short of each pole
            near = np.clip(lat, self.lat_deg[0], self.lat_deg[-1])
            lat = np.where(np.abs(lat - near) <= 2.5, near, lat)
        south, north, up = _bracket(self.lat_deg, lat)
        west, east, across = _bracket(self.lon_deg, (lon - self.lon_deg[0]) % 360 + self.lon_deg[0])
        return _blend(
            _blend(values[index, south, west], values[index, south, east], across),
            _blend(values[index, north, west], values[index, north, east], across),
            up,
        )


def _bracket(axis: Floats, wanted: Floats) -> tuple[Ints, Ints, Floats]:
    """The nodes on either side of each value and its share of the way; NaN off the axis."""
    position = np.interp(wanted, axis, np.arange(len(axis)), left=np.nan, right=np.nan)
    known = np.fmax(position, 0.0)
    # On a node both sides are that node, so that a blank neighbour cannot blank it.
    low, high = np.floor(known).astype(int), np.ceil(known).astype(int)
    return low, high, position - low


def _blend(first: Floats, second: Floats, share: Floats) -> Floats:
    return first + (second - first) * share
