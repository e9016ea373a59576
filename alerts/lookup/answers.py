"""The lookup's answer for one place and time, as the API sends it and the page shows it."""

from datetime import datetime, timedelta
from math import isfinite
from typing import Any

from alerts.lookup import wording
from alerts.lookup.outlooks import kp_outlook
from alerts.lookup.places import Source, knowledge, sources_at
from alerts.lookup.questions import Question
from alerts.lookup.recent import recent_sources_at
from alerts.lookup.scintillation import nearby_scintillation
from alerts.lookup.skies import prepared_for
from alerts.lookup.uses import USE_NAMES
from portal.products.models import Product
from portal.products.situation import data_age_s, newest_product
from portal.rtk.nearby import nearby_events
from portal.tec.delays import l1_delay_m
from processing.arrays import Bools, Floats
from processing.geometry.dop import Dop
from processing.geometry.timescale import from_datetime
from processing.indices.table import WINDOW_S
from processing.levels import THESIS_EXPECTATIONS, Level
from processing.maps.felt import Sights, select_satellites

Reply = dict[str, Any]

_LABELS = {level.value: level.label for level in Level}


def answer(question: Question) -> Reply:
    reply = _sky_answer(question)
    unknown = {
        "level": Level.UNKNOWN.label,
        "reason": "no_data",
        "summary": wording.unknown_summary("no_data", None),
        "error_m": None,
        "advice": [],
        "data_age_s": None,
        "distance_km": None,
        "evidence": [],
    }
    uses = dict.fromkeys(USE_NAMES, unknown)
    reply |= {"use": question.use, "uses": uses, "distance_km": None, "place_data_age_s": None}
    if question.use:
        reply |= {name: uses[question.use][name] for name in ("level", "reason", "summary")}
    return reply


def _sky_answer(question: Question) -> Reply:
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
        "advice": wording.advice(Level.UNKNOWN, THESIS_EXPECTATIONS),
        "directions": None,
        "satellites": [],
        "drop": [],
        "dop": dict.fromkeys(("all", "kept", "undisturbed")),
        "scintillation": [],
        "events": [],
        "outlook": None,
    }
    sources = recent_sources_at(question.networks, question.time, question.method_at_time)
    best = _best(sources, question, question.time)
    if best and best[2] != Level.UNKNOWN:
        return reply | _from_source(question, *best)

    if newest := _newest_knowing(question, sources):
        reply |= _out_of_date(question, newest)
    elif best:
        reply |= _from_source(question, *best)
        all_known = (best[1].level != Level.UNKNOWN).all()
        reply["reason"] = "few_satellites" if all_known else "not_covered"
    if question.is_future:
        reply["outlook"] = next(iter(kp_outlook(question, timedelta(seconds=1))), None)
        if newest or not best:
            reply["reason"] = "future"
    return reply | {"summary": wording.unknown_summary(reply["reason"], reply["data_age_s"])}


def _best(
    sources: list[Source], question: Question, time: datetime
) -> tuple[Source, Sights, Level] | None:
    best, best_rank = None, -1
    for source in sources:
        place = question.lat_deg, question.lon_deg
        sights = source.sights(*place, from_datetime(time), question.systems)
        levels = source.levels(sights, time)
        if (rank := int(knowledge(sights.counts(), levels)[0])) > best_rank:
            best, best_rank = (source, sights, Level(levels[0])), rank
    return best


def _from_source(question: Question, source: Source, sights: Sights, level: Level) -> Reply:
    network, place = source.network, (question.lat_deg, question.lon_deg)
    prepared, selection = prepared_for(source.product), select_satellites(sights)
    scintillation = nearby_scintillation(prepared.scintillation, *place, question.time)
    events = nearby_events(network, *place, question.time)
    advisories = [row[f"{index}_level"] for row in scintillation for index in ("s4", "sigma_phi")]
    other_signs = bool(events) or not {"moderate", "severe"}.isdisjoint(advisories)
    counts = sights.counts()[0].tolist()
    from_angles = prepared.sky.from_angles
    return {
        "level": level.label,
        "summary": wording.summary(level, counts, source.method == "forecast", other_signs),
        "reason": None,
        "network": network.slug,
        "method": source.method,
        "data_age_s": round(data_age_s(source.product, question.time)),
        "data_end": source.product.data_end,
        "advice": wording.advice(level, network.expectations()),
        "directions": "orbits" if not from_angles.any() else "stations",
        "satellites": _satellites(source, sights, selection.drop, question.time),
        "drop": sights.satellite[selection.drop].tolist(),
        "dop": {
            "all": _dop(selection.dop_all, len(sights.level)),
            "kept": _dop(selection.dop_kept, int((~selection.drop).sum())),
            "undisturbed": _dop(selection.dop_undisturbed, counts[0] + counts[1]),
        },
        "scintillation": scintillation,
        "events": events,
    }


def _satellites(source: Source, sights: Sights, drop: Bools, time: datetime) -> list[Reply]:
    delay_m = l1_delay_m(
        source.network, time, sights.ipp_lat_deg, sights.ipp_lon_deg, sights.elevation_deg
    )
    levels = sights.level.tolist()
    columns = {
        "satellite": sights.satellite.tolist(),
        "azimuth_deg": _numbers(sights.azimuth_deg, 2),
        "elevation_deg": _numbers(sights.elevation_deg, 2),
        "ipp_lat_deg": _numbers(sights.ipp_lat_deg, 3),
        "ipp_lon_deg": _numbers(sights.ipp_lon_deg, 3),
        "level": [_LABELS[level] for level in levels],
        "rteci_tecu_s": _numbers(sights.rteci_tecu_s, 5),
        "p_active": _numbers(sights.p_active, 2),
        "p_high": _numbers(sights.p_high, 2),
        "l1_delay_m": _numbers(delay_m, 2),
        "drop": drop.tolist(),
    }
    expectations = source.network.expectations()
    for name, digits in (
        ("correlation_time_s", 0),
        ("correlation_distance_km", 1),
        ("range_error_m", 2),
    ):
        by_level = {
            int(key): round(getattr(row, name), digits) for key, row in expectations.items()
        }
        columns[name] = [by_level.get(level) for level in levels]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _numbers(values: Floats, digits: int) -> list[float | None]:
    return [value if isfinite(value) else None for value in values.round(digits).tolist()]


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
        best = _best(sources_at([product.network], time, None), question, time)
        if best and best[2] != Level.UNKNOWN:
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
