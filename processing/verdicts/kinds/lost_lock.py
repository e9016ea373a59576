"""Each satellite that was lost or slipped repeatedly, with its pierce point, for the map."""

from processing.geometry.pierce import pierce_point
from processing.indices.rates import station_lat_lon
from processing.levels import DEFAULT_SETTINGS
from processing.verdicts.kind import Claims, Kind, StationInput
from processing.verdicts.locks import locks
from processing.verdicts.readings import Readings

BURST = 2  # slips in one window


def measure(station: StationInput) -> Readings:
    found = locks(station)
    found = found.select((found.slips >= BURST) | (found.lost_samples > 0))
    if not len(found):
        return Readings.join([])
    place_deg = station_lat_lon(station.series)
    sight_deg = found.azimuth_deg, found.elevation_deg
    return Readings.of(
        KIND.name,
        station.series.site.code,
        *place_deg,
        found.time_gps_s,
        [found.slips, found.lost_samples, *sight_deg],
        satellite=found.satellite,
        ipp_deg=pierce_point(*place_deg, *sight_deg, DEFAULT_SETTINGS.shell_height_km),
    )


def claim(rows: Readings, systems: str) -> list[Claims]:
    """They reach the verdicts as a share of all satellites, through `tracking`."""
    return []


KIND = Kind(
    "lost_lock",
    ("slips", "lost_samples", "azimuth_deg", "elevation_deg"),
    claim,
    measure,
    needs_sound_tracking=True,
)
