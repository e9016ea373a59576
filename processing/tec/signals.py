"""Which of a satellite's signals make its TEC.

Signals are named as in RINEX without the leading `L` or `C`: `2W`, or just `2` in RINEX 2.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from processing.arrays import Bools, Floats, Ints, before
from processing.constants import GPS_L1_HZ, GPS_L2_HZ, SYSTEM_NAMES
from processing.errors import InputError
from processing.glonass import IN_METRES
from processing.observations import Observations, SystemRecords

ALL_SYSTEMS = "".join(SYSTEM_NAMES)
# A signal that dropped out is trusted again after this long, so that arcs do not follow a flicker.
PROBATION_S = 480

_L5_HZ = 1176.45e6
_E5B_HZ = 1207.14e6
_B1I_HZ = 1561.098e6


@dataclass(frozen=True)
class Band:
    """One carrier, with the tracking modes that are used on it, best first."""

    digit: str
    modes: str  # a space stands for RINEX 2, which names no mode
    frequency_hz: float
    channel_step_hz: float = 0.0  # GLONASS gives each satellite its own frequency
    code_modes: str = ""  # codes preferred to the phase's own

    def phases(self) -> list[str]:
        return [f"L{self.digit}{mode}".strip() for mode in self.modes]

    def codes(self, phase: str) -> list[str]:
        """The codes that may go with one of this band's phases, best first."""
        if len(phase) == 2:
            return [f"P{self.digit}", f"C{self.digit}"]
        modes = dict.fromkeys(self.code_modes + phase[2] + self.modes.replace(" ", ""))
        return [f"C{self.digit}{mode}" for mode in modes]


# The bands for the first and for the second frequency, best first. The leading pairs are those
# for which analysis centres publish code biases; GPS and GLONASS biases refer to the P codes.
PRIORITY: dict[str, tuple[tuple[Band, ...], tuple[Band, ...]]] = {
    "G": (
        (Band("1", "CWPYLXS ", GPS_L1_HZ, code_modes="WPY"),),
        (Band("2", "WPYDLXSC ", GPS_L2_HZ), Band("5", "QXI ", _L5_HZ)),
    ),
    "R": (
        (Band("1", "CP ", 1602e6, 562.5e3, code_modes="P"),),
        (Band("2", "PC ", 1246e6, 437.5e3),),
    ),
    "E": (
        (Band("1", "CXBZA ", GPS_L1_HZ),),
        (
            Band("5", "QXI ", _L5_HZ),
            Band("7", "QXI ", _E5B_HZ),
            Band("8", "QXI ", 1191.795e6),
            Band("6", "CXB ", 1278.75e6),
        ),
    ),
    "C": (
        # RINEX 3.02 put B1I on band 1, where later versions have B1C.
        (Band("2", "IXQ ", _B1I_HZ), Band("1", "IQ ", _B1I_HZ), Band("1", "PXD", GPS_L1_HZ)),
        (Band("6", "IXQ ", 1268.52e6), Band("7", "IXQDZP ", _E5B_HZ), Band("5", "PXD ", _L5_HZ)),
    ),
    "J": (
        (Band("1", "CLXSEZ ", GPS_L1_HZ),),
        (Band("2", "LXS ", GPS_L2_HZ), Band("5", "QXIPDZ ", _L5_HZ)),
    ),
}


def check_systems(systems: str) -> str:
    """Constellation letters in upper case, however they were typed: `GE`, `g,e`."""
    letters = "".join(systems.upper().replace(",", " ").replace("+", " ").split())
    words = {name.upper(): letter for letter, name in SYSTEM_NAMES.items()}
    for word, letter in words.items():
        letters = letters.replace(word, letter)
    if not letters or set(letters) - set(ALL_SYSTEMS):
        known = ", ".join(f"{letter} ({name})" for letter, name in SYSTEM_NAMES.items())
        raise InputError(f"systems {systems!r}: choose from {known}")
    return "".join(dict.fromkeys(letters))


def offered(records: SystemRecords, bands: Sequence[Band]) -> list[tuple[str, Band]]:
    """The phases on these bands that the records have a column for, best first."""
    return [(phase, band) for band in bands for phase in _phases(band) if phase in records.values]


_phases = cache(Band.phases)


def present(values: Floats) -> Bools:
    """Some writers put zero for a measurement that they do not have."""
    return np.abs(values) > 0


@cache
def tec_types(system: str) -> frozenset[str]:
    """Every phase and code that a system's TEC may be made from; none for SBAS and NavIC."""
    bands: tuple[Band, ...] = sum(PRIORITY.get(system, ()), ())
    phases = [(phase, band) for band in bands for phase in band.phases()]
    names = [name for phase, band in phases for name in (phase, *band.codes(phase))]
    return frozenset(names + [IN_METRES + phase[1:] for phase, _ in phases if system == "R"])


def essential(obs: Observations) -> Observations:
    """Only the phases and codes that TEC can be made from: no Doppler, signal strength or SBAS."""
    systems = {}
    for system in obs.systems.keys() & PRIORITY.keys():
        records = obs.systems[system]
        wanted = tec_types(system)
        values = {name: column for name, column in records.values.items() if name in wanted}
        lli = {name: column for name, column in records.lli.items() if name in wanted}
        systems[system] = replace(records, values=values, lli=lli)
    return replace(obs, systems=dict(sorted(systems.items())))


def require_dual_frequency(obs: Observations, systems: str = ALL_SYSTEMS) -> None:
    """Raises unless some satellite of these systems has phases on two frequencies at once."""
    name = obs.source or obs.site.code
    if not len(obs.time_gps_s):
        raise InputError(f"{name}: {'; '.join(obs.warnings[:2]) or 'it holds no epochs'}")
    seen = [system for system in systems if system in obs.systems]
    if not any(len(obs.systems[system].prn) for system in seen):
        wanted = " or ".join(SYSTEM_NAMES[system] for system in systems)
        raise InputError(f"{name}: no observations of {wanted}")
    has_phase = False
    for system in seen:
        first, second = (has_phase_on(obs.systems[system], bands) for bands in PRIORITY[system])
        if (first & second).any():
            return
        has_phase |= bool((first | second).any())
    if not has_phase:
        raise InputError(f"{name}: no carrier phases: TEC needs them on two frequencies")
    raise InputError(f"{name}: single-frequency data: TEC needs carrier phases on two frequencies")


def has_phase_on(records: SystemRecords, bands: Sequence[Band]) -> Bools:
    """Which records hold any phase on these bands."""
    found = np.zeros(len(records.prn), dtype=bool)
    for name in _phase_types(tuple(bands)) & records.values.keys():
        found |= present(records.values[name])
    return found


@cache
def _phase_types(bands: tuple[Band, ...]) -> set[str]:
    return {
        kind + phase[1:] for band in bands for phase in band.phases() for kind in ("L", IN_METRES)
    }


def choose_phase(available: Sequence[Bools], follows: Bools, clock_s: Floats) -> Ints:
    """For each row, the index of the signal that has been unbroken longest; -1 if there is none.

    Signals count as equal once they have lasted `PROBATION_S`, and then the first wins. Rows are
    sorted by satellite then time, and `follows` marks those that directly follow the row before.
    """
    if len(available) == 1:
        return available[0] - 1
    choice = np.full(len(follows), -1)
    longest_s = np.full(len(follows), -1.0)
    for index, here in enumerate(available):
        unbroken = follows & before(here, False)
        since_s = np.maximum.accumulate(np.where(unbroken, -np.inf, clock_s))
        lasted_s = np.minimum(clock_s - since_s, PROBATION_S)
        better = here & (lasted_s > longest_s)
        choice[better], longest_s[better] = index, lasted_s[better]
    return choice


def choose_code(available: Sequence[Bools], window_start: Ints) -> Ints:
    """For each row, the first code that was there at least half as often as the steadiest one.

    `window_start` is the row from which each row counts. A code that is missing now and then
    thus stays chosen, which costs less than ending the arc.
    """
    counts = np.array([np.cumsum(here) for here in available])
    counts -= (counts - np.array(available))[:, window_start]
    return np.argmax(2 * counts >= counts.max(axis=0), axis=0)
