"""The leave-one-station-out test: each station in turn plays the user of the others' maps."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.arrays import Bools, Floats, Strings, Table, run_starts
from processing.geometry.magnetic import to_magnetic
from processing.geometry.timescale import HOUR_S
from processing.indices.table import RteciTable
from processing.levels import DEFAULT_SETTINGS, Levels, RteciSettings
from processing.maps.boundaries import fit_boundaries
from processing.maps.estimate import Estimate, Model, mappable, middles_gps_s, station_numbers
from processing.maps.forecast import FORECAST_HISTORY_S, fit_forecast
from processing.maps.gridded import GriddedModel
from processing.maps.lattice import Lattice
from processing.maps.memo import Memo, remembered
from processing.maps.nowcast import NOWCAST_HISTORY_S, fit_nowcast
from processing.maps.parameters import FORECAST, NOWCAST, Parameters

# `previous_boundaries` are those of the hour before: what El-Gizawy's service would have shown.
METHODS = ("boundaries", "nowcast", "previous_boundaries", "forecast")
FROM_THE_PAST = ("previous_boundaries", "forecast")
HISTORY_S = max(FORECAST_HISTORY_S, NOWCAST_HISTORY_S)
FEWEST_WINDOWS = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class CaseTable(Table):
    """A row per left-out station, hour and satellite. Values are mean RTECI at 30 s, in TECU/s.

    A method's value is NaN where it knew fewer than half of the case's windows.
    """

    station: Strings
    time_gps_s: Floats  # the hour's start
    satellite: Strings
    has_past: Bools  # whether any station has data in the hour before, to forecast from
    observed: Floats
    boundaries: Floats
    nowcast: Floats
    previous_boundaries: Floats
    forecast: Floats
    settings: RteciSettings = DEFAULT_SETTINGS

    def level(self, column: str) -> Levels:
        """The levels of `observed` or of one of METHODS."""
        return self.settings.classify(getattr(self, column))


@dataclass(frozen=True, eq=False)
class Trial:
    """One station's windows of one hour, and the other stations' up to the end of that hour."""

    hour_gps_s: float
    own: RteciTable
    others: RteciTable
    has_past: bool
    memo: Memo | None = None  # that of the same station's trial of the hour before

    def estimates(
        self, nowcast: Parameters = NOWCAST, forecast: Parameters = FORECAST
    ) -> dict[str, Estimate]:
        """What each method says of each of the station's windows."""
        models = self.models(nowcast, forecast, only_for_own=True)
        return {name: self.ask(model) for name, model in models.items()}

    def models(
        self,
        nowcast: Parameters = NOWCAST,
        forecast: Parameters = FORECAST,
        only_for_own: bool = False,
    ) -> dict[str, Model]:
        """Each method, fitted to the other stations.

        With `only_for_own` they give `ask` the same answers far sooner, but may not know the sky
        away from the station's own pierce points.
        """
        # The past comes first, while the memo still holds it.
        models: dict[str, Model] = {
            "previous_boundaries": self._boundaries(self.hour_gps_s - HOUR_S),
            "forecast": self.field("forecast", forecast, only_for_own),
            "boundaries": self._boundaries(self.hour_gps_s),
            "nowcast": self.field("nowcast", nowcast, only_for_own),
        }
        return {method: models[method] for method in METHODS}

    def _boundaries(self, start_gps_s: float) -> Model:
        hour = self.others.between(start_gps_s, start_gps_s + HOUR_S)
        return remembered(self.memo, fit_boundaries, hour)

    def field(
        self, method: str, parameters: Parameters, only_for_own: bool = False
    ) -> GriddedModel:
        """The `nowcast` or the `forecast` alone, as in `models`."""
        start_gps_s, within = self.hour_gps_s, self._own_nodes if only_for_own else None
        if method == "forecast":
            return fit_forecast(self.others, start_gps_s, parameters, None, within, self.memo)
        end_gps_s = start_gps_s + HOUR_S
        return fit_nowcast(self.others, start_gps_s, end_gps_s, parameters, None, within, self.memo)

    @cached_property
    def _own_nodes(self) -> Lattice:
        own = self.own
        return Lattice.enclosing(*to_magnetic(own.ipp_lat_deg, own.ipp_lon_deg, middles_gps_s(own)))

    def ask(self, model: Model) -> Estimate:
        own = self.own
        angles_deg = own.elevation_deg, own.azimuth_deg
        return model.at(own.ipp_lat_deg, own.ipp_lon_deg, middles_gps_s(own), *angles_deg)

    def cases(self, estimates: dict[str, Estimate]) -> CaseTable:
        """The satellites with enough windows, each with the means of its `estimates`."""
        own = self.own
        satellites, case, windows = np.unique(
            own.satellite, return_inverse=True, return_counts=True
        )

        def means(values: Floats) -> Floats:
            known = np.bincount(case, np.isfinite(values))
            totals = np.bincount(case, np.nan_to_num(values))
            return totals / np.where(2 * known >= windows, known, np.nan)

        return CaseTable(
            station=np.repeat(own.station[:1], len(satellites)),
            time_gps_s=np.full(len(satellites), self.hour_gps_s),
            satellite=satellites,
            has_past=np.full(len(satellites), self.has_past),
            observed=means(own.rteci_30s_tecu_s),
            settings=own.settings,
            **{method: means(estimates[method].rteci_tecu_s) for method in METHODS},
        ).select(windows >= FEWEST_WINDOWS)


def hours_of(table: RteciTable) -> list[float]:
    """The start of each hour that has data."""
    return np.unique(table.time_gps_s // HOUR_S * HOUR_S).tolist()


def trials(
    table: RteciTable, hour_gps_s: float, stations: Iterable[str] | None = None
) -> Iterator[Trial]:
    """A trial for each station that has data in the hour, or for the given ones among them."""
    table = mappable(_between(table, hour_gps_s - HISTORY_S, hour_gps_s + HOUR_S))
    in_hour = table.time_gps_s >= hour_gps_s
    has_past = bool((~in_hour & (table.time_gps_s >= hour_gps_s - HOUR_S)).any())
    present = set(table.station[in_hour & run_starts(table.station, in_hour)].tolist())
    for station in sorted(present if stations is None else present.intersection(stations)):
        own = table.station == station
        yield Trial(hour_gps_s, table.select(own & in_hour), table.select(~own), has_past)


def _between(table: RteciTable, start_gps_s: float, end_gps_s: float) -> RteciTable:
    inside = (table.time_gps_s >= start_gps_s) & (table.time_gps_s < end_gps_s)
    return table if inside.all() else table.select(inside)


def join_cases(parts: Iterable[CaseTable], settings: RteciSettings) -> CaseTable:
    """All the parts' rows; there may be no part."""
    text, numbers = np.empty(0, np.str_), np.empty(0)
    empty = CaseTable(
        station=text,
        satellite=text,
        has_past=np.empty(0, bool),
        settings=settings,
        **dict.fromkeys(("time_gps_s", "observed", *METHODS), numbers),
    )
    return CaseTable.concatenate([empty, *parts])


def leave_one_out(
    table: RteciTable, hour_gps_s: float, stations: Iterable[str] | None = None
) -> CaseTable:
    """The cases of one hour. The table should reach back HISTORY_S before it."""
    parts = (trial.cases(trial.estimates()) for trial in trials(table, hour_gps_s, stations))
    return join_cases(parts, table.settings)


def leave_one_out_in_turn(
    table: RteciTable, hours_gps_s: Sequence[float], stations: Iterable[str] | None = None
) -> list[CaseTable]:
    """`leave_one_out` for each of the hours, at less cost where they follow one another."""
    spans = {hour: table.between(hour - HISTORY_S, hour + HOUR_S) for hour in hours_gps_s}
    if stations is None:
        stations = {code for span in spans.values() for code in station_numbers(span)[0]}
    parts: dict[float, list[CaseTable]] = {hour: [] for hour in spans}
    for station in sorted(set(stations)):
        memo = Memo()
        for hour_gps_s, span in spans.items():
            for trial in trials(span, hour_gps_s, [station]):
                parts[hour_gps_s].append(trial.cases(replace(trial, memo=memo).estimates()))
    return [join_cases(parts[hour], table.settings) for hour in hours_gps_s]
