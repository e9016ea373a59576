"""A station's indices for the commands `rteci`, `map` and `verify`, with no database."""

from dataclasses import dataclass

from processing.geometry.orbits import Orbits
from processing.indices.correlation import (
    Autocorrelation,
    CorrelationTable,
    compute_autocorrelations,
    compute_correlation,
)
from processing.indices.rteci import compute_rteci
from processing.indices.table import RteciTable
from processing.levels import RteciSettings
from processing.station import StationData, station_series


@dataclass(frozen=True)
class Indices:
    rteci: RteciTable
    hours: list[CorrelationTable]  # one, if it was asked for
    curves: list[Autocorrelation]

    def between(self, start_gps_s: float, end_gps_s: float) -> "Indices":
        return Indices(
            self.rteci.between(start_gps_s, end_gps_s),
            [each.between(start_gps_s, end_gps_s) for each in self.hours],
            [each for each in self.curves if start_gps_s <= each.time_gps_s < end_gps_s],
        )


def station_indices(
    data: StationData,
    orbits: Orbits,
    systems: str,
    settings: RteciSettings,
    *,
    with_hours: bool = False,
    with_curves: bool = False,
) -> Indices:
    series = station_series(data, orbits, systems)
    table = compute_rteci(series, settings)
    return Indices(
        table,
        [compute_correlation(series, settings, table)] if with_hours else [],
        compute_autocorrelations(series, settings) if with_curves else [],
    )
