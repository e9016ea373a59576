"""Lines of sight and maps that are exactly as a test of a rule needs them."""

from types import SimpleNamespace

import numpy as np

from processing.maps.felt import Sights


def sights_of(*places, azimuth_deg=0.0, elevation_deg=45.0):
    """Each place is a letter for each satellite: ? q m h. Its number is its pierce latitude."""
    letters = "".join(places)
    place = np.repeat(np.arange(len(places)), [len(each) for each in places])
    zeros = np.zeros(len(letters))
    return Sights(
        places=len(places),
        place=place,
        satellite=np.array([f"G{number:02d}" for number in range(len(letters))]),
        azimuth_deg=zeros + azimuth_deg,
        elevation_deg=zeros + elevation_deg,
        level=np.array(["?qmh".index(letter) - 1 for letter in letters], np.int8),
        ipp_lat_deg=zeros + place,
        **dict.fromkeys(["ipp_lon_deg", "rteci_tecu_s", "p_active", "p_high"], zeros),
    )


class Burst:
    """A map that is quiet, but over one place of `sights_of` in one five-minute window."""

    def __init__(self, start_gps_s, place=0, level=1):
        self.start_gps_s, self.place, self.level = start_gps_s, place, level

    def at(self, lat_deg, lon_deg, time_gps_s, elevation_deg=None):
        inside = (time_gps_s > self.start_gps_s) & (time_gps_s < self.start_gps_s + 300)
        return SimpleNamespace(level=np.int8(self.level) * (inside & (lat_deg == self.place)))
