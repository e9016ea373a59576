"""Which product answers for a time, and whether it is still fresh enough to."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np
from django.conf import settings
from django.db.models.signals import post_delete, post_save
from numpy.typing import ArrayLike

from portal.core import clock
from portal.core.memo import Memo
from portal.core.rows import select
from portal.products.freshness import Freshness
from portal.products.layers import layer_of, model_of, pack_json
from portal.products.models import Product
from portal.stations.models import Network
from processing.arrays import Floats
from processing.constants import EARTH_RADIUS_KM
from processing.geometry.timescale import from_datetime, to_datetime
from processing.maps.estimate import Model
from processing.maps.staggered import LAG_DISCOUNT_S
from processing.verdicts.evidence import unit_vectors

FRESHNESS_PART = "freshness"

_SAY_KM = 350.0  # about how far a station's pierce points lie from it
# A neighbour may cover an overdue station's place, which the next build will show.
_HANDOVER = timedelta(minutes=5)

_NEAR_SQL = "WHERE network_id = %s AND start >= %s AND start < %s"

_near: Memo[list[Product]] = Memo()
post_save.connect(_near.clear, Product)
post_delete.connect(_near.clear, Product)


@dataclass(frozen=True)
class Situation:
    product: Product
    model: Model
    data_age_s: float  # at the time asked for; zero inside the data


@dataclass(frozen=True, eq=False)
class _Stations:
    """Those of a rolling product."""

    directions: Floats  # (3, n)
    say: Floats  # its logarithm, at the station itself
    own: list[Freshness]


def situation_at(network: Network, time: datetime | None, method: str) -> Situation | None:
    """One of `layers.METHODS` at a time, or now. None means that nothing is known."""
    time = time or clock.now()
    product = product_at(network, time, ahead=method == "forecast")
    if product is None or (model := model_of(product, method)) is None:
        return None
    return Situation(product, model, data_age_s(product, time))


def product_at(network: Network, time: datetime, ahead: bool = False) -> Product | None:
    """The product that holds a time, else the last before it while that is not stale.

    With `ahead`, only a product whose data had ended by then, as a forecast needs.
    """
    return product_among(products_near(network.pk, clock.hour_of(time)), time, ahead)


def products_near(network_id: int, hour: datetime) -> list[Product]:
    """All that may answer for a time in a clock hour."""
    oldest = hour - timedelta(seconds=clock.longest_fresh_s())
    return select(Product, _NEAR_SQL, [network_id, oldest - clock.HOUR, hour + clock.HOUR])


def recent_products_near(network_id: int, hour: datetime) -> list[Product]:
    """As `products_near`, and as they were within the last second."""
    return _near.committed((network_id, hour), lambda: products_near(network_id, hour))


def product_among(near: list[Product], time: datetime, ahead: bool = False) -> Product | None:
    """`product_at`, from the `products_near` its hour."""
    stale_after, now = timedelta(seconds=settings.STALE_AFTER_S), clock.now()
    oldest = time - timedelta(seconds=clock.longest_fresh_s())
    candidates = (each for each in near if each.start <= time and each.data_end >= oldest)
    usable = [product for product in candidates if not ahead or product.data_end <= time]
    for product in usable:
        # From its newest clock hour on, the rolling product alone knows which stations are late
        # or have a wrong clock. Once it is long stale the past gets the clock hours' answer.
        newest_hour = clock.hour_of(product.end - timedelta(seconds=1))
        is_recent = now <= max(fresh_until(product), product.end + stale_after)
        if product.rolling and time >= newest_hour and is_recent:
            is_fresh = (min(time, now) if ahead else time) <= fresh_until(product)
            return product if is_fresh and time <= forecast_until(product) else None
    hourly = [product for product in usable if not product.rolling and time <= fresh_until(product)]
    return max(hourly, key=lambda product: product.start, default=None)


def fresh_until(product: Product) -> datetime:
    """When the last of its stations is overdue."""
    return product.fresh_until or product.data_end + timedelta(seconds=settings.STALE_AFTER_S)


def allowed_age_s(network: Network | None) -> float:
    """How old other products of a network's data may be now, such as its TEC maps."""
    rolling = select(Product, "WHERE network_id = %s AND rolling", [network.pk]) if network else []
    own_s = [(fresh_until(each) - each.data_end).total_seconds() for each in rolling]
    return max([settings.STALE_AFTER_S, *own_s])


def forecast_until(product: Product) -> datetime:
    """How far it looks ahead while it is fresh: further where data is always old when it comes."""
    usual = product.data_end + timedelta(seconds=settings.STALE_AFTER_S)
    longest = product.data_end + timedelta(seconds=clock.longest_fresh_s())
    return longest if fresh_until(product) > usual else usual


def freshness_at(product: Product, lat_deg: ArrayLike, lon_deg: ArrayLike) -> list[Freshness]:
    """For each place on the ground, that of the station which has most say there."""
    where = unit_vectors(np.array(lat_deg, ndmin=1), np.array(lon_deg, ndmin=1))
    whole = Freshness(product.data_end, fresh_until(product))
    if not product.rolling or not (stations := _stations(product, product.built_at, whole)).own:
        return [whole] * len(where)
    cosines = np.minimum(np.maximum(where @ stations.directions, -1), 1)
    widths = np.arccos(cosines) * (EARTH_RADIUS_KM / _SAY_KM)
    return [stations.own[row] for row in (stations.say - widths**2 / 2).argmax(axis=1).tolist()]


def pack_freshness(network: Network, fresh: dict[str, Freshness]) -> bytes:
    """The part that `freshness_at` reads."""
    places = {marker["code"]: marker["place"] for marker in network.station_markers()}
    return pack_json(
        [
            [*places[code], from_datetime(each.data_end), from_datetime(each.until)]
            for code, each in sorted(fresh.items())
            if code in places
        ]
    )


@lru_cache(maxsize=16)
def _stations(product: Product, _built_at: datetime, whole: Freshness) -> _Stations:
    lat_deg, lon_deg, ends, untils = np.reshape(layer_of(product, FRESHNESS_PART), (-1, 4)).T
    own = [
        Freshness(to_datetime(end), min(to_datetime(until) + _HANDOVER, whole.until))
        for end, until in zip(ends.tolist(), untils.tolist(), strict=True)
    ]
    say = (ends - ends.max(initial=0)) / LAG_DISCOUNT_S
    return _Stations(unit_vectors(lat_deg, lon_deg).T, say, own)


def hourly_product(network: Network, time: datetime) -> Product | None:
    """That of the clock hour which holds a time."""
    return network.products.filter(start=clock.hour_of(time), rolling=False).first()


def newest_product(network: Network) -> Product | None:
    """The last clock hour with data, however old it is."""
    return network.products.filter(rolling=False, start__lte=clock.now()).order_by("start").last()


def data_age_s(product: Product, time: datetime | None = None) -> float:
    return max(((time or clock.now()) - product.data_end).total_seconds(), 0.0)
