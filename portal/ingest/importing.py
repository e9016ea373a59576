"""Files from this machine's disk, brought by whoever runs the portal."""

import os
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from django.utils.text import slugify

from portal.core.jobs import queue_for
from portal.core.models import Queue
from portal.ingest.models import DataFile
from portal.ingest.receiving import DEFAULT_NETWORK, default_network, receive
from portal.ingest.routing import naming_of, networks_with
from portal.stations.models import Network
from processing.errors import InputError
from processing.site import station_code


def named_network(name: str | None, simulated: bool = False) -> Network:
    """The network of that slug or name, which is created if there is none."""
    if name is None and not simulated:
        return default_network()
    name = (name or "Simulated").strip()
    if not (slug := slugify(name)[:50]):
        raise InputError(f"network {name!r}: its name needs a letter or a digit")
    known = Network.objects.filter(slug=name).first() or Network.objects.filter(name=name).first()
    defaults = {"name": name[:100], "simulated": simulated}
    return known or Network.objects.get_or_create(slug=slug, defaults=defaults)[0]


def network_for_files(paths: Iterable[Path], station: str = "") -> Network:
    """For an import that names no network: the one that has the files' stations, if one does."""
    real = list(Network.objects.filter(simulated=False))
    if len(real) < 2:
        return default_network()
    codes = {station_code(station)} if station else set()
    for path in () if station else paths:
        with suppress(OSError), path.open("rb") as file:  # the import itself reports it
            codes |= naming_of(file, path.name).codes
    found = networks_with(codes, real)
    if not found or DEFAULT_NETWORK in (slugs := [network.slug for network in found]):
        return default_network()
    if len(found) > 1:
        raise InputError(f"the stations are in {' and '.join(slugs)}; choose one with --network")
    return found[0]


def import_file(
    network: Network,
    path: Path,
    station: str = "",
    time: datetime | None = None,
    backfill: bool = False,
) -> tuple[DataFile, bool]:
    """Returns the file's row, and whether it is new."""
    try:
        content = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    with content:
        # A file that was last written long ago cannot hold data that would change a warning.
        written = datetime.fromtimestamp(os.fstat(content.fileno()).st_mtime, UTC)
        queue = Queue.BULK if backfill else max(Queue.DEFAULT, queue_for(written))
        return receive(
            network,
            path.name,
            content,
            origin=DataFile.Origin.IMPORT,
            queue=queue,
            shared=True,
            station=station,
            time_hint=time,
        )
