"""Fixed-column text as a matrix of bytes, for the navigation and SP3 readers."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Bools, Floats, Ints
from processing.errors import InputError
from processing.geometry.timescale import DAY_S, GPS_EPOCH, HOUR_S

MAX_LINES = 2_000_000  # ten times a day's merged navigation file, with every message in it

_WIDTH = 80
_BLANK = ord(" ")
_IS_INSIDE = np.tri(_WIDTH, k=-1, dtype=np.uint8)  # by a line's length, for each column
_USUAL_WIDTH = 19
_POWERS = np.array([float(10**power) for power in range(23)])
_FIRST_DAY = GPS_EPOCH.toordinal()


class Lines:
    """The lines from offset `start` on, each cut or padded with blanks to 80 columns."""

    def __init__(self, data: bytes, name: str, start: int = 0) -> None:
        if b"\r" in data:
            data, start = _unix(data), len(_unix(data[:start]))
        padded = data + b" " * _WIDTH
        is_feed = np.frombuffer(padded, np.uint8) == ord("\n")
        if np.count_nonzero(is_feed) > MAX_LINES:
            raise InputError(f"{name}: an orbit file may have {MAX_LINES:,} lines; split it by day")
        self._skipped = data.count(b"\n", 0, start)
        ends = np.append(start + np.flatnonzero(is_feed[start:]), len(data))
        starts = np.append(start, ends[:-1] + 1)
        from_anywhere = np.ndarray(len(data) + 1, f"V{_WIDTH}", padded, strides=(1,))
        self.text = from_anywhere[starts].view(np.uint8).reshape(-1, _WIDTH)
        short = np.flatnonzero(ends - starts < _WIDTH)
        self.text[short] *= _IS_INSIDE.take((ends - starts)[short], axis=0)
        np.maximum(self.text, _BLANK, out=self.text)  # padding, and control characters
        self.filled = len(starts)  # the count of lines, without the blank ones at the end
        while self.filled:
            if data[starts[self.filled - 1] : ends[self.filled - 1]].strip(b" \x00\x1a"):
                break
            self.filled -= 1

    def field(self, rows: Ints, start: int, end: int) -> NDArray[np.bytes_]:
        """Columns `start` to `end` of the given lines."""
        return self.text[rows, start:end].view(f"S{end - start}").ravel()

    def number(self, rows: Ints) -> Ints:
        """Line numbers as an editor shows them."""
        return rows + self._skipped + 1

    def ends_inside_field(self, start: int, width: int) -> bool:
        """Whether the file stops in mid-number, which would still read as some other number."""
        length = len(self.text[-1].tobytes().rstrip())
        return length > start and (length - start) % width != 0


def _unix(data: bytes) -> bytes:
    """Line ends as LF, from CR, CRLF, or CRLF that was converted twice."""
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def label_s(text: bytes) -> float:
    """Seconds since the GPS epoch of a year, month, day, hour, minute and second; else NaN."""
    try:
        *whole, rest = text.split()
        (year, month, day, hour, minute), second = map(int, whole), float(rest)
        if 0 <= year < 100:
            year += 1900 if year >= 80 else 2000
        # Some writers round up to minute or second 60.
        if 1980 <= year < 2200 and 0 <= hour < 24 and 0 <= minute <= 60 and 0 <= second <= 61:
            days = date(year, month, day).toordinal() - _FIRST_DAY
            return days * DAY_S + hour * HOUR_S + minute * 60 + second
    except (ValueError, OverflowError):
        pass
    return np.nan


def numbers(fields: NDArray[np.uint8]) -> tuple[Floats, Bools]:
    """Fortran numbers from bytes shaped (..., width), NaN where blank; and which are garbled."""
    width = fields.shape[-1]
    data = fields.tobytes().translate(bytes.maketrans(b"Dde", b"EEE"))
    text = np.frombuffer(data, dtype=f"S{width}")
    values = _usual_numbers(data) if width == _USUAL_WIDTH else np.full(len(text), np.nan)
    rest = np.flatnonzero(np.isnan(values))
    rest = rest[text[rest] != b" " * width]
    try:
        values[rest] = text[rest].astype(float)
    except ValueError:
        values[rest] = [_number(field) for field in text[rest].tolist()]
    garbled = np.abs(values) > 1e30
    garbled[rest] |= np.isnan(values[rest])
    values[garbled] = np.nan
    return values.reshape(fields.shape[:-1]), garbled.reshape(fields.shape[:-1])


def _usual_numbers(data: bytes) -> Floats:
    """Fields laid out as `-1.234567890123E-05`, a column at a time; others are NaN."""
    columns = np.frombuffer(data, dtype=np.uint8).reshape(-1, _USUAL_WIDTH).T.copy()
    digits = columns[[1, *range(3, 15), 17, 18]] - np.uint8(ord("0"))
    minus, downward = columns[0] == ord("-"), columns[16] == ord("-")
    usual = (columns[2] == ord(".")) & (columns[15] == ord("E")) & (digits.max(axis=0) <= 9)
    usual &= (minus | (columns[0] == _BLANK)) & (downward | (columns[16] == ord("+")))
    values = np.zeros(len(usual))
    for digit in digits[:13]:
        values *= 10
        values += digit
    exponent = (digits[13] * np.uint8(10) + digits[14]).astype(np.int16)
    shift = np.where(downward, 12 + exponent, 12 - exponent)
    # Only powers of ten that are exact give the very number that `float` does.
    usual &= (shift >= 0) & (shift < len(_POWERS))
    values /= _POWERS.take(shift, mode="clip")
    return np.where(usual, np.where(minus, -values, values), np.nan)


def _number(field: bytes) -> float:
    try:
        return float(field)
    except ValueError:
        return np.nan


def skipped(line_numbers: Ints, noun: str, why: str) -> tuple[str, ...]:
    """One warning for all that was left out for one reason, or none if nothing was."""
    if not (count := len(line_numbers)):
        return ()
    plural = "s" if count > 1 else ""
    where = ", ".join(map(str, line_numbers[:5].tolist())) + (", ..." if count > 5 else "")
    return (f"skipped {count} {noun}{plural} {why} (line{plural} {where})",)
