"""What is to come at a place: the forecast hour, and beyond it the outlook from Kp."""

from datetime import timedelta
from typing import Any

import numpy as np

from alerts.lookup.places import Assessments, sources_at
from alerts.lookup.questions import Question
from portal.geomagnetic.history import kp_forecast
from portal.products.situation import forecast_until
from processing.formats.geomagnetic import BIN_S
from processing.geometry.timescale import from_datetime
from processing.levels import Level
from processing.maps.outlook import OUTLOOK_NOTE, outlook

_AHEAD_S = np.array([900, 1800, 2700, 3600])
_OUTLOOK_SPAN = timedelta(days=3)
_KP_BIN = timedelta(seconds=BIN_S["kp"])


def ahead(question: Question) -> dict[str, Any]:
    return {
        "simulated": question.simulated,
        "forecast": _next_hour(question),
        "outlook": kp_outlook(question, _OUTLOOK_SPAN),
        "outlook_note": OUTLOOK_NOTE,
    }


def kp_outlook(question: Question, span: timedelta) -> list[dict[str, Any]]:
    """Each three hours from the question's time. Real Kp never joins simulated data."""
    found = []
    for start, kp in [] if question.simulated else kp_forecast(question.time, question.time + span):
        expected = outlook(question.lat_deg, question.lon_deg, from_datetime(start), kp)
        found.append(
            {
                "start": start,
                "end": start + _KP_BIN,
                "kp": round(kp, 2),
                "position": expected.position,
                "summary": expected.summary,
            }
        )
    return found


def _next_hour(question: Question) -> list[dict[str, Any]]:
    """From data that had ended by the question's time, as far as that data stays fresh."""
    time = question.time.replace(microsecond=0)
    times_gps_s = from_datetime(time) + _AHEAD_S
    found = Assessments.unknown(len(times_gps_s))
    for source in sources_at(question.networks, time, "forecast"):
        last_gps_s = from_datetime(forecast_until(source.product))
        if len(fresh := np.flatnonzero(times_gps_s <= last_gps_s)):
            place = question.lat_deg, question.lon_deg
            found.improve(
                fresh, source, source.sights(*place, times_gps_s[fresh], question.systems)
            )
    return [
        {
            "time": time + timedelta(seconds=int(ahead_s)),
            "level": Level(found.level[step]).label,
            "disturbed": list(found.disturbed[step]),
            "data_end": found.data_end[step],
        }
        for step, ahead_s in enumerate(_AHEAD_S)
    ]
