"""What the `tec` and `swtec` commands share: downloads, and notes that are told once."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import click

from portal.cli import output
from portal.ingest.support_files import Fetch


def download_options(command: Callable[..., Any]) -> Callable[..., Any]:
    download = click.option(
        "--download", is_flag=True, help="Fetch the support files that are missing, and cache them."
    )
    cache = click.option(
        "--cache-dir",
        type=click.Path(path_type=Path, file_okay=False),
        help="Where downloads are kept.  [default: ~/.cache/ionowatch]",
    )
    return download(cache(command))


def downloader(download: bool, cache_dir: Path | None) -> Fetch | None:
    if not download:
        return None
    from portal.harvest.download import download_product

    return partial(download_product, cache=cache_dir)


def tell_once(notes: Iterable[str], told: set[str]) -> None:
    for note in notes:
        if note not in told:
            told.add(note)
            output.say(note)
