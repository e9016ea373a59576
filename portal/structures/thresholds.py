"""A proposal of thresholds from a network's stored days, which only its manager puts to use."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError
from django.db.models import Avg, Count, Sum
from django.db.models.functions import TruncDay
from django.utils.translation import gettext as _

from portal.core import clock
from portal.geomagnetic.history import kp_at
from portal.products.models import StationHour
from portal.products.points import load_table
from portal.stations.models import Network
from processing.arrays import Floats
from processing.errors import InputError
from processing.geometry.timescale import HOUR_S, from_datetime
from processing.structures.thresholds import (
    FEWEST_DAYS,
    FEWEST_VALUES,
    QUIET_DAYS,
    derive_thresholds,
)

NAMES = ("moderate_tecu_s", "high_tecu_s")

_SPAN = timedelta(days=60)
_FEWEST_HOURS = 20  # a part of a day would miss its night
_STORMY_KP = 4.0
_MOST_STATIONS = 12  # evenly by latitude


def proposal(network: Network) -> dict[str, Any]:
    """`proposed` is None where there is none, and `summary` then says why."""
    days = _days(network)
    reply: dict[str, Any] = {
        "network": network.slug,
        "simulated": network.simulated,
        "current": {name: getattr(network, name) for name in NAMES},
        "proposed": None,
        "days": len(days),
        "quiet_days": [],
        "ceiling_tecu_s": None,
        "warned_percent": None,
    }
    calm = [day for day in days if network.simulated or not _is_stormy(day)][:QUIET_DAYS]
    values = {day: own for day in calm if len(own := _values(network, day)) >= FEWEST_VALUES}
    if len(days) < FEWEST_DAYS or len(values) < QUIET_DAYS:
        text = _(
            "No proposal yet. It needs %(days)d whole days of data, %(quiet)d of them without a "
            "magnetic storm and with their pierce points kept. Whole days so far: %(count)d."
        )
        figures = {"days": FEWEST_DAYS, "quiet": QUIET_DAYS, "count": len(days)}
        return reply | {"reason": "too_few_days", "summary": text % figures}
    found = derive_thresholds(list(values.values()))
    reply["quiet_days"] = sorted(day.date() for day in values)
    reply["ceiling_tecu_s"] = found.ceiling_tecu_s
    if found.moderate_tecu_s is None:
        text = _(
            "No proposal: even the quietest days here are disturbed, so thresholds made from them "
            "would hide real trouble."
        )
        return reply | {"reason": "never_quiet", "summary": text}
    reply["proposed"] = {name: getattr(found, name) for name in NAMES}
    samples = {"quiet": np.concatenate(list(values.values())), "worst": _values(network, days[-1])}
    reply["warned_percent"] = {
        which: {
            name: round(100 * float(np.mean(rteci > reply[which]["moderate_tecu_s"])), 1)
            for name, rteci in samples.items()
            if len(rteci)
        }
        for which in ("current", "proposed")
    }
    if found.moderate_tecu_s > network.moderate_tecu_s:
        text = _("The proposal warns less often than now, so weak disturbances may go unreported.")
    elif found.moderate_tecu_s < network.moderate_tecu_s:
        text = _("The proposal warns more often than now: quiet days here leave room for that.")
    else:
        text = _("The proposal warns as often as now.")
    return reply | {"reason": None, "summary": text}


def adopt(network: Network, seen: dict[str, float]) -> None:
    """Sets the figures that the manager saw and agreed to, though a new day may have moved them."""
    for name in NAMES:
        setattr(network, name, seen[name])
    try:
        network.clean()
    except ValidationError as error:
        raise InputError(" ".join(error.messages)) from None
    network.save(update_fields=NAMES)


def _days(network: Network) -> list[datetime]:
    """The whole days among the last sixty of its data, the calmest first."""
    hours = StationHour.objects.filter(
        station__network=network, station__excluded=False, early=False, points__gt=0
    )
    if not (newest := hours.order_by("hour").values_list("hour", flat=True).last()):
        return []
    by_day = hours.filter(hour__gt=newest - _SPAN).values(day=TruncDay("hour"))
    days = by_day.annotate(
        clock_hours=Count("hour", distinct=True), total=Sum("points"), mean=Avg("mean_tecu_s")
    )
    whole = days.filter(clock_hours__gte=_FEWEST_HOURS, total__gte=FEWEST_VALUES)
    return [row["day"] for row in whole.order_by("mean", "day")]


def _is_stormy(day: datetime) -> bool:
    return bool((kp_at(from_datetime(day) + HOUR_S * np.arange(0, 24, 3)) > _STORMY_KP).any())


def _values(network: Network, day: datetime) -> Floats:
    present = network.stations.filter(excluded=False, hours__hour__range=(day, day + clock.DAY))
    stations = sorted(present.distinct(), key=lambda s: (s.position.y if s.position else 0, s.pk))
    chosen = np.unique(np.linspace(0, len(stations) - 1, _MOST_STATIONS).round().astype(int))
    tables = [load_table(network, day, day + clock.DAY, station=stations[n]) for n in chosen]
    values = np.concatenate([table.rteci_30s_tecu_s for table in tables])
    return values[np.isfinite(values)]
