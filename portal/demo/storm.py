"""Plays the simulated stations, whose RINEX files enter the portal as any others do."""

import logging
import time
from datetime import datetime, timedelta

from django.db import Error as DatabaseError
from django.db import connection, transaction
from django.db.models import Max

from portal.core import clock
from portal.core.jobs import queue_for
from portal.core.storage import StorageUnavailableError
from portal.demo import tropics
from portal.ingest.models import DataFile, Dataset
from portal.ingest.reading import delete_file
from portal.ingest.receiving import receive
from portal.services.children import wait_until
from portal.stations.models import Network
from processing.errors import InputError
from processing.geometry.timescale import from_datetime, to_datetime
from processing.indices.table import WINDOW_S
from processing.simulation import DEMO_SITES, Simulation, storm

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
    return _network(SLUG, "Simulated storm over North America")


def _network(slug: str, name: str) -> Network:
    described = {"name": name, "simulated": True}
    network, _ = Network.objects.get_or_create(slug=slug, defaults=described)
    if not network.simulated:
        raise InputError(f"the network {slug} holds real data; rename it to run the demonstration")
    return network


def advance(network: Network, end: datetime, patience_s: float = 0) -> None:
    """Adds the files from the last ones up to `end`, and drops those that have grown old.

    The storm's first map comes before all else, and the bubbles before the storm's history.
    """
    sky, start = storm(DEMO_SITES), _resuming(network, end, _HISTORY)
    recent = max(start, clock.hour_of(end - _FIRST))
    _deliver(network, sky, recent, end)
    if start < recent:
        wait_until(network.products.filter(end__gte=end).exists, patience_s)
    advance_bubbles(end)
    _deliver(network, sky, start, recent)
    _forget(network, end)


def advance_bubbles(end: datetime) -> None:
    """They have a network of their own, so the storm's maps and scores owe them nothing."""
    network = _network(tropics.SLUG, "Simulated plasma bubbles around the equator")
    _deliver(network, tropics.simulation(), _resuming(network, end, _FIRST), end)
    _forget(network, end)


def _resuming(network: Network, end: datetime, longest: timedelta) -> datetime:
    measured = Dataset.objects.filter(station__network=network, end__gte=end - longest)
    last = measured.aggregate(end=Max("end"))["end"]
    return _window_start(last + timedelta(seconds=30)) if last else clock.hour_of(end - longest)


def _forget(network: Network, end: datetime) -> None:
    for file in network.files.filter(received_at__lt=end - _KEPT):
        delete_file(file)


def _deliver(network: Network, sky: Simulation, start: datetime, end: datetime) -> None:
    if start >= end:
        return
    files = list(sky.files(from_datetime(start), from_datetime(end)))
    # All stations at once, so that no map is made from half of them.
    with transaction.atomic():
        for name, content in files:
            receive(network, name, content, origin=DataFile.Origin.SIMULATOR, queue=queue_for(end))


def _window_start(time: datetime) -> datetime:
    return to_datetime(from_datetime(time) // WINDOW_S * WINDOW_S)
