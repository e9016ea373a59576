"""The share of a station's satellites that slipped or were lost, each of which resets a filter."""

import numpy as np

from processing.arrays import run_starts
from processing.indices.rates import Groups, station_lat_lon
from processing.verdicts.filters import ppp_stress
from processing.verdicts.kind import Claims, Kind, StationInput
from processing.verdicts.kinds import rates
from processing.verdicts.locks import locks
from processing.verdicts.readings import Readings
from processing.verdicts.uses import USES

FEWEST_CALM_WINDOWS = 72  # six hours
RESTLESS_SHARE = 0.5  # more than a night's storm can give, whose survivors may look calm

_FAILS_SHARE = 0.33  # of eight satellites this leaves five, the fewest that RTK can fix on


def measure(station: StationInput) -> Readings:
    """A row per window, calm ones included."""
    found = locks(station)
    windows = Groups(run_starts(found.time_gps_s))
    sums = [windows.sum(each) for each in (found.broken, found.slips, found.lost_samples)]
    return Readings.of(
        KIND.name,
        station.series.site.code,
        *station_lat_lon(station.series),
        found.time_gps_s[windows.first],
        [windows.count, *sums],
    )


def claim(rows: Readings, systems: str) -> list[Claims]:
    """A burst warns at once. One satellite alone is none, however few are in view."""
    named = KIND.named(rows)
    share = named["broken"] / np.maximum(named["satellites"], 4)
    stress, settling_min = ppp_stress(rows, share)
    rtk = USES["rtk"].moderate * share / _FAILS_SHARE
    return [
        Claims(
            "ppp", "warns", rates.REACH_KM, rows, named | {"settling_min": settling_min}, stress
        ),
        Claims("rtk", "warns", rates.RTK_REACH_KM, rows, named, rtk),
    ]


def is_restless(readings: Readings) -> bool | None:
    """Whether one station's tracking would warn in half of its calm windows.

    Give a day or more of its readings. None means that they hold too little calm time to tell.
    """
    calm, warned = calm_windows(readings)
    return None if calm < FEWEST_CALM_WINDOWS else warned >= RESTLESS_SHARE * calm


def calm_windows(readings: Readings) -> tuple[int, int]:
    """How many of one station's windows are calm, and in how many of those tracking would warn."""
    stress = {}
    for kind in (rates.KIND, KIND):
        rows = readings.select(readings.kind == kind.name)
        rows = rows.select(np.unique(rows.time_gps_s, return_index=True)[1])
        ppp = next(each for each in kind.claim(rows, "") if each.use == "ppp")
        stress[kind.name] = rows.time_gps_s, np.asarray(ppp.stress)
    (sky_gps_s, sky), (own_gps_s, own) = stress.values()
    calm = np.isin(own_gps_s, sky_gps_s[sky < USES["ppp"].moderate / 2])
    return int(calm.sum()), int((own[calm] >= USES["ppp"].moderate).sum())


KIND = Kind(
    "tracking",
    ("satellites", "broken", "slips", "lost_samples"),
    claim,
    measure,
    needs_sound_tracking=True,
)
