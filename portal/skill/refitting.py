"""A network's own calibration, from the outcomes of its scored hours."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from portal.products.calibration import SHIPPED
from portal.products.models import OwnCalibration
from portal.skill.models import FORMAT_VERSION, ScoredHour
from portal.stations.models import Network
from processing import storage
from processing.geometry.timescale import from_datetime
from processing.maps.refit import Outcomes, refit

_KIND = "outcomes"
# Logarithms, since half precision would round small values to zero.
_LOGGED = ("observed_tecu_s", "rteci_tecu_s", "p_active", "p_high")
_LEAST = 1e-9


def pack(outcomes: Mapping[str, Sequence[Outcomes]]) -> bytes:
    """One hour's, by method."""
    arrays = {}
    for method, parts in outcomes.items():
        if parts:
            whole = Outcomes.concatenate(parts)
            values = np.maximum([getattr(whole, name) for name in _LOGGED], _LEAST)
            arrays[method] = np.log(values).astype("<f2")
            arrays[f"{method}.case"] = whole.case.astype("<i4")
    return storage.dump(_KIND, {}, **arrays)


def _stored(network: Network, method: str) -> list[Outcomes]:
    hours = ScoredHour.objects.filter(
        product__network=network,
        product__settings=asdict(network.rteci_settings()),
        version=FORMAT_VERSION,
        outcomes__isnull=False,
    )
    parts = []
    for start, data in hours.values_list("product__start", "outcomes").iterator(50):
        arrays = storage.load(_KIND, bytes(data or b""))[1]
        if method in arrays:
            case = arrays[f"{method}.case"].astype(int)
            values = dict(zip(_LOGGED, np.exp(arrays[method].astype(float)), strict=True))
            hour_gps_s = np.full(len(case), from_datetime(start))
            parts.append(Outcomes(hour_gps_s=hour_gps_s, case=case, **values))
    return parts


def refit_network(network: Network) -> None:
    """Keeps a calibration of the network's own for as long as it beats the shipped one."""
    settings = network.rteci_settings()
    for method, parameters in SHIPPED.items():
        chosen = shipped = parameters.calibration
        if parts := _stored(network, method):
            chosen = refit(Outcomes.concatenate(parts), settings, shipped)
        if chosen == shipped:
            OwnCalibration.objects.filter(network=network, method=method).delete()
        else:
            OwnCalibration.objects.update_or_create(
                network=network,
                method=method,
                defaults={"settings": asdict(settings), "constants": asdict(chosen)},
            )
