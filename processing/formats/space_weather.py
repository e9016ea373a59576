"""NOAA SWPC's real-time solar wind and OVATION, each boiled down to one figure of driving."""

import json
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from processing.errors import InputError
from processing.geometry.timescale import from_datetime

_AVERAGED = timedelta(hours=1)  # the wind then takes about as long again to reach the earth
_FEWEST_MINUTES = 15


def coupling(mag: bytes, wind: bytes, now: datetime) -> float:
    """The last hour's mean of v^(4/3) B^(2/3) sin^(8/3)(θ/2), from `rtsw_mag_1m.json` and
    `rtsw_wind_1m.json` (Newell et al. 2007).

    v is in km/s; B, in nT, is the field across the sun's direction, and θ its angle from north.
    """
    by, bz = _last_hour(mag, "rtsw_mag_1m.json", now, ("by_gsm", "bz_gsm"), (-300, 300)).T
    speed_km_s = _last_hour(wind, "rtsw_wind_1m.json", now, ("proton_speed",), (100, 4000)).mean()
    merging = np.hypot(by, bz) ** (2 / 3) * np.abs(np.sin(np.arctan2(by, bz) / 2)) ** (8 / 3)
    return float(speed_km_s ** (4 / 3) * merging.mean())


def aurora_cover(data: bytes, now: datetime) -> float:
    """The percentage of the globe under aurora, by the chances in `ovation_aurora_latest.json`."""
    name = "ovation_aurora_latest.json"
    reply = _loaded(data, name)
    try:
        age_s = from_datetime(now) - _time_gps_s(reply["Observation Time"])
        _, lat_deg, percent = np.array(reply["coordinates"], float).T
    except (LookupError, TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: not an OVATION grid") from None
    if not ((np.abs(lat_deg) <= 90) & (percent >= 0) & (percent <= 100)).all():
        raise InputError(f"{name}: a latitude or a chance is out of range")
    if abs(age_s) > 2 * _AVERAGED.total_seconds():
        raise InputError(f"{name}: it is not of the last two hours")
    # The grid has stray values along the equator.
    return float(np.average(percent * (np.abs(lat_deg) > 20), weights=np.cos(np.radians(lat_deg))))


def _loaded(data: bytes, name: str) -> Any:
    try:
        return json.loads(data)
    except (ValueError, RecursionError):
        raise InputError(f"{name}: the JSON is cut off or damaged") from None


def _time_gps_s(text: str) -> float:
    return from_datetime(datetime.fromisoformat(text))


def _last_hour(
    data: bytes, name: str, now: datetime, keys: tuple[str, ...], limits: tuple[float, float]
) -> np.ndarray:
    """Several spacecraft share the file, in any order. Only the one marked active counts."""
    items, rows, end_gps_s = _loaded(data, name), [], from_datetime(now)
    for item in items if isinstance(items, list) else ():
        try:
            age_s = end_gps_s - _time_gps_s(item["time_tag"])
            values = [float(item[key]) for key in keys]
        except (LookupError, TypeError, ValueError, OverflowError):
            continue  # a gap is null
        is_sound = all(limits[0] <= value <= limits[1] for value in values)  # or it is -9999
        if item.get("active") and is_sound and 0 <= age_s <= _AVERAGED.total_seconds():
            rows.append(values)
    if len(rows) < _FEWEST_MINUTES:
        raise InputError(f"{name}: only {len(rows)} usable minutes in the last hour")
    return np.array(rows)
