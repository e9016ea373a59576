"""Four constellations on circular orbits that go on for ever, and their broadcast records.

The orbits are closed formulas of time. They do not depend on a seed, so one navigation file serves
every simulation.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints, Strings
from processing.constants import GPS_L1_HZ, GPS_L2_HZ, SPEED_OF_LIGHT_M_S
from processing.geometry import dynamics
from processing.geometry.ephemerides import (
    GLONASS_STATE,
    RECORD_VALUES,
    Glonass,
    Kepler,
    Navigation,
)
from processing.geometry.timescale import (
    BEIDOU_BEHIND_GPS_S,
    HOUR_S,
    WEEK_S,
    gps_to_utc_s,
    utc_to_gps_s,
)
from processing.simulation.chance import spread

RECORD_INTERVAL_S = 2 * HOUR_S
_GLONASS_INTERVAL_S = 1800
_BEIDOU_FIRST_WEEK = 1356
_CHANNELS = (1, -4, 5, 6, 1, -4, 5, 6, -2, -7, 0, -1, -2, -7, 0, -1, 4, -3, 3, 2, 4, -3, 3, 2)
GLONASS_CHANNELS = dict(enumerate(_CHANNELS, start=1))


@dataclass(frozen=True)
class Constellation:
    """Evenly filled planes. Methods take `index`, which counts the satellites from 0."""

    system: str
    message: str
    signals: tuple[str, str]
    carriers_hz: tuple[float, float]
    planes: int
    per_plane: int
    radius_m: float
    inclination_deg: float
    first_prn: int = 1

    @property
    def indices(self) -> Ints:
        return np.arange(self.planes * self.per_plane)

    def names(self, index: Ints) -> Strings:
        return np.array([f"{self.system}{k + self.first_prn:02d}" for k in self.indices])[index]

    def frequencies_hz(self, index: Ints) -> Floats:
        """Shaped (2, n)."""
        channel = np.take(_CHANNELS, index) if self.system == "R" else np.zeros(len(index))
        return np.array(self.carriers_hz)[:, None] + np.outer([562.5e3, 437.5e3], channel)

    def clock_s(self, index: Ints) -> Floats:
        """How far each satellite's clock is ahead."""
        return np.round(3e-4 * spread(("clock", self.system), index), 12)

    def code_delays_m(self, index: Ints) -> Floats:
        """Each signal's delay in the satellite, shaped (2, n); none on the clock's own signal."""
        ratio = (self.carriers_hz[0] / self.carriers_hz[1]) ** 2
        shares = (1.0, 0.0) if self.system == "C" else (1.0, ratio)
        return np.outer(shares, SPEED_OF_LIGHT_M_S * self._group_delay_s(index))

    def positions_m(self, index: Ints, time_gps_s: Floats, ago_s: Floats | float = 0.0) -> Floats:
        """Where satellites were `ago_s` earlier, in the earth-fixed frame of `time_gps_s`."""
        latitude, node = self._angles(index, time_gps_s)
        latitude = latitude - self._motion_rad_s * ago_s
        node = node - self._node_rate_rad_s * ago_s
        tilt, bulge = np.radians(self.inclination_deg), self._bulge
        if not bulge:
            return dynamics.orbit_to_xyz(np.array(self.radius_m), latitude, tilt, node)
        # GLONASS receivers integrate the pull of the earth's bulge, so the orbit must obey it.
        sin2, cos2, sin_tilt2 = np.sin(2 * latitude), np.cos(2 * latitude), np.sin(tilt) ** 2
        return dynamics.orbit_to_xyz(
            self.radius_m * (1 + bulge * (sin_tilt2 * cos2 - 6 + 9 * sin_tilt2) / 4),
            latitude - bulge * (6 - 7 * sin_tilt2) * sin2 / 8,
            tilt + bulge * 3 / 8 * np.sin(2 * tilt) * cos2,
            node + bulge * 3 / 4 * np.cos(tilt) * sin2,
        )

    def records(self, start_gps_s: float, end_gps_s: float) -> tuple[Ints, Floats, Floats]:
        """The satellite, reference time and values of each record, from end to end of a span."""
        if self.system == "R":  # a quarter past and a quarter to each hour of UTC
            labels_s = np.arange(start_gps_s - 900, end_gps_s + 901, _GLONASS_INTERVAL_S)
            times_gps_s = utc_to_gps_s(labels_s)
        else:
            times_gps_s = np.arange(start_gps_s, end_gps_s + 1, RECORD_INTERVAL_S) + self._behind_s
        index = np.tile(self.indices, len(times_gps_s))
        time_gps_s = times_gps_s.repeat(len(self.indices))
        values = np.full((len(index), RECORD_VALUES), np.nan)
        (self._fill_glonass if self.system == "R" else self._fill_kepler)(values, index, time_gps_s)
        values[:, Kepler.CLOCK_BIAS] = self.clock_s(index)
        return index, time_gps_s, values

    def _fill_kepler(self, values: Floats, index: Ints, time_gps_s: Floats) -> None:
        week, toe_s = np.divmod(time_gps_s - self._behind_s, WEEK_S)
        latitude, node = self._angles(index, time_gps_s)
        rotation_rad_s = dynamics.KEPLER_ROTATION_RAD_S[self.system]
        values[:, : Kepler.SENT + 2] = 0.0
        values[:, Kepler.ISSUE] = toe_s // RECORD_INTERVAL_S + 1
        values[:, Kepler.M0] = _wrapped(latitude)
        values[:, Kepler.SQRT_A] = np.sqrt(self.radius_m)
        values[:, Kepler.TOE] = values[:, Kepler.SENT] = toe_s
        values[:, Kepler.OMEGA0] = _wrapped(node + rotation_rad_s * toe_s)
        values[:, Kepler.OMEGA_DOT] = rotation_rad_s - dynamics.EARTH_ROTATION_RAD_S
        values[:, Kepler.I0] = np.radians(self.inclination_deg)
        values[:, Kepler.WEEK] = week - (_BEIDOU_FIRST_WEEK if self.system == "C" else 0)
        values[:, Kepler.ACCURACY] = 2.0
        values[:, Kepler.GROUP_DELAY] = self._group_delay_s(index)
        if self.system == "E":
            values[:, Kepler.SOURCES] = 0b1000000101  # I/NAV
            values[:, Kepler.GROUP_DELAY_2] = self._group_delay_s(index)
        elif self.system == "G":  # its column for the clock's issue, which must match the orbit's
            values[:, Kepler.GROUP_DELAY_2] = values[:, Kepler.ISSUE]

    def _fill_glonass(self, values: Floats, index: Ints, time_gps_s: Floats) -> None:
        def earth_fixed_km(later_s: float) -> Floats:
            xyz_m = self.positions_m(index, time_gps_s, -later_s)
            return dynamics.rotate_about_pole(xyz_m, -dynamics.EARTH_ROTATION_RAD_S * later_s) / 1e3

        values[:, : Glonass.AGE + 1] = 0.0
        values[:, GLONASS_STATE[0]] = earth_fixed_km(0.0)
        values[:, GLONASS_STATE[1]] = (earth_fixed_km(0.05) - earth_fixed_km(-0.05)) / 0.1
        values[:, Glonass.SENT] = (gps_to_utc_s(time_gps_s) - 900) % WEEK_S
        values[:, Glonass.CHANNEL] = np.take(_CHANNELS, index)

    def _angles(self, index: Ints, time_gps_s: Floats) -> tuple[Floats, Floats]:
        """The argument of latitude and the node's longitude, in radians."""
        plane, slot = np.divmod(index, self.per_plane)
        turn = 2 * np.pi
        latitude = turn * (slot + plane / self.planes) / self.per_plane
        node = turn * plane / self.planes + ord(self.system)
        node_rate_rad_s = self._node_rate_rad_s - dynamics.EARTH_ROTATION_RAD_S
        return (
            latitude + self._motion_rad_s * time_gps_s % turn,
            node + node_rate_rad_s * time_gps_s % turn,
        )

    def _group_delay_s(self, index: Ints) -> Floats:
        """With a mean of zero, the datum in which analysis centres publish receiver biases."""
        delays_s = 1e-8 * spread(("group delay", self.system), self.indices)
        return np.round(delays_s - delays_s.mean(), 11)[index]

    @property
    def _behind_s(self) -> int:
        return BEIDOU_BEHIND_GPS_S if self.system == "C" else 0

    @property
    def _bulge(self) -> float:
        return dynamics.J2 * (dynamics.J2_RADIUS_M / self.radius_m) ** 2 * (self.system == "R")

    @property
    def _motion_rad_s(self) -> float:
        gm = dynamics.KEPLER_GM_M3_S2.get(self.system, dynamics.GM_M3_S2)
        faster = 1.5 * self._bulge * (3 - 4 * np.sin(np.radians(self.inclination_deg)) ** 2)
        return float(np.sqrt(gm / self.radius_m**3) * (1 + faster))

    @property
    def _node_rate_rad_s(self) -> float:
        cos_tilt = float(np.cos(np.radians(self.inclination_deg)))
        return -1.5 * self._bulge * self._motion_rad_s * cos_tilt


CONSTELLATIONS = {
    "G": Constellation("G", "LNAV", ("1C", "2W"), (GPS_L1_HZ, GPS_L2_HZ), 6, 5, 26_560e3, 55.0),
    "R": Constellation("R", "FDMA", ("1C", "2P"), (1602e6, 1246e6), 3, 8, 25_510e3, 64.8),
    "E": Constellation("E", "INAV", ("1C", "5Q"), (GPS_L1_HZ, 1176.45e6), 3, 8, 29_600e3, 56.0),
    "C": Constellation("C", "D1", ("2I", "6I"), (1561.098e6, 1268.52e6), 3, 8, 27_906e3, 55.0, 19),
}
# The broadcast ionosphere model, as near to the default `Background` as its form allows.
_KLOBUCHAR = (np.nan, 1.0245e-8, 0.0, -5.9605e-8, 0.0, 131_070.0, 0.0, 0.0, 0.0)


def navigation(systems: str, start_gps_s: float, end_gps_s: float) -> Navigation:
    """Broadcast records on their usual schedule between two multiples of `RECORD_INTERVAL_S`."""
    parts = []
    for constellation in map(CONSTELLATIONS.__getitem__, systems):
        index, time_gps_s, values = constellation.records(start_gps_s, end_gps_s)
        message = np.full(len(index), constellation.message)
        parts.append((constellation.names(index), message, time_gps_s, values))
    satellite, message, time_gps_s, values = map(np.concatenate, zip(*parts, strict=True))
    return Navigation(
        source="simulated orbits",
        simulated=True,
        satellite=satellite,
        message=message,
        time_gps_s=time_gps_s,
        values=values,
        klobuchar=(_KLOBUCHAR,) if "G" in systems else (),
    )


def _wrapped(angle_rad: Floats) -> Floats:
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi
