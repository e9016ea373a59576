"""A use's verdict in words, and as the API sends it: the consequence first, then the number."""

from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from alerts.lookup.uses import IN_SENTENCES
from portal.core.languages import whole_number
from processing.levels import Level
from processing.verdicts.judging import Verdict, Witness

Row = dict[str, Any]

CONSEQUENCES = {
    ("rtk", Level.QUIET): gettext_lazy("RTK should fix and hold"),
    ("rtk", Level.MODERATE): gettext_lazy("RTK fixes may be slow or drop"),
    ("rtk", Level.HIGH): gettext_lazy("RTK fixes may fail or be wrong"),
    ("ppp", Level.QUIET): gettext_lazy("PPP should converge and hold"),
    ("ppp", Level.MODERATE): gettext_lazy("PPP may be decimetres out"),
    ("ppp", Level.HIGH): gettext_lazy("PPP may keep restarting and be a metre or more out"),
    ("dgps", Level.QUIET): gettext_lazy("DGPS corrections should hold"),
    ("dgps", Level.MODERATE): gettext_lazy("DGPS corrections may leave errors of metres"),
    ("dgps", Level.HIGH): gettext_lazy("DGPS positions may be many metres out"),
    ("single", Level.QUIET): gettext_lazy("Single-frequency positions should be sound"),
    ("single", Level.MODERATE): gettext_lazy("Single-frequency positions may be many metres out"),
    ("single", Level.HIGH): gettext_lazy("Single-frequency positions may be tens of metres out"),
}
_UNKNOWN = {
    "no_data": gettext_lazy("Nothing is known for %(use)s: there is no data for this time."),
    "stale": gettext_lazy("Nothing is known for %(use)s: the stations nearby have no fresh data."),
    "future": gettext_lazy("Nothing is known for %(use)s: this time is beyond the forecast."),
    "not_covered": gettext_lazy("Nothing is known for %(use)s: no station is near enough."),
    "no_evidence": gettext_lazy(
        "Nothing is known for %(use)s: the stations have measured nothing that bears on it."
    ),
}
_ADVICE = {
    "shorten_baseline": gettext_lazy("Use a base within %(base_km)s km."),
    "check_fix": gettext_lazy(
        "Check the fix on a known point, and measure important points twice, an hour apart."
    ),
    "troposphere": gettext_lazy(
        "The troposphere is the likelier cause, not the ionosphere: use a nearer base, at about "
        "your own height."
    ),
    "raise_slip_threshold": gettext_lazy(
        "Raise the geometry-free slip threshold from %(from_m)s m to %(to_m)s m (in RTKLIB, "
        "pos2-slipthres). In past storms that cut the median error from %(error_from_m)s m to "
        "%(error_to_m)s m."
    ),
    "wait_to_converge": gettext_lazy(
        "The sky has calmed, but a solution that ran through the disturbance needs about "
        "%(minutes)s more minutes to settle."
    ),
    "observe_longer": gettext_lazy(
        "Log for longer and process as static, or repeat the work later."
    ),
    "nearer_reference": gettext_lazy("Use a reference station within %(base_km)s km."),
    "fresher_corrections": gettext_lazy("Keep the corrections younger than %(age_s)s s."),
    "use_dual_frequency": gettext_lazy(
        "Use a second frequency if the receiver has one: it removes this error."
    ),
    "distrust_height": gettext_lazy(
        "Trust the height least: about %(vertical_m)s m of the error is vertical, and "
        "%(horizontal_m)s m horizontal."
    ),
}
# By kind and figure: the label, and the unit. The first that a piece of evidence has is shown.
_SHOWN = {
    ("baseline", "troposphere_mm"): (gettext_lazy("Troposphere on a baseline"), "mm"),
    ("baseline", "gradient_mm_km"): (gettext_lazy("Gradient on a baseline"), "mm/km"),
    ("i95", "i95_ppm"): (gettext_lazy("I95 index"), "ppm"),
    ("wall", "slant_slope_mm_km"): (gettext_lazy("Wall or steep gradient"), "mm/km"),
    ("rotec", "sigma_tecu_min"): (gettext_lazy("RoTEC event"), "TECU/min"),
    ("rates", "gradient_mm_km"): (gettext_lazy("Gradient, from the delay's rate"), "mm/km"),
    ("rates", "stepped_share"): (gettext_lazy("Satellites whose TEC steps look like slips"), "%"),
    ("tracking", "broken"): (gettext_lazy("Satellites that slipped or were lost"), ""),
    ("delay", "error_m"): (gettext_lazy("Error from the delay that the model leaves"), "m"),
    ("mover", "bubble_m_s"): (gettext_lazy("Plasma bubble expected here, drifting at"), "m/s"),
    ("mover", "wall_m_s"): (gettext_lazy("Wall expected here, moving at"), "m/s"),
    ("scintillation", "scintillating"): (gettext_lazy("Satellites that scintillate"), ""),
    ("rteci", "disturbed"): (gettext_lazy("Satellites disturbed on the RTECI map"), ""),
}


def use_reply(verdict: Verdict, reason: str | None = None) -> Row:
    """`reason` says why it is unknown, if it is."""
    known = verdict.level != Level.UNKNOWN
    reason = None if known else reason or reason_of(verdict)
    return {
        "level": verdict.level.label,
        "reason": reason,
        "summary": _unknown(verdict, reason) if reason else summary(verdict),
        "error_m": error_m(verdict.error_m, *(verdict.error_range_m or (None, None))),
        "advice": advice(verdict) if known else [_("Do not assume that it is quiet.")],
        "cause": verdict.cause,
        "base_km": verdict.base_km,
        "correction_age_s": verdict.correction_age_s,
        "data_age_s": None if verdict.data_age_s is None else round(verdict.data_age_s),
        "distance_km": verdict.distance_km,
        "evidence": [evidence_row(each) for each in verdict.evidence],
    }


def reason_of(verdict: Verdict) -> str:
    return {"too_far": "not_covered", "stale": "stale"}.get(verdict.reason or "", "no_evidence")


def error_m(expected: float | None, low: float | None, high: float | None) -> Row | None:
    if expected is None or expected != expected:
        return None
    named = {"expected": expected, "low": low, "high": high}
    return {name: float(f"{value:.3g}") for name, value in named.items()}


def summary(verdict: Verdict) -> str:
    """Of a known verdict."""
    assert verdict.error_m is not None
    assert verdict.error_range_m is not None
    figures = {
        "consequence": CONSEQUENCES[verdict.use, verdict.level],
        "error": _length(verdict.error_m),
        "low": _length(verdict.error_range_m[0]),
        "high": _length(verdict.error_range_m[1]),
        "base_km": _number(verdict.base_km or 0),
    }
    if verdict.base_km is None:
        text = _("%(consequence)s: expect an error of about %(error)s (%(low)s to %(high)s).")
    elif verdict.cause == "troposphere":
        text = _(
            "%(consequence)s, more likely from the troposphere than the ionosphere: %(base_km)s km "
            "from the base, expect an error of about %(error)s (%(low)s to %(high)s)."
        )
    else:
        text = _(
            "%(consequence)s: %(base_km)s km from the base, expect an error of about %(error)s "
            "(%(low)s to %(high)s)."
        )
    return text % figures


def evidence_row(witness: Witness) -> Row:
    """A kind that has no label here is shown by its name and its first figure."""
    shown = [name for kind, name in _SHOWN if kind == witness.kind and name in witness.figures]
    name = next(iter([*shown, *witness.figures]), "")
    label, unit = _SHOWN.get((witness.kind, name), (witness.kind, name))
    value = witness.figures.get(name)
    return {
        "kind": witness.kind,
        "label": str(label),
        "source": witness.source,
        "distance_km": witness.distance_km,
        "age_s": None if witness.age_s is None else round(witness.age_s),
        "level": witness.level.label,
        "value": round(100 * value, 1) if value and unit == "%" else value,
        "unit": unit,
    }


def _unknown(verdict: Verdict, reason: str) -> str:
    figures = {"use": IN_SENTENCES[verdict.use], "km": _number(verdict.distance_km or 0)}
    if reason == "not_covered" and verdict.distance_km:
        return _("Nothing is known for %(use)s: the nearest station is %(km)s km away.") % figures
    return _UNKNOWN[reason] % figures


def advice(verdict: Verdict) -> list[str]:
    return [
        _ADVICE[each.code] % {name: _number(value) for name, value in each.figures.items()}
        for each in verdict.advice
        if each.code in _ADVICE
    ]


def _number(value: float) -> str:
    return whole_number(value) if value >= 10 else f"{value:.2g}"


def _length(metres: float) -> str:
    amount, unit = (100 * metres, "cm") if metres < 0.995 else (metres, "m")
    return f"{_number(amount)}\N{NO-BREAK SPACE}{unit}"
