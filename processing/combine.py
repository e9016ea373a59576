"""Cuts, thins and joins the observations of one station."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from processing.arrays import Bools, Floats, Ints, run_starts
from processing.errors import InputError
from processing.observations import Observations, SystemRecords

_LOST_LOCK = 1
_TAG_TOLERANCE_S = 0.5  # receivers that do not steer their clock tag epochs off the second
_PRNS = 256

Systems = dict[str, SystemRecords]


def cut(obs: Observations, start_gps_s: float, end_gps_s: float) -> Observations:
    """The epochs in [start, end). A tag just short of a whole second counts as that second."""
    nominal_gps_s = np.round(obs.time_gps_s, 1)
    return _with_epochs(obs, (nominal_gps_s >= start_gps_s) & (nominal_gps_s < end_gps_s))


def thin(obs: Observations, interval_s: float, *, keep_last: bool = False) -> Observations:
    """An epoch every interval, or every second one if the rate allows no better.

    They are those on multiples of the interval if the data has such, and else follow the data's
    own grid. Slower data stays as it is. The choice rests on the minutes around each epoch alone.

    A loss of lock at an epoch that is left out moves to the satellite's next one. `keep_last`
    also keeps the final epoch, to carry such flags into a piece that will be joined on later.
    """
    kept = _sampled(obs.time_gps_s, interval_s)
    kept[-1:] |= keep_last
    if kept.all():
        return obs
    systems = {name: _carry_flags(rows, kept[rows.epoch]) for name, rows in obs.systems.items()}
    return _with_epochs(replace(obs, systems=systems), kept)


def merge_observations(parts: Sequence[Observations]) -> Observations:
    """One station's parts, in any order, as one. Where they overlap, the earlier listed wins."""
    if len(parts) == 1:
        return parts[0]
    if len({part.simulated for part in parts}) > 1:
        raise InputError(f"{parts[0].site.code}: simulated and real data cannot be merged")
    joiner = Joiner()
    for part in parts:
        joiner.add(part)
    time_gps_s, systems = joiner.finish()
    return replace(
        parts[0],
        site=next((part.site for part in parts if part.site.xyz_m), parts[0].site),
        time_gps_s=time_gps_s,
        systems=systems,
        glonass_channels={s: c for part in parts[::-1] for s, c in part.glonass_channels.items()},
        warnings=tuple(dict.fromkeys(text for part in parts for text in part.warnings)),
    )


def _sampled(time_gps_s: Floats, interval_s: float) -> Bools:
    tolerance_s = min(_TAG_TOLERANCE_S, interval_s / 4)
    crowded_s = interval_s - tolerance_s / 10
    steps_s = np.diff(time_gps_s)
    if not len(steps_s) or (steps_s.min() > crowded_s and np.ptp(steps_s) < tolerance_s):
        return np.ones(len(time_gps_s), dtype=bool)
    slot = (time_gps_s + tolerance_s) // interval_s
    off_s = np.abs(time_gps_s - slot * interval_s)
    order = np.lexsort((off_s, slot))
    rows = order[run_starts(slot[order])]  # one for each slot: the nearest to its start
    times_s, on_grid = time_gps_s[rows], off_s[rows] < tolerance_s

    def has_partner(apart_s: float) -> Bools:
        nearest_s = (_distance_s(times_s + side, times_s) for side in (-apart_s, apart_s))
        return np.minimum(*nearest_s) < tolerance_s

    # Steadier rhythms go first, and each later one only fills the gaps that they leave.
    every, every_second = has_partner(interval_s), has_partner(2 * interval_s)
    chosen = on_grid & (every | every_second)
    for offered, room in ((every, 1), (every_second & (slot[rows] % 2 == 0), 1), (True, 2)):
        chosen |= offered & (_distance_s(times_s, times_s[chosen]) > room * crowded_s)
    kept = np.zeros(len(time_gps_s), dtype=bool)
    kept[rows[chosen | on_grid]] = True
    return kept


def _distance_s(times_s: Floats, rising_s: Floats) -> Floats:
    """From each time to the nearest of `rising_s`."""
    padded_s = np.concatenate([[-np.inf], rising_s, [np.inf]])
    after = np.searchsorted(padded_s, times_s)
    return np.minimum(padded_s[after] - times_s, times_s - padded_s[after - 1])


def _with_epochs(obs: Observations, kept: Bools) -> Observations:
    if kept.all():
        return obs
    renumbered = (np.cumsum(kept) - 1).astype(np.int32)
    systems = {}
    for system, records in obs.systems.items():
        if len(rows := np.flatnonzero(kept[records.epoch])):
            chosen = records.select(rows)
            systems[system] = replace(chosen, epoch=renumbered[chosen.epoch])
    return replace(obs, time_gps_s=obs.time_gps_s[kept], systems=systems)


def _carry_flags(records: SystemRecords, kept: Bools) -> SystemRecords:
    def track_key(rows: Ints) -> Ints:
        return records.prn[rows].astype(np.int64) << 32 | records.epoch[rows]

    targets = np.flatnonzero(kept)
    targets = targets[np.argsort(track_key(targets))]
    keys = track_key(targets)
    lli = dict(records.lli)
    for name, flags in records.lli.items():
        dropped = np.flatnonzero((flags & _LOST_LOCK > 0) & ~kept)
        if len(dropped) and len(targets):
            following = np.searchsorted(keys, track_key(dropped))
            dropped, following = dropped[following < len(keys)], following[following < len(keys)]
            rows = targets[following]
            lli[name] = flags.copy()
            lli[name][rows[records.prn[rows] == records.prn[dropped]]] |= _LOST_LOCK
    return replace(records, lli=lli)


class _Column:
    """An array that grows in place, where joining pieces at the end would double the memory."""

    def __init__(self, dtype: DTypeLike, absent: float = 0) -> None:
        self._bytes, self._dtype, self._absent = bytearray(), np.dtype(dtype), absent

    def __len__(self) -> int:
        return len(self._bytes) // self._dtype.itemsize

    def put(self, start: int, values: ArrayLike) -> None:
        if start > len(self):
            self._bytes += np.full(start - len(self), self._absent, self._dtype).data
        self._bytes += np.ascontiguousarray(values, self._dtype).data

    def array(self, size: int = 0) -> NDArray[Any]:
        self.put(size, ())
        return np.frombuffer(self._bytes, self._dtype)


class _SystemColumns:
    def __init__(self) -> None:
        self.epoch, self.prn = _Column(np.int32), _Column(np.int16)
        self.values: dict[str, _Column] = {}
        self.lli: dict[str, _Column] = {}

    def add(self, records: SystemRecords, first_epoch: int) -> None:
        start = len(self.prn)
        self.epoch.put(start, records.epoch.astype(np.int32) + first_epoch)
        self.prn.put(start, records.prn)
        for name, values in records.values.items():
            self.values.setdefault(name, _Column(float, np.nan)).put(start, values)
        for name, flags in records.lli.items():
            self.lli.setdefault(name, _Column(np.uint8)).put(start, flags)

    def records(self) -> SystemRecords:
        size = len(self.prn)
        return SystemRecords(
            epoch=self.epoch.array(),
            prn=self.prn.array(),
            values={name: column.array(size) for name, column in self.values.items()},
            lli={name: column.array(size) for name, column in self.lli.items()},
        )


class Joiner:
    """Gathers pieces whose epochs may be out of order or repeated, and puts them in order."""

    def __init__(self) -> None:
        self._times = _Column(float)
        self._systems: dict[str, _SystemColumns] = {}

    @classmethod
    def tidied(cls, part: Observations) -> Observations:
        """One piece with its epochs in order."""
        if np.all(np.diff(part.time_gps_s) > 0):
            return part
        joiner = cls()
        joiner.add(part)
        time_gps_s, systems = joiner.finish()
        return replace(part, time_gps_s=time_gps_s, systems=systems)

    @property
    def values(self) -> int:
        """How many values the result will hold."""
        return sum(len(rows.prn) * (len(rows.values) + 1) for rows in self._systems.values())

    def add(self, part: Observations) -> None:
        for system, records in part.systems.items():
            self._systems.setdefault(system, _SystemColumns()).add(records, len(self._times))
        self._times.put(0, part.time_gps_s)

    def times_gps_s(self) -> Floats:
        """The times as they were added."""
        return self._times.array().copy()

    def finish(self, without_gps_s: ArrayLike = ()) -> tuple[Floats, Systems]:
        """Rising times and their records. Of two for one satellite and time, the first stays."""
        given_gps_s = self.times_gps_s()
        wanted = ~np.isin(given_gps_s, without_gps_s)
        time_gps_s = np.unique(given_gps_s[wanted])
        renumbered = np.searchsorted(time_gps_s, given_gps_s).astype(np.int32)
        systems = {}
        for system in sorted(self._systems):
            records = self._systems.pop(system).records()
            if not wanted.all():
                records = records.select(wanted[records.epoch])
            records = replace(records, epoch=renumbered[records.epoch])
            key = records.epoch.astype(np.int64) * _PRNS + records.prn
            if np.any(key[1:] <= key[:-1]):
                records = records.select(np.unique(key, return_index=True)[1])
            if len(records.prn):
                systems[system] = records
        return time_gps_s, systems
