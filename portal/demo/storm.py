"""Plays twelve simulated stations, whose RINEX files enter the portal as any others do."""

import logging
import time
from datetime import datetime, timedelta

from django.db import Error as DatabaseError
from django.db import connection, transaction
from django.db.models import Max

from portal.core import clock
from portal.core.jobs import queue_for
from portal.core.storage import StorageUnavailableError
from portal.ingest.models import DataFile, Dataset
from portal.ingest.reading import delete_file
from portal.ingest.receiving import receive
from portal.services.children import wait_until
from portal.stations.models import Network
from processing.errors import InputError
from processing.geometry.timescale import from_datetime, to_datetime
from processing.indices.table import WINDOW_S
from processing.simulation import DEMO_SITES, storm

logger = logging.getLogger(__name__)

SLUG = "simulated-storm"
_FIRST = timedelta(hours=2)  # enough for the first map, which should not wait for the rest
_HISTORY = timedelta(hours=8)
_KEPT = timedelta(hours=48)
_LOOK_EVERY_S = 5
_FIRST_MAP_PATIENCE_S = 60


def run_storm() -> None:
    """Runs for as long as the demonstration does, so a later `serve` adds nothing to it."""
    network, done = storm_network(), None
    while True:
        try:
            if (end := _window_start(clock.now())) != done:
                advance(network, end, _FIRST_MAP_PATIENCE_S)
                done = end
        except (DatabaseError, StorageUnavailableError) as error:
            logger.warning("The simulated storm waits: %s", error)
            connection.close()
        time.sleep(_LOOK_EVERY_S)


def storm_network() -> Network:
    described = {"name": "Simulated storm over North America", "simulated": True}
    network, _ = Network.objects.get_or_create(slug=SLUG, defaults=described)
    if not network.simulated:
        raise InputError(f"the network {SLUG} holds real data; rename it to run the demonstration")
    return network


def advance(network: Network, end: datetime, patience_s: float = 0) -> None:
    """Adds the files from the last ones up to `end`, and drops those that have grown old."""
    measured = Dataset.objects.filter(station__network=network, end__gte=end - _HISTORY)
    last = measured.aggregate(end=Max("end"))["end"]
    start = _window_start(last + timedelta(seconds=30)) if last else clock.hour_of(end - _HISTORY)
    recent = max(start, clock.hour_of(end - _FIRST))
    if recent < end:
        _deliver(network, recent, end)
    if start < recent:
        wait_until(network.products.filter(end__gte=end).exists, patience_s)
        _deliver(network, start, recent)
    for file in network.files.filter(received_at__lt=end - _KEPT):
        delete_file(file)


def _deliver(network: Network, start: datetime, end: datetime) -> None:
    files = list(storm(DEMO_SITES).files(from_datetime(start), from_datetime(end)))
    # All stations at once, so that no map is made from half of them.
    with transaction.atomic():
        for name, content in files:
            receive(network, name, content, origin=DataFile.Origin.SIMULATOR, queue=queue_for(end))


def _window_start(time: datetime) -> datetime:
    return to_datetime(from_datetime(time) // WINDOW_S * WINDOW_S)
