"""Finds a day's orbits, biases and IONEX map: given, beside the observations, or downloaded.

Names only narrow the search, so that a folder of years stays quick. Content decides.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

from portal.ingest.folders import expand
from portal.ingest.station_files import Station
from processing.content import Content
from processing.errors import InputError, MissingOrbitsError
from processing.formats.reading import read_all
from processing.geometry.orbits import Orbits
from processing.geometry.timescale import DAY_S, GPS_EPOCH, to_datetime
from processing.tec.biases import CodeBiases
from processing.tec.files import biases_in
from processing.tec.grid import VtecMaps
from processing.tec.satellite_biases import VALID_FOR_S, distance_s

Found = TypeVar("Found", bound=Content)
Fetch = Callable[[date, str], tuple[list[Path], list[str]]]  # a day's product: files and problems

_PACKING = r"(\.(gz|z|bz2|xz|zip))?$"
_NAMES = {
    "navigation": re.compile(rf"(\.(\d\d[nglpqcf]|nav|sp3[a-d]?|eph\w*)|n\.rnx){_PACKING}"),
    "biases": re.compile(rf"\.(dcb|bia|bsx){_PACKING}"),
    "ionex": re.compile(rf"\.(\d\di|inx|ionex|ion){_PACKING}"),
}
_OWN_OUTPUT = re.compile(r"\.(cmn|std|bias|png|pdf|svg|jpg)$", re.IGNORECASE)


def product_of(path: Path) -> str:
    """`navigation`, `biases` or `ionex`, going by the name; blank for anything else."""
    name = path.name.lower()
    if name.endswith("n.rnx") and not re.search(r"(_[a-z]n|nav\w*)\.rnx", name):
        return ""  # such as `station.rnx`
    return next((product for product, shape in _NAMES.items() if shape.search(name)), "")


def named_days(name: str) -> tuple[date, date] | None:
    """The first and last day that a file's name claims; None if it claims none."""
    name = name.lower()
    try:
        if long := re.search(r"_(\d{4})(\d{3})\d{4}_(\d\d)([dhml])", name):
            first = date(int(long[1]), 1, 1) + timedelta(days=int(long[2]) - 1)
            days = int(long[3]) * {"d": 1, "l": 31}.get(long[4], 0)
            return first, first + timedelta(days=max(days - 1, 0))
        if short := re.match(r"\w{4}(\d{3})\w(?:\d\d)?\.(\d\d)[a-z]", name):
            day = date(_year(short[2]), 1, 1) + timedelta(days=int(short[1]) - 1)
            return day, day
        if month := re.match(r"p[12][pc][12](\d\d)(\d\d)", name):
            first = date(_year(month[1]), int(month[2]), 1)
            return first, (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)
        if week := re.match(r"[a-z]\w\w(\d{4})([0-6])[._]", name):
            day = GPS_EPOCH.date() + timedelta(weeks=int(week[1]), days=int(week[2]))
            return day, day
    except (ValueError, OverflowError):
        pass
    return None


def _year(digits: str) -> int:
    return int(digits) + (1900 if int(digits) >= 80 else 2000)


@lru_cache(maxsize=64)
def files_beside(source: str) -> tuple[Path, ...]:
    """The support files in the folder of an observation file, which may be an archive's member."""
    folder = next((parent for parent in Path(source).parents if parent.is_dir()), Path())
    return _support_files_in(folder)


@lru_cache(maxsize=64)
def _support_files_in(folder: Path) -> tuple[Path, ...]:
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return ()
    return tuple(p for p in paths if product_of(p) and p.name[0] != "." and p.is_file())


@lru_cache(maxsize=16)
def read_support(path: Path) -> tuple[Content, ...]:
    return tuple(read_all(path))


@dataclass
class Finder:
    """For one station-day. `notes` gathers what the user should be told."""

    name: str
    span_gps_s: tuple[float, float]
    simulated: bool
    download: Fetch | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def day(self) -> date:
        return to_datetime(self.span_gps_s[0]).date()

    def orbits(self, given: Orbits, candidates: Sequence[Path]) -> Orbits:
        """The given orbits and the candidates of the day; if need be, more from further afield."""
        orbits = given
        searches = (
            self._read(self._near(candidates, "navigation", 0)),
            self._read(self._near(candidates, "navigation", 1)),
            self._downloaded("navigation"),
        )
        for number, search in enumerate(searches):
            if number and orbits.covers(*self.span_gps_s):
                break
            new = [item for item in Orbits(search).contents if item not in orbits.contents]
            if found := [item for item in new if self._days_away(item) < 1]:
                orbits = Orbits([*orbits.contents, *self._using(found)])
        if not orbits.contents:
            cause = f"{self.name}: found no navigation or SP3 file for {self.day}"
            if self.download:
                raise InputError("; ".join([cause, *self.notes]).replace("warning: ", ""))
            raise MissingOrbitsError(f"{cause} beside it (--download fetches one)")
        return orbits

    def biases(self, candidates: Sequence[Path]) -> list[CodeBiases]:
        """From bias files of the day, else from its map, a download, or the nearest other days."""
        reach_days = VALID_FOR_S // DAY_S
        searches = (
            (self._read(self._near(candidates, "biases", 0)), DAY_S),
            (self._read(self._near(candidates, "ionex", 0)), DAY_S),
            (self._downloaded("biases"), VALID_FOR_S),
            (self._read(self._near(candidates, "biases", reach_days)), VALID_FOR_S),
            (self._read(self._near(candidates, "ionex", reach_days)), VALID_FOR_S),
        )
        for search, reach_s in searches:
            tables = biases_in(list(search))
            if found := [t for t in tables if distance_s(t, self.span_gps_s[0]).min() <= reach_s]:
                return list(self._using(found))
        return []

    def ionex(self, candidates: Sequence[Path]) -> VtecMaps:
        for search in (self._read(self._near(candidates, "ionex", 0)), self._downloaded("ionex")):
            maps = [c for c in search if isinstance(c, VtecMaps) and not self._days_away(c)]
            if maps:
                return next(self._using([max(maps, key=VtecMaps.extent)]))
        problems = [note.removeprefix("warning: ") for note in self.notes if "could not" in note]
        raise InputError("; ".join([f"{self.name}: found no IONEX map for {self.day}", *problems]))

    def _near(self, candidates: Sequence[Path], product: str, most_days: int) -> Iterator[Path]:
        """With no days allowed, those of the day and the undated; else the nearest of the rest."""
        away: dict[Path, int] = {}
        for path in candidates:
            if product_of(path) in (product, ""):
                first, last = named_days(path.name) or (self.day, self.day)
                away[path] = max((first - self.day).days, (self.day - last).days, 0)
        wanted = min(filter(None, away.values()), default=0) if most_days else 0
        yield from (path for path, days in away.items() if days == wanted <= most_days)

    def _days_away(self, content: Content) -> float:
        first, last = content.span_gps_s() or (-DAY_S, -DAY_S)
        overlaps = first <= self.span_gps_s[1] and last > self.span_gps_s[0]
        return (
            0 if overlaps else max(first - self.span_gps_s[1], self.span_gps_s[0] - last, 1) / DAY_S
        )

    def _read(self, paths: Iterable[Path]) -> Iterator[Content]:
        for path in paths:
            try:
                yield from (c for c in read_support(path) if c.simulated == self.simulated)
            except InputError as error:
                self.notes.append(f"warning: {error}")

    def _downloaded(self, product: str) -> Iterator[Content]:
        if not self.download or self.simulated:
            return
        paths, problems = self.download(self.day, product)
        self.notes += [f"warning: {problem}" for problem in problems]
        yield from self._read(paths)

    def _using(self, contents: Sequence[Found]) -> Iterator[Found]:
        for content in contents:
            self.notes.append(f"using {content.source}")
            self.notes += [f"warning: {content.source}: {text}" for text in content.warnings]
        return iter(contents)


def sort_files(files: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The files that may hold observations, and those named like orbits, biases or maps."""
    named = set(files)
    paths = [path for path in expand(files) if path in named or not _OWN_OUTPUT.search(path.name)]
    support = {path: None for path in paths if product_of(path) and path.is_file()}
    # With nothing else to go by, reading them gives the error that says what they hold.
    return [path for path in paths if path not in support] or list(files), list(support)


def candidates(stations: Iterable[Station], day_gps_s: float, given: Sequence[Path]) -> list[Path]:
    """The support files beside the stations' files of a day, after those among the arguments."""
    sources = [
        piece.source
        for station in stations
        for piece in station.pieces
        if piece.span_gps_s[0] < day_gps_s + DAY_S and piece.span_gps_s[1] >= day_gps_s
    ]
    return list(dict.fromkeys([*given, *(path for name in sources for path in files_beside(name))]))
