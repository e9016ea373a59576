"""What an earlier method made, and the work that brings it up to date."""

from typing import Any

from django.apps import apps
from django.utils.translation import gettext_lazy as _

from portal.core.models import Queue
from portal.ingest.models import DataFile
from portal.ingest.tasks import read_file
from portal.products.tasks import reprocess
from portal.stations.models import Network
from processing.methods import METHOD_VERSIONS

_UNREAD = [DataFile.Status.SUPERSEDED, DataFile.Status.QUEUED]
# Each kind of result: its model, its way to the network, and what people call it.
_STAMPED = {
    "files": ("ingest.DataFile", "network", _("files")),
    "station_hours": ("products.StationHour", "station__network", _("hours of a station")),
    "maps": ("products.Product", "network", _("hourly maps")),
    "tec_days": ("tec.StationDay", "station__network", _("days of TEC")),
    "tec_maps": ("tec.MapDay", "network", _("days of TEC maps")),
    "baseline_solutions": ("rtk.Solution", "baseline__network", _("baseline solutions")),
    "rotec_days": ("rtk.StationDay", "station__network", _("days of RoTEC")),
}


def out_of_date(network: Network) -> list[dict[str, Any]]:
    """The kinds of result of which an earlier method made some, and how many."""
    found = []
    for kind, (label, way, name) in _STAMPED.items():
        model = apps.get_model(label)
        version = METHOD_VERSIONS[model._meta.get_field("method_version").method]
        rows = model._default_manager.filter(**{way: network}, method_version__lt=version)
        if count := (rows.exclude(status__in=_UNREAD) if model is DataFile else rows).count():
            found.append({"kind": kind, "name": str(name), "count": count, "version": version})
    return found


def start(network: Network, from_files: bool) -> list[int]:
    """Asks for everything to be computed again, and gives the files that are read again first.

    Files that once failed are among them, since a later reader may take them.
    """
    files = network.files.exclude(status=DataFile.Status.SUPERSEDED)
    ids = list(files.values_list("pk", flat=True)) if from_files else []
    read_file.request_each([(pk,) for pk in ids], queue=Queue.BULK)
    reprocess.request(network.pk)
    return ids
