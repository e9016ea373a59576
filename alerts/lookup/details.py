"""One entry of a `Case` in full, with the RTECI map among its evidence."""

from dataclasses import replace
from math import isfinite

from alerts.lookup.verdicts import Case
from portal.evidence import bursts
from portal.evidence.nearest import Basis
from processing.levels import Level
from processing.verdicts.judging import Verdict, Verdicts, Witness


def verdict_at(case: Case, verdicts: Verdicts, entry: int) -> Verdict:
    """The map's own witness is given its station, distance and age.

    An estimate that a nearer measurement has overruled is left out, since it would only alarm.
    """
    verdict = verdicts.at(entry)
    if not verdict.evidence:
        return verdict
    kept = [e for e in verdict.evidence if not (e.outweighed and e.level > verdict.level)]
    distance_km, age_s = verdict.distance_km, verdict.data_age_s
    if any(each.kind == "rteci" for each in kept):
        mapped = _map_witness(case, entry)
        kept = [mapped if each.kind == "rteci" else each for each in kept]
        if distance_km is None:
            distance_km, age_s = mapped.distance_km, mapped.age_s
    elif len(kept) == len(verdict.evidence):
        return verdict
    return replace(verdict, evidence=tuple(kept), distance_km=distance_km, data_age_s=age_s)


def plain_evidence(case: Case, entry: int) -> list[Witness]:
    """What the level without a use rests on, the weightiest first."""
    sky, found = case.sky, []
    if isfinite(sky.bursts.distance_km[entry]):
        where = _whence(case, sky.bursts, entry)
        figures = {"broken": float(sky.broken[entry])}
        found.append(Witness(bursts.KIND, *where, Level.MODERATE, figures))
    if sky.felt.item(entry) != Level.UNKNOWN:
        found.append(_map_witness(case, entry))
    return found


def _map_witness(case: Case, entry: int) -> Witness:
    sky = case.sky
    figures = {"disturbed": float(sum(sky.counts[entry, 2:].tolist()))}
    return Witness("rteci", *_whence(case, sky.basis, entry), Level(sky.felt.item(entry)), figures)


def _whence(case: Case, basis: Basis, entry: int) -> tuple[str, float | None, float | None]:
    if not basis.source[entry]:
        return "", None, None
    age_s = max(case.asked[2].item(entry) - basis.end_gps_s.item(entry), 0.0)
    return str(basis.source[entry]), round(float(basis.distance_km[entry]), 1), round(age_s)
