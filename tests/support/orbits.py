"""Small navigation and SP3 files, from the simulator's orbits."""

from dataclasses import replace

import numpy as np

from processing.formats.rinex_nav_writer import write_navigation
from processing.geometry.timescale import from_datetime64, to_datetime
from processing.simulation import Simulation
from processing.simulation.constellation import CONSTELLATIONS

SUNDAY_GPS_S = float(from_datetime64("2024-05-12"))  # a GPS week starts


def select(navigation, rows):
    columns = ("satellite", "message", "time_gps_s", "values")
    return replace(navigation, **{name: getattr(navigation, name)[rows] for name in columns})


def navigation_of(*satellites, start_gps_s=SUNDAY_GPS_S, hours=2):
    whole = Simulation().navigation(start_gps_s, start_gps_s + hours * 3600)
    return select(whole, np.isin(whole.satellite, satellites))


def navigation_lines(*satellites):
    """The header's lines and the records' lines."""
    lines = write_navigation(navigation_of(*satellites)).decode().splitlines()
    lines = [line for line in lines if not line.endswith("IONOSPHERIC CORR")]
    return lines[:4], lines[4:]


def text(*parts):
    return "".join(f"{line}\n" for lines in parts for line in lines).encode("latin-1")


def true_positions_m(satellite, time_gps_s):
    own = CONSTELLATIONS[satellite[0]]
    return own.positions_m(np.full(len(time_gps_s), int(satellite[1:]) - own.first_prn), time_gps_s)


def sp3_lines(satellites, times_gps_s, time_system="GPS", behind_s=0):
    lines = [
        f"#dP2024  5 12  0  0  0.00000000{len(times_gps_s):8d} ORBIT IGS20 FIT  SIM",
        "## 2314      0.00000000   900.00000000 60442 0.0000000000000",
        f"%c M  cc {time_system} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
    ]
    xyz_km = {name: true_positions_m(name, times_gps_s) / 1000 for name in satellites}
    for epoch, time_gps_s in enumerate(times_gps_s):
        lines.append(f"*  {to_datetime(time_gps_s - behind_s):%Y %m %d %H %M %S}.00000000")
        for name in satellites:
            lines.append(f"P{name}" + "".join(f"{v:14.6f}" for v in (*xyz_km[name][epoch], 12.5)))
    return [*lines, "EOF"]
