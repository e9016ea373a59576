"""The one way to a verdict, for the lookup, its forecast, report and map, watches and feeds."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from alerts.lookup.places import Asked, Assessments, chunks
from alerts.lookup.questions import Scope
from portal.core import clock
from portal.evidence.gathering import Gathered, evidence_at
from portal.evidence.nearest import Basis, basis_of
from processing.geometry.timescale import from_datetime
from processing.levels import Level, Levels
from processing.verdicts.judging import Verdicts, judge
from processing.verdicts.uses import USES


def evidence_for(scope: Scope, is_forecast: bool = False) -> Gathered:
    """A forecast hears only what had been measured by its time, or by now."""
    if not (is_forecast or scope.method_at_time == "forecast"):
        return evidence_at(scope.networks, scope.time)
    time = min(scope.time, clock.now())
    return evidence_at(scope.networks, time).known_at(from_datetime(time))


@dataclass(frozen=True, eq=False)
class Case:
    """All that the verdicts at some places and times are made from."""

    asked: Asked
    sky: Assessments
    evidence: Gathered
    systems: str
    base_km: ArrayLike | None = None  # one for all, or one for each; None and NaN are assumed
    correction_age_s: ArrayLike | None = None

    @classmethod
    def of(cls, scope: Scope, asked: Asked, sky: Assessments, evidence: Gathered) -> "Case":
        return cls(asked, sky, evidence, scope.systems, scope.base_km, scope.correction_age_s)

    def verdicts(
        self, uses: Iterable[str] = USES, entries: np.ndarray | slice = slice(None)
    ) -> dict[str, Verdicts]:
        base_km, age_s = (
            each[entries] if isinstance(each, np.ndarray) else each
            for each in (self.base_km, self.correction_age_s)
        )
        lat_deg, lon_deg, time_gps_s = (each[entries] for each in self.asked)
        return judge(
            self.evidence,
            lat_deg,
            lon_deg,
            time_gps_s,
            felt=self.sky.felt[entries],
            base_km=base_km,
            correction_age_s=age_s,
            systems=self.systems,
            uses=uses,
        )

    def levels(self, use: str | None) -> Levels:
        """With no use, the plain level."""
        if use is None:
            return self.sky.level
        parts = [self.verdicts([use], part)[use].level for part in chunks(len(self.sky.level))]
        return np.concatenate([np.empty(0, np.int8), *parts])

    def basis(self, use: str | None) -> Basis:
        """The nearest source of a use's own evidence; else, and with no use, the plain level's."""
        sky, found = self.sky, Basis.none(len(self.sky.level))
        mapped = sky.felt != Level.UNKNOWN.value
        found.put(mapped, sky.basis.select(mapped))
        found.put(sky.bursts.known, sky.bursts.select(sky.bursts.known))
        for part in chunks(len(sky.level)) if use else ():
            own = basis_of(self.evidence, use or "", self.systems, *(a[part] for a in self.asked))
            found.covers[part] = False
            found.put(part[own.known], own.select(own.known))
        return found
