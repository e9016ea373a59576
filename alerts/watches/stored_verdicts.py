"""A verdict as watches and alerts keep it: codes and numbers, which are worded when shown."""

from typing import Any

from processing.levels import Level
from processing.verdicts.advice import Advice
from processing.verdicts.judging import Verdict


def stored(verdict: Verdict) -> dict[str, Any]:
    """Empty for an unknown one."""
    if verdict.error_range_m is None:
        return {}
    return {
        "error_m": [verdict.error_m, *verdict.error_range_m],
        "advice": [[each.code, each.figures] for each in verdict.advice],
        "cause": verdict.cause,
        "base_km": verdict.base_km,
    }


def restored(use: str, level: Level, kept: dict[str, Any]) -> Verdict | None:
    if not (use and "error_m" in kept) or level == Level.UNKNOWN:
        return None
    expected_m, low_m, high_m = kept["error_m"]
    advice = tuple(Advice(*each) for each in kept["advice"])
    return Verdict(
        use,
        level,
        expected_m,
        (low_m, high_m),
        advice,
        cause=kept["cause"],
        base_km=kept["base_km"],
    )
