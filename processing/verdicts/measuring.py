"""The evidence that one station's data gives."""

from processing.geometry.orbits import Orbits
from processing.observations import Observations
from processing.slant import SlantSeries
from processing.tec.series import DualFrequency, dual_frequency
from processing.verdicts.kind import StationInput
from processing.verdicts.kinds import KINDS
from processing.verdicts.readings import Readings


def measure_station(
    data: Observations | SlantSeries,
    orbits: Orbits | None = None,
    table: DualFrequency | None = None,
) -> Readings:
    """Every station kind's rows. Give the `dual_frequency` table if it is at hand.

    As with RTECI, the rows of a span are right if the data reach from `series.LOOKBACK_S` before
    it to `series.LOOKAHEAD_S` after it. Raises as `dual_frequency` does.
    """
    if isinstance(data, SlantSeries):
        station = StationInput(data)
    else:
        orbits = orbits or Orbits()
        table = dual_frequency(data, orbits) if table is None else table
        station = StationInput(table.to_slant(), data, table, orbits)
    return Readings.join([kind.measure(station) for kind in KINDS.values() if kind.measure])
