"""A file command's run: every file read once on all cores, then work done station by station."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from portal.cli import output
from portal.cli.options import Positions
from portal.core.parallel import run_all
from portal.ingest.folders import expand
from portal.ingest.station_files import (
    Piece,
    Station,
    Stretch,
    Work,
    group_by_station,
    orbits_in_file,
    read_file,
    require_one_world,
    stretches_of,
    work_on,
)
from processing.content import Content
from processing.errors import InputError, MissingOrbitsError, MissingPositionError
from processing.formats.geomagnetic import GeomagneticIndices
from processing.geometry.orbits import Orbits, load_orbits


@dataclass
class Batch:
    """The stations and orbits that a command was given. `open_batch` makes one."""

    jobs: int | None
    stations: list[Station] = field(default_factory=list)
    orbits: Orbits = field(default_factory=Orbits)
    failures: int = 0
    indices: list[GeomagneticIndices] = field(default_factory=list)

    def fail(self, error: InputError) -> None:
        """Tells of bad input and goes on; the command will exit non-zero."""
        output.say(_with_advice(error))
        self.failures += 1

    def each(self, work: Callable[[Any], Any], items: Sequence[Any], what: str) -> Iterator[Any]:
        """`work(item)` for each item, on all cores, going on past those that fail."""
        for result in output.progress(run_all(work, items, self.jobs), len(items), what):
            if isinstance(result, InputError):
                self.fail(result)
            else:
                yield result

    def map(self, work: Work, margin_s: float = 0.0) -> Iterator[tuple[Stretch, Any]]:
        """`work(data, orbits)` for each station, on all cores, going on past those that fail.

        A station with many days comes in several stretches. Each call then also gets `margin_s`
        of data on either side, and the caller keeps the results that lie within the stretch.
        `work` must be a module-level function, or a `functools.partial` of one.
        """
        stretches = [part for station in self.stations for part in stretches_of(station)]
        results = run_all(partial(work_on, work, self.orbits, margin_s), stretches, self.jobs)
        told = output.progress(results, len(stretches), "processing")
        for stretch, result in zip(stretches, told, strict=True):
            if isinstance(result, InputError):
                self.fail(result)
            else:
                yield stretch, result


@contextmanager
def open_batch(
    files: Sequence[Path],
    nav: Sequence[Path] = (),
    *,
    positions: Positions | None = None,
    jobs: int | None = None,
    interval_s: float = 30,
    takes_indices: bool = False,
) -> Iterator[Batch]:
    """Reads files and folders, thinned to `interval_s`. Exits non-zero at the end if any failed.

    Orbits among the files, or inside a receiver log, join those of `nav`.
    """
    batch = Batch(jobs)
    orbit_contents = _read_nav(nav, jobs)
    named = set(files)
    given = {path.resolve() for path in expand(nav)}
    paths = [path for path in expand(files) if path in named or path.resolve() not in given]
    with TemporaryDirectory(prefix="ionowatch-") as folder:
        scratch = Path(folder) if len(paths) > 1 else None
        results = run_all(partial(read_file, interval_s=interval_s, scratch=scratch), paths, jobs)
        pieces: list[Piece] = []
        for path, found in zip(paths, output.progress(results, len(paths), "reading"), strict=True):
            if isinstance(found, InputError):
                batch.fail(found)
                continue
            pieces += found.pieces
            orbit_contents += found.orbits
            batch.indices += found.indices
            if takes_indices and found.indices:
                named.discard(path)
            for source, warning in found.warnings:
                output.warn(source, [warning])
            # A folder may well hold biases and maps too; a file named outright is a mistake.
            if path in named and not found.pieces and not found.orbits:
                batch.fail(InputError(f"{path}: holds {found.other_kinds[0]}, not observations"))
        if not pieces and not batch.failures:
            raise InputError(f"{files[0]}: holds neither observations nor monitor data")

        require_one_world([*pieces, *orbit_contents])
        batch.orbits = Orbits(orbit_contents)
        batch.stations = group_by_station(pieces)
        if not batch.stations:
            raise click.exceptions.Exit(1)
        _place(batch.stations, positions or {})
        try:
            yield batch
        except InputError as error:
            batch.fail(error)
    if batch.failures:
        raise click.exceptions.Exit(1)


def _read_nav(nav: Sequence[Path], jobs: int | None) -> list[Content]:
    """The orbits in the files. Files of other kinds are passed over only inside a folder."""
    contents: list[Content] = []
    for path in nav:
        found = _orbits_in_folder(path, jobs) if path.is_dir() else list(load_orbits(path).contents)
        for content in found:
            output.warn(content.source, content.warnings)
        contents += found
    return contents


def _orbits_in_folder(folder: Path, jobs: int | None) -> list[Content]:
    contents: list[Content] = []
    for result in run_all(orbits_in_file, expand([folder]), jobs):
        if isinstance(result, InputError):
            output.say(f"warning: {result}")
        else:
            contents += result
    if not contents:
        raise InputError(f"{folder}: the folder holds no navigation or SP3 file")
    return contents


def _place(stations: list[Station], positions: Positions) -> None:
    codes = list(dict.fromkeys(station.code for station in stations))
    if "" in positions and len(codes) > 1:
        raise InputError(f"--position needs a station's name, such as {codes[0]}=LAT,LON")
    if unknown := positions.keys() - {"", *codes}:
        raise InputError(f"--position names {min(unknown)}, but the files hold {', '.join(codes)}")
    for station in stations:
        station.xyz_m = positions.get(station.code) or positions.get("") or station.xyz_m


def _with_advice(error: InputError) -> str:
    if isinstance(error, MissingPositionError):
        return f"{error}; give it with --position LAT,LON"
    if isinstance(error, MissingOrbitsError):
        return f"{error}; give one for that time with --nav"
    return str(error)
