"""ISMR of Septentrio and of NovAtel's GSV4004: CSV with a row per satellite and minute.

Both have the same first 28 columns, and neither names or places its station.
"""

import codecs
import csv
import re
from pathlib import PurePath

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.formats.monitor import MonitorRows, corrected_s4, monitor_series
from processing.geometry.timescale import WEEK_S
from processing.site import Site, station_code
from processing.slant import SlantSeries

# Columns, counted from zero. Those from 28 on describe other signals and depend on the version.
_WEEK, _SECOND, _SVID, _AZIMUTH, _ELEVATION = 0, 1, 2, 4, 5
_S4_TOTAL, _S4_NOISE, _SIGMA_PHI_60 = 7, 8, 13
_TEC_CHANGES = [17, 19, 21, 23]  # over each 15 s; the TEC columns between come from noisy codes
_LOCKS = [24, 26]
_COLUMNS = 28
_STATUS = [3, 25]  # not used; NovAtel writes them in hexadecimal
_HEXADECIMAL = re.compile(r"(0[xX])?[0-9A-Fa-f]{1,8}")

# Week, second of week and satellite number, then the mark that separates the columns.
_WHOLE = r'[ "]*(?:\d{1,6}(?:[.,]0+)?|\d\.\d+[eE]\+?0?\d)[ "]*'
_ROW_START = re.compile(rf"{_WHOLE}([,;\t]){_WHOLE}\1{_WHOLE}\1")
_GROUPED_WEEK = re.compile(r'[ "]*[12]([,.\u00a0\u202f])\d{3}[ "]*([,;\t])')
_NUMBER_CELL = re.compile(r'[,;\t][ "]*-?\d[\d.]*(?![\w.])')
_DATED_NAME = re.compile(r"([A-Za-z0-9]{4}\d\d[A-Za-z]{3})_|([A-Za-z0-9_]{4})\d{3}")
_HEADING = re.compile(r"\W*(GPS ?)?(Week|WN)\W+(GPS ?)?TOW\W+(PRN|SVID)\b", re.IGNORECASE)
_HEADING_LINES = 20
_HEADING_NUMBERS = 3  # a leading line with more is a damaged row


def sniff(head: bytes) -> bool:
    lines = _lines(head)[: _HEADING_LINES + 2]
    return any(_separator(_ungrouped(line)) or _HEADING.match(line) for line in lines)


def parse(data: bytes, name: str) -> SlantSeries:
    """TEC every 30 s, S4 and sigma-phi. The station's name is taken from the file's."""
    lines = _lines(data)
    values, warnings = _table(lines, name)
    changes = values[:, _TEC_CHANGES]
    sigma_phi_rad = values[:, _SIGMA_PHI_60]
    maker = "NovAtel" if _is_novatel(_ungrouped(next(filter(_row, lines)))) else "Septentrio"
    # With no second carrier NovAtel writes zeros, which would read as a perfectly calm sky.
    changes[(changes == 0).all(axis=1) & ~(values[:, _LOCKS[1]] > 0)] = np.nan
    rows = MonitorRows(
        time_gps_s=values[:, _WEEK] * WEEK_S + values[:, _SECOND],
        svid=values[:, _SVID],
        azimuth_deg=values[:, _AZIMUTH],
        elevation_deg=values[:, _ELEVATION],
        lock_s=np.nan_to_num(values[:, _LOCKS]).min(axis=1),
        s4=corrected_s4(values[:, _S4_TOTAL], values[:, _S4_NOISE]),
        sigma_phi_rad=np.where(sigma_phi_rad > 0, sigma_phi_rad, np.nan),
        first_half_tecu=changes[:, 0] + changes[:, 1],
        second_half_tecu=changes[:, 2] + changes[:, 3],
    )
    return monitor_series(rows, Site(_station(name)), name, f"{maker} ISMR", warnings)


def _is_novatel(line: str) -> bool:
    status = line.split(_separator(line))[_STATUS[1]].strip(' "')
    return len(status) > 6


def _station(name: str) -> str:
    """`KNMI283M.17_.ismr` is `KNMI`; a name with no date in it is taken whole."""
    file_name = PurePath(name).name
    dated = _DATED_NAME.match(file_name)
    return station_code((dated[1] or dated[2]) if dated else file_name.partition(".")[0])


def _lines(data: bytes) -> list[str]:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace").splitlines()


def _ungrouped(line: str) -> str:
    """Without a spreadsheet's thousands marks, which show in the week: it has four digits."""
    if not (grouped := _GROUPED_WEEK.match(line)):
        return line
    mark, separator = grouped.groups()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    if mark == "." and not any("," in cell for cell in cells):  # points are its decimals too
        return line.replace(mark, "", 1)
    return ";".join(cell.replace(mark, "") for cell in cells)


def _separator(line: str) -> str:
    """What separates the columns of an ISMR row; blank if the line is none."""
    start = _ROW_START.match(line)
    return start[1] if start and line.count(start[1]) >= _COLUMNS - 1 else ""


def _table(lines: list[str], name: str) -> tuple[Floats, tuple[str, ...]]:
    """The leading columns of every sound row, and a warning about the other lines."""
    rows, skipped = [], []
    for number, line in enumerate(lines, 1):
        if row := _row(line):
            rows.append(row)
        elif line.strip(' ,;\t"`\x1a') and (
            rows or len(_NUMBER_CELL.findall(line)) > _HEADING_NUMBERS
        ):
            skipped.append(number)
    if not rows and not skipped:
        raise InputError(f"{name}: the file is empty: it has a heading but no rows")
    if not rows:
        raise InputError(f"{name}: no line is a sound ISMR row")
    if not skipped:
        return np.array(rows), ()
    lines_text = (
        "a damaged line," if len(skipped) == 1 else f"{len(skipped)} damaged lines, the first"
    )
    return np.array(rows), (f"skipped {lines_text} at line {skipped[0]}",)


def _row(line: str) -> list[float]:
    if not (separator := _separator(line := _ungrouped(line))):
        return []
    cells = line.replace('"', "").split(separator, _COLUMNS)[:_COLUMNS]
    for column in _STATUS:
        if _HEXADECIMAL.fullmatch(cells[column].strip()):
            cells[column] = ""
    try:
        # Where a comma does not separate columns, a spreadsheet has made it the decimal mark.
        return [float(cell.replace(",", ".").strip() or "nan") for cell in cells]
    except ValueError:
        return []
