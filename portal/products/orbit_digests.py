"""Tells which observations a new orbit file really bears on.

An hourly navigation file reaches four hours back, but mostly repeats what was known of them.
"""

import hashlib
from collections.abc import Iterable, Iterator
from datetime import datetime
from weakref import WeakKeyDictionary

import numpy as np

from portal.core import clock
from portal.ingest.datasets import orbits_for
from portal.ingest.models import Dataset
from portal.stations.models import Network
from processing.arrays import Floats
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import from_datetime
from processing.tec.series import LOOKAHEAD_S, LOOKBACK_S
from processing.verdicts.klobuchar import terms_at

_STEP_S = 300  # directions are interpolated between positions this far apart
_MARGIN_STEPS = 2

_known: WeakKeyDictionary[Orbits, dict[tuple[float, float], str]] = WeakKeyDictionary()


def digest_for(orbits: Orbits, dataset: Dataset) -> str:
    """Of all that the orbits say about the dataset's time."""
    first = (from_datetime(dataset.start) - LOOKBACK_S) // _STEP_S - _MARGIN_STEPS
    last = (from_datetime(dataset.end) + LOOKAHEAD_S) // _STEP_S + _MARGIN_STEPS
    known = _known.setdefault(orbits, {})
    if (first, last) not in known:
        known[first, last] = _digest(orbits, np.arange(first, last + 1) * _STEP_S)
    return known[first, last]


def outdated(network: Network, datasets: Iterable[Dataset]) -> Iterator[Dataset]:
    """Those that were last computed with orbits that said something else."""
    by_day: dict[datetime, Orbits] = {}
    for dataset in datasets:
        if (day := clock.day_of(dataset.start)) not in by_day:
            by_day[day] = orbits_for(network, day, day)
        if dataset.orbits_digest != digest_for(by_day[day], dataset):
            yield dataset


def _digest(orbits: Orbits, times_gps_s: Floats) -> str:
    names = np.array(orbits.satellites(), dtype="U3")
    satellite, time_gps_s = names.repeat(len(times_gps_s)), np.tile(times_gps_s, len(names))
    states = orbits.rough_states(satellite, time_gps_s)
    reached = np.isfinite(states[:, 0])
    satellite, time_gps_s = satellite[reached], time_gps_s[reached]
    delays_s = [orbits.group_delays_s(name) for name in np.unique(satellite).tolist()]
    described = repr([delays_s, sorted(orbits.glonass_channels.items())])
    digest = hashlib.blake2b(described.encode(), digest_size=16)
    for array in (
        *(satellite, time_gps_s, states[reached]),
        orbits.accurate(satellite, time_gps_s),
        orbits.healthy(satellite, time_gps_s),
        terms_at(orbits.contents, times_gps_s),
    ):
        digest.update(array.tobytes())
    return digest.hexdigest()
