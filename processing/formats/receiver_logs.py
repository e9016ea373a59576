"""NovAtel, Septentrio, u-blox, Javad, RTCM 3 and BINEX logs."""

import mmap
import os
import shutil
import struct
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from processing.content import Content
from processing.errors import InputError
from processing.formats import external, rtcm, rtcm_log, rtklib, ublox
from processing.formats.log_census import MEAS_EPOCH, NOVATEL_RANGES
from processing.formats.log_frames import NOVATEL, RTCM, SEPTENTRIO, UBLOX, Protocol, protocols_in
from processing.formats.log_sites import completed_site, position_from_ranges_m, sbf_block
from processing.formats.rtcm_dating import first_epoch_gps_s, with_beidou_time
from processing.formats.stream import Stream
from processing.geometry.timescale import WEEK_S, from_datetime
from processing.observations import Observations

_SNIFFED_BYTES = 2**16
_SCANNED_BYTES = 2**20  # searched for the station and the date
_BETWEEN_BYTES = 256  # receivers put prompts and NMEA sentences between messages
_LOG = "log"
_CUT_OFF = "the log ends inside a message, which was skipped: it may be cut off"
_MEAS3_RANGES = 4109
_NOVATEL_UNREAD = {1273: "RANGECMP2", 2050: "RANGECMP4"}
_UBLOX_OLDER = (b"\x02\x10", b"\x03\x10", b"\x03\x0a")  # RXM-RAW, TRK-MEAS and TRK-TRKD5

_Found = tuple[list[Content], list[str]]  # and warnings


def sniff(head: bytes) -> bool:
    return bool(protocols_in(head[:_SNIFFED_BYTES]))


def parse_all(
    data: bytes | Stream,
    name: str,
    time_hint_gps_s: float | None = None,
    tec_interval_s: float | None = None,
) -> list[Content]:
    """The log's observations and then its orbits, as far as it has them; never an empty list.

    One port can carry several protocols. The observations are then those of the largest that has
    any, and orbits and the position may come from another.
    """
    stream = Stream(iter([data]), name, []) if isinstance(data, bytes) else data
    head = stream.peek(_SCANNED_BYTES)
    if not (protocols := protocols_in(head[:_SNIFFED_BYTES])):
        raise InputError(f"{name}: not a receiver log of a kind that Ionowatch reads")
    observations: Observations | None = None
    orbits: list[Content] = []
    warnings: list[str] = []
    with tempfile.TemporaryDirectory(prefix="ionowatch-") as temporary:
        log = _Log(Path(temporary), head, name, time_hint_gps_s, tec_interval_s)
        with (log.folder / _LOG).open("wb") as file:
            file.writelines(stream)
        for protocol in protocols:
            if observations and {protocol, protocols[0]} != {RTCM, UBLOX}:
                break
            found, said = log.read(protocol)
            warnings += said
            for item in (replace(item, format=protocol.title) for item in found):
                if not isinstance(item, Observations):
                    orbits.append(item)
                elif observations is None:
                    observations = replace(
                        item, site=completed_site(item.site, protocol, head, name)
                    )
    if observations is None and not orbits:
        raise InputError(
            f"{name}: the {protocols[0].title} log holds no raw measurements that can be used; "
            + ("; ".join(warnings) or "set the receiver to log them")
        )
    found = [_placed(observations, orbits, protocols, head), *orbits] if observations else orbits
    return [replace(item, warnings=(*dict.fromkeys(warnings), *item.warnings)) for item in found]


def _placed(
    obs: Observations, orbits: list[Content], protocols: list[Protocol], head: bytes
) -> Observations:
    xyz_m = obs.site.xyz_m
    for protocol in protocols if len(protocols) > 1 else ():
        xyz_m = xyz_m or completed_site(obs.site, protocol, head, "").xyz_m
    return replace(obs, site=replace(obs.site, xyz_m=xyz_m or position_from_ranges_m(obs, orbits)))


@dataclass
class _Log:
    folder: Path
    head: bytes
    name: str
    hint_gps_s: float | None
    tec_interval_s: float | None
    _faults: list[str] = field(default_factory=list)

    def read(self, protocol: Protocol) -> _Found:
        self._faults = []
        if protocol is RTCM:
            found, warnings = self._rtcm()
        elif protocol is UBLOX and not self._is_older_ublox():
            found, warnings = self._ublox()
        else:
            found, warnings = self._by_rtklib(protocol)
        return found, self._faults + warnings

    def _frames(self, protocol: Protocol) -> Iterator[tuple[int, bytes]]:
        """The sound frames. Once they are through, `_faults` tells of the others."""
        log, damaged, end = _mapped(self.folder / _LOG), 0, 0
        others = UBLOX if protocol is RTCM else RTCM
        for offset, frame in protocol.frames(log):
            if 0 < end < offset and (opening := protocol.opening.search(log, end, offset)):
                # Another protocol's frames may hold such an opening by chance.
                damaged += opening.start() == end or not others.opening.search(log, end, offset)
            end = offset + len(frame)
            yield offset, frame
        if damaged:
            self._faults.append(f"{rtklib.DAMAGED}: {damaged}")
        if _is_cut(protocol, log, end) and not any(others.frames(log[end : end + _SNIFFED_BYTES])):
            self._faults.append(_CUT_OFF)

    def _rtcm_start(self) -> tuple[float, list[str]]:
        frames = [frame for _, frame in RTCM.frames(self.head)]
        now_gps_s = from_datetime(datetime.now(UTC))
        return first_epoch_gps_s(frames, self.name, self.hint_gps_s, now_gps_s)

    def _rtcm(self) -> _Found:
        start_gps_s, dating = self._rtcm_start()
        frames = (frame for _, frame in with_beidou_time(self._frames(RTCM)))
        found, warnings = rtcm_log.parse_all(frames, self.name, start_gps_s, self.tec_interval_s)
        self._faults[:0] = dating if found else []
        return found, warnings

    def _is_older_ublox(self) -> bool:
        if not any(b"\xb5\x62" + kind in self.head for kind in _UBLOX_OLDER):
            return False
        kinds = {frame[2:4] for _, frame in UBLOX.frames(self.head)}
        return ublox.RAWX not in kinds and not kinds.isdisjoint(_UBLOX_OLDER)

    def _ublox(self) -> _Found:
        """RTKLIB gets the navigation messages alone, between empty epochs that tell it the time."""
        has_orbits = False

        def measurements() -> Iterator[bytes]:
            nonlocal has_orbits
            epoch = b""
            for _, frame in self._frames(UBLOX):
                if frame[2:4] == ublox.RAWX:
                    epoch = frame
                    yield frame
                elif frame[2:4] == ublox.SFRBX and (message := ublox.for_rtklib(frame)):
                    if time_gps_s := ublox.epoch_gps_s(epoch):
                        prepared.write(_empty_epoch(time_gps_s))
                    has_orbits, epoch = prepared.write(message) > 0, b""

        with (self.folder / rtklib.PREPARED).open("wb") as prepared:
            if any(rtcm.time_in_period_s(f) for _, f in RTCM.frames(self.head[:_SNIFFED_BYTES])):
                prepared.write(_empty_epoch(self._rtcm_start()[0]))
            obs, warnings = ublox.observations(measurements(), self.name, self.tec_interval_s)
        found: list[Content] = [obs] if obs else []
        if has_orbits:
            try:
                orbits, said = rtklib.decode(self.folder, UBLOX, self.name, None)
                found += [item for item in orbits if not isinstance(item, Observations)]
                warnings += said
            except InputError as error:
                cause = str(error).removeprefix(f"{self.name}: ")
                warnings.append(f"the orbits in RXM-SFRBX were not used: {cause}")
        return found, warnings

    def _by_rtklib(self, protocol: Protocol) -> _Found:
        """It reads a log twice, and would complete a cut-off last message with the first bytes."""
        log, prepared = self.folder / _LOG, self.folder / rtklib.PREPARED
        tail = external.tail(log, _SNIFFED_BYTES)
        end = max((at + len(frame) for at, frame in protocol.frames(tail)), default=len(tail))
        shutil.copyfile(log, prepared)
        if _is_cut(protocol, tail, end):
            os.truncate(prepared, log.stat().st_size - len(tail) + end)
            self._faults.append(_CUT_OFF)
        is_meas3 = False
        if protocol is SEPTENTRIO:
            blocks = {sbf_block(frame) for _, frame in protocol.frames(self.head)}
            is_meas3 = _MEAS3_RANGES in blocks and MEAS_EPOCH not in blocks
        elif protocol is NOVATEL:
            ids = {int.from_bytes(frame[4:6], "little") for _, frame in protocol.frames(self.head)}
            if ids.isdisjoint(NOVATEL_RANGES):
                unread = (title for number, title in _NOVATEL_UNREAD.items() if number in ids)
                self._faults += [
                    f"{title} is not decoded: log RANGE or RANGECMP" for title in unread
                ]
        if is_meas3 and not rtklib.has_package():
            self._faults.append("Meas3 needs pyrtklib5, which is not installed: log MeasEpoch")
        return rtklib.decode(
            self.folder, protocol, self.name, self.tec_interval_s, needs_package=is_meas3
        )


def _empty_epoch(time_gps_s: float) -> bytes:
    week, tow_s = divmod(time_gps_s, WEEK_S)
    return ublox.framed(ublox.RAWX, struct.pack("<dH3xB2x", tow_s, int(week), 1))


def _is_cut(protocol: Protocol, data: bytes, end: int) -> bool:
    """Whether a message opens after the last whole one, and is longer than what is left."""
    opening = protocol.opening.search(data, end, end + _BETWEEN_BYTES)
    return opening is not None and opening.start() + protocol.length(opening[0]) > len(data)


def _mapped(path: Path) -> Any:
    """A large file as if it were bytes, until nothing refers to it."""
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
