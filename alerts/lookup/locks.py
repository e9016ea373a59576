"""The map of slips and lost locks: where signals were too rough for a station to hold."""

from datetime import timedelta
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from alerts.lookup.questions import Scope
from portal.core import clock
from portal.evidence import bursts
from portal.evidence.features import pierce_feature
from portal.evidence.gathering import evidence_at, speaking
from portal.evidence.models import Origin
from portal.evidence.storing import readings_of
from processing.arrays import run_starts
from processing.geometry.timescale import from_datetime
from processing.levels import Level
from processing.tec.signals import ALL_SYSTEMS
from processing.verdicts.kinds.lost_lock import KIND
from processing.verdicts.readings import Readings

_MOST_STATIONS = 60  # those with the most satellites broken


def lock_map(scope: Scope) -> dict[str, Any]:
    """A GeoJSON point for each station and satellite, at the pierce point of its latest break.

    It shows each station's last half hour of fresh data. Restless stations are left out.
    """
    time_gps_s = from_datetime(scope.time)
    newest = _stations_with_breaks(scope, time_gps_s)
    slugs, hour = {each.pk: each.slug for each in scope.networks}, clock.hour_of(scope.time)
    hours = speaking(list(slugs), hour - timedelta(seconds=bursts.HOLD_S), hour)
    hours = hours.filter(origin=Origin.STATION, station__code__in=newest, restless=False)
    points: dict[tuple[str, str], dict[str, Any]] = {}
    for stored in hours.order_by("hour").defer("claims"):
        rows = readings_of(stored)
        last_gps_s, level = newest[str(rows.source[0])]
        rows = rows.between(last_gps_s - bursts.HOLD_S, last_gps_s + 1)
        wanted = np.isin(rows.satellite.astype("U1"), list(scope.systems))
        rows = rows.select((rows.kind == KIND.name) & wanted & np.isfinite(rows.ipp_lat_deg))
        for row in np.argsort(rows.time_gps_s, kind="stable").tolist():
            point = _point(rows, row, time_gps_s)
            point["properties"] |= {"level": level.label, "network": slugs[stored.network_id]}
            points[rows.source[row], rows.satellite[row]] = point
    return {
        "type": "FeatureCollection",
        "simulated": scope.simulated,
        "time": scope.time.replace(microsecond=0),
        "features": [points[key] for key in sorted(points)],
    }


def _stations_with_breaks(scope: Scope, time_gps_s: float) -> dict[str, tuple[float, Level]]:
    """By code: the start of its newest window, and what its tracking alone makes the level."""
    evidence = evidence_at(scope.networks, scope.time)
    bank = evidence.bank(bursts.SKY, ALL_SYSTEMS)
    begun = np.flatnonzero(bank.rows.time_gps_s <= time_gps_s)
    found = []
    for own in np.split(begun, np.flatnonzero(run_starts(bank.rows.source[begun]))[1:]):
        if not len(own):
            continue
        last, code = own[-1], str(bank.rows.source[own[-1]])
        recent = own[bank.rows.time_gps_s[own] >= bank.rows.time_gps_s[last] - bursts.HOLD_S]
        broken = sum(bank.claims[bank.group[r]].figures["broken"][bank.own_row[r]] for r in recent)
        if broken and time_gps_s - bank.rows.end_gps_s[last] <= evidence.speakers[code].fresh_s:
            found.append((broken, code, bank.rows.time_gps_s[last], Level(bank.terms[last, 0] > 0)))
    worst = sorted(found, reverse=True)[:_MOST_STATIONS]
    return {code: (last_gps_s, level) for _broken, code, last_gps_s, level in worst}


def _point(rows: Readings, row: int, time_gps_s: float) -> dict[str, Any]:
    named = KIND.named(rows)
    slips, lost = int(named["slips"][row]), int(named["lost_samples"][row])
    return pierce_feature(
        rows,
        row,
        time_gps_s,
        kind="lost_lock" if lost else "slips",
        label=_("Lost lock") if lost else _("Burst of slips"),
        value=lost or slips,
        unit=_("samples") if lost else _("slips"),
    )
