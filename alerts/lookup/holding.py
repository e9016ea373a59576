"""The hold: a few calm minutes are no all-clear, whichever clock hour the last burst fell in."""

from dataclasses import replace

import numpy as np

from portal.evidence.bursts import HOLD_S
from portal.products.layers import model_of
from portal.products.models import Product
from portal.products.situation import recent_products_near
from processing.arrays import Bools, Floats
from processing.geometry.timescale import HOUR_S, from_datetime, to_datetime
from processing.indices.table import WINDOW_S
from processing.levels import Level, Levels
from processing.maps.estimate import Model
from processing.maps.felt import Sights, angles_for, felt_levels

_BACK_S = np.arange(WINDOW_S / 2, HOLD_S, WINDOW_S)  # to the middles of the windows before


def windows_before(product: Product, time_gps_s: Floats) -> Floats:
    """Shaped (window, time): the middles of the windows that the hold looks back on."""
    last_gps_s = np.minimum(time_gps_s, from_datetime(product.data_end)) // WINDOW_S * WINDOW_S
    return last_gps_s - _BACK_S[:, None]


def lulls(
    product: Product, nowcast: Model, sights: Sights, quiet: Bools, time_gps_s: Floats
) -> Bools:
    """Which of the quiet places were warned in one of the six windows before their time's.

    If the sights have earlier levels, they are the nowcast's at `windows_before`.
    """
    [rows] = quiet[sights.place].nonzero()
    if not len(rows):
        return np.zeros(len(quiet), bool)
    own = sights if len(rows) == len(sights.place) else sights.select(rows)
    earlier_gps_s = windows_before(product, time_gps_s).take(own.place, axis=1)
    before = earlier_gps_s < from_datetime(product.start)
    if own.earlier_level is None:
        levels = _levels(nowcast, own, earlier_gps_s, ~before)
    else:
        levels = np.where(before, np.int8(Level.UNKNOWN.value), own.earlier_level.T)
    hours_gps_s = earlier_gps_s[before] // HOUR_S * HOUR_S
    for hour_gps_s in np.unique(hours_gps_s).tolist() if len(hours_gps_s) else ():
        near = recent_products_near(product.network_id, hour := to_datetime(hour_gps_s))
        found = [each for each in near if each.start == hour and not each.rolling]
        if found and (model := model_of(found[0], "nowcast")):
            inside = before & (earlier_gps_s // HOUR_S * HOUR_S == hour_gps_s)
            levels = np.maximum(levels, _levels(model, own, earlier_gps_s, inside))
    if not np.count_nonzero(levels > Level.QUIET.value):
        return np.zeros(len(quiet), bool)
    # Each earlier window is counted as a place of its own.
    place = own.place + len(quiet) * np.arange(len(_BACK_S))[:, None]
    then = replace(own, places=len(quiet) * len(_BACK_S), place=place, level=levels)
    return felt_levels(then.counts()).reshape(len(_BACK_S), -1).max(axis=0) > Level.QUIET.value


def _levels(model: Model, sights: Sights, time_gps_s: Floats, wanted: Bools) -> Levels:
    """Shaped (time, sight), and unknown where it is not wanted."""
    levels = np.full(time_gps_s.shape, Level.UNKNOWN.value, np.int8)
    if (times := wanted.any(axis=1)).any():
        pierced = sights.ipp_lat_deg, sights.ipp_lon_deg
        angles_deg = angles_for(model, sights.elevation_deg, sights.azimuth_deg)
        levels[times] = model.at(*pierced, time_gps_s[times], *angles_deg).level
    return np.where(wanted, levels, Level.UNKNOWN.value).astype(np.int8)
