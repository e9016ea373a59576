"""Where on the ground each use is warned in one network now, for its public feeds."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from django.contrib.gis.geos import GEOSGeometry, MultiPolygon

from alerts.lookup.ground import Sheet, sheet_of
from alerts.lookup.places import ALL_SYSTEMS, sources_at
from portal.core import clock
from portal.evidence import bursts
from portal.evidence.gathering import evidence_at
from portal.stations.models import Network
from processing.geometry.timescale import to_datetime
from processing.levels import Level
from processing.verdicts.uses import USES

Shapes = dict[Level, Any]  # MultiPolygons


@dataclass(frozen=True)
class Areas:
    shapes: Shapes
    data_end: datetime | None
    fresh_until: datetime | None


def shapes_of(features: list[dict]) -> Shapes:
    return {
        Level[feature["properties"]["level"].upper()]: GEOSGeometry(json.dumps(feature["geometry"]))
        for feature in features
    }


def areas_by_use(network: Network) -> dict[str, Areas]:
    """Those of the ground map, with each use's assumed distance to the base."""
    found = dict.fromkeys(USES, Areas({}, None, None))
    if sheet := _sheet(network):
        for use in USES:
            levels, basis = sheet.levels(use)
            if len(basis := basis.select(basis.known & (levels != Level.UNKNOWN.value))):
                times = to_datetime(basis.end_gps_s.max()), to_datetime(basis.until_gps_s.max())
                found[use] = Areas(shapes_of(sheet.areas(levels)), *times)
    return found


def burst_area(network: Network) -> MultiPolygon | None:
    """Where slips and lost locks keep the plain level from quiet."""
    evidence = evidence_at([network], clock.now(), at_once=True)
    if not (evidence.bank(bursts.SKY, ALL_SYSTEMS).terms.any() and (sheet := _sheet(network))):
        return None
    levels = np.where(sheet.case.sky.bursts.known, Level.MODERATE.value, Level.UNKNOWN.value)
    return shapes_of(sheet.areas(levels.astype(np.int8))).get(Level.MODERATE)


def _sheet(network: Network) -> Sheet | None:
    now = clock.now()
    evidence = evidence_at([network], now, at_once=True)
    return sheet_of(network, sources_at([network], now, None), evidence, now, ALL_SYSTEMS)
