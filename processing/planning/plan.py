"""One place's chances of trouble, hour by hour, and the best hours among them."""

from collections.abc import Sequence

import numpy as np

from processing.arrays import Bools, Floats, Ints
from processing.geometry.dop import dilution
from processing.geometry.sky import STEP_S, Sky
from processing.geometry.timescale import HOUR_S
from processing.levels import Level
from processing.maps.felt import WORST_PDOP
from processing.planning.drivers import Drivers
from processing.planning.memory import FEATURES, Memory
from processing.planning.model import Model, chance_of
from processing.planning.record import NEAR_BASE_KM, NEAR_RTK, Record
from processing.planning.scoring import LEADS_H, Score, Scores
from processing.verdicts.uses import USES

HOURS = 72
POSSIBLE, LIKELY = 0.2, 0.5

_WARNED = 0.9  # the least chance in an hour that has a warning already
_WARNING_LASTS_H = 2.0
_PDOP_WORTH = 0.02  # of chance, for each unit of PDOP: it decides between hours that are alike


def chances(
    model: Model,
    record: Record,
    drivers: Drivers,
    place: tuple[float, float],
    target: str,
    hours_gps_s: Floats,
    base_km: float | None = None,
) -> Floats:
    """For whole hours, from a record that had ended by the first.

    RTK's log odds are linear in ln(base), through its two fitted distances. For DGPS a longer
    base counts as a sky that much rougher.
    """
    memory = Memory(record, drivers, model.climate, np.array([place]))
    issued_gps_s = np.full(len(hours_gps_s), hours_gps_s[0])

    def log_odds(name: str) -> Floats:
        here = np.zeros(len(hours_gps_s), int)
        return memory.features(name, here, issued_gps_s, hours_gps_s) @ model.links[name]

    odds = log_odds(target)
    if base_km is None or target not in USES or not (usual_km := USES[target].base_km):
        return chance_of(odds)
    longer = np.log(max(base_km, 0.1) / usual_km)
    if target == "rtk":
        slope = (odds - log_odds(NEAR_RTK)) / np.log(usual_km / NEAR_BASE_KM)
    else:
        slope = model.links[target][FEATURES.index("usual")]
    return chance_of(odds + longer * np.maximum(slope, 1.0))


def agreeing(chance: Floats, now: Level) -> Floats:
    """The chances, brought into line with the level that is measured in their first hour."""
    if now > Level.QUIET:
        return np.maximum(chance, _WARNED * np.exp(-np.arange(len(chance)) / _WARNING_LASTS_H))
    first = np.nan if now == Level.UNKNOWN else min(chance[0], LIKELY - 0.01)
    return np.array([first, *chance[1:]])


def scores_for(scores: Scores, target: str) -> list[Score]:
    """One for each of LEADS_H."""
    return scores[target]


def scored_as(target: str, base_km: float | None) -> tuple[str, ...]:
    """The targets that must each have skill for this plan to be shown.

    Between RTK's two scored distances the plan is a blend of both.
    """
    if target != "rtk" or base_km is None or base_km >= (USES[target].base_km or 0):
        return (target,)
    return (NEAR_RTK,) if base_km <= NEAR_BASE_KM else (target, NEAR_RTK)


def has_skill(verdicts: Sequence[bool], lead_h: Floats) -> Bools:
    """Each lead goes by the nearest, in ratio, of LEADS_H, for which `verdicts` are given."""
    borders_h = np.sqrt(np.multiply(LEADS_H[:-1], LEADS_H[1:]))
    return np.array(verdicts)[np.searchsorted(borders_h, lead_h)]


def geometry(
    sky: Sky, place: tuple[float, float], hours_gps_s: Floats, systems: str, mask_deg: float
) -> tuple[Ints, Floats]:
    """Each hour's fewest satellites and worst PDOP, which is infinite if they fix no position."""
    times = (hours_gps_s[:, None] + np.arange(STEP_S, HOUR_S, 2 * STEP_S)).ravel()
    azimuth_deg, elevation_deg = sky.look_angles(np.array(place[:1]), np.array(place[1:]), times)
    seen = (elevation_deg >= mask_deg) & sky.of_systems(systems)
    dops = (dilution(a[s], e[s]) for a, e, s in zip(azimuth_deg, elevation_deg, seen, strict=True))
    pdop = np.array([dop.pdop if dop else np.inf for dop in dops]).reshape(len(hours_gps_s), -1)
    return seen.sum(axis=1).reshape(pdop.shape).min(axis=1), pdop.max(axis=1)


def best_run(chance: Floats, pdop: Floats, allowed: Bools, length: int) -> slice | None:
    """The run of `length` known, allowed hours with least trouble; or a shorter one, if need be.

    An hour whose PDOP is too poor to work with counts as troubled. An unknown PDOP is no fault.
    """
    dop = np.nan_to_num(pdop, nan=0.0, posinf=99.0)
    cost = np.where(dop > WORST_PDOP, 1.0, chance) + _PDOP_WORTH * np.minimum(dop, 2 * WORST_PDOP)
    cost[~allowed | np.isnan(chance)] = np.inf
    for size in range(min(length, len(cost)), 0, -1):
        sums = np.lib.stride_tricks.sliding_window_view(cost, size).sum(axis=1)
        if np.isfinite(sums.min()):
            return slice(first := int(sums.argmin()), first + size)
    return None
