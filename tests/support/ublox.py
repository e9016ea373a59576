"""Encodes GPS observations as a u-blox receiver would send them."""

import struct
from itertools import accumulate

import numpy as np


def frame(kind, payload):
    body = kind + struct.pack("<H", len(payload)) + payload
    return b"\xb5\x62" + body + bytes([sum(body) % 256, sum(accumulate(body)) % 256])


def rawx(time_gps_s, signals):
    """Each signal is (gnssId, svId, sigId, code m, phase cycles, lock ms, trkStat)."""
    week, tow_s = divmod(time_gps_s, 604_800)
    payload = struct.pack("<dHbBBB2x", tow_s, int(week), 18, len(signals), 1, 1)
    for system, prn, signal, code_m, phase, lock_ms, status in signals:
        payload += struct.pack("<ddfBBBB", code_m, phase, 0, system, prn, signal, 0)
        payload += struct.pack("<HBBBBBx", lock_ms, 45, 3, 1, 5, status)
    return frame(b"\x02\x15", payload)


def epoch_messages(observations):
    """Yields each epoch's time and its RXM-RAWX, with L1 C/A and L2C."""
    records = observations.systems["G"]
    for epoch, time_gps_s in enumerate(observations.time_gps_s.tolist()):
        signals = [
            (0, records.prn[row], number, code_m, records.values["L" + name][row], 64_500, 7)
            for row in np.flatnonzero(records.epoch == epoch)
            for number, name in ((0, "1C"), (3, "2W"))
            if np.isfinite(code_m := records.values["C" + name][row])
        ]
        yield time_gps_s, rawx(time_gps_s, signals)


def position_message(lat_deg, lon_deg):
    place = struct.pack("<B3xiii", 3, round(lon_deg * 1e7), round(lat_deg * 1e7), 0)
    return frame(b"\x01\x07", (bytes(20) + place).ljust(92, b"\0"))


def ionosphere_message(prn, counts):
    """Subframe 4, page 18 (IS-GPS-200), with the eight coefficients as whole numbers."""
    data = bytes([0x8B, 0, 0, 0, 0, 4 << 2, 0x40 | 56, *(count % 256 for count in counts)])
    words = [int.from_bytes(data.ljust(30, b"\0")[at : at + 3]) << 6 for at in range(0, 30, 3)]
    return frame(b"\x02\x13", bytes([0, prn, 0, 0, 10, 0, 2, 0]) + struct.pack("<10I", *words))
