"""From a log's measurements, one for each signal and epoch, to `Observations`."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Bools, Floats, Ints, Table, run_starts
from processing.combine import Joiner, thin
from processing.formats import limits
from processing.glonass import IN_METRES
from processing.observations import Observations, SystemRecords
from processing.site import Site
from processing.tec.signals import tec_types

_LOST_LOCK, _HALF_CYCLE = 1, 2
_LOCK_SLACK_S = 0.1  # receivers round their lock times
_ROLL_OVER_CYCLES = 1500
_PRNS = 128


def signal_number(name: str) -> int:
    """A constellation and RINEX signal, such as `G1C`, as one integer."""
    return int.from_bytes(name.encode())


def signal_name(number: int) -> str:
    return number.to_bytes(3).decode()


@dataclass(frozen=True, eq=False, kw_only=True)
class Cells(Table):
    """The phase has been tracked for at least `lock_s`, and for less than `lock_under_s`."""

    time_gps_s: Floats
    signal: Ints  # from `signal_number`
    prn: Ints
    code_m: Floats
    phase: Floats  # in cycles, unless `in_metres`
    in_metres: Bools
    lock_s: Floats
    lock_under_s: Floats
    half_cycle: Bools
    origin: Ints  # whatever else, if it changes, breaks the phase
    base: Floats  # the range in cycles from which the phase may roll over; NaN if it never does


class Gatherer:
    """Takes a log in batches, so that a thinned day at 1 Hz is never whole in memory."""

    def __init__(self, name: str, tec_interval_s: float | None) -> None:
        self._name, self._tec_interval_s = name, tec_interval_s
        self._joiner = Joiner()
        self._latest: Cells | None = None  # each signal's last phase

    def add(self, cells: Cells) -> None:
        """Of two cells for one signal and time the first stays. No epoch may span two batches."""
        cells = cells.select(np.isfinite(cells.code_m) | np.isfinite(cells.phase))
        if not len(cells):
            return
        cells = cells.select(np.lexsort((cells.time_gps_s, cells.signal * _PRNS + cells.prn)))
        cells = cells.select(run_starts(cells.signal, cells.prn, cells.time_gps_s))
        tracked = np.isfinite(cells.phase)
        flags = np.zeros(len(cells), dtype=np.uint8)
        cells.phase[tracked], flags[tracked] = self._follow(cells.select(tracked))
        part = self._observations(cells, flags)
        if self._tec_interval_s:
            part = thin(part, self._tec_interval_s, keep_last=True)
        self._joiner.add(part)
        if self._joiner.values > limits.MAX_VALUES:
            raise limits.LimitError(
                f"{self._name}: holds more than the limit of {limits.MAX_VALUES:,} values"
            )

    def result(self, site: Site, glonass_channels: dict[int, int]) -> Observations | None:
        time_gps_s, systems = self._joiner.finish()
        if not systems:
            return None
        obs = Observations(
            site=site,
            time_gps_s=time_gps_s,
            systems=systems,
            source=self._name,
            glonass_channels=glonass_channels,
        )
        return thin(obs, self._tec_interval_s, keep_last=True) if self._tec_interval_s else obs

    def _follow(self, new: Cells) -> tuple[Floats, Ints]:
        """Phases without their roll-overs, and their loss-of-lock digits.

        Lock was lost if the lock time fell, or is shorter than the time since the phase before.
        What came before a signal's first phase is not known, so that one is flagged too.
        """
        both = new if self._latest is None else Cells.concatenate([self._latest, new])
        order = np.argsort(both.signal * _PRNS + both.prn, kind="stable")
        is_new, both = order >= len(both) - len(new), both.select(order)
        first = run_starts(both.signal, both.prn)
        restarts = first | run_starts(both.origin)
        elapsed_s = np.diff(both.time_gps_s, prepend=0)
        lost = restarts | (both.lock_s < np.roll(both.lock_s, 1))
        lost |= both.lock_under_s + _LOCK_SLACK_S < elapsed_s
        lost |= (both.lock_s == 0) & (np.roll(both.lock_s, 1) == 0)
        if np.isfinite(both.base).any():
            both = replace(both, phase=_unwrapped(both, restarts))
        self._latest = both.select(np.roll(first, -1))
        return both.phase[is_new], (lost * _LOST_LOCK | both.half_cycle * _HALF_CYCLE)[is_new]

    def _observations(self, cells: Cells, flags: Ints) -> Observations:
        time_gps_s, epoch = np.unique(cells.time_gps_s, return_inverse=True)
        systems = {}
        for letter in np.unique(cells.signal >> 16).tolist():
            rows = np.flatnonzero(cells.signal >> 16 == letter)
            records = self._records(chr(letter), cells.select(rows), epoch[rows], flags[rows])
            if records.values:
                systems[chr(letter)] = records
        return Observations(site=Site(""), time_gps_s=time_gps_s, systems=systems)

    def _records(self, system: str, cells: Cells, epoch: Ints, flags: Ints) -> SystemRecords:
        keys, row = np.unique(epoch * _PRNS + cells.prn, return_inverse=True)
        values, lli = {}, {}
        for number in np.unique(cells.signal).tolist():
            signal, here = signal_name(number)[1:], cells.signal == number
            for kind, column, chosen in (
                ("C", cells.code_m, here),
                ("L", cells.phase, here & ~cells.in_metres),
                (IN_METRES, cells.phase, here & cells.in_metres),
            ):
                name, chosen = kind + signal, chosen & np.isfinite(column)
                wanted = name.replace(IN_METRES, "L", 1) in tec_types(system)
                if not chosen.any() or (self._tec_interval_s and not wanted):
                    continue
                values[name] = np.full(len(keys), np.nan)
                values[name][row[chosen]] = column[chosen]
                if kind != "C":
                    lli[name] = np.zeros(len(keys), dtype=np.uint8)
                    lli[name][row[chosen]] = flags[chosen]
        return SystemRecords(epoch=keys // _PRNS, prn=keys % _PRNS, values=values, lli=lli)


def _unwrapped(cells: Cells, restarts: Bools) -> Floats:
    """RTCM 1002 to 1012 keep the phase near the code by steps of `_ROLL_OVER_CYCLES`."""
    step = np.nan_to_num(np.diff(cells.phase - cells.base, prepend=0))
    turns = np.cumsum(np.where(restarts, 0, np.round(step / _ROLL_OVER_CYCLES)))
    start = np.maximum.accumulate(np.where(restarts, np.arange(len(turns)), 0))
    return cells.phase - (turns - turns[start]) * _ROLL_OVER_CYCLES
