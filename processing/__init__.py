"""The science of Ionowatch: arrays in, arrays out.

    import processing
    table = processing.rteci("BAKE00CAN_R_20203030000_01D_30S_MO.crx.gz", nav="brdc3030.20n.gz")
    frame = table.to_pandas()

The names below load when first used, so that importing one module does not import them all.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from processing.baselines.analysis import analyse_baseline as analyse_baseline
    from processing.baselines.i95 import hourly_i95 as hourly_i95
    from processing.baselines.proposal import propose_baselines as propose_baselines
    from processing.baselines.settings import BaselineSettings as BaselineSettings
    from processing.baselines.walls import find_walls as find_walls
    from processing.combine import merge_observations as merge_observations
    from processing.errors import InputError as InputError
    from processing.formats.ionex_writer import write_ionex as write_ionex
    from processing.formats.reading import read as read
    from processing.formats.reading import read_all as read_all
    from processing.formats.rinex_writer import write_observations as write_observations
    from processing.geometry.orbits import load_orbits as load_orbits
    from processing.indices.climatology import count_events as count_events
    from processing.indices.climatology import summarise_days as summarise_days
    from processing.indices.correlation import compute_correlation as compute_correlation
    from processing.indices.correlation_plots import plot_autocorrelation as plot_autocorrelation
    from processing.indices.plots import plot_rteci as plot_rteci
    from processing.indices.rotec import RotecSettings as RotecSettings
    from processing.indices.rotec import compute_rotec as compute_rotec
    from processing.indices.rteci import compute_rteci as compute_rteci
    from processing.indices.swtec import SwtecSettings as SwtecSettings
    from processing.indices.swtec import compute_swtec as compute_swtec
    from processing.indices.table import RteciTable as RteciTable
    from processing.indices.triangles import propose_triangles as propose_triangles
    from processing.levels import Level as Level
    from processing.levels import RteciSettings as RteciSettings
    from processing.maps.hourly import RteciMap as RteciMap
    from processing.maps.hourly import map_rteci as map_rteci
    from processing.observations import Observations as Observations
    from processing.slant import SlantSeries as SlantSeries
    from processing.station import load_network as load_network
    from processing.station import load_series as load_series
    from processing.station import rteci as rteci
    from processing.tec.calibration import TecSettings as TecSettings
    from processing.tec.calibration import calibrate as calibrate
    from processing.tec.files import calibrated_tec as calibrated_tec
    from processing.tec.regional import regional_maps as regional_maps

_HOMES = {
    "BaselineSettings": "baselines.settings",
    "InputError": "errors",
    "Level": "levels",
    "Observations": "observations",
    "RotecSettings": "indices.rotec",
    "RteciMap": "maps.hourly",
    "RteciSettings": "levels",
    "RteciTable": "indices.table",
    "SlantSeries": "slant",
    "SwtecSettings": "indices.swtec",
    "TecSettings": "tec.calibration",
    "analyse_baseline": "baselines.analysis",
    "calibrate": "tec.calibration",
    "calibrated_tec": "tec.files",
    "compute_correlation": "indices.correlation",
    "compute_rotec": "indices.rotec",
    "compute_rteci": "indices.rteci",
    "compute_swtec": "indices.swtec",
    "count_events": "indices.climatology",
    "find_walls": "baselines.walls",
    "hourly_i95": "baselines.i95",
    "load_network": "station",
    "load_orbits": "geometry.orbits",
    "load_series": "station",
    "map_rteci": "maps.hourly",
    "merge_observations": "combine",
    "plot_autocorrelation": "indices.correlation_plots",
    "plot_rteci": "indices.plots",
    "propose_baselines": "baselines.proposal",
    "propose_triangles": "indices.triangles",
    "read": "formats.reading",
    "read_all": "formats.reading",
    "regional_maps": "tec.regional",
    "rteci": "station",
    "summarise_days": "indices.climatology",
    "write_ionex": "formats.ionex_writer",
    "write_observations": "formats.rinex_writer",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
