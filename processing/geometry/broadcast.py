"""One constellation's broadcast ephemerides, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats, Ints, Table, run_starts
from processing.constants import SYSTEM_NAMES
from processing.geometry.dynamics import integrate, kepler_state
from processing.geometry.ephemerides import (
    CIVIL_MESSAGES,
    GLONASS_STATE,
    LEGACY_MESSAGES,
    Glonass,
    Kepler,
    Navigation,
    holds_orbit,
)
from processing.geometry.semicircles import in_radians
from processing.geometry.strays import outvoted
from processing.geometry.timescale import BEIDOU_BEHIND_GPS_S, WEEK_S

_MESSAGES = LEGACY_MESSAGES + CIVIL_MESSAGES
_PRN_STRIDE_S = 2**34  # longer than any span of time, so that one number sorts by PRN then time
# How long before and after its reference time a record is good to metres. Galileo fits its orbits
# to the hours after that time.
_VALID_S = {"R": (1830.0, 1830.0), "E": (1830.0, 10_830.0)}
_USUALLY_VALID_S = (7230.0, 7230.0)
_GROUP_DELAYS = {
    "G": ("TGD",),
    "J": ("TGD",),
    "E": ("BGD_E5a", "BGD_E5b"),
    "C": ("TGD1", "TGD2"),
    "R": (),
}


class Broadcast:
    """The usable records of one constellation, one per satellite and reference time."""

    def __init__(self, system: str, files: Sequence[Navigation]) -> None:
        self.system = system
        records = _Records.concatenate([_usable(system, navigation) for navigation in files])
        records = records.select(~records.stray)
        prn, rank, values = records.prn, records.rank, records.values
        toc_gps_s, toe_gps_s = records.toc_gps_s, records.toe_gps_s

        # Every value takes part in the order, so the order of files and records cannot matter.
        sent_s = values[:, Glonass.SENT if system == "R" else Kepler.SENT]
        content = values.view(f"S{values.shape[1] * values.itemsize}").ravel()
        order = np.lexsort((content, -toc_gps_s, -sent_s, rank, toe_gps_s, prn))
        order = order[run_starts(prn[order], toe_gps_s[order])]
        self.prn, self._rank, self._values = prn[order], rank[order], values[order]
        self._toc_gps_s, self._toe_gps_s = toc_gps_s[order], toe_gps_s[order]
        self._keys = self.prn * _PRN_STRIDE_S + self._toe_gps_s

    def nearest(self, prn: Ints, time_gps_s: Floats, reach_s: float | None) -> Ints:
        """The nearest record within reach (None: valid), the earlier of two as near; else -1."""
        if not len(self.prn):
            return np.full(len(prn), -1)
        after = np.searchsorted(self._keys, prn * _PRN_STRIDE_S + time_gps_s)
        pair = np.clip([after - 1, after], 0, len(self.prn) - 1)
        valid_s = _VALID_S.get(self.system, _USUALLY_VALID_S)
        before_s, after_s = valid_s if reach_s is None else (reach_s, reach_s)
        since_s = time_gps_s - self._toe_gps_s[pair]
        within = (self.prn[pair] == prn) & (since_s >= -before_s) & (since_s <= after_s)
        age_s = np.where(within, np.abs(since_s), np.inf)
        record = np.where(age_s[1] < age_s[0], pair[1], pair[0])
        return np.where(within.any(axis=0), record, -1)

    def state(self, prn: Ints, time_gps_s: Floats, reach_s: float | None) -> Floats:
        """Rows of earth-fixed x, y, z in metres and the clock in seconds; NaN beyond reach."""
        state = np.full((len(prn), 4), np.nan)
        record = self.nearest(prn, time_gps_s, reach_s)
        found = record >= 0
        record, time_gps_s = record[found], time_gps_s[found]
        values = self._values[record, : Kepler.WEEK]
        since_toe_s = time_gps_s - self._toe_gps_s[record]
        since_toc_s = time_gps_s - self._toc_gps_s[record]
        clock_s = values[:, Kepler.CLOCK_BIAS] + values[:, Kepler.CLOCK_DRIFT] * since_toc_s
        if self.system == "R":
            xyz_m, velocity_m_s, pull_m_s2 = values[:, GLONASS_STATE].swapaxes(0, 1) * 1000
            xyz_m = integrate(xyz_m, velocity_m_s, pull_m_s2, since_toe_s)
        else:
            civil = self._rank[record] >= len(LEGACY_MESSAGES)
            xyz_m, relativity_s = kepler_state(
                self.system, values.T.copy(), since_toe_s, civil, self._is_geostationary(values)
            )
            clock_s += values[:, Kepler.CLOCK_DRIFT_RATE] * since_toc_s**2 + relativity_s
        state[found] = np.column_stack([xyz_m, clock_s])
        return state

    def _is_geostationary(self, values: Floats) -> Bools:
        # Told from the orbit, since BeiDou gives its numbers to new satellites of other kinds.
        return (np.abs(values[:, Kepler.I0]) < np.radians(20)) & (self.system == "C")

    def flagged(self, prn: Ints, time_gps_s: Floats, reach_s: float) -> Bools:
        """Where the nearest record says that the satellite must not be used."""
        record = self.nearest(prn, time_gps_s, reach_s)
        found = record >= 0
        values, message = self._values[record[found]], np.take(_MESSAGES, self._rank[record[found]])
        health = values[:, Glonass.HEALTH if self.system == "R" else Kepler.HEALTH]
        fatal_bits = np.full(len(health), 0xFFFF)
        if self.system == "C":  # its civil messages keep the flag further down
            health = np.where(np.isin(message, ("CNV1", "CNV2")), values[:, 32], health)
            health = np.where(message == "CNV3", values[:, 28], health)
        elif self.system in "GJ":
            # GPS flags L5 as not yet operational, and QZSS whichever L1 code it does not send.
            fatal_bits[message == "CNAV"] = 0b110
            if self.system == "J":
                fatal_bits[message == "LNAV"] = 0b101110
        found[found] = (np.clip(np.abs(health), 0, 0xFFFF).astype(int) & fatal_bits) != 0
        return found

    def group_delays_s(self, prn: int) -> dict[str, float]:
        """The median of each group delay that the satellite broadcasts."""
        legacy = self._values[(self.prn == prn) & (self._rank < len(LEGACY_MESSAGES))]
        delays_s = {}
        for column, name in enumerate(_GROUP_DELAYS[self.system] if len(legacy) else ()):
            sent_s = legacy[:, Kepler.GROUP_DELAY + column]
            if name == "BGD_E5b":  # F/NAV does not carry it, and files put zero in its place
                sent_s = sent_s[(legacy[:, Kepler.SOURCES] // 2 % 2 == 0) | (sent_s != 0)]
            if len(sent_s):
                delays_s[name] = float(np.median(sent_s))
        return delays_s

    def channels(self) -> dict[int, int]:
        """Each GLONASS slot's frequency channel: the one that most of its records name."""
        channel = self._values[:, Glonass.CHANNEL]
        channel = np.where(channel > 128, channel - 256, channel)  # written as an unsigned byte
        known = (channel >= -7) & (channel <= 13)
        return {
            int(prn): int(np.bincount(channel[known & (self.prn == prn)].astype(int) + 7).argmax())
            - 7
            for prn in np.unique(self.prn[known])
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class _Records(Table):
    row: Ints  # in the file
    prn: Ints
    rank: Ints  # of the message
    toc_gps_s: Floats
    toe_gps_s: Floats
    values: Floats  # with blanks as zero
    stray: Bools


def stray_rows(navigation: Navigation) -> Ints:
    """The records that are passed over because they describe some other satellite."""
    parts = [_usable(system, navigation) for system in SYSTEM_NAMES]
    return np.sort(np.concatenate([part.row[part.stray] for part in parts]))


def _usable(system: str, navigation: Navigation) -> _Records:
    rows = np.flatnonzero(np.char.startswith(navigation.satellite, system))
    rows = rows[np.isin(navigation.message[rows], _MESSAGES)]
    rows = rows[holds_orbit(navigation.satellite[rows], navigation.values[rows])]
    prn = np.array([int(name[1:]) for name in navigation.satellite[rows].tolist()], dtype=int)
    rank = (navigation.message[rows, None] == np.array(_MESSAGES)).argmax(axis=1)
    values = np.nan_to_num(navigation.values[rows])
    values = values if system == "R" else in_radians(values)
    if system == "R":  # a blank channel is unknown, which zero is not
        values[:, Glonass.CHANNEL] = navigation.values[rows, Glonass.CHANNEL]
    elif system in "GJ":  # their civil messages keep another time in this column
        civil = rank >= len(LEGACY_MESSAGES)
        values[civil, Kepler.TOE] = navigation.time_gps_s[rows[civil]] % WEEK_S
    toc_gps_s = navigation.time_gps_s[rows]
    toe_gps_s = _reference_times(system, toc_gps_s, values)
    return _Records(
        row=rows,
        prn=prn,
        rank=rank,
        toc_gps_s=toc_gps_s,
        toe_gps_s=toe_gps_s,
        values=values,
        stray=outvoted(system, prn, toe_gps_s, values),
    )


def _reference_times(system: str, toc_gps_s: Floats, values: Floats) -> Floats:
    if system == "R":
        return toc_gps_s
    # The week number is left unread: files give it modulo 1024, from another origin, or for the
    # time of sending. The orbit's time is always within half a week of the clock's date.
    toe_s = values[:, Kepler.TOE] + (BEIDOU_BEHIND_GPS_S if system == "C" else 0)
    return toe_s + np.round((toc_gps_s - toe_s) / WEEK_S) * WEEK_S
