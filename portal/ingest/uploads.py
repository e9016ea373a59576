"""Files that a person or a program sends, by page or by API."""

from datetime import datetime
from functools import lru_cache
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext

from portal.core import rows
from portal.ingest.models import DataFile
from portal.ingest.receiving import default_network, receive
from portal.ingest.routing import Naming, naming_of, networks_with
from portal.stations.models import Network
from portal.stations.permissions import require_manager
from processing.errors import InputError
from processing.site import station_code


def upload_network(
    user: User, named: Network | None, file: UploadedFile | None = None, station: str = ""
) -> Network:
    """The named network, else the user's only real one, else the one with the file's stations."""
    if named:
        require_manager(user, named)
        return named
    own = rows.select(Network, *_own_sql(user.pk, user.is_superuser))
    if len(own) > 1:
        return _network_by_stations(user, own, file, station)
    if own:
        return own[0]
    if not user.is_superuser:
        raise PermissionDenied(gettext("Only the managers of a network may upload files."))
    return default_network()


@lru_cache(maxsize=64)
def _own_sql(user_id: int, is_superuser: bool) -> tuple[str, tuple[Any, ...]]:
    """Chooses a user's real networks. A program sends file after file, so it is composed once."""
    own = Network.objects.managed_by(User(pk=user_id, is_superuser=is_superuser))
    sql, values = own.filter(simulated=False).order_by().values("pk").query.sql_with_params()
    return f"WHERE id IN ({sql}) ORDER BY name, id", values


def _network_by_stations(
    user: User, own: list[Network], file: UploadedFile | None, station: str
) -> Network:
    naming = naming_of(file, file.name or "") if file else Naming()
    if naming.is_support and user.is_superuser:  # it serves them all, wherever it is kept
        return min(own, key=lambda network: (not network.is_default, network.pk))
    codes = {station_code(station)} if station.strip() and not naming.is_support else naming.codes
    found = networks_with(codes, own)
    if len(found) == 1:
        return found[0]
    if found:
        cause = gettext("several networks have %(stations)s, so name one: %(networks)s")
    elif codes:
        cause = gettext("no network has %(stations)s yet, so name one: %(networks)s")
    else:
        cause = gettext("name the one that the file is for: %(networks)s")
    slugs = ", ".join(network.slug for network in found or own)
    raise InputError(
        "network: " + cause % {"stations": ", ".join(sorted(codes)[:5]), "networks": slugs}
    )


def accept(
    user: User,
    network: Network,
    file: UploadedFile,
    station: str = "",
    time: datetime | None = None,
) -> tuple[DataFile, bool]:
    """Only an administrator's orbits and biases serve other networks too."""
    return receive(
        network,
        file.name or "",
        file,
        origin=DataFile.Origin.UPLOAD,
        user=user,
        shared=user.is_superuser,
        station=station,
        time_hint=time,
    )
