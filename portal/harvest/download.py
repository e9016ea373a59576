"""A day's support files for the file commands, fetched once and kept in a cache. No Django."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from tempfile import NamedTemporaryFile

from portal.harvest.archives.archive import Archive
from portal.harvest.archives.base import Download, FetchError, UnavailableError
from portal.harvest.archives.catalogue import GRADED_PRODUCTS, Preset, presets
from portal.harvest.archives.paths import DAY, expand
from portal.ingest.support_files import named_days
from processing.errors import InputError
from processing.formats.reading import read
from processing.geometry.timescale import HOUR_S, from_datetime
from processing.grades import is_provisional

_BIAS_DAYS_BACK = 14  # biases change slowly, and their daily files have gaps


@dataclass(frozen=True)
class SupportFiles:
    """Paths by product (`navigation`, `biases`, `ionex`), and a line for each that is missing."""

    paths: dict[str, Path]
    problems: tuple[str, ...]


def default_cache() -> Path:
    """`ionowatch` in the user's cache folder."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ionowatch"


def download_support_files(
    day: date,
    products: Iterable[str] = ("navigation", "biases", "ionex"),
    cache: Path | None = None,
) -> SupportFiles:
    """The files of a GPS day, from the cache or else from the first preset archive with them.

    Where `biases` turns out to be a monthly P1-P2 file, the product `p1c1` goes with it.
    """
    start = datetime.combine(day, time(), UTC)
    downloader = _Downloader(cache or default_cache())
    paths, problems = {}, []
    for product in products:
        days_back = range(_BIAS_DAYS_BACK + 1 if product == "biases" else 1)
        found = (downloader.file(product, start - back * DAY) for back in days_back)
        if path := next(filter(None, found), None):
            paths[product] = path
        else:
            causes = "; ".join(downloader.causes(product)) or "no archive has it"
            problems.append(f"could not download {product} for {day:%Y-%m-%d}: {causes}")
    return SupportFiles(paths, tuple(problems))


def download_product(
    day: date, product: str, cache: Path | None = None
) -> tuple[list[Path], list[str]]:
    """One product's files, with the P1-C1 file that goes with monthly biases, and any problems."""
    fetched = download_support_files(day, [product], cache)
    paths, problems = list(fetched.paths.values()), fetched.problems
    if product == "biases" and paths and paths[0].name.upper().startswith("P1P2"):
        month = (named_days(paths[0].name) or (day,))[0]
        more = download_support_files(month, ["p1c1"], cache)
        paths, problems = [*paths, *more.paths.values()], problems + more.problems
    return paths, list(problems)


class _Downloader:
    def __init__(self, cache: Path) -> None:
        self._cache = cache
        self._down: dict[str, str] = {}  # archives that failed, which are not waited for twice

    def causes(self, product: str) -> list[str]:
        urls = {preset.url for preset in presets().values() if preset.product == product}
        return [cause for url, cause in self._down.items() if url in urls]

    def file(self, product: str, start: datetime) -> Path | None:
        now = datetime.now(UTC)
        folder = self._cache / product / f"{start:%Y-%m-%d}"
        if cached := min(folder.glob("[!.]*"), key=lambda p: is_provisional(p.name), default=None):
            is_rapid = product in GRADED_PRODUCTS and is_provisional(cached.name)
            return self._final_for(cached, product, start) if is_rapid else cached
        # A file that may still grow is kept apart, to be fetched afresh next time.
        unfinished = now < start + DAY + timedelta(hours=1)
        for preset in presets().values():
            usable = preset.product == product and preset.is_usable
            if usable and preset.is_published(start, now) and (got := self._try(preset, start)):
                return _keep(got, folder / ".growing" if preset.growing and unfinished else folder)
        return None

    def _final_for(self, rapid: Path, product: str, start: datetime) -> Path:
        """Looks once a day, so that a machine with no network does not wait at every run."""
        if datetime.now(UTC) - datetime.fromtimestamp(rapid.stat().st_mtime, UTC) < DAY:
            return rapid
        with suppress(OSError):  # the cache may be another user's
            rapid.touch()
        for preset in presets().values():
            if preset.product == product and preset.is_usable and not preset.is_rapid:
                got = self._try(preset, start)
                if got and not is_provisional(got.name):
                    return _keep(got, rapid.parent)
        return rapid

    def _try(self, preset: Preset, start: datetime) -> Download | None:
        if preset.url in self._down:
            return None
        try:
            with Archive(preset.location()) as archive:
                pattern = expand(preset.template, start)
                if preset.growing and len(found := archive.matches(pattern)) > 1:
                    return _freshest(archive, found, start)
                return archive.fetch(pattern)
        except FetchError as error:
            if isinstance(error, UnavailableError):
                self._down[preset.url] = str(error)
            return None


def _freshest(archive: Archive, found: list[str], start: datetime) -> Download | None:
    """The file whose records reach the latest hour; among equals, the fullest."""
    limit_gps_s = from_datetime(min(datetime.now(UTC), start + DAY - timedelta(hours=2)))
    ranked = []
    for path in found:
        try:
            download = archive.get(path)
            if download and (span_gps_s := read(download.data, download.name).span_gps_s()):
                hour = min(span_gps_s[1], limit_gps_s) // HOUR_S
                ranked.append((hour, len(download.data), path, download))
        except UnavailableError:
            raise
        except InputError:
            continue
    return max(ranked)[-1] if ranked else None


def _keep(download: Download, folder: Path) -> Path:
    """Writes under a hidden name first, so that another process never reads half a file."""
    folder.mkdir(parents=True, exist_ok=True)
    with NamedTemporaryFile(dir=folder, prefix=".", delete=False) as file:
        file.write(download.data)
    return Path(file.name).replace(folder / download.name)
