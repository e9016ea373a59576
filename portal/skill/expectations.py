"""A network's own table of correlation time, distance and amplitude, and its adoption."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime

import numpy as np
from django.utils.translation import gettext as _

from portal.geomagnetic.history import kp_at
from portal.skill.models import FORMAT_VERSION, NetworkScore
from portal.stations.models import Network
from processing.errors import InputError
from processing.geometry.timescale import from_datetime
from processing.indices.correlation import (
    FEWEST_HOURS,
    CorrelationTable,
    expectations_by_kp,
    expectations_by_level,
)
from processing.levels import Expectation

Rows = dict[str, dict[str, float]]  # the fields of an Expectation, by level or by class of Kp

_PACKED = ("mean_rteci_tecu_s", "correlation_time_s", "correlation_distance_km", "amplitude_tecu")


def pack(table: CorrelationTable) -> bytes:
    """One hour's measures, without the names of stations and satellites."""
    return np.column_stack([getattr(table, name) for name in _PACKED]).astype("<f4").tobytes()


def unpack(
    network: Network, hours: Sequence[datetime], packed: Sequence[bytes]
) -> CorrelationTable:
    parts = [np.frombuffer(data, "<f4").reshape(-1, len(_PACKED)) for data in packed]
    values = np.concatenate(parts).astype(float)
    nameless = np.full(len(values), "")
    return CorrelationTable(
        station=nameless,
        satellite=nameless,
        time_gps_s=np.repeat([from_datetime(hour) for hour in hours], list(map(len, parts))),
        settings=network.rteci_settings(),
        simulated=network.simulated,
        **dict(zip(_PACKED, values.T, strict=True)),
    )


def by_level(table: CorrelationTable) -> Rows:
    return {level.label: _row(found) for level, found in expectations_by_level(table).items()}


def by_kp(table: CorrelationTable) -> Rows:
    """Empty for a simulation, which the real Kp says nothing about."""
    classes = {} if table.simulated else expectations_by_kp(table, kp_at)
    return {name: _row(found) for name, found in classes.items()}


def _row(expectation: Expectation) -> dict[str, float]:
    return {name: float(f"{value:.3g}") for name, value in asdict(expectation).items()}


def adopt(network: Network) -> None:
    """Makes lookups quote today's own figures. Levels that have none keep the published ones."""
    score = NetworkScore.objects.filter(network=network, version=FORMAT_VERSION).first()
    if not (score and score.by_level):
        raise InputError(
            _(
                "%(network)s has no table of its own yet: a level needs "
                "%(hours)d whole satellite-hours"
            )
            % {"network": network.name, "hours": FEWEST_HOURS}
        )
    _set_own(network, score.by_level)


def revert(network: Network) -> None:
    """Goes back to the published figures."""
    _set_own(network, {})


def _set_own(network: Network, rows: Rows) -> None:
    network.own_expectations = rows
    network.save(update_fields=["own_expectations"])
