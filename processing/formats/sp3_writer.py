"""Writes SP3-c orbit files."""

import numpy as np

from processing.geometry.ephemerides import PreciseOrbits
from processing.geometry.timescale import DAY_S, WEEK_S, to_datetime

_PER_LINE, _LIST_LINES = 17, 5
_NO_CLOCK_US = 999_999.999_999
_GPS_EPOCH_MJD = 44_244


def write_sp3(orbits: PreciseOrbits, systems: str) -> bytes:
    """The positions and clocks of these constellations; the format holds up to 85 satellites."""
    chosen = np.flatnonzero(np.isin(orbits.satellite.astype("U1"), list(systems)))
    chosen = chosen[: _PER_LINE * _LIST_LINES]
    names, times_s = orbits.satellite[chosen].tolist(), orbits.time_gps_s
    lines = _header(names, times_s)
    xyz_km = np.nan_to_num(orbits.xyz_m[chosen] / 1000)
    clock_us = np.nan_to_num(orbits.clock_s[chosen] * 1e6, nan=_NO_CLOCK_US)
    for epoch, time_s in enumerate(times_s.tolist()):
        lines.append(f"*  {_calendar(time_s)}")
        for name, (x, y, z), clock in zip(names, xyz_km[:, epoch], clock_us[:, epoch], strict=True):
            lines.append(f"P{name}{x:14.6f}{y:14.6f}{z:14.6f}{clock:14.6f}")
    return "\n".join([*lines, "EOF", ""]).encode()


def _calendar(time_gps_s: float) -> str:
    t = to_datetime(time_gps_s)
    return f"{t.year:4} {t.month:2} {t.day:2} {t.hour:2} {t.minute:2} {time_gps_s % 60:11.8f}"


def _header(names: list[str], times_s: np.ndarray) -> list[str]:
    week, of_week_s = divmod(times_s[0], WEEK_S)
    day, of_day_s = divmod(times_s[0], DAY_S)
    step_s = np.diff(times_s).min() if len(times_s) > 1 else 0.0
    cells = names + ["  0"] * (_PER_LINE * _LIST_LINES - len(names))
    listed = ["".join(cells[at : at + _PER_LINE]) for at in range(0, len(cells), _PER_LINE)]
    return [
        f"#cP{_calendar(times_s[0])} {len(times_s):7} ORBIT ITRF  FIT IONW",
        f"## {int(week):4} {of_week_s:15.8f} {step_s:14.8f} "
        f"{int(day) + _GPS_EPOCH_MJD:5} {of_day_s / DAY_S:15.13f}",
        f"+   {len(names):2}   {listed[0]}",
        *(f"+        {line}" for line in listed[1:]),
        *[f"++       {'  0' * _PER_LINE}"] * _LIST_LINES,
        "%c M  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
        *["%i    0    0    0    0      0      0      0      0         0"] * 2,
        *["/* Ionowatch"] * 4,
    ]
