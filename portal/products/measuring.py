"""One station's RTECI, correlation and tracking over a span, from its stored datasets."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from portal.ingest import datasets
from portal.ingest.models import Dataset
from portal.products.orbit_digests import digest_for
from portal.stations.models import Station
from processing.errors import InputError, MissingOrbitsError, MissingPositionError
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import from_datetime
from processing.indices.correlation import CorrelationTable, compute_correlation
from processing.indices.rteci import compute_rteci
from processing.indices.table import RteciTable
from processing.observations import Observations
from processing.slant import SlantSeries
from processing.station import StationData
from processing.tec.lacking import with_tec
from processing.tec.series import LOOKAHEAD_S, LOOKBACK_S, DualFrequency, dual_frequency
from processing.tec.tracking import TrackingCounts, count_monitor_tracking, count_tracking

# A window depends on the samples from this long before it to this long after it.
LOOKBACK = timedelta(seconds=LOOKBACK_S)
LOOKAHEAD = timedelta(seconds=LOOKAHEAD_S)

_NO_ORBITS = "Waits for orbits: import a navigation or SP3 file that covers its time."
_NO_POSITION = "Waits for the position of the station {}, which the file does not give."


@dataclass(frozen=True)
class Result:
    """What one kind of data gave."""

    rteci: RteciTable
    correlation: CorrelationTable
    tracking: TrackingCounts
    # What they were made from, for the evidence. A monitor has no orbits and no table.
    data: StationData | None = None
    orbits: Orbits | None = None
    table: DualFrequency | None = None


@dataclass
class Measurement:
    """`results` has the observations' before the monitor's. Datasets are updated but not saved."""

    datasets: list[Dataset]
    results: list[Result] = field(default_factory=list)
    stored_states: dict[int, dict[str, Any]] = field(init=False)

    def __post_init__(self) -> None:
        self.stored_states = {dataset.pk: _state(dataset) for dataset in self.datasets}

    def changes(self, dataset: Dataset) -> set[str]:
        """The fields of one of its datasets that differ from what is stored."""
        stored = self.stored_states[dataset.pk]
        return {name for name, value in _state(dataset).items() if value != stored[name]}

    def rteci(self) -> RteciTable:
        """Observations win over a monitor at the same station, but take on its scintillation."""
        tables = [result.rteci for result in self.results]
        if len(tables) < 2:
            return tables[0] if tables else RteciTable.from_columns()
        both = RteciTable.concatenate(tables)
        keys = np.rec.fromarrays([both.time_gps_s, both.satellite])
        _, first = np.unique(keys, return_index=True)
        last = len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]
        return replace(both.select(first), s4=both.s4[last], sigma_phi_rad=both.sigma_phi_rad[last])


def _state(dataset: Dataset) -> dict[str, Any]:
    names = "pending", "waits_for", "warnings", "orbits_digest"
    return {name: getattr(dataset, name) for name in names}


def measure(station: Station, start: datetime, end: datetime) -> Measurement:
    """Results are right for [start, end); they may hold rows outside it, which are not."""
    span = start - LOOKBACK, end + LOOKAHEAD
    measurement = Measurement(datasets.station_datasets(station, *span))
    for kind in (Observations.kind, SlantSeries.kind):
        used = [dataset for dataset in measurement.datasets if dataset.kind == kind]
        for dataset in used:
            dataset.pending, dataset.waits_for, dataset.warnings = False, "", []
        data = datasets.merged(station, used, kind, *span)
        if data is not None and (result := _result(station, data, used, start, end)):
            measurement.results.append(result)
    return measurement


def _result(
    station: Station, data: StationData, used: list[Dataset], start: datetime, end: datetime
) -> Result | None:
    settings, result = station.network.rteci_settings(), None
    warnings: tuple[str, ...] = ()
    orbits, table = None, None
    try:
        if isinstance(data, Observations):
            orbits = datasets.orbits_for(station.network, start - LOOKBACK, end)
            for dataset in used:
                dataset.orbits_digest = digest_for(orbits, dataset)
                span_gps_s = from_datetime(dataset.start), from_datetime(dataset.end)
                if not orbits.covers(*span_gps_s, "".join(data.systems)):
                    dataset.waits_for = _NO_ORBITS
            table = dual_frequency(data, orbits)
            series = table.to_slant()
            tracking = count_tracking(data, orbits, table, settings.mask_deg)
        else:
            data = series = with_tec(data)
            tracking = count_monitor_tracking(series, settings.mask_deg)
        rteci = compute_rteci(series, settings)
        correlation = compute_correlation(series, settings, rteci)
        result = Result(rteci, correlation, tracking, data, orbits, table)
        warnings = rteci.warnings
    except (MissingOrbitsError, MissingPositionError) as error:
        is_orbits = isinstance(error, MissingOrbitsError)
        for dataset in used:
            dataset.waits_for = _NO_ORBITS if is_orbits else _NO_POSITION.format(station.code)
    except InputError as error:
        warnings = (str(error),)
    for dataset in used:
        dataset.warnings = list(warnings)
    return result
