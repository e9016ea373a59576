"""The constants that a network's nowcast and forecast are made with."""

from dataclasses import asdict, replace

from portal.products.models import OwnCalibration
from portal.stations.models import Network
from processing.maps.calibration import Calibration
from processing.maps.parameters import FORECAST, NOWCAST, Parameters

SHIPPED = {"nowcast": NOWCAST, "forecast": FORECAST}


def parameters_of(network: Network) -> dict[str, Parameters]:
    """By method. A calibration that was fitted under other settings does not count."""
    own = OwnCalibration.objects.filter(network=network, settings=asdict(network.rteci_settings()))
    return SHIPPED | {
        method: replace(SHIPPED[method], calibration=Calibration.from_fields(fields))
        for method, fields in own.values_list("method", "constants")
    }
