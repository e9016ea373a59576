"""The map of S4 and sigma-phi: each monitor's newest quarter of an hour, at the pierce points."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from portal.core import clock
from portal.evidence.features import pierce_feature
from portal.evidence.gathering import evidence_at, speaking
from portal.evidence.models import Origin
from portal.evidence.storing import readings_of
from portal.stations.models import Network
from processing.arrays import run_starts
from processing.geometry.timescale import from_datetime
from processing.indices.scintillation import ICAO_S4, ICAO_SIGMA_PHI_RAD, icao_level
from processing.tec.signals import ALL_SYSTEMS
from processing.verdicts.kinds.scintillation import ICAO_LEVELS, KIND, icao_ranks
from processing.verdicts.readings import Readings

_BACK_S = 600  # two windows before the newest


def scintillation_points(networks: Sequence[Network], time: datetime) -> list[dict[str, Any]]:
    """For each fresh monitor and satellite its worst window, and the newest of equals."""
    time_gps_s, hour = from_datetime(time), clock.hour_of(time)
    if not (newest := _newest_windows(networks, time)):
        return []
    hours = speaking([each.pk for each in networks], hour - timedelta(seconds=_BACK_S), hour)
    parts = []
    for stored in hours.filter(origin=Origin.STATION, station__code__in=newest).defer("claims"):
        rows = readings_of(stored)
        last_gps_s = newest[str(rows.source[0])]
        rows = rows.between(last_gps_s - _BACK_S, last_gps_s + 1)
        parts.append(rows.select((rows.kind == KIND.name) & np.isfinite(rows.ipp_lat_deg)))
    rows = Readings.join(parts)
    rows = rows.select(
        np.lexsort((-rows.time_gps_s, -icao_ranks(rows), rows.satellite, rows.source))
    )
    rows = rows.select(run_starts(rows.source, rows.satellite))
    return [_point(rows, row, rank, time_gps_s) for row, rank in enumerate(icao_ranks(rows))]


def _newest_windows(networks: Sequence[Network], time: datetime) -> dict[str, float]:
    evidence, time_gps_s = evidence_at(networks, time), from_datetime(time)
    bank, newest = evidence.bank("ppp", ALL_SYSTEMS), {}
    own = np.isin(bank.group, [n for n, kind in enumerate(bank.kinds) if kind == KIND.name])
    rows = bank.rows.select(own & (bank.rows.time_gps_s <= time_gps_s))
    for code in np.unique(rows.source).tolist():
        its = rows.select(rows.source == code)
        if time_gps_s - its.end_gps_s.max() <= evidence.speakers[code].fresh_s:
            newest[code] = float(its.time_gps_s.max())
    return newest


def _point(rows: Readings, row: int, rank: int, time_gps_s: float) -> dict[str, Any]:
    s4, sigma_phi_rad = (round(value, 6) for value in rows.values[row, :2].tolist())
    return pierce_feature(
        rows,
        row,
        time_gps_s,
        icao_level=ICAO_LEVELS[rank],
        s4=None if np.isnan(s4) else round(s4, 3),
        s4_level=icao_level(s4, ICAO_S4),
        sigma_phi_rad=None if np.isnan(sigma_phi_rad) else round(sigma_phi_rad, 3),
        sigma_phi_level=icao_level(sigma_phi_rad, ICAO_SIGMA_PHI_RAD),
    )
