"""The shares in which a product is made. None needs another, so each may have its own worker."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from portal.core import clock
from portal.products import layers
from portal.products.calibration import parameters_of
from portal.products.inputs import Input
from portal.stations.models import Network
from processing.geometry.timescale import from_datetime
from processing.levels import Level
from processing.maps.boundaries import fit_boundaries
from processing.maps.estimate import Model
from processing.maps.field import Grid, fit_field, shown_grid
from processing.maps.forecast import FORECAST_HISTORY_S, fit_forecast
from processing.maps.nowcast import NOWCAST_HISTORY_S, fit_nowcast
from processing.maps.staggered import Term, Terms

Parts = dict[str, bytes]

FIGURES = "figures"  # the part that becomes the product's own row


def _observed(_network: Network, given: Input) -> Parts:
    table, boundaries = given.table, fit_boundaries(given.table)
    figures = {
        "data_end": given.data_end.isoformat(),
        "settings": asdict(table.settings),
        "stations": len(np.unique(table.station)),
        "points": len(table),
        "moderate_points": int((table.level == Level.MODERATE).sum()),
        "high_points": int((table.level == Level.HIGH).sum()),
    }
    return {
        FIGURES: layers.pack_json(figures),
        "profiles": layers.pack_json(boundaries.profile_dicts()),
        "points": layers.pack_json(layers.drawn_points(table)),
        "model.boundaries": boundaries.to_bytes(),
        **_shown("boundaries", boundaries, given),
        **_drawn(layers.MEASURED, fit_field(table), given),
    }


def _nowcast(network: Network, given: Input) -> Parts:
    span_gps_s = from_datetime(given.order.start), from_datetime(given.data_end)
    parameters = parameters_of(network)["nowcast"]
    model = fit_nowcast(given.with_history, *span_gps_s, parameters, _terms(given, False))
    return {"model.nowcast": model.to_bytes(), **_shown("nowcast", model, given)}


def _forecast(network: Network, given: Input) -> Parts:
    parameters, end_gps_s = parameters_of(network)["forecast"], from_datetime(given.data_end)
    model = fit_forecast(given.with_history, end_gps_s, parameters, _terms(given, True))
    return {"model.forecast": model.to_bytes(), **_shown("forecast", model, given)}


def _terms(given: Input, forecast: bool) -> Terms | None:
    """A forecast is made to outlast its data: it need only be fresh when it is asked for."""
    if not given.order.rolling:
        return None
    longest = timedelta(seconds=clock.longest_fresh_s())
    return {
        code: Term(
            from_datetime(each.data_end),
            from_datetime(each.data_end + longest if forecast else each.until),
        )
        for code, each in given.order.fresh().items()
    }


def _shown(method: str, model: Model, given: Input) -> Parts:
    span_gps_s = from_datetime(given.order.start), from_datetime(given.data_end)
    return _drawn(method, shown_grid(method, model, *span_gps_s, given.order.rolling), given)


def _drawn(name: str, grid: Grid, given: Input) -> Parts:
    areas = layers.area_features(grid, given.table.settings)
    return {f"grid.{name}": grid.to_bytes(), f"areas.{name}": layers.pack_json(areas)}


class Share(NamedTuple):
    make: Callable[[Network, Input], Parts]
    history: timedelta  # how far before the hour it reads


SHARES = {
    "nowcast": Share(_nowcast, timedelta(seconds=NOWCAST_HISTORY_S)),
    "forecast": Share(_forecast, timedelta(seconds=FORECAST_HISTORY_S)),
    "observed": Share(_observed, timedelta()),
}
