"""Reads a list of stations row by row, so that one bad row costs only itself."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from django.utils.translation import gettext

from portal.administration.sheets import Sheet, readings
from processing.coordinates import parse_place
from processing.errors import InputError
from processing.geometry.frames import ecef_to_geodetic
from processing.site import station_code

# Headings, in order of preference, without case, punctuation and units.
_HEADINGS = {
    "code": (
        "code stationcode sitecode igscode 4charid 4char fourcharacterid abbr abbrev abbreviation "
        "acronym shortname marker markername mark stationid siteid station site stn sta id"
    ),
    "long_id": "longid longname ninecharacterid",
    "name": "name stationname sitename description location",
    "lat": "lat latitude",
    "lon": "lon long lng longitude",
    "height_m": (
        "height ellipsoidalheight ellipsoidheight ellheight h ht hgt altitude alt elevation elev"
    ),
    "x": "x ecefx xecef",
    "y": "y ecefy yecef",
    "z": "z ecefz zecef",
    "surveyed": "surveyed",
    "excluded": "excluded",
}
# What headings put around `lat` and `lon`. Geomagnetic coordinates are another thing, and stay out.
_GEOGRAPHIC = re.compile(
    r"(?:geographical|geographic|geodetic|geogr?|geod|geo|g|wgs84|station|site|north|east)*"
    r"(lat|lon|long|latitude|longitude)(?:deg|degrees|wgs84|geo|north|east|n|e)*"
)
_WEST_OR_SOUTH = re.compile(r"[(\[°][ °]*(deg\w*)?[ .]*(w|west|s|south)[)\]]?$", re.IGNORECASE)
_COMMENT_MARK = re.compile(r"[#%!]+|//")
_LONG_ID = re.compile(r"[A-Z0-9]{4}\d\d[A-Z]{3}")
_YES, _NO = {"true", "yes", "y", "1", "x"}, {"false", "no", "n", "0"}
_NOTHING = {"", "-", "–", "n/a", "#n/a", "na", "nan", "null", "none"}


@dataclass
class Row:
    """`values` has the station's fields that the row gives, with `lat_deg` and `lon_deg`."""

    line: int
    code: str = ""
    values: dict[str, Any] = field(default_factory=dict)
    error: str = ""


def read_station_list(data: bytes, name: str) -> tuple[list[Row], str]:
    """The rows, and a note on how the file was read if that may need checking."""
    for sheet in readings(data, name):
        for index, (_, cells) in enumerate(sheet.rows[:50]):
            if columns := _columns(header := _header(cells, sheet)):
                if rows := _rows(sheet, index, header, columns):
                    return rows, sheet.note
                raise InputError(gettext("%(name)s: has a header but no stations") % {"name": name})
    raise InputError(
        gettext(
            "%(name)s: no row of headings was found; it needs `code`, and `latitude` "
            "and `longitude` or `X`, `Y` and `Z`"
        )
        % {"name": name}
    )


def _header(cells: list[str], sheet: Sheet) -> list[str]:
    """The headings, one for each column of the rows below."""
    if not sheet.spaced:
        return cells  # a `#` in a cell of its own heads a column of numbers
    header: list[str] = []
    for cell in cells[bool(_COMMENT_MARK.fullmatch(cells[0])) :]:
        is_unit = cell.startswith(("(", "["))
        is_one = header and _GEOGRAPHIC.fullmatch((header[-1] + cell).lower())
        if header and (is_unit or is_one):
            header[-1] += cell
        else:
            header.append(cell)
    # Unless it stands over a column of its own, the mark only makes the line a comment.
    widths = [len(row) for _, row in sheet.rows if row[0].isdigit()]
    if cells[0] == "#" and widths.count(len(header) + 1) > (len(sheet.rows) - 1) / 2:
        return ["#", *header]
    return header


def _columns(cells: list[str]) -> dict[str, int]:
    words = [re.sub(r"\(.*?\)|\[.*?\]|[ _](deg|degrees|m|dd)$|[\W_]", "", c.lower()) for c in cells]
    words = [known[1] if (known := _GEOGRAPHIC.fullmatch(word)) else word for word in words]
    columns = {}
    for role, headings in _HEADINGS.items():
        if heading := next((each for each in headings.split() if each in words), None):
            columns[role] = words.index(heading)
    if "code" not in columns and (
        role := next((r for r in ("long_id", "name") if r in columns), "")
    ):
        columns["code"] = columns.pop(role)
    is_placed = {"lat", "lon"} <= columns.keys() or {"x", "y", "z"} <= columns.keys()
    return columns if "code" in columns and is_placed else {}


def _rows(sheet: Sheet, header_index: int, header: list[str], columns: dict[str, int]) -> list[Row]:
    body = [
        (line, cells)
        for line, cells in sheet.rows[header_index + 1 :]
        if cells != sheet.rows[header_index][1] and not cells[0].startswith(("#", "```"))
    ]
    # Latitudes have no thousands, so they show which mark the file uses for decimals.
    lats = (
        "".join("".join(cells[columns["lat"] :][:1]) for _, cells in body)
        if "lat" in columns
        else ""
    )
    decimal_mark = "," if lats.count(",") > lats.count(".") else "." if "." in lats else ""
    rows: list[Row] = []
    first_lines: dict[str, int] = {}
    for line, cells in body:
        given = {role: cells[at] for role, at in columns.items() if at < len(cells)}
        given = {role: text for role, text in given.items() if text.lower() not in _NOTHING}
        row = Row(line, station_code(given.get("code", "")))
        try:
            if any(cells[len(header) :]):
                raise InputError(
                    gettext("more cells than headings; put text with commas in quotes")
                )
            if not 0 < len(row.code) <= 60:
                raise InputError(gettext("the code is missing, or longer than 60 characters"))
            if re.fullmatch(r"-?\d+[.,]\d{3,}", row.code):
                raise InputError(
                    gettext("%(code)s is no code: the columns do not match the headings")
                    % {"code": row.code}
                )
            if row.code in first_lines:
                raise InputError(
                    gettext("%(code)s is already in row %(row)s")
                    % {"code": row.code, "row": first_lines[row.code]}
                )
            if len(cells) <= min(columns.get("lat", 99), columns.get("x", 99)):
                raise InputError(gettext("the row ends before its position"))
            row.values = _described(given) | _placed(given, decimal_mark)
            for role in ("lat", "lon"):
                if role in given and _WEST_OR_SOUTH.search(header[columns[role]]):
                    raise InputError(
                        gettext(
                            "the heading %(heading)r counts west or south; give "
                            "north and east, with - "
                            "or S and W where needed"
                        )
                        % {"heading": header[columns[role]]}
                    )
            first_lines[row.code] = line
        except InputError as error:
            row.error = str(error)
        rows.append(row)
    return rows


def _described(given: dict[str, str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    if _LONG_ID.fullmatch(long_id := given.get("long_id", given["code"]).upper()):
        values["long_id"] = long_id
    elif "long_id" in given:
        raise InputError(
            gettext("the long id %(long_id)r is not like BAKE00CAN") % {"long_id": long_id}
        )
    if "name" in given:
        if len(given["name"]) > 100:
            raise InputError(gettext("the name is longer than 100 characters"))
        values["name"] = given["name"]
    for flag in ("surveyed", "excluded"):
        if flag in given:
            if given[flag].lower() not in _YES | _NO:
                raise InputError(
                    gettext("%(flag)s is %(value)r: write yes or no")
                    % {"flag": flag, "value": given[flag]}
                )
            values[flag] = given[flag].lower() in _YES
    return values


def _placed(given: dict[str, str], decimal_mark: str) -> dict[str, float]:
    """Earth-fixed coordinates come first, since lists round their latitudes."""
    place: dict[str, float] = {}
    if {"x", "y", "z"} <= given.keys():
        xyz_m = [_metres(given[axis], axis.upper(), decimal_mark) for axis in "xyz"]
        if 6.3e6 < math.hypot(*xyz_m) < 6.4e6:
            geodetic = map(round, map(float, ecef_to_geodetic(xyz_m)), (9, 9, 4))
            place = dict(zip(("lat_deg", "lon_deg", "height_m"), geodetic, strict=True))
        elif "lat" not in given:
            raise InputError(
                gettext("X, Y and Z are not earth-fixed metres of a place on the ground")
            )
    if not place and {"lat", "lon", "x", "y"} & given.keys():
        if not {"lat", "lon"} <= given.keys():
            raise InputError(gettext("part of the position is missing"))
        if "(" in given["lat"] + given["lon"]:
            raise InputError(
                gettext("brackets may or may not mean a minus sign; write - or S and W")
            )
        place["lat_deg"], place["lon_deg"] = parse_place(given["lat"], _signed(given["lon"]))
        if "height_m" in given:
            place["height_m"] = _metres(given["height_m"], gettext("the height"), decimal_mark)
    if not -1000 <= place.get("height_m", 0) <= 10_000:
        raise InputError(
            gettext("the height %(height)g m is outside -1000 to 10000 m")
            % {"height": place["height_m"]}
        )
    return place


def _signed(longitude: str) -> str:
    """Catalogues count longitude eastward to 360°, in decimals or in degrees and minutes."""
    found = re.fullmatch(r"\+?([123]\d\d)([.,]\d*)? ?°? ?E?", longitude, re.IGNORECASE)
    if found and 180 < (east_deg := float(found[1] + (found[2] or "").replace(",", "."))) <= 360:
        return f"{east_deg - 360:.9f}"
    found = re.fullmatch(r"\+?([123]\d\d)([°: ][\d °:'′\"″.,]+E?)", longitude, re.IGNORECASE)
    if found and 180 <= int(found[1]) < 360:
        return f"{parse_place('0', f'{int(found[1]) - 180}{found[2]}')[1] - 180:.9f}"
    return longitude


def _metres(text: str, what: str, decimal_mark: str) -> float:
    plain = re.sub(r"[\s'’]|m$", "", text.replace("−", "-"))
    marks = re.findall("[.,]", plain)
    grouped = re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", plain)
    if grouped and (len(marks) > 1 or decimal_mark not in ("", marks[0])):
        plain = plain.replace(marks[0], "")
    elif marks:
        plain = plain.replace("," if marks[-1] == "." else ".", "").replace(",", ".")
    try:
        if math.isfinite(value := float(plain)):
            return value
    except ValueError:
        pass
    raise InputError(
        gettext("%(what)s %(text)r is not a number of metres") % {"what": what, "text": text}
    )
