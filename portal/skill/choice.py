"""Which method answers a user who names none."""

from portal.core.rows import execute
from portal.stations.models import Network
from processing.levels import Level
from processing.maps.scores import Tally

NOWCAST, BOUNDARIES = "nowcast", "boundaries"

# The cases of an hour share one sky, so it takes many to tell two methods apart.
_FEWEST_OF_EACH_KIND = 200
_CLEAR_LEAD_HSS = 0.02

# Every lookup asks, and building the query would cost more than running it.
_BEST_SQL = "SELECT best_method FROM skill_networkscore WHERE network_id = %s"


def default_method(network: Network) -> str:
    """The nowcast, unless the network's own score shows the boundaries to be better."""
    found = execute(_BEST_SQL, [network.pk])
    return found[0][0] if found else NOWCAST


def best_method(tally: Tally) -> str:
    """Judged on the cases that both methods answered."""
    boundaries, nowcast = tally.head_to_head[BOUNDARIES], tally.head_to_head[NOWCAST]
    active = boundaries.truly(Level.MODERATE)
    enough = min(active, boundaries.answered - active) >= _FEWEST_OF_EACH_KIND
    leads = boundaries.skill().hss >= nowcast.skill().hss + _CLEAR_LEAD_HSS
    return BOUNDARIES if enough and leads else NOWCAST
