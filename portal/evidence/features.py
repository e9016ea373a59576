"""Readings as GeoJSON."""

from typing import Any

from processing.geometry.timescale import to_datetime
from processing.verdicts.readings import Readings


def pierce_feature(rows: Readings, row: int, time_gps_s: float, **own: Any) -> dict[str, Any]:
    """A point at one reading's pierce point, with its age at a time and its `own` properties."""
    place = [round(float(rows.ipp_lon_deg[row]), 2), round(float(rows.ipp_lat_deg[row]), 2)]
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": place},
        "properties": {
            "station": str(rows.source[row]),
            "satellite": str(rows.satellite[row]),
            **own,
            "time": to_datetime(rows.time_gps_s[row]),
            "age_s": round(max(time_gps_s - rows.end_gps_s[row], 0)),
        },
    }
