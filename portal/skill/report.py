"""A network's score as plain values, for the page and the API alike."""

import math
from dataclasses import asdict
from typing import Any

from portal.core import clock
from portal.products.calibration import SHIPPED, parameters_of, scales_of
from portal.skill.choice import NOWCAST
from portal.skill.expectations import Rows
from portal.skill.models import FORMAT_VERSION, NetworkScore
from portal.stations.models import Network
from processing.indices.correlation import KP_CLASSES
from processing.levels import THESIS_EXPECTATIONS, Expectation
from processing.maps.parameters import Scales
from processing.maps.scores import Tally


def report(network: Network | None) -> dict[str, Any]:
    """With no scored hour, or no network at all, the lists are empty and the times None."""
    score = NetworkScore.objects.filter(network=network, version=FORMAT_VERSION).first()
    in_use = network.expectations() if network else THESIS_EXPECTATIONS
    levels = [level.label for level in THESIS_EXPECTATIONS]
    return {
        "network": network and network.slug,
        "simulated": bool(network and network.simulated),
        "default_method": score.best_method if score else NOWCAST,
        "own_calibration": bool(network and parameters_of(network) != SHIPPED),
        "own_scales": [
            {"method": method, **asdict(scales)}
            for method, scales in (scales_of(network) if network else {}).items()
            if scales != Scales()
        ],
        "hours": score.hours if score else 0,
        "start": score and score.start,
        "data_end": score and score.data_end,
        "data_age_s": score and max((clock.now() - score.data_end).total_seconds(), 0.0),
        "methods": _rounded(Tally.from_lists([score.counts]).summary()) if score else [],
        "expectations": {
            "adopted": bool(network and network.own_expectations),
            "in_use": _table("level", levels, {k.label: asdict(v) for k, v in in_use.items()}),
            "by_level": _table("level", levels, score.by_level if score else {}),
            "by_kp": _table("kp_class", list(KP_CLASSES), score.by_kp if score else {}),
        },
    }


def _table(key: str, order: list[str], rows: Rows) -> list[dict[str, Any]]:
    return [
        {key: name, **row, "range_error_m": round(Expectation(**row).range_error_m, 2)}
        for name in order
        if (row := rows.get(name))
    ]


def _rounded(value: Any) -> Any:
    """NaN, which JSON lacks, becomes None."""
    if isinstance(value, dict):
        return {name: _rounded(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    if isinstance(value, float):
        return None if math.isnan(value) else round(value, 4)
    return value
