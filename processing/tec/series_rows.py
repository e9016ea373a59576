"""From a station's records to one row per satellite and sample, on the chosen signals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Bools, Floats, Ints, Strings, Table, after, before, run_starts
from processing.constants import SPEED_OF_LIGHT_M_S
from processing.observations import SystemRecords
from processing.tec import signals
from processing.tec.slips import satellite_clock_s

_LOST_LOCK = 1
_HALF_CYCLE = 2
_RATE_HISTORY_S = 120


@dataclass(frozen=True, eq=False, kw_only=True)
class Carrier(Table):
    """One of the two frequencies. A row with no phase is NaN, and its names mean nothing."""

    phase_m: Floats
    code_m: Floats
    frequency_hz: Floats
    phase_name: Strings
    code_name: Strings
    same_signal: Bools  # as in the row before
    lost_lock: Bools
    half_cycle: Bools | None = None  # the phase may be half a cycle out

    @property
    def ambiguous(self) -> Bools:
        return np.zeros_like(self.lost_lock) if self.half_cycle is None else self.half_cycle


@dataclass(frozen=True)
class SystemRows:
    """One constellation, sorted by satellite then time."""

    epoch: Ints
    prn: Ints
    follows: Bools  # the row before is the same satellite, one sample earlier
    first: Carrier
    second: Carrier


def following_epochs(time_gps_s: Floats, interval_s: float) -> Bools:
    """Which epochs follow the one before without a gap.

    A step of twice the interval is a gap among shorter steps, and the sampling rate where there
    are none nearby. So a station may change between 30 and 60 s.
    """
    elapsed_s = time_gps_s - before(time_gps_s, -np.inf)
    regular = elapsed_s <= interval_s * 1.1
    last_regular_s = np.maximum.accumulate(np.where(regular, time_gps_s, -np.inf))
    slow = (time_gps_s - last_regular_s > _RATE_HISTORY_S) & ~after(regular, False)
    return regular | (slow & (elapsed_s <= interval_s * 2.1))


def system_rows(
    system: str, records: SystemRecords, time_gps_s: Floats, following: Bools, channels: Floats
) -> SystemRows | None:
    """None if no band has a phase. `channels` holds each record's GLONASS channel, else zero."""
    order = np.argsort(records.prn.astype(np.uint8), kind="stable")
    epoch, prn = records.epoch[order], records.prn[order]
    follows = following.take(epoch) & ~run_starts(prn) & (epoch - before(epoch, 0) == 1)
    picker = _Picker(records, order, follows, satellite_clock_s(prn, time_gps_s.take(epoch)))
    first, second = (picker.carrier(bands, channels[order]) for bands in signals.PRIORITY[system])
    if first is None or second is None:
        return None
    return SystemRows(epoch, prn, follows, first, second)


class _Picker:
    def __init__(self, records: SystemRecords, order: Ints, follows: Bools, clock_s: Floats):
        self.records, self.order, self.follows, self.clock_s = records, order, follows, clock_s

    @cached_property
    def window_start(self) -> Ints:
        return self.clock_s.searchsorted(self.clock_s - signals.PROBATION_S)

    def carrier(self, bands: tuple[signals.Band, ...], channels: Floats) -> Carrier | None:
        offered = signals.offered(self.records, bands)
        if not offered or not len(self.order):
            return None
        phases = [self.records.values[name][self.order] for name, _ in offered]
        available = [signals.present(cycles) for cycles in phases]
        choice = signals.choose_phase(available, self.follows, self.clock_s)

        cycles, code_m, frequency_hz = np.full((3, len(choice)), np.nan)
        flags = np.zeros(len(choice), dtype=np.uint8)
        code_names, code_index = [""], np.zeros(len(choice), dtype=int)
        for index, (name, band) in enumerate(offered):
            if not (count := np.count_nonzero(is_chosen := choice == index)):
                continue
            rows = slice(None) if count == len(choice) else is_chosen.nonzero()[0]
            cycles[rows] = phases[index][rows]
            frequency_hz[rows] = band.frequency_hz + band.channel_step_hz * channels[rows]
            if name in self.records.lli:
                flags[rows] = self.records.lli[name][self.order[rows]]
            if names := [code for code in band.codes(name) if code in self.records.values]:
                chosen, code_m[rows] = self._codes(names, rows)
                code_index[rows] = len(code_names) + chosen
                code_names += names

        return Carrier(
            phase_m=cycles * SPEED_OF_LIGHT_M_S / frequency_hz,
            code_m=code_m,
            frequency_hz=frequency_hz,
            phase_name=np.array([name for name, _ in offered], dtype="U3").take(choice),
            code_name=np.array(code_names, dtype="U3").take(code_index),
            same_signal=~run_starts(choice, code_index),
            lost_lock=flags & _LOST_LOCK > 0,
            half_cycle=flags & _HALF_CYCLE > 0,
        )

    def _codes(self, names: list[str], rows: Ints | slice) -> tuple[NDArray[Any], Floats]:
        """The index into `names` of the code for each of the rows, and its value."""
        code_m = self.records.values[names[0]][self.order[rows]]
        chosen: Ints = np.zeros(len(code_m), dtype=int)
        if len(names) > 1:
            columns = np.array([self.records.values[name][self.order] for name in names])
            chosen = signals.choose_code(list(signals.present(columns)), self.window_start)[rows]
            code_m = columns[chosen, np.arange(len(self.order))[rows]]
        return chosen, np.where(signals.present(code_m), code_m, np.nan)
