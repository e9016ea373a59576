"""A coarse outlook beyond the forecast hour, from a forecast of the planetary index Kp.

NOAA's Space Weather Prediction Center ("Tips on Viewing the Aurora") puts the equatorward edge of
the auroral oval near 66° magnetic latitude at Kp 0, and 2° lower for each step of Kp. That is an
average for the night side. It uses no station data, so it gives no level and never says "quiet".
"""

from dataclasses import dataclass

from processing.errors import InputError
from processing.planning.aacgm import to_aacgm

OUTLOOK_NOTE = (
    "A coarse outlook from the Kp forecast and the average auroral oval, not from station data. "
    "It says nothing of equatorial or travelling disturbances."
)

_EDGE_AT_KP_0_DEG = 66.0
_DEG_PER_KP = 2.0
_SKY_RADIUS_DEG = 5.0  # pierce points of satellites above about 30° lie this near the user
_SUMMARIES = {
    "inside": "The auroral zone is expected overhead: disturbances are likely, mostly at night.",
    "near": "The auroral zone is expected low in the poleward sky: some satellites may suffer.",
    "outside": "The auroral zone is not expected to reach this place.",
}


@dataclass(frozen=True)
class Outlook:
    """Where a place is expected to lie against the oval. The polar cap counts as inside."""

    kp: float
    mag_lat_deg: float  # corrected (AACGM), as the published oval's is
    edge_mag_lat_deg: float  # in the place's own hemisphere, so negative in the south
    position: str  # "inside", "near" or "outside"

    @property
    def summary(self) -> str:
        return _SUMMARIES[self.position]


def oval_edge_deg(kp: float) -> float:
    """The unsigned magnetic latitude of the oval's equatorward edge."""
    if not 0 <= kp <= 9:
        raise InputError(f"Kp {kp} is outside 0 to 9")
    return _EDGE_AT_KP_0_DEG - _DEG_PER_KP * kp


def outlook(lat_deg: float, lon_deg: float, time_gps_s: float, kp: float) -> Outlook:
    """The outlook for a place on the ground, at a time for which `kp` is forecast."""
    mag_lat_deg = float(to_aacgm(lat_deg, lon_deg, time_gps_s)[0])
    edge_deg = oval_edge_deg(kp)
    short_deg = edge_deg - abs(mag_lat_deg)
    position = "inside" if short_deg <= 0 else "near" if short_deg <= _SKY_RADIUS_DEG else "outside"
    return Outlook(kp, mag_lat_deg, edge_deg if mag_lat_deg >= 0 else -edge_deg, position)
