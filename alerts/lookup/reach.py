"""The station that a product's level at a place rests on, and how far that level may reach."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property, lru_cache

import numpy as np

from portal.core import clock
from portal.evidence.nearest import Basis
from portal.products.freshness import station_freshness
from portal.products.models import Product, StationHour
from portal.products.situation import fresh_until
from processing.arrays import Floats, Strings
from processing.constants import EARTH_RADIUS_KM
from processing.geometry.timescale import HOUR_S, from_datetime
from processing.verdicts.evidence import unit_vectors

# Up to here four disturbances in five are still seen (`benchmarks.reach`), and beyond it fewer.
REACH_KM = 1000.0

_LONGEST_SILENCE_S = 2700.0  # a map goes on without a station that has been silent for this long


@dataclass(frozen=True, eq=False)
class _Spells:
    """A row for each run of hours in which a station gave data."""

    code: Strings
    places: Floats  # (n, 2): latitude and longitude
    start_gps_s: Floats
    end_gps_s: Floats
    until_gps_s: Floats

    @cached_property
    def directions(self) -> Floats:
        return unit_vectors(*self.places.T).T.copy()


def station_places(product: Product) -> Floats:
    """Shaped (n, 2): the latitudes and longitudes of the stations behind a product."""
    return _spells(product, product.built_at).places


def nearest_station(
    product: Product, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats
) -> Basis:
    """At each place and time, the nearest of those whose data the product holds, however far."""
    spells, data_end_gps_s = _spells(product, product.built_at), from_datetime(product.data_end)
    if not len(spells.code):
        return Basis.none(len(lat_deg))
    times_gps_s = np.minimum(time_gps_s, data_end_gps_s)[:, None]
    speaks = (spells.start_gps_s <= times_gps_s) & (times_gps_s <= spells.until_gps_s)
    cosines = np.where(speaks, unit_vectors(lat_deg, lon_deg) @ spells.directions, -2.0)
    row = cosines.argmax(axis=1)
    cosine = cosines[np.arange(len(row)), row]
    known = cosine != -2
    one_or_nan = np.where(known, 1.0, np.nan)
    return Basis(
        source=np.where(known, spells.code[row], "").astype(object),
        network_id=one_or_nan * product.network_id,
        distance_km=one_or_nan * EARTH_RADIUS_KM * np.arccos(np.minimum(np.maximum(cosine, -1), 1)),
        end_gps_s=one_or_nan * spells.end_gps_s[row],
        until_gps_s=one_or_nan * from_datetime(fresh_until(product)),
        covers=known & (time_gps_s < data_end_gps_s),
    )


@lru_cache(maxsize=256)
def _spells(product: Product, _built_at: datetime) -> _Spells:
    oldest = clock.hour_of(product.start - timedelta(seconds=clock.longest_fresh_s()))
    hours = StationHour.objects.filter(
        station__network=product.network_id,
        station__excluded=False,
        station__position__isnull=False,
        hour__gte=oldest,
        hour__lt=product.end,
        data_end__isnull=False,
    )
    # The rolling map keeps a late station for as long as its habit allows, and no longer.
    fresh = station_freshness(product.network) if product.rolling else {}
    named = "station__code", "station__position", "hour", "data_end"
    codes: list[str] = []
    rows: list[list[float]] = []
    for code, position, hour, data_end in hours.order_by("station", "-hour").values_list(*named):
        start_gps_s, end_gps_s = from_datetime(hour), from_datetime(data_end)
        is_newest = not codes or codes[-1] != code
        if not is_newest and end_gps_s == rows[-1][2] == start_gps_s + HOUR_S:
            rows[-1][2] = start_gps_s
            continue
        until_gps_s = end_gps_s + _LONGEST_SILENCE_S
        if is_newest and code in fresh:
            until_gps_s = from_datetime(fresh[code].until)
        codes.append(code)
        rows.append([position.y, position.x, start_gps_s, end_gps_s, until_gps_s])
    table = np.reshape(rows, (-1, 5))
    return _Spells(np.array(codes, str), table[:, :2], *table[:, 2:].T)
