"""Parts of an atmosphere, which add up. Distances and speeds are measured on the thin shell."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.constants import EARTH_RADIUS_KM, L1_DELAY_M_PER_TECU
from processing.geometry.pierce import great_circle_km
from processing.geometry.sun import local_time_h

SHELL_HEIGHT_KM = 350.0
SHELL_RADIUS_KM = EARTH_RADIUS_KM + SHELL_HEIGHT_KM
VAPOUR_HEIGHT_KM = 2.0  # where a line of sight meets a tropospheric cell


class Effect:
    """Something that delays signals. A subclass overrides either method; arguments broadcast."""

    def vtec_tecu(self, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats) -> Floats | float:
        """What it adds to vertical TEC at points on the shell."""
        return 0.0

    def zenith_delay_m(
        self, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats
    ) -> Floats | float:
        """What it adds to the standard troposphere's delay."""
        return 0.0


@dataclass(frozen=True)
class Background(Effect):
    """A calm ionosphere: `night_tecu` everywhere, and `day_tecu` more on the equator at 14 h."""

    night_tecu: float = 8.0
    day_tecu: float = 20.0

    def vtec_tecu(self, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats) -> Floats:
        daylight = (1 + np.cos((local_time_h(lon_deg, time_gps_s) - 14) * np.pi / 12)) / 2
        return self.night_tecu + self.day_tecu * daylight * np.cos(np.radians(lat_deg)) ** 2


@dataclass(frozen=True)
class _Local(Effect):
    """An effect laid out on the plane that touches the shell above one place."""

    lat_deg: float
    lon_deg: float

    def _toward_km(self, azimuth_deg: float, lat_deg: Floats, lon_deg: Floats) -> Floats:
        lat, lon = np.radians(lat_deg), np.radians(lon_deg - self.lon_deg)
        own_lat, azimuth = np.radians([self.lat_deg, azimuth_deg])
        east = np.cos(lat) * np.sin(lon)
        north = np.sin(lat) * np.cos(own_lat) - np.cos(lat) * np.sin(own_lat) * np.cos(lon)
        return SHELL_RADIUS_KM * (east * np.sin(azimuth) + north * np.cos(azimuth))


@dataclass(frozen=True)
class Planar(_Local):
    """An unchanging ionosphere with `centre_tecu` above the place and a constant gradient."""

    centre_tecu: float = 20.0
    east_tecu_km: float = 0.002
    north_tecu_km: float = -0.005

    def vtec_tecu(self, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats) -> Floats:
        east_tecu = self.east_tecu_km * self._toward_km(90, lat_deg, lon_deg)
        north_tecu = self.north_tecu_km * self._toward_km(0, lat_deg, lon_deg)
        return self.centre_tecu + east_tecu + north_tecu


@dataclass(frozen=True)
class Wave(_Local):
    """A travelling disturbance heading for `azimuth_deg`.

    It rises over one period from `start_gps_s`, and has died away by `end_gps_s`.
    """

    amplitude_tecu: float = 0.5
    wavelength_km: float = 150.0
    period_s: float = 900.0
    azimuth_deg: float = 180.0
    start_gps_s: float = -np.inf
    end_gps_s: float = np.inf

    def vtec_tecu(self, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats) -> Floats:
        turns = self._toward_km(self.azimuth_deg, lat_deg, lon_deg) / self.wavelength_km
        turns = turns - time_gps_s % self.period_s / self.period_s
        inside_s = np.minimum(time_gps_s - self.start_gps_s, self.end_gps_s - time_gps_s)
        strength = np.sin(np.pi / 2 * np.clip(inside_s / self.period_s, 0, 1)) ** 2
        return self.amplitude_tecu * strength * np.sin(2 * np.pi * turns)


@dataclass(frozen=True)
class Wall(_Local):
    """A straight ramp whose middle passes above the place at `time_gps_s`.

    The vertical L1 delay is larger behind it by `slope_mm_km` times `width_km`.
    """

    time_gps_s: float
    slope_mm_km: float = 400.0
    width_km: float = 50.0
    speed_m_s: float = 250.0
    azimuth_deg: float = 225.0

    def vtec_tecu(self, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats) -> Floats:
        middle_km = self.speed_m_s * (time_gps_s - self.time_gps_s) / 1000
        behind_km = middle_km - self._toward_km(self.azimuth_deg, lat_deg, lon_deg)
        climbed_km = np.clip(behind_km + self.width_km / 2, 0, self.width_km)
        return climbed_km * self.slope_mm_km / 1000 / L1_DELAY_M_PER_TECU


@dataclass(frozen=True)
class Bubble(_Local):
    """A long, ragged trough whose middle drifts over the place at `time_gps_s`.

    It needs a background of more than `depth_tecu`.
    """

    time_gps_s: float
    depth_tecu: float = 15.0
    width_km: float = 120.0
    speed_m_s: float = 120.0
    azimuth_deg: float = 90.0

    def vtec_tecu(self, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats) -> Floats:
        middle_km = self.speed_m_s * (time_gps_s - self.time_gps_s) / 1000
        ahead_km = self._toward_km(self.azimuth_deg, lat_deg, lon_deg) - middle_km
        ragged = sum(np.sin(2 * np.pi * ahead_km / scale_km) for scale_km in (13, 23, 41))
        inside = np.exp(-((2 * ahead_km / self.width_km) ** 4))
        return -self.depth_tecu * inside * (0.85 + 0.05 * ragged)


@dataclass(frozen=True)
class TroposphericCell(Effect):
    """A shower that stands over a place, and is strongest at `time_gps_s`.

    Its delay falls to 1/e of `peak_m` at `radius_km` from there, or `duration_s` from then.
    """

    lat_deg: float
    lon_deg: float
    time_gps_s: float
    peak_m: float = 0.05
    radius_km: float = 6.0
    duration_s: float = 600.0

    def zenith_delay_m(self, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats) -> Floats:
        away = great_circle_km(self.lat_deg, self.lon_deg, lat_deg, lon_deg) / self.radius_km
        since = (time_gps_s - self.time_gps_s) / self.duration_s
        return self.peak_m * np.exp(-(away**2) - since**2)


def standard_troposphere_m(lat_deg: float, height_m: float) -> float:
    """Saastamoinen's zenith delay in a standard atmosphere at 50 % humidity."""
    pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568
    temperature_k = 288.15 - 0.0065 * height_m
    vapour_hpa = 0.5 * 6.108 * np.exp((17.15 * temperature_k - 4684) / (temperature_k - 38.45))
    gravity = 1 - 0.00266 * np.cos(np.radians(2 * lat_deg)) - 2.8e-7 * height_m
    wet_m = 0.002277 * (1255 / temperature_k + 0.05) * vapour_hpa
    return float(0.0022768 * pressure_hpa / gravity + wet_m)


def troposphere_slant(elevation_deg: Floats) -> Floats:
    """Black and Eisner's ratio of slant to zenith delay."""
    return 1.001 / np.sqrt(0.002001 + np.sin(np.radians(elevation_deg)) ** 2)
