"""The demonstration's plasma bubbles. They form at night, so its stations ring the equator."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.geometry.sun import local_time_h
from processing.simulation import Background, Bubble, Effect, Simulation
from processing.site import Site

SLUG = "simulated-bubbles"
# Six hours apart, so one of them is always between 20 and 02 by the sun.
PLACES = {
    "BELM": (-1.46, -48.5),
    "MOMB": (-4.05, 39.66),
    "SORG": (-0.88, 131.26),
    "NUKU": (-8.91, -140.1),
}
APART_DEG = 4.8
EVERY_S = 4800.0  # which makes 117 m/s on the shell
TROUGH = Bubble(0.0, 0.0, 0.0, depth_tecu=12.0)

_BELT_DEG = 25.0
_LATE_EVENING_H = 23.0


@dataclass(frozen=True)
class BubbleTrain(Effect):
    """Troughs that drift east around the equator. They grow after sunset and fade before dawn."""

    def vtec_tecu(self, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats) -> Floats:
        turns = lon_deg / APART_DEG - time_gps_s % EVERY_S / EVERY_S
        ahead_deg = ((turns + 0.5) % 1 - 0.5) * APART_DEG
        zero = np.zeros_like(ahead_deg)
        since_noon_h = (local_time_h(lon_deg, time_gps_s) - 12) % 24
        grown = np.interp(since_noon_h, (6.5, 7.5, 16.5, 17.5), (0, 1, 1, 0))
        return TROUGH.vtec_tecu(zero, ahead_deg, zero) * grown * (np.abs(lat_deg) < _BELT_DEG)


def simulation() -> Simulation:
    sites = [Site.at(code, *place, 20.0) for code, place in PLACES.items()]
    return Simulation(sites, (Background(night_tecu=14.0), BubbleTrain()))


def place_at_night(time_gps_s: float) -> tuple[float, float]:
    """That of the station which has bubbles on their way."""

    def off_h(place: tuple[float, float]) -> float:
        return abs((float(local_time_h(place[1], time_gps_s)) - _LATE_EVENING_H + 12) % 24 - 12)

    return min(PLACES.values(), key=off_h)
