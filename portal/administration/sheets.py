"""Rows of text from a table, however it was saved: CSV in any dialect, xlsx, or the IGS's JSON."""

import codecs
import csv
import io
import json
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from django.utils.translation import gettext as _

from processing.errors import InputError

MAX_BYTES = 20 << 20
MAX_ROWS = 10_000
_MOST_COLUMNS = 100
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Sheet:
    """One way of reading the file. Rows carry the numbers that an editor would show."""

    rows: list[tuple[int, list[str]]]
    note: str = ""
    spaced: bool = False  # blanks separate the columns, so a heading may have come apart


def readings(data: bytes, name: str) -> Iterator[Sheet]:
    """Each worksheet, or the text split at each likely delimiter. The caller knows its header."""
    if not data.strip():
        raise InputError(_("%(name)s: the file is empty") % {"name": name})
    if len(data) > MAX_BYTES:
        raise InputError(
            _("%(name)s: larger than the limit of %(limit)s MB")
            % {"name": name, "limit": MAX_BYTES >> 20}
        )
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            _("%(name)s: an old or locked Excel file; save it as xlsx or CSV") % {"name": name}
        )
    if data.startswith(b"PK\x03\x04"):
        yield from _worksheets(data, name)
        return
    text, note = _decode(data)
    if re.match(r'\s*(\{\s*"|\[\s*\{)', text):
        yield Sheet(_json_rows(text, name), note)
        return
    for delimiter in ",;\t| ":
        spaced = delimiter == " "
        lines = io.StringIO(_single_spaced(text) if spaced else text, newline=None)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
        try:
            yield Sheet(_tidy(((reader.line_num, row) for row in reader), name), note, spaced)
        except csv.Error:
            continue


def _single_spaced(text: str) -> str:
    """Text from a web page or lined up by hand has no-break spaces and tabs among its blanks."""
    return re.sub(r"(?m)^ | (?=\r|$)", "", re.sub(r"[^\S\r\n]+", " ", text))


def _decode(data: bytes) -> tuple[str, str]:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace"), ""
    if data[:200].count(0) > len(data[:200]) / 3:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace"), ""
    try:
        return data.decode("utf-8-sig"), ""
    except UnicodeDecodeError:
        note = _("Read as Western European text. If names look wrong, save the file as CSV UTF-8.")
        return "".join(map(_decode_line, data.splitlines(keepends=True))), note


def _decode_line(line: bytes) -> str:
    """A list that was pasted together may have only a few lines in the older encoding."""
    try:
        return line.decode("utf-8-sig")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _tidy(rows: Any, name: str) -> list[tuple[int, list[str]]]:
    cleaned = ((number, [_cell(cell) for cell in row[:_MOST_COLUMNS]]) for number, row in rows)
    filled = list(islice((row for row in cleaned if any(row[1])), MAX_ROWS + 50))
    if len(filled) == MAX_ROWS + 50:
        raise InputError(
            _("%(name)s: more than %(limit)s rows; split it") % {"name": name, "limit": MAX_ROWS}
        )
    return filled


def _cell(value: object) -> str:
    text = unicodedata.normalize("NFC", "" if value is None else str(value))
    text = " ".join("".join(c for c in text if c.isprintable() or c.isspace()).split())
    # Both are ways of making a spreadsheet keep text as it is, and our own export uses the first.
    text = re.sub(r"^'(?=[-=+@\d])", "", text)
    return re.sub(r'^="(.*)"$', r"\1", text)


def _worksheets(data: bytes, name: str) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 5 * MAX_BYTES:
                raise InputError(
                    _("%(name)s: unpacks to more than %(limit)s MB")
                    % {"name": name, "limit": 5 * MAX_BYTES >> 20}
                )
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = []
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs write a wrong size, which would cut rows off
            rows = (
                [_shown(cell) for cell in row] for row in sheet.iter_rows(max_col=_MOST_COLUMNS)
            )
            note = (
                _("Read the sheet %(title)r.") % {"title": sheet.title}
                if len(book.worksheets) > 1
                else ""
            )
            sheets.append(Sheet(_tidy(enumerate(islice(rows, 5 * MAX_ROWS), 1), name), note))
    except InputError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything
        raise InputError(
            _("%(name)s: not a sound xlsx workbook; save it as xlsx or CSV") % {"name": name}
        ) from None
    return sheets


def _shown(cell: Any) -> object:
    """A code such as 0759 is kept as a number that is formatted with its zeros."""
    is_padded = isinstance(cell.value, int) and re.fullmatch("0+", cell.number_format or "")
    return str(cell.value).zfill(len(cell.number_format)) if is_padded else cell.value


def _json_rows(text: str, name: str) -> list[tuple[int, list[str]]]:
    """The IGS gives a list of records, bare or under `data` or `results`, or one keyed by name."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            _("%(name)s: not sound JSON (%(error)s)") % {"name": name, "error": error}
        ) from None
    if isinstance(document, dict):
        keyed = [{"code": key, **row} for key, row in document.items() if isinstance(row, dict)]
        document = document.get("data") or document.get("results") or keyed
    records = (
        [dict(row) for row in document if isinstance(row, dict)]
        if isinstance(document, list)
        else []
    )
    for record in records:
        for key, columns in (("llh", ("latitude", "longitude", "height")), ("xyz", "xyz")):
            if isinstance(record.get(key), list):
                record.update(zip(columns, record.pop(key), strict=False))
    header = list(dict.fromkeys(key for record in records[:100] for key in record))
    rows = [header, *([record.get(key) for key in header] for record in records)]
    return _tidy(enumerate(rows), name)
