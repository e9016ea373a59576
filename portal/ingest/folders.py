"""Finds the files that a command was given."""

from collections.abc import Iterable
from pathlib import Path

from processing.errors import InputError


def expand(paths: Iterable[Path]) -> list[Path]:
    """The paths, with each folder replaced by the visible files at any depth in it, each once."""
    found: dict[Path, Path] = {}
    for path in paths:
        files = [path]
        if path.is_dir():
            files = [file for file in sorted(path.rglob("*")) if _visible_file(file, path)]
            if not files:
                raise InputError(f"{path}: the folder holds no files")
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _visible_file(path: Path, folder: Path) -> bool:
    return path.is_file() and not any(p.startswith(".") for p in path.relative_to(folder).parts)
