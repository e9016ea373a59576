"""The towns of the world, from GeoNames: by name, near a place, and within a map's view."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from portal.places.spelling import fold
from processing.arrays import Floats, Ints
from processing.constants import EARTH_RADIUS_KM
from processing.geometry.pierce import great_circle_km

PACKED = Path(__file__).parent / "data" / "towns.npz"
CREDIT = "GeoNames, CC BY 4.0"
DEGREE = 1000  # steps of a stored position
SIZE_STEPS = 10  # for each tenfold of people

# What a match is worth, in tenfolds of people: Bergen comes before Bergenfield and Bergen op Zoom.
_WHOLE_NAME, _OWN_NAME, _NEAR_STATIONS = 2.0, 1.5, 1.0
_NEAR_KM = 1000
_SHORTLIST = 100
_VIEW_CELLS = 8


@dataclass(frozen=True)
class Town:
    name: str
    country_code: str
    country: str
    state: str  # in the United States, where many towns share a name
    lat_deg: float
    lon_deg: float


@dataclass(frozen=True, eq=False)
class _Table:
    names: bytes  # a line for each town: its name, then its other names, between bars
    name_starts: Ints
    keys: str  # the same folded, with a bar before and after each name
    key_starts: Ints
    regions: list[list[str]]
    region: Ints
    size: Floats  # log10 of its people
    lat_deg: Floats
    lon_deg: Floats

    def town(self, row: int) -> Town:
        line = self.names[self.name_starts[row] : self.name_starts[row + 1] - 1]
        code, country, state = self.regions[self.region[row]]
        place = float(self.lat_deg[row]), float(self.lon_deg[row])
        return Town(line.partition(b"|")[0].decode(), code, country, state, *place)


def _line_starts(text: bytes) -> Ints:
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
    return np.concatenate([[0], ends + 1, [len(text) + 1]])


@cache
def _table() -> _Table:
    with np.load(PACKED) as packed:
        names = packed["names"].tobytes()
        keys = "|" + fold(names.decode(), keep="|\n").replace("\n", "|\n|") + "|"
        lat_deg, lon_deg = (
            packed[axis].T.copy().view("<i4").ravel().cumsum() / DEGREE for axis in ("lat", "lon")
        )
        return _Table(
            names,
            _line_starts(names),
            keys,
            _line_starts(keys.encode()),
            [line.split("|") for line in packed["regions"].tobytes().decode().split("\n")],
            packed["region"],
            packed["size"] / SIZE_STEPS,
            lat_deg,
            lon_deg,
        )


def named(text: str, most: int, stations: Sequence[tuple[float, float]] = ()) -> list[Town]:
    """Towns with a name that begins so, the likeliest first. A country or state may follow it."""
    words = text.replace(",", " ").split()
    splits = range(len(words), max(len(words) - 4, 0), -1)
    readings = [(" ".join(words[:split]), " ".join(words[split:])) for split in splits]
    if "," in text:
        readings.insert(0, (text.split(",")[0], text.split(",")[1]))
    for name, region in readings:
        rows, scores = _matches(fold(name), fold(region))
        if len(rows):
            return _ranked(rows, scores, stations)[:most]
    return []


def _matches(key: str, region: str) -> tuple[Ints, Floats]:
    """A row for each name that matches, so a town may come more than once, and its worth."""
    table = _table()
    found = list(re.finditer(rf"\|{key}(?=(\|)?)", table.keys)) if key else []
    at = np.array([match.start() for match in found], int)
    rows = np.searchsorted(table.key_starts, at, side="right") - 1
    whole = np.array([bool(match[1]) for match in found], bool)
    scores = table.size[rows] + _WHOLE_NAME * whole + _OWN_NAME * (at == table.key_starts[rows])
    if not region:
        return rows, scores
    fitting = [
        index
        for index, (code, country, state) in enumerate(table.regions)
        if region in (fold(code), fold(state)) or fold(country).startswith(region)
    ]
    inside = np.isin(table.region[rows], fitting)
    return rows[inside], scores[inside]


def _ranked(rows: Ints, scores: Floats, stations: Sequence[tuple[float, float]]) -> list[Town]:
    table = _table()
    best = np.argsort(-scores, kind="stable")[:_SHORTLIST]
    rows, scores = rows[best], scores[best]
    if len(stations):
        lat_deg, lon_deg = np.transpose(stations)
        away_km = great_circle_km(
            table.lat_deg[rows, None], table.lon_deg[rows, None], lat_deg, lon_deg
        )
        scores = scores + _NEAR_STATIONS * (away_km.min(axis=1) < _NEAR_KM)
    ordered = rows[np.argsort(-scores, kind="stable")].tolist()
    return [table.town(row) for row in dict.fromkeys(ordered)]


def nearest(
    lat_deg: float, lon_deg: float, within_km: float, least_people: int = 1
) -> tuple[Town, float] | None:
    """The nearest town and its distance in km. Of two at one spot, the larger."""
    table = _table()
    rows = np.flatnonzero(
        np.abs(table.lat_deg - lat_deg) <= np.degrees(within_km / EARTH_RADIUS_KM)
    )
    rows = rows[table.size[rows] >= np.log10(least_people)]
    away_km = great_circle_km(table.lat_deg[rows], table.lon_deg[rows], lat_deg, lon_deg)
    if not len(rows) or away_km.min() > within_km:
        return None
    best = np.argmin(away_km - table.size[rows] * 1e-3)
    return table.town(rows[best]), float(away_km[best])


def in_view(west: float, south: float, east: float, north: float) -> list[Town]:
    """The largest town in each part of a view, largest first, so that empty land has names too."""
    table = _table()
    width_deg = min(east - west if east > west else east - west + 360, 360)
    across = (table.lon_deg - west) % 360 / width_deg
    up = (table.lat_deg - south) / (north - south)
    rows = np.flatnonzero((across < 1) & (up >= 0) & (up < 1))
    rows = rows[np.argsort(-table.size[rows], kind="stable")]
    cells = (across[rows] * _VIEW_CELLS).astype(int) * _VIEW_CELLS
    cells += (up[rows] * _VIEW_CELLS).astype(int)
    return [table.town(row) for row in rows[np.sort(np.unique(cells, return_index=True)[1])]]
