"""A network's record of station hours, and what the plan learns from it."""

import hashlib
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np
from django.db import transaction
from django.db.models import Count, F, Max, QuerySet

from alerts.planner.conditions import drivers_between
from alerts.planner.models import FORMAT_VERSION, NetworkModel, RecordedHour, ScoredDay
from portal.core import clock
from portal.evidence.gathering import evidence_at
from portal.products.models import Product
from portal.products.points import load_table
from portal.products.situation import newest_product
from portal.stations.models import Network
from processing.geometry.timescale import DAY_S, HOUR_S, to_datetime
from processing.planning import learning, scoring
from processing.planning.record import Record, record_of

LEARNED_FROM = timedelta(days=60)  # short enough to follow the season
REMEMBERED = timedelta(days=14)
SCORED_DAYS = 30

_HOURS_A_TURN = 24
_DAYS_A_TURN = 3
_MOST_TEACHERS = 60


def record_hours(network: Network) -> int:
    """Records some of the finished hours that are new or rebuilt, newest first; says how many."""
    if not (newest := newest_product(network)):
        return 0
    hours = network.products.filter(
        rolling=False, start__gte=newest.start - LEARNED_FROM, end__lte=clock.now()
    )
    done = hours.filter(record__built_at=F("built_at"), record__version=FORMAT_VERSION)
    products = list(hours.exclude(pk__in=done).order_by("-start")[:_HOURS_A_TURN])
    places = _places(network)
    for product in products:
        evidence = evidence_at([network], product.start, at_once=True)
        table = load_table(network, product.start, product.end)
        rows = record_of(table, places, evidence if evidence.speakers else None).to_array()
        stored = {"version": FORMAT_VERSION, "built_at": product.built_at}
        with transaction.atomic():
            if Product.objects.select_for_update().filter(pk=product.pk):  # or it was withdrawn
                RecordedHour.objects.update_or_create(
                    product=product, defaults=stored | {"rows": rows.astype("<f8").tobytes()}
                )
    return len(products)


def _places(network: Network) -> dict[str, tuple[float, float]]:
    """One station to a square degree: closer ones see the same sky."""
    cells: dict[tuple[int, int], tuple[str, tuple[float, float]]] = {}
    for marker in sorted(network.station_markers(), key=lambda each: each["code"]):
        lat_deg, lon_deg = (round(each, 3) for each in marker["place"])
        cells.setdefault((round(lat_deg), round(lon_deg)), (marker["code"], (lat_deg, lon_deg)))
    return dict(cells.values())


def _hours(network_id: int, start: datetime, end: datetime) -> QuerySet[RecordedHour]:
    return RecordedHour.objects.filter(
        version=FORMAT_VERSION,
        product__network=network_id,
        product__start__gte=start,
        product__end__lte=end,
    )


def _load(network_id: int, start: datetime, end: datetime) -> Record:
    rows = _hours(network_id, start, end).order_by("product__start").values_list("rows", flat=True)
    return Record.from_array(np.frombuffer(b"".join(rows), "<f8"))


def remembered(network: Network, hour: datetime) -> Record:
    """The hours that had ended by then. It is cached in this process."""
    stamp = _hours(network.pk, hour - REMEMBERED, hour).aggregate(Count("pk"), Max("built_at"))
    return _remembered(network.pk, hour, *stamp.values())


@lru_cache(maxsize=8)
def _remembered(network_id: int, hour: datetime, *_stamp: object) -> Record:
    return _load(network_id, hour - REMEMBERED, hour)


def learn(network: Network) -> bool:
    """Scores some of the days that have changed; once none is left, fits. Says if it is done."""
    newest = newest_product(network)
    end = newest.end if newest else clock.now()
    record = _teachers(_load(network.pk, end - LEARNED_FROM, end))
    drivers = drivers_between(network, end - LEARNED_FROM, end)
    models = NetworkModel.objects.filter(network=network)
    scored = ScoredDay.objects.filter(network=network)
    inputs = models.values_list("inputs", flat=True).first() or []

    day_gps_s, digests = record.time_gps_s // DAY_S * DAY_S, {}
    for day in np.unique(day_gps_s)[-SCORED_DAYS:].tolist():
        # Whether any day lies before it counts too, since climatology needs one.
        own = record.select(day_gps_s == day).to_array().tobytes() + bytes(
            [bool(day > day_gps_s[0])]
        )
        digests[day] = hashlib.sha256(own).hexdigest()
    scored.exclude(digest__in=digests.values(), version=FORMAT_VERSION).delete()
    kept = set(scored.values_list("digest", flat=True))
    changed = [day for day, digest in digests.items() if digest not in kept]
    for day in changed[-_DAYS_A_TURN:]:
        scores = scoring.to_json(learning.score_day(record, drivers, day, inputs))
        scored.create(network=network, day=to_datetime(day), digest=digests[day], scores=scores)
    if len(changed) > _DAYS_A_TURN:
        return False

    learned = learning.learn(record, drivers, learning.helpful_inputs(record, drivers))
    with transaction.atomic():
        models.delete()
        if learned.hours:
            models.create(
                network=network,
                weights=learned.model.to_json(),
                hours=learned.hours,
                inputs=list(learned.inputs),
                data_end=to_datetime(record.time_gps_s.max() + HOUR_S),
            )
    return True


def _teachers(record: Record) -> Record:
    """In a large network, stations that are spread evenly by latitude."""
    places, station = record.places()
    return record.select(station % max(-(-len(places) // _MOST_TEACHERS), 1) == 0)
