"""The lookup's answer for one place and time, as the API sends it and the page shows it."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from alerts.lookup import wording
from alerts.lookup.details import plain_evidence, verdict_at
from alerts.lookup.outlooks import kp_outlook
from alerts.lookup.places import Asked, Assessments, Source, asked_at, knowledge, sources_at
from alerts.lookup.questions import Question
from alerts.lookup.reach import REACH_KM
from alerts.lookup.recent import recent_sources_at
from alerts.lookup.scintillation import scintillation_at
from alerts.lookup.skies import prepared_for
from alerts.lookup.use_wording import evidence_row, reason_of, use_reply
from alerts.lookup.verdicts import Case, evidence_for
from portal.products.models import Product
from portal.products.situation import data_age_s, freshness_at, newest_product
from portal.rtk.nearby import nearby_events
from portal.structures.moving import arrivals_at
from portal.tec.delays import l1_delay_m
from processing.arrays import Bools, Floats
from processing.geometry.dop import Dop
from processing.geometry.timescale import from_datetime, to_datetime
from processing.indices.table import WINDOW_S
from processing.levels import THESIS_EXPECTATIONS, Level
from processing.maps.felt import Sights, select_satellites
from processing.verdicts.judging import Verdict

Reply = dict[str, Any]

_LABELS = {level.value: level.label for level in Level}
_SCALES = 10.0 ** np.array([[2, 2, 3, 3, 5, 2, 2, 2, 2]]).T  # the decimals of `_satellites`
_ONLY_ENTRY = np.array([0])


def answer(question: Question) -> Reply:
    asked = asked_at(question.lat_deg, question.lon_deg, from_datetime(question.time))
    sources = recent_sources_at(question.networks, question.time, question.method_at_time)
    sky, best = _consult(sources, asked, question.systems)
    evidence = evidence_for(question)
    sky.heed_bursts(evidence, asked)
    case = Case.of(question, asked, sky, evidence)
    reply, level = _plain(question, case, sources, best), Level(sky.level.item())
    if reply["directions"] is None:  # a monitor without TEC gives no map, but still measures this
        place = question.lat_deg, question.lon_deg
        reply["scintillation"] = scintillation_at(question.networks, *place, question.time)

    verdicts = {use: verdict_at(case, each, 0) for use, each in case.verdicts().items()}
    uses = {use: use_reply(each, _reason(each, reply)) for use, each in verdicts.items()}
    reply |= {
        "use": question.use,
        "uses": uses,
        "arrivals": arrivals_at(evidence, *(each.item() for each in asked)),
        "advice": wording.advice_by_use(reply["advice"], level, uses),
    }
    if question.use:
        own = uses[question.use]
        reply |= {name: own[name] for name in ("level", "reason", "summary", "evidence")}
        reply |= {"place_data_age_s": own["data_age_s"]}
        reply["distance_km"] = (
            reply["distance_km"] if own["distance_km"] is None else own["distance_km"]
        )
    elif level == Level.QUIET:
        reply["summary"] = wording.qualified(reply["summary"], uses)
    return reply


def _reason(verdict: Verdict, plain: Reply) -> str:
    """With no data at all, a use is unknown for the same reason as everything else."""
    if plain["reason"] in {"no_data", "stale", "future"} and verdict.reason != "too_far":
        return str(plain["reason"])
    return reason_of(verdict)


def _plain(
    question: Question, case: Case, sources: list[Source], best: tuple[Source, Sights] | None
) -> Reply:
    """The answer without a use."""
    sky, witnesses = case.sky, plain_evidence(case, 0)
    nearest_km = round(float(sky.basis.distance_km[0]), 1) if sky.basis.known[0] else None
    reply: Reply = {
        "level": Level.UNKNOWN.label,
        "summary": "",
        "reason": "no_data",
        "simulated": question.simulated,
        "lat_deg": question.lat_deg,
        "lon_deg": question.lon_deg,
        "time": question.time.replace(microsecond=0),
        "network": None,
        "method": question.method_at_time,
        "systems": question.systems,
        "data_age_s": None,
        "data_end": None,
        "newest_time": None,
        "distance_km": witnesses[0].distance_km if witnesses else nearest_km,
        "place_data_age_s": witnesses[0].age_s if witnesses else None,
        "evidence": [evidence_row(each) for each in witnesses],
        "advice": wording.advice(Level.UNKNOWN, THESIS_EXPECTATIONS),
        "directions": None,
        "satellites": [],
        "drop": [],
        "dop": dict.fromkeys(("all", "kept", "undisturbed")),
        "scintillation": [],
        "events": [],
        "outlook": None,
    }
    level = Level(sky.level.item())
    if level != Level.UNKNOWN:
        reply |= _from_source(question, *best, level) if best else _without_map(question, case)
        if sky.bursts.known[0]:
            reply["summary"] = wording.burst_summary(witnesses[0])
        return reply

    if newest := _newest_knowing(question, sources):
        reply |= _out_of_date(question, newest)
    elif best:
        reply |= _from_source(question, *best, level)
        all_known = (best[1].level != Level.UNKNOWN).all() and (nearest_km or 0) <= REACH_KM
        reply["reason"] = "few_satellites" if all_known else "not_covered"
    if question.is_future:
        reply["outlook"] = next(iter(kp_outlook(question, timedelta(seconds=1))), None)
        if newest or not best:
            reply["reason"] = "future"
    summary = wording.unknown_summary(reply["reason"], reply["data_age_s"], nearest_km)
    return reply | {"summary": summary}


def _consult(
    sources: list[Source], asked: Asked, systems: str
) -> tuple[Assessments, tuple[Source, Sights] | None]:
    """With the source that knows most of the place, even if that is not enough for a level."""
    sky, best, best_rank = Assessments.unknown(1), None, -1
    for source in sources:
        sights = sky.consult(source, _ONLY_ENTRY, asked, systems, names=False)
        rank = knowledge(sky.counts, sky.felt).item() if len(sources) > 1 else 0
        if rank > best_rank:
            best, best_rank = (source, sights), rank
    return sky, best


def _without_map(question: Question, case: Case) -> Reply:
    """Lost locks can leave too few values for any map."""
    bursts = case.sky.bursts
    network = next(each for each in question.networks if each.pk == bursts.network_id[0])
    data_end = to_datetime(bursts.end_gps_s[0])
    return {
        "level": Level.MODERATE.label,
        "reason": None,
        "network": network.slug,
        "data_age_s": round(max((question.time - data_end).total_seconds(), 0)),
        "data_end": data_end,
        "advice": wording.advice(Level.MODERATE, network.expectations()),
    }


def _from_source(question: Question, source: Source, sights: Sights, level: Level) -> Reply:
    network, place = source.network, (question.lat_deg, question.lon_deg)
    prepared, selection = prepared_for(source.product), select_satellites(sights)
    scintillation = scintillation_at(
        question.networks, *place, question.time, prepared.scintillation
    )
    events = nearby_events(network, *place, question.time)
    advisories = [row[f"{index}_level"] for row in scintillation for index in ("s4", "sigma_phi")]
    other_signs = bool(events) or not {"moderate", "severe"}.isdisjoint(advisories)
    counts = sights.counts()[0].tolist()
    data_end = freshness_at(source.product, *place)[0].data_end
    errors_m = sights.range_error_m
    worst_m = np.fmax.reduce(errors_m, initial=np.nan)
    dropped = sights.satellite[selection.drop].tolist()
    return {
        "level": level.label,
        "summary": wording.summary(level, counts, source.method == "forecast", other_signs),
        "reason": None,
        "network": network.slug,
        "method": source.method,
        "data_age_s": round(max((question.time - data_end).total_seconds(), 0)),
        "data_end": data_end,
        "advice": wording.advice(level, network.expectations(), worst_m),
        "directions": "stations" if np.count_nonzero(prepared.sky.from_angles) else "orbits",
        "satellites": _satellites(source, sights, errors_m, selection.drop, question.time),
        "drop": dropped,
        "dop": {
            "all": _dop(selection.dop_all, len(sights.level)),
            "kept": _dop(selection.dop_kept, len(sights.level) - len(dropped)),
            "undisturbed": _dop(selection.dop_undisturbed, counts[0] + counts[1]),
        },
        "scintillation": scintillation,
        "events": events,
    }


def _satellites(
    source: Source, sights: Sights, errors_m: Floats, drop: Bools, time: datetime
) -> list[Reply]:
    delay_m = l1_delay_m(
        source.network, time, sights.ipp_lat_deg, sights.ipp_lon_deg, sights.elevation_deg
    )
    figures = (
        *(sights.azimuth_deg, sights.elevation_deg, sights.ipp_lat_deg, sights.ipp_lon_deg),
        *(sights.rteci_tecu_s, sights.p_active, sights.p_high, delay_m, errors_m),
    )
    rounded = np.rint(np.array(figures) * _SCALES) / _SCALES
    cells = rounded.astype(object)
    cells[~np.isfinite(rounded)] = None
    expected = {
        int(level): (round(row.correlation_time_s, 0), round(row.correlation_distance_km, 1))
        for level, row in source.network.expectations().items()
    }
    columns = sights.satellite.tolist(), sights.level.tolist(), drop.tolist(), cells.T.tolist()
    rows = []
    for satellite, level, is_dropped, numbers in zip(*columns, strict=True):
        azimuth_deg, elevation_deg, lat_deg, lon_deg, rteci, active, high, l1_m, error_m = numbers
        time_s, distance_km = expected.get(level, (None, None))
        rows.append(
            {
                "satellite": satellite,
                "azimuth_deg": azimuth_deg,
                "elevation_deg": elevation_deg,
                "ipp_lat_deg": lat_deg,
                "ipp_lon_deg": lon_deg,
                "level": _LABELS[level],
                "rteci_tecu_s": rteci,
                "p_active": active,
                "p_high": high,
                "l1_delay_m": l1_m,
                "range_error_m": error_m,
                "drop": is_dropped,
                "correlation_time_s": time_s,
                "correlation_distance_km": distance_km,
            }
        )
    return rows


def _dop(dop: Dop | None, satellites: int) -> Reply | None:
    if dop is None:
        return None
    return {
        "satellites": satellites,
        **{name: round(value, 2) for name, value in vars(dop).items()},
    }


def _newest_knowing(question: Question, fresh: list[Source]) -> Product | None:
    """Among networks with no data for the time, the newest product that knows the place."""
    answered = {source.network for source in fresh}
    newest = [newest_product(network) for network in question.networks if network not in answered]
    for product in sorted(filter(None, newest), key=last_window, reverse=True):
        time = last_window(product)
        asked = asked_at(question.lat_deg, question.lon_deg, from_datetime(time))
        sky, _ = _consult(sources_at([product.network], time, None), asked, question.systems)
        if sky.felt[0] != Level.UNKNOWN:
            return product
    return None


def _out_of_date(question: Question, newest: Product) -> Reply:
    found: Reply = {"network": newest.network.slug, "newest_time": last_window(newest)}
    if question.time > newest.data_end:
        age_s = round(data_age_s(newest, question.time))
        found |= {"reason": "stale", "data_age_s": age_s, "data_end": newest.data_end}
    return found


def last_window(product: Product) -> datetime:
    return product.data_end - timedelta(seconds=WINDOW_S)
