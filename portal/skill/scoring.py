"""Tests each hourly product, and sums the newest hours into the network's running score."""

from datetime import timedelta

import numpy as np
from django.db import transaction

from portal.core.locks import lock_until_commit
from portal.products.calibration import parameters_of, scales_of
from portal.products.correlations import load_correlations
from portal.products.models import Product
from portal.products.points import load_table
from portal.skill import expectations, refitting
from portal.skill.choice import best_method
from portal.skill.models import FORMAT_VERSION, NetworkScore, ScoredHour
from portal.stations.models import Network
from processing.geometry.timescale import HOUR_S, from_datetime
from processing.indices.table import RteciTable
from processing.maps.cases import HISTORY_S, join_cases, trials
from processing.maps.refit import Outcomes
from processing.maps.scores import Tally

SCORED_HOURS = 30 * 24  # with data, so that a network of a few old storms has a score too

# Each left-out station costs a fit of all the others' points. Large networks take turns.
_MOST_STATIONS = 12
_MOST_FITTED_POINTS = 300_000


def score_hour(product: Product) -> None:
    """Replaces the product's scores. An hour too old to count is not worth the work."""
    network = product.network
    newer = network.products.filter(rolling=False, start__gt=product.start)
    if newer[SCORED_HOURS - 1 :].exists():
        return
    hour_gps_s = from_datetime(product.start)
    table = load_table(network, product.start - timedelta(seconds=HISTORY_S), product.end)
    stations = stations_in_turn(table, hour_gps_s)
    correlations = load_correlations(network, product.start, product.end)
    correlations = correlations.select(np.isin(correlations.station, stations))
    parameters, cases = parameters_of(network), []
    outcomes: dict[str, list[Outcomes]] = {method: [] for method in parameters}
    for number, trial in enumerate(trials(table, hour_gps_s, stations)):
        models = trial.models(**parameters, only_for_own=True)
        cases.append(trial.cases({method: trial.ask(model) for method, model in models.items()}))
        for method, parts in outcomes.items():
            parts.append(Outcomes.of(trial, models[method], number))
    tally = Tally.of(join_cases(cases, table.settings), correlations)
    ScoredHour.objects.update_or_create(
        product=product,
        defaults={
            "version": FORMAT_VERSION,
            "counts": tally.to_list(),
            "correlations": expectations.pack(correlations),
            "outcomes": refitting.pack(outcomes, scales_of(network)),
        },
    )


def stations_in_turn(table: RteciTable, hour_gps_s: float) -> list[str]:
    """Those to leave out in an hour: all of a small network, the next few of a large one."""
    hour = table.between(hour_gps_s, hour_gps_s + HOUR_S)
    codes = np.unique(hour.station)
    count = min(max(_MOST_FITTED_POINTS // max(len(hour), 1), 1), _MOST_STATIONS)
    first = int(hour_gps_s // HOUR_S) * count
    return sorted(np.roll(codes, -first)[:count].tolist())


@transaction.atomic
def summarise(network: Network) -> None:
    lock_until_commit("skill", network.pk)
    scored = ScoredHour.objects.filter(product__network=network, version=FORMAT_VERSION)
    fields = "product__start", "product__data_end", "counts", "correlations"
    newest = scored.order_by("-product__start").values_list(*fields)[:SCORED_HOURS]
    if not newest:
        NetworkScore.objects.filter(network=network).delete()
        return
    starts, data_ends, counts, packed = zip(*newest, strict=True)
    scored.filter(product__start__lt=min(starts)).delete()
    tally = Tally.from_lists(list(counts))
    correlations = expectations.unpack(network, starts, packed)
    NetworkScore.objects.update_or_create(
        network=network,
        defaults={
            "version": FORMAT_VERSION,
            "hours": len(starts),
            "start": min(starts),
            "data_end": max(data_ends),
            "counts": tally.to_list(),
            "best_method": best_method(tally),
            "by_level": expectations.by_level(correlations),
            "by_kp": expectations.by_kp(correlations),
        },
    )
