"""Fits one hour of a network's points, and stores the result."""

from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.conf import settings
from django.contrib.gis.geos import LineString, MultiLineString
from django.utils import timezone

from portal.core import clock
from portal.core.jobs import requesting_transaction
from portal.core.locks import lock_until_commit
from portal.products import layers
from portal.products.calibration import parameters_of
from portal.products.freshness import Freshness, station_freshness
from portal.products.models import Boundary, Product, ProductPart
from portal.products.points import load_table
from portal.products.signals import product_built
from portal.products.situation import FRESHNESS_PART, hourly_product, pack_freshness
from portal.stations.models import Network
from processing.geometry.timescale import HOUR_S, from_datetime, to_datetime
from processing.indices.table import WINDOW_S, RteciTable
from processing.levels import Level
from processing.maps.boundaries import Boundaries, fit_boundaries
from processing.maps.field import fit_field, model_grid
from processing.maps.forecast import FORECAST_HISTORY_S, fit_forecast
from processing.maps.nowcast import NOWCAST_HISTORY_S, fit_nowcast
from processing.maps.parameters import Parameters
from processing.maps.staggered import Term, Terms

# A product also depends on the points of this long before its start.
HISTORY = timedelta(seconds=max(NOWCAST_HISTORY_S, FORECAST_HISTORY_S))


@dataclass(frozen=True)
class _Input:
    """What a product is made from."""

    start: datetime
    data_end: datetime
    table: RteciTable  # the hour's windows
    with_history: RteciTable
    # Of a rolling product: the stations that stand for the present.
    fresh: dict[str, Freshness] | None = None
    is_overdue: bool = False  # all of them are


def build_hour(network: Network, hour: datetime) -> None:
    dropped_before = network.points_dropped_before
    if dropped_before and hour < dropped_before and hourly_product(network, hour):
        return  # it was made from more points than are left
    with requesting_transaction():
        if not len(table := load_table(network, hour, hour + clock.HOUR)):
            network.products.filter(rolling=False, start=hour).delete()
            return
        with_history = RteciTable.concatenate([load_table(network, hour - HISTORY, hour), table])
        data_end = to_datetime(float(table.time_gps_s.max()) + WINDOW_S)
        product = _build(network, _Input(hour, data_end, table, with_history))
        product_built.send(Product, product=product, live=False)


def build_rolling(network: Network, live: bool) -> None:
    """Each station's last hour, up to its own newest window. With no recent data there is none."""
    with requesting_transaction():
        lock_until_commit("rolling", network.pk)
        if not (given := _rolling_input(network)):
            network.products.filter(rolling=True).delete()
            return
        product = _build(network, given)
        live = live and not network.simulated and not given.is_overdue
        product_built.send(Product, product=product, live=live)


def _rolling_input(network: Network) -> _Input | None:
    now = clock.now()
    if not (recent := station_freshness(network)):
        return None
    end = max(each.data_end for each in recent.values())
    fresh = {code: each for code, each in recent.items() if each.until >= now}
    if not fresh and (now - end).total_seconds() > settings.STALE_AFTER_S:
        return None
    # One whose stations are all overdue is kept, or the clock hour's would answer in its place.
    fresh, is_overdue = fresh or recent, not fresh
    oldest = min(each.data_end for each in fresh.values())
    loaded = load_table(network, oldest - clock.HOUR - HISTORY, end)

    # What is later than a station's recent end came from a wrong clock.
    long_ago = now - timedelta(seconds=clock.longest_fresh_s())
    codes, station = np.unique(loaded.station, return_inverse=True)
    ends = [recent[code].data_end if code in recent else long_ago for code in codes]
    age_s = np.array([*map(from_datetime, ends)])[station] - loaded.time_gps_s
    table = loaded.select((age_s > 0) & (age_s <= HOUR_S) & np.isin(codes, list(fresh))[station])
    if not len(table):
        return None
    return _Input(end - clock.HOUR, end, table, loaded.select(age_s > 0), fresh, is_overdue)


def _build(network: Network, given: _Input) -> Product:
    table, start, fresh = given.table, given.start, given.fresh
    identity = {"rolling": True} if fresh else {"rolling": False, "start": start}
    boundaries = fit_boundaries(table)
    parts = _parts(given, boundaries, parameters_of(network))
    untils = [each.until for each in (fresh or {}).values()]
    if fresh:
        parts[FRESHNESS_PART] = pack_freshness(network, fresh)
    product, _ = network.products.update_or_create(
        **identity,
        defaults={
            "start": start,
            "end": start + clock.HOUR,
            "data_end": given.data_end,
            "fresh_until": max(untils, default=None),
            "changes_at": min(untils) if untils and not given.is_overdue else None,
            "built_at": timezone.now(),
            "settings": asdict(table.settings),
            "stations": len(np.unique(table.station)),
            "points": len(table),
            "moderate_points": int((table.level == Level.MODERATE).sum()),
            "high_points": int((table.level == Level.HIGH).sum()),
        },
    )
    product.parts.all().delete()
    ProductPart.objects.bulk_create(
        ProductPart(product=product, name=name, content=content) for name, content in parts.items()
    )
    product.boundaries.all().delete()
    features = [line.to_feature() for line in boundaries.lines]
    Boundary.objects.bulk_create(
        Boundary(product=product, line=_line(f["geometry"]), **f["properties"]) for f in features
    )
    return product


def _line(geometry: dict[str, Any]) -> MultiLineString:
    return MultiLineString([LineString(part) for part in geometry["coordinates"]], srid=4326)


def _terms(given: _Input, forecast: bool) -> Terms | None:
    """A forecast is made to outlast its data: it need only be fresh when it is asked for."""
    if given.fresh is None:
        return None
    longest = timedelta(seconds=clock.longest_fresh_s())
    return {
        code: Term(
            from_datetime(each.data_end),
            from_datetime(each.data_end + longest if forecast else each.until),
        )
        for code, each in given.fresh.items()
    }


def _parts(
    given: _Input, boundaries: Boundaries, parameters: dict[str, Parameters]
) -> dict[str, bytes]:
    table, with_history, rolling = given.table, given.with_history, given.fresh is not None
    start_gps_s, end_gps_s = from_datetime(given.start), from_datetime(given.data_end)
    nowcast = fit_nowcast(
        with_history, start_gps_s, end_gps_s, parameters["nowcast"], _terms(given, False)
    )
    forecast = fit_forecast(with_history, end_gps_s, parameters["forecast"], _terms(given, True))
    # The rolling map shows the present. A clock hour's stands for all of it, lulls and bursts.
    shown_gps_s = end_gps_s - WINDOW_S / 2
    earlier_gps_s = [] if rolling else np.arange(shown_gps_s, start_gps_s, -600.0)[1:].tolist()
    grids = {
        layers.MEASURED: fit_field(table),
        "boundaries": model_grid(boundaries, shown_gps_s),
        "nowcast": model_grid(nowcast, shown_gps_s, earlier_gps_s),
        "forecast": model_grid(forecast, end_gps_s + HOUR_S / 2),
    }
    parts = {
        "model.boundaries": boundaries.to_bytes(),
        "model.nowcast": nowcast.to_bytes(),
        "model.forecast": forecast.to_bytes(),
        "profiles": layers.pack_json(boundaries.profile_dicts()),
        "points": layers.pack_json(layers.drawn_points(table)),
    }
    for name, grid in grids.items():
        parts[f"grid.{name}"] = grid.to_bytes()
        parts[f"areas.{name}"] = layers.pack_json(layers.area_features(grid, table.settings))
    return parts
