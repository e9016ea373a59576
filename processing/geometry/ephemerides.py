"""What navigation and SP3 files hold."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import ClassVar

import numpy as np

from processing.arrays import Bools, Floats, Strings
from processing.content import Content

RECORD_VALUES = 39  # the longest record has ten lines

# The messages whose orbits are computed, in order of preference. RINEX 2 and 3 hold only these
# older ones; RINEX 4 adds the civil messages, whose orbits have two more terms.
LEGACY_MESSAGES = ("LNAV", "INAV", "FNAV", "D1", "D2", "FDMA")
CIVIL_MESSAGES = ("CNAV", "CNV1", "CNV2", "CNV3")


class Kepler(IntEnum):
    """Columns of a GPS, Galileo, BeiDou or QZSS record, in metres, seconds and radians."""

    CLOCK_BIAS = 0
    CLOCK_DRIFT = 1
    CLOCK_DRIFT_RATE = 2
    ISSUE = 3  # civil messages: the rate of the semi-major axis
    CRS = 4
    DELTA_N = 5
    M0 = 6
    CUC = 7
    ECCENTRICITY = 8
    CUS = 9
    SQRT_A = 10
    TOE = 11  # seconds into the constellation's own week
    CIC = 12
    OMEGA0 = 13
    CIS = 14
    I0 = 15
    CRC = 16
    PERIGEE = 17
    OMEGA_DOT = 18
    I_DOT = 19
    SOURCES = 20  # Galileo: which message this is; civil messages: the rate of DELTA_N
    WEEK = 21
    ACCURACY = 23
    HEALTH = 24
    GROUP_DELAY = 25
    GROUP_DELAY_2 = 26  # Galileo and BeiDou only
    SENT = 27


class Glonass(IntEnum):
    """Columns of a GLONASS record. Each of X, Y and Z is followed by its two rates, in km."""

    CLOCK_BIAS = 0
    CLOCK_DRIFT = 1
    SENT = 2
    X = 3
    HEALTH = 6
    Y = 7
    CHANNEL = 10
    Z = 11
    AGE = 14


# Rows: position, velocity and the pull of sun and moon.
GLONASS_STATE = np.add.outer(range(3), [Glonass.X, Glonass.Y, Glonass.Z])


@dataclass(frozen=True, eq=False, kw_only=True)
class Navigation(Content):
    """Broadcast ephemerides, a row per record in the file's order, repeats included.

    `values` is shaped (rows, RECORD_VALUES), in RINEX order and NaN where blank. Records whose
    orbits are not computed (SBAS, NavIC, GLONASS CDMA) are listed with every value NaN.
    """

    kind: ClassVar[str] = "navigation"

    satellite: Strings
    message: Strings  # as RINEX 4 names it, such as LNAV
    time_gps_s: Floats  # the clock's reference time
    values: Floats
    # GPS's ionosphere model: rows of the time sent (NaN from a header), four alphas, four betas.
    klobuchar: tuple[tuple[float, ...], ...] = ()

    def __len__(self) -> int:
        return len(self.satellite)

    @cached_property
    def middle_gps_s(self) -> float:
        """The median time of its records; zero if it has none."""
        return float(np.median(self.time_gps_s)) if len(self) else 0.0

    def epochs_gps_s(self) -> list[float]:
        return np.unique(self.time_gps_s).tolist()

    def satellites(self) -> list[str]:
        return np.unique(self.satellite).tolist()


@dataclass(frozen=True, eq=False, kw_only=True)
class PreciseOrbits(Content):
    """Tabulated earth-fixed positions and clocks; NaN where the file has no value."""

    kind: ClassVar[str] = "sp3"

    satellite: Strings  # sorted
    time_gps_s: Floats  # strictly rising
    xyz_m: Floats  # (satellites, epochs, 3)
    clock_s: Floats  # (satellites, epochs)
    predicted: Bools  # (satellites, epochs)

    def epochs_gps_s(self) -> list[float]:
        return self.time_gps_s.tolist()

    def satellites(self) -> list[str]:
        return self.satellite[np.isfinite(self.xyz_m).any(axis=(1, 2))].tolist()


def holds_orbit(satellite: Strings, values: Floats) -> Bools:
    """Which records describe an orbit that a navigation satellite could fly."""
    sqrt_a, eccentricity = values[:, Kepler.SQRT_A], values[:, Kepler.ECCENTRICITY]
    angles = values[:, [Kepler.M0, Kepler.OMEGA0, Kepler.I0, Kepler.PERIGEE]]
    rates = values[:, [Kepler.DELTA_N, Kepler.OMEGA_DOT, Kepler.I_DOT]]
    harmonics = values[:, [Kepler.CUC, Kepler.CUS, Kepler.CIC, Kepler.CIS]]
    # Small terms may be blank, so they are tested for being too large, which NaN is not.
    keplerian = (
        (np.abs(sqrt_a - 5750) < 1000)
        & (eccentricity >= 0)
        & (eccentricity < 0.5)
        & (np.abs(angles) < 7).all(axis=1)
        & (np.abs(values[:, Kepler.TOE] - 302_400) <= 302_400)
        & ~(np.abs(rates) > 1e-5).any(axis=1)
        & ~(np.abs(harmonics) > 1e-2).any(axis=1)
        & ~(np.abs(values[:, [Kepler.CRS, Kepler.CRC]]) > 1e5).any(axis=1)
    )
    radius_km, speed_km_s, pull_km_s2 = np.hypot.reduce(values[:, GLONASS_STATE], axis=2).T
    glonass = (np.abs(radius_km - 25_500) < 1000) & (np.abs(speed_km_s - 3.5) < 1)
    return np.where(np.char.startswith(satellite, "R"), glonass & ~(pull_km_s2 > 1e-6), keplerian)
