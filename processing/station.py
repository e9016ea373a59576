"""From one station's files to its slant TEC and RTECI, whatever kind the files are."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from processing.combine import cut, merge_observations
from processing.content import Content
from processing.errors import InputError, MissingOrbitsError
from processing.formats.reading import read_all
from processing.geometry.orbits import Orbits
from processing.indices.rteci import compute_rteci
from processing.indices.table import RteciTable
from processing.levels import DEFAULT_SETTINGS, RteciSettings
from processing.observations import Observations
from processing.site import Site
from processing.slant import SlantSeries
from processing.tec.lacking import with_tec
from processing.tec.series import cut_monitor, merge_monitor, slant_series
from processing.tec.signals import ALL_SYSTEMS, check_systems, require_dual_frequency

StationData = Observations | SlantSeries

_INTERVAL_S = 30


def rteci(
    source: Any,
    nav: Any = (),
    *,
    position: Sequence[float] | None = None,
    systems: str = ALL_SYSTEMS,
    settings: RteciSettings = DEFAULT_SETTINGS,
) -> RteciTable:
    """The RTECI table of one station. The other arguments are those of `load_series`."""
    return compute_rteci(load_series(source, nav, position=position, systems=systems), settings)


def load_series(
    source: Any,
    nav: Any = (),
    *,
    position: Sequence[float] | None = None,
    systems: str = ALL_SYSTEMS,
) -> SlantSeries:
    """The slip-free slant TEC of one station.

    `source` is a path, a file's bytes, something already read or a georinex dataset, or a list
    of those, which are merged. `nav` takes the same, or `Orbits`; monitor files need none.
    `position` is latitude and longitude in degrees, and optionally height in metres.
    """
    contents = _contents(source)
    parts = [item for item in contents if isinstance(item, StationData)]
    if not parts:
        name = contents[0].source if contents else "the source"
        raise InputError(f"{name}: holds neither observations nor monitor data")
    if len(codes := sorted({part.site.code for part in parts})) > 1:
        raise InputError(f"the files are of {len(codes)} stations, not one: {', '.join(codes)}")
    data = merge_station(parts)
    if position is not None:
        data = placed(data, _xyz_m(position))
    orbits = nav if isinstance(nav, Orbits) else Orbits([*_contents(nav), *contents])
    return station_series(data, orbits, systems)


def load_network(source: Any, nav: Any = (), *, systems: str = ALL_SYSTEMS) -> list[SlantSeries]:
    """The same for each station in the files of any number of them."""
    contents = _contents(source)
    stations: dict[tuple[str, str], list[StationData]] = {}
    for item in contents:
        if isinstance(item, StationData):
            stations.setdefault((item.site.code, item.kind), []).append(item)
    if not stations:
        name = contents[0].source if contents else "the source"
        raise InputError(f"{name}: holds neither observations nor monitor data")
    orbits = nav if isinstance(nav, Orbits) else Orbits([*_contents(nav), *contents])
    return [station_series(merge_station(parts), orbits, systems) for parts in stations.values()]


def station_series(data: StationData, orbits: Orbits, systems: str = ALL_SYSTEMS) -> SlantSeries:
    """The chosen constellations' slant TEC, from raw observations or from a monitor."""
    systems = check_systems(systems)
    if isinstance(data, SlantSeries):
        wanted = np.isin(data.satellite.astype("U1"), list(systems))
        if len(data) and not wanted.any():
            raise InputError(f"{data.source}: no TEC from the systems {systems}")
        return with_tec(data.select(wanted))
    if not orbits.contents and data.site.xyz_m:
        require_dual_frequency(data, systems)
        raise MissingOrbitsError(f"{data.source}: needs orbits from a navigation or SP3 file")
    return slant_series(data, orbits, systems=systems)


def merge_station(parts: Sequence[StationData]) -> StationData:
    """Parts of one kind as one; where they overlap, the earlier in the list wins."""
    observations = [part for part in parts if isinstance(part, Observations)]
    monitors = [part for part in parts if isinstance(part, SlantSeries)]
    if observations and monitors:
        raise InputError(f"{monitors[0].source}: monitor data cannot be merged with observations")
    if len(parts) == 1:
        return parts[0]
    return merge_observations(observations) if observations else merge_monitor(monitors)


def cut_station(data: StationData, start_gps_s: float, end_gps_s: float) -> StationData:
    """The samples in [start, end)."""
    if isinstance(data, SlantSeries):
        return cut_monitor(data, start_gps_s, end_gps_s)
    return cut(data, start_gps_s, end_gps_s)


def placed(data: StationData, xyz_m: tuple[float, float, float] | None) -> StationData:
    """The same data from a station at this earth-fixed position."""
    return replace(data, site=replace(data.site, xyz_m=xyz_m))


def _xyz_m(position: Sequence[float]) -> tuple[float, float, float] | None:
    if len(position) not in (2, 3) or not (abs(position[0]) <= 90 and abs(position[1]) <= 360):
        raise InputError(f"position {position}: give latitude and longitude in degrees")
    return Site.at("", *position).xyz_m


def _contents(source: Any) -> list[Content]:
    if isinstance(source, Content):
        return [source]
    if isinstance(source, bytes | str | os.PathLike):
        return read_all(source, tec_interval_s=_INTERVAL_S)
    if hasattr(source, "data_vars"):
        from processing.formats.georinex_dataset import from_dataset

        return [from_dataset(source)]
    if isinstance(source, Iterable):
        return [content for item in source for content in _contents(item)]
    raise TypeError(f"cannot read a {type(source).__name__}")
