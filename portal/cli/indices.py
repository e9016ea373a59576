"""What the commands `rteci`, `map` and `verify` share."""

from collections.abc import Iterator
from functools import partial

from portal.cli import output
from portal.cli.batch import Batch
from portal.ingest.station_files import Station
from portal.products.from_files import Indices, station_indices
from processing.levels import RteciSettings
from processing.tec.series import LOOKBACK_S


def each_indices(
    batch: Batch,
    systems: str,
    settings: RteciSettings,
    *,
    with_hours: bool = False,
    with_curves: bool = False,
) -> Iterator[tuple[Station, Indices]]:
    """Each station's, a few days at a time, with its warnings told."""
    work = partial(
        station_indices,
        systems=systems,
        settings=settings,
        with_hours=with_hours,
        with_curves=with_curves,
    )
    for stretch, found in batch.map(work, LOOKBACK_S):
        output.warn(stretch.station.code, found.rteci.warnings)
        yield stretch.station, found.between(stretch.start_gps_s, stretch.end_gps_s)
