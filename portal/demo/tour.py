"""Where a visitor of the demonstration is pointed to."""

from django.http import HttpRequest

from portal.core import clock
from portal.stations.selection import candidate_networks
from processing.geometry.timescale import from_datetime

PLAN_PLACE = 49.88, -97.15  # Winnipeg, which the oval's edge comes and goes over


def stops(request: HttpRequest) -> dict[str, str] | None:
    """The queries of the links; None unless the demonstration is what answers."""
    from portal.demo import tropics  # a real portal's pages never need the simulator

    networks = candidate_networks(request)
    if not any(each.simulated and each.slug == tropics.SLUG for each in networks):
        return None
    lat_deg, lon_deg = tropics.place_at_night(from_datetime(clock.now()))
    return {
        "bubble": f"lat={lat_deg}&lon={lon_deg}&use=rtk",
        "plan": f"lat={PLAN_PLACE[0]}&lon={PLAN_PLACE[1]}&use=ppp",
    }
