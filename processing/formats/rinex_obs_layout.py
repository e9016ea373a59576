"""Which lines of a block are epochs, and which satellite each record belongs to.

Epoch lines are found by their look and not by counting, so damage costs only its own epoch.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Bools, Floats, Ints, Table
from processing.formats.rinex_obs_header import MOVING_CONSEQUENCE, SYSTEMS, Header, label_seconds
from processing.formats.rinex_obs_text import BLANK, Faults, Lines

FIELDS_PER_LINE_2 = 5
SATELLITES_PER_LINE_2 = 12
POWER_FAILURE = 1

_LABEL_COLUMN = 60
_SECONDS = rb" *(\d{0,2}\.\d{1,7}|\d\d?)\d* +"
_EPOCH_2 = re.compile(rb" ?([ \d]\d)" + rb" ([ \d]\d)" * 4 + _SECONDS + rb"([01])([ \d]{2}\d)")
_EPOCH_3 = re.compile(rb"> *(\d{4})" + rb" +(\d\d?)" * 4 + _SECONDS + rb"([01])([ \d]{1,2}\d)")
_EVENT_2 = re.compile(rb"[ \d.]{26}  ([2-6])([ \d]{0,3})")
_EVENT_3 = re.compile(rb">[ \d.]{28} ?? ([2-6])([ \d]{0,3})")
_RECORD_2 = re.compile(rb"( *|( {14}..|[ \d-]{10}\.\d{3}.?.?)+ *)")
_MOVING = f"the receiver moves, and {MOVING_CONSEQUENCE}: epoch flag 2 says so"
_JUNK = "skipped {n} line{s} outside any readable epoch"


@dataclass(frozen=True, eq=False, kw_only=True)
class Epochs(Table):
    """The epochs with observations among some lines."""

    line: Ints
    end: Ints  # the line after the epoch's last
    label_s: Floats  # in the file's own time system
    flag: Ints
    count: Ints  # of satellites, as announced


@dataclass(frozen=True, eq=False, kw_only=True)
class Records(Table):
    """A row per satellite and epoch."""

    epoch: Ints
    line: Ints  # the record's first
    letter: NDArray[np.uint8]
    prn: Ints


def labelled(lines: Lines) -> Bools:
    """Header records: data has no letter in the column where their label starts."""
    letter = lines.column(_LABEL_COLUMN)
    capital = (letter >= ord("A")) & (letter <= ord("Z")) | (letter == ord("#"))
    return capital & (lines.column(_LABEL_COLUMN + 1) >= BLANK) & (lines.length <= 100)


def epoch_marks(lines: Lines, version: float) -> Bools:
    """The lines that look like the start of an epoch or an event."""
    if version >= 3:
        return lines.column(0) == ord(">")
    # In a record, a digit in the flag's column comes only after a decimal point.
    return (lines.column(26) == BLANK) & (lines.column(28) - np.uint8(ord("0")) < 10)


def find_epochs(lines: Lines, marks: Ints, stop: int, version: float, faults: Faults) -> Epochs:
    """Reads the marked lines, which lie before the line `stop`. Events are passed over."""
    epoch_pattern, event_pattern = (_EPOCH_3, _EVENT_3) if version >= 3 else (_EPOCH_2, _EVENT_2)
    spans = zip(lines.start[marks].tolist(), lines.end[marks].tolist(), strict=True)
    matches = [epoch_pattern.match(lines.text, start, end) for start, end in spans]
    unread = (b"0",) * 8
    words = [word for match in matches for word in (match.groups() if match else unread)]
    try:
        parts = np.array(list(map(float, words))).reshape(-1, 8)
    except ValueError:  # a blank inside a number
        parts = np.array([np.nan if b" " in w.strip() else float(w) for w in words]).reshape(-1, 8)
        parts[np.isnan(parts).any(axis=1)] = 0
    label_s = label_seconds(parts[:, :6])
    end = np.append(marks, stop)[1:]

    damaged = []
    for line, after in np.column_stack([marks, end])[np.isnan(label_s)].tolist():
        if not (event := event_pattern.match(lines[line])):
            damaged.append(line)
            continue
        if event[1] == b"2":
            faults.add(_MOVING, lines, [line])
        if event[1] != b"6":  # slip records take more lines than they announce
            skip_lines(lines, line + 1 + int(event[2].replace(b" ", b"") or 0), after, faults)
    faults.add("skipped {n} epoch{s} with an unreadable epoch line", lines, damaged)
    flag, count = parts[:, 6:].T.astype(np.int64)
    epochs = Epochs(line=marks, end=end, label_s=label_s, flag=flag, count=count)
    return epochs.select(np.isfinite(label_s))


def skip_lines(lines: Lines, start: int, stop: int, faults: Faults) -> None:
    """Tells of the lines in [start, stop) that hold anything but a header record."""
    faults.add(_JUNK, lines, _junk(lines, np.arange(start, stop)))


def _junk(lines: Lines, suspects: Ints) -> list[int]:
    letter = lines.column(_LABEL_COLUMN, suspects)
    is_header = (letter >= ord("A")) & (letter <= ord("Z")) | (letter == ord("#"))
    suspects = suspects[(lines.length[suspects] > 0) & ~is_header]
    return [line for line in suspects.tolist() if lines[line].strip(b" \t\x1a")]


def lines_needed(epochs: Epochs, header: Header) -> Ints:
    """How many lines each epoch takes, its own included."""
    if header.version >= 3:
        return 1 + epochs.count
    return _listing_lines(epochs.count) + epochs.count * record_lines(header)


def _listing_lines(count: Ints) -> Ints:
    return np.maximum(-(-count // SATELLITES_PER_LINE_2), 1)


def record_lines(header: Header) -> int:
    return -(-len(header.types_of("")) // FIELDS_PER_LINE_2)


def records_3(lines: Lines, epochs: Epochs, is_header: Bools, faults: Faults) -> Records:
    """RINEX 3 and 4: a line per satellite, which starts with its name."""
    epoch, place = _spread(epochs.end - epochs.line - 1)
    line = epochs.line[epoch] + 1 + place
    letter, prn = _satellites(lines, line, 0)
    named = (prn > 0) & (letter != BLANK) & ~is_header[line]
    # Records beyond the announced number are those of an epoch whose own line was lost.
    so_far = np.cumsum(named)
    kept = named & (so_far - (so_far - named)[np.arange(len(line)) - place] <= epochs.count[epoch])
    faults.add(_JUNK, lines, _junk(lines, line[~kept]))
    short = np.bincount(epoch[kept], minlength=len(epochs)) < epochs.count
    faults.add("satellites are missing from {n} epoch{s}", lines, epochs.line[short])
    return Records(epoch=epoch, line=line, letter=letter, prn=prn).select(kept)


def whole_epochs_2(lines: Lines, epochs: Epochs, header: Header, faults: Faults) -> Epochs:
    """RINEX 2 records have no names, so a line too few or too many would swap satellites."""
    end = epochs.line + lines_needed(epochs, header)
    whole = end <= epochs.end
    for index in np.flatnonzero(end < epochs.end).tolist():
        if extra := _junk(lines, np.arange(end[index], epochs.end[index])):
            faults.add(_JUNK, lines, extra)
            whole[index] = not _RECORD_2.fullmatch(lines[extra[0]][:100])
    faults.add("skipped {n} epoch{s} with too few or too many lines", lines, epochs.line[~whole])
    return epochs.select(whole)


def records_2(lines: Lines, epochs: Epochs, header: Header, faults: Faults) -> Records:
    """RINEX 2: the epoch's first lines list its satellites, and their records follow in turn."""
    epoch, place = _spread(epochs.count)
    listing, slot = np.divmod(place, SATELLITES_PER_LINE_2)
    letter, prn = _satellites(lines, epochs.line[epoch] + listing, 32 + 3 * slot)
    letter[letter == BLANK] = ord(header.file_system if header.file_system in SYSTEMS else "G")
    line = (epochs.line + _listing_lines(epochs.count))[epoch] + place * record_lines(header)
    faults.add("skipped {n} record{s} of an unreadable satellite name", lines, line[prn == 0])
    return Records(epoch=epoch, line=line, letter=letter, prn=prn).select(prn > 0)


def _spread(counts: Ints) -> tuple[Ints, Ints]:
    """For `counts[i]` rows of each group `i`: the group, and the row's place within it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def _satellites(lines: Lines, line: Ints, column: int | Ints) -> tuple[NDArray[np.uint8], Ints]:
    """The system letter and the PRN, which is 0 where the text names no satellite."""
    letter, tens, units = (lines.column(column + offset, line) for offset in range(3))
    tens = np.where(tens == BLANK, 0, tens - np.uint8(ord("0")))
    units = units - np.uint8(ord("0"))
    sound = (tens < 10) & (units < 10) & ((letter == BLANK) | (letter - np.uint8(ord("A")) < 26))
    return letter, np.where(sound, tens * 10 + units, 0).astype(np.int16)
