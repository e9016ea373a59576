"""RINEX 2, 3 and 4 observations, read a block of text at a time and a column at once."""

import re
from itertools import pairwise

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.combine import Joiner, thin
from processing.errors import InputError
from processing.formats import compact_values, limits
from processing.formats import rinex_obs_layout as layout
from processing.formats.rinex_obs_header import SYSTEMS, Header
from processing.formats.rinex_obs_layout import Epochs, Records
from processing.formats.rinex_obs_text import FIELD_WIDTH, Faults, Lines
from processing.formats.stream import CHUNK_BYTES, Stream
from processing.geometry.timescale import DAY_S, to_iso
from processing.observations import Observations, SystemRecords
from processing.tec.signals import tec_types

_FIRST_LINE = re.compile(rb"\s*\d(\.\d*)?\s+O.{0,70}RINEX VERSION / TYPE", re.IGNORECASE)
_COMPACT_START = re.compile(rb"(1\.0|3\.[01]) .{56}CRINEX VERS.*\n.*\n")
_HEADER_END = re.compile(rb"END OF HEADER[^\n]*(\n|$)")
_FIELD_END = re.compile(rb"\.\d{3}.?.?$")
_LAYOUT_LABELS = (b"TYPES", b"SCALE FACTOR")
_BLOCK_BYTES = CHUNK_BYTES
_MOST_LINES_PER_BLOCK = CHUNK_BYTES // 5
_LONGEST_EPOCH_BYTES = 2**19
_MOST_LAYOUTS = 2000
_MOST_BYTES_WITHOUT_EPOCH = 4 * CHUNK_BYTES


def sniff(head: bytes) -> bool:
    return _FIRST_LINE.match(head) is not None


def parse_stream(stream: Stream, tec_interval_s: float | None = None) -> Observations:
    """Every sound epoch. With `tec_interval_s`, only what TEC at that interval needs."""
    reader = _Reader(stream, tec_interval_s)
    rest = b""
    while chunk := stream.read(_BLOCK_BYTES):
        text = rest + chunk.replace(b"\r", b"")
        rest = reader.take(text, final=not stream.peek(1))
    return reader.result()


def parse_compact(stream: Stream, tec_interval_s: float | None = None) -> Observations | None:
    """What `parse_stream` would give, straight from the stream's `compact_text`.

    None if that is damaged or unusual. The stream is not read, so it can then be expanded.
    """
    text = stream.compact_text.replace(b"\r", b"")
    start, end = _COMPACT_START.match(text), _HEADER_END.search(text, 0, CHUNK_BYTES)
    if stream.warnings or not (start and end and sniff(head := text[start.end() : end.end()])):
        return None

    def wanted(system: str, name: str) -> bool:
        return not tec_interval_s or name in tec_types(system)

    try:
        reader = _Reader(Stream(iter([head]), stream.name, []), tec_interval_s)
        if (start[1] == b"1.0") != (reader.header.version < 3):
            return None
        time_gps_s, systems = compact_values.decode(text[end.end() :], reader.header, wanted)
    except (InputError, compact_values.UnusualError):
        return None
    used = {name: rows for name, rows in systems.items() if not tec_interval_s or tec_types(name)}
    reader.add(time_gps_s, used)
    return reader.result()


class _Reader:
    def __init__(self, stream: Stream, tec_interval_s: float | None) -> None:
        self.stream, self.tec_interval_s = stream, tec_interval_s
        self.header, self.faults, self.joiner = Header(), Faults(), Joiner()
        self.layouts = self.barren_bytes = 0
        self.last_gps_s = -np.inf
        end = _HEADER_END.search(stream.peek(CHUNK_BYTES))
        if not end:
            raise InputError(f"{stream.name}: the RINEX header is cut off: it has no END OF HEADER")
        lines = stream.read(end.end()).split(b"\n")
        for line in lines:
            self.header.take(line)
        self.line_number = len(lines)
        if not any(map(self.header.types_of, SYSTEMS)):
            raise InputError(f"{stream.name}: the RINEX header lists no observation types")

    def take(self, text: bytes, final: bool) -> bytes:
        """Reads the whole epochs in the text, and returns what must wait for more."""
        if final:
            text = self._without_cut_line(text)
        lines = Lines(text, self.line_number)
        if len(lines) > _MOST_LINES_PER_BLOCK:
            raise self._past_limit(f"from line {self.line_number} on, it is mostly line breaks")
        is_header = layout.labelled(lines)
        marks = np.flatnonzero(layout.epoch_marks(lines, self.header.version) & ~is_header)
        # The last epoch may go on in the next block, unless it is longer than any epoch can be.
        stop = int(marks[-1]) if len(marks) else 0
        if final or len(text) - (lines.start[stop] if stop else 0) > _LONGEST_EPOCH_BYTES:
            stop = len(lines)
        marks = marks[marks < stop]
        rest = text[lines.end[stop - 1] + 1 :] if stop else text

        layout.skip_lines(lines, 0, marks[0] if len(marks) else stop, self.faults)
        epochs = layout.find_epochs(lines, marks, stop, self.header.version, self.faults)
        self.barren_bytes = 0 if len(epochs) else self.barren_bytes + len(text) - len(rest)
        if self.barren_bytes + len(rest) > _MOST_BYTES_WITHOUT_EPOCH:
            size = limits.size_text(_MOST_BYTES_WITHOUT_EPOCH)
            raise self._past_limit(f"more than {size} of its text has no epoch")
        self._take_in_turn(lines, epochs, is_header[:stop], final)
        self.line_number += stop
        return rest

    def _past_limit(self, cause: str) -> limits.LimitError:
        return limits.LimitError(f"{self.stream.name}: {cause}")

    def _take_in_turn(self, lines: Lines, epochs: Epochs, is_header: Bools, final: bool) -> None:
        """Header records among the epochs apply from where they stand."""
        records = np.flatnonzero(is_header).tolist()
        changes = [line for line in records if any(w in lines[line][60:] for w in _LAYOUT_LABELS)]
        edges = np.unique(np.searchsorted(epochs.line, [0, *changes, len(lines)])).tolist()
        self.layouts += max(len(edges) - 2, 0)
        if self.layouts > _MOST_LAYOUTS:
            raise self._past_limit("its observation types change too often")
        records.reverse()
        for first, last in pairwise(edges):
            while records and records[-1] < epochs.line[first]:
                self.header.take(lines[records.pop()])
            self._take_epochs(lines, epochs.select(slice(first, last)), is_header, final)
        for line in reversed(records):
            self.header.take(lines[line])

    def _without_cut_line(self, text: bytes) -> bytes:
        """A last line with no line feed counts only if it ends where a field does."""
        whole, feed, last = text.rstrip(b"\x1a\0").rpartition(b"\n")
        width = len(last.rstrip()) - (3 if self.header.version >= 3 else 0)
        ends_field = width % FIELD_WIDTH in (0, 14, 15) and _FIELD_END.search(last.rstrip()[-7:])
        if ends_field or last[60:61].isalpha():
            return whole + feed + last + b"\n"
        if last.strip():
            where = Lines(b"", self.line_number + whole.count(b"\n") + len(feed))
            self.faults.add("the file is cut off in the middle of a line", where, [0])
            return whole + feed
        return whole + feed + self._trimmed_blank_lines(whole)

    def _trimmed_blank_lines(self, text: bytes) -> bytes:
        """In RINEX 2 the last record may end in blank lines, which editors and scripts remove."""
        if self.header.version >= 3:
            return b""
        lines = Lines(text + b"\n", self.line_number)
        marks = np.flatnonzero(layout.epoch_marks(lines, 2))[-1:]
        last = layout.find_epochs(lines, marks, len(lines), 2, Faults())
        missing = int((last.line + layout.lines_needed(last, self.header) - len(lines)).sum())
        if not 0 < missing < layout.record_lines(self.header):
            return b""
        cause = "the file may be cut off: the last satellite's record ends early"
        self.faults.add(cause, lines, [len(lines) - 1])
        return b"\n" * missing

    def _take_epochs(self, lines: Lines, epochs: Epochs, is_header: Bools, final: bool) -> None:
        header, faults = self.header, self.faults
        if final and epochs.line[-1] + layout.lines_needed(epochs, header)[-1] > len(lines):
            faults.add("the file is cut off: skipped its last epoch", lines, epochs.line[-1:])
            epochs = epochs.select(slice(-1))
        if header.version >= 3:
            records = layout.records_3(lines, epochs, is_header, faults)
        else:
            epochs = layout.whole_epochs_2(lines, epochs, header, faults)
            records = layout.records_2(lines, epochs, header, faults)
        time_gps_s = header.to_gps_s(epochs.label_s)
        records = self._in_order(lines, epochs, time_gps_s, records)

        systems = {}
        for letter in np.flatnonzero(np.bincount(records.letter)).tolist():
            system, rows = chr(letter), records.select(np.flatnonzero(records.letter == letter))
            if system not in SYSTEMS or not header.types_of(system):
                faults.add(
                    f"skipped {{n}} record{{s}} of the unlisted system {system}", lines, rows.line
                )
            elif not self.tec_interval_s or tec_types(system):
                systems[system] = self._values(lines, system, rows, epochs.flag)
        self.add(time_gps_s, systems)

    def add(self, time_gps_s: Floats, systems: dict[str, SystemRecords]) -> None:
        part = Observations(site=self.header.site(), time_gps_s=time_gps_s, systems=systems)
        if self.tec_interval_s:
            part = thin(Joiner.tidied(part), self.tec_interval_s, keep_last=True)
        self.joiner.add(part)
        if self.joiner.values > limits.MAX_VALUES:
            raise self._past_limit(f"holds more than the limit of {limits.MAX_VALUES:,} values")

    def _in_order(
        self, lines: Lines, epochs: Epochs, time_gps_s: Floats, records: Records
    ) -> Records:
        """Sorts each epoch's records by PRN, and tells of times and satellites that repeat."""
        step_s = np.diff(time_gps_s, prepend=self.last_gps_s)
        self.last_gps_s = time_gps_s[-1] if len(epochs) else self.last_gps_s
        self.faults.add(
            "skipped what {n} repeated epoch{s} said again", lines, epochs.line[step_s == 0]
        )
        self.faults.add(
            "time runs backwards {n} time{s}: epochs were sorted, and repeated ones skipped",
            lines,
            epochs.line[step_s < 0],
        )
        key = (records.epoch * 256 + records.letter) * 128 + records.prn
        order = np.argsort(key, kind="stable")
        repeated = np.diff(key[order], prepend=-1) == 0
        cause = "skipped {n} record{s} of a satellite that the epoch already had"
        self.faults.add(cause, lines, records.line[order[repeated]])
        return records.select(order[~repeated])

    def _values(self, lines: Lines, system: str, rows: Records, flag: Ints) -> SystemRecords:
        values, lli = {}, {}
        garbled = np.zeros(len(rows), dtype=bool)
        restarted = (flag == layout.POWER_FAILURE)[rows.epoch]
        for index, name in enumerate(self.header.types_of(system)):
            if name in values or (self.tec_interval_s and name not in tec_types(system)):
                continue
            if self.header.version >= 3:
                down, column = 0, 3 + index * FIELD_WIDTH
            else:
                down, place = divmod(index, layout.FIELDS_PER_LINE_2)
                column = place * FIELD_WIDTH
            found, flags, unreadable = lines.field(rows.line + down, column)
            garbled |= unreadable
            if not np.isnan(found).all():
                scale = self.header.scale(system, name)
                values[name] = found if scale == 1 else found / scale
                if name.startswith("L"):
                    lli[name] = flags | restarted
        records = SystemRecords(epoch=rows.epoch, prn=rows.prn, values=values, lli=lli)
        cause = "skipped {n} satellite record{s} with an unreadable value"
        self.faults.add(cause, lines, rows.line[garbled])
        return records.select(~garbled) if garbled.any() else records

    def result(self) -> Observations:
        header = self.header
        strays = _stray_times(self.joiner.times_gps_s())
        time_gps_s, systems = self.joiner.finish(without_gps_s=strays)
        line_word = "expanded line" if self.stream.compact else "line"
        warnings = header.warnings() + self.faults.warnings(line_word)
        if len(strays):
            warnings.append(
                f"skipped {len(strays)} epochs dated far from their neighbours, "
                f"the first as {to_iso(strays[0])}"
            )
        if header.other_markers:
            names = ", ".join(sorted(header.other_markers)[:3])
            warnings.append(f"the marker changes to {names}: all was read as the first station's")
        if not len(time_gps_s):
            warnings.append("the file holds no epochs")
        elif not warnings and not self.stream.warnings:
            warnings += _early_end(time_gps_s, header)
        obs = Observations(
            site=header.site(self.stream.name),
            time_gps_s=time_gps_s,
            systems=systems,
            source=self.stream.name,
            format=f"RINEX {header.version:.2f}",
            warnings=tuple(warnings),
            simulated=header.simulated,
            glonass_channels=header.glonass_channels,
        )
        return thin(obs, self.tec_interval_s, keep_last=True) if self.tec_interval_s else obs


def _stray_times(time_gps_s: Floats) -> Floats:
    """Single epochs whose date was garbled into another sound one. Times are in file order."""
    before_s, here_s, after_s = time_gps_s[:-2], time_gps_s[1:-1], time_gps_s[2:]
    outside_s = np.maximum(before_s - here_s, here_s - after_s)
    return here_s[(before_s < after_s) & (after_s - before_s < DAY_S) & (outside_s > DAY_S / 2)]


def _early_end(time_gps_s: Floats, header: Header) -> list[str]:
    """A file that was cut between two epochs shows it only against its header."""
    promised_gps_s = header.promised_end_gps_s()
    if np.isnan(promised_gps_s) and len(time_gps_s) == 1 and "INTERVAL" in header.texts:
        return [
            f"the file may be cut off after {to_iso(time_gps_s[0])}: "
            "its header gives an interval, but it holds one epoch"
        ]
    step_s = np.diff(time_gps_s[-10:]).max(initial=30.0)
    if not promised_gps_s > time_gps_s[-1] + step_s:
        return []
    return [
        f"the file may be cut off: it ends at {to_iso(time_gps_s[-1])}, "
        f"but its header says {to_iso(promised_gps_s)}"
    ]
