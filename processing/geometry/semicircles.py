"""Mends Keplerian records whose angles are in semicircles, as broadcast, and not in radians."""

import numpy as np

from processing.arrays import Bools, Floats
from processing.constants import SYSTEM_NAMES
from processing.geometry.dynamics import GM_M3_S2, J2, J2_RADIUS_M
from processing.geometry.ephemerides import Kepler, Navigation, holds_orbit

_ANGLES = [Kepler.M0, Kepler.OMEGA0, Kepler.I0, Kepler.PERIGEE]
_RATES = [Kepler.DELTA_N, Kepler.OMEGA_DOT, Kepler.I_DOT]
# Navigation satellites fly inclined by 34° to 65°, or are geostationary and within 10°. In
# semicircles the first kind falls into the gap between the two.
_INCLINED = (0.19, 0.36)
_MEDIUM_SQRT_A = 6000.0


def in_semicircles(values: Floats) -> Bools:
    """Which of one constellation's records, shaped (rows, columns), have such angles."""
    tilt = np.abs(values[:, Kepler.I0])
    small = (np.abs(values[:, _ANGLES]) <= 2).all(axis=1)
    found = small & (tilt >= _INCLINED[0]) & (tilt <= _INCLINED[1])
    # A geostationary record does not show its unit, and is taken to be as most others are.
    if found.sum() > (tilt > _INCLINED[1]).sum():
        found |= small & (tilt < _INCLINED[0] / np.pi)
    return found


def in_radians(values: Floats) -> Floats:
    """One constellation's records, with angles and their rates in radians."""
    if not (found := in_semicircles(values)).any():
        return values
    values = values.copy()
    values[np.ix_(found, np.array(_ANGLES))] *= np.pi
    # A writer may have converted the rates alone. The earth's bulge turns a medium orbit's node
    # at -1.5 J2 (R/a)² n cos i, which tells.
    medium = values[found & (values[:, Kepler.SQRT_A] < _MEDIUM_SQRT_A)]
    axis_m = medium[:, Kepler.SQRT_A] ** 2
    node_rad_s = -1.5 * J2 * J2_RADIUS_M**2 * np.sqrt(GM_M3_S2 / axis_m**7)
    ratio = medium[:, Kepler.OMEGA_DOT] / (node_rad_s * np.cos(medium[:, Kepler.I0]))
    if not len(medium) or np.median(ratio) < np.pi**-0.5:
        values[np.ix_(found, np.array(_RATES))] *= np.pi
    return values


def unit_warnings(navigation: Navigation) -> list[str]:
    """A warning for each constellation that has such records."""
    tilt = navigation.values[:, Kepler.I0]
    suspect = (tilt >= _INCLINED[0]) & (tilt <= _INCLINED[1])
    warnings = []
    for system in sorted(set(navigation.satellite[suspect].astype("U1").tolist()) - {"R"}):
        rows = np.flatnonzero(np.char.startswith(navigation.satellite, system))
        rows = rows[holds_orbit(navigation.satellite[rows], navigation.values[rows])]
        if count := int(in_semicircles(navigation.values[rows]).sum()):
            tilt_deg = np.degrees(np.median(tilt[rows[suspect[rows]]]))
            warnings.append(
                f"the angles of {count:,} {SYSTEM_NAMES[system]} record{'s' * (count > 1)} are in "
                f"semicircles, not radians (an inclination of {tilt_deg:.0f}° is impossible): "
                "they were converted"
            )
    return warnings
