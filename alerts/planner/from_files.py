"""The plan's chances for `ionowatch verify --rows`, with no database."""

from collections.abc import Iterable, Sequence

from portal.ingest.station_files import Station
from processing.arrays import Floats
from processing.formats.geomagnetic import GeomagneticIndices
from processing.geometry.frames import ecef_to_geodetic
from processing.indices.table import RteciTable
from processing.maps.cases import CaseTable
from processing.planning.cases import Sightings, active_chances
from processing.planning.drivers import Drivers


def case_chances(
    stations: Iterable[Station],
    indices: Sequence[GeomagneticIndices],
    table: RteciTable,
    cases: CaseTable,
) -> dict[str, Floats]:
    """The plan's chance that each case is active. Real Kp never joins simulated data."""
    drivers = Drivers.from_indices(() if table.simulated else indices)
    sights = Sightings.of(table)
    places = {}
    for station in stations:
        if station.xyz_m:
            lat_deg, lon_deg, _ = ecef_to_geodetic(station.xyz_m)
            places[station.code] = float(lat_deg), float(lon_deg)
    places = sights.first_places() | places
    rows = sights.rows_of(cases.station, cases.time_gps_s, cases.satellite)
    return {
        f"p_active_{lead_h}h": active_chances(table, places, sights, drivers, lead_h)[rows]
        for lead_h in (3, 6)
    }
