"""What is to come at a place: the forecast hour, and beyond it the outlook from Kp."""

from datetime import timedelta
from typing import Any

import numpy as np

from alerts.lookup.details import verdict_at
from alerts.lookup.places import Assessments, asked_at, sources_at
from alerts.lookup.questions import Question
from alerts.lookup.use_wording import use_reply
from alerts.lookup.verdicts import Case, evidence_for
from portal.geomagnetic.history import kp_forecast
from portal.products.situation import forecast_until
from processing.formats.geomagnetic import BIN_S
from processing.geometry.timescale import from_datetime, to_datetime
from processing.levels import Level
from processing.maps.outlook import OUTLOOK_NOTE, outlook
from processing.verdicts.judging import Verdict

_AHEAD_S = np.array([900, 1800, 2700, 3600])
_OUTLOOK_SPAN = timedelta(days=3)
_KP_BIN = timedelta(seconds=BIN_S["kp"])


def ahead(question: Question) -> dict[str, Any]:
    return {
        "simulated": question.simulated,
        **_next_hour(question),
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


def _next_hour(question: Question) -> dict[str, Any]:
    """From data that had ended by the question's time, as far as that data stays fresh.

    A use's evidence is taken to persist, with a range that widens as it ages.
    """
    time = question.time.replace(microsecond=0)
    asked = asked_at(question.lat_deg, question.lon_deg, from_datetime(time) + _AHEAD_S)
    sky = Assessments.unknown(len(_AHEAD_S))
    for source in sources_at(question.networks, time, "forecast"):
        last_gps_s = from_datetime(forecast_until(source.product))
        if len(fresh := np.flatnonzero(asked[2] <= last_gps_s)):
            sky.consult(source, fresh, asked, question.systems)
    evidence = evidence_for(question, is_forecast=True)
    sky.heed_bursts(evidence, asked)
    case = Case.of(question, asked, sky, evidence)
    by_use = {
        use: [verdict_at(case, verdicts, step) for step in range(len(_AHEAD_S))]
        for use, verdicts in case.verdicts().items()
    }
    levels, basis = case.levels(question.use), case.basis(question.use)
    steps = []
    for step, ahead_s in enumerate(_AHEAD_S.tolist()):
        uses = {use: use_reply(verdicts[step]) for use, verdicts in by_use.items()}
        data_end = sky.data_end[step]
        if question.use or not data_end:
            is_based = basis.known[step] and levels[step] != Level.UNKNOWN
            data_end = to_datetime(basis.end_gps_s[step]) if is_based else None
        steps.append(
            {
                "time": time + timedelta(seconds=ahead_s),
                "level": Level(levels[step]).label,
                "disturbed": list(sky.disturbed[step]),
                "data_end": data_end,
                "uses": {u: {n: each[n] for n in ("level", "error_m")} for u, each in uses.items()},
            }
        )
    return {
        "use": question.use,
        "uses": {use: use_reply(max(each, key=_gravity)) for use, each in by_use.items()},
        "distance_km": round(float(basis.distance_km[0]), 1) if basis.known[0] else None,
        "forecast": steps,
    }


def _gravity(verdict: Verdict) -> float:
    """An hour that is partly unknown cannot be called quiet."""
    return 0.5 if verdict.level == Level.UNKNOWN else verdict.level
