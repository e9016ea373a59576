"""How much the ionosphere delays a signal, from the finished VTEC maps."""

from contextlib import suppress
from datetime import datetime

import numpy as np
from django.conf import settings
from numpy.typing import ArrayLike

from portal.core import clock
from portal.core.storage import StorageUnavailableError
from portal.stations.models import Network
from portal.tec.layers import fresh_days, maps_of
from processing.arrays import Floats
from processing.constants import L1_DELAY_M_PER_TECU
from processing.geometry.timescale import from_datetime


def l1_delay_m(
    network: Network,
    time: datetime | None,
    ipp_lat_deg: ArrayLike,
    ipp_lon_deg: ArrayLike,
    elevation_deg: ArrayLike,
) -> Floats:
    """The slant delay on GPS L1 through each pierce point; NaN where no fresh map covers it.

    The network's own map answers where it can, and an imported IONEX map elsewhere.
    """
    time = time or clock.now()
    stec_tecu = np.full(np.broadcast(ipp_lat_deg, ipp_lon_deg, elevation_deg).shape, np.nan)
    with suppress(StorageUnavailableError):  # a lookup can warn without the delay
        for row in fresh_days(network, time):
            if np.isnan(stec_tecu).any() and (maps := maps_of(row)):
                vtec_tecu = maps.latest_vtec(
                    ipp_lat_deg, ipp_lon_deg, from_datetime(time), settings.STALE_AFTER_S
                )
                found_tecu = np.maximum(vtec_tecu, 0) / maps.to_vertical(elevation_deg)
                stec_tecu = np.where(np.isnan(stec_tecu), found_tecu, stec_tecu)
    return stec_tecu * L1_DELAY_M_PER_TECU
