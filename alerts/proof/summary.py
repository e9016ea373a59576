"""A network's published score: the sum over its newest checked days."""

from datetime import timedelta
from typing import Any

from django.db.models import Max

from alerts.proof.models import CheckedDay
from portal.core import clock
from portal.stations.models import Network
from processing.positions import rtklib
from processing.positions.scores import Score
from processing.positions.truth import USES

SUMMED_OVER = timedelta(days=90)
TESTS = ("at_station", "left_out")


def summary(network: Network | None) -> dict[str, Any]:
    checked = CheckedDay.objects.filter(station__network=network, station__excluded=False)
    newest = checked.aggregate(day=Max("day"))["day"] or clock.now()
    rows = list(
        checked.filter(day__gt=newest - SUMMED_OVER).defer("truth").select_related("station")
    )
    scored = [row for row in rows if row.scores]
    data_end = max((row.data_end for row in scored if row.data_end), default=None)
    return {
        "network": network and network.slug,
        "simulated": bool(network and network.simulated),
        "rtklib_installed": rtklib.is_installed(),
        "start": min((row.day for row in scored), default=None),
        "data_end": data_end,
        "data_age_s": data_end and max(round((clock.now() - data_end).total_seconds()), 0),
        "unsolved_days": sum(bool(row.error) for row in rows),
        "uses": [_of_use(use, [row for row in scored if use in row.scores]) for use in USES],
    }


def _of_use(use: str, rows: list[CheckedDay]) -> dict[str, Any]:
    sums = {
        test: sum((Score(**row.scores[use][test]) for row in rows), Score()).to_dict()
        for test in TESTS
    }
    stations = sorted({row.station.code for row in rows})
    return {"use": use, "stations": stations, "station_days": len(rows), **sums}
