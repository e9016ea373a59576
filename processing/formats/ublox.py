"""u-blox's raw measurements (UBX-RXM-RAWX), by the interface descriptions of the M8, F9 and X20."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from processing.formats.log_cells import Cells, Gatherer, signal_number
from processing.geometry.timescale import WEEK_S
from processing.observations import Observations
from processing.site import Site

RAWX, SFRBX = b"\x02\x15", b"\x02\x13"

# By gnssId and sigId.
SIGNALS = {
    **{(0, 0): "G1C", (0, 3): "G2L", (0, 4): "G2S", (0, 6): "G5I", (0, 7): "G5Q", (1, 0): "S1C"},
    **{(2, 0): "E1C", (2, 1): "E1B", (2, 3): "E5I", (2, 4): "E5Q", (2, 5): "E7I", (2, 6): "E7Q"},
    **{(2, 8): "E6B", (2, 9): "E6C", (2, 10): "E6A"},
    **{(3, 0): "C2I", (3, 1): "C2I", (3, 2): "C7I", (3, 3): "C7I", (3, 4): "C6I", (3, 10): "C6I"},
    **{(3, 5): "C1P", (3, 6): "C1D", (3, 7): "C5P", (3, 8): "C5D"},
    **{(5, 0): "J1C", (5, 1): "J1Z", (5, 4): "J2S", (5, 5): "J2L", (5, 8): "J5I", (5, 9): "J5Q"},
    **{(5, 12): "J1E", (6, 0): "R1C", (6, 2): "R2C", (7, 0): "I5A"},
}
_SBAS, _GALILEO, _BEIDOU, _GLONASS = 1, 2, 3, 6
_HEADER = np.dtype(
    {"names": ["tow_s", "week", "count", "status", "version"], "itemsize": 16}
    | {"formats": ["<f8", "<u2", "u1", "u1", "u1"], "offsets": [0, 8, 11, 12, 13]}
)  # type: ignore[call-overload]
_MEASUREMENT = np.dtype(
    [
        *[("code_m", "<f8"), ("phase", "<f8"), ("doppler_hz", "<f4")],
        *[("system", "u1"), ("satellite", "u1"), ("signal", "u1"), ("channel", "u1")],
        *[("lock_ms", "<u2"), ("strength", "u1"), ("code_sigma", "u1"), ("phase_sigma", "u1")],
        *[("doppler_sigma", "u1"), ("status", "u1"), ("reserved", "u1")],
    ]
)
_HAS_CODE, _HAS_PHASE, _HALF_RESOLVED, _HALF_TAKEN_OFF = 1, 2, 4, 8
_NO_SIGMA = 15
_LONGEST_LOCK_MS = 64_500
_BATCH_EPOCHS = 3000
# The signals whose navigation messages RTKLIB decodes: LNAV, I/NAV, D1, D2 and GLONASS's strings.
_WITH_ORBITS = {(0, 0), (2, 0), (2, 1), (2, 5), (5, 0), (6, 0), (6, 2)} | {(3, n) for n in range(4)}


def observations(
    frames: Iterable[bytes], name: str, tec_interval_s: float | None
) -> tuple[Observations | None, list[str]]:
    """The measurements of RXM-RAWX frames, and warnings of those that were not used."""
    gatherer, frames = Gatherer(name, tec_interval_s), iter(frames)
    channels: dict[int, int] = {}
    unused: Counter[str] = Counter()
    while batch := list(islice(frames, _BATCH_EPOCHS)):
        whole = [frame for frame in batch if _is_whole(frame)]
        unused["RXM-RAWX of a wrong length"] += len(batch) - len(whole)
        if whole:
            gatherer.add(_cells(whole, channels, unused))
    warnings = [f"not used: {what} ({count} times)" for what, count in unused.items() if count]
    return gatherer.result(Site(""), channels), warnings


def epoch_gps_s(frame: bytes) -> float | None:
    """The time of an RXM-RAWX; None for another frame, or while the receiver knows no week."""
    if frame[:4] != b"\xb5\x62" + RAWX or not _is_whole(frame):
        return None
    header = np.frombuffer(frame, _HEADER, 1, 6)[0]
    is_set = header["week"] and 0 <= header["tow_s"] <= WEEK_S
    return int(header["week"]) * WEEK_S + float(header["tow_s"]) if is_set else None


def holds_ionosphere(frame: bytes) -> bool:
    """Whether it is page 18 of GPS's subframe 4, with the broadcast ionosphere model."""
    if frame[2:4] != SFRBX or len(frame) != 56 or (frame[6], frame[8]) != (0, 0):
        return False
    handover, first = np.frombuffer(frame, "<u4", 2, 18).tolist()
    return (handover >> 8 & 7, first >> 22 & 63) == (4, 56)


def for_rtklib(frame: bytes) -> bytes:
    """An RXM-SFRBX as every RTKLIB takes it; nothing if its message is of another kind."""
    if len(frame) < 16 or (frame[6], frame[8]) not in _WITH_ORBITS:
        return b""
    if frame[6] == _GALILEO and frame[10] == 8:  # older receivers sent a ninth, empty word
        return framed(SFRBX, frame[6:10] + b"\x09" + frame[11:-2] + bytes(4))
    return frame


def framed(kind: bytes, payload: bytes) -> bytes:
    body = kind + len(payload).to_bytes(2, "little") + payload
    return b"\xb5\x62" + body + checksum(body)


def checksum(body: bytes) -> bytes:
    """Fletcher's, in 8 bits."""
    sums = np.frombuffer(body, np.uint8).cumsum(dtype=np.uint8)
    return bytes([sums[-1], sums.sum(dtype=np.uint8)])


def _is_whole(frame: bytes) -> bool:
    return len(frame) >= 24 and len(frame) == 24 + _MEASUREMENT.itemsize * frame[17]


def _cells(frames: Sequence[bytes], channels: dict[int, int], unused: Counter[str]) -> Cells:
    headers = np.frombuffer(b"".join(frame[6:22] for frame in frames), _HEADER)
    rows = np.frombuffer(b"".join(frame[22:-2] for frame in frames), _MEASUREMENT)
    header = headers.repeat(headers["count"])
    system, prn = rows["system"].astype(int), rows["satellite"].astype(int)
    prn[system == _SBAS] -= 100
    keys, index = np.unique(system << 8 | rows["signal"] * (header["version"] > 0), False, True)
    names = [SIGNALS.get(divmod(key, 256), "") for key in keys.tolist()]
    for key, name, count in zip(keys.tolist(), names, np.bincount(index).tolist(), strict=True):
        if not name:
            unused[f"the unknown signal {key & 255} of gnssId {key >> 8}"] += count
    signal = np.array([signal_number(name) for name in names], dtype=int)[index]
    # A GLONASS satellite is number 255 until its slot has been heard.
    usable = (signal > 0) & (prn > 0) & (prn < 100) & (header["week"] > 0)
    usable &= (header["tow_s"] >= 0) & (header["tow_s"] <= WEEK_S)
    rows, header, system, prn = rows[usable], header[usable], system[usable], prn[usable]

    told = (system == _GLONASS) & (rows["channel"] <= 13)
    channels.update(zip(prn[told].tolist(), (rows["channel"][told] - 7.0).astype(int).tolist()))  # noqa: B905
    status, lock_s = rows["status"], rows["lock_ms"] / 1000
    # A phase that has grown noisy is kept: to drop it would make a disturbed sky look calm.
    has_phase = (status & _HAS_PHASE > 0) & (rows["phase_sigma"] & 15 != _NO_SIGMA)
    has_phase &= (np.abs(rows["phase"]) > 0.5) & (np.abs(rows["phase"]) < 1e10)
    has_code = (status & _HAS_CODE > 0) & (np.abs(rows["code_m"]) < 1e9)
    # u-blox gives the B1I, B2I and B3I phases of geostationary satellites half a cycle off.
    is_d2 = (system == _BEIDOU) & ((prn <= 5) | (prn >= 59))
    return Cells(
        time_gps_s=header["week"] * float(WEEK_S) + np.round(header["tow_s"], 7),
        signal=signal[usable],
        prn=prn,
        code_m=np.where(has_code, rows["code_m"], np.nan),
        phase=np.where(has_phase, rows["phase"], np.nan) + 0.5 * is_d2,
        in_metres=np.zeros(len(rows), dtype=bool),
        lock_s=lock_s,
        # The counter stops a little over a minute, at a value that differs between receivers.
        lock_under_s=np.where(rows["lock_ms"] >= 0.9 * _LONGEST_LOCK_MS, np.inf, lock_s + 0.5),
        half_cycle=status & _HALF_RESOLVED == 0,
        origin=status & _HALF_TAKEN_OFF,
        base=np.full(len(rows), np.nan),
    )
