"""Files on this machine's disk, read and sorted by station without a database."""

import math
import pickle
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np

from processing.combine import thin
from processing.content import Content
from processing.errors import InputError
from processing.formats.geomagnetic import GeomagneticIndices
from processing.formats.reading import read_all
from processing.geometry.ephemerides import Navigation, PreciseOrbits
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import DAY_S
from processing.observations import Observations
from processing.site import Site, station_code
from processing.station import StationData, cut_station, merge_station, placed
from processing.tec.signals import essential, require_dual_frequency

# Files of one name from further apart than this are not one station.
_SAME_PLACE_M = 10_000
_STRETCH_S = 4 * DAY_S  # longer runs of one station are worked on in stretches, to bound memory
# Many daily files end with the next day's first epoch.
_LEAST_DAY_S = 600

Xyz = tuple[float, float, float]
Work = Callable[[StationData, Orbits], Any]


@dataclass(frozen=True)
class Piece:
    """One file's station data. In a batch it waits on disk, so that a year of files fits."""

    site: Site
    kind: str
    source: str
    simulated: bool
    span_gps_s: tuple[float, float]
    interval_s: float
    held: StationData | Path

    def load(self) -> StationData:
        # Only this run wrote the file, in a folder that only its user can open.
        return pickle.loads(self.held.read_bytes()) if isinstance(self.held, Path) else self.held


@dataclass(frozen=True)
class Found:
    """What one file held."""

    pieces: list[Piece]
    orbits: list[Content]
    other_kinds: list[str]
    warnings: list[tuple[str, str]]  # each with its source
    indices: list[GeomagneticIndices] = field(default_factory=list)


def read_file(path: Path, interval_s: float, scratch: Path | None) -> Found:
    """Reads a file and keeps what TEC needs. With `scratch`, station data is parked there."""
    contents = read_all(path, tec_interval_s=interval_s)
    data = [item for item in contents if isinstance(item, StationData)]
    orbits: list[Content] = [c for c in contents if isinstance(c, Navigation | PreciseOrbits)]
    return Found(
        pieces=[_piece(item, interval_s, scratch) for item in data],
        orbits=orbits,
        other_kinds=[item.kind for item in contents if item not in data and item not in orbits],
        warnings=list(dict.fromkeys((c.source, w) for c in (*data, *orbits) for w in c.warnings)),
        indices=[item for item in contents if isinstance(item, GeomagneticIndices)],
    )


def _piece(data: StationData, interval_s: float, scratch: Path | None) -> Piece:
    if isinstance(data, Observations):
        require_dual_frequency(data)
        data = thin(essential(data), interval_s, keep_last=True)
    code = data.site.code or station_code(Path(data.source).name[:4])
    data = replace(data, site=replace(data.site, code=code), warnings=())
    held: StationData | Path = data
    if scratch:
        with NamedTemporaryFile(dir=scratch, delete=False) as file:
            pickle.dump(data, file, pickle.HIGHEST_PROTOCOL)
        held = Path(file.name)
    span_gps_s = float(data.time_gps_s.min()), float(data.time_gps_s.max())
    return Piece(data.site, data.kind, data.source, data.simulated, span_gps_s, interval_s, held)


@dataclass
class Station:
    """The files of one station, in time order."""

    code: str
    xyz_m: Xyz | None
    pieces: list[Piece]

    def load(self, start_gps_s: float = -math.inf, end_gps_s: float = math.inf) -> StationData:
        """The merged samples in [start, end), with the file's own warnings already told."""
        parts = []
        for piece in self.pieces:
            first_gps_s, last_gps_s = piece.span_gps_s
            if start_gps_s <= first_gps_s and last_gps_s < end_gps_s:
                parts.append(piece.load())
            elif first_gps_s < end_gps_s and last_gps_s >= start_gps_s:
                parts.append(cut_station(piece.load(), start_gps_s, end_gps_s))
        source = parts[0].source + (f" and {len(parts) - 1} more" if len(parts) > 1 else "")
        data = merge_station(parts)
        if isinstance(data, Observations):
            data = thin(data, self.pieces[0].interval_s)
        return replace(placed(data, self.xyz_m), source=source)

    def observations(self) -> Observations:
        """All of its data, for a baseline."""
        data = self.load()
        if not isinstance(data, Observations):
            raise InputError(
                f"{data.source}: a monitor's file holds no phases, which a baseline needs"
            )
        return data

    def matches(self, piece: Piece) -> bool:
        if (piece.site.code, piece.kind) != (self.code, self.pieces[0].kind):
            return False
        if self.xyz_m is None or piece.site.xyz_m is None:
            return True
        return math.dist(self.xyz_m, piece.site.xyz_m) < _SAME_PLACE_M


def group_by_station(pieces: Iterable[Piece]) -> list[Station]:
    """Stations in the order that their first files were given."""
    stations: list[Station] = []
    for piece in pieces:
        if station := next((known for known in stations if known.matches(piece)), None):
            station.pieces.append(piece)
            station.xyz_m = station.xyz_m or piece.site.xyz_m
        else:
            stations.append(Station(piece.site.code, piece.site.xyz_m, [piece]))
    for station in stations:
        station.pieces.sort(key=lambda piece: (piece.span_gps_s[0], piece.source))
        station.xyz_m = next((p.site.xyz_m for p in station.pieces if p.site.xyz_m), None)
    return stations


@dataclass(frozen=True)
class Stretch:
    """The part of a station's data that one call of the work answers for."""

    station: Station
    start_gps_s: float
    end_gps_s: float


def stretches_of(station: Station) -> list[Stretch]:
    origin_gps_s = station.pieces[0].span_gps_s[0] // DAY_S * DAY_S
    numbers: set[int] = set()
    for piece in station.pieces:
        first, last = (math.floor((t - origin_gps_s) / _STRETCH_S) for t in piece.span_gps_s)
        numbers.update(range(first, last + 1))
    starts_gps_s = [origin_gps_s + number * _STRETCH_S for number in sorted(numbers)]
    return [Stretch(station, start, start + _STRETCH_S) for start in starts_gps_s]


def work_on(work: Work, orbits: Orbits, margin_s: float, stretch: Stretch) -> Any:
    data = stretch.station.load(stretch.start_gps_s - margin_s, stretch.end_gps_s + margin_s)
    return work(data, orbits)


def orbits_in_file(path: Path) -> tuple[Content, ...]:
    # Observations among the orbits are of no use here, so next to nothing of them is kept.
    return Orbits(read_all(path, tec_interval_s=DAY_S)).contents


def require_one_world(inputs: Sequence[Piece | Content]) -> None:
    by_world = {item.simulated: item.source for item in inputs}
    if len(by_world) > 1:
        raise InputError(
            f"{by_world[True]}: simulated data cannot be mixed with real data ({by_world[False]})"
        )


def day_spans(station: Station) -> dict[float, tuple[float, float]]:
    """By each day's start: the first and last time that the station has in it."""
    spans: dict[float, tuple[float, float]] = {}
    for piece in station.pieces:
        first, last = piece.span_gps_s
        for day in range(int(first // DAY_S) * DAY_S, int(last) + 1, DAY_S):
            start, end = max(first, day), min(last, day + DAY_S - 1)
            known = spans.get(day, (start, end))
            spans[day] = min(start, known[0]), max(end, known[1])
    long = {day: span for day, span in spans.items() if span[1] - span[0] >= _LEAST_DAY_S}
    return dict(sorted((long or spans).items()))


def days_of(station: Station) -> list[float]:
    """The start of each day with data. The odd epoch past midnight makes no day."""
    spans = [np.add(piece.span_gps_s, (60, -60)) // DAY_S for piece in station.pieces]
    return sorted({day * DAY_S for first, last in spans for day in np.arange(first, last + 1)})
