"""Writes RINEX 3.04 navigation files."""

import math

import numpy as np

from processing.geometry.ephemerides import LEGACY_MESSAGES, Glonass, Kepler, Navigation
from processing.geometry.timescale import BEIDOU_BEHIND_GPS_S, gps_to_utc_s, to_datetime


def write_navigation(navigation: Navigation) -> bytes:
    """The GPS, GLONASS, Galileo, BeiDou and QZSS records that RINEX 3 has a layout for."""
    header = [
        (f"{'3.04':>9}{'':11}{'N: GNSS NAV DATA':20}M: MIXED", "RINEX VERSION / TYPE"),
        ("Ionowatch", "PGM / RUN BY / DATE"),
        *[("SIMULATED orbits, not those of real satellites", "COMMENT")] * navigation.simulated,
        *[
            (f"GPS{half} " + "".join(f"{term:12.4E}" for term in terms), "IONOSPHERIC CORR")
            for model in navigation.klobuchar[:1]
            for half, terms in (("A", model[1:5]), ("B", model[5:]))
        ],
        ("", "END OF HEADER"),
    ]
    lines = [f"{text:60}{label}" for text, label in header]
    system, times_s = navigation.satellite.astype("U1"), navigation.time_gps_s
    times_s = np.where(system == "R", gps_to_utc_s(times_s), times_s)
    times_s = times_s - BEIDOU_BEHIND_GPS_S * (system == "C")
    written = np.isin(navigation.message, LEGACY_MESSAGES) & (system != "I")
    for row in np.flatnonzero(written):
        count = Glonass.AGE + 1 if system[row] == "R" else Kepler.SENT + 2
        fields = [f"{to_datetime(round(times_s[row])):%Y %m %d %H %M %S}"]
        fields += map(_field, navigation.values[row, :count].tolist())
        for first in range(0, len(fields), 4):
            opening = "" if first else navigation.satellite[row]
            lines.append(f"{opening:4}{''.join(fields[first : first + 4])}")
    return "\n".join([*lines, ""]).encode()


def _field(value: float) -> str:
    if math.isnan(value):
        return " " * 19
    return f"{value if abs(value) >= 1e-99 else 0.0:19.12E}"  # the exponent has two digits
