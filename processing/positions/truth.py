"""Whether a receiver's position was good or bad in each quarter of an hour."""

import csv
import io
from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.arrays import Bools, Floats, Strings, Table
from processing.errors import InputError
from processing.geometry.timescale import from_datetime64, to_iso

QUARTER_S = 900
USES = ("rtk", "ppp", "dgps", "single")
GOOD, BAD = "good", "bad"  # any other label says why a quarter is left out

# What `error_m` is, by its column in a table. Each is in three dimensions.
ERROR_COLUMNS = {
    "rtk": "rtk_median_m",
    "ppp": "ppp_median_m",
    "dgps": "dgps_rms_m",
    "single": "single_rms_m",
}
# Where a whole day is disturbed, "good" PPP can be this poor, and a warning is then no false alarm.
_DOUBTFUL_PPP_M = 0.5
_TEXTS = ("station", "base", "use", "label")


@dataclass(frozen=True, eq=False, kw_only=True)
class Truth(Table):
    """A row per station, use and quarter-hour. NaN marks what does not apply or is not known."""

    station: Strings
    base: Strings  # blank without one
    use: Strings
    time_gps_s: Floats  # the quarter's start
    lat_deg: Floats
    lon_deg: Floats
    base_km: Floats
    error_m: Floats
    fixed_share: Floats
    label: Strings

    @classmethod
    def from_columns(cls, time_gps_s: Any = (), **given: Any) -> "Truth":
        """One value serves for all rows; a column left out is blank or NaN."""
        rows = len(time_gps_s)
        columns = {"time_gps_s": np.asarray(time_gps_s, dtype=float)}
        for name in (*_TEXTS, "lat_deg", "lon_deg", "base_km", "error_m", "fixed_share"):
            kind, absent = (np.str_, "") if name in _TEXTS else (np.float64, np.nan)
            columns[name] = np.broadcast_to(np.asarray(given.get(name, absent), kind), rows).copy()
        return cls(**columns)

    @property
    def bad(self) -> Bools:
        return self.label == BAD

    @property
    def good(self) -> Bools:
        """The quarters in which a warning is a false alarm."""
        return (self.label == GOOD) & ~((self.use == "ppp") & (self.error_m > _DOUBTFUL_PPP_M))


def is_truth_table(text: str) -> bool:
    return {"time", "lat_deg", "lon_deg"} <= set(_heading(text)[0])


def _heading(text: str) -> tuple[list[str], str]:
    first = text.lstrip()[:2000].partition("\n")[0]
    delimiter = max(",;\t", key=first.count)
    return [name.strip(' "\r').lower() for name in first.split(delimiter)], delimiter


def parse_truth_table(text: str, name: str) -> Truth:
    """A CSV table with `time`, `lat_deg`, `lon_deg`, and for some uses a label and an error.

    The label's column is named for the use. Without columns for them, the station and its base
    come from a name such as `position-ROVER-BASE.csv`.
    """
    heading, delimiter = _heading(text)
    if not (uses := [use for use in USES if use in heading]):
        raise InputError(f"{name}: has no column of labels named {', '.join(USES)}")
    stem = name.replace("\\", "/").rpartition("/")[2].partition(".")[0].upper()
    station, _, base = stem.removeprefix("POSITION-").partition("-")
    reader = csv.DictReader(io.StringIO(text.lstrip()), heading, restval="", delimiter=delimiter)
    columns: dict[str, list[Any]] = {}
    try:
        for row in list(reader)[1:]:
            for use in uses:
                if label := row[use].strip().lower():
                    known = {"station": row.get("station", station), "base": row.get("base", base)}
                    for key, value in (_numbers(row, use) | known).items():
                        columns.setdefault(key, []).append(value)
                    columns.setdefault("use", []).append(use)
                    columns.setdefault("label", []).append(label)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{name}: a row cannot be read: {error}") from None
    if not columns:
        raise InputError(f"{name}: no quarter-hour has a label")
    return Truth.from_columns(**columns)


def _numbers(row: dict[str, str], use: str) -> dict[str, Any]:
    def number(column: str) -> float:
        return float(row.get(column, "").strip().replace(",", ".") or "nan")

    time_gps_s = float(from_datetime64(row["time"].strip().removesuffix("Z") or "no time"))
    if time_gps_s % QUARTER_S:
        raise ValueError(f"{row['time']} is not the start of a quarter-hour")
    if not (abs(number("lat_deg")) <= 90 and abs(number("lon_deg")) <= 360):
        raise ValueError(f"the position at {row['time']} is not in degrees")
    return {
        "time_gps_s": time_gps_s,
        **{column: number(column) for column in ("lat_deg", "lon_deg", "base_km")},
        "error_m": number(ERROR_COLUMNS[use]),
        "fixed_share": number("fixed_share") if use == "rtk" else np.nan,
    }


def write_truth_table(truth: Truth) -> str:
    """What `parse_truth_table` reads: a row per station, base and quarter-hour."""
    uses = [use for use in USES if use in truth.use]
    heading = ["time", "station", "base", "lat_deg", "lon_deg", "base_km", "fixed_share"]
    heading += [column for use in uses for column in (ERROR_COLUMNS[use], use)]
    rows: dict[tuple[str, str, str], dict[str, Any]] = {}
    for index, (use, label) in enumerate(zip(truth.use.tolist(), truth.label, strict=True)):
        key = str(truth.station[index]), str(truth.base[index]), to_iso(truth.time_gps_s[index])
        row = rows.setdefault(key, dict(zip(("station", "base", "time"), key, strict=True)))
        row[use] = label
        for column in ("lat_deg", "lon_deg", "base_km", "fixed_share", "error_m"):
            if np.isfinite(value := getattr(truth, column)[index]):
                row[ERROR_COLUMNS[use] if column == "error_m" else column] = round(float(value), 4)
    output = io.StringIO()
    writer = csv.DictWriter(output, heading, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows[key] for key in sorted(rows))
    return output.getvalue()
