"""A station for the jobs that run for every file, without the cost of the ORM."""

from portal.core import rows
from portal.stations.models import Station


def station_with_network(station_id: int) -> Station | None:
    return rows.with_parent(Station, "network", "WHERE id = %s", [station_id])
