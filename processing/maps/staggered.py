"""A live map of stations that do not deliver together.

Where the newest data is missing only because it is not yet due, the field is read as it stood when
the data there ended. So one station's file changes nothing over another, and an old disturbance
does not fade into calm merely because the network's clock has moved on.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Ints
from processing.indices.table import WINDOW_S, RteciTable
from processing.maps.estimate import middles_gps_s, station_numbers
from processing.maps.kernels import Binned, Kernel, Singles

# In deciding whose time a place keeps, data that is older by this counts 1/e as much.
LAG_DISCOUNT_S = 1800.0


class Term(NamedTuple):
    """A station's data ends at `end_gps_s`, and stands for its region until `until_gps_s`."""

    end_gps_s: float
    until_gps_s: float


Terms = Mapping[str, Term]  # by station; one that is left out is overdue


def longest_lag_s(terms: Terms | None, end_gps_s: float) -> float:
    """How far the slowest station is behind, which is how much more history a fit needs."""
    return max((end_gps_s - term.end_gps_s for term in (terms or {}).values()), default=0.0)


class Stagger:
    """The frames of a model, and the time at which each cohort of stations is read for them.

    A cohort is the stations whose data ends together. There is a frame at the end of each term,
    so a region turns unknown on time even if the model is never fitted again.
    """

    def __init__(self, terms: Terms, frames_gps_s: Floats, end_gps_s: float) -> None:
        self._terms, self._end_gps_s = terms, end_gps_s
        self._groups = np.unique(np.reshape(list(terms.values()), (-1, 2)), axis=0)
        ends_gps_s, untils_gps_s = self._groups.T
        self.frames_gps_s = np.union1d(frames_gps_s, untils_gps_s[untils_gps_s > end_gps_s])
        self._cohorts_gps_s = np.union1d(ends_gps_s, [end_gps_s])[::-1]  # the newest first
        cohorts_gps_s = self._cohorts_gps_s[:, None]
        # Shaped (cohorts, frames). The past is shifted whole, so that a lull is still seen as one.
        self.read_gps_s = np.where(
            self.frames_gps_s < end_gps_s,
            self.frames_gps_s - (end_gps_s - cohorts_gps_s),
            np.minimum(self.frames_gps_s, cohorts_gps_s + (frames_gps_s[-1] - end_gps_s)),
        )

    def weigh(self, table: RteciTable, binned: Binned, reach: Kernel) -> tuple[Singles, Ints]:
        """The weight of unexpired data, each station's as of its own end; and each node's cohort.

        Shaped (rows, frames, columns) and (rows, 1, columns).
        """
        ends_gps_s, untils_gps_s = self._groups.T
        slots = {tuple(group): slot for slot, group in enumerate(self._groups.tolist())}
        codes, station = station_numbers(table)
        group = np.array([slots.get(self._terms.get(code, ()), -1) for code in codes], int)[station]
        age_s = np.append(ends_gps_s, 0)[group] - middles_gps_s(table)
        weights = reach.across_times(np.zeros(1), age_s)[0] * (group >= 0)
        mass = binned.mass_by_group(reach, np.maximum(group, 0), max(len(slots), 1), weights)
        mass = mass[:, : len(slots)]

        lasting = untils_gps_s >= self.frames_gps_s[:, None]
        discount = np.exp((ends_gps_s - self._end_gps_s) / LAG_DISCOUNT_S)
        claims = ((ends_gps_s == self._cohorts_gps_s[:, None]) * discount).astype(np.float32) @ mass
        return lasting.astype(np.float32) @ mass, claims.argmax(axis=1, keepdims=True)

    @property
    def is_past(self) -> np.ndarray:
        """The frames before the newest window, where an overdue station's data still tells."""
        return self.frames_gps_s < self._end_gps_s - WINDOW_S
