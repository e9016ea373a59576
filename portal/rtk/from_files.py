"""A network's baselines and walls for `ionowatch rtk`, from files and with no database."""

from dataclasses import dataclass
from typing import Any

from portal.ingest.station_files import Station
from processing.baselines import reports
from processing.baselines.analysis import analyse_baseline
from processing.baselines.comparison import BaselineSeries, compare_neighbours
from processing.baselines.i95 import I95
from processing.baselines.nominal import choose_nominal
from processing.baselines.ramps import find_ramps
from processing.baselines.residuals import Residuals
from processing.baselines.settings import BaselineSettings
from processing.baselines.walls import Sighting, Wall
from processing.geometry.orbits import Orbits
from processing.tec.series import dual_frequency

Pair = tuple[Station, Station]


@dataclass(frozen=True)
class Solved:
    """What the network's tables need of one baseline."""

    figures: dict[str, Any]
    series: BaselineSeries
    residuals: Residuals
    alerts: list[dict[str, Any]]
    warnings: tuple[str, ...]


def solve(
    orbits: Orbits,
    settings: BaselineSettings,
    quiet_deviation_mm: float | None,
    alert_mm_km: float,
    pair: Pair,
) -> Solved:
    reference, rover = (station.observations() for station in pair)
    analysis = analyse_baseline(reference, rover, orbits, settings)
    quarters, length_km = analysis.quarter_hours, analysis.residuals.length_km
    codes = pair[0].code, pair[1].code
    name = "-".join(codes)
    alerts = reports.records(reports.alert_columns(analysis, alert_mm_km))
    return Solved(
        reports.baseline_figures(analysis, choose_nominal(quarters, length_km, quiet_deviation_mm)),
        BaselineSeries(name, codes, length_km, analysis.solution.azimuth_deg, quarters),
        analysis.residuals,
        [{"baseline": name, **alert} for alert in alerts],
        analysis.warnings,
    )


def sightings(orbits: Orbits, mask_deg: float, station: Station) -> list[Sighting]:
    if not station.xyz_m:
        return []
    series = dual_frequency(station.observations(), orbits)
    return [(series.site, ramp) for ramp in find_ramps(series, mask_deg)]


def network_tables(
    solved: list[Solved], index: I95, walls: list[Wall]
) -> dict[str, list[dict[str, Any]]]:
    comparisons = compare_neighbours([each.series for each in solved])
    return {
        "baselines": [each.figures for each in solved],
        "i95": reports.records(reports.i95_columns(index)),
        "comparisons": [reports.plain(vars(comparison)) for comparison in comparisons],
        "gradient_alerts": [alert for each in solved for alert in each.alerts],
        "walls": [reports.wall_record(wall) for wall in walls],
    }
