"""A demonstration on the user's own files, which says why any of them is not on show."""

import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from portal.ingest.importing import import_file, named_network
from portal.ingest.models import DataFile
from processing.errors import InputError
from processing.formats.reading import read_all
from processing.geometry.timescale import DAY_S

_MOST_TOLD = 10
_LOOK_EVERY_S = 1.0


def show_files(paths: Sequence[Path]) -> None:
    """Returns once the portal's workers have been through the files."""
    network, ids = named_network(None, simulated=_are_simulated(paths)), []
    if network.simulated:
        _say(f"the files are simulated, so they go into the simulated network {network.slug}")
    for path in paths:
        try:
            ids.append(import_file(network, path)[0].pk)
        except InputError as error:
            _say(str(error))
    files, status = DataFile.objects.filter(pk__in=ids), DataFile.Status
    while files.filter(status__in=[status.QUEUED, status.PROCESSING]).exists():
        time.sleep(_LOOK_EVERY_S)
    unused = list(files.filter(status__in=[status.WAITING, status.FAILED]).order_by("id"))
    for file in unused[:_MOST_TOLD]:
        _say(file.error if file.error.startswith(file.name) else f"{file.name}: {file.error}")
    if unused:
        _say(f"{len(unused)} of {len(files)} files are not on show")


def _are_simulated(paths: Sequence[Path]) -> bool:
    """The smallest file that can be read decides. Any of the other kind are then refused."""
    for path in sorted(paths, key=lambda path: path.stat().st_size):
        with suppress(InputError, OSError):
            return any(each.simulated for each in read_all(path, tec_interval_s=DAY_S))
    return False


def _say(message: str) -> None:
    print(f"ionowatch: {message}", file=sys.stderr)
