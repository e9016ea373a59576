"""Writes a station-day as the `.Cmn`, `.Std` and `.Bias` files of the GPS-TEC program."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from processing.geometry.timescale import DAY_S, HOUR_S, to_datetime
from processing.tec.calibrated import CalibratedTec

# The files know a satellite by a number alone, so other constellations go above GPS's.
PRN_OFFSETS = {"G": 0, "R": 100, "E": 200, "C": 300, "J": 400}

_GPS_EPOCH_MJD = 44244
_NO_S4 = "-99.000"
_CMN_HEADER = "MJdatet\tTime\tPRN\tAz\tEle\tLat\tLon\tStec\tVtec\tS4"


def file_stem(tec: CalibratedTec) -> str:
    """Such as `algo001-2020-01-01`. A marker's name cannot lead out of a folder."""
    code = re.sub(r"[^a-z0-9_]", "_", tec.site.code.lower())
    return f"{code}{to_datetime(_midnight_gps_s(tec)):%j-%Y-%m-%d}"


def write_cmn(tec: CalibratedTec) -> bytes:
    """Every sample, sorted by PRN then time. Longitudes run from 0 to 360.

    Scripts written for GPS-TEC skip five lines, and take the position from the third and the
    columns' names from the fifth.
    """
    assert tec.site.geodetic is not None
    lat_deg, lon_deg, height_m = tec.site.geodetic
    names, satellite = np.unique(tec.satellite, return_inverse=True)
    prn = np.array([_prn(name) for name in names])[satellite]
    ipp_lat_deg, ipp_lon_deg = tec.pierce_points_deg()
    rows = np.column_stack(
        [
            _GPS_EPOCH_MJD + tec.time_gps_s / DAY_S,
            (tec.time_gps_s - _midnight_gps_s(tec)) / HOUR_S,
            prn,
            tec.azimuth_deg,
            tec.elevation_deg,
            ipp_lat_deg,
            ipp_lon_deg % 360,
            tec.stec_tecu,
            tec.vtec_tecu,
        ]
    )[np.lexsort((tec.time_gps_s, prn))]
    layout = f"%.6f\t%.6f\t%d\t%.2f\t%.2f\t%.3f\t%.3f\t%.2f\t%.2f\t{_NO_S4}"
    station = f"{tec.site.code}{' (SIMULATED)' if tec.simulated else ''}"
    return _text(
        [
            f"{station},",
            " ".join(tec.source.split()),
            f"{lat_deg:.5f}\t{lon_deg % 360:.5f}\t{height_m:.3f}",
            "",
            _CMN_HEADER,
            *(layout % tuple(row) for row in rows.tolist()),
        ]
    )


def write_std(tec: CalibratedTec) -> bytes:
    """For each minute with data: hours, mean VTEC, its deviation, and the station's latitude."""
    assert tec.site.geodetic is not None
    lat_deg, midnight_gps_s = tec.site.geodetic[0], _midnight_gps_s(tec)
    return _text(
        f"{(time - midnight_gps_s) / HOUR_S:.3f}\t{vtec:.2f}\t{deviation:.2f}\t{lat_deg:.2f}"
        for time, vtec, deviation in zip(*tec.mean_vtec(60), strict=True)
    )


def write_bias(tec: CalibratedTec) -> bytes:
    """In TECU, as added to code TEC: a line for each PRN, then the receiver's on its main codes.

    The inter-channel bias is what a PRN needs beyond its satellite's and that receiver bias.
    """
    main = tec.receiver_bias

    def is_other(link: tuple) -> bool:
        return (link[0][0], link[1], link[2]) != main.pair

    links = sorted(tec.link_biases, key=lambda link: (_prn(link.satellite), is_other(link)))
    receiver_tecu = main.bias_ns * next(link.tecu_per_ns for link in links if not is_other(link))
    lines: dict[int, str] = {}
    for link in links:
        satellite_tecu = link.satellite_ns * link.tecu_per_ns
        channel_tecu = (link.channel_ns + link.receiver_ns) * link.tecu_per_ns - receiver_tecu
        values = f"{satellite_tecu:.3f}\t{channel_tecu:.3f}\t{satellite_tecu + channel_tecu:.3f}"
        lines.setdefault(_prn(link.satellite), f"{_prn(link.satellite)}\t{values}")
    header = "PRN\tSatellite\tInterChannel\tTotal"
    return _text([header, *lines.values(), f"Receiver\t{receiver_tecu:.3f}"])


WRITERS: dict[str, Callable[[CalibratedTec], bytes]] = {
    "Cmn": write_cmn,
    "Std": write_std,
    "Bias": write_bias,
}


def _prn(satellite: str) -> int:
    return PRN_OFFSETS[satellite[0]] + int(satellite[1:])


def _midnight_gps_s(tec: CalibratedTec) -> float:
    return float(tec.time_gps_s.min()) // DAY_S * DAY_S


def _text(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode("ascii", "replace")
