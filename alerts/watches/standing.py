"""How a watch stands now, as pages and the API show it."""

from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from alerts.lookup import use_wording
from alerts.watches.models import Watch, WatchState
from alerts.watches.stored_verdicts import restored
from alerts.watches.wording import CONSEQUENCES
from portal.core import clock
from processing.levels import Level

WITH_STANDING = ("state", "baseline__network", "baseline__reference", "baseline__rover")


@dataclass(frozen=True)
class Standing:
    consequence: str
    level: str = Level.UNKNOWN.label
    data_age_s: float | None = None
    warning_open: bool = False
    satellites: list[str] = field(default_factory=list)
    error_m: dict[str, float] | None = None  # for a use
    advice: list[str] = field(default_factory=list)


def standing_of(watch: Watch) -> Standing:
    """Staleness is judged here and now, so stopped workers cannot leave a `quiet` on show."""
    state: WatchState | None = getattr(watch, "state", None)
    if not watch.active:
        return Standing(_("Paused, so it sends nothing"))
    if watch.simulated:
        return Standing(_("Simulated data sends no alerts"))
    if state is None or state.data_end is None:
        return Standing(_("No live data covers it yet, so it cannot warn you"))
    now = clock.now()
    level, age_s = state.level_at(now), max((now - state.data_end).total_seconds(), 0)
    if level == Level.UNKNOWN:
        consequence = _("No coverage. Do not assume that it is quiet")
        return Standing(consequence, data_age_s=age_s, warning_open=bool(state.warned))
    shown = level.label, age_s, bool(state.warned), state.satellites
    if verdict := restored(watch.use, level, state.verdict):
        reply = use_wording.use_reply(verdict)
        return Standing(reply["summary"].rstrip("."), *shown, reply["error_m"], reply["advice"])
    return Standing(str(CONSEQUENCES[level]), *shown)
