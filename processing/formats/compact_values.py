"""Sound Compact RINEX straight to arrays, several times as fast as by way of its RINEX text.

Only what an encoder writes in the usual way is read here. Anything else raises `UnusualError`, and
is left to the reference decoder and the RINEX reader, which salvage what they can and say why.

Each epoch is a line, a clock line, and a line for each satellite. The epoch's line and the flags
are text that holds only what changed: a blank keeps a letter, and `&` blanks it. A satellite's line
has a field for each type, parted by single blanks, and then its flags. A field is empty, or `3&`
and a value in thousandths that starts an arc, or the arc's next difference: of the first order,
the second, and the third from then on.

Hatanaka, Y. (2008): A compression format and tools for GNSS observation data. Bulletin of the
Geographical Survey Institute 55, 21-30.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Bools, Floats, Ints
from processing.formats.rinex_obs_header import SYSTEMS, Header, label_seconds
from processing.formats.rinex_obs_layout import POWER_FAILURE
from processing.formats.rinex_obs_text import BLANK, eight_digits
from processing.observations import SystemRecords

Letters = NDArray[np.uint8]

_ZERO, _AMPERSAND, _LINE_FEED = b"0&\n"
_ORDER = 3
_LONGEST_EPOCH_LINE = 400
_FIELDS_AT_ONCE = 20_000  # which keeps the work in the processor's cache
_PADDING = b"0" * 16  # so that whole words can be read at either end of the text
_THOUSANDTHS = (-(10**12), 10**13)  # what F14.3 cannot hold any more


class UnusualError(Exception):
    """The text is damaged, or uses a part of the format that is rare."""


def _require(usual: Any) -> None:
    if not usual:
        raise UnusualError


@dataclass(frozen=True)
class _EpochForm:
    mark: int  # the first letter of a line that is written in full
    # Up to the first satellite. 9 is a digit, _ a digit or a blank, and ? is checked elsewhere.
    pattern: bytes
    numbers: tuple[tuple[int, int], ...]  # the columns of the year to the second, and of the flag
    first_satellite: int


_FORM_2 = _EpochForm(
    ord("&"),
    b" _9 _9 _9 _9 _9 _9.9999999  9???",
    ((1, 3), (4, 6), (7, 9), (10, 12), (13, 15), (16, 26), (28, 29)),
    32,
)
_FORM_3 = _EpochForm(
    ord(">"),
    b"> 9999 _9 _9 _9 _9 _9.9999999  9???      ",
    ((2, 6), (7, 9), (10, 12), (13, 15), (16, 18), (19, 29), (31, 32)),
    41,
)


def decode(
    body: bytes, header: Header, wanted: Callable[[str, str], bool]
) -> tuple[Floats, dict[str, SystemRecords]]:
    """The epochs' times in GPS seconds, and the records, from the text after the header.

    `wanted(system, type)` chooses the columns. Comments among the epochs go to `header`.
    """
    _require(body.endswith(b"\n") and not header.miscounts())
    form = _FORM_3 if header.version >= 3 else _FORM_2
    text = _Text(body)
    line, count = _walk(text, form, header)
    in_full = text.letters[text.start[line]] == form.mark
    _require(len(line) and in_full[0])
    epoch_lines = _epoch_lines(text, line, in_full, form.first_satellite + 3 * int(count.max()))
    label_s, flag = _labels(epoch_lines, form)
    time_gps_s = header.to_gps_s(label_s)
    _require((np.diff(time_gps_s) > 0).all() and flag.max() <= POWER_FAILURE)

    epoch = np.repeat(np.arange(len(line)), count)
    place = np.arange(len(epoch)) - (np.cumsum(count) - count)[epoch]
    first = epoch * epoch_lines.shape[1] + form.first_satellite + 3 * place
    name = [epoch_lines.ravel()[k:].take(first) for k in range(3)]
    letter, prn = _satellites(header, *name)
    spelling = name[0].astype(np.uint16) << 8 | name[1]
    systems = {}
    for system in map(chr, np.flatnonzero(np.bincount(letter))):
        types = header.types_of(system)
        rows = np.flatnonzero(letter == ord(system))
        # Far more types than text would fill the memory with nothing.
        _require(system in SYSTEMS and types and len(rows) * len(types) <= len(body))
        rows = rows[prn[rows].argsort(kind="stable")]
        own_epoch, own_prn, own_spelling = epoch[rows], prn[rows], spelling[rows]
        step = np.where(own_prn[1:] == own_prn[:-1], own_epoch[1:] - own_epoch[:-1], -1)
        _require(step.all())  # else an epoch has a satellite twice
        is_new = in_full[own_epoch]
        is_new[0] = True
        is_new[1:] |= (step != 1) | (own_spelling[1:] != own_spelling[:-1])
        fields = _Fields(text, line[own_epoch] + 2 + place[rows], len(types), is_new)
        # Version 3 writes all of a new satellite's flags, so fewer mean that letters were lost.
        _require(header.version < 3 or (fields.flag_letters[is_new] == 2 * len(types)).all())
        columns = {each: types.index(each) for each in types if wanted(system, each)}
        by_epoch = (own_epoch * 128 + own_prn).argsort(kind="stable")
        records = SystemRecords(
            epoch=own_epoch[by_epoch], prn=own_prn[by_epoch].astype(np.int16), values={}, lli={}
        )
        restarted = (flag == POWER_FAILURE)[records.epoch]
        for each, values in zip(columns, fields.values([*columns.values()]), strict=True):
            if values is not None:
                scale = header.scale(system, each)
                records.values[each] = (values if scale == 1 else values / scale)[by_epoch]
                if each.startswith("L"):
                    lli = fields.loss_of_lock(columns[each], blank_with_value=header.version < 3)
                    records.lli[each] = lli[by_epoch] | restarted
        systems[system] = records
    return time_gps_s, systems


class _Text:
    """Where the lines and the blanks of a text are."""

    def __init__(self, body: bytes) -> None:
        self.bytes = b"".join([_PADDING, b"\n", body, _PADDING])
        self.letters = np.frombuffer(self.bytes, np.uint8)
        # As raw bytes, which NumPy takes from any address much faster than it takes numbers.
        self._words = np.ndarray(len(self.bytes) - 7, "V8", self.bytes, strides=(1,))
        self.breaks = np.flatnonzero(self.letters <= BLANK).astype(np.int32)
        kinds = self.letters.take(self.breaks)
        self.feeds = np.flatnonzero(kinds == _LINE_FEED)  # among `breaks`; one before each line
        _require(len(self.feeds) + np.count_nonzero(kinds == BLANK) == len(kinds))
        at = self.breaks[self.feeds].astype(np.intp)
        self.start, self.end = at[:-1] + 1, at[1:]

    def words_before(self, end: Ints) -> NDArray[np.uint64]:
        """The eight letters before each place."""
        return self._words[end - 8].view("<u8")


def _walk(text: _Text, form: _EpochForm, header: Header) -> tuple[Ints, Ints]:
    """Each epoch's line and its number of satellites, which tells where the next one is."""
    starts, ends, flag_column = text.start.data, text.end.data, form.numbers[-1][0]
    lines, counts = [], []
    line, count, count_text, after_event = 0, 0, b"   ", False
    while line < len(starts):
        written = text.bytes[starts[line] : ends[line]]
        change = written[flag_column + 1 : flag_column + 4].ljust(3)
        in_full = written[:1] == form.mark.to_bytes()
        _require(in_full or not (after_event or written[:1].strip()))
        if in_full or change != b"   ":
            pairs = zip(b"   " if in_full else count_text, change, strict=True)
            count_text = bytes(old if new == BLANK else new for old, new in pairs)
            count_text = count_text.replace(b"&", b" ")
            _require(count_text.lstrip().isdigit())
            count = int(count_text)
        if after_event := in_full and written[flag_column] == ord("4"):
            _require(
                line + count < len(starts) and not written[1:flag_column].strip(b" .0123456789")
            )
            for each in range(line + 1, line + 1 + count):
                record = text.bytes[starts[each] : ends[each]]
                _require(record[60:].rstrip() == b"COMMENT" and not record.startswith(b">"))
                header.take(record)
            line += 1 + count
        else:
            lines.append(line)
            counts.append(count)
            line += 2 + count
    _require(line == len(starts))
    return np.array(lines, np.intp), np.array(counts, np.intp)


def _carried(letters: Letters, restarts: Bools) -> Letters:
    """Text that was written as its changes down the first axis, and in full at `restarts`."""
    row: Ints = np.arange(len(letters), dtype=np.int64 if len(letters) >> 23 else np.int32)
    newest = (row.reshape(restarts.shape) << 8 | letters) * ((letters != BLANK) | restarts)
    carried = np.maximum.accumulate(newest, axis=0).astype(np.uint8)
    carried[carried == _AMPERSAND] = BLANK
    return carried


def _epoch_lines(text: _Text, line: Ints, in_full: Bools, width: int) -> Letters:
    """Shape (epochs, width)."""
    _require(width <= _LONGEST_EPOCH_LINE and len(line) * width <= 8 * len(text.bytes))
    start, length = text.start[line], text.end[line] - text.start[line]
    letters = text.letters.take(start[:, None] + np.arange(width), mode="clip")
    letters[np.arange(width) >= length[:, None]] = BLANK
    return _carried(letters, in_full[:, None])


def _labels(epoch_lines: Letters, form: _EpochForm) -> tuple[Floats, Ints]:
    """Each epoch's time in seconds of the file's own time system, and its flag."""
    pattern = np.frombuffer(form.pattern, np.uint8)
    letters = epoch_lines[:, : len(pattern)]
    digits = letters - np.uint8(_ZERO)
    is_digit, may_be_blank = digits < 10, pattern == ord("_")
    fits = np.where((pattern == ord("9")) | may_be_blank, is_digit, letters == pattern)
    _require((fits | may_be_blank & (letters == BLANK) | (pattern == ord("?"))).all())
    worth = np.zeros((len(pattern), len(form.numbers)))
    for number, (first, end) in enumerate(form.numbers):
        columns = [column for column in range(first, end) if pattern[column] != ord(".")]
        worth[columns[::-1], number] = 10.0 ** np.arange(len(columns))
    parts = (digits * is_digit) @ worth
    parts[:, 5] /= 1e7
    label_s = label_seconds(parts[:, :6])
    _require(np.isfinite(label_s).all())
    return label_s, parts[:, 6].astype(np.intp)


def _satellites(
    header: Header, letter: Letters, tens: Letters, units: Letters
) -> tuple[Letters, Letters]:
    """The system's letter and the PRN."""
    if header.version < 3:
        unnamed = header.file_system if header.file_system in SYSTEMS else "G"
        letter = np.where(letter == BLANK, np.uint8(ord(unnamed)), letter)
    tens, units = (tens - np.uint8(_ZERO)) * (tens != BLANK), units - np.uint8(_ZERO)
    prn = tens * np.uint8(10) + units
    _require(((tens < 10) & (units < 10) & (prn > 0)).all())
    return letter, prn


class _Fields:
    """One system's lines, sorted by satellite then time. `is_new` marks where a pass starts."""

    def __init__(self, text: _Text, line: Ints, types: int, is_new: Bools) -> None:
        self._text, self._is_new, self._line_end = text, is_new, text.end[line]
        # Shaped (types + 1, lines): the break before each field, and the one before the flags.
        breaks = np.minimum(
            text.feeds[line, None] + np.arange(types + 1), text.feeds[line + 1, None]
        )
        breaks = text.breaks.take(breaks)
        # Each field's first two letters, read line by line, as they lie in memory.
        first, second = (text.letters[k:].take(breaks[:, :-1]).T.copy() for k in (1, 2))
        self._breaks = breaks.T.copy()
        self.flag_letters = self._line_end - self._breaks[-1] - 1
        _require(self.flag_letters.max() <= 2 * types)
        length = self._breaks[1:] - self._breaks[:-1]
        self._is_given = length > 1
        self._starts_arc = (length > 2) & (second == _AMPERSAND)
        self._is_negative = first == ord("-")
        goes_on = self._is_given & ~self._starts_arc
        _require(not (goes_on & is_new).any() and (goes_on[:, 1:] <= self._is_given[:, :-1]).all())
        _require((first[self._starts_arc] == _ZERO + _ORDER).all())

    def values(self, columns: list[int]) -> Iterator[Floats | None]:
        """Of each column: NaN where blank or zero; None if all are."""
        together = max(_FIELDS_AT_ONCE // len(self._is_new), 1)
        for first in range(0, len(columns), together):
            values = self._values(np.array(columns[first : first + together]))
            is_blank = values == 0
            values[is_blank] = np.nan
            for each, is_empty in zip(values, is_blank.all(axis=1), strict=True):
                yield None if is_empty else each

    def _values(self, columns: Ints) -> Floats:
        """Shaped (columns, lines), and zero where blank."""
        values = np.zeros((len(columns), len(self._is_new)))
        if not len(rows := np.flatnonzero(self._is_given[columns])):
            return values
        before, end = (self._breaks[columns + k].take(rows).astype(np.intp) for k in (0, 1))
        starts_arc = self._starts_arc[columns].take(rows)
        is_negative = self._is_negative[columns].take(rows)
        first = np.flatnonzero(starts_arc)
        before[first] += 2
        is_negative[first] = self._text.letters[before[first] + 1] == ord("-")
        numbers = self._whole_numbers(end, end - before - 1 - is_negative)
        numbers *= 1 - 2 * is_negative.view(np.int8)
        thousandths = _undifferenced(numbers, first)
        _require(thousandths.min() > _THOUSANDTHS[0] and thousandths.max() < _THOUSANDTHS[1])
        values.ravel()[rows] = thousandths / 1000.0
        return values

    def _whole_numbers(self, end: Ints, digits: Ints) -> NDArray[np.int64]:
        """Those of so many digits that stop before `end`."""
        most = digits.max()
        _require(digits.min() > 0 and most <= 16)
        numbers = self._last_digits(end, np.minimum(digits, 8))
        if most > 8:
            long = np.flatnonzero(digits > 8)
            numbers[long] += self._last_digits(end[long] - 8, digits[long] - 8) * 10**8
        return numbers

    def _last_digits(self, end: Ints, digits: Ints) -> NDArray[np.int64]:
        words = self._text.words_before(end)
        words ^= 0x3030303030303030
        words &= _LAST_BYTES.take(digits)
        # Only a byte of 0 to 9 stays below 128 when 118 is added.
        _require(not np.bitwise_or.reduce(words + 0x7676767676767676 | words) & 0x8080808080808080)
        return eight_digits(words).view(np.int64)

    def loss_of_lock(self, column: int, blank_with_value: bool) -> Letters:
        """The digit after each value. Compact RINEX 1 blanks it wherever the value is blank."""
        at = self._breaks[-1] + (1 + 2 * column)
        letters = self._text.letters.take(at, mode="clip")
        letters[at >= self._line_end] = BLANK
        if blank_with_value:
            letters[~self._is_given[column]] = _AMPERSAND
        digits = _carried(letters, self._is_new) - np.uint8(_ZERO)
        return digits * (digits < 10)


_LAST_BYTES = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], np.uint64)


def _undifferenced(numbers: NDArray[np.int64], first: Ints) -> NDArray[np.int64]:
    """The values, in place, of arcs that start at the rows `first`.

    An arc's row k holds a difference of order min(k, 3). Summing from row 2 on lowers the highest
    order by one, and then so does summing from row 1, and from row 0. Sums may wrap around.
    """
    for order in reversed(range(_ORDER)):
        starts = np.zeros(len(numbers) + order, bool)
        for row in range(order + 1):
            starts[first + row] = True
        runs = np.flatnonzero(starts[: len(numbers)])
        # With each run's total taken off the next one's first number, one sum serves them all.
        numbers[runs[1:]] -= np.add.reduceat(numbers, runs)[:-1]
        np.cumsum(numbers, out=numbers)
    return numbers
