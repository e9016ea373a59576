"""A station's name and position from the messages of a log, or from its ranges."""

import math
import re
import struct
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from processing.arrays import Floats, Strings
from processing.constants import SPEED_OF_LIGHT_M_S, SYSTEM_NAMES
from processing.content import Content
from processing.formats import rtcm
from processing.formats.log_frames import JAVAD, NOVATEL, RTCM, SEPTENTRIO, UBLOX, Protocol
from processing.geometry.frames import geodetic_to_ecef
from processing.geometry.orbits import Orbits
from processing.observations import Observations
from processing.site import Site, station_code

_NAMED_FILE = re.compile(r"([A-Z][A-Z0-9]{3})(\d\d[A-Z]{3}|\d{3}[0A-X](\d\d)?\.)")
_FACTORY_NAMES = ("", "0000", "SEPT", "UNKNOWN")
_EARTH_RAD_S = 7.2921151467e-5
_FIXES = 9
_MOST_MISFIT_M = 100


def completed_site(site: Site, protocol: Protocol, head: bytes, name: str) -> Site:
    """With the name and the position that the log's first bytes give."""
    frames = [frame for _, frame in protocol.frames(head)] if protocol in _POSITIONS else []
    marker_name = next(filter(None, map(_sbf_marker, frames)), "") if protocol is SEPTENTRIO else ""
    named = _NAMED_FILE.match(PurePath(name).name.upper())
    numbers = (rtcm.bits(frame, 12, 12) for frame in frames if rtcm.time_in_period_s(frame))
    number = next(numbers, 0) if protocol is RTCM else 0
    codes = station_code(marker_name), named[1] if named else "", f"{number:04d}"
    code = next((code for code in codes if code not in _FACTORY_NAMES), "")
    site = replace(site, code=code, marker_name=marker_name or site.marker_name)
    if protocol is RTCM:
        site = replace(site, marker_name=f"{number:04d}")
    fixes = [fix for frame in frames if (fix := _position_m(protocol, frame))]
    if not fixes:
        return site
    x_m, y_m, z_m = np.median(fixes, axis=0).round(4).tolist()
    return replace(site, xyz_m=(x_m, y_m, z_m))


def position_from_ranges_m(
    obs: Observations, orbits: list[Content]
) -> tuple[float, float, float] | None:
    """The median of a few fixes from codes alone. The atmosphere leaves it tens of metres out."""
    if not orbits:
        return None
    chosen = np.unique(np.linspace(0, len(obs.time_gps_s) - 1, _FIXES).astype(int))
    names, epochs, ranges = [], [], []
    for system in sorted(obs.systems.keys() & SYSTEM_NAMES.keys()):
        records = obs.systems[system].select(np.isin(obs.systems[system].epoch, chosen))
        codes = [column for name, column in records.values.items() if name[0] == "C"]
        names += [f"{system}{prn:02d}" for prn in records.prn.tolist()]
        epochs += records.epoch.tolist()
        ranges += np.fmin.reduce([np.full(len(records.prn), np.nan), *codes]).tolist()
    epoch, range_m = np.array(epochs, dtype=int), np.array(ranges)
    sky, satellite = Orbits(orbits), np.array(names, dtype="U3")
    sent_gps_s = obs.time_gps_s[epoch] - range_m / SPEED_OF_LIGHT_M_S
    range_m += SPEED_OF_LIGHT_M_S * sky.clock_s(satellite, sent_gps_s)
    satellite_m = sky.positions_m(satellite, sent_gps_s)
    known = np.isfinite(range_m + satellite_m[:, 0]) & sky.healthy(satellite, sent_gps_s)
    groups = (known & (epoch == each) for each in chosen)
    letter = satellite.astype("U1")
    fixes = [
        fix for rows in groups if (fix := _fix_m(letter[rows], satellite_m[rows], range_m[rows]))
    ]
    if not fixes:
        return None
    x_m, y_m, z_m = np.median(fixes, axis=0).round(4).tolist()
    return x_m, y_m, z_m


def _fix_m(system: Strings, satellite_m: Floats, range_m: Floats) -> list[float] | None:
    """Solves range = |s - r| + the earth's turn + a clock for each constellation.

    Ranges that do not fit are left out, as long as there is one more than is needed.
    """
    while len(range_m) >= 4 + len(systems := np.unique(system)):
        clocks, state_m = system[:, None] == systems, np.zeros(3 + len(systems))
        for _ in range(7):
            line_m = satellite_m - state_m[:3]
            distance_m = np.linalg.norm(line_m, axis=1)
            turn_m2 = satellite_m[:, 0] * state_m[1] - satellite_m[:, 1] * state_m[0]
            misfit_m = range_m - distance_m - clocks @ state_m[3:]
            misfit_m -= _EARTH_RAD_S * turn_m2 / SPEED_OF_LIGHT_M_S
            design = np.column_stack([-line_m / distance_m[:, None], clocks])
            state_m += np.linalg.lstsq(design, misfit_m)[0]
        if np.abs(misfit_m).max() < _MOST_MISFIT_M:
            return state_m[:3].tolist() if 6.3e6 < np.linalg.norm(state_m[:3]) < 6.4e6 else None
        kept = np.arange(len(range_m)) != np.abs(misfit_m).argmax()
        system, satellite_m, range_m = system[kept], satellite_m[kept], range_m[kept]
    return None


def _position_m(protocol: Protocol, frame: bytes) -> list[float] | None:
    try:
        place = _POSITIONS[protocol](frame)
    except struct.error:
        return None
    if place and abs(place[0]) <= 90 and abs(place[1]) <= 360 and abs(place[2]) < 10_000:
        return geodetic_to_ecef(*place).tolist()
    return None


def _ublox_place(frame: bytes) -> tuple[float, float, float] | None:
    """NAV-PVT, with a three-dimensional or a surveyed fix."""
    if frame[2:4] != b"\x01\x07":
        return None
    fix, lon, lat, height_mm = struct.unpack_from("<B3xiii", frame, 26)
    return (lat / 1e7, lon / 1e7, height_mm / 1000) if fix in (3, 4, 5) else None


def _novatel_place(frame: bytes) -> tuple[float, float, float] | None:
    """BESTPOS, whose height is above the sea."""
    if frame[4:6] != b"\x2a\x00":
        return None
    status, kind, lat_deg, lon_deg, height_m, sea_m = struct.unpack_from("<IIdddf", frame, frame[3])
    return (lat_deg, lon_deg, height_m + sea_m) if kind and not status else None


def _sbf_place(frame: bytes) -> tuple[float, float, float] | None:
    """PVTGeodetic."""
    if sbf_block(frame) != 4007:
        return None
    error, lat, lon, height_m = struct.unpack_from("<Bddd", frame, 15)
    return None if error else (math.degrees(lat), math.degrees(lon), height_m)


def _javad_place(frame: bytes) -> tuple[float, float, float] | None:
    """[PO] or [PV], which end in the kind of solution and a checksum."""
    xyz_m = struct.unpack_from("<ddd", frame, 5)
    return Site("", xyz_m).geodetic if frame[-2] and 6e6 < math.hypot(*xyz_m) < 7e6 else None


def _rtcm_place(frame: bytes) -> tuple[float, float, float] | None:
    """The antenna reference point."""
    if rtcm.message_type(frame) not in (1005, 1006):
        return None
    x_m, y_m, z_m = (((rtcm.bits(frame, at, 38) ^ 2**37) - 2**37) / 1e4 for at in (34, 74, 114))
    return Site("", (x_m, y_m, z_m)).geodetic


def _sbf_marker(frame: bytes) -> str:
    """From ReceiverSetup."""
    text = frame[16:76].partition(b"\0")[0] if sbf_block(frame) == 5902 else b""
    return "".join(filter(str.isprintable, text.decode("latin-1"))).strip()


def sbf_block(frame: bytes) -> int:
    return int.from_bytes(frame[4:6], "little") & 0x1FFF


_POSITIONS = {
    UBLOX: _ublox_place,
    NOVATEL: _novatel_place,
    SEPTENTRIO: _sbf_place,
    JAVAD: _javad_place,
    RTCM: _rtcm_place,
}
