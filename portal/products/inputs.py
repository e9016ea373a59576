"""Which points a product is made from."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.conf import settings

from portal.core import clock
from portal.products.freshness import Freshness, station_freshness
from portal.products.points import load_table
from portal.stations.models import Network
from processing.arrays import run_starts
from processing.geometry.timescale import HOUR_S, from_datetime, to_datetime
from processing.indices.table import WINDOW_S, RteciTable
from processing.maps.forecast import FORECAST_HISTORY_S
from processing.maps.nowcast import NOWCAST_HISTORY_S

# A product also depends on the points of this long before its start.
HISTORY = timedelta(seconds=max(NOWCAST_HISTORY_S, FORECAST_HISTORY_S))


@dataclass(frozen=True)
class Order:
    """A product that is to be built. It fixes the moment, so that all its shares see the same."""

    start: datetime
    # Of a rolling product: the time of the order, and the stations that then had recent data.
    now: datetime | None = None
    recent: dict[str, Freshness] | None = None
    live: bool = False

    @property
    def rolling(self) -> bool:
        return self.recent is not None

    def on_time(self) -> dict[str, Freshness]:
        recent = self.recent or {}
        return {code: each for code, each in recent.items() if self.now and each.until >= self.now}

    def fresh(self) -> dict[str, Freshness]:
        """The stations that stand for the present.

        If all are overdue they still make a product, or the clock hour's would answer in its place.
        """
        return self.on_time() or self.recent or {}

    def to_json(self) -> dict[str, Any]:
        recent = {
            code: [each.data_end.isoformat(), each.until.isoformat()]
            for code, each in (self.recent or {}).items()
        } or None
        now = self.now and self.now.isoformat()
        return {"start": self.start.isoformat(), "now": now, "recent": recent, "live": self.live}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Order":
        time = datetime.fromisoformat
        recent = stored["recent"] and {
            code: Freshness(*map(time, times)) for code, times in stored["recent"].items()
        }
        now = stored["now"] and time(stored["now"])
        return cls(time(stored["start"]), now, recent, stored["live"])


@dataclass(frozen=True)
class Input:
    order: Order
    data_end: datetime
    table: RteciTable  # the hour's windows
    with_history: RteciTable


def rolling_order(network: Network, live: bool) -> Order | None:
    """Each station's last hour, up to its own newest window. With no recent data there is none."""
    now = clock.now()
    if not (recent := station_freshness(network)):
        return None
    end = max(each.data_end for each in recent.values())
    order = Order(end - clock.HOUR, now, recent, live)
    is_stale = not order.on_time() and (now - end).total_seconds() > settings.STALE_AFTER_S
    return None if is_stale else order


def load_input(network: Network, order: Order, history: timedelta = HISTORY) -> Input | None:
    """None if the hour has no points."""
    end = order.start + clock.HOUR
    if order.recent is None or order.now is None:
        with_history = load_table(network, order.start - history, end)
        if not len(table := with_history.between(from_datetime(order.start), np.inf)):
            return None
        data_end = to_datetime(float(table.time_gps_s.max()) + WINDOW_S)
        return Input(order, data_end, table, with_history)

    recent, fresh = order.recent, order.fresh()
    oldest = min(each.data_end for each in fresh.values())
    loaded = load_table(network, oldest - clock.HOUR - history, end)
    # What is later than a station's recent end came from a wrong clock, or after the order.
    long_ago = order.now - timedelta(seconds=clock.longest_fresh_s())
    heads = run_starts(loaded.station)
    codes, of_run = np.unique(loaded.station[heads], return_inverse=True)
    station = of_run[np.cumsum(heads) - 1]
    ends = [recent[code].data_end if code in recent else long_ago for code in codes]
    age_s = np.array([*map(from_datetime, ends)])[station] - loaded.time_gps_s
    table = loaded.select((age_s > 0) & (age_s <= HOUR_S) & np.isin(codes, list(fresh))[station])
    if not len(table):
        return None
    return Input(order, end, table, loaded if (age_s > 0).all() else loaded.select(age_s > 0))
