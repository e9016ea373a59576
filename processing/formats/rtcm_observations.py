"""RTCM 3's observation messages (RTCM 10403.3), many messages at a time.

They are the bulk of a log, and pyrtcm takes them field by field, which is too slow for a day at
1 Hz. The tests compare the two.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from pyrtcm.rtcmtables import PRNSIGMAP

from processing.arrays import Bools, Floats, Ints
from processing.constants import GPS_L1_HZ, GPS_L2_HZ, SPEED_OF_LIGHT_M_S, SYSTEM_NAMES
from processing.formats.log_cells import Cells, signal_name, signal_number
from processing.formats.rtcm import MSM_SYSTEMS
from processing.glonass import CARRIERS_HZ

_LIGHT_M_MS = SPEED_OF_LIGHT_M_S / 1000
_BAND_HZ = {
    "1": GPS_L1_HZ,
    "2": GPS_L2_HZ,
    "5": 1176.45e6,
    "6": 1278.75e6,
    "7": 1207.14e6,
    "8": 1191.795e6,
    "C2": 1561.098e6,
    "C6": 1268.52e6,
}
_NAMES = {**SYSTEM_NAMES, "S": "SBAS", "I": "NavIC"}
# By constellation and the signal's place in the mask, counted from 1.
SIGNALS = {
    system: {key: system + name for key, (_, name) in PRNSIGMAP[str(tens)][1].items()}
    for tens, system in MSM_SYSTEMS.items()
}
SIGNALS["J"] |= {5: "J1E", 6: "J1Z"}
_FIRST_SBAS = 20  # RINEX's number for PRN 120
_MASKS_END = 169
_TOO_SHORT = "messages shorter than their content"


class Bits:
    """Fields of many messages, by their place in bits. `start` is where each message begins."""

    def __init__(self, frames: Sequence[bytes]) -> None:
        sizes = np.array([len(frame) for frame in frames])
        self.start, self.length = 8 * (np.cumsum(sizes) - sizes + 3), 8 * (sizes - 6)
        data = b"".join([*frames, bytes(64)])
        self._words = np.ndarray((len(data) - 7,), ">i8", data, strides=(1,))

    def signed(self, at: Ints, width: int) -> Ints:
        return self._words[at >> 3].astype(np.int64) << (at & 7) >> 64 - width

    def unsigned(self, at: Ints, width: int) -> Ints:
        return self.signed(at, width) & (1 << width) - 1

    def measure(self, at: Ints, width: int, unit: float) -> Floats:
        """NaN for the most negative value, which stands for none."""
        value = self.signed(at, width)
        return np.where(value == -(1 << width - 1), np.nan, value * unit)

    def mask(self, at: Ints, width: int) -> Bools:
        """Shaped (messages, width); `width` is a multiple of 32."""
        words = self.unsigned(at[:, None] + np.arange(0, width, 32), 32).astype(">u4")
        return np.unpackbits(words.view(np.uint8), axis=1).astype(bool)


def msm_cells(
    number: int, bits: Bits, time_gps_s: Floats, channels: Floats, unused: Counter[str]
) -> Cells:
    """Messages of one number, MSM4 to MSM7. GLONASS channels that they tell go into `channels`."""
    system, level = MSM_SYSTEMS[number // 10], number % 10
    fine, extended = level >= 6, level % 2
    code_bits, phase_bits, lock_bits = (20, 24, 10) if fine else (15, 22, 4)
    satellite_mask, signal_mask = bits.mask(bits.start + 73, 64), bits.mask(bits.start + 137, 32)
    satellites, signals = satellite_mask.sum(axis=1), signal_mask.sum(axis=1)
    grid = satellites * signals
    cell_mask = bits.mask(bits.start + _MASKS_END, 64) & (np.arange(64) < grid[:, None])
    count = cell_mask.sum(axis=1)
    satellite_bits = satellites * (18 + 18 * extended)
    cell_bits = count * ((65 if fine else 48) + 15 * extended)
    whole = (grid <= 64) & (_MASKS_END + grid + satellite_bits + cell_bits <= bits.length)
    unused[_TOO_SHORT] += int((~whole).sum())

    message, place = np.nonzero(cell_mask & whole[:, None])
    cell = (np.cumsum(cell_mask, axis=1) - 1)[message, place]
    satellite, signal = np.divmod(place, signals[message])
    prn = _set_bits(satellite_mask)[message, satellite] + (_FIRST_SBAS if system == "S" else 1)
    signal_id = _set_bits(signal_mask)[message, signal] + 1

    at, satellites = (bits.start + _MASKS_END + grid)[message], satellites[message]
    whole_ms = bits.unsigned(at + 8 * satellite, 8)
    part_ms = bits.unsigned(at + satellites * (8 + 4 * extended) + 10 * satellite, 10) / 1024
    rough_ms = np.where(whole_ms == 255, np.nan, whole_ms + part_ms)
    if system == "R" and extended:
        told = bits.unsigned(at + 8 * satellites + 4 * satellite, 4)
        channels[prn[told <= 13]] = told[told <= 13] - 7

    at, count = at + satellite_bits[message], count[message]
    code_ms = bits.measure(at + code_bits * cell, code_bits, 2.0 ** (-29 if fine else -24))
    at += code_bits * count
    phase_ms = bits.measure(at + phase_bits * cell, phase_bits, 2.0 ** (-31 if fine else -29))
    at += phase_bits * count
    lock = bits.unsigned(at + lock_bits * cell, lock_bits)
    locks_s = _FINE_LOCKS_S if fine else _COARSE_LOCKS_S

    known = SIGNALS[system]
    numbers = np.array([signal_number(known.get(key, "")) for key in range(33)])[signal_id]
    for key in np.unique(signal_id[numbers == 0]).tolist():
        unused[f"the unknown {_NAMES[system]} signal {key}"] += int((signal_id == key).sum())
    per_m = _cycles_per_m(numbers, channels[prn])
    cells = Cells(
        time_gps_s=time_gps_s[message],
        signal=numbers,
        prn=prn,
        code_m=(rough_ms + code_ms) * _LIGHT_M_MS,
        phase=(rough_ms + phase_ms) * _LIGHT_M_MS * np.nan_to_num(per_m, nan=1),
        in_metres=np.isnan(per_m),
        lock_s=locks_s[np.minimum(lock, len(locks_s) - 2)],
        lock_under_s=locks_s[np.minimum(lock + 1, len(locks_s) - 1)],
        half_cycle=bits.unsigned(at + lock_bits * count + cell, 1) > 0,
        origin=_origins(number, bits)[message],
        base=np.full(len(prn), np.nan),
    )
    return cells.select(numbers > 0)


def legacy_cells(
    number: int, bits: Bits, time_gps_s: Floats, channels: Floats, unused: Counter[str]
) -> Cells:
    """Messages of one number: 1002, 1004, 1010 or 1012."""
    glonass, dual = number >= 1009, number in (1004, 1012)
    header, size = (61, 79 + 51 * dual) if glonass else (64, 74 + 51 * dual)
    count = bits.unsigned(bits.start + header - 9, 5)
    whole = header + count * size <= bits.length
    unused[_TOO_SHORT] += int((~whole).sum())
    message, index = np.nonzero(np.arange(32) < (count * whole)[:, None])
    at = bits.start[message] + header + index * size

    prn, precise = bits.unsigned(at, 6), bits.unsigned(at + 6, 1)
    is_sbas = prn >= 40
    prn = np.where(is_sbas, prn - 40 + _FIRST_SBAS, prn)
    if glonass:
        told = bits.unsigned(at + 7, 5)
        sound = ~is_sbas & (told <= 20) & (prn > 0)
        channels[prn[sound]] = told[sound] - 7
        range_m = bits.unsigned(at + 12, 25) * 0.02 + bits.unsigned(at + 64, 7) * 2 * _LIGHT_M_MS
        first_at = at + 37
    else:
        range_m = bits.unsigned(at + 7, 24) * 0.02 + bits.unsigned(at + 58, 8) * _LIGHT_M_MS
        first_at = at + 31

    def band(names: list[str], mode: Ints, code_m: Floats, phase_at: Ints) -> Cells:
        signal = np.array([signal_number(name) for name in names])[mode]
        signal = np.where(is_sbas, signal_number("S1C"), signal)
        per_m, lock = _cycles_per_m(signal, channels[prn]), bits.unsigned(phase_at + 20, 7)
        return Cells(
            time_gps_s=time_gps_s[message],
            signal=signal,
            prn=prn,
            code_m=code_m,
            phase=(range_m + bits.measure(phase_at, 20, 0.0005)) * per_m,
            in_metres=np.zeros(len(prn), dtype=bool),
            lock_s=_LEGACY_LOCKS_S[lock],
            lock_under_s=_LEGACY_LOCKS_S[lock + 1],
            half_cycle=np.zeros(len(prn), dtype=bool),
            origin=_origins(number, bits)[message],
            base=range_m * per_m,
        )

    first = band(["R1C", "R1P"] if glonass else ["G1C", "G1P"], precise, range_m, first_at)
    bands = [first.select(prn > 0)]
    if dual:
        at += size - 51
        names = ["R2C", "R2P", "R2C", "R2C"] if glonass else ["G2X", "G2P", "G2D", "G2W"]
        second = band(
            names, bits.unsigned(at, 2), range_m + bits.measure(at + 2, 14, 0.02), at + 16
        )
        bands.append(second.select(~is_sbas & (prn > 0)))
    return Cells.concatenate(bands)


def _origins(number: int, bits: Bits) -> Ints:
    """Another station or another kind of message has other whole cycles in its phases."""
    return number << 12 | bits.unsigned(bits.start + 12, 12)


def _set_bits(mask: Bools) -> Ints:
    """Each row's set places first, in order."""
    return np.argsort(~mask, axis=1, kind="stable")


def _cycles_per_m(signal: Ints, channel: Floats) -> Floats:
    frequency_hz = np.full(len(signal), np.nan)
    for number in np.unique(signal[signal > 0]).tolist():
        name, rows = signal_name(number), signal == number
        if name[0] == "R" and name[1] in CARRIERS_HZ:
            first_hz, step_hz = CARRIERS_HZ[name[1]]
            frequency_hz[rows] = first_hz + step_hz * channel[rows]
        elif name[0] != "R":
            frequency_hz[rows] = _BAND_HZ.get(name[:2], _BAND_HZ.get(name[1], np.nan))
    return frequency_hz / SPEED_OF_LIGHT_M_S


def _locks_s(steps_s: ArrayLike) -> Floats:
    """The shortest lock time of each indicator, from the steps between them; then no end."""
    return np.concatenate([[0], np.cumsum(steps_s), [np.inf]])


_COARSE_LOCKS_S = _locks_s([0.032, *0.032 * 2.0 ** np.arange(14)])  # DF402
_FINE_LOCKS_S = _locks_s(0.001 * 2.0 ** np.maximum(np.arange(704) // 32 - 1, 0))  # DF407
_LEGACY_LOCKS_S = _locks_s(2.0 ** (np.arange(127) // 24))  # DF013
