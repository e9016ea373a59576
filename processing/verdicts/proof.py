"""Sets verdicts beside the errors that real receivers had."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Bools, Floats
from processing.geometry.pierce import great_circle_km
from processing.indices.table import WINDOW_S
from processing.levels import Levels
from processing.positions.scores import Score, score, window_starts_gps_s
from processing.positions.truth import Truth
from processing.tec.signals import ALL_SYSTEMS
from processing.verdicts.evidence import unit_vectors
from processing.verdicts.judging import MOST_BASE_KM, judge
from processing.verdicts.survey import Survey

SAME_SITE_KM = 0.5


@dataclass(frozen=True, eq=False)
class Trial:
    """One receiver's quarter-hours in one use. The arrays are shaped (quarter, window)."""

    truth: Truth
    left_out: bool  # its own station gave no evidence
    level: Levels
    error_m: Floats
    low_m: Floats
    high_m: Floats

    @property
    def use(self) -> str:
        return str(self.truth.use[0])

    def score(self) -> Score:
        return score(self.truth, self.level, self.low_m, self.high_m)


def trials(survey: Survey, truth: Truth, systems: str = ALL_SYSTEMS) -> list[Trial]:
    """For one receiver: each use with all the evidence, and again without its own station's.

    The second is tried only if the receiver is one of the stations, and others are in reach.
    """
    own = {
        part.site.code
        for part in survey.stations
        if (at := part.site.geodetic)
        and great_circle_km(*at[:2], truth.lat_deg, truth.lon_deg).min() < SAME_SITE_KM
    }
    found = _trials(survey, truth, systems, left_out=False)
    if own:
        found += _trials(survey.without(own), truth, systems, True, survey)
    return found


def _trials(
    survey: Survey, truth: Truth, systems: str, left_out: bool, whole: Survey | None = None
) -> list[Trial]:
    evidence = survey.evidence()
    if left_out:
        where = unit_vectors(truth.lat_deg[:1], truth.lon_deg[:1])[0]
        nearest = {use: evidence.bank(use, systems).nearest(where) for use in set(truth.use)}
        truth = truth.select(np.isin(truth.use, [u for u, n in nearest.items() if n and n[1]]))
    middles_gps_s = window_starts_gps_s(truth) + WINDOW_S / 2
    columns = truth.lat_deg, truth.lon_deg, _base_km(whole or survey, truth)
    lat_deg, lon_deg, base_km = (np.broadcast_to(c[:, None], middles_gps_s.shape) for c in columns)
    felt = survey.felt(lat_deg.ravel(), lon_deg.ravel(), middles_gps_s.ravel(), systems)
    felt = felt.reshape(middles_gps_s.shape)

    def trial(use: str, rows: Bools) -> Trial:
        said = judge(
            evidence,
            lat_deg[rows].ravel(),
            lon_deg[rows].ravel(),
            middles_gps_s[rows].ravel(),
            felt=felt[rows].ravel(),
            base_km=base_km[rows].ravel(),
            systems=systems,
            uses=[use],
        )[use]
        shape = felt[rows].shape
        errors_m = np.reshape([said.error_m, said.error_low_m, said.error_high_m], (3, *shape))
        return Trial(truth.select(rows), left_out, said.level.reshape(shape), *errors_m)

    pairs = dict.fromkeys(zip(truth.use.tolist(), truth.base.tolist(), strict=True))
    return [trial(use, (truth.use == use) & (truth.base == base)) for use, base in pairs]


def _base_km(survey: Survey, truth: Truth) -> Floats:
    """As the truth gives it, or else the distance to the station that it names as its base."""
    base_km = truth.base_km.copy()
    for part in survey.stations:
        if at := part.site.geodetic:
            rows = (truth.base == part.site.code) & np.isnan(base_km)
            base_km[rows] = great_circle_km(*at[:2], truth.lat_deg[rows], truth.lon_deg[rows])
    return np.minimum(base_km, MOST_BASE_KM)
