"""The plan's running score, which decides what of it is shown."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from alerts.planner.models import FORMAT_VERSION, NetworkModel, ScoredDay
from portal.core import clock
from portal.stations.models import Network
from processing.planning import scoring
from processing.planning.model import Model, prior, shipped
from processing.planning.plan import scored_as, scores_for
from processing.planning.record import SKY, TARGETS
from processing.planning.scoring import LEADS_H, RIVALS, Score

FEWEST_DAYS = 7  # before that, one storm would decide

Row = dict[str, Any]


@dataclass(frozen=True)
class Standing:
    """A network's model and scores, as far as they rest on data before some time."""

    learned: NetworkModel | None
    days: int
    own: scoring.Scores

    @classmethod
    def of(cls, network: Network | None, time: datetime) -> "Standing":
        known = {"network": network, "version": FORMAT_VERSION}
        days = ScoredDay.objects.filter(**known, day__lte=time - clock.DAY)
        scores = [scoring.from_json(each) for each in days.values_list("scores", flat=True)]
        learned = NetworkModel.objects.filter(**known, data_end__lte=time).first()
        return cls(learned, sum(each[SKY][0].cases > 0 for each in scores), scoring.total(scores))

    @property
    def model(self) -> Model:
        return Model.from_json(self.learned.weights) if self.learned else prior()

    def basis(self) -> Row:
        return {
            "kind": "archive" if self.learned else "prior",
            "archive_hours": self.learned.hours if self.learned else 0,
            "optional_inputs": self.learned.inputs if self.learned else [],
            "scored_days": self.days,
        }

    def leads_at(self, target: str, base_km: float | None) -> list[Row]:
        """Where a plan rests on two targets, each lead has the row of one that lacks skill."""
        both = zip(*map(self.leads, scored_as(target, base_km)), strict=True)
        return [min(rows, key=lambda row: row["has_skill"]) for rows in both]

    def leads(self, target: str) -> list[Row]:
        """The network's own score decides once it tells anything; until then the prior's does."""
        rows, priors = [], scores_for(scoring.from_json(shipped()["scores"]), target)
        for lead_h, own, given in zip(LEADS_H, scores_for(self.own, target), priors, strict=True):
            is_own = self.days >= FEWEST_DAYS and own.is_telling
            rows.append(
                {
                    "lead_h": lead_h,
                    "has_skill": (own if is_own else given).has_skill,
                    "decided_by": "network" if is_own else "prior",
                    "network": _row(own),
                    "prior": _row(given),
                }
            )
        return rows


def _row(score: Score) -> Row:
    skills = {f"skill_vs_{rival}": score.skill(rival) for rival in RIVALS}
    figures = {"brier": score.plan / score.cases if score.cases else None, **skills}
    rounded = {name: value and round(value, 3) for name, value in figures.items()}
    return {"cases": int(score.cases), "troubled": int(score.troubled), **rounded}


def published(network: Network | None) -> Row:
    standing = Standing.of(network, clock.now())
    return {
        "network": network and network.slug,
        "simulated": bool(network and network.simulated),
        "basis": standing.basis(),
        "targets": {target: standing.leads(target) for target in TARGETS},
    }
