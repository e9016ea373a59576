"""A network's own constants: kernels from its archive, and a calibration from its scores."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import datetime, timedelta

import numpy as np

from portal.products.calibration import SHIPPED, scales_of
from portal.products.models import OwnCalibration
from portal.products.points import load_table
from portal.skill.models import FORMAT_VERSION, ScoredHour
from portal.stations.models import Network
from processing import storage
from processing.geometry.timescale import HOUR_S, from_datetime
from processing.maps.cases import HISTORY_S, Trial, trials
from processing.maps.estimate import mappable, station_numbers
from processing.maps.parameters import Scales
from processing.maps.refit import FEWEST_DAYS, Outcomes, refit
from processing.maps.tuning import retune
from processing.verdicts.evidence import unit_vectors

_KIND = "outcomes"
# Logarithms, since half precision would round small values to zero.
_LOGGED = ("observed_tecu_s", "rteci_tecu_s", "p_active", "p_high")
_LEAST = 1e-9
# These bound the cost of fitting the kernels, whatever the network's size and age.
_MOST_HOURS, _MOST_STATIONS, _TRIALS_AN_HOUR = 32, 15, 3


def pack(outcomes: Mapping[str, Sequence[Outcomes]], scales: Mapping[str, Scales]) -> bytes:
    """One hour's, and the scales that they were answered with, by method."""
    arrays = {}
    for method, parts in outcomes.items():
        if parts:
            whole = Outcomes.concatenate(parts)
            values = np.maximum([getattr(whole, name) for name in _LOGGED], _LEAST)
            arrays[method] = np.log(values).astype("<f2")
            arrays[f"{method}.case"] = whole.case.astype("<i4")
    return storage.dump(_KIND, {method: asdict(each) for method, each in scales.items()}, **arrays)


def _stored(network: Network, method: str, scales: Scales) -> list[Outcomes]:
    """Only those that were answered with these scales: others have other errors."""
    hours = ScoredHour.objects.filter(
        product__network=network,
        product__settings=asdict(network.rteci_settings()),
        version=FORMAT_VERSION,
        outcomes__isnull=False,
    )
    parts = []
    for start, data in hours.values_list("product__start", "outcomes").iterator(50):
        header, arrays = storage.load(_KIND, bytes(data or b""))
        if method in arrays and Scales(**header.get(method, {})) == scales:
            case = arrays[f"{method}.case"].astype(int)
            values = dict(zip(_LOGGED, np.exp(arrays[method].astype(float)), strict=True))
            hour_gps_s = np.full(len(case), from_datetime(start))
            parts.append(Outcomes(hour_gps_s=hour_gps_s, case=case, **values))
    return parts


def _sample(network: Network) -> list[Trial]:
    """From hours spread evenly over the scored ones that held any disturbance."""
    scored = ScoredHour.objects.filter(product__network=network).order_by("product__start")
    disturbed = scored.exclude(product__moderate_points=0, product__high_points=0)
    starts = list(disturbed.values_list("product__start", flat=True))
    if len({start.date() for start in starts}) < FEWEST_DAYS:
        return []
    chosen = np.unique(np.linspace(0, len(starts) - 1, _MOST_HOURS).round().astype(int)).tolist()
    return [trial for turn, k in enumerate(chosen) for trial in _trials(network, starts[k], turn)]


def _trials(network: Network, start: datetime, turn: int) -> list[Trial]:
    """Of the station whose turn it is and its nearest neighbours, among the stations around."""
    span = start - timedelta(seconds=HISTORY_S), start + timedelta(seconds=HOUR_S)
    if not len(table := mappable(load_table(network, *span))):
        return []
    codes, station = station_numbers(table)
    pierced = unit_vectors(table.ipp_lat_deg, table.ipp_lon_deg)
    places = np.array([np.bincount(station, axis) / np.bincount(station) for axis in pierced.T]).T
    middle = places[np.random.default_rng(turn).integers(len(codes))]
    nearest = np.linalg.norm(places - middle, axis=1).argsort(kind="stable")[:_MOST_STATIONS]
    tested = [codes[k] for k in nearest[:_TRIALS_AN_HOUR]]
    return list(trials(table.select(np.isin(station, nearest)), from_datetime(start), tested))


def refit_network(network: Network) -> None:
    """Keeps constants of the network's own for as long as they beat the shipped ones."""
    settings, sample, standing = network.rteci_settings(), _sample(network), scales_of(network)
    for method, shipped in SHIPPED.items():
        scales = retune(sample, method, shipped, standing[method])
        calibration = shipped.calibration
        if parts := _stored(network, method, scales):
            calibration = refit(Outcomes.concatenate(parts), settings, calibration)
        own = {} if calibration == shipped.calibration else asdict(calibration)
        if scales != Scales():
            own["scales"] = asdict(scales)
        if own:
            OwnCalibration.objects.update_or_create(
                network=network,
                method=method,
                defaults={"settings": asdict(settings), "constants": own},
            )
        else:
            OwnCalibration.objects.filter(network=network, method=method).delete()
