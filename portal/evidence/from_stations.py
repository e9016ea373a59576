"""A station's own evidence, and whether its slips and lost locks are the sky's doing."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from portal.core import clock
from portal.core.rows import execute
from portal.evidence import storing
from portal.evidence.models import Origin, Restless
from portal.evidence.storing import Owner
from portal.ingest import recent
from portal.products.measuring import Measurement
from portal.products.models import StationHour
from portal.stations.models import Station
from processing.geometry.timescale import HOUR_S, from_datetime
from processing.indices.table import WINDOW_S
from processing.verdicts.kinds.tracking import (
    FEWEST_CALM_WINDOWS,
    RESTLESS_SHARE,
    calm_windows,
    is_restless,
)
from processing.verdicts.measuring import measure_station
from processing.verdicts.readings import Readings

_HABIT_SHOWS_IN = timedelta(days=2)  # before the day itself; long enough to hold a calm spell

LONGEST_APPENDED = timedelta(hours=4)
# Fresh data may replace the windows of the last six hours, and each then counts twice.
_REPLACEABLE_WINDOWS = 2 * 6 * 12
_SOUND_UNTIL = "sound"


def store_station(
    station: Station,
    measurement: Measurement,
    hours: list[StationHour],
    start: datetime,
    end: datetime,
) -> bool:
    """Says whether anything changed. Observations win over a monitor at the same station."""
    parts = [
        measure_station(result.data, result.orbits, result.table)
        for result in measurement.results
        if result.data is not None
    ]
    readings = Readings.join(parts)
    readings = replace(readings, source=np.full(len(readings), station.code))
    # What a wrong clock dated ahead must not speak once its time has come.
    early_gps_s = [from_datetime(row.hour) for row in hours if row.early]
    readings = readings.select(~np.isin(readings.time_gps_s // HOUR_S * HOUR_S, early_gps_s))
    sealed = {row.hour for row in hours if row.sealed}
    return storing.store(_owner(station), readings, start, end, sealed)


def assess_tracking(station: Station, day: datetime) -> bool:
    """Decides whether a day's slips and lost locks count; says whether that changed anything."""
    owner, end = _owner(station), day + clock.DAY
    whose, values = owner.condition()
    stored = execute(
        f"SELECT readings FROM evidence_sourcehour WHERE {whose} AND hour >= %s AND hour < %s "
        "ORDER BY hour",
        [*values, day - _HABIT_SHOWS_IN, end],
    )
    readings, restless = None, None
    if len(stored) * HOUR_S >= FEWEST_CALM_WINDOWS * WINDOW_S:
        readings = Readings.join([Readings.from_bytes(bytes(data)) for (data,) in stored])
        restless = is_restless(readings)
    _note_margin(station, day, readings if restless is False else None)
    if restless is None:  # no calm time to judge by
        return False
    changed = storing.mark_restless(owner, day, end, restless)
    if owner.is_restless():
        Restless.objects.get_or_create(station=station, defaults={"since": day})
    else:
        Restless.objects.filter(station=station).delete()
    return changed


def is_surely_sound(station_id: int, day: datetime) -> bool:
    """Whether the day was found sound by more than the windows since then could undo."""
    noted = recent.read(station_id, _SOUND_UNTIL, day, day + clock.DAY)
    return any(from_datetime(clock.now()) < float(until) for until in noted.values())


def _note_margin(station: Station, day: datetime, sound: Readings | None) -> None:
    """The notes of the next days go, since they counted this day's windows."""
    notes = {}
    if sound is not None:
        calm, warned = calm_windows(sound)
        spare = (RESTLESS_SHARE * calm - warned) / (1 - RESTLESS_SHARE) - _REPLACEABLE_WINDOWS
        notes[from_datetime(day)] = b"%f" % (from_datetime(clock.now()) + spare * WINDOW_S)
    recent.write(station.pk, _SOUND_UNTIL, notes, day, day + clock.DAY + _HABIT_SHOWS_IN)


def _owner(station: Station) -> Owner:
    return Owner(station.network, Origin.STATION, station=station)
