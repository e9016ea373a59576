"""The result of a calibration: absolute TEC, and the biases that were taken out of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Ints, Strings, Table
from processing.errors import InputError
from processing.geometry.pierce import pierce_point, slant_to_vertical
from processing.site import Site
from processing.slant import SlantSeries
from processing.tec.receiver_bias import ReceiverBias

_MEAN_MASK_DEG = 20.0


@dataclass(frozen=True)
class TecSettings:
    """VTEC is given on the first shell. The receiver's bias is estimated on the second, which is
    higher to allow for the electrons above the peak."""

    shell_height_km: float = 350.0
    mask_deg: float = 15.0
    bias_shell_height_km: float = 450.0

    def __post_init__(self) -> None:
        check_geometry(self.shell_height_km, self.mask_deg)
        check_geometry(self.bias_shell_height_km, self.mask_deg)


def check_geometry(shell_height_km: float, mask_deg: float) -> None:
    if not 100 <= shell_height_km <= 2000:
        raise InputError(f"shell height {shell_height_km:g} km: give 100 to 2000 km")
    if not 0 <= mask_deg < 90:
        raise InputError(f"elevation mask {mask_deg:g}°: give at least 0° and less than 90°")


class LinkBias(NamedTuple):
    """What was added to one satellite's code TEC. `source` is that of the satellite's part."""

    satellite: str
    code1: str
    code2: str
    tecu_per_ns: float
    satellite_ns: float
    channel_ns: float
    receiver_ns: float
    source: str  # file, broadcast or estimated


class MeanVtec(NamedTuple):
    """VTEC over a station: the mean of its satellites in each step that has data."""

    time_gps_s: Floats
    vtec_tecu: Floats
    deviation_tecu: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class CalibratedTec(Table):
    """A row per satellite and sample, sorted by satellite then time.

    `bias_source` says where the receiver's bias is from: `station` (its own data), `ionex` (the
    difference to a map), `earlier` (a day before) or `given`.
    """

    time_gps_s: Floats
    satellite: Strings
    arc: Ints
    stec_tecu: Floats
    sigma_tecu: Floats  # of slant TEC, from the arc's level and the receiver's bias
    azimuth_deg: Floats
    elevation_deg: Floats
    site: Site
    interval_s: float
    settings: TecSettings
    receiver_biases: tuple[ReceiverBias, ...]  # the main pair of codes first
    bias_source: str
    link_biases: tuple[LinkBias, ...]
    repaired_slips: int
    dropped: dict[str, int]  # samples above the mask, by reason
    source: str = ""
    warnings: tuple[str, ...] = ()
    simulated: bool = False

    @property
    def receiver_bias(self) -> ReceiverBias:
        """On the main pair of codes, which is GPS's if the station tracks GPS."""
        return self.receiver_biases[0]

    @property
    def to_vertical(self) -> Floats:
        return slant_to_vertical(self.elevation_deg, self.settings.shell_height_km)

    @property
    def vtec_tecu(self) -> Floats:
        return self.stec_tecu * self.to_vertical

    def pierce_points_deg(self) -> tuple[Floats, Floats]:
        """Latitude and longitude of each row on the shell."""
        assert self.site.geodetic is not None
        return pierce_point(
            *self.site.geodetic[:2],
            self.azimuth_deg,
            self.elevation_deg,
            self.settings.shell_height_km,
        )

    def mean_vtec(self, step_s: float = 60) -> MeanVtec:
        """Over the satellites above 20°, after twice cutting what lies beyond two deviations."""
        high = self.select(self.elevation_deg >= _MEAN_MASK_DEG)
        steps, step = np.unique(high.time_gps_s // step_s, return_inverse=True)
        vtec_tecu, kept = high.vtec_tecu, np.ones(len(high), dtype=bool)
        for _ in range(3):
            count = np.bincount(step, kept)
            mean_tecu = np.bincount(step, kept * vtec_tecu) / count
            away_tecu = np.abs(vtec_tecu - mean_tecu[step])
            deviation_tecu = np.sqrt(np.bincount(step, kept * away_tecu**2) / count)
            kept &= away_tecu <= 2 * deviation_tecu[step] + 1e-9
        return MeanVtec(steps * step_s, mean_tecu, deviation_tecu)

    def last_mean_vtec_tecu(self, step_s: float = 60) -> float | None:
        """The last value of `mean_vtec`, without the work for the others."""
        if not len(high_gps_s := self.time_gps_s[self.elevation_deg >= _MEAN_MASK_DEG]):
            return None
        last = np.flatnonzero(self.time_gps_s >= high_gps_s.max() // step_s * step_s)
        return float(self.select(last).mean_vtec(step_s).vtec_tecu[-1])

    def to_slant(self) -> SlantSeries:
        """The slant TEC alone, as swTEC takes it."""
        not_measured = np.full(len(self), np.nan)
        return SlantSeries(
            source=self.source,
            simulated=self.simulated,
            site=self.site,
            interval_s=self.interval_s,
            time_gps_s=self.time_gps_s,
            satellite=self.satellite,
            arc=self.arc,
            tec_tecu=self.stec_tecu,
            azimuth_deg=self.azimuth_deg,
            elevation_deg=self.elevation_deg,
            s4=not_measured,
            sigma_phi_rad=not_measured,
        )

    def report(self) -> dict[str, np.ndarray]:
        """The columns of the per-epoch table that commands and the API give, by their names."""
        lat_deg, lon_deg = self.pierce_points_deg()
        return {
            "satellite": self.satellite,
            "stec_tecu": self.stec_tecu.round(3),
            "vtec_tecu": self.vtec_tecu.round(3),
            "vtec_sigma_tecu": (self.sigma_tecu * self.to_vertical).round(2),
            "elevation_deg": self.elevation_deg.round(2),
            "azimuth_deg": self.azimuth_deg.round(2),
            "ipp_lat_deg": lat_deg.round(3),
            "ipp_lon_deg": lon_deg.round(3),
            "arc": self.arc,
        }
