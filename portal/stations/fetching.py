"""A station for the jobs that run for every file, without the cost of the ORM."""

from portal.core import rows
from portal.stations.models import Network, Station


def station_with_network(station_id: int) -> Station | None:
    station = rows.by_id(Station, station_id)
    if not station or not (network := rows.by_id(Network, station.network_id)):
        return None
    station.network = network
    return station
