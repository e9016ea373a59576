"""Has RTKLIB play the user at reference stations, and scores what that user was told."""

import hashlib
import math
from dataclasses import asdict
from datetime import datetime
from typing import Any

from django.db.models import Q

from alerts.proof.models import CheckedDay
from alerts.proof.told import told
from portal.core import clock
from portal.ingest import datasets
from portal.stations.models import Network, Station
from processing.errors import InputError
from processing.geometry.pierce import great_circle_km
from processing.geometry.timescale import to_datetime
from processing.observations import Observations
from processing.positions.labels import station_truth
from processing.positions.scores import score
from processing.positions.truth import QUARTER_S, Truth, parse_truth_table, write_truth_table

# RTKLIB needs a few seconds for each station-day, so a large network's stations take turns.
STATIONS_A_DAY = 6


def stations_to_check(network: Network, day: datetime) -> list[int]:
    """Those checked already stay, so that stations which arrive later add no work."""
    observed = network.stations.filter(
        excluded=False,
        position__isnull=False,
        datasets__kind=Observations.kind,
        datasets__end__gte=day,
        datasets__start__range=(day - clock.DAY, day + clock.DAY),
    )
    checked = CheckedDay.objects.filter(station__network=network, day=day)
    done = set(checked.values_list("station", flat=True))

    def turn(pk: int) -> tuple[bool, bytes]:
        return pk not in done, hashlib.blake2b(f"{day:%F} {pk}".encode()).digest()

    return sorted(set(observed.values_list("pk", flat=True)), key=turn)[:STATIONS_A_DAY]


def check_day(station: Station, day: datetime) -> None:
    base = _nearest_base(station)
    inputs = _inputs(station, base, day)
    row = CheckedDay.objects.filter(station=station, day=day).first() or CheckedDay()
    if row.inputs != inputs:
        row.truth, row.error = _solve(station, base, day)
    fields: dict[str, Any] = {"inputs": inputs, "truth": row.truth, "error": row.error}
    fields |= {"scores": {}, "data_end": None}
    if row.truth:
        truth = parse_truth_table(row.truth, station.code)
        fields["scores"] = {
            use: _scores(station, truth.select(truth.use == use)) for use in set(truth.use.tolist())
        }
        fields["data_end"] = to_datetime(truth.time_gps_s.max() + QUARTER_S)
    CheckedDay.objects.update_or_create(station=station, day=day, defaults=fields)


def _nearest_base(station: Station) -> Station | None:
    """The other end of its shortest baseline."""
    touching = station.network.baselines.active().filter(Q(rover=station) | Q(reference=station))
    ends = [b.reference if b.rover_id == station.pk else b.rover for b in touching.select_related()]

    def away_km(other: Station) -> float:
        here, there = station.position, other.position
        if not (here and there):
            return math.inf
        return float(great_circle_km(here.y, here.x, there.y, there.x))

    return min(ends, key=away_km, default=None)


def _inputs(station: Station, base: Station | None, day: datetime) -> str:
    span = day, day + clock.DAY
    orbits = datasets.support_datasets(station.network, datasets.ORBIT_KINDS, *span)
    parts = sorted(orbits.values_list("key", flat=True))
    for each in filter(None, (station, base)):
        parts += [str(each.position), *(row.key for row in datasets.station_datasets(each, *span))]
    return hashlib.blake2b(" ".join(parts).encode(), digest_size=16).hexdigest()


def _solve(station: Station, base: Station | None, day: datetime) -> tuple[str, str]:
    """The table of quarter-hours, or why there is none."""
    span = day, day + clock.DAY
    if (rover := datasets.station_observations(station, *span)) is None:
        return "", ""
    other = datasets.station_observations(base, *span) if base else None
    try:
        truth = station_truth(rover, datasets.orbits_for(station.network, day, day), other)
    except InputError as error:
        return "", str(error)
    return (write_truth_table(truth), "") if len(truth) else ("", "RTKLIB found no position.")


def _scores(station: Station, truth: Truth) -> dict[str, dict[str, int]]:
    return {
        test: asdict(score(truth, *told(station.network, truth, without)))
        for test, without in (("at_station", ()), ("left_out", (station.code,)))
    }
