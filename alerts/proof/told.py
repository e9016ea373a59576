"""What a user at a station was told in each quarter-hour for which there is truth."""

from collections.abc import Collection

import numpy as np

from alerts.lookup.periods import judge_period
from alerts.lookup.questions import Question
from portal.stations.models import Network
from processing.arrays import Floats
from processing.geometry.timescale import to_datetime
from processing.levels import Levels
from processing.positions.scores import window_starts_gps_s
from processing.positions.truth import QUARTER_S, Truth


def told(network: Network, truth: Truth, without: Collection[str]) -> tuple[Levels, Floats, Floats]:
    """Levels and the ends of their ranges of error, for one station's rows of one use."""
    start, end = (
        to_datetime(truth.time_gps_s.min()),
        to_datetime(truth.time_gps_s.max() + QUARTER_S),
    )
    use, base_km = str(truth.use[0]), float(truth.base_km[0])
    place = float(truth.lat_deg[0]), float(truth.lon_deg[0])
    # RTKLIB used GPS alone.
    question = Question(
        [network], end, None, "G", *place, use=use, base_km=None if np.isnan(base_km) else base_km
    )
    period = judge_period(question, start, end, [use], without)
    course = period.uses[use]
    windows = np.searchsorted(period.times_gps_s, window_starts_gps_s(truth))
    return course.level[windows], course.low_m[windows], course.high_m[windows]
