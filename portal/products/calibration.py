"""The constants that a network's nowcast and forecast are made with."""

from dataclasses import asdict, replace
from typing import Any

from portal.products.models import OwnCalibration
from portal.stations.models import Network
from processing.maps.calibration import Calibration
from processing.maps.parameters import FORECAST, NOWCAST, Parameters, Scales

SHIPPED = {"nowcast": NOWCAST, "forecast": FORECAST}


def _own(network: Network) -> dict[str, dict[str, Any]]:
    """By method: a calibration's fields, `scales`, both or neither.

    What was fitted under other settings does not count.
    """
    own = OwnCalibration.objects.filter(network=network, settings=asdict(network.rteci_settings()))
    return {method: {} for method in SHIPPED} | dict(own.values_list("method", "constants"))


def scales_of(network: Network) -> dict[str, Scales]:
    return {method: Scales(**own.get("scales", {})) for method, own in _own(network).items()}


def parameters_of(network: Network) -> dict[str, Parameters]:
    """By method."""
    found = {}
    for method, own in _own(network).items():
        found[method] = Scales(**own.pop("scales", {})).applied_to(SHIPPED[method])
        if own:
            found[method] = replace(found[method], calibration=Calibration.from_fields(own))
    return found
