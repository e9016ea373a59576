"""The plan for one place and use, for the API, the page, the calendar and the message."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from math import isfinite
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from django.utils.translation import gettext as _

from alerts.lookup.answers import answer
from alerts.lookup.questions import Question
from alerts.lookup.reach import REACH_KM
from alerts.planner import archive, wording
from alerts.planner.conditions import drivers_between
from alerts.planner.models import WORK_FROM, WORK_HOURS, WORK_UNTIL
from alerts.planner.skies import sky_ahead
from alerts.planner.skill import Standing
from portal.core import clock
from portal.core.parameters import AnyRequest
from portal.places.search import time_zone_at
from portal.stations.models import Network
from processing.arrays import Floats
from processing.errors import InputError
from processing.geometry.pierce import great_circle_km
from processing.geometry.timescale import HOUR_S, from_datetime, to_datetime
from processing.levels import Level
from processing.planning import plan
from processing.planning.record import SKY, Record

Row = dict[str, Any]

_STALE_AFTER = timedelta(hours=24)
_HEARD_STATIONS = 30


@dataclass(frozen=True)
class WorkingDay:
    """By the clock at the place. One that ends before it starts is a night shift."""

    work_from: int = WORK_FROM
    work_until: int = WORK_UNTIL
    work_hours: int = WORK_HOURS  # how many in a row the job needs

    @classmethod
    def read(cls, request: AnyRequest) -> "WorkingDay":
        return cls().changed_by(request.GET)

    def changed_by(self, typed: Mapping[str, Any]) -> "WorkingDay":
        """What is blank or left out stays as it is."""
        given = {}
        for name, least, most in (
            ("work_from", 0, 23),
            ("work_until", 0, 24),
            ("work_hours", 1, 24),
        ):
            if text := typed.get(name, "").strip():
                found = re.fullmatch(r"([0-9]{1,2})(:00)?", text)
                if not found or not least <= int(found[1]) <= most:
                    message = _("%(name)s must be a whole hour from %(least)d to %(most)d.")
                    raise InputError(message % {"name": name, "least": least, "most": most})
                given[name] = int(found[1])
        return replace(self, **given)

    def shift_of(self, local: datetime) -> date | None:
        """The day on which the shift began that holds all of the hour from `local`."""
        since = local.replace(tzinfo=None) - timedelta(hours=self.work_from)
        length_h = (self.work_until - self.work_from) % 24 or 24
        return since.date() if since.hour + since.minute / 60 + 1 <= length_h else None


@dataclass(frozen=True)
class _Source:
    network: Network
    record: Record  # of the nearest stations
    distance_km: float
    data_end: datetime  # of the stations within reach


def plan_for(question: Question, day: WorkingDay) -> Row:
    if question.is_future:
        raise InputError(_("A plan starts now or in the past: leave the time out."))
    hour, place = clock.hour_of(question.time), (question.lat_deg, question.lon_deg)
    hours_gps_s = from_datetime(hour) + HOUR_S * np.arange(plan.HOURS, dtype=np.float64)
    now, source, zone = answer(question), _source(question, hour), time_zone_at(*place)
    standing = Standing.of(source.network if source else None, question.time)
    base_km = now["uses"][question.use]["base_km"] if question.use else None
    leads = standing.leads_at(question.use or SKY, base_km)

    chance, pdop, satellites = np.full((3, plan.HOURS), np.nan)
    reason = _why_unknown(source, now, hour)
    reasons = [reason] * plan.HOURS
    if source and not reason:
        drivers = drivers_between(source.network, hour - archive.REMEMBERED, hour)
        asked = place, question.use or SKY, hours_gps_s, base_km
        chance = plan.chances(standing.model, source.record, drivers, *asked)
        chance = plan.agreeing(chance, Level[now["level"].upper()])
        lead_h = (hours_gps_s - from_datetime(source.data_end)) / HOUR_S
        shown = plan.has_skill([each["has_skill"] for each in leads], lead_h)
        chance = np.where(shown, chance, np.nan).round(2)
        reasons = ["stale" if each else "no_skill" for each in shown]
        reason = None if shown.any() else "no_skill"
    if source and hour - source.data_end <= _STALE_AFTER:
        satellites, pdop = _geometry(source, question, hours_gps_s)

    hours = [
        {
            "start": to_datetime(hours_gps_s[n]),
            "p_trouble": float(chance[n]) if isfinite(chance[n]) else None,
            "trouble": wording.band(chance[n]),
            "reason": None if isfinite(chance[n]) else reasons[n],
            "satellites": int(satellites[n]) if isfinite(satellites[n]) else None,
            "pdop": round(float(pdop[n]), 1) if isfinite(pdop[n]) else None,
        }
        for n in range(plan.HOURS)
    ]
    days = _days(hours, chance, pdop, day, zone, question.time)
    basis = standing.basis() if source else None
    return {
        "summary": wording.summary(reason, days),
        "reason": reason,
        "simulated": question.simulated,
        "lat_deg": question.lat_deg,
        "lon_deg": question.lon_deg,
        "time": question.time.replace(microsecond=0),
        "time_zone": str(zone),
        "use": question.use,
        "base_km": base_km,
        "systems": question.systems,
        **vars(day),
        "level_now": now["level"],
        "network": source and source.network.slug,
        "distance_km": source and round(source.distance_km, 1),
        "data_end": source and source.data_end,
        "basis": basis and basis | {"summary": wording.basis(basis)},
        "days": days,
        "hours": hours,
        "skill": leads,
    }


def _source(question: Question, hour: datetime) -> _Source | None:
    """The network with recent data, and then with the nearest station."""
    found = []
    for network in question.networks:
        record = archive.remembered(network, hour)
        places, station = record.places()
        away_km = great_circle_km(question.lat_deg, question.lon_deg, *places.T)
        if (near := away_km[station] <= REACH_KM).any():
            data_end = to_datetime(record.time_gps_s[near].max() + HOUR_S)
            speaks = near & (record.time_gps_s >= from_datetime(data_end) - 3 * HOUR_S)
            heard = record.select(np.isin(station, away_km.argsort()[:_HEARD_STATIONS]))
            found.append(_Source(network, heard, float(away_km[station[speaks]].min()), data_end))

    def rank(source: _Source) -> tuple[timedelta, float]:
        return max(hour - source.data_end, 2 * clock.HOUR), source.distance_km

    return min(found, key=rank, default=None)


def _why_unknown(source: _Source | None, now: Row, hour: datetime) -> str | None:
    if source is None:
        return "no_data"
    if hour - source.data_end > _STALE_AFTER:
        return "stale"
    return now["reason"] if now["reason"] in {"not_covered", "no_evidence"} else None


def _geometry(source: _Source, question: Question, hours_gps_s: Floats) -> tuple[Floats, Floats]:
    sky = sky_ahead(source.network, to_datetime(hours_gps_s[0]), source.data_end)
    if not sky.of_systems(question.systems).any():
        return np.full(plan.HOURS, np.nan), np.full(plan.HOURS, np.nan)
    place, mask_deg = (question.lat_deg, question.lon_deg), source.network.rteci_settings().mask_deg
    satellites, pdop = plan.geometry(sky, place, hours_gps_s, question.systems, mask_deg)
    return satellites.astype(float), pdop


def _days(
    hours: list[Row], chance: Floats, pdop: Floats, day: WorkingDay, zone: ZoneInfo, time: datetime
) -> list[Row]:
    """Each working day that has hours left, with the best of them. It marks both on the hours."""
    shifts = [day.shift_of(each["start"].astimezone(zone)) for each in hours]
    for each, shift in zip(hours, shifts, strict=True):
        each |= {"working": shift is not None, "best": False}
    if time.minute >= 30:  # too little of it is left to go out for
        shifts[0] = None
    dates = sorted(set(filter(None, shifts)))
    if len(dates) > 1 and dates[-1] == day.shift_of(
        (hours[-1]["start"] + clock.HOUR).astimezone(zone)
    ):
        dates.pop()  # the plan ends before that day does

    days = []
    for shift in dates:
        allowed = np.array([each == shift for each in shifts])
        best = None
        if run := plan.best_run(chance, pdop, allowed, day.work_hours):
            for each in hours[run]:
                each["best"] = True
            worst = float(chance[run].max())
            best = {
                "start": hours[run.start]["start"],
                "end": hours[run.stop - 1]["start"] + clock.HOUR,
                "p_trouble": worst,
                "trouble": wording.band(worst),
                "pdop": round(float(pdop[run].max()), 1) if isfinite(pdop[run].max()) else None,
            }
        days.append({"date": shift, "best": best, "summary": wording.day(shift, best, zone)})
    return days
