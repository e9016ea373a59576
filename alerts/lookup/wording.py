"""What the lookup says in words: the consequence first, then the number."""

from collections.abc import Sequence
from math import isfinite, nan
from typing import Any

import numpy as np
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop

from alerts.lookup.reach import REACH_KM
from alerts.lookup.uses import IN_SENTENCES
from portal.core.languages import whole_number
from portal.core.templatetags.ionowatch import duration
from processing.levels import Expectation, Level
from processing.maps.felt import felt_levels
from processing.verdicts.judging import Witness

USERS = {
    "rtk": "RTK",
    "dgps": gettext_lazy("DGPS and SBAS"),
    "single_frequency": gettext_lazy("Single frequency"),
}
_USE_OF = {"rtk": "rtk", "dgps": "dgps", "single_frequency": "single"}

_ADVICE = {
    Level.MODERATE: {
        "rtk": gettext_noop(
            "Fixes may come slowly or drop. Stay close to the base, and measure important "
            "points twice."
        ),
        "dgps": gettext_noop(
            "Corrections age faster, and help less beyond about %(distance_km).0f km from the "
            "reference station."
        ),
        "single_frequency": gettext_noop(
            "Ranges to disturbed satellites wander by about %(error_m).1f m. Average for longer."
        ),
    },
    Level.HIGH: {
        "rtk": gettext_noop(
            "Fixes may fail, or be wrong while they look good. Put off precise work, or check "
            "it on a known point and measure again later."
        ),
        "dgps": gettext_noop(
            "Errors of metres are possible, above all beyond about %(distance_km).0f km from "
            "the reference station. SBAS may become unavailable."
        ),
        "single_frequency": gettext_noop(
            "Ranges to disturbed satellites wander by about %(error_m).1f m, and "
            "the receiver may lose them. Do not rely on positions to the metre."
        ),
    },
}
_NO_ADVICE = gettext_noop("Nothing is known, so do not assume that it is quiet.")

# Each ends the sentence of `unknown_summary`.
_REASONS = {
    "no_data": gettext_noop("there is no station data for this time"),
    "stale": gettext_noop("the newest data is %(age)s old"),
    "future": gettext_noop("this time is beyond the forecast"),
    "not_covered": gettext_noop("no station sees enough of the sky over this place"),
    "few_satellites": gettext_noop(
        "too few satellites of the chosen constellations are known to be in view"
    ),
}
REASONS = (*_REASONS, "no_evidence")
_NO_TROUBLE = gettext_noop("No trouble is expected")
# By level, and by whether it is a forecast.
_SUMMARIES = {
    (Level.HIGH, False): gettext_noop(
        "RTK fixes may fail and positions may be metres out: the ionosphere is highly disturbed "
        "here, affecting %(part)d of %(whole)d satellites."
    ),
    (Level.HIGH, True): gettext_noop(
        "RTK fixes may fail and positions may be metres out: the ionosphere is forecast to be "
        "highly disturbed here, affecting %(part)d of %(whole)d satellites."
    ),
    (Level.MODERATE, False): gettext_noop(
        "RTK fixes may be slow or drop: the ionosphere is moderately disturbed here, affecting "
        "%(part)d of %(whole)d satellites."
    ),
    (Level.MODERATE, True): gettext_noop(
        "RTK fixes may be slow or drop: the ionosphere is forecast to be moderately disturbed "
        "here, affecting %(part)d of %(whole)d satellites."
    ),
}
_QUIET = {
    False: gettext_noop("%(no_trouble)s: the ionosphere is quiet here."),
    True: gettext_noop("%(no_trouble)s: the ionosphere is forecast to be quiet here."),
}
_QUIET_IN_PART = {
    False: gettext_noop(
        "%(no_trouble)s: the ionosphere is quiet here, except along %(part)d of %(whole)d "
        "satellites."
    ),
    True: gettext_noop(
        "%(no_trouble)s: the ionosphere is forecast to be quiet here, except along %(part)d of "
        "%(whole)d satellites."
    ),
}


def advice(
    level: Level, expectations: dict[Level, Expectation], range_error_m: float = nan
) -> dict[str, str]:
    """What a level means for each of `USERS`. The range error is the worst satellite's."""
    if level not in _ADVICE:  # a quiet level alone promises nothing to any use
        return dict.fromkeys(USERS, _(_NO_ADVICE))
    expected = expectations[level]
    error_m = range_error_m if isfinite(range_error_m) else expected.range_error_m
    figures = {"distance_km": expected.correlation_distance_km, "error_m": error_m}
    return {user: _(text) % figures for user, text in _ADVICE[level].items()}


def advice_by_use(plain: dict[str, str], level: Level, uses: dict[str, Any]) -> dict[str, str]:
    """The plain level's advice, but a use's own verdict wherever that advice would be milder."""
    found = {}
    for user, text in plain.items():
        own = uses[_USE_OF[user]]
        own_level = Level[own["level"].upper()]
        speaks = own_level > level or own_level == level == Level.QUIET
        found[user] = " ".join([own["summary"], *own["advice"]]) if speaks else text
    return found


def qualified(quiet_summary: str, uses: dict[str, Any]) -> str:
    """The sentence of a quiet plain level, which must promise nothing to a use that is not."""
    levels = {use: each["level"] for use, each in uses.items()}
    if warned := [use for use, level in levels.items() if level in {"moderate", "high"}]:
        text = _("%(uses)s may still suffer: the level here is quiet, but other evidence is not.")
        if len(warned) > 1:
            text = _(
                "%(uses)s may still suffer, and so may %(others)s: the level here is quiet, but "
                "other evidence is not."
            )
        return text % {"uses": capfirst(IN_SENTENCES[warned[0]]), "others": use_names(warned[1:])}
    unknown = [use for use, level in levels.items() if level == "unknown"]
    if unknown and _(_NO_TROUBLE) in quiet_summary:
        text = _("The ionosphere here is quiet, but nothing is known for %(uses)s.")
        return text % {"uses": use_names(unknown)}
    return quiet_summary


def use_names(uses: Sequence[str]) -> str:
    return ", ".join(str(IN_SENTENCES[use]) for use in uses)


def burst_summary(witness: Witness) -> str:
    return _(
        "Your receiver may lose satellites: the station %(station)s, %(km).0f km away, has lately "
        "slipped or lost lock on %(count).0f satellites at once."
    ) % {"station": witness.source, "km": witness.distance_km, "count": witness.figures["broken"]}


def summary(level: Level, counts: Sequence[int], is_forecast: bool, other_signs: bool) -> str:
    """One sentence for a known level. `other_signs`: something else was measured nearby."""
    moderate, high = counts[2:]
    if level == Level.MODERATE and felt_levels(np.array([counts])).item() == Level.QUIET:
        return _(
            "RTK fixes may still be slow or drop: the ionosphere here has only just calmed down, "
            "and may flare up again."
        )
    if level < Level.MODERATE and other_signs:
        return _(
            "RTK may still suffer: the level here is quiet, "
            "but a station nearby measured a disturbance."
        )
    if level >= Level.MODERATE:
        text = _SUMMARIES[level, is_forecast]
    else:
        text = (_QUIET_IN_PART if moderate else _QUIET)[is_forecast]
    return _(text) % {"no_trouble": _(_NO_TROUBLE), "part": moderate + high, "whole": sum(counts)}


def unknown_summary(reason: str, data_age_s: float | None, nearest_km: float | None = None) -> str:
    if reason == "not_covered" and nearest_km and nearest_km > REACH_KM:
        return _(
            "The state of the ionosphere here is unknown: the nearest station is %(km)s km away, "
            "too far to tell."
        ) % {"km": whole_number(nearest_km)}
    why = _(_REASONS[reason]) % {"age": duration(data_age_s)}
    return _("The state of the ionosphere here is unknown: %(why)s.") % {"why": why}


def hours_and_minutes(seconds: int) -> str:
    """Such as `2 h 15 min`: a report's times must add up, so they are not rounded."""
    hours, minutes = divmod(seconds // 60, 60)
    parts = [
        f"{count}\N{NO-BREAK SPACE}{unit}"
        for count, unit in ((hours, "h"), (minutes, "min"))
        if count
    ]
    return " ".join(parts)
