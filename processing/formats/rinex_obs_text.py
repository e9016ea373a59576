"""A block of RINEX text as arrays: where its lines are, and the numbers in their columns."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Bools, Floats, Ints

FIELD_WIDTH = 16  # F14.3, the loss-of-lock digit and the signal strength digit
BLANK = ord(" ")

_NUMBER_WIDTH = 14
_POINT = 10
_NUMBER_BITS = 2**_NUMBER_WIDTH - 1
# Other numbers that fill the field to its end. Two decimals before a digit are a shifted line.
_LOOSE_NUMBER = re.compile(rb" *[-+]?(?:(?:\d+\.?|\d*\.\d|\d*\.\d{3}).|\d*\.\d\d )", re.DOTALL)


def _sound_patterns() -> tuple[NDArray[np.uint16], NDArray[np.uint16]]:
    """By the set of columns that hold digits: those before the number, and the one for a sign."""
    before, sign = np.full((2, _NUMBER_BITS + 1), 2**16 - 1, dtype=np.uint16)
    for first in range(_POINT + 1):
        digits = _NUMBER_BITS - (2**first - 1) - 2**_POINT
        before[digits], sign[digits] = 2**first - 1, 2**first // 2
    return before, sign


_BEFORE, _SIGN = _sound_patterns()


class Lines:
    """Whole lines of text, each ended by a line feed."""

    def __init__(self, text: bytes, first_number: int) -> None:
        self.text = text + b" " * FIELD_WIDTH
        self.first_number = first_number
        self.bytes = np.frombuffer(self.text, np.uint8)
        self.end = np.flatnonzero(self.bytes == ord("\n"))
        self.start = np.append(0, self.end + 1)[:-1]
        self.length = self.end - self.start
        self._fields = np.ndarray(len(text) + 1, f"V{FIELD_WIDTH}", self.text, strides=(1,))

    def __len__(self) -> int:
        return len(self.end)

    def __getitem__(self, line: int) -> bytes:
        return self.text[self.start[line] : self.end[line]]

    def column(self, column: int | Ints, lines: Ints | slice = slice(None)) -> NDArray[np.uint8]:
        """One character of each line; blank beyond its end."""
        letters = self.bytes.take(self.start[lines] + column, mode="clip")
        letters[self.length[lines] <= column] = BLANK
        return letters

    def field(self, lines: Ints, column: int) -> tuple[Floats, NDArray[np.uint8], Bools]:
        """The value at a column of each line, its loss-of-lock digit, and whether it is garbled.

        Blank and zero both mean that there is no value, and give NaN.
        """
        values = np.full(len(lines), np.nan)
        flags = np.zeros(len(lines), np.uint8)
        garbled = np.zeros(len(lines), bool)
        left = self.length[lines] - column
        rows = np.flatnonzero(left > 0)
        left = left[rows]
        cells = self._fields[self.start[lines[rows]] + column].view(np.uint8)
        cells = cells.reshape(-1, FIELD_WIDTH)
        short = np.flatnonzero(left < _NUMBER_WIDTH)  # a full number is followed by the line feed
        cells[short] = np.where(np.arange(FIELD_WIDTH) < left[short, None], cells[short], BLANK)
        values[rows], flags[rows], garbled[rows] = _numbers(cells)
        return values, flags, garbled


def _bits(mask: Bools) -> NDArray[Any]:
    """For each field, one bit per column of its number."""
    return np.packbits(mask.ravel(), bitorder="little").view("<u2") & _NUMBER_BITS


def eight_digits(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """In place, the number whose digits are each word's bytes: three products add them in pairs."""
    for bits, mask in ((8, 0x00FF00FF00FF00FF), (16, 0x0000FFFF0000FFFF), (32, 0xFFFFFFFF)):
        words *= 10 ** (bits // 8) << bits | 1
        words >>= bits
        words &= mask
    return words


def _numbers(cells: NDArray[np.uint8]) -> tuple[Floats, NDArray[np.uint8], Bools]:
    digits = cells - np.uint8(ord("0"))
    is_digit = digits < 10
    digits *= is_digit
    pattern, blanks, minus = _bits(is_digit), _bits(cells == BLANK), _bits(cells == ord("-"))
    sound = (blanks | minus == _BEFORE.take(pattern)) & (cells[:, _POINT] == ord("."))
    sound &= (minus == 0) | (minus == _SIGN.take(pattern))
    flags = digits[:, _NUMBER_WIDTH].copy()

    # The second word first loses its point and flags, which leaves five digits at its end.
    words = digits.view("<u8")
    words[:, 1] = (words[:, 1] & 0xFFFF) << 24 | (words[:, 1] & 0xFFFFFF000000) << 16
    eight_digits(words)
    thousandths = (words[:, 0] * 100_000 + words[:, 1]).view(np.int64)
    values = thousandths / np.where(minus, -1000.0, 1000.0)

    garbled = ~sound & (blanks != _NUMBER_BITS)
    for row in np.flatnonzero(garbled).tolist():
        cell = cells[row, : _NUMBER_WIDTH + 1].tobytes().replace(b"\n", b" ")
        if _LOOSE_NUMBER.fullmatch(cell):
            values[row], garbled[row] = float(cell[:-1]), False
    values[values == 0] = np.nan
    return values, flags, garbled


class Faults:
    """Gathers what was skipped into one warning for each cause."""

    _MOST_PLACES = 5

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._places: dict[str, list[int]] = {}

    def add(self, cause: str, lines: Lines, where: Ints | list[int]) -> None:
        """`cause` holds `{n}` for the count and `{s}` for the plural's ending."""
        if len(where):
            self._counts[cause] += len(where)
            places = self._places.setdefault(cause, [])
            places += [lines.first_number + int(line) for line in where[: self._MOST_PLACES]]
            del places[self._MOST_PLACES :]

    def warnings(self, line_word: str) -> list[str]:
        told = []
        for cause, count in self._counts.items():
            places = ", ".join(map(str, sorted(self._places[cause])))
            more = ", ..." if count > self._MOST_PLACES else ""
            what = cause.format(n=f"{count:,}", s="s" * (count > 1))
            told.append(f"{what}, at {line_word} {places}{more}")
        return told
