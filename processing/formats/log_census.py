"""Which satellites and bands a Septentrio or NovAtel log holds, to name what RTKLIB passes over.

Only the identifiers of each measurement are read. Bands are numbered as in RINEX 3.04.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from processing.constants import SYSTEM_NAMES
from processing.formats.log_frames import NOVATEL, SEPTENTRIO, Protocol
from processing.formats.log_sites import sbf_block

MEAS_EPOCH = 4027
# For each message: the length of a record, and where its status word and its PRN are.
NOVATEL_RANGES = {43: (44, 40, 0), 140: (24, 0, 17)}

_MESSAGES = 20
# The first and last SVID of a run, its constellation and its first PRN.
_SBF_SATELLITES = (
    (1, 37, "G", 1),
    (38, 61, "R", 1),
    (63, 68, "R", 25),
    (71, 106, "E", 1),
    (141, 180, "C", 1),
    (181, 187, "J", 1),
    (223, 245, "C", 41),
)
_SBF_SIGNALS = {
    1: (0, 1, 5, 6, 8, 9, 13, 17, 32, 33),
    2: (2, 3, 7, 10, 11, 28),
    3: (12,),
    5: (4, 14, 20, 26),
    6: (19, 27, 30),
    7: (21, 29, 34),
    8: (22,),
}
_SBF_BANDS = {signal: band for band, signals in _SBF_SIGNALS.items() for signal in signals}
# By NovAtel's number for a constellation: its letter, its first PRN, and each signal's band.
_NOVATEL_SYSTEMS = {
    0: ("G", 1, {0: 1, 5: 2, 9: 2, 14: 5, 16: 1, 17: 2}),
    1: ("R", 38, {0: 1, 1: 2, 5: 2, 6: 3}),
    3: ("E", 1, {2: 1, 6: 6, 7: 6, 12: 5, 17: 7, 20: 8}),
    4: ("C", 1, {0: 2, 1: 7, 2: 6, 4: 2, 5: 7, 6: 6, 7: 1, 9: 5, 11: 7}),
    5: ("J", 193, {0: 1, 14: 5, 16: 1, 17: 2, 27: 6}),
}

_Signal = tuple[str, int | None, int]  # the satellite, the band if known, and the maker's number


def passed_over(protocol: Protocol, log: bytes, rinex: str) -> list[str]:
    """Warnings for what the first messages of a log have, and the RINEX made from it lacks."""
    read = {SEPTENTRIO: _sbf_signals, NOVATEL: _novatel_signals}.get(protocol)
    if read is None:
        return []
    logged: set[_Signal] = set()
    with suppress(IndexError):  # a message whose counts overrun it; RTKLIB reports those
        for signals in islice(filter(None, (read(f) for _, f in protocol.frames(log))), _MESSAGES):
            logged.update(signals)
    header, _, body = rinex.partition("END OF HEADER")
    decoded = set(re.findall(r"(?m)^[GRECJ]\d\d", body))
    bands = set(_header_bands(header))
    lost = {
        f"{SYSTEM_NAMES[name[0]]} " + (f"band {band}" if band else f"signal number {number}")
        for name, band, number in logged
        if (name[0], band) not in bands
    }
    names = sorted(lost) + sorted({name for name, _, _ in logged} - decoded)
    return [f"in the log, but not decoded by RTKLIB: {', '.join(names)}"] if names else []


def _header_bands(header: str) -> Iterator[tuple[str, int]]:
    system = ""
    for line in header.splitlines():
        if "SYS / # / OBS TYPES" in line:
            system = line[0].strip() or system
            yield from ((system, int(band)) for band in re.findall(r" [CL](\d)", line[:60]))


def _sbf_signals(frame: bytes) -> list[_Signal]:
    """Each satellite has one long sub-block, and then a short one for every further signal."""
    found: list[_Signal] = []
    if sbf_block(frame) != MEAS_EPOCH:
        return found
    at, (count, long_bytes, short_bytes) = 20, frame[14:17]
    for _ in range(count):
        svid, further = frame[at + 2], frame[at + 19]
        shorts = [at + long_bytes + index * short_bytes for index in range(further)]
        kinds = [(frame[at + 1], frame[at + 18]), *((frame[s], frame[s + 5]) for s in shorts)]
        at += long_bytes + further * short_bytes
        for first, last, system, first_prn in _SBF_SATELLITES:
            for kind, info in kinds if first <= svid <= last else ():
                if kind < 32:  # the upper bits name an auxiliary antenna
                    number = 32 + (info >> 3) if kind == 31 else kind
                    name = f"{system}{svid - first + first_prn:02d}"
                    found.append((name, _SBF_BANDS.get(number), number))
    return found


def _novatel_signals(frame: bytes) -> list[_Signal]:
    found: list[_Signal] = []
    if not (layout := NOVATEL_RANGES.get(int.from_bytes(frame[4:6], "little"))):
        return found
    size, status_at, prn_at = layout
    for at in range(frame[3] + 4, len(frame) - 3 - size, size):
        status = int.from_bytes(frame[at + status_at : at + status_at + 4], "little")
        is_code_locked = status >> 12 & 1
        if is_code_locked and (known := _NOVATEL_SYSTEMS.get(status >> 16 & 7)):
            system, first_prn, bands = known
            number = status >> 21 & 31
            name = f"{system}{frame[at + prn_at] - first_prn + 1:02d}"
            found.append((name, bands.get(number), number))
    return found
