"""The map of the level that a user would feel at each place on the ground."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

import numpy as np

from alerts.lookup.places import Source, asked_at, assess, sources_at
from alerts.lookup.questions import Box, Scope
from alerts.lookup.reach import REACH_KM, station_places
from alerts.lookup.verdicts import Case, evidence_for
from portal.evidence.gathering import Gathered
from portal.evidence.nearest import Basis
from portal.products.layers import area_features
from portal.stations.models import Network
from processing.arrays import Bools, Floats
from processing.constants import EARTH_RADIUS_KM
from processing.geometry.timescale import from_datetime
from processing.levels import DEFAULT_SETTINGS, Level, Levels
from processing.maps.field import Grid, axes_around
from processing.verdicts.evidence import unit_vectors
from processing.verdicts.uses import USES

Feature = dict[str, Any]

_MOST_NETWORKS = 8
_MOST_PLACES = 4000
_GRID_SIZES = (40_000, 20_000, 10_000, 6000, _MOST_PLACES)
_BOX_NODES = 48  # along each side, at most
_BOX_STEPS_DEG = (0.04, 0.1, 0.2, 0.5)  # of latitude; outlines are rounded to 0.01°


@dataclass(frozen=True, eq=False)
class Sheet:
    """The nodes around one network's stations, each judged as a lookup there would be."""

    network: Network
    lat_deg: Floats
    lon_deg: Floats
    near: Bools  # (lat, lon): the nodes within reach of a station, which `case` is about
    case: Case

    def levels(self, use: str | None) -> tuple[Levels, Basis]:
        """Unknown where another network answers."""
        basis = self.case.basis(use)
        is_own = (basis.network_id == self.network.pk) | ~basis.known
        levels = np.where(is_own, self.case.levels(use), Level.UNKNOWN.value)
        return levels.astype(np.int8), basis

    def areas(self, levels: Levels) -> list[Feature]:
        """A feature for each known level."""
        values = np.full(self.near.shape, Level.UNKNOWN, np.int8)
        values[self.near] = levels
        areas = area_features(Grid(self.lat_deg, self.lon_deg, values), DEFAULT_SETTINGS)
        return [area for area in areas if area["properties"]["level"] != Level.UNKNOWN.label]


def sheet_of(
    network: Network,
    sources: list[Source],
    evidence: Gathered,
    time: datetime,
    systems: str,
    box: Box | None = None,
) -> Sheet | None:
    """None if no station of the network that has recent data reaches any node."""
    own = [station_places(each.product) for each in sources if each.network == network]
    if not len(places := np.unique(np.concatenate([evidence.places(network), *own]), axis=0)):
        return None
    lat_deg, lon_deg, near = _nodes_in(box, places) if box else _nodes_around(places)
    if not near.any():
        return None
    rows, columns = np.nonzero(near)
    asked = asked_at(lat_deg[rows], lon_deg[columns], from_datetime(time))
    sky = assess(sources, evidence, asked, systems, names=False)
    return Sheet(network, lat_deg, lon_deg, near, Case(asked, sky, evidence, systems))


def _nodes_around(places: Floats) -> tuple[Floats, Floats, Bools]:
    """The axes of as fine a grid as is quick, and its nodes that are within reach."""
    lats, lons = np.mgrid[-90:91:2, -180:181:4].astype(float)
    around = _within_reach(lats, lons, places)
    for most_nodes in _GRID_SIZES:
        lat_deg, lon_deg = axes_around(lats[around], lons[around], 2.0, most_nodes)
        lat_nodes, lon_nodes = np.meshgrid(lat_deg, lon_deg, indexing="ij")
        if (near := _within_reach(lat_nodes, lon_nodes, places)).sum() <= _MOST_PLACES:
            break
    return lat_deg, lon_deg, near


def _nodes_in(box: Box, places: Floats) -> tuple[Floats, Floats, Bools]:
    """The same for a box. A network that fills little of it keeps its own, finer grid."""
    west, south, east, north = box
    width_deg = east - west if west <= east else east - west + 360
    steps_deg = [s for s in _BOX_STEPS_DEG if max(north - south, width_deg / 2) <= _BOX_NODES * s]
    if not steps_deg:
        return _nodes_around(places)
    lat_deg, lon_deg = _multiples(steps_deg[0], 90), _multiples(2 * steps_deg[0], 180)
    lat_deg = lat_deg[(lat_deg >= south - steps_deg[0]) & (lat_deg <= north + steps_deg[0])]
    inside = (lon_deg - west + 2 * steps_deg[0]) % 360 <= width_deg + 4 * steps_deg[0]
    first, last = np.flatnonzero(inside)[[0, -1]]
    lon_deg, inside = lon_deg[first : last + 1], inside[first : last + 1]
    near = np.zeros((len(lat_deg), len(lon_deg)), bool)
    lat_nodes, lon_nodes = np.meshgrid(lat_deg, lon_deg[inside], indexing="ij")
    near[:, inside] = _within_reach(lat_nodes, lon_nodes, places)
    return lat_deg, lon_deg, near


def _multiples(step_deg: float, limit_deg: float) -> Floats:
    return np.linspace(-limit_deg, limit_deg, round(2 * limit_deg / step_deg) + 1).round(2)


def _within_reach(lat_deg: Floats, lon_deg: Floats, places: Floats) -> Bools:
    nodes, nearest = unit_vectors(lat_deg.ravel(), lon_deg.ravel()), np.full(lat_deg.size, -1.0)
    for start in range(0, len(places), 16):
        cosine = unit_vectors(*places[start : start + 16].T) @ nodes.T
        nearest = np.maximum(nearest, cosine.max(axis=0))
    return (nearest >= np.cos(REACH_KM / EARTH_RADIUS_KM)).reshape(lat_deg.shape)


@dataclass(frozen=True)
class _Moment:
    """What the maps of one minute are made from. It is equal only while none of that changes."""

    networks: tuple[Network, ...]
    sources: tuple[tuple[Network, str, int, datetime], ...]
    evidence: Gathered
    time: datetime
    method: str | None
    systems: str
    box: Box | None

    @cached_property
    def sheets(self) -> list[Sheet]:
        sources = sources_at(self.networks, self.time, self.method)
        asked = sources, self.evidence, self.time, self.systems, self.box
        sheets = filter(None, (sheet_of(network, *asked) for network in self.networks))
        return list(islice(sheets, _MOST_NETWORKS))


def ground_map(scope: Scope, box: Box | None = None) -> dict[str, Any]:
    """GeoJSON with a feature for each network and known level. Everywhere else is unknown.

    It is drawn for the whole minute before the time, so that all who ask share the work. With
    a `box` it may leave out what lies outside that.
    """
    scope = replace(scope, time=scope.time.replace(second=0, microsecond=0))
    method = scope.method_at_time
    sources = tuple(
        (each.network, each.method, each.product.pk, each.product.built_at)
        for each in sources_at(scope.networks, scope.time, method)
    )
    moment = _kept(
        _Moment(
            tuple(scope.networks),
            sources,
            evidence_for(scope),
            scope.time,
            method,
            scope.systems,
            box,
        )
    )
    options = scope.base_km, scope.correction_age_s
    return {
        "type": "FeatureCollection",
        "simulated": scope.simulated,
        "time": scope.time,
        "use": scope.use,
        "uses": _worst(moment, *options),
        "features": _features(moment, scope.use, *options),
    }


@lru_cache(maxsize=8)
def _kept(moment: _Moment) -> _Moment:
    """The first of equal moments, which may already hold its sheets."""
    return moment


def _sheets(moment: _Moment, base_km: float | None, age_s: float | None) -> list[Sheet]:
    return [
        replace(each, case=replace(each.case, base_km=base_km, correction_age_s=age_s))
        for each in moment.sheets
    ]


@lru_cache(maxsize=8)
def _worst(moment: _Moment, base_km: float | None, age_s: float | None) -> dict[str, Any]:
    """For each use, the worst level anywhere on its map."""
    cases = [sheet.case for sheet in _sheets(moment, base_km, age_s)]
    worst = {use: max((c.levels(use).max() for c in cases), default=Level.UNKNOWN) for use in USES}
    return {use: {"level": Level(level).label} for use, level in worst.items()}


@lru_cache(maxsize=8)
def _features(
    moment: _Moment, use: str | None, base_km: float | None, age_s: float | None
) -> list[Feature]:
    features = []
    methods = {network: method for network, method, *_ in moment.sources}
    for sheet in _sheets(moment, base_km, age_s):
        levels, basis = sheet.levels(use)
        newest_gps_s = np.fmax.reduce(basis.end_gps_s[levels >= 0], initial=0.0)
        described = {
            "network": sheet.network.slug,
            "method": methods.get(sheet.network),
            "data_age_s": round(max(from_datetime(moment.time) - newest_gps_s, 0)),
        }
        features += [a | {"properties": a["properties"] | described} for a in sheet.areas(levels)]
    # Where networks overlap, the worse level is drawn on top.
    return sorted(features, key=lambda feature: Level[feature["properties"]["level"].upper()])
