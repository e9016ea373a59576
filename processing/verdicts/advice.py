"""What a user can do about a verdict, as codes with their figures."""

import math
from dataclasses import dataclass, field

from processing.levels import Level
from processing.verdicts.uses import USES

# Every code, with its figures and its meaning.
ADVICE = {
    "shorten_baseline": "base_km: a base within this distance should fix as usual",
    "check_fix": "fixes may be wrong: check on a known point, or occupy twice",
    "troposphere": "the troposphere, not the ionosphere, is the likelier cause",
    "raise_slip_threshold": "from_m, to_m, error_from_m, error_to_m: raise the slip threshold",
    "wait_to_converge": "minutes: the sky has calmed, but a filter needs this much longer",
    "observe_longer": "log for longer and process as static, or repeat the work later",
    "nearer_reference": "base_km: a reference station within this distance keeps usual accuracy",
    "fresher_corrections": "age_s: keep the corrections younger than this",
    "use_dual_frequency": "a second frequency removes this error",
    "distrust_height": "horizontal_m, vertical_m: most of the error is in the height",
}
# What it did to the median error of RTKLIB's bad quarter-hours (docs/results/verdicts.md).
_SLIP_THRESHOLD = {"from_m": 0.05, "to_m": 0.5, "error_from_m": 1.86, "error_to_m": 0.18}


@dataclass(frozen=True)
class Advice:
    code: str  # one of ADVICE
    figures: dict[str, float] = field(default_factory=dict)


def advise(
    use: str,
    level: Level,
    terms: tuple[float, float, float],
    base_km: float,
    age_s: float,
    cause: str | None,
    figures: dict[str, float],
) -> list[Advice]:
    """`terms` are the stress, per km and per second, and `figures` the leading evidence's."""
    if level < Level.MODERATE:
        return []
    fixed, per_km, per_s = terms
    allowed = USES[use].moderate
    advice = [Advice("troposphere")] if cause == "troposphere" else []
    if use == "rtk":
        advice += _within("shorten_baseline", "base_km", base_km, per_km, allowed, fixed)
        advice.append(Advice("check_fix"))
    elif use == "dgps":
        # Distance and age share what is allowed.
        share = allowed / math.sqrt(2)
        advice += _within("nearer_reference", "base_km", base_km, per_km, share, fixed)
        advice += _within("fresher_corrections", "age_s", age_s, per_s, share, fixed)
        advice.append(Advice("use_dual_frequency"))
    elif use == "ppp":
        if minutes := figures.get("settling_min"):
            advice.append(Advice("wait_to_converge", {"minutes": minutes}))
        advice.append(Advice("raise_slip_threshold", dict(_SLIP_THRESHOLD)))
        advice.append(Advice("observe_longer"))
    else:
        advice.append(Advice("use_dual_frequency"))
        parts = {name: figures.get(name, 0.0) for name in ("horizontal_m", "vertical_m")}
        if parts["vertical_m"] > 2 * parts["horizontal_m"]:
            advice.append(Advice("distrust_height", parts))
    return advice


def _within(
    code: str, name: str, now: float, slope: float, allowed: float, fixed: float
) -> list[Advice]:
    """The whole number of km or seconds that would do, if there is one below the present."""
    if slope <= 0 or fixed >= allowed:
        return []
    most = math.floor(math.sqrt(allowed**2 - fixed**2) / slope)
    return [Advice(code, {name: most})] if 1 <= most < now else []
