"""Movers and their arrivals in words. A time never stands without its range."""

from math import ceil, floor

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from processing.geometry.timescale import to_datetime
from processing.structures.movers import Arrival, Mover

NAMES = {
    "bubble": gettext_lazy("Plasma bubble"),
    "wall": gettext_lazy("Wall of ionospheric delay"),
    "wave": gettext_lazy("Travelling waves"),
}
CONSEQUENCES = {
    "bubble": gettext_lazy("Receivers may lose satellites, and RTK and PPP their fix."),
    "wall": gettext_lazy("Corrections from a base may be wrong while it passes."),
    "wave": gettext_lazy("RTK may be slow to fix far from the base."),
}


def countdown(arrival: Arrival, time_gps_s: float) -> str:
    """In steps of five minutes, with the range rounded outwards."""
    expected, earliest, latest = (
        max(each - time_gps_s, 0) / 300
        for each in (arrival.time_gps_s, arrival.earliest_gps_s, arrival.latest_gps_s)
    )
    if expected:
        text = _("%(what)s: expected overhead in about %(about)d min (%(low)d to %(high)d min).")
    elif latest:
        text = _("%(what)s: probably overhead now, or due within %(high)d min.")
    else:
        text = _("%(what)s: probably overhead now.")
    return text % {
        "what": NAMES[arrival.mover.shape],
        "about": 5 * max(round(expected), 1),
        "low": 5 * floor(earliest),
        "high": 5 * ceil(latest),
    }


def timetable(arrival: Arrival) -> str:
    """For a message, which may be read much later."""
    times_gps_s = {
        "about": arrival.time_gps_s,
        "low": arrival.earliest_gps_s,
        "high": arrival.latest_gps_s + 59,
    }
    return _(
        "Expected overhead at about %(about)s UTC, between %(low)s and %(high)s. Signals from low "
        "satellites meet it earlier."
    ) % {name: f"{to_datetime(each):%H:%M}" for name, each in times_gps_s.items()}


def motion(mover: Mover) -> str:
    if mover.measured:
        text = _("Heading %(heading)d° at %(low)d to %(high)d m/s.")
    else:
        text = _(
            "Its drift is not measured: the usual %(low)d to %(high)d m/s eastward is assumed."
        )
    return text % {
        "heading": round(mover.heading_deg) % 360,
        "low": max(round(mover.speed_m_s - mover.speed_error_m_s, -1), 0),
        "high": round(mover.speed_m_s + mover.speed_error_m_s, -1),
    }
