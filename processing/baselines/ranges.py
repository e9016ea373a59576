"""What a receiver would measure with no ionosphere, at the instant it really sampled."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from processing.arrays import Floats, Ints, Strings, Table
from processing.baselines.grouping import median_by
from processing.baselines.troposphere import standard_delay_m
from processing.constants import SPEED_OF_LIGHT_M_S
from processing.geometry.frames import ecef_to_geodetic, enu_rotation
from processing.geometry.orbits import Orbits
from processing.steps import narrow_names

_EARTH_RATE_RAD_S = 7.2921151467e-5
_TYPICAL_TRAVEL_S = 0.075
_VELOCITY_STEP_S = 0.05
_MOST_REMEMBERED = 100_000  # a day of three constellations from one region, in 7 MB


@dataclass(frozen=True, eq=False, kw_only=True)
class SatelliteStates(Table):
    """Earth-fixed states (rows, 3) about when the signal left. Both stations share them, so that
    a change of ephemeris cannot fall between the two."""

    time_gps_s: Floats
    xyz_m: Floats
    velocity_m_s: Floats
    clock_m: Floats

    @classmethod
    def from_orbits(
        cls, orbits: Orbits, satellite: Strings, epoch_gps_s: Floats
    ) -> "SatelliteStates":
        """A network's baselines ask for much the same, so the states of whole seconds are kept."""
        if not len(satellite) or (epoch_gps_s % 1).any():
            return cls._computed(orbits, satellite, epoch_gps_s)
        letters = narrow_names(satellite).view(np.uint8).reshape(-1, 3).astype(np.int64)
        wanted = letters @ (1 << np.array([56, 48, 40])) + epoch_gps_s.astype(np.int64)
        keys, known = _remembered.get(orbits, (wanted[:0], None))
        if len(keys) > _MOST_REMEMBERED:
            keys, known = keys[:0], None
        if len(new := np.flatnonzero(np.append(keys, -1)[np.searchsorted(keys, wanted)] != wanted)):
            found = cls._computed(orbits, satellite[new], epoch_gps_s[new])
            keys, order = np.unique(np.append(keys, wanted[new]), return_index=True)
            known = cls.concatenate([known, found] if known else [found]).select(order)
            _remembered[orbits] = keys, known
        assert known is not None
        return known.select(np.searchsorted(keys, wanted))

    @classmethod
    def _computed(
        cls, orbits: Orbits, satellite: Strings, epoch_gps_s: Floats
    ) -> "SatelliteStates":
        time_gps_s = epoch_gps_s - _TYPICAL_TRAVEL_S
        before_gps_s = time_gps_s - _VELOCITY_STEP_S
        xyz_m = orbits.positions_m(satellite, time_gps_s)
        moved_m = xyz_m - orbits.positions_m(satellite, before_gps_s)
        return cls(
            time_gps_s=time_gps_s,
            xyz_m=xyz_m,
            velocity_m_s=moved_m / (time_gps_s - before_gps_s)[:, None],
            clock_m=orbits.clock_s(satellite, time_gps_s) * SPEED_OF_LIGHT_M_S,
        )


_remembered: WeakKeyDictionary[Orbits, tuple[Ints, SatelliteStates]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Ranges:
    """Modelled ranges with the standard troposphere, and unit vectors (east, north, up) to them."""

    range_m: Floats
    sight_enu: Floats


def modelled_ranges(
    states: SatelliteStates, antenna_xyz_m: Floats, tag_gps_s: Floats, code_m: Floats, epoch: Ints
) -> Ranges:
    """Ranges at the true time of reception, which is the time tag less the receiver's clock.

    A millisecond of clock is up to 0.8 m of range, so the clock is taken from the codes of each
    `epoch` (a label) afresh. That also follows every way in which receivers step their clocks.
    """
    rough_m = np.linalg.norm(states.xyz_m - antenna_xyz_m, axis=1)
    clock_m = median_by(epoch, code_m - rough_m + states.clock_m)[epoch]
    received_s = (tag_gps_s - states.time_gps_s) - clock_m / SPEED_OF_LIGHT_M_S
    distance_m = rough_m
    for _ in range(2):
        travel_s = distance_m / SPEED_OF_LIGHT_M_S
        x_m, y_m, z_m = (states.xyz_m + states.velocity_m_s * (received_s - travel_s)[:, None]).T
        turn = _EARTH_RATE_RAD_S * travel_s
        sight_m = np.column_stack([x_m + turn * y_m, y_m - turn * x_m, z_m]) - antenna_xyz_m
        distance_m = np.linalg.norm(sight_m, axis=1)
    sight_enu = sight_m @ enu_rotation(antenna_xyz_m).T / distance_m[:, None]
    lat_deg, _, height_m = ecef_to_geodetic(antenna_xyz_m)
    delay_m = standard_delay_m(float(lat_deg), float(height_m), sight_enu[:, 2])
    return Ranges(distance_m + delay_m, sight_enu)
