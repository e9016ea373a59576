"""The one door through which files enter, whoever brings them."""

import io
from datetime import datetime
from pathlib import PurePath
from typing import IO

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext as _

from portal.core import rows
from portal.core.models import Queue
from portal.core.storage import store_blob
from portal.ingest.models import DataFile
from portal.ingest.tasks import read_file
from portal.stations.models import Network
from processing.errors import InputError
from processing.formats.limits import MAX_FILE_BYTES
from processing.site import station_code

DEFAULT_NETWORK = "default"


def default_network() -> Network:
    """Where files go when no network is named: the only real one, else one named `default`."""
    real = list(Network.objects.filter(simulated=False)[:2])
    if len(real) == 1:
        return real[0]
    return Network.objects.get_or_create(slug=DEFAULT_NETWORK, defaults={"name": "Main network"})[0]


def receive(
    network: Network,
    name: str,
    content: bytes | IO[bytes],
    *,
    origin: DataFile.Origin,
    queue: Queue = Queue.DEFAULT,
    user: User | None = None,
    shared: bool = False,
    station: str = "",
    time_hint: datetime | None = None,
    supersedes: DataFile | None = None,
) -> tuple[DataFile, bool]:
    """Stores a file and asks for it to be read. Returns its row, and whether it is new.

    Once this returns, the file cannot be lost. `shared` lets its orbits, biases and maps serve
    every real network, so it is for what an administrator brings. `supersedes` is an earlier
    version, which is withdrawn once this one has been read.
    """
    name = "".join(c if c.isprintable() else "?" for c in PurePath(name).name)[-255:] or "unnamed"
    size_bytes = len(content) if isinstance(content, bytes) else content.seek(0, io.SEEK_END)
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(
            _("%(name)s: larger than the limit of %(limit)s MB")
            % {"name": name, "limit": MAX_FILE_BYTES >> 20}
        )
    key = store_blob("received", content)
    details = {
        "name": name,
        "key": key,
        "size_bytes": size_bytes,
        "origin": origin,
        "uploaded_by": user,
        "shared": shared and not network.simulated,
        "station_hint": station_code(station)[:60],
        "time_hint": time_hint,
    }
    with transaction.atomic():
        file = DataFile(network=network, sha256=PurePath(key).name, **details)
        is_new = bool(rows.insert(file, "ON CONFLICT (network_id, sha256) DO NOTHING").pk)
        if not is_new:
            file = network.files.get(sha256=file.sha256)
        is_replacement = supersedes is not None and supersedes.pk != file.pk
        if supersedes and is_replacement:
            DataFile.objects.filter(pk=supersedes.pk).update(superseded_by=file)
        # The same bytes may come again with what was missing, or return after a replacement.
        gains = {field: details[field] for field in ("shared", "station_hint", "time_hint")}
        gains = {k: v for k, v in gains.items() if v and not getattr(file, k)}
        if is_new:
            read_file.request(file.pk, queue=queue)
        elif is_replacement or gains or file.status == DataFile.Status.FAILED:
            DataFile.objects.filter(pk=file.pk).update(**gains, superseded_by=None)
            read_again(file, queue)
    return file, is_new


def read_again(file: DataFile, queue: Queue = Queue.DEFAULT) -> None:
    """Queues a stored file to be read from the start."""
    with transaction.atomic():
        DataFile.objects.filter(pk=file.pk).update(status=DataFile.Status.QUEUED, error="")
        read_file.request(file.pk, queue=queue)
    file.refresh_from_db()
